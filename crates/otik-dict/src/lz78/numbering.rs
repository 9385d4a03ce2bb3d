//! Which index each new phrase gets, and what happens when the dictionary is full.
//!
//! The encoder and the decoder each keep a [`Numbering`] and make the same calls on it, so they
//! agree.

use alloc::collections::BTreeSet;
use alloc::vec::Vec;

/// What happens when a new phrase finds the dictionary full.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Full {
    /// The dictionary goes back to how it started. The new phrase is not added.
    #[default]
    Clear,
    /// Nothing: the dictionary stays as it is.
    Freeze,
    /// Only the phrases of one symbol stay, in their order. The new phrase is not added.
    Singles,
    /// The new phrase replaces one that no other extends: the one whose index was written least
    /// often, and of those the oldest.
    Evict,
}

/// What becomes of a new phrase, or of the dictionary.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Change {
    /// The phrase is added under this index.
    Added(u32),
    /// The phrase takes this index from another.
    Replaced(u32),
    /// The dictionary is emptied, except for the phrases that [`Full::Singles`] keeps.
    Cleared,
    /// The dictionary stays as it is.
    None,
}

#[derive(Clone, Copy, Debug, Default)]
struct Usage {
    parent: u32,
    children: u32,
    uses: u64,
    birth: u64,
}

#[derive(Clone, Debug)]
pub(super) struct Numbering {
    size: usize,
    full: Full,
    /// The number of entries at the start, which are never removed.
    fixed: usize,
    /// The number of entries now.
    pub(super) len: usize,
    /// The usage of each entry. It is kept only for [`Full::Evict`].
    usage: Vec<Usage>,
    /// The entries that no other extends, as (uses, birth, index). The least is evicted first.
    leaves: BTreeSet<(u64, u64, u32)>,
    births: u64,
}

impl Numbering {
    pub(super) fn new(size: usize, fixed: usize, full: Full) -> Self {
        let usage = alloc::vec![Usage::default(); if full == Full::Evict { fixed } else { 0 }];
        Self { size, full, fixed, len: fixed, usage, leaves: BTreeSet::new(), births: 0 }
    }

    /// Decides which index, if any, a new phrase gets that extends the entry `parent`.
    #[inline(always)]
    pub(super) fn extend(&mut self, parent: u32) -> Change {
        if self.full == Full::Evict {
            self.extend_or_evict(parent)
        } else if self.len < self.size {
            self.len += 1;
            Change::Added(self.len as u32 - 1)
        } else if self.full == Full::Freeze {
            Change::None
        } else {
            self.len = self.fixed;
            Change::Cleared
        }
    }

    fn extend_or_evict(&mut self, parent: u32) -> Change {
        self.adjust(parent, |usage| {
            usage.uses += 1;
            usage.children += 1;
        });
        let (change, index) = if self.len < self.size {
            self.usage.push(Usage::default());
            self.len += 1;
            (Change::Added as fn(u32) -> Change, self.len as u32 - 1)
        } else if let Some((.., index)) = self.leaves.pop_first() {
            self.adjust(self.usage[index as usize].parent, |usage| usage.children -= 1);
            (Change::Replaced as fn(u32) -> Change, index)
        } else {
            self.adjust(parent, |usage| usage.children -= 1);
            return Change::None;
        };
        self.births += 1;
        self.usage[index as usize] = Usage { parent, children: 0, uses: 0, birth: self.births };
        self.leaves.insert((0, self.births, index));
        change(index)
    }

    /// Changes an entry's usage, and with it its place among the leaves.
    fn adjust(&mut self, index: u32, change: impl FnOnce(&mut Usage)) {
        let usage = &mut self.usage[index as usize];
        let may_go = |usage: &Usage| index as usize >= self.fixed && usage.children == 0;
        if may_go(usage) {
            self.leaves.remove(&(usage.uses, usage.birth, index));
        }
        change(usage);
        if may_go(usage) {
            self.leaves.insert((usage.uses, usage.birth, index));
        }
    }
}
