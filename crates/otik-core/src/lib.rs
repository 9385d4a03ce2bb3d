//! What all Otik codecs have in common: one pair of traits, and everything that can be written
//! once on top of them.
//!
//! A codec implements [`Encoder`] and [`Decoder`] on whole blocks. It then gets [`compress`] and
//! [`decompress`], which carry the length for you, and with the `std` feature the stream adapters
//! in the `io` module. The codec crates re-export all of this, so few programs name this crate.
//!
//! ```
//! use otik_core::{Decoder, Encoder, Error, Repairs};
//!
//! struct Reverse;
//!
//! impl Encoder for Reverse {
//!     fn encode(&mut self, input: &[u8], output: &mut Vec<u8>) -> Result<(), Error> {
//!         output.extend(input.iter().rev());
//!         Ok(())
//!     }
//! }
//!
//! impl Decoder for Reverse {
//!     fn decode(&mut self, input: &[u8], len: usize, out: &mut Vec<u8>) -> Result<Repairs, Error> {
//!         if input.len() != len {
//!             return Err(Error::WrongLength { expected: len, found: input.len() });
//!         }
//!         out.extend(input.iter().rev());
//!         Ok(Repairs::NONE)
//!     }
//! }
//!
//! let packed = otik_core::compress(&mut Reverse, b"stressed")?;
//! assert_eq!(otik_core::decompress(&mut Reverse, &packed, 1024)?, b"stressed");
//! # Ok::<(), Error>(())
//! ```

#![no_std]

extern crate alloc;
#[cfg(feature = "std")]
extern crate std;

mod codec;
pub mod cpu;
mod error;
mod frame;
#[cfg(feature = "std")]
pub mod io;
mod source;
pub mod varint;

pub use codec::{Decoder, Encoder, Repairs, append_or_restore, decode_with};
pub use error::Error;
pub use frame::{compress, decompress};
pub use source::Source;
