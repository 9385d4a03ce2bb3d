//! Reading one word from each of 32 parts at a time, in the 16-bit lanes of a vector.
//!
//! A long chunk has two such *groups* of parts, so the CPU can work on one while it waits for the other.
//!
//! The helpers of [`run`] must be inlined to keep their values in registers, and a function with target
//! features cannot be forced inline. So the helpers have no target features, and are `unsafe` instead.

use core::arch::x86_64::*;
use core::array::from_fn;
use core::mem::{MaybeUninit, transmute};

use crate::byte_vector::{ByteTable, LOW_BYTES, vector};
use crate::huffman::canonical::CanonicalCode;
use crate::huffman::lengths::MAX_LEN;
use crate::huffman::parts::{GROUP_PARTS, MAX_PARTS, Parts};

/// How many words of each part are read from one load of 16 bytes.
const ROUND: usize = 8;

/// How many bytes of each part are stored at once.
const RUN: usize = 2 * ROUND;

/// The next 128 bits of each part of a group. Those of one part lie in the same lane of all eight vectors.
type Window = [__m512i; 8];

struct Code {
    /// For each pattern of 7 bits, the length of the word that starts with it, or 8 if that word is longer.
    short_lengths: [__m512i; 2],
    /// The patterns below which words are longer than 8, 9 and 10 bits.
    starts: [__m512i; 3],
    rank_offsets: __m512i,
    ranked: ByteTable,
    /// A 1 in each lane. It is hidden from the compiler, which would otherwise rewrite the masked additions.
    ones: __m512i,
}

impl Code {
    #[target_feature(enable = "avx512f,avx512bw")]
    fn new(canon: &CanonicalCode) -> Self {
        let mut short_lengths = [8; 128];
        for len in 1..8 {
            let cells = [len, len - 1].map(|len| canon.starts[len] >> (MAX_LEN - 7));
            short_lengths[cells[0]..cells[1]].fill(len as u8);
        }
        let starts = [8, 9, 10].map(|len| (canon.starts[len] << (16 - MAX_LEN)) as i16);
        let offset = |len| if (1..=MAX_LEN).contains(&len) { canon.rank_offset(len) } else { 0 };
        Self {
            short_lengths: from_fn(|half| vector(short_lengths.as_chunks().0[half])),
            starts: starts.map(|start| _mm512_set1_epi16(start)),
            rank_offsets: vector(from_fn(offset)),
            ranked: ByteTable::new(&canon.ranked),
            ones: core::hint::black_box(_mm512_set1_epi16(1)),
        }
    }

    /// Takes a word off each part, and returns its rank and its length. Only the low byte of each lane is
    /// valid, which is all that the shifts look at.
    ///
    /// # Safety
    ///
    /// The CPU must have the target features of [`run`].
    #[inline(always)]
    unsafe fn step(&self, window: &mut Window) -> (__m512i, __m512i) {
        // SAFETY: the caller has the instructions.
        unsafe {
            let zero = _mm512_setzero_si512();
            let top = window[0];
            let [low, high] = self.short_lengths;
            let mut more = zero;
            for start in self.starts {
                more = _mm512_mask_add_epi16(
                    more,
                    _mm512_cmplt_epu16_mask(top, start),
                    more,
                    self.ones,
                );
            }
            let len = _mm512_add_epi8(
                _mm512_permutex2var_epi8(low, _mm512_srli_epi16::<9>(top), high),
                more,
            );
            shift(window, len);
            let offset = _mm512_permutexvar_epi8(len, self.rank_offsets);
            (_mm512_add_epi8(_mm512_shldv_epi16(zero, top, len), offset), len)
        }
    }
}

/// Transposes 8 × 8 lanes of 16 bits, in each quarter of eight vectors.
///
/// # Safety
///
/// The CPU must have the target features of [`run`].
#[inline(always)]
unsafe fn transpose(mut rows: [__m512i; 8]) -> [__m512i; 8] {
    for _ in 0..3 {
        let last = rows;
        for pair in 0..4 {
            // SAFETY: the caller has the instructions.
            unsafe {
                rows[2 * pair] = _mm512_unpacklo_epi16(last[pair], last[pair + 4]);
                rows[2 * pair + 1] = _mm512_unpackhi_epi16(last[pair], last[pair + 4]);
            }
        }
    }
    rows
}

