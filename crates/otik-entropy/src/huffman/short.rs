//! Reading the code words of a short chunk. Its table has one byte in each entry, which is quick to build.

use otik_core::Error;

use super::canonical::CanonicalCode;
use super::lengths::{CODE_SPACE, MAX_LEN};
use super::parts::Parts;
use super::portable::load;

/// How many words one load always holds.
const ROUND: usize = 5;

/// Entries are stored this many at a time.
const GROUP: usize = 16;

/// For each pattern that is as long as the longest word, the length and the byte of the word that it starts with.
#[derive(Clone)]
pub(super) struct Table {
    entries: [[u8; 2]; CODE_SPACE + GROUP],
    shift: u32,
}

impl Table {
    pub(super) fn new() -> Self {
        Self { entries: [[0; 2]; _], shift: 0 }
    }

    #[inline(always)]
    pub(super) fn fill(&mut self, canon: &CanonicalCode) {
        let longest = (1..=MAX_LEN).rfind(|&len| !canon.ranks(len).is_empty()).unwrap_or(MAX_LEN);
        self.shift = u64::BITS - longest as u32;
        let mut filled = 0;
        for len in (1..=longest).rev() {
            let share = 1_usize << (longest - len);
            for &byte in &canon.ranked[canon.ranks(len)] {
                // The next word overwrites what this one has too many.
                for group in 0..share.div_ceil(GROUP) {
                    let start = (filled + group * GROUP) % CODE_SPACE;
                    self.entries[start..start + GROUP].copy_from_slice(&[[len as u8, byte]; GROUP]);
                }
                filled += share;
            }
        }
    }

    #[inline(always)]
    fn find(&self, bits: u64) -> [u8; 2] {
        self.entries[bits.wrapping_shr(self.shift) as usize % CODE_SPACE]
    }

    /// Fills `chunk` from the `words` of its `N` parts, side by side.
    #[inline(always)]
    pub(super) fn decode<const N: usize>(
        &self,
        words: &[u8],
        parts: &Parts,
        chunk: &mut [u8],
    ) -> Result<(), Error> {
        let part_len = chunk.len() / N;
        let mut positions: [usize; N] = core::array::from_fn(|part| parts.bounds[part]);
        let done = part_len - part_len % ROUND;
        for first in (0..done).step_by(ROUND) {
            for (part, position) in positions.iter_mut().enumerate() {
                // The lowest bit is a marker. It moves up with each shift, and so counts the bits that were used.
                let mut bits = load(words, *position).ok_or(Error::WrongEnding)? | 1;
                for byte in &mut chunk[part * part_len + first..][..ROUND] {
                    let [len, found] = self.find(bits);
                    *byte = found;
                    bits = bits.wrapping_shl(len.into());
                }
                *position += bits.trailing_zeros() as usize;
            }
        }
        for (part, mut position) in positions.into_iter().enumerate() {
            for byte in &mut chunk[parts.range(part)][done..] {
                let [len, found] = self.find(load(words, position).ok_or(Error::WrongEnding)?);
                *byte = found;
                position += usize::from(len);
            }
            parts.check_end(part, position)?;
        }
        Ok(())
    }
}
