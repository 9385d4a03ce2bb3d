//! Writing the words of 64 bytes at a time.

use core::arch::x86_64::*;

use crate::byte_vector::{ByteTable, LOW_BYTES, bytes, vector};

/// Writes the words of `vectors` from bit `position` on, and returns the position after them.
///
/// Each 64-bit lane joins the words of four bytes, and is shifted to the bit at which it starts. It passes
/// its incomplete last byte on to the next lane. Then the complete bytes are packed together and stored.
#[target_feature(enable = "avx512f,avx512bw,avx512vbmi,avx512vbmi2,popcnt")]
pub(super) fn run(
    words: &[u8; 256],
    lengths: &[u8; 256],
    vectors: &[[u8; 64]],
    output: &mut [u8],
    position: usize,
) -> usize {
    let words = ByteTable::new(words);
    let lengths = ByteTable::new(lengths);
    let halves = [const { bytes!(|at| at / 2) }, const { bytes!(|at| 32 + at / 2) }];
    let zero = _mm512_setzero_si512();
    let splat = |value| _mm512_set1_epi64(value);
    let mut end = position / 8;
    let mut total = splat(position as i64);
    let mut tails = [splat(i64::from(output[end]) << 56); 2];
    for &input in vectors {
        let words = words.look_up(vector(input));
        let lengths = lengths.look_up(vector(input));
        for half in halves {
            let word = _mm512_maskz_permutexvar_epi8(LOW_BYTES, half, words);
            let len = _mm512_maskz_permutexvar_epi8(LOW_BYTES, half, lengths);
            let first = _mm512_and_si512(word, _mm512_set1_epi32(0xffff));
            let first = _mm512_rolv_epi32(first, _mm512_srli_epi32::<16>(len));
            let pair = _mm512_or_si512(first, _mm512_srli_epi32::<16>(word));
            let pair_len = _mm512_madd_epi16(len, _mm512_set1_epi16(1));
            let first = _mm512_and_si512(pair, splat(0xffff_ffff));
            let first = _mm512_rolv_epi64(first, _mm512_srli_epi64::<32>(pair_len));
            let quad = _mm512_or_si512(first, _mm512_srli_epi64::<32>(pair));
            let len = _mm512_sad_epu8(len, zero);

            let sums = _mm512_add_epi64(len, _mm512_alignr_epi64::<7>(len, zero));
            let sums = _mm512_add_epi64(sums, _mm512_alignr_epi64::<6>(sums, zero));
            let sums = _mm512_add_epi64(sums, _mm512_alignr_epi64::<4>(sums, zero));
            let starts = _mm512_add_epi64(_mm512_sub_epi64(sums, len), total);
            total = _mm512_add_epi64(total, _mm512_permutexvar_epi64(splat(7), sums));
            let used = _mm512_add_epi64(_mm512_and_si512(starts, splat(7)), len);
            let whole = _mm512_and_si512(used, splat(56));
            let own = _mm512_rorv_epi64(quad, used);

            // A lane may hold as few as four bits, so one byte can take bits from the two lanes before it.
            let mut lanes = own;
            for before in &mut tails {
                let tail = _mm512_sllv_epi64(lanes, whole);
                lanes = _mm512_or_si512(own, _mm512_alignr_epi64::<7>(tail, *before));
                *before = tail;
            }
            let limits = _mm512_shuffle_epi8(whole, const { bytes!(|at| at & 8) });
            let is_whole = _mm512_cmplt_epu8_mask(const { bytes!(|at| at % 8 * 8) }, limits);
            let in_order = _mm512_shuffle_epi8(lanes, const { bytes!(|at| (at % 16) ^ 7) });
            let target = output[end..end + 64].as_mut_ptr();
            // SAFETY: the target was just sliced to the length of a vector.
            unsafe {
                _mm512_storeu_si512(target.cast(), _mm512_maskz_compress_epi8(is_whole, in_order))
            };
            end += is_whole.count_ones() as usize;
        }
    }
    let first = |lanes| _mm_cvtsi128_si64(_mm512_castsi512_si128(lanes));
    output[end] = (first(_mm512_permutexvar_epi64(splat(7), tails[1])) >> 56) as u8;
    first(total) as usize
}
