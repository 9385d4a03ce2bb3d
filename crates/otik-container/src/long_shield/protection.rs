//! How much damage a stripe survives, worked out from its geometry.

use super::geometry::{Geometry, LABEL_LEN};
use crate::Protection;

/// Where some cells' CRCs are lost, a column counts as corrected only if this many parity symbols are left over to
/// confirm it.
pub(super) const CONFIRMING_SYMBOLS: usize = 2;

pub(super) fn of(geometry: &Geometry) -> Protection {
    let mut protection = Protection::default();
    protection.burst = longest_burst(geometry);
    // The data needs nothing of its record while it is sound.
    protection.cut = geometry.record_len();
    // One label must be left.
    protection.bytes = (geometry.parity_shards / 2).min(geometry.packets) as u64;
    protection.bits_per_flip = bits_per_flip(geometry);
    protection
}

/// What a stream survives whose earlier stripes have the protection `earlier`.
pub(super) fn with_earlier(mut last: Protection, earlier: Protection) -> Protection {
    last.burst = last.burst.min(earlier.burst);
    last.bytes = last.bytes.min(earlier.bytes);
    last.bits_per_flip = last.bits_per_flip.max(earlier.bits_per_flip);
    last
}

/// The worst burst covers the end of the data and the start of the record. Each of its two parts is rounded up to
/// whole cells or packets, and then to whole shards.
fn longest_burst(geometry: &Geometry) -> u64 {
    let shards_len = |count: usize| count as u64 * geometry.shard_len;
    let erasable = shards_len(geometry.parity_shards.saturating_sub(CONFIRMING_SYMBOLS + 1));
    let as_erasures = erasable.saturating_sub(geometry.cell_len + geometry.packet_parity_len);
    let as_errors = shards_len(geometry.parity_shards / 2 - 1).saturating_sub(2);
    // A burst that is no longer than a label cannot touch both data and parity.
    as_erasures.max(as_errors).max(LABEL_LEN as u64)
}

/// A bound on the chance that at least `least` of `count` events happen, which each have chance `p`.
fn chance_of(least: usize, count: usize, p: f64) -> f64 {
    let ways: f64 = (0..least).map(|it| ((count - it) as f64 / (it + 1) as f64).ln()).sum();
    let exactly = (ways + least as f64 * p.ln() + (count - least) as f64 * (-p).ln_1p()).exp();
    // Each further term of the tail is smaller than the one before by at least this ratio.
    match (count - least) as f64 * p / ((least + 1) as f64 * (1.0 - p)) {
        ratio if ratio < 1.0 => exactly / (1.0 - ratio),
        _ => 1.0,
    }
}

/// The least round number of bits for each flip at which a stripe fails less than once in 1000. It fails if a column
/// has more errors than the code corrects, or if no label is left.
fn bits_per_flip(geometry: &Geometry) -> u64 {
    let risk = |bits: u64| {
        let shards = geometry.data_shards + geometry.parity_shards;
        let per_column = chance_of(geometry.parity_shards / 2 + 1, shards, 16.0 / bits as f64);
        let per_label = (8 * LABEL_LEN) as f64 / bits as f64;
        per_column * (geometry.shard_len / 2) as f64 + per_label.powi(geometry.packets as i32 + 1)
    };
    let round_numbers =
        (2..12).flat_map(|power| [10, 15, 20, 30, 50, 70].map(|it| it * 10u64.pow(power)));
    round_numbers.into_iter().find(|&bits| risk(bits) < 1e-3).unwrap_or(u64::MAX)
}

#[cfg(test)]
mod tests {
    use super::super::plan::Plan;
    use super::*;

    #[test]
    fn five_percent_keep_their_promises_at_every_length() {
        let lens = std::iter::successors(Some(945_000u64), |len| Some(len + len / 97));
        let edges = (20..40).flat_map(|log| [1 << log, (1 << log) + 1]);
        for len in lens.take_while(|&len| len < 1 << 42).chain(edges) {
            for span in [Plan::AUTO, Plan::ALL] {
                let plan = Plan::new(5, span).unwrap();
                let geometry = Geometry::new(plan, plan.last_stripe(len), true);
                let total = geometry.data_len + geometry.record_len();
                let protection = of(&geometry);
                assert!(protection.burst >= total * 43 / 1000, "{geometry:?}");
                assert!(protection.burst >= (len * 45 / 1000).min(40 << 20), "{geometry:?}");
                assert!(protection.cut >= total * 47 / 1000, "{geometry:?}");
                assert!(protection.bytes >= 12, "{geometry:?}");
                assert!(protection.bits_per_flip <= 2000, "{geometry:?}");
            }
        }
    }

    #[test]
    fn the_bound_is_just_above_the_true_chance() {
        // At least 8 heads in 10 tosses have the chance 56/1024.
        let bound = chance_of(8, 10, 0.5);
        assert!((56.0 / 1024.0..58.0 / 1024.0).contains(&bound), "{bound}");
    }
}
