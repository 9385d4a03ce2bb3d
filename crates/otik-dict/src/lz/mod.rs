//! The fast LZ77 codec.
//!
//! The data becomes *sequences*: some literals, then a match. [`parse`] finds them, [`pack`] sorts
//! their fields into the byte sections of [`layout`], and [`unpack`] turns those back into data.
//! Nothing is entropy-coded here, so the next stage can work in bulk and the copy loop has no
//! variable-length codes to wait for.

mod layout;
mod pack;
mod parse;
mod unpack;

use alloc::vec::Vec;
use core::ops::RangeInclusive;

use otik_core::cpu::Simd;
use otik_core::{Decoder, Encoder, Error, Repairs, append_or_restore};

use pack::{Packer, Scratch};
use parse::Effort;

/// The `lz` codec: LZ77 with its literals, lengths and distances in separate sections.
///
/// The level sets how hard the encoder searches. Any value decodes the code of any level.
#[derive(Clone, Debug, Default)]
pub struct Lz {
    effort: Effort,
    simd: Simd,
    table: Vec<u32>,
    scratch: Scratch,
    sections: Vec<usize>,
}

impl Lz {
    /// The levels, from fastest to smallest. Later versions may add higher ones.
    pub const LEVELS: RangeInclusive<u8> = 1..=Effort::BY_LEVEL.len() as u8;

    /// An encoder at level 3, and a decoder.
    pub fn new() -> Self {
        Self::default()
    }

    /// Encodes at one of the [`LEVELS`](Self::LEVELS).
    pub fn with_level(mut self, level: u8) -> Result<Self, Error> {
        Error::check_parameter("level", level.into(), 1..=Effort::BY_LEVEL.len() as u64)?;
        self.effort = Effort::BY_LEVEL[usize::from(level) - 1];
        Ok(self)
    }

    /// Uses this SIMD level in place of the detected one.
    #[must_use]
    pub fn with_simd(mut self, simd: Simd) -> Self {
        self.simd = simd;
        self
    }
}

impl Encoder for Lz {
    fn encode(&mut self, input: &[u8], output: &mut Vec<u8>) -> Result<(), Error> {
        self.sections.clear();
        if !input.is_empty() {
            let mut packer = Packer::new(self.simd, &mut self.scratch, output);
            parse::parse(self.effort, self.simd, input, &mut self.table, &mut packer);
            let literals_len = packer.finish();
            self.sections.extend(self.scratch.append_to(output, literals_len));
        }
        Ok(())
    }

    fn sections(&self) -> &[usize] {
        &self.sections
    }
}

impl Decoder for Lz {
    fn decode(&mut self, input: &[u8], len: usize, output: &mut Vec<u8>) -> Result<Repairs, Error> {
        if len > 0 || !input.is_empty() {
            append_or_restore(output, len.saturating_add(unpack::SLACK), |output| {
                unpack::unpack(self.simd, input, len, output)
            })?;
        }
        Ok(Repairs::NONE)
    }
}
