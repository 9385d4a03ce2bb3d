//! The LZ77 codes of the classroom. Each takes the longest match at each position; they differ in
//! which matches they allow and in how they write them.
//!
//! ```
//! use otik_dict::Lz77;
//! use otik_dict::lz77::Token;
//!
//! let tokens: Vec<_> = Lz77::new().tokens(b"ababab").collect();
//! let repeat = Token::Match { distance: 2, length: 4 };
//! assert_eq!(tokens, [Token::Literal(b'a'), Token::Literal(b'b'), repeat]);
//! ```

mod finder;
mod layout;

use alloc::vec::Vec;
use core::ops::RangeInclusive;

use otik_core::{Decoder, Encoder, Error, Repairs};

use crate::scan::check_width;
use crate::sink::ReadTokens;
use finder::Finder;
use layout::{Escaped, Layout, Window};

/// A piece of the input.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Token {
    /// One byte.
    Literal(u8),
    /// A repeat of earlier bytes.
    Match {
        /// How far back it starts; 1 is the byte before.
        distance: usize,
        /// How many bytes it is.
        length: usize,
    },
    /// A match and the byte after it. With no match, the distance and the length are 0.
    Triple {
        /// How far back the match starts.
        distance: usize,
        /// How many bytes the match is.
        length: usize,
        /// The next byte, or 0 past the end of the input.
        byte: u8,
    },
}

/// The codecs `lz77`, `lz77-a1` to `lz77-a3`, `lz77-window` and `lzss`.
///
/// Below, S is a distance, L a length and c a byte. The prefix p is the rarest byte of the input, and
/// is the first byte of a code that has one.
///
/// These codes are for study. To compress real data, use [`Lz`](crate::Lz).
///
/// ```
/// use otik_dict::{Decoder, Encoder, Lz77};
///
/// // Two literals, and then a match of length 6 at distance 2.
/// let mut codec = Lz77::numbered(3)?;
/// let mut code = Vec::new();
/// codec.encode(b"abababab", &mut code)?;
/// assert_eq!(code, [1, b'a', b'b', 0x80 | (6 - 3), 2 - 1]);
///
/// let mut back = [0; 8];
/// codec.decode_into(&code, &mut back)?;
/// assert_eq!(&back, b"abababab");
/// # Ok::<(), otik_dict::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Lz77 {
    layout: Layout,
}

impl Lz77 {
    /// The layouts of [`numbered`](Self::numbered).
    pub const LAYOUTS: RangeInclusive<u8> = 1..=7;

    /// The widths that symbols can have in [`a1`](Self::a1), [`a2`](Self::a2) and [`a3`](Self::a3).
    pub const SYMBOL_BITS: RangeInclusive<u32> = 4..=8;

    /// The sizes that a dictionary and a buffer can have.
    pub const SIZES: RangeInclusive<usize> = 1..=1 << 16;

    /// The code with [layout](Self::numbered) 4.
    pub fn new() -> Self {
        Self { layout: Layout::NUMBERED[3] }
    }

    /// One of seven layouts, which take the nearest of equally long matches.
    ///
    /// | layout | code |
    /// |---|---|
    /// | 1 | (S:10, L:6, c:8) |
    /// | 2 | (L:6, S:10, c:8) |
    /// | 3 | (1:1, L−3:7, S−1:8), or up to 128 literals as (0:1, n−1:7, bytes) |
    /// | 4 | a byte of flags before each 8 items, 1 for a match (S:10, L−3:6) |
    /// | 5 | as 4, with (L−3:6, S:10) |
    /// | 6 | (p, S:10, L−4:6); a literal p is (p, 0, 0) |
    /// | 7 | (p, L−3:6, S−1:10) for L ≥ 4; a literal p is (p, 0) |
    ///
    /// # Errors
    ///
    /// [`Error::Parameter`] if `layout` is outside [`LAYOUTS`](Self::LAYOUTS).
    pub fn numbered(layout: u8) -> Result<Self, Error> {
        Error::check_parameter("layout", layout, Self::LAYOUTS)?;
        Ok(Self { layout: Layout::NUMBERED[usize::from(layout) - 1] })
    }

    /// Symbols of `bits` bits, one to a byte, with M = 2^`bits` − 1. A match is (p, L, S) with L ≥ 4,
    /// the farthest on a tie, and a literal p is (p, 0). The first M symbols are copied as they are,
    /// and the search stops when fewer than M remain.
    ///
    /// Encoding and decoding fail with [`Error::SymbolTooWide`] on a byte that needs more bits.
    ///
    /// # Errors
    ///
    /// [`Error::Parameter`] if `bits` is outside [`SYMBOL_BITS`](Self::SYMBOL_BITS).
    pub fn a1(bits: u32) -> Result<Self, Error> {
        Self::escaped(bits, |most| (most, most))
    }