/// Drops the first `bits` bits of each part.
///
/// # Safety
///
/// The CPU must have the target features of [`run`].
#[inline(always)]
unsafe fn shift(window: &mut Window, bits: __m512i) {
    for index in 0..window.len() - 1 {
        // SAFETY: the caller has the instructions.
        window[index] = unsafe { _mm512_shldv_epi16(window[index], window[index + 1], bits) };
    }
}

/// The positions that the parts of a group have reached.
#[derive(Clone, Copy)]
struct Group {
    /// The bit position of each part, in 32 bits.
    positions: [__m512i; 2],
    /// The low three bits of each lane are those of the position.
    phases: __m512i,
}

impl Group {
    fn new(bounds: &[usize]) -> Self {
        let bound = |part: usize| (bounds[part] as u32).to_le_bytes();
        Self {
            positions: from_fn(|half| vector(from_fn(|at| bound(16 * half + at / 4)[at % 4]))),
            phases: vector(from_fn(|at| bound(at / 2)[0])),
        }
    }

    /// Loads the next bits of each part, enough for a round.
    ///
    /// # Safety
    ///
    /// The CPU must have the target features of [`run`].
    #[inline(always)]
    unsafe fn load(&self, words: &[u8]) -> Window {
        // SAFETY: the caller has the instructions. There is an offset for each part, and none is
        // above `last`, from where 16 bytes can still be read.
        unsafe {
            let last = _mm512_set1_epi32(words.len().strict_sub(16).min(i32::MAX as usize) as i32);
            let mut offsets = self.positions;
            for offsets in &mut offsets {
                *offsets = _mm512_min_epu32(_mm512_srli_epi32::<3>(*offsets), last);
            }
            // Volatile keeps these plain loads, which are far cheaper than a gather.
            let offset = |part: usize| offsets.as_ptr().cast::<u32>().add(part).read_volatile();
            let at = |part: usize| words.as_ptr().add(offset(part) as usize).cast();
            let mut rows = [_mm512_setzero_si512(); 8];
            for (index, row) in rows.iter_mut().enumerate() {
                *row = _mm512_castsi128_si512(_mm_loadu_si128(at(index)));
                *row = _mm512_inserti32x4::<1>(*row, _mm_loadu_si128(at(index + 8)));
                *row = _mm512_inserti32x4::<2>(*row, _mm_loadu_si128(at(index + 16)));
                *row = _mm512_inserti32x4::<3>(*row, _mm_loadu_si128(at(index + 24)));
            }
            let mut window = transpose(rows);
            for bits in &mut window {
                *bits = _mm512_shldi_epi16::<8>(*bits, *bits);
            }
            shift(&mut window, _mm512_and_si512(self.phases, _mm512_set1_epi16(7)));
            window
        }
    }

    /// Moves on by the low byte of each lane of `bits`.
    ///
    /// # Safety
    ///
    /// The CPU must have the target features of [`run`].
    #[inline(always)]
    unsafe fn advance(&mut self, bits: __m512i) {
        // SAFETY: the caller has the instructions.
        unsafe {
            let bits = _mm512_maskz_mov_epi8(LOW_BYTES, bits);
            self.phases = _mm512_add_epi16(self.phases, bits);
            let halves = [_mm512_castsi512_si256(bits), _mm512_extracti64x4_epi64::<1>(bits)];
            for (positions, bits) in self.positions.iter_mut().zip(halves) {
                *positions = _mm512_add_epi32(*positions, _mm512_cvtepu16_epi32(bits));
            }
        }
    }
}

/// Finds the ranks of the next eight words, two to a lane, and moves on by the first `wanted`.
///
/// # Safety
///
/// The CPU must have the target features of [`run`].
#[inline(always)]
unsafe fn round<const N: usize>(
    code: &Code,
    groups: &mut [Group; N],
    words: &[u8],
    wanted: usize,
) -> [[__m512i; ROUND / 2]; N] {
    // SAFETY: the caller has the instructions.
    unsafe {
        let zero = _mm512_setzero_si512();
        let mut windows = [[zero; 8]; N];
        let mut used = [zero; N];
        let mut pairs = [[zero; ROUND / 2]; N];
        // Unrolled by hand, so that the compiler drops the shifts of bits that no later step needs.
        macro_rules! each_group {
            ($group:ident => $work:expr) => {{
                let $group = 0;
                $work;
                if let $group @ 1.. = N - 1 {
                    $work;
                }
            }};
        }
        macro_rules! steps {
            ($($step:literal)*) => {$(
                each_group!(group => {
                    let (rank, len) = code.step(&mut windows[group]);
                    let pair = &mut pairs[group][$step / 2];
                    *pair = match $step % 2 {
                        0 => rank,
                        _ => _mm512_mask_blend_epi8(LOW_BYTES, _mm512_slli_epi16::<8>(rank), *pair),
                    };
                    if $step < wanted {
                        used[group] = _mm512_add_epi8(used[group], len);
                    }
                });
            )*};
        }
        each_group!(group => windows[group] = groups[group].load(words));
        steps!(0 1 2 3 4 5 6 7);
        each_group!(group => groups[group].advance(used[group]));
        pairs
    }
}

