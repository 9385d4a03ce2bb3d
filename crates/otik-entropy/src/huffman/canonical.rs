//! Code words from their lengths.
//!
//! The longest words come first in the code space, from all zeros up, and words of one length are
//! in the order of their bytes. No depth of the tree has more than 256 nodes, so in this order every
//! word, read as a number, fits a byte.

use core::ops::Range;

use super::lengths::{CODE_SPACE, Lengths, MAX_LEN};

pub(super) struct CanonicalCode {
    pub(super) lengths: [u8; 256],
    /// The bytes that have words, in the order of the code space.
    pub(super) ranked: [u8; 256],
    /// For each length, how many words are longer.
    longer: [usize; MAX_LEN + 1],
    /// For each length, where its words start in the code space. That is the space that longer words take.
    pub(super) starts: [usize; MAX_LEN + 1],
}

impl CanonicalCode {
    pub(super) fn new(lengths: &Lengths) -> Self {
        let per_quarter = lengths.per_quarter();
        let mut longer = [0; MAX_LEN + 1];
        let mut starts = [0; MAX_LEN + 1];
        // For each quarter and length, the rank of its next byte. Bytes without a word come last.
        let mut next = [[0_u8; 16]; 4];
        let mut count = 0;
        for len in (0..=MAX_LEN).rev() {
            longer[len] = count;
            for (next, counts) in next.iter_mut().zip(&per_quarter) {
                next[len] = count as u8;
                count += usize::from(counts[len]);
            }
            if len > 0 {
                starts[len - 1] = starts[len] + (count - longer[len]) * (CODE_SPACE >> len);
            }
        }
        let mut ranked = [0; 256];
        let quarter = lengths.quarter();
        for index in 0..quarter {
            for (number, next) in next.iter_mut().enumerate() {
                let byte = number * quarter + index;
                let rank = &mut next[usize::from(lengths.0[byte] % 16)];
                ranked[usize::from(*rank)] = byte as u8;
                *rank = rank.wrapping_add(1);
            }
        }
        Self { lengths: lengths.0, ranked, longer, starts }
    }

    /// Where in `ranked` the bytes with words of `len` bits are.
    pub(super) fn ranks(&self, len: usize) -> Range<usize> {
        self.longer[len]..self.longer[len - 1]
    }

    /// What to add to a word of `len` bits to get its place in `ranked`, modulo 256.
    pub(super) fn rank_offset(&self, len: usize) -> u8 {
        self.longer[len].wrapping_sub(self.starts[len] >> (MAX_LEN - len)) as u8
    }

    /// The word of each byte, as a number.
    pub(super) fn words(&self) -> [u8; 256] {
        let mut words = [0; 256];
        for len in 1..=MAX_LEN {
            for rank in self.ranks(len) {
                words[usize::from(self.ranked[rank])] =
                    (rank as u8).wrapping_sub(self.rank_offset(len));
            }
        }
        words
    }

    /// The byte whose word starts the [`MAX_LEN`] bits of `pattern`, and the length of that word.
    #[inline]
    pub(super) fn find(&self, pattern: usize) -> (u8, usize) {
        // The length is the number of starts above the pattern, for which the difference is negative.
        // Counting with comparisons instead makes the compiler choose slow vector code.
        let is_above = |&start: &usize| pattern.wrapping_sub(start) >> (usize::BITS - 1);
        let len = 1 + self.starts[1..MAX_LEN].iter().map(is_above).sum::<usize>();
        let rank = ((pattern >> (MAX_LEN - len)) as u8).wrapping_add(self.rank_offset(len));
        (self.ranked[usize::from(rank)], len)
    }
}
