//! The binary tree of questions that leads to each byte.
//!
//! Each question asks whether the byte is at least some value. So bytes of similar value share most of
//! their path, and what is learnt about one helps the others. Common bytes get short paths.

use alloc::vec::Vec;

use otik_core::Error;

use crate::range::{RangeDecoder, RangeEncoder};

/// A link below this value names the question "is the byte at least `link`?". Any other link is a leaf,
/// for the byte `link - LEAF`.
pub(super) const LEAF: u16 = 256;

/// The branch that a given byte takes at a given question.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Branch {
    /// The question is not on the byte's path.
    OffPath = 0,
    No = 1,
    Yes = 2,
    /// The answer is no, and leads straight to the byte's leaf. `LastYes` is the same for yes.
    LastNo = 5,
    LastYes = 6,
}

impl Branch {
    /// Returns 0 if the question is off the path, 1 for no and 2 for yes.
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
    /// Whether answers are coded under the full model. The light model takes half the time and about 1% more
    /// space, so it is used for inputs with many short runs.
    pub(super) is_full: bool,
}

/// How many bits store the place where `bytes` is split.
fn split_width(bytes: &[u8]) -> u32 {
    (bytes.len() - 1).next_power_of_two().ilog2()
}

impl Tree {
    /// Builds the tree over the sorted `bytes`. For each list of two or more bytes, `split` returns the index
    /// of the last one that answers no.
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

    /// The questions on the path of `byte`. A byte that is not in the tree follows the path of a neighbour.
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
            // Prefer halves of equal weight, which make paths short, and splits at round values, which
            // tend to separate kinds of bytes such as digits and letters.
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

    /// Reads what [`write`](Self::write) wrote. Inlining it would cost the decoder's loop registers.
    #[inline(never)]
    pub(super) fn read(decoder: &mut RangeDecoder) -> Result<Self, Error> {
        let is_full = decoder.decode_raw(1)? == 1;
        Self::new(&decoder.decode_alphabet()?, is_full, |bytes| {
            match decoder.decode_raw(split_width(bytes))? {
                value if value + 1 < bytes.len() as u64 => Ok(value as usize),
                value => Err(Error::InvalidField { name: "split of the tree", value }),
            }
        })
    }
}
