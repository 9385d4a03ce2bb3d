//! Finding the word that a string of bits starts with: one table lookup for a short word, and a
//! binary search for a long one, which is rare.

use alloc::vec;
use alloc::vec::Vec;

use otik_bits::{BitOrder, BitReader};
use otik_core::Error;

use super::word::{Word, in_order};

/// How many bits index the table. They cover nearly all the words of a message over this alphabet.
fn table_width(symbols: usize) -> u32 {
    (symbols.max(256).ilog2() + 3).min(16)
}

/// The word that a pattern starts with. A `len` of 0 means a longer word, or none.
#[derive(Clone, Copy, Debug, Default)]
struct Entry {
    symbol: u16,
    len: u16,
}

#[derive(Clone)]
pub(super) struct Lookup {
    width: u32,
    table: Vec<Entry>,
    /// The words that are too long for the table, in the order of the code space.
    long: Vec<(Word, u16)>,
    pub(super) longest: u32,
}

impl Lookup {
    pub(super) fn new(words: &[Word]) -> Self {
        let width = table_width(words.len());
        let mut table = vec![Entry::default(); 1 << width];
        let mut long = Vec::new();
        for (symbol, &word) in (0..=u16::MAX).zip(words).filter(|(_, word)| !word.is_empty()) {
            match width.checked_sub(word.len()) {
                Some(spare) => table[(word.bits() as usize) << spare..][..1 << spare]
                    .fill(Entry { symbol, len: word.len() as u16 }),
                None => long.push((word, symbol)),
            }
        }
        long.sort_unstable_by_key(|(word, _)| word.start());
        let longest = words.iter().map(|word| word.len()).max().unwrap_or(0);
        Self { width, table, long, longest }
    }

    #[inline(always)]
    pub(super) fn read<O: BitOrder>(&self, reader: &mut BitReader<O>) -> Result<usize, Error> {
        let mut entry = self.table[in_order::<O>(reader.peek(self.width), self.width) as usize];
        if entry.len == 0 {
            entry = self.search(reader.clone())?;
        }
        reader.skip(entry.len.into())?;
        Ok(entry.symbol.into())
    }

    /// The symbol whose word is exactly `word`, which is not empty.
    #[cfg(feature = "bitstream-io")]
    #[inline]
    pub(super) fn symbol_of(&self, word: Word) -> Option<usize> {
        if let Some(spare) = self.width.checked_sub(word.len()) {
            let entry = self.table[(word.bits() as usize) << spare];
            return (u32::from(entry.len) == word.len()).then_some(entry.symbol.into());
        }
        let index = self.long.binary_search_by_key(&word.start(), |(long, _)| long.start()).ok()?;
        let (found, symbol) = self.long[index];
        (found == word).then_some(symbol.into())
    }

    /// Finds the next word among those that are too long for the table.
    #[cold]
    fn search<O: BitOrder>(&self, mut reader: BitReader<O>) -> Result<Entry, Error> {
        const PIECE: u32 = 32;
        let may_be_cut = reader.remaining() < self.longest.into();
        let mut window = 0;
        for piece in 1..=self.longest.div_ceil(PIECE) {
            let bits = u128::from(in_order::<O>(reader.peek(PIECE), PIECE));
            window |= bits << (u128::BITS - piece * PIECE) >> (u128::BITS - Word::MAX_LEN);
            reader.skip(reader.remaining().min(PIECE.into()))?;
        }
        let before = self.long.partition_point(|(word, _)| word.start() <= window);
        match self.long[..before].last() {
            Some(&(word, symbol)) if window - word.start() < Word::SPACE >> word.len() => {
                Ok(Entry { symbol, len: word.len() as u16 })
            }
            _ if may_be_cut => Err(Error::Truncated),
            _ => Err(Error::UnassignedWord),
        }
    }
}
