//! How a stream is cut into stripes, and which shards a writer uses before it knows the length.

use std::ops::{Range, RangeInclusive};

use otik_core::Error;

/// The most shards in one code.
const MAX_SHARDS: u64 = 65_535;

/// The shortest shard, which fills the widest vector.
const MIN_SHARD_LEN: u64 = 64;

/// A writer holds this much data, so that it can fit the shards to the length.
const HELD_LEN: u64 = 128 << 20;

/// A writer that takes one pass keeps the parity of two stripes in memory. Each has at most this many shards, of at
/// most [`MAX_FIXED_SHARD_LEN`] bytes.
const MAX_FIXED_PARITY_SHARDS: u64 = 3072;

/// Every stripe but the last is a multiple of this, and so of any fixed shard.
const MAX_FIXED_SHARD_LEN: u64 = 32 << 10;

/// The span that is chosen at up to 5% of parity. It survives a burst of more than 40 MiB.
const AUTO_SPAN: u64 = 900 << 20;

/// The parity and the span, which with the length of the data decide all of the layout.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Plan {
    percent: u8,
    span: u64,
}

impl Plan {
    pub(crate) const PERCENT: RangeInclusive<u8> = 1..=100;

    /// The span that stands for the longest that can be written in one pass at this parity.
    pub(crate) const AUTO: u64 = 0;

    /// The span that stands for the whole stream. No stream is this long.
    pub(crate) const ALL: u64 = 1 << 56;

    /// The spans besides [`AUTO`](Self::AUTO).
    pub(crate) const SPAN: RangeInclusive<u64> = 1 << 20..=Self::ALL;

    pub(crate) fn new(percent: u8, span: u64) -> Result<Self, Error> {
        Error::check_parameter("parity", percent, Self::PERCENT)?;
        let span = match span {
            Self::AUTO => AUTO_SPAN * 5 / u64::from(percent.max(5)),
            span if Self::SPAN.contains(&span) => span,
            value => return Err(Error::InvalidField { name: "span", value }),
        };
        Ok(Self { percent, span: span - span % MAX_FIXED_SHARD_LEN })
    }

    pub(crate) fn percent(self) -> u8 {
        self.percent
    }

    /// The length of the data of every stripe but the last.
    pub(crate) fn span(self) -> u64 {
        self.span
    }

    /// The part of a stream of `len` bytes that its last stripe covers. That is more than one span, unless it is
    /// the only stripe, and at most two. So a stream never ends in a short stripe with little parity.
    pub(crate) fn last_stripe(self, len: u64) -> Range<u64> {
        len.div_ceil(self.span).saturating_sub(2) * self.span..len
    }

    /// How many recovery records come before the byte at `offset` of the stream. The record of a stripe is held
    /// back until the stripe after it is whole, because until then the two may yet share one code.
    pub(crate) fn records_before(self, offset: u64) -> u64 {
        (offset / self.span).saturating_sub(1)
    }

    /// The offset in the stream at which the recovery record of stripe `number` is inserted, unless it is the last.
    pub(crate) fn record_offset(self, number: u64) -> u64 {
        (number + 2) * self.span
    }

    /// A stream of up to this length has shards that are fitted to it.
    pub(super) fn held_len(self) -> u64 {
        self.span.min(HELD_LEN)
    }

    /// The length of the shards of a longer stream, if they can be fixed before its length is known. Otherwise the
    /// writer needs each stripe a second time.
    pub(super) fn fixed_shard_len(self) -> Option<u64> {
        let shortest = self.fitted_shard_len(self.held_len()).min(MAX_FIXED_SHARD_LEN);
        let lens = (shortest.ilog2()..=MAX_FIXED_SHARD_LEN.ilog2()).map(|log| 1 << log);
        lens.into_iter().find(|len| {
            let data_shards = 2 * self.span / len;
            let parity_shards = self.earned_parity(data_shards);
            data_shards + parity_shards <= MAX_SHARDS && parity_shards <= MAX_FIXED_PARITY_SHARDS
        })
    }

    /// The length of the shards of a stripe whose length is known.
    ///
    /// More shards even out random damage better, and a larger stripe has more columns that must all be lucky.
    /// But correcting errors takes time with the square of the number of parity shards, so those are bounded.
    pub(super) fn fitted_shard_len(self, data_len: u64) -> u64 {
        let by_length = if data_len > 4 << 30 { 16_384 } else { 8192 };
        let most_shards = by_length.min(1024 * 100 / u64::from(self.percent));
        data_len.div_ceil(most_shards).next_power_of_two().max(MIN_SHARD_LEN)
    }

    /// How many parity shards the percentage comes to.
    pub(super) fn earned_parity(self, data_shards: u64) -> u64 {
        (data_shards * u64::from(self.percent)).div_ceil(100)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_chosen_span_takes_one_pass_at_every_parity() {
        for percent in Plan::PERCENT {
            assert!(Plan::new(percent, Plan::AUTO).unwrap().fixed_shard_len().is_some());
        }
        assert_eq!(Plan::new(5, Plan::AUTO).unwrap().fixed_shard_len(), Some(32 << 10));
        assert_eq!(Plan::new(5, Plan::ALL).unwrap().fixed_shard_len(), None);
    }

    #[test]
    fn the_last_stripe_is_longer_than_one_span_and_no_longer_than_two() {
        let span = 1 << 20;
        let plan = Plan::new(5, span).unwrap();
        assert_eq!(plan.last_stripe(0), 0..0);
        assert_eq!(plan.last_stripe(2 * span), 0..2 * span);
        assert_eq!(plan.last_stripe(2 * span + 1), span..2 * span + 1);
        assert_eq!([2 * span - 1, 2 * span].map(|offset| plan.records_before(offset)), [0, 1]);
    }
}
