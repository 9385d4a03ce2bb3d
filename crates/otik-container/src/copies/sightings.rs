//! The labels and the heads of records that are intact in one copy. They show where the copy has each part of an
//! archive, even after bytes were dropped or inserted.

use std::collections::BTreeMap;
use std::io;

use memchr::memchr_iter;
use otik_ecc::shield::Landmark;

use crate::format::header::Header;
use crate::format::record::{self, HEAD_LEN, Head};
use crate::long_shield::{FoundLabel, LABEL_LEN, ReadAt, Stripe};

/// How much is read at a time.
const STEP: usize = 256 << 10;

#[derive(Clone, Copy)]
enum Mark {
    Head(Head),
    Shield(Landmark),
    LongShield(FoundLabel),
}

#[derive(Clone, Copy)]
struct Sighting {
    at: u64,
    /// The id of its archive, which may be one that is only stored in ours.
    id: u32,
    mark: Mark,
}

impl Sighting {
    /// The mark that `bytes` start with, if there is one. They lie at position `at`.
    fn read(bytes: &[u8], at: u64) -> Option<Self> {
        if bytes.starts_with(&Landmark::MARKER) {
            let label = Landmark::from_bytes(bytes)?;
            return Some(Self { at, id: label.identity().id(), mark: Mark::Shield(label) });
        }
        if let Some(bytes) = bytes.first_chunk().filter(|head| record::has_known_kind(head)) {
            let guess = Header::guessed(record::id_of(bytes));
            let head = Head::from_bytes(bytes, (guess.id, guess.block_size), 0).ok()?;
            return Some(Self { at, id: guess.id, mark: Mark::Head(head) });
        }
        let (stripe, index) = Stripe::from_label(bytes)?;
        Some(Self { at, id: stripe.id(), mark: Mark::LongShield(FoundLabel { at, stripe, index }) })
    }

    /// Whether it is a later label of the recovery record that `earlier` belongs to.
    fn continues(&self, earlier: &Self) -> bool {
        matches!((earlier.mark, self.mark), (Mark::LongShield(a), Mark::LongShield(b))
            if a.stripe == b.stripe && a.record_start() == b.record_start())
    }
}

/// All the marks in one copy, in order.
pub(super) struct Sightings(Vec<Sighting>);

/// What one copy shows of one archive. Each mark comes with its position in the copy.
#[derive(Default)]
pub(super) struct Traces {
    /// By the number of their record.
    pub(super) heads: BTreeMap<u64, (u64, Head)>,
    /// By the number of their stripe and their offset in it.
    pub(super) shield: BTreeMap<(u32, usize), (u64, Landmark)>,
    /// The first label of each stripe, by its number.
    pub(super) long_shield: BTreeMap<u32, FoundLabel>,
}

impl Sightings {
    pub(super) fn of(copy: &dyn ReadAt) -> io::Result<Self> {
        let mut sightings: Vec<Sighting> = Vec::new();
        let mut buffer = vec![0; STEP + LABEL_LEN.max(HEAD_LEN).max(Landmark::LEN)];
        for start in (0..copy.size()).step_by(STEP) {
            buffer.truncate((copy.size() - start).min(buffer.len() as u64) as usize);
            copy.read_at(start, &mut buffer)?;
            // All three markers start with the same byte.
            for offset in memchr_iter(record::MARKER[0], &buffer[..STEP.min(buffer.len())]) {
                let found = Sighting::read(&buffer[offset..], start + offset as u64);
                let is_new =
                    |it: &Sighting| !sightings.last().is_some_and(|last| it.continues(last));
                sightings.extend(found.filter(is_new));
            }
        }
        Ok(Self(sightings))
    }

    fn from(&self, start: u64) -> &[Sighting] {
        &self.0[self.0.partition_point(|sighting| sighting.at < start)..]
    }

    /// The id of the archive that starts at `start`, if a label says that one does.
    pub(super) fn id_starting_at(&self, start: u64) -> Option<u32> {
        let says_so = |sighting: &&Sighting| match sighting.mark {
            Mark::Head(_) => false,
            Mark::Shield(label) => {
                let position = u64::from(label.identity().lead()) + label.offset() as u64;
                label.number() == 0 && sighting.at == start + position
            }
            Mark::LongShield(label) => label.archive_start() == start as i64,
        };
        self.from(start).iter().find(says_so).map(|sighting| sighting.id)
    }

    /// The first id from `start` on that two marks in a row have. Any bytes pass for a head under some id.
    pub(super) fn first_id(&self, start: u64) -> Option<u32> {
        self.from(start).windows(2).find(|pair| pair[0].id == pair[1].id).map(|pair| pair[0].id)
    }

    /// The marks of the archive with this `id`, from `start` until they begin again for a joined one with the same id.
    pub(super) fn traces(&self, id: u32, start: u64) -> Traces {
        fn add<K: Ord, V>(marks: &mut BTreeMap<K, V>, key: K, value: V) -> bool {
            let goes_on = marks.first_key_value().is_none_or(|(first, _)| key > *first);
            if goes_on {
                marks.entry(key).or_insert(value);
            }
            goes_on
        }
        let mut traces = Traces::default();
        for &Sighting { at, mark, .. } in self.from(start).iter().filter(|it| it.id == id) {
            let goes_on = match mark {
                Mark::Head(head) => add(&mut traces.heads, head.number, (at, head)),
                Mark::Shield(label) => {
                    add(&mut traces.shield, (label.number(), label.offset()), (at, label))
                }
                Mark::LongShield(label) => {
                    traces.long_shield.entry(label.stripe.number()).or_insert(label);
                    true
                }
            };
            if !goes_on {
                break;
            }
        }
        traces
    }
}

impl Traces {
    pub(super) fn is_empty(&self) -> bool {
        self.heads.is_empty() && self.shield.is_empty() && self.long_shield.is_empty()
    }

    /// Whether the two have different records under one number.
    pub(super) fn contradict(&self, other: &Self) -> bool {
        let differs = |(number, (_, head)): (&u64, &(u64, Head))| {
            other.heads.get(number).is_some_and(|(_, other)| other != head)
        };
        self.heads.iter().any(differs)
    }
}
