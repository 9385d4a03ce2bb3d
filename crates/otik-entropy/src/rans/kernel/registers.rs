//! Order 0 with AVX-512, with tables of bytes in registers in place of a gather for each lane.

use core::arch::x86_64::*;
use core::array::from_fn;

use super::loops::{load_all, pop, store_all};
use super::vector::Vector;
use crate::byte_vector::{ByteTable, bytes, vector};
use crate::rans::rows::{MAX_LANES, ROW_ROOM};
use crate::rans::table::{self, MAX_BITS};

/// How many lanes one vector of bytes serves.
const WIDTH: usize = 64;

/// The order in which the unpack instructions take bytes. This permutation is its own inverse.
const UNPACKED: __m512i = bytes!(|at| at / 4 % 4 * 16 + at / 16 * 4 + at % 4);

/// A table of 256 `u32` values, kept as one table of bytes for each of their four bytes.
struct WordTable([ByteTable; 4]);

impl WordTable {
    #[inline(always)]
    fn new(words: &[u32; 256]) -> Self {
        Self(from_fn(|plane| ByteTable::new(&words.map(|word| word.to_le_bytes()[plane]))))
    }

    /// The low bytes of the words for `indexes`, and the words in the [`UNPACKED`] order.
    #[inline]
    #[target_feature(enable = "avx512f,avx512bw,avx512vbmi")]
    fn look_up(&self, indexes: __m512i) -> (__m512i, [__m512i; 4]) {
        let [a, b, c, d] = &self.0;
        let [a, b, c, d] =
            [a.look_up(indexes), b.look_up(indexes), c.look_up(indexes), d.look_up(indexes)];
        let [e, f] = [_mm512_unpacklo_epi8(a, b), _mm512_unpackhi_epi8(a, b)];
        let [g, h] = [_mm512_unpacklo_epi8(c, d), _mm512_unpackhi_epi8(c, d)];
        (
            a,
            [
                _mm512_unpacklo_epi16(e, g),
                _mm512_unpackhi_epi16(e, g),
                _mm512_unpacklo_epi16(f, h),
                _mm512_unpackhi_epi16(f, h),
            ],
        )
    }
}

/// Looks up the encoder's `entries` for the rows of `bytes`, a batch at a time from the last.
#[target_feature(enable = "avx512f,avx512bw,avx512vbmi")]
pub(super) fn look_up(entries: &[u32; 256], rows: &[[u8; MAX_LANES]], mut put: impl FnMut(&[u32])) {
    let table = WordTable::new(entries);
    let mut batch = [[0; MAX_LANES]; 8];
    for rows in rows.rchunks(batch.len()) {
        for (&row, entries) in rows.iter().zip(&mut batch) {
            for (&bytes, entries) in row.as_chunks().0.iter().zip(entries.chunks_mut(WIDTH)) {
                let (_, words) = table.look_up(_mm512_permutexvar_epi8(UNPACKED, vector(bytes)));
                // SAFETY: this function has the instructions.
                unsafe { store_all(words, entries) };
            }
        }
        put(batch[..rows.len()].as_flattened());
    }
}

/// Decodes rows of order 0, and returns how many bytes of `words` it took.
///
/// A bitmap marks the slot where each symbol starts, so the symbol of a slot is found by counting the marks
/// up to it. A table gives the number before its *cell* of sixteen slots, and a popcount the rest.
///
/// A row is `N` vectors of bytes. With only one, the CPU would be waiting half of the time.
#[target_feature(enable = "avx512f,avx512bw,avx512vl,avx512vbmi,avx512bitalg,bmi2,popcnt")]
pub(super) fn decode<const N: usize>(
    slots: &[u32],
    states: &mut [u32],
    words: &[u8],
    rows: &mut &mut [u8],
) -> usize {
    let mut entries = [0; 256];
    let mut marks = [0u16; 256];
    let mut slot = 0;
    for entry in &mut entries {
        let Some(&next) = slots[..1 << MAX_BITS].get(slot) else { break };
        *entry = next;
        marks[slot / 16] |= 1 << (slot % 16);
        slot += table::frequency_in(next, MAX_BITS) as usize;
    }
    let mut rank = u8::MAX;
    let before = marks.map(|marks| {
        let next = rank.wrapping_add(marks.count_ones() as u8);
        core::mem::replace(&mut rank, next)
    });
    let entries = WordTable::new(&entries);
    let before = ByteTable::new(&before);
    let halves = [0, 1].map(|half| ByteTable::new(&marks.map(|marks| marks.to_le_bytes()[half])));
    let up_to = [
        const { bytes!(|at| (2u32 << (at % 16)).wrapping_sub(1) as u8) },
        const { bytes!(|at| ((2u32 << (at % 16)).wrapping_sub(1) >> 8) as u8) },
    ];
    let low_halves = const { bytes!(|at| at / 2 * 4 + at % 2) };
    let low_bytes = const { bytes!(|at| 2 * (at / 4 % 4 * 16 + at / 16 * 4 + at % 4)) };

    let core::ops::Range { start: mut next, end } = words.as_ptr_range();
    // SAFETY: this function has the instructions. A row reads at most `ROW_ROOM` bytes of words,
    // which the loop checks first, and writes only what it split off.
    unsafe {
        const { assert!(N * WIDTH <= MAX_LANES) };
        let mut groups = [[_mm512_setzero_si512(); 4]; N];
        groups
            .iter_mut()
            .zip(states.chunks(WIDTH))
            .for_each(|(group, states)| *group = load_all(states));
        while end.offset_from_unsigned(next) >= ROW_ROOM
            && let Some(row) = rows.split_off_mut(..N * WIDTH)
        {
            let mut places = [_mm512_setzero_si512(); N];
            let mut cells = [_mm512_setzero_si512(); N];
            for (group, [a, b, c, d]) in groups.into_iter().enumerate() {
                let front = _mm512_permutex2var_epi8(a, low_halves, b);
                let back = _mm512_permutex2var_epi8(c, low_halves, d);
                places[group] = _mm512_permutex2var_epi8(front, low_bytes, back);
                cells[group] = _mm512_permutex2var_epi8(
                    _mm512_srli_epi16::<4>(front),
                    low_bytes,
                    _mm512_srli_epi16::<4>(back),
                );
            }
            let mut ranks = cells;
            for (rank, places) in ranks.iter_mut().zip(places) {
                let cells = *rank;
                *rank = before.look_up(cells);
                for (marks, up_to) in halves.iter().zip(up_to) {
                    let marks = marks.look_up(cells).and(_mm512_permutexvar_epi8(places, up_to));
                    *rank = _mm512_add_epi8(*rank, _mm512_popcnt_epi8(marks));
                }
            }
            for (group, ranks) in ranks.into_iter().enumerate() {
                let (symbols, entries) = entries.look_up(ranks);
                _mm512_permutexvar_epi8(UNPACKED, symbols)
                    .store(row.as_mut_ptr().add(group * WIDTH).cast());
                for (state, entry) in groups[group].iter_mut().zip(entries) {
                    *state = pop(*state, MAX_BITS, entry);
                }
            }
            for state in groups.as_flattened_mut() {
                *state = state.refill(&mut next);
            }
        }
        groups
            .into_iter()
            .zip(states.chunks_mut(WIDTH))
            .for_each(|(group, states)| store_all(group, states));
        next.offset_from_unsigned(words.as_ptr())
    }
}
