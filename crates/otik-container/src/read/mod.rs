//! Reading archives. The bytes pass through these modules in order:
//!
//! | module | job |
//! |---|---|
//! | [`retry`] | goes on after read errors |
//! | [`ecc`] | undoes the error correction |
//! | [`find_header`] | finds where an archive starts, even if that is damaged |
//! | [`records`] | cuts the stream into records that pass their CRCs |
//! | [`losses`] | checks each record against those before it, and notes what is lost |
//! | [`reader`] | decodes the blocks on all cores, and hands out their data |
//!
//! [`seek`] reads single blocks by way of the index instead, and [`repair`] writes the records out again.

mod ecc;
mod find_header;
mod losses;
mod options;
mod padding;
mod reader;
mod records;
mod repair;
mod retry;
mod seek;
mod text_mode;

pub use options::{OnLoss, ReadOptions};
pub use reader::{Reader, list, test};
pub use repair::repair;
pub use retry::BadSectors;
pub use seek::Index;
