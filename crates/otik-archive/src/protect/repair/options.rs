//! What a check of protected files is to do.

use std::path::PathBuf;

/// What [`ParityFile::check`](crate::protect::ParityFile::check) is to do. By default it writes nothing.
#[derive(Clone, Debug, Default)]
pub struct CheckOptions {
    /// Where the files are, if not beside the parity file. It is the folder that holds what was protected, or that
    /// very thing.
    pub place: Option<PathBuf>,
    /// Other damaged copies of the protected file or folder.
    pub copies: Vec<PathBuf>,
    /// Whether to mend what can be mended.
    pub repairs: bool,
    /// Whether to mend even a file whose time has changed.
    pub undoes_edits: bool,
    /// Whether to leave a file as it is, sooner than make a second copy of it.
    pub stays_in_place: bool,
}
