//! The steps with AVX-512, where a batch is one vector and most steps are an instruction or two.
#![allow(unsafe_code)]

use core::arch::x86_64::*;

use otik_core::cpu::{Level, Simd};

use super::steps::{Batch, Mask, Steps};
use crate::byte_vector::{bytes, vector};

/// The AVX-512 steps. A value exists only if the CPU has that level.
#[derive(Clone, Copy)]
pub(super) struct Avx512(());

impl Avx512 {
    #[inline(always)]
    pub(super) fn new(simd: Simd) -> Option<Self> {
        simd.has(Level::Avx512).then_some(Self(()))
    }

    #[inline(always)]
    fn store(self, bytes: &mut Batch, vector: __m512i) {
        // SAFETY: `self` shows that the CPU has AVX-512, and the array is one vector long.
        unsafe { _mm512_storeu_si512(bytes.as_mut_ptr().cast(), vector) }
    }

    /// The entries of `indexes` below `2^BITS`.
    #[inline(always)]
    fn entries<const BITS: usize>(self, &[a, b, c, d]: &[__m512i; 4], indexes: __m512i) -> __m512i {
        // SAFETY: `self` shows that the CPU has AVX-512 with VBMI.
        unsafe {
            let low = _mm512_permutex2var_epi8(a, indexes, b);
            let high = _mm512_permutex2var_epi8(c, indexes, d);
            match BITS {
                ..=6 => _mm512_permutexvar_epi8(indexes, a),
                7 => low,
                _ => _mm512_mask_blend_epi8(_mm512_movepi8_mask(indexes), low, high),
            }
        }
    }
}

impl Steps for Avx512 {
    type Table = [__m512i; 4];

    #[inline(always)]
    fn run<T>(self, work: impl FnOnce() -> T) -> T {
        #[target_feature(
            enable = "avx512f,avx512bw,avx512vl,avx512vbmi,avx512vbmi2,bmi1,bmi2,popcnt"
        )]
        fn with_avx512<T>(work: impl FnOnce() -> T) -> T {
            work()
        }
        // SAFETY: this level has these features.
        unsafe { with_avx512(work) }
    }

    #[inline(always)]
    fn table<const BITS: usize>(self, entries: &[u8]) -> Self::Table {
        let mut table = [vector([0; _]); 4];
        for (quarter, &entries) in table.iter_mut().zip(entries[..1 << BITS.max(6)].as_chunks().0) {
            *quarter = vector(entries);
        }
        table
    }

    #[inline(always)]
    fn look_up<const BITS: usize>(self, table: &Self::Table, indexes: &Batch, entries: &mut Batch) {
        self.store(entries, self.entries::<BITS>(table, vector(*indexes)));
    }

    #[inline(always)]
    fn compare(self, ranks: &Batch, least_one: u8, mask: &mut Mask) {
        // SAFETY: `self` shows that the CPU has AVX-512.
        *mask =
            unsafe { _mm512_cmpge_epu8_mask(vector(*ranks), _mm512_set1_epi8(least_one as i8)) }
                .to_le_bytes();
    }

    #[inline(always)]
    fn split<const ALIKE: bool>(
        self,
        mask: &Mask,
        ranks: &Batch,
        zeros: &mut Batch,
        ones: &mut Batch,
    ) {
        let mask = u64::from_le_bytes(*mask);
        let ranks = vector(*ranks);
        // SAFETY: `self` shows that the CPU has AVX-512 with VBMI2.
        unsafe {
            if !ALIKE {
                self.store(zeros, _mm512_mask_compress_epi8(ranks, !mask, ranks));
            }
            self.store(ones, _mm512_mask_compress_epi8(ranks, mask, ranks));
        }
    }

    #[inline(always)]
    fn merge<const ALIKE: bool>(
        self,
        mask: &Mask,
        zeros: &Batch,
        ones: &Batch,
        merged: &mut Batch,
    ) {
        let mask = u64::from_le_bytes(*mask);
        let zeros = vector(*zeros);
        // SAFETY: `self` shows that the CPU has AVX-512 with VBMI2.
        unsafe {
            let zeros = if ALIKE { zeros } else { _mm512_mask_expand_epi8(zeros, !mask, zeros) };
            self.store(merged, _mm512_mask_expand_epi8(zeros, mask, vector(*ones)));
        }
    }

    #[inline(always)]
    fn pack<const WIDTH: usize>(self, ranks: &Batch, first: u8, fields: &mut Batch) {
        // SAFETY: `self` shows that the CPU has AVX-512 with VBMI.
        let joined = unsafe {
            let values = _mm512_sub_epi8(vector(*ranks), _mm512_set1_epi8(first as i8));
            let values = _mm512_and_si512(values, _mm512_set1_epi8(i8::MAX >> (7 - WIDTH)));
            let pairs = _mm512_maddubs_epi16(_mm512_set1_epi16(1 | 0x100 << WIDTH), values);
            let fours = _mm512_madd_epi16(pairs, _mm512_set1_epi32(1 | 0x1_0000 << (2 * WIDTH)));
            let low = _mm512_and_si512(fours, _mm512_set1_epi64(u32::MAX.into()));
            let high = _mm512_srl_epi64(
                _mm512_xor_si512(fours, low),
                _mm_cvtsi32_si128(32 - 4 * WIDTH as i32),
            );
            let first_bytes = const { bytes!(|at| at / WIDTH as u8 % 8 * 8 + at % WIDTH as u8) };
            _mm512_permutexvar_epi8(first_bytes, _mm512_or_si512(low, high))
        };
        self.store(fields, joined);
    }

    #[inline(always)]
    fn unpack<const WIDTH: usize>(self, table: &Self::Table, fields: &Batch, entries: &mut Batch) {
        // SAFETY: `self` shows that the CPU has AVX-512 with VBMI.
        let indexes = unsafe {
            // Each 64-bit lane gets the bytes of eight fields.
            let lanes = _mm512_permutexvar_epi8(
                const { bytes!(|at| at / 8 * WIDTH as u8 + at % 8) },
                vector(*fields),
            );
            let shifted =
                _mm512_multishift_epi64_epi8(const { bytes!(|at| at % 8 * WIDTH as u8) }, lanes);
            _mm512_and_si512(shifted, _mm512_set1_epi8(i8::MAX >> (7 - WIDTH)))
        };
        self.store(entries, self.entries::<WIDTH>(table, indexes));
    }
}
