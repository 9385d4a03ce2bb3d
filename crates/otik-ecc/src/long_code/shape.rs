//! Which shards a code has, and the positions of their points.

use core::ops::Range;

/// The position of the first parity shard. Parity shard `p` is at `PARITY_ORIGIN ^ p`, and data shard
/// `i` is at `i`, so the two kinds grow towards each other.
pub(super) const PARITY_ORIGIN: usize = 0xffff;

/// Data shard `i` has the number `i`, and parity shard `p` has the number `data.end + p`.
#[derive(Clone)]
pub(super) struct Shape {
    pub(super) data: Range<usize>,
    pub(super) parity: usize,
}

impl Shape {
    /// The numbers of all shards.
    pub(super) fn shards(&self) -> Range<usize> {
        self.data.start..self.data.end + self.parity
    }

    /// Which parity shard has this number, if one has.
    pub(super) fn parity_index(&self, shard: usize) -> Option<usize> {
        shard.checked_sub(self.data.end)
    }

    pub(super) fn position(&self, shard: usize) -> usize {
        self.parity_index(shard).map_or(shard, |index| PARITY_ORIGIN ^ index)
    }
}
