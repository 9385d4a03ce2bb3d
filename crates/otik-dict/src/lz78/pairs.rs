//! LZ78, over bytes or over bits. The code is pairs of an index and a symbol, most significant bit
//! first.

use alloc::vec::Vec;
use core::ops::RangeInclusive;

use otik_bits::{BitReader, BitWriter, Msb};
use otik_core::{Decoder, Encoder, Error, Repairs, decode_with};

use super::numbering::Numbering;
use super::trie::{Node, Trie};
use super::{Change, Full, Token};
use crate::buffer::{Buffer, decode_into_with};
use crate::scan::{bits_for, packed_len};
use crate::sink::{ReadTokens, Sink};

/// The codecs `lz78` and `lz78-bits`: pairs of an index in ⌈log₂ size⌉ bits and a symbol. Entry 0 is
/// the empty phrase. Input that ends inside a known phrase repeats that phrase's own pair.
///
/// ```
/// use otik_dict::Lz78;
///
/// // The phrases are a, b, ab and aba.
/// let tokens = Lz78::new().tokens(b"abababa");
/// let pairs: Vec<_> = tokens.map(|token| (token.index, token.symbol.unwrap())).collect();
/// assert_eq!(pairs, [(0, b'a'), (0, b'b'), (1, b'b'), (3, b'a')]);
/// ```
#[derive(Clone, Debug)]
pub struct Lz78 {
    size: usize,
    full: Full,
    symbol_bits: u32,
}

impl Lz78 {
    /// The sizes that a dictionary can have.
    pub const SIZES: RangeInclusive<usize> = super::sizes(1);

    /// LZ78 over bytes, with a dictionary of 4096 entries that is cleared when it is full.
    pub fn new() -> Self {
        Self { size: 4096, full: Full::default(), symbol_bits: u8::BITS }
    }

    /// Like [`new`](Self::new), but the symbols are the input's bits, most significant first.
    pub fn over_bits() -> Self {
        Self { symbol_bits: 1, ..Self::new() }
    }

    /// Limits the dictionary to `size` entries, counting the empty phrase.
    ///
    /// # Errors
    ///
    /// [`Error::Parameter`] if `size` is outside [`SIZES`](Self::SIZES).
    pub fn with_size(self, size: usize) -> Result<Self, Error> {
        Error::check_parameter("size", size, Self::SIZES).map(|()| Self { size, ..self })
    }

    /// Sets what happens when the dictionary is full.
    #[must_use]
    pub fn with_full(self, full: Full) -> Self {
        Self { full, ..self }
    }

    fn width(&self) -> u32 {
        bits_for(self.size)
    }

    /// The pairs for `input`.
    pub fn tokens<'a>(&self, input: &'a [u8]) -> impl Iterator<Item = Token> + use<'a> {
        let bits = self.symbol_bits;
        let mut reader = BitReader::<Msb>::new(input);
        self.tokens_of(
            core::iter::from_fn(move || reader.read(bits).ok().map(|it| it as u8)),
            input.len().saturating_mul(8) / bits as usize,
        )
    }

    /// The pairs for a message of bits that need not fill its last byte.
    pub fn tokens_of_bits<'a>(&self, bits: &'a [bool]) -> impl Iterator<Item = Token> + use<'a> {
        self.tokens_of(bits.iter().map(|&bit| bit.into()), bits.len())
    }

    fn tokens_of<I: Iterator<Item = u8>>(
        &self,
        mut symbols: I,
        count: usize,
    ) -> impl Iterator<Item = Token> + use<I> {
        let room = self.size.min(count.saturating_add(1));
        let full = self.full;
        let width = self.width();
        let mut numbering = Numbering::new(self.size, 1, full);
        let mut trie = Trie::default();
        let mut singles = Vec::new();
        trie.reset(room);
        core::iter::from_fn(move || {
            let mut node = Node::root(0);
            let mut len = 0;
            for symbol in symbols.by_ref() {
                len += 1;
                let gap = match trie.child(node, symbol) {
                    Ok(child) => {
                        node = child;
                        continue;
                    }
                    Err(gap) => gap,
                };
                let change = numbering.extend(node.index);
                match change {
                    Change::Added(index) => {
                        trie.fill(gap, index);
                        singles.extend((full == Full::Singles && len == 1).then_some(symbol));
                    }
                    Change::Replaced(index) => trie.replace(gap, index),
                    Change::Cleared => {
                        trie.reset(room);
                        for &symbol in &singles {
                            if let (Err(gap), Change::Added(index)) =
                                (trie.child(Node::root(0), symbol), numbering.extend(0))
                            {
                                trie.fill(gap, index);
                            }
                        }
                    }
                    Change::None => {}
                }
                return Some(Token { index: node.index, symbol: Some(symbol), len, width, change });
            }
            let (index, symbol) = (len > 0).then(|| trie.pair(node.index))?;
            Some(Token { index, symbol: Some(symbol), len, width, change: Change::None })
        })
    }

    /// Appends `len` bytes to `output`, from a code whose symbols are bits.
    fn read_bits(&self, input: &[u8], len: usize, output: &mut impl Buffer) -> Result<(), Error> {
        let mut bits = Vec::new();
        self.read_to_vec(input, len.saturating_mul(8), &mut bits).map_err(|error| match error {
            Error::WrongLength { found, .. } => {
                Error::WrongLength { expected: len, found: found.div_ceil(8) }
            }
            other => other,
        })?;
        for bits in bits.as_chunks::<8>().0 {
            output.push(bits.iter().fold(0, |byte, bit| byte << 1 | bit));
        }
        Ok(())
    }
}

