//! What each level does with a block.

use std::ops::RangeInclusive;

use crate::Spec;

pub(crate) const LEVELS: RangeInclusive<u8> = 1..=9;

/// A level's codecs and block size, and what else it may try on a block.
pub(crate) struct Level {
    pub(crate) context: &'static str,
    pub(crate) entropy: &'static str,
    pub(crate) block_size: usize,
    pub(crate) choices: Choices,
}

/// What the writer may use for a block in place of the archive's own codecs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Choices {
    /// Nothing: the caller has named the codecs.
    None,
    /// Filters, if each member of a tree has blocks of its own.
    ForMembers,
    /// A filter in front, if a sample shows that it pays.
    Filters,
    /// Those, and `lz` if a quick pass of it comes near the archive's own codecs.
    FiltersAndLz,
}

impl Level {
    /// `level` is one of the [`LEVELS`].
    pub(crate) fn get(level: u8) -> Self {
        let (context, entropy, mebibytes, choices) = match level {
            1 => ("lz:level=1", "huffman-wavelet", 4, Choices::ForMembers),
            2 => ("lz:level=2", "huffman-wavelet", 4, Choices::ForMembers),
            3 => ("lz:level=3", "huffman-wavelet", 4, Choices::ForMembers),
            4 => ("lz:level=4", "huffman-wavelet", 16, Choices::Filters),
            5 => ("lz:level=5", "huffman-wavelet", 16, Choices::Filters),
            6 => ("lz:level=6", "huffman-wavelet", 16, Choices::Filters),
            7 => ("lz:level=7", "rans", 16, Choices::Filters),
            8 => ("lz:level=9", "range", 16, Choices::Filters),
            _ => ("lzp+bwt-fast", "cm", 16, Choices::FiltersAndLz),
        };
        Self { context, entropy, block_size: mebibytes << 20, choices }
    }
}

/// A spec that this crate wrote itself.
pub(crate) fn spec(text: &str) -> Spec {
    text.parse().expect("the levels name codecs of the registry")
}
