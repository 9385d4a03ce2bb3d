//! The merged copy as it grows: where each of its parts comes from.

use std::ops::Range;

use super::vote::{Check, vote};
use crate::Error;
use crate::long_shield::{Place, ReadAt, Resources, Runs, Scratch};

/// More made-up bytes than this go to a temporary file.
const MEMORY_LIMIT: usize = 16 << 20;

/// Bytes that belong to no unit are voted on in pieces of this length.
const PIECE_LEN: u64 = 64 << 10;

/// Where a copy may have a unit. That can be before its start, if it has lost some.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Candidate {
    pub(super) copy: usize,
    pub(super) at: i64,
}

pub(super) struct Assembly<'a> {
    pub(super) copies: &'a [&'a dyn ReadAt],
    /// The bytes that no copy has as they are. It counts as the source after the last copy.
    made: Scratch,
    /// In any order. What lies between them reads as zeros.
    parts: Vec<(Range<u64>, Place)>,
    /// How far all is done.
    position: u64,
    /// For each copy, how much later than the result it has the latest part that was found there.
    pub(super) shifts: Vec<i64>,
    /// The copy that the latest intact unit came from. Damage comes in bursts, so it is trusted most with the next.
    trusted: usize,
    has_intact_unit_of_first: bool,
    /// Whether each copy has shown some part of the first one's archives. Only such a copy may make the result longer.
    pub(super) is_proven: Vec<bool>,
}

