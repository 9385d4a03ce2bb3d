//! Surveying a damaged stripe: first its intact labels are found, and then the shards between them.
//!
//! Each label says where it lies in the stripe, so it locates the shards next to it even if bytes
//! were dropped or inserted elsewhere. A shard counts as intact wherever its CRC matches.

use alloc::vec::Vec;

use otik_core::Source;

use super::find::{FoundLabel, MAX_SHIFT, next_label};
use super::label::LABEL_LEN;
use super::stripe::Stripe;

/// How likely it is that much of a damaged shard is lost, from least to most.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Doubt {
    /// The labels on both sides of the shard are there, except for a few bits.
    Slight,
    /// One of those labels is destroyed.
    Touched,
    /// Both labels are destroyed, or bytes were dropped or inserted between them.
    Gone,
    /// The input does not hold all of the shard.
    Absent,
}

/// Where a shard lies in the window.
#[derive(Clone, Copy, Debug)]
pub(super) enum Place {
    /// The shard passes its CRC at this position.
    Intact(usize),
    /// The shard fails its CRC. `from_start` is where the label before it says that it starts, and
    /// `from_end` is where the label after it says so, if that differs.
    Damaged { from_start: Option<usize>, from_end: Option<usize>, doubt: Doubt },
}

impl Place {
    pub(super) fn intact(self) -> Option<usize> {
        if let Self::Intact(at) = self { Some(at) } else { None }
    }
}

/// Whether the label before shard `index` lies at `at`, give or take what scattered flips do.
fn resembles_label(stripe: &Stripe, index: usize, window: &[u8], at: Option<usize>) -> bool {
    let found = at.and_then(|at| window.get(at..at + LABEL_LEN));
    found.is_some_and(|found| {
        found.iter().zip(stripe.label(index)).filter(|&(&a, b)| a != b).count() <= 3
    })
}

/// What is left of one stripe.
pub(super) struct Survey {
    pub(super) shards: Vec<Place>,
    pub(super) damaged_labels: usize,
    /// The number of foreign bytes between the parts of the stripe.
    pub(super) inserted: usize,
    /// Where the last intact part ends.
    pub(super) intact_end: usize,
    /// How much of the stripe should come after that.
    pub(super) damaged_tail: usize,
}

impl Survey {
    /// Surveys the stripe that should have begun at `start`, from its `first` intact label. Its
    /// first `verified` shards are known to be in place. `may_leap` lets labels skip more shards
    /// than the stripe has parity, which is of use only for a stripe that is past repair.
    pub(super) fn new<S: Source>(
        source: &mut S,
        start: usize,
        first: FoundLabel,
        verified: usize,
        may_leap: bool,
    ) -> Result<Self, S::Error> {
        let (labels, next_stripe) = find_labels(source, first, may_leap)?;
        let FoundLabel { stripe, .. } = first;
        let geometry = stripe.geometry;
        let nominal = FoundLabel { at: start, stripe, index: 0 };
        let last = labels[labels.len() - 1];
        let end = |label: &FoundLabel| label.locate(geometry.stripe_len()).unwrap_or(0);
        let window = source.peek(end(&last))?;

        // If bytes were dropped or inserted between two labels, each label still locates the shards
        // on its own side of that place.
        let place = |index: usize| {
            let (before, after) = labels.split_at(labels.partition_point(|it| it.index <= index));
            let offset = geometry.shard_offset(index);
            let anchor = before.last().unwrap_or(&nominal);
            let from_start = anchor.locate(offset);
            let by_after =
                after.first().map(|label| label.locate(offset)).filter(|&at| at != from_start);
            let mut places = from_start.into_iter().chain(by_after.flatten());
            if let Some(at) =
                places.find(|&at| index < verified || stripe.has_shard(index, window, at))
            {
                return Place::Intact(at);
            }
            // Rule out positions beyond the labels on either side, because other shards lie there.
            let bound = after.first().map(|label| label.at).or(next_stripe);
            let from_start = from_start.filter(|&at| bound.is_none_or(|bound| at < bound));
            let is_after_anchor =
                |&at: &usize| before.last().is_none_or(|it| at + geometry.slot_len() > it.at);
            let opening = index - index % geometry.group_len();
            let sides = [opening, geometry.shards().min(opening + geometry.group_len())];
            let is_there = |side| {
                resembles_label(&stripe, side, window, anchor.locate(geometry.label_offset(side)))
            };
            let doubt = match sides.map(is_there) {
                _ if from_start.is_none_or(|at| at + geometry.slot_len() > window.len()) => {
                    Doubt::Absent
                }
                _ if by_after.is_some() => Doubt::Gone,
                [false, false] => Doubt::Gone,
                [true, true] => Doubt::Slight,
                _ => Doubt::Touched,
            };
            Place::Damaged {
                from_start,
                from_end: by_after.flatten().filter(is_after_anchor),
                doubt,
            }
        };
        let shards: Vec<_> = (0..geometry.shards()).map(place).collect();

        let shard_ends =
            shards.iter().filter_map(|it| it.intact()).map(|at| at + geometry.slot_len());
        let intact_end = shard_ends.fold(last.at + LABEL_LEN, usize::max);
        let befores = core::iter::once(&nominal).chain(&labels);
        Ok(Self {
            shards,
            damaged_labels: geometry.labels() - labels.len(),
            inserted: befores.zip(&labels).map(|(a, b)| end(b).saturating_sub(end(a))).sum(),
            intact_end,
            damaged_tail: end(&last).saturating_sub(intact_end),
        })
    }
}

/// The intact labels of a stripe, from `first` on, in order. If a label of another stripe ends the
/// search, its position is returned too.
fn find_labels<S: Source>(
    source: &mut S,
    first: FoundLabel,
    may_leap: bool,
) -> Result<(Vec<FoundLabel>, Option<usize>), S::Error> {
    let FoundLabel { stripe, .. } = first;
    let geometry = stripe.geometry;
    let mut labels = alloc::vec![first];
    let mut last = first;
    while let Some(index) = (last.index + 1..=geometry.shards()).find(|&it| geometry.has_label(it))
    {
        let at = last.locate(geometry.label_offset(index)).unwrap_or(0);
        if source.peek(at + LABEL_LEN)?.get(at..at + LABEL_LEN) == Some(&stripe.label(index)) {
            last = FoundLabel { at, stripe, index };
        } else {
            let reach = last.locate(geometry.stripe_len()).unwrap_or(0) + MAX_SHIFT;
            let is_copy = |it: &FoundLabel| it.is_from_a_copy(last.locate(0).unwrap_or(0));
            let is_ours = |it: &FoundLabel| {
                it.stripe.identity == stripe.identity
                    && (is_copy(it) || !last.is_stray(it, may_leap))
            };
            match next_label(source, last.at + LABEL_LEN, reach, is_ours)? {
                Some(next) if next.stripe == stripe && !is_copy(&next) => last = next,
                other => return Ok((labels, other.map(|it| it.at))),
            }
        }
        labels.push(last);
    }
    Ok((labels, None))
}
