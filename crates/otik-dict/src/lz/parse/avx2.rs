//! The parser's comparisons in one AVX2 instruction each.
#![allow(unsafe_code)]

use core::arch::x86_64::{_mm256_cmpeq_epi8, _mm256_loadu_si256, _mm256_movemask_epi8};
use core::hint::select_unpredictable;

use otik_core::cpu::{Level, Simd};

use super::compare::{Compare, SPAN};
use super::{PROBES, SHORTEST};

/// Exists only if the CPU has AVX2.
#[derive(Clone, Copy)]
pub(super) struct Avx2(());

impl Avx2 {
    pub(super) fn new(simd: Simd) -> Option<Self> {
        simd.has(Level::Avx2).then_some(Self(()))
    }

    /// A bit for each byte that differs.
    #[inline(always)]
    fn unequal(self, a: &[u8; SPAN], b: &[u8; SPAN]) -> u32 {
        // SAFETY: `self` shows that the CPU has AVX2, and each load reads one 32-byte array.
        unsafe {
            let (a, b) =
                (_mm256_loadu_si256(a.as_ptr().cast()), _mm256_loadu_si256(b.as_ptr().cast()));
            !_mm256_movemask_epi8(_mm256_cmpeq_epi8(a, b)) as u32
        }
    }
}

impl Compare for Avx2 {
    #[inline(always)]
    fn common_in_span(self, a: &[u8; SPAN], b: &[u8; SPAN]) -> u32 {
        self.unequal(a, b).trailing_zeros()
    }

    #[inline(always)]
    fn first_run(self, a: &[u8; SPAN], b: &[u8; SPAN]) -> (usize, u32) {
        let unequal = self.unequal(a, b);
        let blocked = (0..SHORTEST).fold(0, |blocked, ahead| blocked | unequal >> ahead);
        let starts = !blocked % (1 << PROBES);
        let start = starts.trailing_zeros() as usize % PROBES;
        let length = ((u64::from(unequal) | 1 << SPAN) >> start).trailing_zeros();
        (start, select_unpredictable(starts != 0, length, 0))
    }
}
