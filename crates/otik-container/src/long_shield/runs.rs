//! Bytes that lie in pieces, in one source or in several, read as if they were whole.

use std::io;
use std::ops::Range;

use super::storage::ReadAt;

/// A position in one of several sources.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Place {
    pub(crate) source: usize,
    pub(crate) at: u64,
}

impl Place {
    pub(crate) fn after(self, len: u64) -> Self {
        Self { at: self.at + len, ..self }
    }
}

/// Where each part of a whole lies. Parts that lie nowhere read as zeros.
#[derive(Debug, Default)]
pub(crate) struct Runs(Vec<(Range<u64>, Place)>);

impl Runs {
    /// Adds a part that comes after all the others.
    pub(crate) fn push(&mut self, part: Range<u64>, place: Place) {
        match self.0.last_mut() {
            Some((last, start))
                if last.end == part.start && start.after(last.end - last.start) == place =>
            {
                last.end = part.end;
            }
            _ => self.0.push((part, place)),
        }
    }

    pub(crate) fn parts(&self) -> &[(Range<u64>, Place)] {
        &self.0
    }

    /// Where the byte at `offset` lies.
    pub(crate) fn place_of(&self, offset: u64) -> Option<Place> {
        let (part, place) = self.0.get(self.0.partition_point(|(part, _)| part.end <= offset))?;
        Some(place.after(offset.checked_sub(part.start)?))
    }

    /// The whole, which is `size` bytes long.
    pub(crate) fn over<'a>(&'a self, sources: &'a [&'a dyn ReadAt], size: u64) -> Joined<'a> {
        Joined { runs: self, sources, size }
    }
}

pub(crate) struct Joined<'a> {
    runs: &'a Runs,
    sources: &'a [&'a dyn ReadAt],
    size: u64,
}

impl ReadAt for Joined<'_> {
    fn size(&self) -> u64 {
        self.size
    }

    fn read_at(&self, at: u64, buffer: &mut [u8]) -> io::Result<()> {
        let runs = &self.runs.0;
        let end = at + buffer.len() as u64;
        let first = runs.partition_point(|(part, _)| part.end <= at);
        let mut filled = 0;
        for (part, place) in runs[first..].iter().take_while(|(part, _)| part.start < end) {
            let start = part.start.max(at);
            let within = (start - at) as usize..(part.end.min(end) - at) as usize;
            buffer[filled..within.start].fill(0);
            filled = within.end;
            let source = self.sources[place.source];
            source.read_at(place.at + (start - part.start), &mut buffer[within])?;
        }
        buffer[filled..].fill(0);
        Ok(())
    }

    fn as_slice(&self) -> Option<&[u8]> {
        let [(part, place)] = &self.runs.0[..] else { return None };
        let bytes = self.sources[place.source].as_slice().filter(|_| *part == (0..self.size))?;
        bytes.get(usize::try_from(place.at).ok()?..)?.get(..usize::try_from(self.size).ok()?)
    }
}