    /// As [`a1`](Self::a1), with only the first symbol copied.
    ///
    /// # Errors
    ///
    /// [`Error::Parameter`] if `bits` is outside [`SYMBOL_BITS`](Self::SYMBOL_BITS).
    pub fn a2(bits: u32) -> Result<Self, Error> {
        Self::escaped(bits, |most| (1, most))
    }

    /// As [`a1`](Self::a1), searching up to the end.
    ///
    /// # Errors
    ///
    /// [`Error::Parameter`] if `bits` is outside [`SYMBOL_BITS`](Self::SYMBOL_BITS).
    pub fn a3(bits: u32) -> Result<Self, Error> {
        Self::escaped(bits, |most| (most, 1))
    }

    fn escaped(bits: u32, ends: fn(usize) -> (usize, usize)) -> Result<Self, Error> {
        Error::check_parameter("k", bits, Self::SYMBOL_BITS)?;
        let (copied, least_left) = ends((1 << bits) - 1);
        Ok(Self { layout: Layout::Escaped(Escaped::Symbols { bits, copied, least_left }) })
    }

    /// Triples (position, L, c) of a match that lies wholly in the last `dict` bytes and has
    /// L ≤ `buffer`, the farthest on a tie. Its position is `dict` − S. The last byte is always a c.
    ///
    /// # Errors
    ///
    /// [`Error::Parameter`] if `dict` or `buffer` is outside [`SIZES`](Self::SIZES).
    pub fn window(dict: usize, buffer: usize) -> Result<Self, Error> {
        Ok(Self { layout: Layout::WindowTriples(Window::new(dict, buffer)?) })
    }

    /// The matches of [`window`](Self::window) as (1:1, position, L − 1), and literals as (0:1, c:8).
    ///
    /// # Errors
    ///
    /// [`Error::Parameter`] if `dict` or `buffer` is outside [`SIZES`](Self::SIZES).
    pub fn lzss(dict: usize, buffer: usize) -> Result<Self, Error> {
        Ok(Self { layout: Layout::Lzss(Window::new(dict, buffer)?) })
    }

    /// The prefix for `input`, if the layout has one.
    pub fn prefix(&self, input: &[u8]) -> Option<u8> {
        let Layout::Escaped(escaped) = self.layout else { return None };
        Some(escaped.prefix(input))
    }

    /// The pieces of `input`.
    pub fn tokens<'a>(&self, input: &'a [u8]) -> impl Iterator<Item = Token> + use<'a> {
        let layout = self.layout;
        let mut finder = Finder::new(input, layout.rules());
        let mut position = 0;
        let (copied, least_left) = layout.unsearched();
        let limit = input.len().saturating_sub(matches!(layout, Layout::WindowTriples(_)).into());
        core::iter::from_fn(move || {
            let &byte = input.get(position)?;
            let may_search = position >= copied && input.len() - position >= least_left;
            let found = if may_search { finder.find(position, limit) } else { None };
            let (distance, length) = found.unwrap_or_default();
            if layout.has_triples() {
                position += length + 1;
                let byte = input.get(position - 1).copied().unwrap_or(0);
                return Some(Token::Triple { distance, length, byte });
            }
            position += length.max(1);
            Some(if length > 0 { Token::Match { distance, length } } else { Token::Literal(byte) })
        })
    }
}

impl Default for Lz77 {
    fn default() -> Self {
        Self::new()
    }
}

impl Encoder for Lz77 {
    fn encode(&mut self, input: &[u8], output: &mut Vec<u8>) -> Result<(), Error> {
        check_width(input, self.layout.symbol_bits())?;
        if !input.is_empty() {
            self.layout.write(input, self.tokens(input), output);
        }
        Ok(())
    }

    fn max_encoded_len(&self, len: usize) -> Option<usize> {
        self.layout.max_encoded_len(len)
    }
}

impl Decoder for Lz77 {
    fn decode(&mut self, input: &[u8], len: usize, output: &mut Vec<u8>) -> Result<Repairs, Error> {
        check_width(input, self.layout.symbol_bits())?;
        self.layout.read_to_vec(input, len, output)
    }

    fn decode_into(&mut self, input: &[u8], output: &mut [u8]) -> Result<Repairs, Error> {
        check_width(input, self.layout.symbol_bits())?;
        self.layout.read_to_slice(input, output)
    }
}
