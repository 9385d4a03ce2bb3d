//! The vector operations for AVX2, on eight lanes. Tables of shuffles do the work of the expand and
//! compress instructions of AVX-512.

use core::arch::x86_64::*;

use otik_core::cpu::prefetch_far;

use super::vector::JUST_UNDER_ONE;
use crate::rans::rows::{LOW, SECTION_LEN};

#[repr(align(32))]
struct Shuffles {
    /// For each set of lanes, the byte shuffle that gives the next words to those lanes, in order.
    deal: [[u8; 32]; 256],
    /// For each set of lanes, the permutation that moves those lanes to the top of a vector, in order.
    collect: [[u32; 8]; 256],
}

static SHUFFLES: Shuffles = {
    const ZERO: u8 = 0x80;
    let mut shuffles = Shuffles { deal: [[ZERO; 32]; 256], collect: [[0; 8]; 256] };
    let mut cell = 0usize;
    while cell < 256 * 8 {
        let set = cell / 8;
        let lane = cell % 8;
        if set >> lane & 1 == 1 {
            let before = (set % (1 << lane)).count_ones() as u8;
            shuffles.deal[set][4 * lane] = 2 * before;
            shuffles.deal[set][4 * lane + 1] = 2 * before + 1;
            shuffles.collect[set][8 - (set >> lane).count_ones() as usize] = lane as u32;
        }
        cell += 1;
    }
    shuffles
};

/// Loads each lane from a place of its own.
///
/// Broadcasts need no arithmetic unit and blends run on any, so they beat the instruction for gathering. The compiler
/// would turn them into slower inserts, if the empty assembly did not hide where the vectors came from.
///
/// # Safety
///
/// All the `places` must be readable.
#[inline]
#[target_feature(enable = "avx2")]
unsafe fn load_each(places: [*const u32; 8]) -> __m256i {
    let spread = |lane: usize| {
        // SAFETY: the caller vouches for the place, and the assembly does nothing.
        unsafe {
            let mut vector = _mm256_set1_epi32(places[lane].read() as i32);
            core::arch::asm!("/* {} */", inout(ymm_reg) vector, options(pure, nomem, nostack, preserves_flags));
            vector
        }
    };
    let pair = |first| _mm256_blend_epi32::<0xaa>(spread(first), spread(first + 1));
    let low = _mm256_blend_epi32::<0xcc>(pair(0), pair(2));
    _mm256_blend_epi32::<0xf0>(low, _mm256_blend_epi32::<0xcc>(pair(4), pair(6)))
}

/// Fills `batch` with the `entries` of `bytes`.
#[target_feature(enable = "avx2")]
pub(super) fn look_up(entries: &[u32; 256], bytes: &[[u8; 8]], batch: &mut [[u32; 8]]) {
    for (bytes, found) in bytes.iter().zip(batch) {
        // The next section will be counted soon.
        prefetch_far(bytes, SECTION_LEN);
        // SAFETY: the places come from references, and `found` is one vector long.
        unsafe {
            let vector = load_each(bytes.map(|byte| &raw const entries[usize::from(byte)]));
            _mm256_storeu_si256(found.as_mut_ptr().cast(), vector);
        }
    }
}

super::loops::level! {
    "avx2,bmi2,popcnt", __m256i, 8,
    splat(value: u32) -> Self = _mm256_set1_epi32(value as i32);
    load(from: *const u32) -> Self = _mm256_loadu_si256(from.cast());
    store(self, to: *mut u32) = _mm256_storeu_si256(to.cast(), self);
    gather(table: *const u32, indexes: *const u32) -> Self = {
        let entry = |lane: usize| table.add(indexes.add(lane).read_volatile() as usize);
        load_each([entry(0), entry(1), entry(2), entry(3), entry(4), entry(5), entry(6), entry(7)])
    };
    store_bytes(self, to: *mut u8) = {
        let bytes = _mm256_shuffle_epi8(self, Self::splat(0x0c08_0400));
        let both = _mm_unpacklo_epi32(_mm256_castsi256_si128(bytes), _mm256_extracti128_si256::<1>(bytes));
        _mm_storel_epi64(to.cast(), both)
    };
    and(self, other: Self) -> Self = _mm256_and_si256(self, other);
    add(self, other: Self) -> Self = _mm256_add_epi32(self, other);
    sub(self, other: Self) -> Self = _mm256_sub_epi32(self, other);
    mul(self, other: Self) -> Self = _mm256_mullo_epi32(self, other);
    shl(self, bits: Self) -> Self = _mm256_sllv_epi32(self, bits);
    shr(self, bits: Self) -> Self = _mm256_srlv_epi32(self, bits);
    estimate_quotient(self, divisor: Self) -> Self = {
        let reciprocal = _mm256_div_ps(_mm256_set1_ps(JUST_UNDER_ONE), _mm256_cvtepi32_ps(divisor));
        _mm256_cvttps_epi32(_mm256_mul_ps(_mm256_cvtepi32_ps(self), reciprocal))
    };
    add_where_at_least(self, more: Self, a: Self, b: Self) -> Self =
        _mm256_add_epi32(self, _mm256_andnot_si256(_mm256_cmpgt_epi32(b, a), more));
    refill(self, words: &mut *const u8) -> Self = {
        let is_low = _mm256_cmpgt_epi32(Self::splat(LOW), self);
        let set = _mm256_movemask_ps(_mm256_castsi256_ps(is_low)) as u8;
        let next = _mm256_broadcastsi128_si256(_mm_loadu_si128(words.cast()));
        *words = words.add(2 * set.count_ones() as usize);
        let dealt = _mm256_shuffle_epi8(next, Self::load(SHUFFLES.deal[usize::from(set)].as_ptr().cast()));
        _mm256_or_si256(self.shl(is_low.and(Self::splat(16))), dealt)
    };
    spill(self, a: Self, b: Self, words: &mut *mut u8) -> Self = {
        let has_room = _mm256_cmpgt_epi32(b, a);
        let set = !_mm256_movemask_ps(_mm256_castsi256_ps(has_room)) as u8;
        let order = Self::load(SHUFFLES.collect[usize::from(set)].as_ptr());
        let top = _mm256_permutevar8x32_epi32(self.and(Self::splat(0xffff)), order);
        let packed = _mm_packus_epi32(_mm256_castsi256_si128(top), _mm256_extracti128_si256::<1>(top));
        _mm_storeu_si128(words.sub(2 * Self::LANES).cast(), packed);
        *words = words.sub(2 * set.count_ones() as usize);
        self.shr(_mm256_andnot_si256(has_room, Self::splat(16)))
    };
}
