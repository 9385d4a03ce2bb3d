//! Parity for files that stay where they are.
//!
//! The files are joined in order, and one long code covers them all. So tiny files share their parity, and a
//! deleted file is only a hole in the data. A *manifest* gives the name, the size, the time and the hash of each.
//! The code says what a file's bytes probably were; only the hash says that they are right.
//!
//! ```
//! use std::fs::{self, File};
//! use otik_archive::protect::{CheckOptions, Fate, FileSet, ParityFile, Resources, ScanOptions};
//!
//! let desk = tempfile::tempdir()?;
//! let photo = desk.path().join("cat.jpg");
//! let parity = desk.path().join("cat.jpg.otik-parity");
//! fs::write(&photo, vec![7; 100_000])?;
//! let files = FileSet::scan(&[&photo], &ScanOptions::default())?;
//! files.write_parity(5, &Resources::default(), &|_| {}, &mut File::create(&parity)?)?;
//!
//! fs::write(&photo, vec![7; 99_000])?;
//! let options = CheckOptions { repairs: true, undoes_edits: true, ..CheckOptions::default() };
//! let verdict = ParityFile::open(&parity, &[], 0)?.check(&options, &|_| {})?;
//! assert!(matches!(verdict.findings[0].fate, Fate::Mended));
//! assert_eq!(fs::read(&photo)?, vec![7; 100_000]);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod error;
mod files;
mod format;
mod repair;
mod scan;

pub use error::Error;
pub use files::hash::Progress;
pub use format::read::{EXTENSION, ParityFile, is_parity_file};
pub use otik_container::long_shield::Resources;
pub use repair::options::CheckOptions;
pub use repair::verdict::{Fate, Fault, Finding, Verdict};
pub use scan::{FileSet, ScanOptions};
