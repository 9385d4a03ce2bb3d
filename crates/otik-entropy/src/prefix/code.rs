//! A prefix code: the ways to build one, and the calls that write and read its words.

use alloc::vec;
use alloc::vec::Vec;
use core::fmt;

use otik_bits::{BitOrder, BitReader, BitWriter};
use otik_core::Error;

use super::lookup::Lookup;
use super::word::Word;
use super::{lengths, shannon_fano};
use crate::counts;

/// A code word for each symbol that has one, none of them the start of another.
///
/// Symbols are the indexes of the counts or lengths that the code was built from. A symbol with a
/// count of 0 gets no word, and the only symbol of a source gets the one-bit word `0`.
#[derive(Clone)]
pub struct PrefixCode {
    pub(super) lengths: Vec<u8>,
    pub(super) bits: Vec<u128>,
    lookup: Lookup,
}

impl PrefixCode {
    /// Huffman's code, the shortest there is for these counts, with canonical words. Of several
    /// equally short codes it is the one whose longest word is shortest.
    pub fn optimal(counts: &[u64]) -> Result<Self, Error> {
        Self::limited(counts, Word::MAX_LEN)
    }

    /// The shortest code with no word longer than `max_len` bits, with canonical words. It is an
    /// [`Error::Parameter`] if so few bits cannot tell the symbols apart.
    pub fn limited(counts: &[u64], max_len: u32) -> Result<Self, Error> {
        let ranked = counts::commonest_first(counts)?;
        let least = ranked.len().next_power_of_two().ilog2().max(1);
        let allowed = least..=Word::MAX_LEN;
        Error::check_parameter("longest code word", max_len, allowed)?;

        let weights: Vec<u128> = ranked.iter().rev().map(|&symbol| counts[symbol].into()).collect();
        let mut lengths = vec![0; counts.len()];
        for (&symbol, len) in ranked.iter().rev().zip(lengths::shortest(&weights, max_len)) {
            lengths[symbol] = len;
        }
        Self::from_lengths(&lengths)
    }

    /// Shannon's code. With the commonest symbols first, a symbol's word is the first ⌈−log₂ p⌉
    /// binary digits of the probability of all the symbols before it.
    pub fn shannon(counts: &[u64]) -> Result<Self, Error> {
        Self::from_ranked(counts, shannon_fano::shannon)
    }

    /// The Shannon–Fano code. With the commonest symbols first, the list is split where the sums of
    /// its two parts differ least, at the earlier place on a tie; the first part gets a 0.
    pub fn fano(counts: &[u64]) -> Result<Self, Error> {
        Self::from_ranked(counts, shannon_fano::fano)
    }

    /// The canonical code with these lengths, 0 meaning no word: words count up from all zeros,
    /// shorter ones first and then by symbol, as in DEFLATE and JPEG.
    ///
    /// Lengths that no prefix code has are an [`Error::OversubscribedTable`]. Lengths that leave
    /// room to spare are taken; see [`is_complete`](Self::is_complete).
    pub fn from_lengths(lengths: &[u8]) -> Result<Self, Error> {
        counts::check_alphabet(lengths.len())?;
        let mut order: Vec<_> = (0..lengths.len()).filter(|&symbol| lengths[symbol] > 0).collect();
        order.sort_by_key(|&symbol| lengths[symbol]);

        let mut words = vec![Word::EMPTY; lengths.len()];
        let mut used = 0;
        for symbol in order {
            let len = u32::from(lengths[symbol]);
            if len > Word::MAX_LEN {
                return Err(Error::InvalidField { name: "code length", value: len.into() });
            } else if used == Word::SPACE {
                return Err(Error::OversubscribedTable);
            }
            words[symbol] = Word::new(used >> (Word::MAX_LEN - len), len);
            used += Word::SPACE >> len;
        }
        Ok(Self::from_words(&words))
    }

    /// `assign` gives the words for two or more falling counts.
    fn from_ranked(counts: &[u64], assign: fn(&[u128]) -> Vec<Word>) -> Result<Self, Error> {
        let ranked = counts::commonest_first(counts)?;
        if ranked.len() < 2 {
            return Self::optimal(counts);
        }
        let falling: Vec<u128> = ranked.iter().map(|&symbol| counts[symbol].into()).collect();
        let mut words = vec![Word::EMPTY; counts.len()];
        for (symbol, word) in ranked.into_iter().zip(assign(&falling)) {
            Error::check_parameter("code length", word.len(), 1..=Word::MAX_LEN)?;
            words[symbol] = word;
        }
        Ok(Self::from_words(&words))
    }

    fn from_words(words: &[Word]) -> Self {
        let lengths = words.iter().map(|word| word.len() as u8).collect();
        let bits = words.iter().map(|word| word.bits()).collect();
        Self { lengths, bits, lookup: Lookup::new(words) }
    }

    /// The length of each symbol's word, or 0 if it has none.
    pub fn lengths(&self) -> &[u8] {
        &self.lengths
    }

    /// The length of the longest word.
    pub(crate) fn longest(&self) -> u32 {
        self.lookup.longest
    }

    /// The word of `symbol`.
    #[inline]
    pub fn word(&self, symbol: usize) -> Option<Word> {
        let len = *self.lengths.get(symbol).filter(|&&len| len > 0)?;
        Some(Word::new(self.bits[symbol], len.into()))
    }

    /// Whether every string of bits starts with a word, so that Kraft's sum is exactly 1.
    pub fn is_complete(&self) -> bool {
        let shares = self.lengths.iter().filter(|&&len| len > 0).map(|&len| Word::SPACE >> len);
        shares.sum::<u128>() == Word::SPACE
    }

    /// The bits that a message with these counts takes, unless it has a symbol without a word.
    pub fn cost(&self, counts: &[u64]) -> Option<u128> {
        let used = counts.iter().enumerate().filter(|&(_, &count)| count > 0);
        used.map(|(symbol, &count)| Some(u128::from(count) * u128::from(self.word(symbol)?.len())))
            .sum()
    }

    /// Writes the word of `symbol`. In either bit order its first bit goes first.
    #[inline]
    pub fn write<O: BitOrder>(
        &self,
        symbol: usize,
        writer: &mut BitWriter<O>,
    ) -> Result<(), Error> {
        self.word(symbol).ok_or(Error::UnknownSymbol { symbol })?.write(writer);
        Ok(())
    }

    /// Reads one word and returns its symbol. After an error the reader is where it was.
    #[inline]
    pub fn read<O: BitOrder>(&self, reader: &mut BitReader<O>) -> Result<usize, Error> {
        self.lookup.read(reader)
    }
}

impl fmt::Debug for PrefixCode {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("PrefixCode")
            .field("symbols", &self.lengths.len())
            .field("longest", &self.longest())
            .finish_non_exhaustive()
    }
}

impl PartialEq for PrefixCode {
    fn eq(&self, other: &Self) -> bool {
        self.lengths == other.lengths && self.bits == other.bits
    }
}

impl Eq for PrefixCode {}