impl ReadTokens for Lz78 {
    /// Each symbol takes a byte of `sink`, even if it is one bit.
    fn read<'a>(&self, input: &'a [u8], sink: &mut Sink<impl Buffer>) -> Result<&'a [u8], Error> {
        let mut reader = BitReader::<Msb>::new(input);
        let mut numbering = Numbering::new(self.size, 1, self.full);
        // Each phrase is kept as its position in the output and its length.
        let mut phrases = alloc::vec![(0, 0)];
        while !sink.is_full() {
            let index = reader.read(self.width())?;
            let start = sink.position();
            let symbol = reader.read(self.symbol_bits)? as u8;
            let &(source, len) = phrases
                .get(index as usize)
                .ok_or(Error::UndefinedIndex { index, entries: phrases.len() })?;
            if len > 0 {
                sink.copy(start - source, len)?;
            }
            sink.byte(symbol)?;
            match numbering.extend(index as u32) {
                Change::Added(_) => phrases.push((start, len + 1)),
                Change::Replaced(index) => phrases[index as usize] = (start, len + 1),
                Change::Cleared => {
                    phrases.retain(|&(_, len)| len <= usize::from(self.full == Full::Singles));
                    numbering.len = phrases.len();
                    // Refuse more single symbols than exist. No encoder adds a phrase twice, and a
                    // forged code that did would make each clearing slow.
                    Error::check_parameter(
                        "the number of single symbols",
                        phrases.len() as u64 - 1,
                        0..=1 << self.symbol_bits,
                    )?;
                }
                Change::None => {}
            }
        }
        Ok(reader.rest())
    }
}

impl Default for Lz78 {
    fn default() -> Self {
        Self::new()
    }
}

impl Encoder for Lz78 {
    fn encode(&mut self, input: &[u8], output: &mut Vec<u8>) -> Result<(), Error> {
        let field = |Token { index, symbol, width, .. }| {
            (
                u64::from(index) << self.symbol_bits | u64::from(symbol.unwrap_or(0)),
                width + self.symbol_bits,
            )
        };
        let mut writer = BitWriter::<Msb>::new(output);
        writer.write_all(self.tokens(input).map(field));
        writer.finish();
        Ok(())
    }

    fn max_encoded_len(&self, len: usize) -> Option<usize> {
        // At worst, each symbol takes a pair.
        packed_len(len, u8::BITS / self.symbol_bits * (self.width() + self.symbol_bits))
    }
}

impl Decoder for Lz78 {
    fn decode(&mut self, input: &[u8], len: usize, output: &mut Vec<u8>) -> Result<Repairs, Error> {
        if self.symbol_bits == u8::BITS {
            return self.read_to_vec(input, len, output);
        }
        decode_with(input, len, output, |input, output| self.read_bits(input, len, output))
    }

    fn decode_into(&mut self, input: &[u8], output: &mut [u8]) -> Result<Repairs, Error> {
        if self.symbol_bits == u8::BITS {
            return self.read_to_slice(input, output);
        }
        let len = output.len();
        decode_into_with(input, output, |output| self.read_bits(input, len, output))
    }
}
