//! What a check has found, and what it did about that.

use std::io;
use std::path::PathBuf;

use otik_container::Repairs;

/// What is wrong with one file or folder.
#[derive(Debug)]
#[allow(missing_docs, reason = "each variant's docs say what its fields are")]
pub enum Fault {
    /// Nothing has its name.
    Missing,
    /// Its contents differ, but its size and its time do not.
    Damaged,
    /// It has `len` bytes in place of the `expected` ones, and its time has not changed.
    Resized { len: u64, expected: u64 },
    /// Its contents and its time differ, so it may have been edited on purpose.
    Edited,
    /// A link or something of another kind has its name, or that of a folder above it.
    InTheWay,
    /// It cannot be opened.
    Unreadable(io::Error),
}

/// What has become of a file or folder that has a [`Fault`].
#[derive(Debug)]
pub enum Fate {
    /// It can be mended, and was left as it is: repairs were not asked for, or it may have been edited.
    Mendable,
    /// It is as it was when it was protected.
    Mended,
    /// It is past repair, or cannot be reached.
    Lost,
    /// It can be mended only by way of a second copy, which was forbidden.
    NeedsRoom,
    /// It can be mended, but a symbolic link leads to it, and nothing is written through one.
    BehindLink,
    /// It can be mended, but writing it failed.
    Failed(io::Error),
}

/// One file or folder that is not as it was.
#[derive(Debug)]
pub struct Finding {
    /// Where it is, or ought to be.
    pub path: PathBuf,
    /// What is wrong with it.
    pub fault: Fault,
    /// The file that it has been renamed or moved to. That file is never changed.
    pub found_as: Option<PathBuf>,
    /// What has become of it.
    pub fate: Fate,
}

/// The result of a check.
#[derive(Debug, Default)]
pub struct Verdict {
    /// All that is not as it was, in the manifest's order.
    pub findings: Vec<Finding>,
    /// The damage in the protected files, as far as it is known.
    pub repairs: Repairs,
    /// The damage in the parity file itself.
    pub parity_damage: Repairs,
    /// What has become of the parity file, if it has any damage. It is mended only once all files are right.
    pub parity_fate: Option<Fate>,
    /// Where the protected file or folder was taken to be, if that is under another name than it had.
    pub renamed_root: Option<PathBuf>,
    /// Whether none of the files was found, so that they are probably somewhere else.
    pub found_nothing: bool,
}

impl Verdict {
    /// What has become of each thing that was not sound, the parity file included.
    pub fn fates(&self) -> impl Iterator<Item = &Fate> {
        self.findings.iter().map(|finding| &finding.fate).chain(&self.parity_fate)
    }

    /// The damage in the files and in the parity file together.
    pub fn all_damage(&self) -> Repairs {
        let mut damage = self.repairs;
        damage += self.parity_damage;
        damage
    }
}
