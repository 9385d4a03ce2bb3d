//! Reading archives. From the bottom up: a [`medium`] survives read errors; [`opening`] finds a
//! header; an [`inlet`] undoes the error correction; [`input`] cuts that into records; and the
//! [`Reader`] decodes those on all cores and holds them against the [`account`].

mod account;
mod index;
mod inlet;
mod input;
mod medium;
mod opening;
mod options;
mod padding;
mod reader;
mod repair;
mod text_mode;

pub use index::Index;
pub use medium::BadSectors;
pub use options::{OnLoss, ReadOptions};
pub use reader::{Reader, list, test};
pub use repair::repair;
