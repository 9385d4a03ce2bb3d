//! Multiplying a vector by a constant on x86-64: with two nibble shuffles in AVX2, or with one
//! GFNI instruction, which applies any 8 x 8 bit matrix to each byte.
#![allow(unsafe_code)]

use core::arch::x86_64::*;

use otik_core::cpu::{Level, Simd};

use super::lanes::{self, Lanes};
use super::{Row, double};

/// Every element of one field, in the forms that multiply vectors.
#[derive(Clone)]
pub(super) struct Factors {
    /// For each element, its products with the sixteen low nibbles and with the sixteen high ones.
    nibble_products: [[[u8; 16]; 2]; 256],
    /// For each element, its bit matrix. Byte `7 - i` selects the input bits that sum to output bit
    /// `i`.
    bit_matrices: [u64; 256],
}

impl Factors {
    pub(super) const fn new(polynomial: u16) -> Self {
        let mut nibble_products = [[[0; 16]; 2]; 256];
        let mut bit_matrices = [0; 256];
        let mut element = 0;
        while element < 256 {
            // Multiplication is linear, so the products with the eight bits give all others.
            let mut product = element as u8;
            let mut bit = 0;
            while bit < 8 {
                let products = &mut nibble_products[element][bit / 4];
                let known = 1 << (bit % 4);
                let mut index = 0;
                while index < 8 {
                    products[known + index % known] = products[index % known] ^ product;
                    bit_matrices[element] |=
                        (product as u64 >> index & 1) << (8 * (7 - index) + bit);
                    index += 1;
                }
                product = double(product, polynomial);
                bit += 1;
            }
            element += 1;
        }
        Self { nibble_products, bit_matrices }
    }

    /// Does [`Field::combine`](super::Field::combine) if this SIMD level has a kernel for it, and
    /// returns whether it has.
    pub(super) fn combine(
        &self,
        simd: Simd,
        matrix: &[u8],
        inputs: &[&[u8]],
        outputs: &mut [&mut [u8]],
    ) -> bool {
        #[target_feature(enable = "avx512f,avx512bw,gfni")]
        fn with_gfni(
            factors: &Factors,
            matrix: &[u8],
            inputs: &[&[u8]],
            outputs: &mut [&mut [u8]],
        ) {
            lanes::combine(Gfni(factors), matrix, inputs, outputs);
        }
        #[target_feature(enable = "avx2")]
        fn with_avx2(
            factors: &Factors,
            matrix: &[u8],
            inputs: &[&[u8]],
            outputs: &mut [&mut [u8]],
        ) {
            lanes::combine(Avx2(factors), matrix, inputs, outputs);
        }
        if simd.has(Level::Avx512) {
            // SAFETY: this level has these features.
            lanes::with_padded_tail(128, inputs, outputs, |from, to| unsafe {
                with_gfni(self, matrix, from, to)
            });
        } else if simd.has(Level::Avx2) {
            // SAFETY: this level has this feature.
            lanes::with_padded_tail(64, inputs, outputs, |from, to| unsafe {
                with_avx2(self, matrix, from, to)
            });
        }
        simd.has(Level::Avx2)
    }

    /// Does [`Field::weighted_sum`](super::Field::weighted_sum). If this SIMD level has no kernel
    /// for it, this returns `None` and leaves `terms` untouched.
    #[inline]
    pub(super) fn weighted_sum<'a>(
        &self,
        simd: Simd,
        terms: impl Iterator<Item = (u8, &'a Row)>,
    ) -> Option<Row> {
        #[target_feature(enable = "avx512f,avx512bw,gfni")]
        fn with_gfni<'a>(factors: &Factors, terms: impl Iterator<Item = (u8, &'a Row)>) -> Row {
            lanes::weighted_sum(Gfni(factors), terms)
        }
        #[target_feature(enable = "avx2")]
        fn with_avx2<'a>(factors: &Factors, terms: impl Iterator<Item = (u8, &'a Row)>) -> Row {
            lanes::weighted_sum(Avx2(factors), terms)
        }
        if simd.has(Level::Avx512) {
            // SAFETY: this level has these features.
            Some(unsafe { with_gfni(self, terms) })
        } else {
            // SAFETY: this level has this feature.
            simd.has(Level::Avx2).then(|| unsafe { with_avx2(self, terms) })
        }
    }
}

