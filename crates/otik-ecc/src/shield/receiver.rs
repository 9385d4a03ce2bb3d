//! Reading stripes.

use alloc::vec::Vec;
use core::ops::Range;

use otik_core::cpu::Simd;
use otik_core::{Error, Repairs, Source};

use super::geometry::Geometry;
use super::label::{Identity, LABEL_LEN, Stripe};
use super::survey::{self, FIRST_REACH, MAX_SHIFT, Sighting, Survey};
use crate::erasure;

/// The damage that a stream is sure to survive, in each of its stripes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Protection {
    /// The longest run of damaged bytes, wherever it falls.
    pub burst: u64,
    /// The most bytes cut off the end.
    pub cut: u64,
    /// The most wrong bytes in separate places, which is at most the number of parity shards.
    pub shards: u64,
}

/// Reads a shielded stream in one pass, healing it on the way. Made by
/// [`Shield::receiver`](super::Shield::receiver).
///
/// Intact shards are passed on as soon as they arrive. They stay in the source's lookahead until
/// their stripe ends, in case they are needed to rebuild a later one.
#[derive(Debug)]
pub struct Receiver {
    simd: Simd,
    identity: Identity,
    state: State,
    /// The stripe before the current one.
    previous: Option<Stripe>,
    /// Where the current stripe should begin in the source: after what could not be verified of
    /// the one before.
    start: usize,
    rebuilt: Vec<u8>,
    repairs: Repairs,
    protection: Option<Protection>,
}

#[derive(Debug)]
enum State {
    BetweenStripes,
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

#[derive(Debug)]
enum Piece {
    InSource(Range<usize>),
    Rebuilt(Range<usize>),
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
        }
    }

    /// The next piece of data, never empty, or `None` at the end of the stream. Pass the same source
    /// each time, and consume nothing from it until the end; it then stands after the stream.
    pub fn receive<'a, S: Source>(
        &'a mut self,
        source: &'a mut S,
    ) -> Result<Option<&'a [u8]>, S::Error> {
        Ok(match self.advance(source)? {
            Some(Piece::InSource(range)) => Some(&source.peek(range.end)?[range]),
            Some(Piece::Rebuilt(range)) => Some(&self.rebuilt[range]),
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

    /// If the stream's end was damaged, the source stands after its last intact part, and up to
    /// this many bytes there may still be its remains. They may also be missing, so that whatever
    /// follows the stream starts sooner. The count stops where labels show another stream to start.
    pub fn damaged_tail<S: Source>(&self, source: &mut S) -> Result<usize, S::Error> {
        let window = source.peek(self.start)?;
        let tail = &window[..self.start.min(window.len())];
        Ok(survey::foreign_start(tail, self.identity).unwrap_or(tail.len()))
    }

    fn advance<S: Source>(&mut self, source: &mut S) -> Result<Option<Piece>, S::Error> {
        loop {
            match &mut self.state {
                State::BetweenStripes if self.previous.is_some_and(|it| it.is_last) => {
                    return Ok(None);
                }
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
                    (self.previous, self.start) = (Some(*stripe), *damaged_tail);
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

        // At most half of a stripe can be rebuilt, and it is at most twice as long as the last.
        let half = self.previous.map_or(FIRST_REACH, |it| it.geometry.stripe_len());
        let reach = self.start + half + MAX_SHIFT;
        let first = survey::next_label(source, 0, reach, |it| is_next(it.stripe))?;
        match first.filter(|it| !it.is_from_a_copy(self.start)) {
            Some(first) => {
                self.note_protection(first.stripe.geometry);
                self.heal(source, first, 0)
            }
            None => {
                // The shortest stripe is three labels and three small shards.
                let was_cut = source.peek(reach)?.len() < self.start + 4 * LABEL_LEN;
                Err(if was_cut { Error::Truncated } else { Error::Uncorrectable }.into())
            }
        }
    }

    fn note_protection(&mut self, geometry: Geometry) {
        let burst = geometry.longest_burst() as u64;
        let shards = geometry.parity_shards.min(geometry.labels() - 1) as u64;
        let so_far = self.protection.unwrap_or(Protection { burst, cut: 0, shards });
        self.protection = Some(Protection {
            burst: burst.min(so_far.burst),
            cut: geometry.longest_cut() as u64,
            shards: shards.min(so_far.shards),
        });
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
            self.heal(source, Sighting { at: self.start, stripe, index: 0 }, index)?;
            return Ok(None);
        }
        if is_closing {
            source.consume(shard_at);
            (self.previous, self.start, self.state) = (Some(stripe), 0, State::BetweenStripes);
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
        first: Sighting,
        passed: usize,
    ) -> Result<(), S::Error> {
        let Survey { shards, damaged_labels, inserted, intact_end, damaged_tail } =
            Survey::new(source, self.start, first, passed)?;
        let Sighting { stripe, .. } = first;
        let Geometry { data_shards, parity_shards: parity, .. } = stripe.geometry;
        let shard_len = stripe.geometry.shard_len();
        let window = source.peek(intact_end + damaged_tail)?;
        let lost = shards.iter().filter(|place| place.is_none()).count();
        if lost > parity {
            let was_cut = window.len() < intact_end + damaged_tail;
            let error =
                if was_cut { Error::Truncated } else { Error::TooManyErasures { lost, parity } };
            return Err(error.into());
        }

        // Spare parity counts as unknown, so that exactly `data_shards` are known.
        let mut known = alloc::vec![None; shards.len()];
        let intact = known.iter_mut().zip(&shards).filter_map(|(slot, at)| Some((slot, (*at)?)));
        for (slot, at) in intact.take(data_shards) {
            *slot = Some(&window[at..at + shard_len]);
        }
        let lost_data = shards[..data_shards].iter().filter(|place| place.is_none()).count();
        self.rebuilt.resize(lost_data * shard_len, 0);
        let mut outputs: Vec<_> = self.rebuilt.chunks_mut(shard_len).collect();
        erasure::solve(self.simd, &known, &mut outputs);

        let mut data = Vec::new();
        let mut rebuilt_at = 0;
        for (index, place) in shards.iter().enumerate().skip(passed) {
            match (place, stripe.geometry.data_in(index)) {
                (_, 0) => break,
                (&Some(at), len) => data.push(Piece::InSource(at..at + len)),
                (None, len) => {
                    data.push(Piece::Rebuilt(rebuilt_at..rebuilt_at + len));
                    rebuilt_at += shard_len;
                }
            }
        }
        data.reverse();
        let bytes = lost * stripe.geometry.slot_len() + damaged_labels * LABEL_LEN + inserted;
        self.repairs += Repairs::new((lost + damaged_labels).max(1) as u64, bytes as u64);
        self.state = State::Healed { stripe, data, intact_end, damaged_tail };
        Ok(())
    }
}
