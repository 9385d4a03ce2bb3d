//! LZW as it is taught: the code is just the indexes, all of one width, most significant bit first.

use alloc::vec::Vec;
use core::ops::RangeInclusive;

use otik_bits::{BitReader, BitWriter, Msb};
use otik_core::{Decoder, Encoder, Error, Repairs};

use super::numbering::Numbering;
use super::phrases::Phrases;
use super::trie::{Gap, Node, Trie};
use super::{Change, Full, MAX_SIZE, Token};
use crate::buffer::Buffer;
use crate::scan::{bits_for, packed_len};
use crate::sink::{ReadTokens, Sink};

const BYTES: usize = 256;

/// Takes the longest known phrase from the front of `input`. Returns its index, its length, and the
/// gap in the trie for that phrase and the next byte. There is no gap at the end of the input.
#[inline(always)]
pub(super) fn take_phrase(trie: &Trie, input: &mut &[u8]) -> Option<(u32, usize, Option<Gap>)> {
    let mut node = Node::root((*input.first()?).into());
    let mut len = 1;
    let mut gap = None;
    while let Some(&byte) = input.get(len) {
        match trie.child(node, byte) {
            Ok(child) => (node, len) = (child, len + 1),
            Err(found) => {
                gap = Some(found);
                break;
            }
        }
    }
    *input = &input[len..];
    Some((node.index, len, gap))
}

/// The `lzw` codec: indexes of ⌈log₂ size⌉ bits, the first 256 being the bytes.
///
/// ```
/// use otik_dict::{Encoder, Lzw};
///
/// // The indexes 97, 98, 256 and 258, in 12 bits each.
/// let mut code = Vec::new();
/// Lzw::new().encode(b"abababa", &mut code)?;
/// assert_eq!(code, [0x06, 0x10, 0x62, 0x10, 0x01, 0x02]);
/// # Ok::<(), otik_dict::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Lzw {
    size: usize,
    full: Full,
    max_len: usize,
}

impl Lzw {
    /// The sizes that a dictionary can have.
    pub const SIZES: RangeInclusive<usize> = super::sizes(BYTES);

    /// The limits that can be set on the length of a phrase. The greatest is the same as no limit.
    pub const MAX_LENS: RangeInclusive<usize> = 1..=MAX_SIZE;

    /// A dictionary of 4096 entries that is cleared when it is full.
    pub fn new() -> Self {
        Self { size: 4096, full: Full::default(), max_len: MAX_SIZE }
    }

    /// Limits the dictionary to `size` entries, counting the 256 single bytes.
    ///
    /// # Errors
    ///
    /// [`Error::Parameter`] if `size` is outside [`SIZES`](Self::SIZES).
    pub fn with_size(self, size: usize) -> Result<Self, Error> {
        Error::check_parameter("size", size, Self::SIZES).map(|()| Self { size, ..self })
    }

    /// Sets what happens when the dictionary is full. In LZW, [`Full::Singles`] is the same as
    /// [`Full::Clear`].
    #[must_use]
    pub fn with_full(self, full: Full) -> Self {
        Self { full, ..self }
    }

    /// Adds no phrase longer than `max_len` to the dictionary, even if there is room.
    ///
    /// # Errors
    ///
    /// [`Error::Parameter`] if `max_len` is outside [`MAX_LENS`](Self::MAX_LENS).
    pub fn with_max_len(self, max_len: usize) -> Result<Self, Error> {
        Error::check_parameter("max-len", max_len, Self::MAX_LENS)
            .map(|()| Self { max_len, ..self })
    }

    fn width(&self) -> u32 {
        bits_for(self.size)
    }

    /// The indexes for `input`.
    #[inline(always)]
    pub fn tokens<'a>(&self, mut input: &'a [u8]) -> impl Iterator<Item = Token> + use<'a> {
        let room = self.size.min(BYTES + input.len());
        let width = self.width();
        let max_len = self.max_len;
        let mut numbering = Numbering::new(self.size, BYTES, self.full);
        let mut trie = Trie::default();
        trie.reset(room);
        core::iter::from_fn(move || {
            let (index, len, gap) = take_phrase(&trie, &mut input)?;
            let mut change = Change::None;
            if let Some(gap) = gap.filter(|_| len < max_len) {
                change = numbering.extend(index);
                match change {
                    Change::Added(index) => trie.fill(gap, index),
                    Change::Replaced(index) => trie.replace(gap, index),
                    Change::Cleared => trie.reset(room),
                    Change::None => {}
                }
            }
            Some(Token { index, symbol: None, len, width, change })
        })
    }
}

impl Default for Lzw {
    fn default() -> Self {
        Self::new()
    }
}

impl Encoder for Lzw {
    fn encode(&mut self, input: &[u8], output: &mut Vec<u8>) -> Result<(), Error> {
        let mut writer = BitWriter::<Msb>::new(output);
        writer.write_all(self.tokens(input).map(|token| (token.index.into(), token.width)));
        writer.finish();
        Ok(())
    }

    fn max_encoded_len(&self, len: usize) -> Option<usize> {
        packed_len(len, self.width())
    }
}

impl Decoder for Lzw {
    fn decode(&mut self, input: &[u8], len: usize, output: &mut Vec<u8>) -> Result<Repairs, Error> {
        self.read_to_vec(input, len, output)
    }

    fn decode_into(&mut self, input: &[u8], output: &mut [u8]) -> Result<Repairs, Error> {
        self.read_to_slice(input, output)
    }
}

impl ReadTokens for Lzw {
    fn read<'a>(&self, input: &'a [u8], sink: &mut Sink<impl Buffer>) -> Result<&'a [u8], Error> {
        // An index takes a byte at least, and adds one phrase at most.
        let mut phrases = Phrases::new(self.size.min(BYTES + input.len()));
        let mut numbering = Numbering::new(self.size, BYTES, self.full);
        let mut pending = None;
        let mut reader = BitReader::<Msb>::new(input);
        let width = self.width();
        while !sink.is_full() {
            let index = reader.read(width)?;
            if index >= numbering.len as u64 {
                return Err(Error::UndefinedIndex { index, entries: numbering.len });
            }
            phrases.write(index as usize, pending, sink)?;
            pending =
                match (phrases.last_len() < self.max_len).then(|| numbering.extend(index as u32)) {
                    Some(Change::Added(index) | Change::Replaced(index)) => Some(index as usize),
                    _ => None,
                };
        }
        Ok(reader.rest())
    }
}
