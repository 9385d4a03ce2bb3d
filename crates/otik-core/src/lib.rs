#![doc = include_str!("../README.md")]
#![no_std]

extern crate alloc;
#[cfg(feature = "std")]
extern crate std;

mod chain;
mod codec;
pub mod cpu;
mod error;
mod frame;
#[cfg(feature = "std")]
pub mod io;
mod source;
pub mod varint;

pub use chain::Chain;
pub use codec::{Decoder, Encoder, Repairs, append_or_restore, decode_with};
pub use error::Error;
pub use frame::{compress, decompress};
pub use source::Source;
