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
///
/// ```
/// use otik_entropy::prefix::PrefixCode;
///
/// let counts = [5, 2, 0, 1, 1];
/// let code = PrefixCode::optimal(&counts)?;
/// assert_eq!(code.lengths(), [1, 2, 0, 3, 3]);
/// assert_eq!(code.word(3).unwrap().to_string(), "110");
/// assert_eq!(code.cost(&counts), Some(15));
/// # Ok::<(), otik_entropy::Error>(())
/// ```
#[derive(Clone)]
pub struct PrefixCode {
    pub(super) lengths: Vec<u8>,
    pub(super) bits: Vec<u128>,
    lookup: Lookup,
}

impl PrefixCode {
    /// Huffman's code, the shortest there is for these counts, with canonical words. Of several
    /// equally short codes it is the one whose longest word is shortest.
    ///
    /// # Errors
    ///
    /// It fails with [`Error::Parameter`] if there are no counts, or more than
    /// [`MAX_SYMBOLS`](crate::MAX_SYMBOLS).
    pub fn optimal(counts: &[u64]) -> Result<Self, Error> {
        Self::limited(counts, Word::MAX_LEN)
    }

    /// The shortest code with no word longer than `max_len` bits, with canonical words.
    ///
    /// # Errors
    ///
    /// It fails with [`Error::Parameter`] if there are no counts, or more than
    /// [`MAX_SYMBOLS`](crate::MAX_SYMBOLS), or if `max_len` is above [`Word::MAX_LEN`] or too small to
    /// give each symbol a word.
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
    ///
    /// # Errors
    ///
    /// It fails with [`Error::Parameter`] if there are no counts, or more than
    /// [`MAX_SYMBOLS`](crate::MAX_SYMBOLS), or if a word would be longer than [`Word::MAX_LEN`].
    pub fn shannon(counts: &[u64]) -> Result<Self, Error> {
        Self::from_ranked(counts, shannon_fano::shannon)
    }

    /// The Shannon–Fano code. With the commonest symbols first, the list is split where the sums of
    /// its two parts differ least, at the earlier place on a tie; the first part gets a 0.
    ///
    /// # Errors
    ///
    /// It fails with [`Error::Parameter`] if there are no counts, or more than
    /// [`MAX_SYMBOLS`](crate::MAX_SYMBOLS), or if a word would be longer than [`Word::MAX_LEN`].
    pub fn fano(counts: &[u64]) -> Result<Self, Error> {
        Self::from_ranked(counts, shannon_fano::fano)
    }

    /// The canonical code with these lengths, 0 meaning no word: words count up from all zeros,
    /// shorter ones first and then by symbol, as in DEFLATE and JPEG.
    ///
    /// Lengths that leave part of the code space unused are accepted; see [`is_complete`](Self::is_complete).
    ///
    /// # Errors
    ///
    /// It fails with [`Error::OversubscribedTable`] if no prefix code has these lengths, with
    /// [`Error::InvalidField`] if one is above [`Word::MAX_LEN`], and with [`Error::Parameter`] if there are
    /// none or more than [`MAX_SYMBOLS`](crate::MAX_SYMBOLS).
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

    /// Builds a code with `assign`, which gets two or more counts in falling order and returns their words.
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

    /// The word of `symbol`, or `None` if it has none.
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

    /// The bits that a message with these counts takes, or `None` if one of its symbols has no word.
    pub fn cost(&self, counts: &[u64]) -> Option<u128> {
        let used = counts.iter().enumerate().filter(|&(_, &count)| count > 0);
        used.map(|(symbol, &count)| Some(u128::from(count) * u128::from(self.word(symbol)?.len())))
            .sum()
    }

    /// Writes the word of `symbol`. In either bit order its first bit goes first.
    ///
    /// # Errors
    ///
    /// It fails with [`Error::UnknownSymbol`] if `symbol` has no word.
    #[inline]
    pub fn write<O: BitOrder>(
        &self,
        symbol: usize,
        writer: &mut BitWriter<O>,
    ) -> Result<(), Error> {
        self.word(symbol).ok_or(Error::UnknownSymbol { symbol })?.write(writer);
        Ok(())
    }

    /// Reads one word and returns its symbol.
    ///
    /// # Errors
    ///
    /// It fails with [`Error::Truncated`] if the input ends too early, and with [`Error::UnassignedWord`] if no
    /// word starts with the next bits. The reader is then where it was.
    #[inline]
    pub fn read<O: BitOrder>(&self, reader: &mut BitReader<O>) -> Result<usize, Error> {
        self.lookup.read(reader)
    }
}

#[cfg(feature = "bitstream-io")]
impl PrefixCode {
    /// Writes the word of `symbol` to a `bitstream-io` writer of either endianness. The bits are the same
    /// as those of [`write`](Self::write). This needs the feature `bitstream-io`.
    ///
    /// ```
    /// use otik_entropy::bitstream_io::{BigEndian, BitRead, BitReader, BitWrite, BitWriter};
    /// use otik_entropy::prefix::PrefixCode;
    ///
    /// let code = PrefixCode::from_lengths(&[1, 2, 3, 3])?;
    /// let mut writer = BitWriter::endian(Vec::new(), BigEndian);
    /// code.write_to(2, &mut writer)?;
    /// writer.write::<5, u8>(9)?;
    /// let bytes = writer.into_writer();
    /// assert_eq!(bytes, [0b110_01001]);
    ///
    /// let mut reader = BitReader::endian(&bytes[..], BigEndian);
    /// assert_eq!(code.read_from(&mut reader)?, 2);
    /// assert_eq!(reader.read::<5, u8>()?, 9);
    /// # Ok::<(), std::io::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// It fails if the writer does. If `symbol` has no word, the inner error is [`Error::UnknownSymbol`].
    pub fn write_to(
        &self,
        symbol: usize,
        writer: &mut (impl bitstream_io::BitWrite + ?Sized),
    ) -> std::io::Result<()> {
        self.word(symbol).ok_or(Error::UnknownSymbol { symbol })?.write_to(writer)
    }

    /// Reads one word from a `bitstream-io` reader of either endianness, and returns its symbol. Such a
    /// reader cannot look ahead, so this goes bit by bit and is slower than [`read`](Self::read). This needs
    /// the feature `bitstream-io`.
    ///
    /// # Errors
    ///
    /// It fails if the reader does. If it has read as many bits as the longest word has and found no
    /// word, the inner error is [`Error::UnassignedWord`].
    pub fn read_from(
        &self,
        reader: &mut (impl bitstream_io::BitRead + ?Sized),
    ) -> std::io::Result<usize> {
        let mut word = Word::EMPTY;
        while word.len() < self.longest() {
            word = word.then(reader.read_bit()?);
            if let Some(symbol) = self.lookup.symbol_of(word) {
                return Ok(symbol);
            }
        }
        Err(Error::UnassignedWord.into())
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