/// The AVX2 lanes. A value is made only inside a `with_avx2` function, so it proves that the CPU
/// has AVX2.
#[derive(Clone, Copy)]
struct Avx2<'a>(&'a Factors);

impl Lanes<32> for Avx2<'_> {
    const OUTPUTS_PER_PASS: usize = 4;

    type Vector = __m256i;
    type Factor = [[u8; 16]; 2];

    #[inline(always)]
    fn factor(self, element: u8) -> Self::Factor {
        self.0.nibble_products[usize::from(element)]
    }

    #[inline(always)]
    fn load(self, bytes: &[u8; 32]) -> __m256i {
        // SAFETY: `self` shows that the CPU has AVX2, and the array is one vector long.
        unsafe { _mm256_loadu_si256(bytes.as_ptr().cast()) }
    }

    #[inline(always)]
    fn store(self, bytes: &mut [u8; 32], vector: __m256i) {
        // SAFETY: as in `load`.
        unsafe { _mm256_storeu_si256(bytes.as_mut_ptr().cast(), vector) }
    }

    #[inline(always)]
    fn mul_add(self, sum: __m256i, [low, high]: &Self::Factor, vector: __m256i) -> __m256i {
        // SAFETY: `self` shows that the CPU has AVX2, and each load reads one 16-byte array.
        unsafe {
            let low = _mm256_broadcastsi128_si256(_mm_loadu_si128(low.as_ptr().cast()));
            let high = _mm256_broadcastsi128_si256(_mm_loadu_si128(high.as_ptr().cast()));
            // Once inlined, the nibbles are split once for all outputs.
            let nibble = _mm256_set1_epi8(0x0f);
            let low = _mm256_shuffle_epi8(low, _mm256_and_si256(vector, nibble));
            let shifted = _mm256_srli_epi64::<4>(vector);
            let high = _mm256_shuffle_epi8(high, _mm256_and_si256(shifted, nibble));
            _mm256_xor_si256(sum, _mm256_xor_si256(low, high))
        }
    }
}

/// The GFNI lanes. A value is made only inside a `with_gfni` function, so it proves that the CPU
/// has AVX-512 and GFNI.
#[derive(Clone, Copy)]
struct Gfni<'a>(&'a Factors);

impl Lanes<64> for Gfni<'_> {
    const OUTPUTS_PER_PASS: usize = 6;

    type Vector = __m512i;
    type Factor = u64;

    #[inline(always)]
    fn factor(self, element: u8) -> u64 {
        self.0.bit_matrices[usize::from(element)]
    }

    #[inline(always)]
    fn load(self, bytes: &[u8; 64]) -> __m512i {
        // SAFETY: `self` shows that the CPU has AVX-512, and the array is one vector long.
        unsafe { _mm512_loadu_si512(bytes.as_ptr().cast()) }
    }

    #[inline(always)]
    fn store(self, bytes: &mut [u8; 64], vector: __m512i) {
        // SAFETY: as in `load`.
        unsafe { _mm512_storeu_si512(bytes.as_mut_ptr().cast(), vector) }
    }

    #[inline(always)]
    fn mul_add(self, sum: __m512i, &matrix: &u64, vector: __m512i) -> __m512i {
        // SAFETY: `self` shows that the CPU has AVX-512 and GFNI.
        unsafe {
            let matrix = _mm512_set1_epi64(matrix as i64);
            _mm512_xor_si512(sum, _mm512_gf2p8affine_epi64_epi8::<0>(vector, matrix))
        }
    }
}

#[cfg(test)]
mod tests {
    use crate::gf256::COMMON;

    /// Checks the matrices on CPUs that lack GFNI too, against the instruction's definition.
    #[test]
    fn bit_matrices_multiply() {
        assert_eq!(COMMON.factors.bit_matrices[1], 0x0102_0408_1020_4080);
        for (element, byte) in (0..=255).flat_map(|a| (0..=255).map(move |b| (a, b))) {
            let rows = COMMON.factors.bit_matrices[usize::from(element)].to_le_bytes();
            let bit = |index: usize| ((rows[7 - index] & byte).count_ones() as u8 % 2) << index;
            assert_eq!((0..8).map(bit).sum::<u8>(), COMMON.mul(element, byte));
        }
    }
}
