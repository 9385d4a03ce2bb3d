//! The questions that spell a byte. Each asks whether it is at least some value, so bytes that are
//! near each other share most of their path, and what is learnt about one helps the others.

use alloc::vec::Vec;

use otik_core::Error;

use crate::range::{RangeDecoder, RangeEncoder};

/// A link below this is a question: whether the byte is at least that. From here on it is a byte.
pub(super) const LEAF: u16 = 256;

/// How a question bears on a byte.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Branch {
    /// It is not on the byte's path.
    OffPath = 0,
    No = 1,
    Yes = 2,
    /// The answer leads straight to the byte.
    LastNo = 5,
    LastYes = 6,
}

impl Branch {
    /// 0 for apart, 1 for no and 2 for yes.
    #[inline(always)]
    pub(super) fn side(self) -> usize {
        self as usize % 4
    }

    #[inline(always)]
    pub(super) fn is_last(self) -> bool {
        matches!(self, Self::LastNo | Self::LastYes)
    }
}

pub(super) struct Tree {
    /// Where each question's no and yes lead.
    pub(super) links: [[u16; 2]; 256],
    pub(super) root: u16,
    /// Whether answers are coded under the full model or the light one. That takes half the time
    /// and about 1% more space, so it is used where much of the input has to be spelled.
    pub(super) is_full: bool,
}

/// The bits that give a split of so many bytes.
fn split_width(bytes: &[u8]) -> u32 {
    (bytes.len() - 1).next_power_of_two().ilog2()
}

impl Tree {
    /// `split` says how many of two or more bytes answer no, less one.
    fn new(
        bytes: &[u8],
        is_full: bool,
        mut split: impl FnMut(&[u8]) -> Result<usize, Error>,
    ) -> Result<Self, Error> {
        let mut tree = Self { links: [[0; 2]; 256], root: 0, is_full };
        tree.root = tree.grow(bytes, &mut split)?;
        Ok(tree)
    }

    fn grow(
        &mut self,
        bytes: &[u8],
        split: &mut impl FnMut(&[u8]) -> Result<usize, Error>,
    ) -> Result<u16, Error> {
        if let &[byte] = bytes {
            return Ok(LEAF + u16::from(byte));
        }
        let (no, yes) = bytes.split_at(split(bytes)? + 1);
        self.links[usize::from(yes[0])] = [self.grow(no, split)?, self.grow(yes, split)?];
        Ok(yes[0].into())
    }

    /// The questions that `byte` meets. One that the tree lacks follows the path of a neighbour.
    pub(super) fn path(&self, byte: u8) -> impl Iterator<Item = (usize, Branch)> {
        let mut link = self.root;
        core::iter::from_fn(move || {
            let question = usize::from(link);
            let answer = usize::from(u16::from(byte) >= link);
            link = self.links.get(question)?[answer];
            let is_last = link == LEAF + u16::from(byte);
            let branches =
                if is_last { [Branch::LastNo, Branch::LastYes] } else { [Branch::No, Branch::Yes] };
            Some((question, branches[answer]))
        })
    }

    /// Makes a tree for the bytes that start the runs of `input`, and writes it.
    pub(super) fn write(input: &[u8], encoder: &mut RangeEncoder) -> Self {
        let mut counts = [0u64; 256];
        counts[usize::from(input[0])] = 1;
        input
            .windows(2)
            .for_each(|pair| counts[usize::from(pair[1])] += u64::from(pair[0] != pair[1]));
        let is_full = counts.iter().sum::<u64>() <= input.len() as u64 / 3;
        encoder.encode_raw(is_full.into(), 1);
        encoder.encode_alphabet(&counts);
        let bytes: Vec<u8> = (0..=u8::MAX).filter(|&byte| counts[usize::from(byte)] > 0).collect();
        let split = |bytes: &[u8]| {
            let total: u64 = bytes.iter().map(|&byte| counts[usize::from(byte)]).sum();
            let mut before = 0;
            // Even halves are quick, and round values part like from unlike.
            let costs = bytes.windows(2).map(|pair| {
                before += counts[usize::from(pair[0])];
                (2 * before).abs_diff(total)
                    + total / 10 * u64::from((pair[0] ^ pair[1]).leading_zeros())
            });
            let best =
                costs.enumerate().min_by_key(|&(_, cost)| cost).map_or(0, |(index, _)| index);
            encoder.encode_raw(best as u64, split_width(bytes));
            Ok(best)
        };
        Self::new(&bytes, is_full, split).expect("these splits cannot fail")
    }

    pub(super) fn read(decoder: &mut RangeDecoder) -> Result<Self, Error> {
        let is_full = decoder.decode_raw(1)? == 1;
        let mut alphabet = [0; 256];
        let count = decoder.decode_alphabet(&mut alphabet)?;
        Self::new(&alphabet[..count], is_full, |bytes| {
            match decoder.decode_raw(split_width(bytes))? {
                value if value + 1 < bytes.len() as u64 => Ok(value as usize),
                value => Err(Error::InvalidField { name: "split of the tree", value }),
            }
        })
    }
}
