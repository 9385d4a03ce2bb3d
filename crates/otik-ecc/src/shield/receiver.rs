//! Reading a stream, as a state machine.
//!
//! While labels and shards are intact and in place, each shard is checked and passed on. At the
//! first fault the whole stripe is surveyed and repaired, and the rest of its data is passed on
//! from that.

use alloc::vec::Vec;
use core::fmt;
use core::ops::Range;

use otik_core::cpu::Simd;
use otik_core::{Error, Repairs, Source};

use super::correct::{Corrected, correct_shards};
use super::find::{self, FIRST_REACH, FoundLabel, MAX_SHIFT};
use super::geometry::Geometry;
use super::label::{Identity, LABEL_LEN};
use super::protection::Protection;
use super::stripe::Stripe;
use super::survey::{Place, Survey};
use crate::erasure;

/// The longest that the last label can be, with bytes inserted into it.
const MAX_SPLIT: usize = 8192 + LABEL_LEN;

/// Reads a shielded stream in one pass, healing it on the way. Made by
/// [`Shield::receiver`](super::Shield::receiver).
///
/// Intact shards are passed on as soon as they arrive. They stay in the source's lookahead until
/// their stripe ends, in case they are needed to rebuild a later one.
///
/// ```
/// use otik_ecc::shield::{Identity, Shield};
/// use otik_ecc::{Encoder, Error};
///
/// let data = b"worth keeping ".repeat(10_000);
/// let mut code = Vec::new();
/// Shield::new().encode(&data, &mut code)?;
/// code[..1000].fill(0);
///
/// let mut source = &code[..];
/// let identity = Identity::find(&mut source)?.ok_or(Error::Uncorrectable)?;
/// let mut receiver = Shield::new().receiver(identity);
/// let mut back = Vec::new();
/// while let Some(piece) = receiver.receive(&mut source)? {
///     back.extend_from_slice(piece);
/// }
/// assert_eq!(back, data);
/// assert!(receiver.repairs().bytes >= 1000);
/// # Ok::<(), Error>(())
/// ```
pub struct Receiver {
    simd: Simd,
    identity: Identity,
    state: State,
    /// The stripe before the current one.
    previous: Option<Stripe>,
    /// Where the current stripe should begin in the source. The bytes before that are the damaged
    /// end of the previous stripe.
    start: usize,
    /// The shards of the current stripe that were corrected or rebuilt.
    rebuilt: Corrected,
    repairs: Repairs,
    protection: Option<Protection>,
    salvages: bool,
    /// The first damage that was past repair.
    failure: Option<Error>,
}

impl fmt::Debug for Receiver {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Receiver")
            .field("identity", &self.identity)
            .field("salvages", &self.salvages)
            .field("repairs", &self.repairs)
            .field("failure", &self.failure)
            .finish_non_exhaustive()
    }
}

enum State {
    BetweenStripes,
    /// The rest of the stream is lost.
    Abandoned,
    /// Everything before shard `next` was intact and in its place.
    Intact {
        stripe: Stripe,
        next: usize,
    },
    /// The stripe was damaged. `data` is what remains to pass on, last first.
    Healed {
        stripe: Stripe,
        data: Vec<Piece>,
        intact_end: usize,
        damaged_tail: usize,
    },
}

/// Where the next piece of data lies.
enum Piece {
    InSource(Range<usize>),
    Rebuilt { shard: usize, len: usize },
}

impl Receiver {
    pub(super) fn new(simd: Simd, identity: Identity) -> Self {
        Self {
            simd,
            identity,
            state: State::BetweenStripes,
            previous: None,
            start: 0,
            rebuilt: Vec::new(),
            repairs: Repairs::NONE,
            protection: None,
            salvages: false,
            failure: None,
        }
    }

    /// Whether to go on where damage is past repair. The data then comes as it was found, with parts
    /// of it wrong, missing or repeated, so it must have checksums of its own.
    #[must_use]
    pub fn with_salvage(self, salvages: bool) -> Self {
        Self { salvages, ..self }
    }

