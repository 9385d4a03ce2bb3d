#![doc = include_str!("../README.md")]
#![no_std]

extern crate alloc;
#[cfg(feature = "std")]
extern crate std;

mod blocks;
mod erasure;
mod gf256;
mod gf65536;
mod hamming;
pub mod linear;
#[doc(hidden)]
pub mod long_code;
mod output;
mod rs;
pub mod shield;

pub use erasure::ErasureCode;
pub use hamming::Hamming;
pub use linear::Linear;
#[doc(inline)]
pub use long_code::LongCode;
#[cfg(feature = "std")]
pub use otik_core::io;
pub use otik_core::{Chain, Decoder, Encoder, Error, Repairs, Source, compress, cpu, decompress};
pub use rs::ReedSolomon;
pub use shield::Shield;
