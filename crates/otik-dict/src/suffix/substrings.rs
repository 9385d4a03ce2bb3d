//! Naming the LMS substrings of bytes without sorting them all.
//!
//! They are a few bytes long, and most data has few different ones. So one pass in the order of the text
//! looks each up in a hash table, and only the different ones are sorted. That spares two passes of
//! induction, with a cache miss for every byte.
//!
//! Where one substring is the start of another, the longer is the lesser: the byte that ends the shorter
//! is S, and the same byte of the longer is L. The next byte is then below 255, so padding with 255
//! puts them in order.

use alloc::vec;
use alloc::vec::Vec;

use otik_core::cpu::prefetch;

use crate::scan::{GOLDEN, word_at};

const HEAD_LEN: usize = size_of::<u64>();

/// This many substrings are looked up at a time, so that their cache misses overlap.
const BATCH: usize = 32;

/// The table gives up if more than one substring in this many is new, because induction is then
/// quicker.
const LEAST_REUSE: usize = 4;

/// The table also gives up after this many probes for each substring, so that sorting takes linear
/// time however the hashes collide. A probe for a long substring counts as several.
const MOST_PROBES: usize = 4;

#[derive(Clone, Copy, Default)]
struct Entry {
    /// Its first bytes, big-endian and padded.
    head: u64,
    start: u32,
    len: u32,
}

impl Entry {
    #[inline(always)]
    fn new(text: &[u8], start: u32, len: u32) -> Self {
        let padding = u64::MAX.unbounded_shr(len.saturating_mul(u8::BITS));
        Self { head: word_at(text, start as usize).swap_bytes() | padding, start, len }
    }

    fn bytes(self, text: &[u8]) -> &[u8] {
        &text[self.start as usize..][..self.len as usize]
    }

    #[inline(always)]
    fn hash(self, text: &[u8]) -> u32 {
        let start = self.start as usize;
        let end = (self.start + self.len) as usize;
        let tail = word_at(text, end.saturating_sub(HEAD_LEN).max(start));
        let more = if self.len as usize > HEAD_LEN {
            tail.wrapping_mul(GOLDEN) ^ u64::from(self.len)
        } else {
            0
        };
        let mixed = self.head ^ more;
        ((mixed ^ mixed >> 32).wrapping_mul(GOLDEN) >> 32) as u32
    }

    #[inline(always)]
    fn is_same(self, other: Self, text: &[u8]) -> bool {
        (self.head, self.len) == (other.head, other.len)
            && (self.len as usize <= HEAD_LEN || self.bytes(text) == other.bytes(text))
    }
}

struct SubstringTable<'a> {
    text: &'a [u8],
    /// Entry 0 is the last substring, which reaches the end of the text and equals no other.
    entries: Vec<Entry>,
    /// The hash table. Each slot holds the index of an entry, or 0 if it is free.
    slots: Vec<u32>,
    probes_left: usize,
}

impl SubstringTable<'_> {
    #[inline(always)]
    fn home(&self, hash: u32) -> usize {
        ((u64::from(hash) * self.slots.len() as u64) >> 32) as usize
    }

    /// The slot that has `entry`, or the free one for it.
    #[inline(always)]
    fn slot_of(&mut self, entry: Entry, hash: u32) -> Option<usize> {
        let mut slot = self.home(hash);
        while self.slots[slot] != 0
            && !self.entries[self.slots[slot] as usize].is_same(entry, self.text)
        {
            self.probes_left = self.probes_left.checked_sub(1 + entry.len as usize / 64)?;
            slot = (slot + 1) & (self.slots.len() - 1);
        }
        Some(slot)
    }

    fn grow(&mut self) -> Option<()> {
        self.slots = vec![0; 4 * self.slots.len()];
        for number in 1..self.entries.len() {
            let slot = self.slot_of(self.entries[number], self.entries[number].hash(self.text))?;
            self.slots[slot] = number as u32;
        }
        Some(())
    }

    /// Looks up the substring from each of `starts` to the next, adds it if it is new, and puts the
    /// index of its entry in `numbers`.
    #[inline(always)]
    fn enter(&mut self, starts: &[u32], numbers: &mut [i32]) -> Option<()> {
        let mut batch = [(Entry::default(), 0); BATCH];
        for (pair, (entry, hash)) in starts.windows(2).zip(&mut batch) {
            *entry = Entry::new(self.text, pair[0], pair[1] - pair[0] + 1);
            *hash = entry.hash(self.text);
            prefetch(&self.slots, self.home(*hash));
        }
        for &(_, hash) in &batch {
            prefetch(&self.entries, self.slots[self.home(hash)] as usize);
        }
        for (number, &(entry, hash)) in numbers.iter_mut().zip(&batch) {
            let slot = self.slot_of(entry, hash)?;
            if self.slots[slot] == 0 {
                self.slots[slot] = self.entries.len() as u32;
                self.entries.push(entry);
            }
            *number = self.slots[slot] as i32;
        }
        Some(())
    }

    /// The rank of each entry.
    fn ranks(self) -> Vec<i32> {
        let Self { text, entries, .. } = self;
        let mut sorted: Vec<_> = entries.iter().map(|it| it.head).zip(0u32..).skip(1).collect();
        let order = |a: u32, b: u32| {
            let [a, b] = [a, b].map(|number| entries[number as usize].bytes(text));
            let common = a.len().min(b.len());
            a[..common].cmp(&b[..common]).then(b.len().cmp(&a.len()))
        };
        sorted.sort_unstable_by(|a, b| a.0.cmp(&b.0).then_with(|| order(a.1, b.1)));
        // The end of the text is less than any byte, so on a tie the last substring is the lesser.
        let last = entries[0].bytes(text);
        let is_before_last = |&(_, number): &(u64, u32)| {
            let bytes = entries[number as usize].bytes(text);
            let common = bytes.len().min(last.len());
            bytes[..common] < last[..common]
        };
        sorted.insert(sorted.partition_point(is_before_last), (0, 0));
        let mut ranks = vec![0; entries.len()];
        (0..).zip(sorted).for_each(|(rank, (_, number))| ranks[number as usize] = rank);
        ranks
    }
}

/// Sets `names[i]` to the rank of the substring at `lms[i]` among the distinct substrings, and
/// returns how many of those there are. Returns `None` if induction would be quicker.
pub(super) fn name(text: &[u8], lms: &[u32], names: &mut [i32]) -> Option<usize> {
    let (&last, others) = lms.split_last()?;
    let entries = vec![Entry::new(text, last, text.len() as u32 - last)];
    let mut table = SubstringTable {
        text,
        entries,
        slots: vec![0; 1 << 10],
        probes_left: MOST_PROBES * lms.len(),
    };
    for (first, numbers) in (0..).step_by(BATCH).zip(names[..others.len()].chunks_mut(BATCH)) {
        if LEAST_REUSE * table.entries.len() > lms.len() {
            return None;
        } else if 3 * table.entries.len() > table.slots.len() {
            table.grow()?;
        }
        table.enter(&lms[first..=first + numbers.len()], numbers)?;
    }
    names[others.len()] = 0;
    let ranks = table.ranks();
    names[..lms.len()].iter_mut().for_each(|name| *name = ranks[*name as usize]);
    Some(ranks.len())
}
