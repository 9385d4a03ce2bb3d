#![doc = include_str!("../README.md")]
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
pub use otik_container as container;
pub use pack::{Packed, Packer};
pub use selection::Selection;
pub use sparse::SparseWriter;
pub use unpack::{ExtractOptions, Tree};
