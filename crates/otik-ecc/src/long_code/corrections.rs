//! What decoding finds in a band of columns.

use alloc::vec::Vec;

/// What must change in a band for its parity to match.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Corrections {
    /// A row as wide as the band for each lost shard, to be added to it by exclusive or. It is zero
    /// in the failed columns.
    pub lost: Vec<u8>,
    /// The wrong symbols of the other shards, in any order. The failed columns have none.
    pub errors: Vec<WrongSymbol>,
    /// The columns that are past repair, ascending. A column is one symbol, or two bytes, wide.
    pub failed: Vec<usize>,
}

/// A symbol that is wrong in a shard that was not known to be lost.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct WrongSymbol {
    /// The index of the symbol in the band.
    pub column: u32,
    /// The number of the shard.
    pub shard: u16,
    /// The exclusive or of the wrong symbol and the right one.
    pub difference: u16,
}
