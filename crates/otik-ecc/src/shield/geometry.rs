//! How a stripe is cut into shards, and where its parts lie.
//!
//! A stripe is its data shards, then its parity shards, each followed by its CRC. A label stands
//! before the first shard of each group, and one more ends the stripe. Where shards are 6 KiB or
//! more, a group is one shard; smaller ones share a label, or labels would outweigh the parity.

use super::label::{CRC_LEN, LABEL_LEN, MAX_GROUP_LOG};
use crate::gf256::ORDER;

pub(super) const MAX_SPAN: usize = 256 << 20;

/// The length of the longest stripe that a reader accepts. The last stripe of a stream holds up to
/// two spans.
const MAX_STRIPE_LEN: u64 = 2 * MAX_SPAN as u64 + (8 << 20);

/// Labels stand about this far apart, or farther.
const LABEL_SPACING: usize = 6 << 10;

/// The shortest shard. A small stripe gets fewer shards, so that none is shorter than this.
const MIN_SHARD_LEN: usize = 32;

/// The fewest parity shards: a burst, however short, can touch two shards.
const MIN_PARITY: usize = 2;

/// The bytes that a stripe may add to its data, beyond its percentage and half a point.
const ALLOWANCE: usize = 850;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Geometry {
    pub(super) data_len: usize,
    pub(super) data_shards: usize,
    pub(super) parity_shards: usize,
    /// A group is two to this power shards.
    pub(super) group_log: u8,
}

/// The numbers of data and parity shards in a stripe of full size. Their ratio is the nearest to
/// `percent` that does not exceed it by more than a quarter of a point.
fn full_code(percent: usize) -> (usize, usize) {
    let parity = (ORDER * percent + (100 + percent) / 2) / (100 + percent);
    let fits = 400 * parity <= (4 * percent + 1) * (ORDER - parity);
    let parity = parity - usize::from(!fits);
    // With the lower count, fewer data shards bring the ratio back up to within a quarter point.
    ((ORDER - parity).min(400 * parity / (4 * percent - 1)), parity)
}

impl Geometry {
    /// The data in each stripe but the last.
    pub(super) fn full_data_len(percent: u8, span: usize) -> usize {
        let (data, parity) = full_code(percent.into());
        // A shard is an odd number of cache lines, so that the shards do not crowd into one cache
        // set.
        data * ((span.div_ceil(data + parity).div_ceil(64) | 1) * 64)
    }

    /// The most that `stripes` stripes with `data_len` bytes in all may add to them: the percentage, half a
    /// point, and an allowance for each.
    pub(super) fn max_overhead(percent: u8, data_len: usize, stripes: usize) -> Option<usize> {
        let share = data_len as u128 * (2 * u128::from(percent) + 1) / 200;
        usize::try_from(share).ok()?.checked_add(stripes * ALLOWANCE)
    }

    /// The strongest geometry for `data_len` bytes that keeps to the promised overhead.
    pub(super) fn choose(percent: u8, data_len: usize) -> Self {
        let budget =
            Self::max_overhead(percent, data_len, 1).expect("a stripe holds at most two spans");
        let percent = usize::from(percent);
        // Try the full percentage first, and then a quarter of a point less.
        let parities = |data: usize| {
            [4 * percent, 4 * percent - 1]
                .map(|quarters| (data, MIN_PARITY.max((data * quarters).div_ceil(400))))
        };
        (1..=full_code(percent).0)
            .rev()
            .flat_map(parities)
            .filter(|(data, parity)| data + parity <= ORDER)
            .map(|(data, parity)| Self::with_shards(data_len, data, parity))
            .find(|it| it.shard_len() >= MIN_SHARD_LEN && it.stripe_len() <= data_len + budget)
            .unwrap_or(Self::with_shards(data_len, 1, MIN_PARITY))
    }

