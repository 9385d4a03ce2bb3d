#![doc = include_str!("../README.md")]
//!
//! To reuse buffers, call [`Encoder::encode`] and [`Decoder::decode`] directly. For streams, see
//! the `io` module.
//!
//! # Choosing a coder
//!
//! | you have | use |
//! |---|---|
//! | bytes, and no reason to choose | [`Huffman`] |
//! | one byte that is more than half of the data | [`Rans`] |
//! | many bytes that depend on the byte before | [`Rans`] of order 1 |
//! | little data, or time to spare for the smallest code | [`RangeCoder`] |
//! | the output of a Burrows–Wheeler transform | [`ContextMixer`] |
//! | many short messages | [`HuffmanTable`] |
//! | your own symbols, with counts or code lengths | [`prefix`] |
//! | your own probabilities, or mixed fields | [`range`] and [`model`] |
//! | a course to follow | [`Fixed`], [`Shannon`], [`Fano`], [`HuffmanClassic`], [`HuffmanAdaptive`], [`Arith`], [`ArithAdaptive`] |

#![no_std]

extern crate alloc;

pub mod adaptive;
pub mod arith;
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
pub use classic::{Fano, HuffmanClassic, Shannon};
pub use cm::ContextMixer;
pub use counts::MAX_SYMBOLS;
pub use fixed::Fixed;
pub use huffman::Huffman;
pub use otik_bits as bits;
#[cfg(feature = "std")]
pub use otik_core::io;
pub use otik_core::{Chain, Decoder, Encoder, Error, Repairs, compress, cpu, decompress};
pub use range::RangeCoder;
pub use rans::Rans;
pub use shared_table::HuffmanTable;
