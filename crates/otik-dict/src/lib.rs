#![doc = include_str!("../README.md")]
#![no_std]

extern crate alloc;

mod buffer;
mod bwt;
#[doc(hidden)]
pub mod copy;
mod filter;
mod lz;
pub mod lz77;
pub mod lz78;
mod lzp;
mod mtf;
pub mod rle;
mod scan;
mod sink;
mod suffix;
#[doc(hidden)]
pub mod wide;

pub use bwt::{Bwt, BwtFast};
pub use filter::{Delta, X86};
pub use lz::Lz;
pub use lz77::Lz77;
pub use lz78::{Lz78, Lzw, LzwDialect};
pub use lzp::Lzp;
pub use mtf::Mtf;
#[cfg(feature = "std")]
pub use otik_core::io;
pub use otik_core::{Chain, Decoder, Encoder, Error, Repairs, compress, cpu, decompress};
pub use rle::{PackBits, RleBits, RleFlag, RleNaive, RlePrefix};
