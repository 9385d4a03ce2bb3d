//! Unpacks a batch of sequences in two stages. The first works out all their lengths and distances,
//! eight at a time, and checks the totals. The second is then little more than two fixed copies per
//! sequence: so short that the CPU has many of their cache misses in flight at once.
#![allow(unsafe_code)]

use core::arch::x86_64::*;

use otik_core::cpu::{Level, Simd};

use super::super::layout::{
    HISTORY, LONG_LITERALS, LONG_MATCH, LOW_BITS, LOW_MASK, MATCH_SHIFT, MAX_BUCKET, MIN_MATCH,
    OVERFLOW, RECENT_BUCKETS, REPEAT,
};
use super::{BATCH, Cursor, Extent, SLACK, Sequences};
use crate::buffer::Storage;

const LANES: usize = 8;
const VECTOR: usize = 32;

/// A match from farther back than this has probably left the second-level cache.
const FAR: u32 = 2 << 20;

/// If a batch has many far matches, each is prefetched this many sequences before it is copied.
const LEAD: usize = 48;

/// For each mask of lanes, how many of the lanes before each one are set.
static RANKS: [[u8; LANES]; 256] = {
    let mut ranks = [[0; LANES]; 256];
    let mut entry = 0;
    while entry < 256 * LANES {
        let mask = entry / LANES;
        let lane = entry % LANES;
        ranks[mask][lane] = (mask % (1 << lane)).count_ones() as u8;
        entry += 1;
    }
    ranks
};

/// For each period up to 16, the shuffle that repeats that many bytes across a vector.
static PATTERNS: [[u8; VECTOR]; 17] = {
    let mut patterns = [[0; VECTOR]; 17];
    let mut entry = VECTOR;
    while entry < 17 * VECTOR {
        let period = entry / VECTOR;
        let byte = entry % VECTOR;
        patterns[period][byte] = (byte % period) as u8;
        entry += 1;
    }
    patterns
};

/// The kernel. It exists only if the CPU has AVX2.
#[derive(Clone, Copy)]
pub(super) struct Kernel(());

impl Kernel {
    pub(super) fn new(simd: Simd) -> Option<Self> {
        simd.has(Level::Avx2).then_some(Self(()))
    }

    /// Appends the data of `tokens` and returns the cursor after them. Returns `None`, with `output`
    /// as it was, if anything is wrong, or if the batch is too near the end of the code or of the room.
    pub(super) fn unpack<'a>(
        self,
        sequences: &mut Sequences,
        tokens: &[u8; BATCH],
        cursor: Cursor<'a>,
        extent: Extent,
        output: Storage,
    ) -> Option<Cursor<'a>> {
        // SAFETY: `self` exists only at a level that has these features.
        unsafe { sequences.run(tokens, cursor, extent, output) }
    }
}

