//! Entropy coders: they spend few bits on common bytes and many on rare ones.
//!
//! ```
//! use otik_entropy::{Huffman, compress, decompress};
//!
//! let text = b"abracadabra".repeat(100);
//! let packed = compress(&mut Huffman::new(), &text)?;
//! assert!(packed.len() < text.len() / 3);
//! assert_eq!(decompress(&mut Huffman::new(), &packed, 1 << 20)?, text);
//! # Ok::<(), otik_entropy::Error>(())
//! ```
//!
//! To reuse buffers, call [`Encoder::encode`] and [`Decoder::decode`] directly. For streams, see
//! the `io` module.

#![no_std]

extern crate alloc;

mod huffman;

pub use huffman::Huffman;
#[cfg(feature = "std")]
pub use otik_core::io;
pub use otik_core::{Decoder, Encoder, Error, Repairs, compress, cpu, decompress};