    /// When salvaging, the first damage so far that was past repair.
    pub fn failure(&self) -> Option<&Error> {
        self.failure.as_ref()
    }

    fn fail(&mut self, error: Error) -> Result<(), Error> {
        if !self.salvages {
            return Err(error);
        }
        self.failure.get_or_insert(error);
        Ok(())
    }

    /// The next piece of data, never empty, or `None` at the end of the stream. Pass the same source
    /// each time, and consume nothing from it until the end; it then stands after the stream.
    ///
    /// # Errors
    ///
    /// It fails if reading `source` does. Unless it is [salvaging](Self::with_salvage), it also
    /// fails on damage that is past repair: with [`Error::Truncated`] if the stream was cut short,
    /// [`Error::TooManyErasures`] if a stripe lost too many shards, and [`Error::Uncorrectable`] if
    /// no label of a stripe is left.
    pub fn receive<'a, S: Source>(
        &'a mut self,
        source: &'a mut S,
    ) -> Result<Option<&'a [u8]>, S::Error> {
        Ok(match self.advance(source)? {
            Some(Piece::InSource(range)) => Some(&source.peek(range.end)?[range]),
            Some(Piece::Rebuilt { shard, len }) => {
                self.rebuilt[shard].as_ref().map(|it| &it[..len])
            }
            None => None,
        })
    }

    /// The damage met so far, in parity and labels too.
    pub fn repairs(&self) -> Repairs {
        self.repairs
    }

    /// What an intact copy of the stream survives. It is final once the stream has ended.
    pub fn protection(&self) -> Protection {
        self.protection.unwrap_or_default()
    }

    /// How many of the next bytes in `source` may still belong to the stream, once it has ended.
    ///
    /// If the end of the stream was damaged, the source stands after its last intact part, and the
    /// damaged rest may follow. That rest may also be missing, so that whatever comes after the
    /// stream starts sooner. The count stops where labels show that another stream starts.
    ///
    /// # Errors
    ///
    /// It fails only if reading `source` does.
    pub fn damaged_tail<S: Source>(&self, source: &mut S) -> Result<usize, S::Error> {
        if let Some(len) = self.split_closing_label(source)? {
            return Ok(len);
        }
        let window = source.peek(self.start)?;
        let tail = &window[..self.start.min(window.len())];
        Ok(find::foreign_start(tail, self.identity).unwrap_or(tail.len()))
    }

    /// How many bytes an intact stream has after the last part that was found intact. If the
    /// [damaged tail](Self::damaged_tail) is shorter, the rest is missing.
    pub fn unverified_len(&self) -> usize {
        self.start
    }

    /// If bytes were inserted into the stream's last label, its length with them.
    fn split_closing_label<S: Source>(&self, source: &mut S) -> Result<Option<usize>, S::Error> {
        let Some(stripe) = self.previous.filter(|_| self.start == LABEL_LEN) else {
            return Ok(None);
        };
        let label = stripe.label(stripe.geometry.shards());
        let window = source.peek(MAX_SPLIT + 1)?;
        let opening = window.iter().zip(label).take_while(|&(&a, b)| a == b).count();
        // The input must end there, or what follows could be mistaken for the insertion.
        let is_split =
            (LABEL_LEN..=MAX_SPLIT).contains(&window.len()) && window.ends_with(&label[opening..]);
        Ok((is_split && find::foreign_start(window, self.identity).is_none())
            .then_some(window.len()))
    }

    fn advance<S: Source>(&mut self, source: &mut S) -> Result<Option<Piece>, S::Error> {
        loop {
            match &mut self.state {
                State::BetweenStripes if self.previous.is_some_and(|it| it.is_last) => {
                    return Ok(None);
                }
                State::Abandoned => return Ok(None),
                State::BetweenStripes => self.open_stripe(source)?,
                &mut State::Intact { stripe, next } => {
                    if let Some(piece) = self.check_shard(source, stripe, next)? {
                        return Ok(Some(piece));
                    }
                }
                State::Healed { stripe, data, intact_end, damaged_tail } => {
                    if let Some(piece) = data.pop() {
                        return Ok(Some(piece));
                    }
                    source.consume(*intact_end);
                    self.previous = Some(*stripe);
                    self.start = *damaged_tail;
                    self.state = State::BetweenStripes;
                }
            }
        }
    }

    fn open_stripe<S: Source>(&mut self, source: &mut S) -> Result<(), S::Error> {
        let number = self.previous.map_or(0, |it| it.number.wrapping_add(1));
        let is_next = |stripe: Stripe| stripe.identity == self.identity && stripe.number == number;
        let window = source.peek(self.start + LABEL_LEN)?;
        if let Some((stripe, 0)) = window.get(self.start..).and_then(Stripe::from_label)
            && is_next(stripe)
        {
            self.note_protection(stripe.geometry);
            self.state = State::Intact { stripe, next: 0 };
            return Ok(());
        }

        // A stripe that can be rebuilt has a label left in its first half. It is at most twice as
        // long as the stripe before, so that one's length bounds the search.
        let half = self.previous.map_or(FIRST_REACH, |it| it.geometry.stripe_len());
        let reach = self.start + half + MAX_SHIFT;
        let first = find::next_label(source, 0, reach, |it| is_next(it.stripe))?;
        match first.filter(|it| !it.is_from_a_copy(self.start)) {
            Some(first) => {
                self.note_protection(first.stripe.geometry);
                self.heal(source, first, 0)
            }
            None => {
                // The shortest stripe is three labels and three small shards.
                let was_cut = source.peek(reach)?.len() < self.start + 4 * LABEL_LEN;
                self.fail(if was_cut { Error::Truncated } else { Error::Uncorrectable })?;
                self.skip_lost_stripes(source, number)
            }
        }
    }

    /// Goes on with the next stripe, from number `least` on, that has a label left.
    fn skip_lost_stripes<S: Source>(&mut self, source: &mut S, least: u32) -> Result<(), S::Error> {
        let identity = self.identity;
        self.start = 0;
        loop {
            let is_later =
                |it: &FoundLabel| it.stripe.identity == identity && it.stripe.number >= least;
            if let Some(first) = find::next_label(source, 0, FIRST_REACH, is_later)? {
                self.start = first.locate(0).unwrap_or(0);
                return self.heal(source, first, 0);
            }
            let window = source.peek(FIRST_REACH)?;
            let window = &window[..window.len().min(FIRST_REACH)];
            if window.len() < FIRST_REACH || find::foreign_start(window, identity).is_some() {
                self.state = State::Abandoned;
                return Ok(());
            }
            source.consume(FIRST_REACH);
        }
    }

    fn note_protection(&mut self, geometry: Geometry) {
        self.protection = Some(Protection::extended(self.protection, geometry));
    }

    /// Checks shard `index` and its label, or the closing label. Returns any data in it.
    fn check_shard<S: Source>(
        &mut self,
        source: &mut S,
        stripe: Stripe,
        index: usize,
    ) -> Result<Option<Piece>, S::Error> {
        let geometry = stripe.geometry;
        let is_closing = index == geometry.shards();
        let label_at = self.start + geometry.label_offset(index);
        let shard_at = label_at + if geometry.has_label(index) { LABEL_LEN } else { 0 };
        let window = source.peek(shard_at + if is_closing { 0 } else { geometry.slot_len() })?;
        let is_intact = (label_at == shard_at
            || window.get(label_at..shard_at) == Some(&stripe.label(index)))
            && (is_closing || stripe.has_shard(index, window, shard_at));
        if !is_intact {
            self.heal(source, FoundLabel { at: self.start, stripe, index: 0 }, index)?;
            return Ok(None);
        }
        if is_closing {
            source.consume(shard_at);
            self.previous = Some(stripe);
            self.start = 0;
            self.state = State::BetweenStripes;
            return Ok(None);
        }
        self.state = State::Intact { stripe, next: index + 1 };
        let len = geometry.data_in(index);
        Ok((len > 0).then_some(Piece::InSource(shard_at..shard_at + len)))
    }

    /// Rebuilds the lost data of a stripe whose first `passed` shards have been passed on.
    fn heal<S: Source>(
        &mut self,
        source: &mut S,
        first: FoundLabel,
        passed: usize,
    ) -> Result<(), S::Error> {
        let FoundLabel { stripe, .. } = first;
        let geometry = stripe.geometry;
        let parity = stripe.geometry.parity_shards;
        let mut survey = Survey::new(source, self.start, first, passed, false)?;
        let window = source.peek(survey.intact_end + survey.damaged_tail)?;
        self.rebuilt = correct_shards(self.simd, &stripe, window, &survey.shards);
        let damaged = survey.shards.iter().filter(|place| place.intact().is_none()).count();
        match damaged - self.rebuilt.iter().flatten().count() {
            lost if lost <= parity => self.rebuild(geometry, window, &survey.shards),
            lost => {
                let was_cut = window.len() < survey.intact_end + survey.damaged_tail;
                self.fail(if was_cut {
                    Error::Truncated
                } else {
                    Error::TooManyErasures { lost, parity }
                })?;
                survey = Survey::new(source, self.start, first, passed, true)?;
            }
        }
        let Survey { shards, damaged_labels, inserted, intact_end, damaged_tail } = survey;
        let window = source.peek(intact_end + damaged_tail)?;

        let mut data = Vec::new();
        for (shard, &place) in shards.iter().enumerate().skip(passed) {
            let len = geometry.data_in(shard);
            let found = |at: usize| {
                (at < window.len()).then(|| Piece::InSource(at..window.len().min(at + len)))
            };
            match place {
                _ if len == 0 => break,
                _ if self.rebuilt[shard].is_some() => data.push(Piece::Rebuilt { shard, len }),
                Place::Intact(at) => data.extend(found(at)),
                // If bytes were dropped or inserted, the first position has the start of the shard
                // right and the second has its end right. So pass on both.
                Place::Damaged { from_start, from_end, .. } => {
                    data.extend([from_start, from_end].into_iter().flatten().filter_map(found));
                }
            }
        }
        data.reverse();
        let bytes = damaged * geometry.slot_len() + damaged_labels * LABEL_LEN + inserted;
        self.repairs += Repairs::new((damaged + damaged_labels).max(1) as u64, bytes as u64);
        self.state = State::Healed { stripe, data, intact_end, damaged_tail };
        Ok(())
    }

    /// Adds to `rebuilt` the data shards that are neither intact nor in it.
    fn rebuild(&mut self, geometry: Geometry, window: &[u8], places: &[Place]) {
        let shard_len = geometry.shard_len();
        let whole = |(place, corrected): (&Place, &'_ Option<Vec<u8>>)| {
            place.intact().is_some() || corrected.is_some()
        };
        let lost =
            places.iter().zip(&self.rebuilt).map(whole).enumerate().take(geometry.data_shards);
        let mut lost: Vec<_> =
            lost.filter(|it| !it.1).map(|(index, _)| (index, alloc::vec![0; shard_len])).collect();
        let in_window = |place: &Place| place.intact().map(|at| &window[at..at + shard_len]);
        let known: Vec<_> = places
            .iter()
            .zip(&self.rebuilt)
            .map(|(place, corrected)| corrected.as_deref().or(in_window(place)))
            .collect();
        erasure::solve(
            self.simd,
            &known,
            &mut lost.iter_mut().map(|it| &mut it.1[..]).collect::<Vec<_>>(),
        );
        lost.into_iter().for_each(|(index, shard)| self.rebuilt[index] = Some(shard));
    }
}
