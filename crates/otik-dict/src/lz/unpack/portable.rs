//! Unpacks a batch of sequences without SIMD, in the same two stages as the AVX2 kernel. Reading the fields takes no
//! branch, and copying takes one only for a long run or a long or near match.

use core::hint::{cold_path, select_unpredictable};

use super::super::layout::{
    HISTORY, LONG_LITERALS, LONG_MATCH, LOW_BITS, LOW_MASK, MATCH_SHIFT, MAX_BUCKET, MIN_MATCH,
    OVERFLOW, RECENT_BUCKETS, REPEAT,
};
use super::{BATCH, Cursor, Extent, SLACK, Sequences};
use crate::buffer::Buffer;
use crate::copy::{STEP, copy_long_match, copy_step};

/// The most bytes that the extra bits of a batch take, with room to load a word at the last.
const EXTRA_LEN: usize = 4 * BATCH + size_of::<u32>();

impl Sequences {
    /// Appends the data of `tokens` and returns the cursor after them. Returns `None`, with `output`
    /// as it was, if anything is wrong, or if the batch is too near the end of the code or of the room.
    pub(super) fn unpack<'a>(
        &mut self,
        tokens: &[u8; BATCH],
        mut cursor: Cursor<'a>,
        extent: Extent,
        output: &mut impl Buffer,
    ) -> Option<Cursor<'a>> {
        self.find_distances(tokens, &mut cursor)?;
        self.find_lengths(tokens, &mut cursor)?;
        let literal_total = self.literals.iter().sum::<u32>() as usize;
        let total = literal_total + self.lengths.iter().sum::<u32>() as usize;
        let literals = cursor.literals.ahead.get(..literal_total + STEP)?;
        cursor.literals.take(literal_total).ok()?;
        let len = output.len();
        let position = len - extent.start;
        if position + total > extent.len || output.room() < total + SLACK {
            return None;
        }
        output.fill_to(len + total + SLACK, 0);
        let copied = self.copy_all(literals, &mut output.written()[extent.start..], position);
        output.truncate(copied.map_or(len, |()| len + total));
        copied.map(|()| cursor)
    }

    fn find_distances(&mut self, tokens: &[u8; BATCH], cursor: &mut Cursor) -> Option<()> {
        let count = tokens.iter().map(|token| u16::from(token & REPEAT == 0)).sum::<u16>();
        let buckets = cursor.buckets.take(count.into()).ok()?;
        if u32::from(buckets.iter().fold(0, |most, &bucket| bucket.max(most))) > MAX_BUCKET {
            return None;
        }
        let first_bit = cursor.extra_bits.position() as usize;
        let mut extra = [0; EXTRA_LEN];
        let bytes = cursor.extra_bytes.ahead.get(first_bit / 8..)?;
        let len = bytes.len().min(3 * buckets.len() + 1);
        extra[..len].copy_from_slice(&bytes[..len]);

        self.list[..HISTORY].copy_from_slice(&cursor.history);
        let mut bit = first_bit % 8;
        for (at, &bucket) in (0..BATCH).zip(buckets) {
            let Bucket { least, mask, width } = BUCKETS[usize::from(bucket)];
            let word = extra[bit / 8 % (4 * BATCH)..].first_chunk()?;
            let field = u32::from_le_bytes(*word) >> (bit % 8) & mask;
            bit += width as usize;
            let recent =
                self.list[HISTORY + at - 2 - usize::from(bucket) % RECENT_BUCKETS as usize];
            let is_recent = u32::from(bucket) < RECENT_BUCKETS;
            self.list[HISTORY + at] =
                select_unpredictable(is_recent, recent, least + (field << LOW_BITS));
        }
        cursor.extra_bits.skip((bit - first_bit % 8) as u64).ok()?;
        cursor.history.copy_from_slice(&self.list[buckets.len()..][..HISTORY]);

        let mut latest = HISTORY - 1;
        for (distance, &token) in self.distances.iter_mut().zip(tokens) {
            latest += usize::from(token & REPEAT == 0);
            *distance = self.list[latest];
        }
        Some(())
    }

    fn find_lengths(&mut self, tokens: &[u8; BATCH], cursor: &mut Cursor) -> Option<()> {
        for (at, &token) in tokens.iter().enumerate() {
            self.literals[at] = u32::from(token) & LONG_LITERALS;
            self.lengths[at] = (u32::from(token) >> MATCH_SHIFT & LONG_MATCH) + MIN_MATCH;
        }
        let long_match = MIN_MATCH + LONG_MATCH;
        let mut overflows = false;
        for (values, long, section) in [
            (&mut self.literals, LONG_LITERALS, &mut cursor.long_literals),
            (&mut self.lengths, long_match, &mut cursor.long_matches),
        ] {
            let mut places = [0; BATCH];
            let mut count = 0;
            for (at, &value) in values.iter().enumerate() {
                places[count % BATCH] = at as u8;
                count += usize::from(value == long);
            }
            for (&at, &more) in places.iter().zip(section.take(count).ok()?) {
                values[usize::from(at)] += u32::from(more);
                overflows |= more == OVERFLOW;
            }
        }
        if overflows {
            self.add_overflows(0..BATCH, &mut cursor.overflow)?;
        }
        Some(())
    }

    /// Writes the batch to `data` from `position` on. Stops with `None` at a distance before `data`.
    fn copy_all(&self, mut literals: &[u8], data: &mut [u8], mut position: usize) -> Option<()> {
        for at in 0..BATCH {
            let count = self.literals[at] as usize;
            let length = self.lengths[at] as usize;
            let distance = self.distances[at] as usize;
            *data.get_mut(position..)?.first_chunk_mut()? = *literals.first_chunk::<STEP>()?;
            if count > STEP {
                cold_path();
                data[position..][..count].copy_from_slice(&literals[..count]);
            }
            literals = literals.get(count..)?;
            position += count;
            let from = position.checked_sub(distance)?;
            copy_step(data, from, position)?;
            if length > distance.min(STEP) {
                copy_long_match(data, position, distance, length)?;
            }
            position += length;
        }
        Some(())
    }
}

/// What a bucket says of a distance.
#[derive(Clone, Copy)]
#[repr(align(16))]
struct Bucket {
    least: u32,
    /// The mask and the number of its extra bits.
    mask: u32,
    width: u32,
}

static BUCKETS: [Bucket; 256] = {
    let mut buckets = [Bucket { least: 0, mask: 0, width: 0 }; 256];
    let mut bucket = RECENT_BUCKETS;
    while bucket <= MAX_BUCKET {
        let width = (bucket >> LOW_BITS) - 1;
        let least = (1 << (width + LOW_BITS) | bucket & LOW_MASK) - LOW_MASK;
        buckets[bucket as usize] = Bucket { least, mask: (1 << width) - 1, width };
        bucket += 1;
    }
    buckets
};
