//! Finding one's way in a damaged stream: first its intact labels, then the shards between them.

use alloc::collections::BTreeSet;
use alloc::vec::Vec;

use memchr::memmem;
use otik_core::Source;

use super::label::{Identity, LABEL_LEN, MARKER, Stripe};

/// How far the search for a stream's first intact label goes.
pub(super) const FIRST_REACH: usize = 64 << 20;

/// How many bytes may be inserted in one place.
pub(super) const MAX_SHIFT: usize = 1 << 20;

/// The labels of the longest stripe are closer than this.
const MAX_LABEL_SPACING: usize = 4 << 20;

/// How much more is read each time a search runs out of bytes.
const STEP: usize = 256 << 10;

/// An intact label.
#[derive(Clone, Copy)]
pub(super) struct FoundLabel {
    pub(super) at: usize,
    pub(super) stripe: Stripe,
    pub(super) index: usize,
}

impl FoundLabel {
    /// Where the part at `offset` of the stripe lies, if nothing moved between it and this label.
    pub(super) fn locate(&self, offset: usize) -> Option<usize> {
        (self.at + offset).checked_sub(self.stripe.geometry.label_offset(self.index))
    }

    /// Where this label belongs in its file, if it is of the first stripe.
    fn claimed(&self) -> Option<usize> {
        let Stripe { identity, geometry, number, .. } = self.stripe;
        (number == 0).then(|| usize::from(identity.lead()) + geometry.label_offset(self.index))
    }

    /// Whether this label lies so far after its place, in a stripe that starts at `start`, that it
    /// may belong to a second copy of the stream. Taking that for inserted bytes would lose a copy.
    pub(super) fn is_from_a_copy(&self, start: usize) -> bool {
        let geometry = self.stripe.geometry;
        self.locate(0) >= Some(start + geometry.data_shards * geometry.slot_len())
    }

    /// Whether `later` comes from a sector that was written to the wrong place: it steps back, or
    /// unless it `may_leap`, leaps farther than parity could bridge.
    fn is_stray(&self, later: &Self, may_leap: bool) -> bool {
        let geometry = self.stripe.geometry;
        let bridged = later.at + geometry.label_offset(geometry.parity_shards + 1);
        let leaps = || self.locate(geometry.label_offset(later.index)) > Some(bridged);
        later.stripe == self.stripe && (later.index <= self.index || (!may_leap && leaps()))
    }
}

/// The first label that starts from `from` to `to` and is `wanted`.
pub(super) fn next_label<S: Source>(
    source: &mut S,
    mut from: usize,
    to: usize,
    mut wanted: impl FnMut(&FoundLabel) -> bool,
) -> Result<Option<FoundLabel>, S::Error> {
    let finder = memmem::Finder::new(&MARKER);
    while from <= to {
        let end = to.min(from + STEP) + LABEL_LEN;
        let window = source.peek(end)?;
        let stretch = window.get(from..end.min(window.len())).unwrap_or_default();
        let mut labels = finder.find_iter(stretch).filter_map(|offset| {
            let (stripe, index) = Stripe::from_label(&stretch[offset..])?;
            Some(FoundLabel { at: from + offset, stripe, index })
        });
        let found = labels.find(&mut wanted);
        if found.is_some() || window.len() < end {
            return Ok(found);
        }
        from = end - LABEL_LEN + 1;
    }
    Ok(None)
}

