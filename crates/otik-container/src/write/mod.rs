//! Writing archives: the [`Writer`] makes records, and an [`Outlet`] adds error correction.

mod outlet;
mod writer;

pub(crate) use outlet::Outlet;
pub use writer::{Writer, write_version_0};
