//! Trees of files in and out of `.otik` archives.
//!
//! ```
//! use otik_archive::{ExtractOptions, Packer, Tree};
//! use otik_container::{Options, ReadOptions, Reader};
//!
//! # let desk = tempfile::tempdir()?;
//! # let (photos, restored) = (desk.path().join("photos"), desk.path().join("restored"));
//! # std::fs::create_dir(&photos)?;
//! std::fs::write(photos.join("cat.jpg"), "a cat")?;
//! let mut packer = Packer::new(Vec::new(), &Options::new());
//! packer.add(&photos, b"photos")?;
//! let (archive, packed) = packer.finish()?;
//! assert!(packed.report().notices.is_empty());
//!
//! let reader = Reader::new(&archive[..], &ReadOptions::new())?;
//! Tree::from_reader(reader).extract(&restored, &ExtractOptions::new())?;
//! assert_eq!(std::fs::read(restored.join("photos/cat.jpg"))?, b"a cat");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! The archive's data is a POSIX pax tar stream, so any tar reads it once it is decoded. Its catalog
//! lists the members again, for those who want only a few.
//!
//! Trouble with single members does not stop the work: it comes back as a [`Notice`] in the [`Report`].

mod catalog;
mod error;
mod member;
mod pack;
mod selection;
mod sparse;
mod system;
mod tar;
mod unpack;

pub use error::{Error, Notice, Report, Trouble};
pub use member::{Kind, Member, escape};
pub use pack::{Packed, Packer};
pub use selection::Selection;
pub use sparse::SparseWriter;
pub use unpack::{ExtractOptions, Tree};
