#![doc = include_str!("../README.md")]

mod chain;
#[doc(hidden)]
pub mod copies;
mod error;
mod format;
#[doc(hidden)]
pub mod long_shield;
mod memory;
mod password;
mod pool;
mod read;
pub mod registry;
mod summary;
mod window;
mod write;

pub use chain::stages::Stages;
pub use error::{Damage, Error, SpecError};
pub use format::cipher::KeyCost;
pub use format::content::{Content, FileInfo, Timestamp};
pub use format::describe::describe;
pub use format::fields::Field;
pub use format::header::SIGNATURE;
pub use memory::{Packer, Unpacker, compress, decompress};
pub use otik_core::{Decoder, Encoder, Error as CodecError, Repairs, cpu};
pub use otik_ecc::shield::Protection;
pub use otik_message as message;
pub use otik_message::{Dictionary, DictionaryError};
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