impl<'a> Assembly<'a> {
    pub(super) fn new(copies: &'a [&'a dyn ReadAt], resources: &Resources) -> Self {
        Self {
            copies,
            made: Scratch::new(MEMORY_LIMIT, resources),
            parts: Vec::new(),
            position: 0,
            shifts: vec![0; copies.len()],
            trusted: 0,
            has_intact_unit_of_first: false,
            is_proven: (0..copies.len()).map(|copy| copy == 0).collect(),
        }
    }

    pub(super) fn position(&self) -> u64 {
        self.position
    }

    pub(super) fn advance_to(&mut self, position: u64) {
        self.position = position;
    }

    /// Where `copy` should have what comes next.
    pub(super) fn cursor(&self, copy: usize) -> i64 {
        self.position as i64 + self.shifts[copy]
    }

    /// Where each copy has the byte at `position`, if nothing more has moved.
    pub(super) fn expected(&self, position: u64) -> Vec<Candidate> {
        let candidate = |(copy, shift)| Candidate { copy, at: position as i64 + shift };
        self.shifts.iter().copied().enumerate().map(candidate).collect()
    }

    /// The most that any proven copy has left. At the start, every copy counts.
    fn remaining(&self) -> u64 {
        let left = |copy: usize| self.copies[copy].size() as i64 - self.cursor(copy);
        let copies = (0..self.copies.len()).filter(|&it| self.is_proven[it] || self.position == 0);
        copies.map(left).max().unwrap_or(0).max(0) as u64
    }

    /// Whether the copies could fill a result of this length. Forged lengths must not cost more work than real ones.
    pub(super) fn could_reach(&self, len: u64) -> bool {
        len / 2 <= self.copies.iter().map(|copy| copy.size()).sum()
    }

    pub(super) fn may_go_on(&self) -> bool {
        self.remaining() > 0 && self.could_reach(self.position)
    }

    pub(super) fn has_intact_unit_of_first(&self) -> bool {
        self.has_intact_unit_of_first
    }

    fn add(&mut self, part: Range<u64>, place: Place) {
        match self.parts.last_mut() {
            _ if part.is_empty() => {}
            Some((last, start))
                if last.end == part.start && start.after(last.end - last.start) == place =>
            {
                last.end = part.end;
            }
            _ => self.parts.push((part, place)),
        }
    }

    /// Adds a unit that is known to be intact at `place`.
    pub(super) fn add_intact(&mut self, part: Range<u64>, place: Place) {
        self.trusted = place.source;
        self.has_intact_unit_of_first |= place.source == 0;
        self.is_proven[place.source] = true;
        self.add(part, place);
    }

    /// The `len` bytes that `candidate` points to, with zeros for those that its copy lacks, unless it lacks them all.
    pub(super) fn read(&self, candidate: Candidate, len: u64) -> Result<Option<Vec<u8>>, Error> {
        let copy = self.copies[candidate.copy];
        if candidate.at >= copy.size() as i64 || candidate.at + len as i64 <= 0 {
            return Ok(None);
        }
        let mut bytes = vec![0; len as usize];
        let missing = (-candidate.at).max(0) as usize;
        copy.read_at(candidate.at.max(0) as u64, &mut bytes[missing..]).map_err(Error::Read)?;
        Ok(Some(bytes))
    }

    /// The place of `candidate`, if its copy has all `len` bytes.
    fn place_of(&self, candidate: Candidate, len: u64) -> Option<Place> {
        let at = u64::try_from(candidate.at).ok()?;
        (at + len <= self.copies[candidate.copy].size())
            .then_some(Place { source: candidate.copy, at })
    }

    /// Adds `bytes` at `position`. They are taken from one of the `candidates` if that has them.
    pub(super) fn add_bytes(
        &mut self,
        position: u64,
        bytes: &[u8],
        candidates: &[Candidate],
    ) -> Result<(), Error> {
        let len = bytes.len() as u64;
        for &candidate in candidates {
            if let Some(place) = self.place_of(candidate, len)
                && self.read(candidate, len)?.is_some_and(|found| found == bytes)
            {
                self.add(position..position + len, place);
                return Ok(());
            }
        }
        let place = Place { source: self.copies.len(), at: self.made.size() };
        self.add(position..position + len, place);
        self.made.append(bytes)
    }

    /// Adds the unit that fills `part`: the first of the `candidates` that is intact, or else their vote.
    pub(super) fn add_unit(
        &mut self,
        part: Range<u64>,
        candidates: &[Candidate],
        check: &Check,
    ) -> Result<(), Error> {
        let len = part.end - part.start;
        let mut versions = Vec::new();
        for (index, &candidate) in candidates.iter().enumerate() {
            if candidates[..index].contains(&candidate) {
                continue;
            }
            let Some(bytes) = self.read(candidate, len)? else { continue };
            match self.place_of(candidate, len) {
                Some(place) if (check.difference)(&bytes) == 0 => {
                    self.add_intact(part, place);
                    return Ok(());
                }
                _ => versions.push((candidate.copy, bytes)),
            }
        }
        if versions.is_empty() {
            return Ok(());
        }
        versions.sort_by_key(|(copy, _)| *copy != self.trusted);
        let bytes = vote(versions.into_iter().map(|(_, bytes)| bytes).collect(), check);
        self.add_bytes(part.start, &bytes, candidates)
    }

    /// Adds a part that has no check.
    pub(super) fn add_unchecked(&mut self, part: Range<u64>) -> Result<(), Error> {
        let check = Check { difference: &|_| 1, most_places: 0 };
        for start in part.clone().step_by(PIECE_LEN as usize) {
            self.add_unit(start..part.end.min(start + PIECE_LEN), &self.expected(start), &check)?;
        }
        Ok(())
    }

    /// Adds the zeros that come next in all copies that go on.
    pub(super) fn add_padding(&mut self) -> Result<(), Error> {
        loop {
            let wanted = self.remaining().min(PIECE_LEN);
            let candidates = self.expected(self.position);
            let mut len = wanted as usize;
            for &candidate in &candidates {
                let bytes = self.read(candidate, wanted)?.unwrap_or_default();
                len = len.min(bytes.iter().position(|&byte| byte != 0).unwrap_or(len));
            }
            if len == 0 {
                return Ok(());
            }
            self.add_bytes(self.position, &vec![0; len], &candidates)?;
            self.position += len as u64;
        }
    }

    /// Adds all that the copies have left, so that a reader gets to judge it.
    pub(super) fn add_rest(&mut self) -> Result<(), Error> {
        self.add_unchecked(self.position..self.position + self.remaining())
    }

    /// Ends the result after the archive that ends at `end`, with whatever the first copy has there. What only other
    /// copies have after their last archive is not missing from the first.
    pub(super) fn end_as_first(&mut self, end: u64) {
        self.parts.retain_mut(|(part, _)| {
            part.end = part.end.min(end);
            !part.is_empty()
        });
        self.position = end;
        let at = self.cursor(0).max(0) as u64;
        self.add(end..end + self.copies[0].size().saturating_sub(at), Place { source: 0, at });
    }

    /// Lets `read` look at the parts that have been added `within` these positions.
    pub(super) fn look_at<T>(&self, within: Range<u64>, read: impl FnOnce(&dyn ReadAt) -> T) -> T {
        let parts = self.parts.iter().filter(|(part, _)| part.end > within.start);
        let mut sources = self.copies.to_vec();
        sources.push(&self.made);
        read(&sorted(parts.cloned().collect()).over(&sources, within.end))
    }

    pub(super) fn finish(self) -> (Runs, Scratch) {
        (sorted(self.parts), self.made)
    }
}

/// The runs of `parts`. Where forged labels have made two overlap, the earlier one counts.
fn sorted(mut parts: Vec<(Range<u64>, Place)>) -> Runs {
    parts.sort_by_key(|(part, _)| part.start);
    let mut runs = Runs::default();
    let mut end = 0;
    for (part, place) in parts {
        if part.end > end {
            let start = part.start.max(end);
            runs.push(start..part.end, place.after(start - part.start));
            end = part.end;
        }
    }
    runs
}
