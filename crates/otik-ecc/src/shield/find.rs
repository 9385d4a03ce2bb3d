//! Searching for intact labels in a stream that may be damaged, shifted or stored inside another.

use alloc::collections::BTreeSet;

use memchr::memmem;
use otik_core::Source;

use super::label::{Identity, LABEL_LEN, MARKER};
use super::stripe::Stripe;

/// How far the search for a stream's first intact label goes.
pub(super) const FIRST_REACH: usize = 64 << 20;

/// How many bytes may be inserted in one place.
pub(super) const MAX_SHIFT: usize = 1 << 20;

/// The labels of the longest stripe are closer than this.
const MAX_LABEL_SPACING: usize = 4 << 20;

/// How much more is read each time a search runs out of bytes.
const STEP: usize = 256 << 10;

/// An intact label, and the position where it was found.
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

    /// The position in its file where this label belongs. That is known only for labels of the
    /// first stripe.
    fn claimed(&self) -> Option<usize> {
        let Stripe { identity, geometry, number, .. } = self.stripe;
        (number == 0).then(|| usize::from(identity.lead()) + geometry.label_offset(self.index))
    }

    /// Whether this label lies so far after its place, in a stripe that starts at `start`, that it
    /// may belong to a second copy of the stream. If the gap were taken for inserted bytes, one
    /// copy would be lost.
    pub(super) fn is_from_a_copy(&self, start: usize) -> bool {
        let geometry = self.stripe.geometry;
        self.locate(0) >= Some(start + geometry.data_shards * geometry.slot_len())
    }

    /// Whether the label `later` comes from a sector that was written to the wrong place. It does
    /// if its index steps back. Unless `may_leap` is set, it also does if it skips more shards than
    /// the parity could rebuild.
    pub(super) fn is_stray(&self, later: &Self, may_leap: bool) -> bool {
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

/// Finds the stream that the file belongs to, and not one that is stored inside it.
///
/// The first labels of a stored stream lie later than they claim, but compression can move its
/// other labels forward. So one late label rules a stream out. A stream whose labels are only early
/// counts if no stream turns up that is exactly in place.
fn find_identity<S: Source>(source: &mut S) -> Result<Option<Identity>, S::Error> {
    let mut late = BTreeSet::new();
    let mut early = None;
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

fn first_label(mut bytes: &[u8], wanted: impl FnMut(&FoundLabel) -> bool) -> Option<FoundLabel> {
    let len = bytes.len();
    next_label(&mut bytes, 0, len, wanted).ok()?
}

/// The identity of the first label in `code`, wherever it lies.
pub(super) fn first_identity(code: &[u8]) -> Option<Identity> {
    Some(first_label(code, |_| true)?.stripe.identity)
}

/// The identity of the first label that lies in `file` exactly where it says.
fn identity_in_place(file: &[u8]) -> Option<Identity> {
    Some(first_label(file, |it| it.claimed() == Some(it.at))?.stripe.identity)
}

/// The identity of the first label of a later stripe that may lie where it belongs. Only a last
/// stripe differs in length from those before it.
fn later_identity(file: &[u8]) -> Option<Identity> {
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

impl Identity {
    /// Finds the stream that belongs to the file which starts at `source`, even if up to 64 MiB at
    /// its start are wiped. Nothing is consumed.
    ///
    /// A label counts only if it lies where it says, or a little before. One that lies later belongs
    /// to a stream that is stored inside this file, or that follows something else.
    ///
    /// # Errors
    ///
    /// It fails only if reading `source` does.
    pub fn find<S: Source>(source: &mut S) -> Result<Option<Self>, S::Error> {
        find_identity(source)
    }

    /// Like [`find`](Self::find), but a label counts only if it lies exactly where it says in
    /// `file`, which may be just the start of one.
    pub fn find_in_place(file: &[u8]) -> Option<Self> {
        identity_in_place(file)
    }

    /// If the first label in `bytes` is the very first of its stream, returns that stream's
    /// identity and the position of the label.
    pub fn find_opening(bytes: &[u8]) -> Option<(Self, usize)> {
        let label = first_label(bytes, |_| true)?;
        (label.stripe.number == 0 && label.index == 0).then_some((label.stripe.identity, label.at))
    }

    /// Like [`find`](Self::find), for a file whose first stripe is lost: `file` is its start, and the
    /// label must be of a later stripe.
    pub fn find_later(file: &[u8]) -> Option<Self> {
        later_identity(file)
    }
}
