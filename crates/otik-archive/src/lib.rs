#![doc = include_str!("../README.md")]
//!
//! The archive's data is a POSIX pax tar stream, so any tar reads it once it is decoded. Its catalog
//! lists the members again, for those who want only a few.
//!
//! Trouble with single members does not stop the work: it comes back as a [`Notice`] in the [`Report`].

mod attributes;
mod catalog;
mod error;
mod join;
mod lookup;
mod member;
mod pack;
#[doc(hidden)]
pub mod protect;
mod protected;
mod select;
mod sparse;
mod system;
mod tar;
mod unpack;

pub use attributes::{Attributes, Owners};
pub use error::{Error, Notice, Report, Trouble};
pub use join::Joiner;
pub use lookup::{Catalog, MemberReader};
pub use member::{Device, Kind, Member, escape};
pub use otik_container as container;
pub use pack::{Inputs, Packed, Packer};
pub use protected::{FileState, Protected};
pub use select::Selection;
pub use sparse::{SparseReader, SparseWriter};
pub use unpack::{ExtractOptions, Tree};
