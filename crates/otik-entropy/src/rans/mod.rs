//! Interleaved rANS.
//!
//! A *lane* holds its share of the message in one number, its state. A byte of probability f/M
//! makes the state about M/f times larger, and 16 bits go out whenever it would leave 2¹⁵..2³¹.
//! Decoding undoes this in reverse order, so the encoder works from the end of the input. Up to 128
//! lanes take turns on one stream of words, which is what SIMD needs.
//!
//! The input is cut into sections. Each is its tables, the lanes' states, and the words.

mod kernel;
mod lanes;
mod order0;
mod order1;
mod rows;
mod scratch;
mod table;

use alloc::vec::Vec;
use core::ops::RangeInclusive;

use otik_core::cpu::Simd;
use otik_core::{Decoder, Encoder, Error, Repairs, decode_with};

use scratch::Scratch;

/// The `rans` codec: as small as arithmetic coding, at about the speed of Huffman's.
///
/// Order 0 has a new table wherever one pays for itself. Order 1 has a table for each preceding
/// byte, which is worth its size from some tens of kilobytes up.
#[derive(Clone, Debug, Default)]
pub struct Rans {
    order: u8,
    scratch: Scratch,
}

impl Rans {
    /// The orders that can be asked for.
    pub const ORDERS: RangeInclusive<u8> = 0..=1;

    /// An encoder and decoder of order 0.
    pub fn new() -> Self {
        Self::default()
    }

    /// Predicts each byte from so many before it. The decoder must have the same order.
    pub fn with_order(self, order: u8) -> Result<Self, Error> {
        Error::check_parameter("order", order, Self::ORDERS)?;
        Ok(Self { order, ..self })
    }

    /// Uses this SIMD level in place of the detected one.
    #[must_use]
    pub fn with_simd(mut self, simd: Simd) -> Self {
        self.scratch.simd = simd;
        self
    }

    fn section_len(&self) -> usize {
        if self.order == 0 { order0::SECTION_LEN } else { order1::SECTION_LEN }
    }
}

impl Encoder for Rans {
    fn encode(&mut self, input: &[u8], output: &mut Vec<u8>) -> Result<(), Error> {
        let encode = if self.order == 0 { order0::encode } else { order1::encode };
        input.chunks(self.section_len()).for_each(|it| encode(&mut self.scratch, it, output));
        Ok(())
    }
}

impl Decoder for Rans {
    fn decode(&mut self, input: &[u8], len: usize, output: &mut Vec<u8>) -> Result<Repairs, Error> {
        let decode = if self.order == 0 { order0::decode } else { order1::decode };
        let section_len = self.section_len();
        decode_with(input, len, output, |mut input, output| {
            for start in (0..len).step_by(section_len) {
                decode(&mut self.scratch, &mut input, section_len.min(len - start), output)?;
            }
            Error::check_end(input)
        })
    }
}
