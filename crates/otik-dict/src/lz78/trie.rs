//! The encoders' dictionary: from a phrase and one more symbol to the longer phrase.
//!
//! It is a hash table with linear probing. A phrase's hash is that of its symbols, not of its
//! parent's index, so the lookups along a phrase need not wait for each other.

use alloc::vec::Vec;

/// The value of a free slot. Index 0 is the empty phrase or a symbol, and neither is stored in the
/// table.
const EMPTY: u32 = 0;

/// The phrase that a lookup has matched so far.
#[derive(Clone, Copy, Debug)]
pub(super) struct Node {
    pub(super) index: u32,
    hash: u32,
}

impl Node {
    /// A phrase that is in the dictionary from the start.
    #[inline(always)]
    pub(super) fn root(index: u32) -> Self {
        Self { index, hash: index << 8 }
    }

    #[inline(always)]
    fn hash_with(self, symbol: u8) -> u32 {
        (self.hash.rotate_left(9) ^ u32::from(symbol))
            .wrapping_add(0x7f4a_7c15)
            .wrapping_mul(0x9e37_79b1)
    }
}

/// A phrase that a lookup did not find, and the free slot where it would go.
#[derive(Clone, Copy)]
pub(super) struct Gap {
    slot: usize,
    entry: Entry,
}

#[derive(Clone, Copy, Debug, Default)]
struct Entry {
    /// The parent's index, and below it the last symbol.
    key: u32,
    hash: u32,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Trie {
    slots: Vec<u32>,
    entries: Vec<Entry>,
}

impl Trie {
    /// Empties the trie, and makes room for indexes below `size`, which is at most 2²⁴.
    pub(super) fn reset(&mut self, size: usize) {
        let spare = if size <= 1 << 13 { 8 } else { 2 };
        self.slots.clear();
        self.slots.resize(spare * size.next_power_of_two(), EMPTY);
        self.entries.resize(size, Entry::default());
    }

    #[inline(always)]
    fn home(&self, hash: u32) -> usize {
        ((u64::from(hash) * self.slots.len() as u64) >> u32::BITS) as usize
    }

    /// The phrase that is `node` and then `symbol`.
    #[inline(always)]
    pub(super) fn child(&self, node: Node, symbol: u8) -> Result<Node, Gap> {
        let key = node.index << 8 | u32::from(symbol);
        let hash = node.hash_with(symbol);
        let mut slot = self.home(hash);
        loop {
            match self.slots[slot] {
                EMPTY => return Err(Gap { slot, entry: Entry { key, hash } }),
                index if self.entries[index as usize].key == key => {
                    return Ok(Node { index, hash });
                }
                _ => slot = (slot + 1) & (self.slots.len() - 1),
            }
        }
    }

    /// Adds the phrase of `gap`. Nothing may have changed since it was found.
    #[inline(always)]
    pub(super) fn fill(&mut self, gap: Gap, index: u32) {
        self.slots[gap.slot] = index;
        self.entries[index as usize] = gap.entry;
    }

    /// The parent and the last symbol of a phrase that was added.
    pub(super) fn pair(&self, index: u32) -> (u32, u8) {
        let key = self.entries[index as usize].key;
        (key >> 8, key as u8)
    }

    /// Adds the phrase of `gap` in place of the one at `index`, which no other extends.
    pub(super) fn replace(&mut self, gap: Gap, index: u32) {
        let mask = self.slots.len() - 1;
        let probe = |trie: &Self, hash, wanted| {
            (trie.home(hash)..)
                .map(|slot| slot & mask)
                .find(|&slot| trie.slots[slot] == wanted)
                .unwrap_or(0)
        };
        // Later phrases of the same cluster move back into the hole, if that is still on their way.
        let mut hole = probe(self, self.entries[index as usize].hash, index);
        let mut slot = (hole + 1) & mask;
        while let moved @ 1.. = self.slots[slot] {
            let home = self.home(self.entries[moved as usize].hash);
            if slot.wrapping_sub(home) & mask >= slot.wrapping_sub(hole) & mask {
                self.slots[hole] = moved;
                hole = slot;
            }
            slot = (slot + 1) & mask;
        }
        self.slots[hole] = EMPTY;
        self.fill(Gap { slot: probe(self, gap.entry.hash, EMPTY), ..gap }, index);
    }
}
