#![doc = include_str!("../README.md")]
//!
//! | you have | use |
//! |---|---|
//! | a file or a stream, and any kind of damage | [`Shield`]; the [`shield`] module streams |
//! | shards on several disks, and checksums to tell which are lost | [`ErasureCode`] |
//! | short records with wrong bytes, or a standard to follow (QR, DVB, CCSDS) | [`ReedSolomon`] |
//! | rare flipped bits, and no time to spare | [`Hamming`] |
//! | a generator matrix | [`Linear`] |
//!
//! Past its reach, any code may take a damaged word for another. Only the shield has checksums.

#![no_std]

extern crate alloc;
#[cfg(feature = "std")]
extern crate std;

mod blocks;
mod erasure;
mod gf256;
mod hamming;
pub mod linear;
mod output;
mod rs;
pub mod shield;

pub use erasure::ErasureCode;
pub use hamming::Hamming;
pub use linear::Linear;
#[cfg(feature = "std")]
pub use otik_core::io;
pub use otik_core::{Chain, Decoder, Encoder, Error, Repairs, Source, compress, cpu, decompress};
pub use rs::ReedSolomon;
pub use shield::Shield;
