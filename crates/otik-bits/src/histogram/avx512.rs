//! Counting without a store for each byte.
//!
//! The bytes are sorted into four bins by their top two bits. The other six then become one set bit
//! in a 64-bit word, and the words are added column by column, with carry-save adders.
#![allow(unsafe_code)]

use core::arch::x86_64::*;
use core::array::from_fn;
use core::mem::{MaybeUninit, transmute};

/// How many vectors are sorted into the bins at a time. The counts of one batch fit 16 bits.
const BATCH: usize = 256;

/// How far ahead the input is prefetched. Sorting reads in bursts, which outrun the CPU's own prefetcher.
const AHEAD: usize = 8 << 10;

/// How many bytes go through the adders at a time: sixteen vectors of eight words.
const GROUP: usize = 128;

/// Adds the counts of the bytes in `vectors` to `counts`.
#[target_feature(enable = "avx512f,avx512bw,avx512vbmi,avx512vbmi2,avx512bitalg,gfni,popcnt")]
pub(super) fn count(vectors: &[[u8; 64]], counts: &mut [u64; 256]) {
    let mut bins = MaybeUninit::<[[u8; 64 * BATCH + GROUP]; 4]>::uninit();
    let starts: [*mut u8; 4] =
        from_fn(|bin| bins.as_mut_ptr().cast::<u8>().wrapping_add(bin * (64 * BATCH + GROUP)));
    for batch in vectors.chunks(BATCH) {
        let mut ends = starts;
        // SAFETY: a bin gains at most 64 bytes for each vector, so every store, and the padding,
        // stays inside it. Only what was kept or padded is read.
        unsafe {
            for vector in batch {
                _mm_prefetch::<_MM_HINT_T1>(vector.as_ptr().wrapping_add(AHEAD).cast());
                let bytes = _mm512_loadu_si512(vector.as_ptr().cast());
                let top = _mm512_movepi8_mask(bytes);
                let next = _mm512_movepi8_mask(_mm512_add_epi8(bytes, bytes));
                for (end, mask) in
                    ends.iter_mut().zip([!top & !next, !top & next, top & !next, top & next])
                {
                    _mm512_storeu_si512(end.cast(), _mm512_maskz_compress_epi8(mask, bytes));
                    *end = end.add(mask.count_ones() as usize);
                }
            }
            for ((start, end), counts) in starts.into_iter().zip(ends).zip(counts.chunks_mut(64)) {
                end.write_bytes(0, GROUP);
                let len = end.offset_from_unsigned(start);
                let groups = len.div_ceil(GROUP);
                let sums = count_bin(core::slice::from_raw_parts(start.cast(), groups));
                counts.iter_mut().zip(sums).for_each(|(count, sum)| *count += u64::from(sum));
                counts[0] -= (groups * GROUP - len) as u64;
            }
        }
    }
}

/// Counts the bytes of one bin by their low six bits.
#[target_feature(enable = "avx512f,avx512bw,avx512vbmi,avx512bitalg,gfni")]
fn count_bin(groups: &[[u8; GROUP]]) -> [u16; 64] {
    let zero = _mm512_setzero_si512();
    // A column's count so far is 16 times its entry in `sums`, plus a 4-bit number in `digits`.
    let mut digits = [zero; 4];
    let mut sums = [zero; 2];
    for group in groups {
        let mut words: [__m512i; 16] = from_fn(|index| {
            let shifts = _mm_cvtsi64_si128(i64::from_le_bytes(group.as_chunks().0[index]));
            _mm512_rolv_epi64(_mm512_set1_epi64(1), _mm512_cvtepu8_epi64(shifts))
        });
        for (level, digit) in digits.iter_mut().enumerate() {
            for pair in 0..8 >> level {
                let a = words[2 * pair];
                let b = words[2 * pair + 1];
                words[pair] = _mm512_ternarylogic_epi64::<0xe8>(a, b, *digit);
                *digit = _mm512_ternarylogic_epi64::<0x96>(*digit, a, b);
            }
        }
        sums = add_columns(sums, words[0]);
    }
    for digit in digits.into_iter().rev() {
        sums = add_columns(sums.map(|sum| _mm512_add_epi16(sum, sum)), digit);
    }
    // SAFETY: the sizes are equal, and any bits are valid integers.
    unsafe { transmute(sums) }
}

/// Adds, for each of the 64 columns, how many of the eight `words` have a bit there.
#[inline]
#[target_feature(enable = "avx512f,avx512bw,avx512vbmi,avx512bitalg,gfni")]
fn add_columns([low, high]: [__m512i; 2], words: __m512i) -> [__m512i; 2] {
    // SAFETY: the sizes are equal, and any bits are a valid vector.
    let across =
        unsafe { transmute::<[u8; 64], __m512i>(from_fn(|at| (at % 8 * 8 + at / 8) as u8)) };
    let identity = _mm512_set1_epi64(0x8040_2010_0804_0201_u64 as i64);
    let columns =
        _mm512_gf2p8affine_epi64_epi8::<0>(identity, _mm512_permutexvar_epi8(across, words));
    let counts = _mm512_popcnt_epi8(columns);
    [
        _mm512_add_epi16(low, _mm512_cvtepu8_epi16(_mm512_castsi512_si256(counts))),
        _mm512_add_epi16(high, _mm512_cvtepu8_epi16(_mm512_extracti64x4_epi64::<1>(counts))),
    ]
}