impl Sequences {
    #[target_feature(enable = "avx2,bmi1,bmi2,popcnt")]
    fn run<'a>(
        &mut self,
        tokens: &[u8; BATCH],
        mut cursor: Cursor<'a>,
        extent: Extent,
        mut output: Storage,
    ) -> Option<Cursor<'a>> {
        let buckets = total(tokens, |token| (token & REPEAT == 0).into());
        self.read_distances(buckets, &mut cursor)?;
        self.read_sequences(tokens, &mut cursor)?;

        let literal_total = total(&self.literals, |count| count);
        let is_far = total(&self.distances, |distance| (distance > FAR).into()) > BATCH / 6;
        let total = literal_total + total(&self.lengths, |length| length);
        let literals = cursor.literals.ahead.get(..literal_total + VECTOR)?;
        cursor.literals.take(literal_total).ok()?;
        let (base, len, capacity) = match &mut output {
            Storage::Vec(vec) => (vec.as_mut_ptr(), vec.len(), vec.capacity()),
            Storage::Slice { bytes, len } => (bytes.as_mut_ptr(), **len, bytes.len()),
        };
        let position = len.checked_sub(extent.start)?;
        if position + total > extent.len || capacity.checked_sub(len)? < total + SLACK {
            return None;
        }
        // SAFETY: `base` is writable for `capacity` bytes, and initialised for `len`. The totals were
        // just checked against `literals` and that capacity, with their margins, and `read_distances`
        // gives no distance of 0. A whole run initialises `total` more bytes. Every copy reads from
        // `literals` or from the buffer, so a slice stays initialised throughout.
        unsafe {
            let data = base.add(extent.start);
            match is_far {
                true => self.copy::<true>(literals.as_ptr(), data, position),
                false => self.copy::<false>(literals.as_ptr(), data, position),
            }?;
            match output {
                Storage::Vec(vec) => vec.set_len(len + total),
                Storage::Slice { len, .. } => *len += total,
            }
        }
        Some(cursor)
    }

    /// Fills `list` from the next `count` buckets.
    #[target_feature(enable = "avx2,bmi1,bmi2,popcnt")]
    fn read_distances(&mut self, count: usize, cursor: &mut Cursor) -> Option<()> {
        let buckets = cursor.buckets.ahead.get(..count.next_multiple_of(LANES))?;
        cursor.buckets.take(count).ok()?;
        self.list[..HISTORY].copy_from_slice(&cursor.history);
        let first_bit = cursor.extra_bits.position() as usize;
        let extra_bytes = cursor.extra_bytes.ahead;
        let mut bit = first_bit;
        let mut greatest = _mm256_setzero_si256();
        let mut recent = [0u8; BATCH / LANES];
        let mut in_use = _mm256_sub_epi32(splat(count as u32), widen(&[0, 1, 2, 3, 4, 5, 6, 7]));
        let targets = self.list[HISTORY..].as_chunks_mut().0;
        for ((group, target), recent) in buckets.as_chunks().0.iter().zip(targets).zip(&mut recent)
        {
            let used = _mm256_cmpgt_epi32(in_use, _mm256_setzero_si256());
            in_use = _mm256_sub_epi32(in_use, splat(LANES as u32));
            let bucket = _mm256_and_si256(widen(group), used);
            greatest = _mm256_max_epu32(greatest, bucket);
            let is_recent = _mm256_cmpgt_epi32(splat(RECENT_BUCKETS), bucket);
            *recent = lane_mask(_mm256_and_si256(is_recent, used)) as u8;
            let width = _mm256_srli_epi32::<{ LOW_BITS as i32 }>(bucket);
            let width = _mm256_subs_epu8(width, splat(1));

            // Eight fields span at most 7 + 8 * 23 bits, so one vector holds them all.
            let ends = prefix_sums(width);
            let starts = _mm256_add_epi32(_mm256_sub_epi32(ends, width), splat(bit as u32 % 8));
            let words = load(extra_bytes.get(bit / 8..)?.first_chunk()?);
            bit += _mm256_extract_epi32::<7>(ends) as usize;
            let word = _mm256_srli_epi32::<5>(starts);
            let shift = _mm256_and_si256(starts, splat(31));
            let low = _mm256_permutevar8x32_epi32(words, word);
            let high = _mm256_permutevar8x32_epi32(words, _mm256_add_epi32(word, splat(1)));
            let field = _mm256_or_si256(
                _mm256_srlv_epi32(low, shift),
                _mm256_sllv_epi32(high, _mm256_sub_epi32(splat(32), shift)),
            );

            let top = _mm256_sllv_epi32(splat(1), width);
            let high =
                _mm256_or_si256(top, _mm256_and_si256(field, _mm256_sub_epi32(top, splat(1))));
            let biased = _mm256_or_si256(
                _mm256_slli_epi32::<{ LOW_BITS as i32 }>(high),
                _mm256_and_si256(bucket, splat(LOW_MASK)),
            );
            store(target, _mm256_sub_epi32(biased, splat(LOW_MASK)));
        }
        if lane_mask(_mm256_cmpgt_epi32(greatest, splat(MAX_BUCKET))) != 0 {
            return None;
        }
        cursor.extra_bits.skip((bit - first_bit) as u64).ok()?;

        for (index, flags) in recent.as_chunks().0.iter().enumerate() {
            let mut flags = u64::from_le_bytes(*flags);
            while flags != 0 {
                let at = index * 64 + flags.trailing_zeros() as usize;
                self.list[HISTORY + at] = self.list[HISTORY + at - 2 - usize::from(buckets[at])];
                flags &= flags - 1;
            }
        }
        cursor.history.copy_from_slice(&self.list[count..][..HISTORY]);
        Some(())
    }

    /// Fills `literals`, `lengths` and `distances`.
    #[target_feature(enable = "avx2,bmi1,bmi2,popcnt")]
    fn read_sequences(&mut self, tokens: &[u8; BATCH], cursor: &mut Cursor) -> Option<()> {
        let long_literals = cursor.long_literals.ahead.first_chunk::<BATCH>()?;
        let long_matches = cursor.long_matches.ahead.first_chunk::<BATCH>()?;
        let mut literals_used = 0;
        let mut matches_used = 0;
        let mut latest = HISTORY - 1;
        for (index, group) in tokens.as_chunks().0.iter().enumerate() {
            let token = widen(group);
            let (literals, more_literals) =
                lengthen(token, LONG_LITERALS, long_literals, &mut literals_used);
            let fields = _mm256_srli_epi32::<{ MATCH_SHIFT as i32 }>(token);
            let (lengths, more_length) =
                lengthen(fields, LONG_MATCH, long_matches, &mut matches_used);
            store(&mut self.literals.as_chunks_mut().0[index], literals);
            let lengths = _mm256_add_epi32(lengths, splat(MIN_MATCH));
            store(&mut self.lengths.as_chunks_mut().0[index], lengths);

            // Counting from the first lane's own distance keeps all eight within one vector.
            let has_bucket = lane_mask(_mm256_cmpgt_epi32(splat(REPEAT.into()), token));
            let list = load_words(self.list[latest + has_bucket % 2..].first_chunk()?);
            let distances = _mm256_permutevar8x32_epi32(list, widen(&RANKS[has_bucket / 2]));
            store(&mut self.distances.as_chunks_mut().0[index], distances);
            latest += has_bucket.count_ones() as usize;

            let more = _mm256_max_epu32(more_literals, more_length);
            if lane_mask(_mm256_cmpeq_epi32(more, splat(OVERFLOW.into()))) != 0 {
                self.add_overflows(index * LANES..(index + 1) * LANES, &mut cursor.overflow)?;
            }
        }
        cursor.long_literals.take(literals_used).ok()?;
        cursor.long_matches.take(matches_used).ok()?;
        Some(())
    }

    /// Writes the batch from `data + position` on. Stops with `None` at a distance before `data`.
    ///
    /// # Safety
    ///
    /// `literals` is readable for the batch's literals and [`VECTOR`] more bytes. `data` is
    /// initialised for `position` bytes, and writable for the batch's bytes and [`SLACK`] after
    /// those. No distance is 0.
    #[target_feature(enable = "avx2,bmi1,bmi2,popcnt")]
    unsafe fn copy<const LOOKS_AHEAD: bool>(
        &self,
        mut literals: *const u8,
        data: *mut u8,
        mut position: usize,
    ) -> Option<()> {
        let mut ahead = data.wrapping_add(position);
        let mut prefetch_match = |at: usize| {
            ahead = ahead.wrapping_add(self.literals[at] as usize);
            _mm_prefetch::<_MM_HINT_T1>(ahead.wrapping_sub(self.distances[at] as usize).cast());
            ahead = ahead.wrapping_add(self.lengths[at] as usize);
        };
        (0..if LOOKS_AHEAD { LEAD } else { 0 }).for_each(&mut prefetch_match);
        for at in 0..BATCH {
            if LOOKS_AHEAD && at + LEAD < BATCH {
                prefetch_match(at + LEAD);
            }
            let count = self.literals[at] as usize;
            let length = self.lengths[at] as usize;
            let distance = self.distances[at] as usize;
            // SAFETY: every copy starts inside the run or match that it serves, or at its end, and
            // is one vector long, so it stays within the caller's margins. A match is read from at
            // or after `data`. Bytes read from past `position` may be uninitialised; they are moved
            // untyped, land past the match's end, and are overwritten before they count.
            unsafe {
                copy_bytes::<VECTOR>(literals, data.add(position));
                if count > VECTOR {
                    core::hint::cold_path();
                    copy_vectors(literals, data.add(position), count);
                }
                literals = literals.add(count);
                position += count;
                let from = data.add(position.checked_sub(distance)?);
                copy_bytes::<VECTOR>(from, data.add(position));
                if length > distance.min(VECTOR) {
                    copy_long_match(from, data.add(position), distance, length);
                }
                position += length;
            }
        }
        Some(())
    }
}

