#![doc = include_str!("../README.md")]

mod chain;
#[doc(hidden)]
pub mod copies;
mod error;
mod format;
#[doc(hidden)]
pub mod long_shield;
mod password;
mod pool;
mod read;
pub mod registry;
mod summary;
mod write;

pub use chain::stages::Stages;
pub use error::{Damage, Error, SpecError};
pub use format::cipher::KeyCost;
pub use format::content::{Content, FileInfo, Timestamp};
pub use format::describe::describe;
pub use format::fields::Field;
pub use format::header::SIGNATURE;
pub use otik_core::{Decoder, Encoder, Error as CodecError, Repairs, cpu};
pub use otik_ecc::shield::Protection;
pub use password::Password;
pub use read::{
    BadSectors, DataReader, Index, OnLoss, ReadOptions, Reader, list, repair, repair_with, test,
};
#[doc(hidden)]
pub use read::{InPlaceError, is_sound, repair_in_place, repair_into};
pub use registry::spec::Spec;
pub use summary::Summary;
pub use write::options::Options;
pub use write::{Writer, write_version_0};

/// Makes an archive of `data`.
///
/// # Errors
///
/// It fails only if a codec refuses the data, as a forced one may, or if memory runs out.
pub fn compress(data: &[u8], options: &Options) -> Result<Vec<u8>, Error> {
    let mut writer = Writer::new(Vec::new(), options);
    writer.write_from(data)?;
    writer.finish()
}

/// Decodes an archive, or several joined, healing what it can. Data longer than `limit` bytes is
/// refused. To learn whether anything was healed, use a [`Reader`].
///
/// # Errors
///
/// [`Error::LimitExceeded`] if the data is too long. Otherwise it fails as a [`Reader`] does.
pub fn decompress(archive: &[u8], limit: usize) -> Result<Vec<u8>, Error> {
    let mut data = Vec::new();
    Reader::of_slice(archive, &ReadOptions::new().with_limit(limit as u64))?
        .append_to(&mut data)
        .map(|()| data)
}
