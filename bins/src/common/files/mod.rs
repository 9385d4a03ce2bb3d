//! Opening inputs and outputs.

pub(crate) mod copies;
pub(crate) mod ends;
mod input;
pub(crate) mod names;
mod output;
pub(crate) mod pending;

use std::fs::File;
use std::path::Path;

use otik_container::ReadOptions;

pub(crate) use ends::{Holds, Source, Target};
pub(crate) use input::Input;
pub(crate) use output::Output;

/// Whether the file at `path` is what an earlier run has left of an output: an archive, or an empty file.
pub(crate) fn is_old_archive(path: &Path) -> bool {
    let is_archive = |mut file: &File| {
        let options = reading_again(&ReadOptions::new().with_threads(1), file);
        match otik_container::Reader::new(&mut file, &options) {
            Err(otik_container::Error::NotAnArchive) => {
                file.metadata().is_ok_and(|it| it.len() == 0)
            }
            Err(otik_container::Error::Read(_)) => false,
            _ => true,
        }
    };
    path.is_file() && File::open(path).is_ok_and(|file| is_archive(&file))
}

/// The `options` for reading `file` from its start. Healing then reads the file again, and keeps no copy of it.
pub(crate) fn reading_again(options: &ReadOptions, file: &File) -> ReadOptions {
    match file.try_clone() {
        Ok(file) => options.clone().with_file(file),
        Err(_) => options.clone(),
    }
}

/// Lets a pipe hold more, which spares most switches between the processes at its ends.
fn widen_pipe(file: &File) {
    #[cfg(target_os = "linux")]
    let _ = rustix::pipe::fcntl_setpipe_size(file, 1 << 20);
    let _ = file;
}

/// Whether `path` has to go into a tree, being a folder or a link that leads nowhere.
pub(crate) fn needs_tree(path: &Path) -> bool {
    match std::fs::metadata(path) {
        Ok(metadata) => metadata.is_dir(),
        Err(error) => error.kind() != std::io::ErrorKind::PermissionDenied && path.is_symlink(),
    }
}

/// If stdout is a file among `paths`, its path there.
pub(crate) fn stdout_at<'a>(mut paths: impl Iterator<Item = &'a Path>) -> Option<&'a Path> {
    let stdout = same_file::Handle::stdout().ok()?;
    let metadata = stdout.as_file().metadata().ok().filter(|it| it.is_file())?;
    // Only a file of its size is opened, since opening a pipe or a device can have effects.
    let may_be =
        |path: &Path| path.metadata().is_ok_and(|it| it.is_file() && it.len() == metadata.len());
    paths.find(|path| {
        may_be(path) && same_file::Handle::from_path(path).is_ok_and(|it| it == stdout)
    })
}
