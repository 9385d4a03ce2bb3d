//! The vector operations for AVX-512, on sixteen lanes.

use core::arch::x86_64::*;

use super::vector::JUST_UNDER_ONE;
use crate::rans::rows::LOW;

super::loops::level! {
    "avx512f,avx512bw,avx512vl,bmi2,popcnt", __m512i, 16,
    splat(value: u32) -> Self = _mm512_set1_epi32(value as i32);
    load(from: *const u32) -> Self = _mm512_loadu_si512(from.cast());
    store(self, to: *mut u32) = _mm512_storeu_si512(to.cast(), self);
    gather(table: *const u32, indexes: *const u32) -> Self = {
        let high = __m256i::gather(table, indexes.add(__m256i::LANES));
        _mm512_inserti64x4::<1>(_mm512_castsi256_si512(__m256i::gather(table, indexes)), high)
    };
    store_bytes(self, to: *mut u8) = _mm_storeu_si128(to.cast(), _mm512_cvtepi32_epi8(self));
    and(self, other: Self) -> Self = _mm512_and_si512(self, other);
    add(self, other: Self) -> Self = _mm512_add_epi32(self, other);
    sub(self, other: Self) -> Self = _mm512_sub_epi32(self, other);
    mul(self, other: Self) -> Self = _mm512_mullo_epi32(self, other);
    shl(self, bits: Self) -> Self = _mm512_sllv_epi32(self, bits);
    shr(self, bits: Self) -> Self = _mm512_srlv_epi32(self, bits);
    estimate_quotient(self, divisor: Self) -> Self = {
        let reciprocal = _mm512_div_ps(_mm512_set1_ps(JUST_UNDER_ONE), _mm512_cvtepi32_ps(divisor));
        _mm512_cvttps_epi32(_mm512_mul_ps(_mm512_cvtepi32_ps(self), reciprocal))
    };
    add_where_at_least(self, more: Self, a: Self, b: Self) -> Self =
        _mm512_mask_add_epi32(self, _mm512_cmpge_epi32_mask(a, b), self, more);
    refill(self, words: &mut *const u8) -> Self = {
        let is_low = _mm512_cmplt_epi32_mask(self, Self::splat(LOW));
        let next = _mm512_cvtepu16_epi32(_mm256_loadu_si256(words.cast()));
        *words = words.add(2 * is_low.count_ones() as usize);
        let shifted = _mm512_mask_slli_epi32::<16>(self, is_low, self);
        _mm512_or_si512(shifted, _mm512_maskz_expand_epi32(is_low, next))
    };
    spill(self, a: Self, b: Self, words: &mut *mut u8) -> Self = {
        let is_full = _mm512_cmpge_epi32_mask(a, b);
        let packed = _mm512_cvtepi32_epi16(_mm512_maskz_compress_epi32(is_full, self));
        let count = is_full.count_ones();
        *words = words.sub(2 * count as usize);
        _mm256_mask_storeu_epi16(words.cast(), _bzhi_u32(u32::MAX, count) as u16, packed);
        _mm512_mask_srli_epi32::<16>(self, is_full, self)
    };
}
