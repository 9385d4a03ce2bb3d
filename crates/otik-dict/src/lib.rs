#![doc = include_str!("../README.md")]
//!
//! | kind | for use | as taught, bit for bit |
//! |---|---|---|
//! | matches | [`Lz`] | [`Lz77`] |
//! | phrases | [`LzwDialect`] (`.Z`, GIF, TIFF) | [`Lz78`], [`Lzw`] |
//! | runs | [`PackBits`] | [`RleNaive`], [`RleFlag`], [`RlePrefix`], [`RleBits`] |
//! | transforms | [`BwtFast`], [`Delta`], [`X86`] | [`Bwt`], [`Mtf`] |
//!
//! To reuse buffers, call [`Encoder::encode`] and [`Decoder::decode`] directly. For streams, see
//! the `io` module. For zstd's ratios, entropy-code each of [`Encoder::sections`], as the
//! `otik-container` crate does.

#![no_std]

extern crate alloc;

mod buffer;
mod bwt;
mod filter;
mod lz;
pub mod lz77;
pub mod lz78;
mod mtf;
pub mod rle;
mod scan;
mod sink;
mod suffix;

pub use bwt::{Bwt, BwtFast};
pub use filter::{Delta, X86};
pub use lz::Lz;
pub use lz77::Lz77;
pub use lz78::{Lz78, Lzw, LzwDialect};
pub use mtf::Mtf;
#[cfg(feature = "std")]
pub use otik_core::io;
pub use otik_core::{Chain, Decoder, Encoder, Error, Repairs, compress, cpu, decompress};
pub use rle::{PackBits, RleBits, RleFlag, RleNaive, RlePrefix};
