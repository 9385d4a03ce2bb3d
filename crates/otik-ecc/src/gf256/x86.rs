//! Multiplying a vector by a constant on x86-64: with two nibble shuffles in AVX2, or with one
//! GFNI instruction, which applies any 8 x 8 bit matrix to each byte.
#![allow(unsafe_code)]

use core::arch::x86_64::*;

use otik_core::cpu::{Level, Simd};

use super::lanes::{self, Lanes};
use super::mul;

/// Combines what the best kernel of this level can, and returns how many offsets that is.
pub(super) fn combine(
    simd: Simd,
    matrix: &[u8],
    inputs: &[&[u8]],
    outputs: &mut [&mut [u8]],
) -> usize {
    #[target_feature(enable = "avx512f,avx512bw,gfni")]
    fn with_gfni(matrix: &[u8], inputs: &[&[u8]], outputs: &mut [&mut [u8]]) -> usize {
        lanes::combine(Gfni, matrix, inputs, outputs)
    }
    #[target_feature(enable = "avx2")]
    fn with_avx2(matrix: &[u8], inputs: &[&[u8]], outputs: &mut [&mut [u8]]) -> usize {
        lanes::combine(Avx2, matrix, inputs, outputs)
    }
    if simd.has(Level::Avx512) {
        // SAFETY: this level has these features.
        unsafe { with_gfni(matrix, inputs, outputs) }
    } else if simd.has(Level::Avx2) {
        // SAFETY: this level has this feature.
        unsafe { with_avx2(matrix, inputs, outputs) }
    } else {
        0
    }
}

/// For each constant, its products with the sixteen low nibbles and the sixteen high ones.
static NIBBLE_PRODUCTS: [[[u8; 16]; 2]; 256] = {
    let mut tables = [[[0; 16]; 2]; 256];
    let mut entry = 0;
    while entry < 256 * 16 {
        let (element, nibble) = (entry / 16, entry % 16);
        tables[element][0][nibble] = mul(element as u8, nibble as u8);
        tables[element][1][nibble] = mul(element as u8, (nibble as u8) << 4);
        entry += 1;
    }
    tables
};

/// For each constant, its bit matrix. Byte `7 - i` selects the input bits that sum to output bit `i`.
static BIT_MATRICES: [u64; 256] = {
    let mut matrices = [0; 256];
    let mut entry = 0;
    while entry < 256 * 64 {
        let (element, output_bit, input_bit) = (entry / 64, entry / 8 % 8, entry % 8);
        let is_set = mul(element as u8, 1 << input_bit) >> output_bit & 1;
        matrices[element] |= (is_set as u64) << (8 * (7 - output_bit) + input_bit);
        entry += 1;
    }
    matrices
};

/// Made only inside `with_avx2`.
#[derive(Clone, Copy)]
struct Avx2;

impl Lanes<32> for Avx2 {
    const OUTPUTS_PER_PASS: usize = 4;

    type Vector = __m256i;
    type Factor = [[u8; 16]; 2];

    #[inline(always)]
    fn factor(element: u8) -> Self::Factor {
        NIBBLE_PRODUCTS[usize::from(element)]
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

/// Made only inside `with_gfni`.
#[derive(Clone, Copy)]
struct Gfni;

impl Lanes<64> for Gfni {
    const OUTPUTS_PER_PASS: usize = 6;

    type Vector = __m512i;
    type Factor = u64;

    #[inline(always)]
    fn factor(element: u8) -> u64 {
        BIT_MATRICES[usize::from(element)]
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
    use super::*;

    /// Checks the matrices on CPUs that lack GFNI too, against the instruction's definition.
    #[test]
    fn bit_matrices_multiply() {
        assert_eq!(BIT_MATRICES[1], 0x0102_0408_1020_4080);
        for (element, byte) in (0..=255).flat_map(|a| (0..=255).map(move |b| (a, b))) {
            let rows = BIT_MATRICES[usize::from(element)].to_le_bytes();
            let bit = |index: usize| ((rows[7 - index] & byte).count_ones() as u8 % 2) << index;
            assert_eq!((0..8).map(bit).sum::<u8>(), mul(element, byte));
        }
    }
}
