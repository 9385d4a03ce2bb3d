//! The comparisons that the parser is built on, and their portable form.

use super::{PROBES, SHORTEST, word};

/// The bytes in one wide comparison.
pub(super) const SPAN: usize = 32;

pub(super) trait Compare: Copy {
    /// How many bytes are equal before the first that differs.
    fn common_in_span(self, a: &[u8; SPAN], b: &[u8; SPAN]) -> u32;

    /// The start and length of the first run of [`SHORTEST`] or more equal bytes that starts before
    /// [`PROBES`]; `(0, 0)` if there is none.
    fn first_run(self, a: &[u8; SPAN], b: &[u8; SPAN]) -> (usize, u32);

    /// How many bytes are equal before the first that differs, or before either slice ends.
    #[inline(always)]
    fn common_len(self, a: &[u8], b: &[u8]) -> usize {
        let mut len = 0;
        for (a, b) in a.as_chunks().0.iter().zip(b.as_chunks().0) {
            let common = self.common_in_span(a, b) as usize;
            if common < SPAN {
                return len + common;
            }
            len += SPAN;
        }
        len + a[len..].iter().zip(&b[len..]).take_while(|(a, b)| a == b).count()
    }
}

/// Compares eight bytes at a time.
#[derive(Clone, Copy)]
pub(super) struct Portable;

impl Portable {
    /// The first unequal byte, where the first word's difference is taken to be `first`.
    #[inline(always)]
    fn first_unequal(first: u64, a: &[u8; SPAN], b: &[u8; SPAN]) -> u32 {
        let wide = |low: u64, at: usize| {
            u128::from(low) | u128::from(word(&a[at + 8..]) ^ word(&b[at + 8..])) << 64
        };
        match wide(first, 0) {
            0 => 16 + wide(word(&a[16..]) ^ word(&b[16..]), 16).trailing_zeros() / 8,
            difference => difference.trailing_zeros() / 8,
        }
    }
}

impl Compare for Portable {
    #[inline(always)]
    fn common_in_span(self, a: &[u8; SPAN], b: &[u8; SPAN]) -> u32 {
        Self::first_unequal(word(a) ^ word(b), a, b)
    }

    #[inline(always)]
    fn first_run(self, a: &[u8; SPAN], b: &[u8; SPAN]) -> (usize, u32) {
        let difference = word(a) ^ word(b);
        let is_run = |start: usize| (difference >> (8 * start)) % (1 << (8 * SHORTEST)) == 0;
        (0..PROBES).find(|&start| is_run(start)).map_or((0, 0), |start| {
            let end = Self::first_unequal(difference >> (8 * start) << (8 * start), a, b);
            (start, end - start as u32)
        })
    }
}
