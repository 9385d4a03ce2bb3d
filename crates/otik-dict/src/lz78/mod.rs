//! LZ78 and LZW. The dictionary is a numbered list of phrases, each of which is an earlier phrase
//! and one more symbol. The encoder writes the index of the longest phrase that the input starts
//! with, and adds that phrase with the next symbol. LZ78 writes that symbol too, while LZW leaves
//! it to start the next phrase.
//!
//! ```
//! use otik_dict::Lzw;
//!
//! let indexes: Vec<_> = Lzw::new().tokens(b"abababa").map(|token| token.index).collect();
//! assert_eq!(indexes, [97, 98, 256, 258]);
//! ```

mod dialect;
mod lzw;
mod numbering;
mod pairs;
mod phrases;
mod trie;

use core::ops::RangeInclusive;

pub use dialect::LzwDialect;
pub use lzw::Lzw;
pub use numbering::{Change, Full};
pub use pairs::Lz78;

/// The most entries in a dictionary.
const MAX_SIZE: usize = 1 << 20;

/// The sizes of a dictionary that starts with `fixed` entries.
const fn sizes(fixed: usize) -> RangeInclusive<usize> {
    fixed..=MAX_SIZE
}

/// One output of an encoder.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Token {
    /// The index that is written.
    pub index: u32,
    /// The symbol that is written after it, in LZ78.
    pub symbol: Option<u8>,
    /// How many symbols of the input it stands for; 0 for a control code.
    pub len: usize,
    /// How many bits the index takes.
    pub width: u32,
    /// What happens to the dictionary after this token.
    pub change: Change,
}
