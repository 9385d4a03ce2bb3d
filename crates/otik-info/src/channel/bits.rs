//! Files of one byte for each bit.

use std::fmt;

use otik_ecc::Linear;
use otik_ecc::linear::Verdict;

use crate::Error;
use crate::digits::{pack, unpack};
use crate::error::unsuitable;

/// The value of a bit that is erased.
pub(super) const ERASED: u8 = 2;

/// What each byte of some data stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Unit {
    Byte,
    /// One bit of a [`BitFile`].
    Bit,
}

impl Unit {
    pub(super) fn bits(self) -> u64 {
        match self {
            Self::Byte => 8,
            Self::Bit => 1,
        }
    }

    pub(super) fn plural(self) -> &'static str {
        match self {
            Self::Byte => "bytes",
            Self::Bit => "bits",
        }
    }
}

/// A file with a byte for each bit: the values 0 and 1, or the digits `0` and `1`, with 2 for a bit that
/// is erased. Among digits, spaces and line ends are passed over.
///
/// ```
/// use otik_info::Linear;
/// use otik_info::channel::BitFile;
///
/// let code = Linear::hamming84();
/// assert_eq!(BitFile::parse(b"1101")?.encode(&code)?.to_bytes(), b"11010010");
///
/// // The first word has one wrong bit, and the second has two.
/// let (data, erased) = BitFile::parse(b"10010010 10100110")?.decode(&code)?;
/// assert_eq!(data.to_bytes(), b"11012222");
/// assert_eq!(erased, [1]);
/// # Ok::<(), otik_info::Error>(())
/// ```
#[derive(Clone, PartialEq, Eq)]
pub struct BitFile {
    pub(super) bits: Vec<u8>,
    has_digits: bool,
}

impl fmt::Debug for BitFile {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("BitFile")
            .field("len", &self.len())
            .field("has_digits", &self.has_digits)
            .finish_non_exhaustive()
    }
}

impl BitFile {
    /// Reads a file of values or a file of digits.
    ///
    /// # Errors
    ///
    /// [`Error::Typed`] with the line of the first character that is no bit.
    pub fn parse(bytes: &[u8]) -> Result<Self, Error> {
        if bytes.iter().all(|&byte| byte <= ERASED) {
            return Ok(Self { bits: bytes.into(), has_digits: false });
        }
        let mut bits = Vec::new();
        for (line, text) in (1..).zip(crate::typed::decode(bytes).lines()) {
            for letter in text.chars().filter(|letter| !letter.is_whitespace()) {
                let cause = || {
                    format!(
                        "{letter:?} is not a bit: a bit file holds 0 and 1, and 2 for an erased bit"
                    )
                };
                bits.push(
                    letter.to_digit(3).ok_or_else(|| Error::Typed { line, cause: cause() })? as u8
                );
            }
        }
        Ok(Self { bits, has_digits: true })
    }

    /// The bytes of the file: digits if it was read from digits, and otherwise values.
    pub fn to_bytes(&self) -> Vec<u8> {
        self.bits.iter().map(|bit| bit + if self.has_digits { b'0' } else { 0 }).collect()
    }

    /// The number of bits.
    pub fn len(&self) -> usize {
        self.bits.len()
    }

    /// Whether there are no bits.
    pub fn is_empty(&self) -> bool {
        self.bits.is_empty()
    }

    /// Encodes the bits with `code`. The last block is padded with zeros.
    ///
    /// # Errors
    ///
    /// [`Error::Unsuitable`] if a bit is erased.
    pub fn encode(&self, code: &Linear) -> Result<Self, Error> {
        if let Some(at) = self.bits.iter().position(|&bit| bit == ERASED) {
            return unsuitable(format!("bit {at} is erased, and cannot be encoded"));
        }
        let words = self.bits.chunks(code.k()).map(|data| code.encode_word(pack(data, code.k())));
        Ok(Self {
            bits: words.flat_map(|word| unpack(word, code.n())).collect(),
            has_digits: self.has_digits,
        })
    }

    /// Decodes the bits as words of `code`, and returns the data with the numbers of the erased blocks. A block
    /// is erased if the code cannot correct its word or the word has an erased bit. All its data bits are then 2.
    ///
    /// # Errors
    ///
    /// [`Error::Unsuitable`] if the bits are no whole number of words.
    pub fn decode(&self, code: &Linear) -> Result<(Self, Vec<usize>), Error> {
        if !self.bits.len().is_multiple_of(code.n()) {
            return unsuitable(format!(
                "{} bits are no whole number of words of {}",
                self.bits.len(),
                code.n()
            ));
        }
        let mut bits = Vec::new();
        let mut erased = Vec::new();
        for (index, word) in self.bits.chunks(code.n()).enumerate() {
            let (data, verdict) = code.decode_word(pack(word, code.n()));
            let is_erased = verdict == Verdict::Erased || word.contains(&ERASED);
            bits.extend(unpack(data, code.k()).map(|bit| if is_erased { ERASED } else { bit }));
            erased.extend(is_erased.then_some(index));
        }
        Ok((Self { bits, has_digits: self.has_digits }, erased))
    }
}