/// The sum of `value` over a batch. It is a plain loop because `Iterator::sum` may stay out of
/// line, and would then be compiled without AVX2.
#[inline(always)]
fn total<T: Copy>(items: &[T; BATCH], value: impl Fn(T) -> u32) -> usize {
    let mut sum = 0;
    for &item in items {
        sum += value(item);
    }
    sum as usize
}

/// Reads `N` bytes, then writes them.
///
/// # Safety
///
/// Both ranges lie within allocations. They may overlap, and need not be initialised.
#[inline(always)]
unsafe fn copy_bytes<const N: usize>(from: *const u8, to: *mut u8) {
    // SAFETY: by the caller's promise.
    unsafe { core::ptr::copy(from, to, N) }
}

/// Goes on with a copy of `len` bytes whose first vector is done.
///
/// # Safety
///
/// Both ranges, rounded up to whole vectors, lie within allocations.
#[inline(always)]
unsafe fn copy_vectors(from: *const u8, to: *mut u8, len: usize) {
    let mut done = VECTOR;
    while done < len {
        // SAFETY: by the caller's promise.
        unsafe { copy_bytes::<VECTOR>(from.add(done), to.add(done)) };
        done += VECTOR;
    }
}

/// Goes on with a match that one vector did not complete.
///
/// # Safety
///
/// `from` is `distance` initialised bytes before `to`, `distance` is not 0, the first vector has
/// been copied, and `to` is writable for `length` and [`SLACK`] bytes.
#[inline]
#[target_feature(enable = "avx2")]
unsafe fn copy_long_match(from: *const u8, to: *mut u8, distance: usize, length: usize) {
    const HALF: usize = VECTOR / 2;
    // SAFETY: each store starts before `length` or within two vectors of `to`. A pattern is loaded
    // as 16 bytes from `from`, all initialised by then: those from `to` on by the zeros.
    unsafe {
        if distance >= VECTOR {
            copy_bytes::<VECTOR>(from.add(VECTOR), to.add(VECTOR));
            if length > 2 * VECTOR {
                copy_vectors(from.add(VECTOR), to.add(VECTOR), length - VECTOR);
            }
        } else if distance > HALF {
            for done in (HALF..length).step_by(HALF) {
                copy_bytes::<HALF>(from.add(done), to.add(done));
            }
        } else {
            to.write_bytes(0, HALF);
            let period = _mm256_broadcastsi128_si256(_mm_loadu_si128(from.cast()));
            let shuffle = &PATTERNS[distance];
            let pattern = _mm256_shuffle_epi8(period, load(shuffle));
            // The last index shows how much of the vector is an unfinished period.
            let step = VECTOR - 1 - usize::from(shuffle[VECTOR - 1]);
            let mut done = 0;
            while done < length {
                _mm256_storeu_si256(to.add(done).cast(), pattern);
                done += step;
            }
        }
    }
}

