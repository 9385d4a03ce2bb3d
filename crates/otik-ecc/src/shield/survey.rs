//! Finding one's way in a damaged stream: first its intact labels, then the shards between them.

use alloc::vec::Vec;

use memchr::memmem;
use otik_core::Source;

use super::label::{Identity, LABEL_LEN, MARKER, Stripe};

/// How far the search for a stream's first intact label goes.
pub(super) const FIRST_REACH: usize = 64 << 20;

/// How many bytes may be inserted in one place, or dropped together with the start of a file.
pub(super) const MAX_SHIFT: usize = 1 << 20;

/// How much more is read each time a search runs out of bytes.
const STEP: usize = 256 << 10;

/// An intact label.
#[derive(Clone, Copy)]
pub(super) struct Sighting {
    pub(super) at: usize,
    pub(super) stripe: Stripe,
    pub(super) index: usize,
}

impl Sighting {
    /// Where the part at `offset` of the stripe lies, if nothing moved between it and this label.
    fn locate(&self, offset: usize) -> Option<usize> {
        (self.at + offset).checked_sub(self.stripe.geometry.label_offset(self.index))
    }

    /// Whether `later` comes from a sector that was written to the wrong place: it steps back, or
    /// leaps farther than parity could bridge. The opening label again is no stray, but the start
    /// of a second copy of the stream.
    fn is_stray(&self, later: &Self) -> bool {
        let geometry = self.stripe.geometry;
        let bridged = later.at + geometry.label_offset(geometry.parity_shards + 1);
        let leaps = || self.locate(geometry.label_offset(later.index)) > Some(bridged);
        later.stripe == self.stripe && ((1..=self.index).contains(&later.index) || leaps())
    }
}

/// The first label that starts from `from` to `to` and is `wanted`.
pub(super) fn next_label<S: Source>(
    source: &mut S,
    mut from: usize,
    to: usize,
    wanted: impl Fn(&Sighting) -> bool,
) -> Result<Option<Sighting>, S::Error> {
    let finder = memmem::Finder::new(&MARKER);
    while from <= to {
        let end = to.min(from + STEP) + LABEL_LEN;
        let window = source.peek(end)?;
        let stretch = window.get(from..end.min(window.len())).unwrap_or_default();
        let mut sightings = finder.find_iter(stretch).filter_map(|offset| {
            let (stripe, index) = Stripe::from_label(&stretch[offset..])?;
            Some(Sighting { at: from + offset, stripe, index })
        });
        let found = sightings.find(&wanted);
        if found.is_some() || window.len() < end {
            return Ok(found);
        }
        from = end - LABEL_LEN + 1;
    }
    Ok(None)
}

pub(super) fn find_identity<S: Source>(source: &mut S) -> Result<Option<Identity>, S::Error> {
    let is_in_place = |&Sighting { at, stripe, index }: &Sighting| {
        let claimed = usize::from(stripe.identity.lead()) + stripe.geometry.label_offset(index);
        stripe.number == 0 && (at..=at + MAX_SHIFT).contains(&claimed)
    };
    Ok(next_label(source, 0, FIRST_REACH, is_in_place)?.map(|found| found.stripe.identity))
}

/// The identity of the first label in `code`, wherever it lies.
pub(super) fn first_identity(mut code: &[u8]) -> Option<Identity> {
    let len = code.len();
    Some(next_label(&mut code, 0, len, |_| true).ok()??.stripe.identity)
}

/// What is left of one stripe.
pub(super) struct Survey {
    /// Where each intact shard lies.
    pub(super) shards: Vec<Option<usize>>,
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
    /// `start`. Its first `verified` shards are known to be in place.
    pub(super) fn new<S: Source>(
        source: &mut S,
        start: usize,
        first: Sighting,
        verified: usize,
    ) -> Result<Self, S::Error> {
        let labels = find_labels(source, first)?;
        let Sighting { stripe, .. } = first;
        let geometry = stripe.geometry;
        let nominal = Sighting { at: start, stripe, index: 0 };
        let last = labels[labels.len() - 1];
        let end = |label: &Sighting| label.locate(geometry.stripe_len()).unwrap_or(0);
        let window = source.peek(end(&last))?;

        // If bytes came or went between two labels, each still places the shards on its side.
        let place = |index: usize| {
            let (before, after) = labels.split_at(labels.partition_point(|it| it.index <= index));
            let offset = geometry.shard_offset(index);
            let by_before = before.last().unwrap_or(&nominal).locate(offset);
            let by_after = after.first().and_then(|label| label.locate(offset));
            let mut places =
                by_before.into_iter().chain(by_after.filter(|_| by_after != by_before));
            places.find(|&at| index < verified || stripe.has_shard(index, window, at))
        };
        let shards: Vec<_> = (0..geometry.shards()).map(place).collect();

        let shard_ends = shards.iter().flatten().map(|at| at + geometry.slot_len());
        let intact_end = shard_ends.fold(last.at + LABEL_LEN, usize::max);
        let all_labels = (0..=geometry.shards()).filter(|&index| geometry.has_label(index)).count();
        let befores = core::iter::once(&nominal).chain(&labels);
        Ok(Self {
            shards,
            damaged_labels: all_labels - labels.len(),
            inserted: befores.zip(&labels).map(|(a, b)| end(b).saturating_sub(end(a))).sum(),
            intact_end,
            damaged_tail: end(&last).saturating_sub(intact_end),
        })
    }
}

/// The intact labels of a stripe, from `first` on, in order.
fn find_labels<S: Source>(source: &mut S, first: Sighting) -> Result<Vec<Sighting>, S::Error> {
    let Sighting { stripe, .. } = first;
    let geometry = stripe.geometry;
    let (mut labels, mut last) = (alloc::vec![first], first);
    while let Some(index) = (last.index + 1..=geometry.shards()).find(|&it| geometry.has_label(it))
    {
        let at = last.locate(geometry.label_offset(index)).unwrap_or(0);
        if source.peek(at + LABEL_LEN)?.get(at..at + LABEL_LEN) == Some(&stripe.label(index)) {
            last = Sighting { at, stripe, index };
        } else {
            let reach = last.locate(geometry.stripe_len()).unwrap_or(0) + MAX_SHIFT;
            let is_ours =
                |it: &Sighting| it.stripe.identity == stripe.identity && !last.is_stray(it);
            match next_label(source, last.at + LABEL_LEN, reach, is_ours)? {
                Some(next) if next.stripe == stripe && next.index > last.index => last = next,
                _ => break,
            }
        }
        labels.push(last);
    }
    Ok(labels)
}