    fn with_shards(data_len: usize, data_shards: usize, parity_shards: usize) -> Self {
        let mut geometry = Self { data_len, data_shards, parity_shards, group_log: 0 };
        // Keep at least two groups, so that a label stands in the middle as well as at each end.
        while geometry.group_len() * geometry.shard_len() < LABEL_SPACING
            && 2 * geometry.group_len() < geometry.shards()
        {
            geometry.group_log += 1;
        }
        geometry
    }

    /// Whether a reader should accept this from a label.
    pub(super) fn is_valid(&self) -> bool {
        self.data_shards > 0
            && self.parity_shards > 0
            && self.shards() <= ORDER
            && self.group_log <= MAX_GROUP_LOG
            && self.shards() as u64 * self.shard_len() as u64 <= MAX_STRIPE_LEN
    }

    pub(super) fn shards(&self) -> usize {
        self.data_shards + self.parity_shards
    }

    pub(super) fn shard_len(&self) -> usize {
        self.data_len.div_ceil(self.data_shards).max(1)
    }

    /// The length of a shard with its CRC.
    pub(super) fn slot_len(&self) -> usize {
        self.shard_len() + CRC_LEN
    }

    /// How much of a shard is data, not padding or parity.
    pub(super) fn data_in(&self, index: usize) -> usize {
        self.data_len.saturating_sub(index * self.shard_len()).min(self.shard_len())
    }

    pub(super) fn group_len(&self) -> usize {
        1 << self.group_log
    }

    /// Whether a label stands before this shard, or for `index == shards()`, after the last.
    pub(super) fn has_label(&self, index: usize) -> bool {
        index == self.shards() || (index < self.shards() && index.is_multiple_of(self.group_len()))
    }

    pub(super) fn labels(&self) -> usize {
        self.shards().div_ceil(self.group_len()) + 1
    }

    /// Where the shard before `index` ends, which is where its label starts if it has one.
    pub(super) fn label_offset(&self, index: usize) -> usize {
        index * self.slot_len() + index.div_ceil(self.group_len()) * LABEL_LEN
    }

    pub(super) fn shard_offset(&self, index: usize) -> usize {
        self.label_offset(index + 1) - self.slot_len()
    }

    pub(super) fn stripe_len(&self) -> usize {
        self.label_offset(self.shards()) + LABEL_LEN
    }

    /// The longest run of damage that is repaired wherever it falls.
    pub(super) fn longest_burst(&self) -> usize {
        (self.parity_shards - 1) * self.slot_len() + 1
    }

    /// The most bytes that can be cut from the end of the stripe without losing data.
    pub(super) fn longest_cut(&self) -> usize {
        self.stripe_len() - self.label_offset(self.data_shards)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn five_percent_is_243_and_12_from_a_megabyte_up() {
        for data_len in [990_000, 1 << 20, 5_000_000, 60 << 20] {
            let geometry = Geometry::choose(5, data_len);
            assert_eq!((geometry.data_shards, geometry.parity_shards), (243, 12));
            assert!(geometry.longest_burst() > geometry.stripe_len() / 25);
        }
    }

    #[test]
    fn overhead_keeps_its_promise_at_every_percentage_and_size() {
        let sizes = core::iter::successors(Some(0), |len| Some(len + 1 + len / 37));
        for data_len in sizes.take_while(|&len| len < 64 << 20) {
            for percent in 1..=100 {
                let geometry = Geometry::choose(percent, data_len);
                assert!(geometry.is_valid());
                let share = |points: f64| data_len as f64 * (f64::from(percent) + points) / 100.0;
                let overhead = (geometry.stripe_len() - data_len) as f64;
                assert!(overhead <= share(0.5) + 850.0, "{percent}%: {geometry:?}");
                let parity = (geometry.parity_shards * geometry.shard_len()) as f64;
                assert!(parity >= share(-0.25), "{percent}%: {geometry:?}");
            }
        }
    }

    #[test]
    fn the_longest_stripe_is_valid() {
        for percent in 1..=100 {
            let data_len = 2 * Geometry::full_data_len(percent, MAX_SPAN) - 1;
            assert!(Geometry::choose(percent, data_len).is_valid());
        }
    }
}
