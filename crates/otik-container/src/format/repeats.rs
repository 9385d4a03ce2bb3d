//! The repeats that the long window has cut out of a block.
//!
//! They are stored as three lists of varints, with one entry for each repeat: how many bytes of the rest come before
//! it, its length less 8, and its distance, which is 0 for that of the repeat before.

use otik_core::{Error, varint};

use super::limits::WINDOW;

pub(crate) const MIN_LENGTH: usize = 8;

/// In place of the count of a chain, this byte says that the block has repeats.
pub(crate) const MARK: u8 = 0xff;

/// Some bytes of a block that are a copy of earlier data.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Repeat {
    /// Where it starts in the block.
    pub(crate) start: u32,
    pub(crate) length: u32,
    pub(crate) distance: u32,
}

impl Repeat {
    pub(crate) fn end(self) -> usize {
        (self.start + self.length) as usize
    }
}

/// A block as its repeats, in order, and the rest of its data. It has no repeats if the block is coded whole.
#[derive(Default)]
pub(crate) struct Cut {
    pub(crate) repeats: Vec<Repeat>,
    pub(crate) rest: Vec<u8>,
}

/// The three lists for `repeats`.
pub(crate) fn write(repeats: &[Repeat]) -> [Vec<u8>; 3] {
    let [mut gaps, mut lengths, mut distances] = [const { Vec::new() }; 3];
    let mut before = Repeat { start: 0, length: 0, distance: 0 };
    for &repeat in repeats {
        varint::write(&mut gaps, u64::from(repeat.start) - before.end() as u64);
        varint::write(&mut lengths, u64::from(repeat.length) - MIN_LENGTH as u64);
        let is_same = repeat.distance == before.distance;
        varint::write(&mut distances, if is_same { 0 } else { repeat.distance.into() });
        before = repeat;
    }
    [gaps, lengths, distances]
}

impl Cut {
    /// Reads the repeats from their `lists`. With the rest, they must make up a block of `len` bytes.
    pub(crate) fn read(&mut self, lists: &[Vec<u8>; 3], len: usize) -> Result<(), Error> {
        let [mut gaps, mut lengths, mut distances] = lists.each_ref().map(Vec::as_slice);
        let mut end = 0;
        let mut distance = 0;
        let mut found = self.rest.len();
        self.repeats.clear();
        while !gaps.is_empty() || self.repeats.is_empty() {
            let start = end + varint::read_size(&mut gaps, "gap before a repeat", len)?;
            let length = MIN_LENGTH + varint::read_size(&mut lengths, "length of a repeat", len)?;
            let name = "distance of a repeat";
            distance = match varint::read_size(&mut distances, name, *WINDOW.range.end() as usize)?
            {
                0 if distance == 0 => return Err(Error::InvalidField { name, value: 0 }),
                0 => distance,
                new => new as u32,
            };
            end = start + length;
            found += length;
            if end > len {
                return Err(Error::WrongLength { expected: len, found: end });
            }
            self.repeats.push(Repeat { start: start as u32, length: length as u32, distance });
        }
        if found != len {
            return Err(Error::WrongLength { expected: len, found });
        }
        Error::check_end(lengths).and(Error::check_end(distances))
    }
}
