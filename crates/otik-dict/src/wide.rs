//! The operations that searching spends its time on, as plain code and for AVX2. `otik-message` uses them too.
#![allow(unsafe_code)]

use crate::scan::common_len;

/// The bytes in one wide comparison, which is one AVX2 vector.
pub const SPAN: usize = crate::scan::SPAN;

/// The number of entries in a row of a hash table.
pub const WIDTH: usize = 16;

pub trait Wide: Copy {
    /// Puts `entry` first in `row`, whose last entry falls out. Returns a bit for each of the old
    /// entries that has the same low byte.
    fn push(self, row: &mut [u32; WIDTH], entry: u32) -> u32;

    /// A bit for each byte that is the same in both spans.
    fn equal(self, a: &[u8; SPAN], b: &[u8; SPAN]) -> u32;

    /// A bit for each of the `lanes` that has this `value`.
    fn lanes_equal(self, lanes: &[u32; WIDTH], value: u32) -> u32;
}

/// How many bytes from `start` on repeat those at `distance`. It stops at `enough`, which is a multiple of the span.
#[inline(always)]
pub fn extension(
    wide: impl Wide,
    window: &[u8],
    start: usize,
    distance: usize,
    enough: usize,
) -> usize {
    let later = window[start..].as_chunks().0;
    let mut len = 0;
    for (a, b) in window[start - distance..].as_chunks().0.iter().zip(later) {
        let common = wide.equal(a, b).trailing_ones() as usize;
        len += common;
        if common < SPAN || len >= enough {
            return len;
        }
    }
    let at = start + len;
    len + common_len(window, at - distance, at, window.len() - at)
}

#[derive(Clone, Copy)]
pub struct Portable;

impl Wide for Portable {
    #[inline(always)]
    fn push(self, row: &mut [u32; WIDTH], entry: u32) -> u32 {
        let flags = row.map(|old| u8::from(old as u8 == entry as u8));
        row.copy_within(..WIDTH - 1, 1);
        row[0] = entry;
        crate::scan::gather_flags(&flags) as u32
    }

    #[inline(always)]
    fn equal(self, a: &[u8; SPAN], b: &[u8; SPAN]) -> u32 {
        let flags: [u8; SPAN] = core::array::from_fn(|at| u8::from(a[at] == b[at]));
        crate::scan::gather_flags(&flags) as u32
    }

    #[inline(always)]
    fn lanes_equal(self, lanes: &[u32; WIDTH], value: u32) -> u32 {
        crate::scan::gather_flags(&lanes.map(|lane| u8::from(lane == value))) as u32
    }
}

#[cfg(target_arch = "x86_64")]
pub use x86::Avx2;

#[cfg(target_arch = "x86_64")]
mod x86 {
    use core::arch::x86_64::*;

    use otik_core::cpu::{Level, Simd};

    use super::{SPAN, WIDTH, Wide};

    /// A value exists only if the CPU has AVX2.
    #[derive(Clone, Copy)]
    pub struct Avx2(());

    impl Avx2 {
        pub fn new(simd: Simd) -> Option<Self> {
            simd.has(Level::Avx2).then_some(Self(()))
        }
    }

    impl Wide for Avx2 {
        #[inline(always)]
        fn push(self, row: &mut [u32; WIDTH], entry: u32) -> u32 {
            let row = row.as_mut_ptr().cast::<__m256i>();
            // SAFETY: `self` exists only if the CPU has AVX2, and a row is two vectors long.
            unsafe {
                let low = _mm256_loadu_si256(row);
                let high = _mm256_loadu_si256(row.add(1));
                let entry = _mm256_set1_epi32(entry as i32);
                let turn = _mm256_setr_epi32(7, 0, 1, 2, 3, 4, 5, 6);
                let turned = _mm256_permutevar8x32_epi32(low, turn);
                _mm256_storeu_si256(row, _mm256_blend_epi32::<1>(turned, entry));
                let rest = _mm256_blend_epi32::<1>(_mm256_permutevar8x32_epi32(high, turn), turned);
                _mm256_storeu_si256(row.add(1), rest);
                let low = _mm256_slli_epi32::<24>(_mm256_cmpeq_epi8(low, entry));
                let high = _mm256_slli_epi32::<24>(_mm256_cmpeq_epi8(high, entry));
                (_mm256_movemask_ps(_mm256_castsi256_ps(low))
                    | _mm256_movemask_ps(_mm256_castsi256_ps(high)) << 8) as u32
            }
        }

        #[inline(always)]
        fn equal(self, a: &[u8; SPAN], b: &[u8; SPAN]) -> u32 {
            // SAFETY: `self` exists only if the CPU has AVX2, and a span is one vector long.
            let same = unsafe {
                let a = a.as_ptr().cast();
                let b = b.as_ptr().cast();
                _mm256_movemask_epi8(_mm256_cmpeq_epi8(
                    _mm256_loadu_si256(a),
                    _mm256_loadu_si256(b),
                ))
            };
            same as u32
        }

        #[inline(always)]
        fn lanes_equal(self, lanes: &[u32; WIDTH], value: u32) -> u32 {
            let lanes = lanes.as_ptr().cast::<__m256i>();
            // SAFETY: `self` exists only if the CPU has AVX2, and the lanes are two vectors long.
            unsafe {
                let value = _mm256_set1_epi32(value as i32);
                let low = _mm256_cmpeq_epi32(_mm256_loadu_si256(lanes), value);
                let high = _mm256_cmpeq_epi32(_mm256_loadu_si256(lanes.add(1)), value);
                (_mm256_movemask_ps(_mm256_castsi256_ps(low))
                    | _mm256_movemask_ps(_mm256_castsi256_ps(high)) << 8) as u32
            }
        }
    }
}
