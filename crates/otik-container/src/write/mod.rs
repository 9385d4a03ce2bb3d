//! Writing archives. The [`writer`] cuts the data into blocks and makes records of them, and [`ecc`] adds the
//! error correction.

mod ecc;
pub(crate) mod options;
mod writer;

pub(crate) use ecc::EccWriter;
pub(crate) use writer::Memory;
pub use writer::{Writer, write_version_0};