/// A stream that is stored inside the file starts out later than its labels claim, but compression
/// can move the rest of it forward. So one late label rules a stream out, and a stream that is only
/// early counts if none turns up that is exactly in place.
pub(super) fn find_identity<S: Source>(source: &mut S) -> Result<Option<Identity>, S::Error> {
    let (mut late, mut early) = (BTreeSet::new(), None);
    let is_decisive = |label: &FoundLabel| {
        let FoundLabel { at, stripe: Stripe { identity, geometry, .. }, .. } = *label;
        match label.claimed() {
            Some(claimed) if at > claimed => _ = late.insert(identity.id()),
            Some(claimed) if !late.contains(&identity.id()) => {
                if at == claimed {
                    early = Some((identity, at));
                    return true;
                }
                let dropped = claimed - at;
                let may_heal = dropped <= MAX_SHIFT.max(2 * geometry.longest_burst());
                early = early.or(may_heal.then_some((identity, at)));
            }
            _ => {}
        }
        early.is_some_and(|(_, first_at)| at > first_at + MAX_LABEL_SPACING)
    };
    next_label(source, 0, FIRST_REACH, is_decisive)?;
    Ok(early.map(|(identity, _)| identity))
}

pub(super) fn first_label(
    mut bytes: &[u8],
    wanted: impl FnMut(&FoundLabel) -> bool,
) -> Option<FoundLabel> {
    let len = bytes.len();
    next_label(&mut bytes, 0, len, wanted).ok()?
}

/// The identity of the first label in `code`, wherever it lies.
pub(super) fn first_identity(code: &[u8]) -> Option<Identity> {
    Some(first_label(code, |_| true)?.stripe.identity)
}

/// The identity of the first label that lies in `file` exactly where it says.
pub(super) fn identity_in_place(file: &[u8]) -> Option<Identity> {
    Some(first_label(file, |it| it.claimed() == Some(it.at))?.stripe.identity)
}

/// The identity of the first label of a later stripe that may lie where it belongs. Only a last
/// stripe differs in length from those before it.
pub(super) fn later_identity(file: &[u8]) -> Option<Identity> {
    let is_plausible = |it: &FoundLabel| {
        let Stripe { identity, number, is_last, geometry } = it.stripe;
        let start = u64::from(identity.lead()) + u64::from(number) * geometry.stripe_len() as u64;
        number > 0 && (is_last || it.locate(0).map(|at| at as u64) == Some(start))
    };
    Some(first_label(file, is_plausible)?.stripe.identity)
}

/// Where the file of a stream other than `ours` starts in `bytes`, going by its first label.
pub(super) fn foreign_start(bytes: &[u8], ours: Identity) -> Option<usize> {
    let label = first_label(bytes, |it| it.stripe.identity != ours)?;
    Some(label.claimed().map_or(0, |claimed| label.at.saturating_sub(claimed)))
}

/// How likely it is that much of a damaged shard is lost, from least to most.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Doubt {
    /// The labels on both sides are there, but for a few bits.
    Slight,
    /// One of them is destroyed.
    Touched,
    /// Both are, or bytes came or went between them.
    Gone,
    /// The input does not hold it all.
    Absent,
}

/// Where a shard lies in the window.
#[derive(Clone, Copy, Debug)]
pub(super) enum Place {
    Intact(usize),
    /// Where it would start, going by the label before it, and by the one after if that differs.
    Damaged {
        from_start: Option<usize>,
        from_end: Option<usize>,
        doubt: Doubt,
    },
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
    /// Bytes between the parts that belong to none.
    pub(super) inserted: usize,
    /// Where the last intact part ends.
    pub(super) intact_end: usize,
    /// How much of the stripe should come after that.
    pub(super) damaged_tail: usize,
}

impl Survey {
    /// Surveys the stripe whose `first` intact label is known, and which should have begun at
    /// `start`. Its first `verified` shards are known to be in place. Only a stripe that is past repair
    /// `may_leap` over more shards than it has parity.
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

        // If bytes came or went between two labels, each still places the shards on its side.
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
            // Beyond the labels on either side lie other shards.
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

/// The intact labels of a stripe, from `first` on, in order. If a label of another ends the search,
/// where that lies comes with them.
fn find_labels<S: Source>(
    source: &mut S,
    first: FoundLabel,
    may_leap: bool,
) -> Result<(Vec<FoundLabel>, Option<usize>), S::Error> {
    let FoundLabel { stripe, .. } = first;
    let geometry = stripe.geometry;
    let (mut labels, mut last) = (alloc::vec![first], first);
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
