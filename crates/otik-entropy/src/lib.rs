#![doc = include_str!("../README.md")]
//!
//! To reuse buffers, call [`Encoder::encode`], and [`Decoder::decode`] or [`Decoder::decode_into`].
//! [`Chain`] puts another codec in front of one of these. For streams, see the `io` module.

#![no_std]

extern crate alloc;
#[cfg(feature = "bitstream-io")]
extern crate std;

pub mod adaptive;
pub mod arith;
mod byte_set;
#[cfg(target_arch = "x86_64")]
mod byte_vector;
mod classic;
mod cm;
mod counts;
mod fixed;
mod float;
mod gamma;
mod huffman;
pub mod model;
mod output;
pub mod prefix;
pub mod range;
mod rans;
mod shared_table;
mod split;

pub use adaptive::HuffmanAdaptive;
pub use arith::{Arith, ArithAdaptive};
#[cfg(feature = "bitstream-io")]
pub use bitstream_io;
pub use classic::{Fano, HuffmanClassic, Shannon};
pub use cm::ContextMixer;
pub use counts::MAX_SYMBOLS;
pub use fixed::Fixed;
pub use huffman::{Huffman, HuffmanWavelet};
#[doc(hidden)]
pub use huffman::{short_code_cost, short_code_lengths};
pub use otik_bits as bits;
#[cfg(feature = "std")]
pub use otik_core::io;
pub use otik_core::{Chain, Decoder, Encoder, Error, Repairs, compress, cpu, decompress};
pub use range::RangeCoder;
pub use rans::Rans;
pub use shared_table::HuffmanTable;