/// Takes the field in the low bits of each lane, whose greatest value is `long`, and adds the next
/// byte of `section` where it has that value. Returns the sums and the bytes added.
#[inline]
#[target_feature(enable = "avx2,popcnt")]
fn lengthen(
    fields: __m256i,
    long: u32,
    section: &[u8; BATCH],
    used: &mut usize,
) -> (__m256i, __m256i) {
    let field = _mm256_and_si256(fields, splat(long));
    let is_long = _mm256_cmpeq_epi32(field, splat(long));
    let mask = lane_mask(is_long);
    let bytes = section[*used..].first_chunk().expect("a group uses at most its own share");
    *used += mask.count_ones() as usize;
    let spread = _mm_shuffle_epi8(load_low(bytes), load_low(&RANKS[mask]));
    let more = _mm256_and_si256(_mm256_cvtepu8_epi32(spread), is_long);
    (_mm256_add_epi32(field, more), more)
}

/// Each lane plus all those before it.
#[inline]
#[target_feature(enable = "avx2")]
fn prefix_sums(lanes: __m256i) -> __m256i {
    let sums = _mm256_add_epi32(lanes, _mm256_slli_si256::<4>(lanes));
    let sums = _mm256_add_epi32(sums, _mm256_slli_si256::<8>(sums));
    let low_half = _mm256_shuffle_epi32::<0xff>(sums);
    _mm256_add_epi32(sums, _mm256_permute2x128_si256::<0x08>(low_half, low_half))
}

#[inline]
#[target_feature(enable = "avx2")]
fn splat(value: u32) -> __m256i {
    _mm256_set1_epi32(value as i32)
}

#[inline]
#[target_feature(enable = "avx2")]
fn lane_mask(lanes: __m256i) -> usize {
    usize::from(_mm256_movemask_ps(_mm256_castsi256_ps(lanes)) as u8)
}

#[inline]
#[target_feature(enable = "avx2")]
fn load_low(bytes: &[u8; LANES]) -> __m128i {
    _mm_cvtsi64_si128(i64::from_le_bytes(*bytes))
}

#[inline]
#[target_feature(enable = "avx2")]
fn widen(bytes: &[u8; LANES]) -> __m256i {
    _mm256_cvtepu8_epi32(load_low(bytes))
}

#[inline]
#[target_feature(enable = "avx2")]
fn load(bytes: &[u8; VECTOR]) -> __m256i {
    // SAFETY: the array is one vector long.
    unsafe { _mm256_loadu_si256(bytes.as_ptr().cast()) }
}

#[inline]
#[target_feature(enable = "avx2")]
fn load_words(words: &[u32; LANES]) -> __m256i {
    // SAFETY: the array is one vector long.
    unsafe { _mm256_loadu_si256(words.as_ptr().cast()) }
}

#[inline]
#[target_feature(enable = "avx2")]
fn store(words: &mut [u32; LANES], lanes: __m256i) {
    // SAFETY: the array is one vector long.
    unsafe { _mm256_storeu_si256(words.as_mut_ptr().cast(), lanes) }
}