/// Decodes `wanted` more bytes of each part, at most a run, to `target` and every `stride` bytes
/// after it.
///
/// # Safety
///
/// The CPU must have the target features of [`run`]. For each of the `N * GROUP_PARTS` parts, `wanted`
/// bytes must be writable at `target + part * stride`.
#[inline(always)]
unsafe fn store_run<const N: usize>(
    code: &Code,
    groups: &mut [Group; N],
    words: &[u8],
    wanted: usize,
    (target, stride): (*mut u8, usize),
) {
    // SAFETY: the caller has the instructions, and vouches for the bytes that the mask lets through.
    // A vector is four quarters.
    unsafe {
        let first = round(code, groups, words, wanted);
        let second = round(code, groups, words, wanted.saturating_sub(ROUND));
        for (group, ([a, b, c, d], [e, f, g, h])) in first.into_iter().zip(second).enumerate() {
            let mut row_start = target.add(GROUP_PARTS * group * stride);
            for ranks in transpose([a, b, c, d, e, f, g, h]) {
                let runs = transmute::<__m512i, [__m128i; 4]>(code.ranked.look_up(ranks));
                for (quarter, run) in runs.into_iter().enumerate() {
                    let target = row_start.add(8 * quarter * stride);
                    _mm_mask_storeu_epi8(target.cast(), u16::MAX >> (RUN - wanted), run);
                }
                row_start = row_start.add(stride);
            }
        }
    }
}

/// Decodes `N` groups of parts, and writes every byte of `chunk`. It returns the bit position that it
/// reached in each part.
#[target_feature(enable = "avx512f,avx512bw,avx512vl,avx512vbmi,avx512vbmi2")]
pub(super) fn run<const N: usize>(
    canon: &CanonicalCode,
    words: &[u8],
    parts: &Parts,
    chunk: &mut [MaybeUninit<u8>],
) -> [u32; MAX_PARTS] {
    const { assert!(N == 1 || N == 2) };
    let code = Code::new(canon);
    let part_len = parts.range(0).len();
    let mut groups: [Group; N] = from_fn(|group| Group::new(&parts.bounds[GROUP_PARTS * group..]));
    assert!(chunk.len() == N * GROUP_PARTS * part_len);
    let chunk = chunk.as_mut_ptr().cast::<u8>();
    // SAFETY: this function has the instructions. `chunk` is exactly as long as all the parts, and the
    // runs write each byte of it and no other. Any bits are valid integers.
    unsafe {
        for run in 0..part_len / RUN {
            // The CPU's prefetcher cannot follow so many streams. So each run prefetches the next cache
            // lines of output and of words for some of the parts, and a piece of the next chunk.
            for line in 0..8 * N {
                let own = (run % 4 * 8 * N + line) * part_len + run * RUN + 128;
                _mm_prefetch::<_MM_HINT_T0>(chunk.wrapping_add(own).cast());
                let next = parts.byte_len() + (run * 8 * N + line) * 48;
                _mm_prefetch::<_MM_HINT_T1>(words.as_ptr().wrapping_add(next).cast());
            }
            for line in 0..8 * N {
                _mm_prefetch::<_MM_HINT_T1>(
                    chunk
                        .wrapping_add(N * GROUP_PARTS * part_len + (run * 8 * N + line) * 64)
                        .cast(),
                );
            }
            for position in transmute::<__m512i, [u32; 16]>(groups[run / 2 % N].positions[run % 2])
            {
                _mm_prefetch::<_MM_HINT_T0>(
                    words.as_ptr().wrapping_add(position as usize / 8 + 96).cast(),
                );
            }
            store_run(&code, &mut groups, words, RUN, (chunk.add(run * RUN), part_len));
        }
        if let rest @ 1.. = part_len % RUN {
            store_run(&code, &mut groups, words, rest, (chunk.add(part_len - rest), part_len));
        }
        transmute([groups[0].positions, groups[N - 1].positions])
    }
}
