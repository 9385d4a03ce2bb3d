//! Files of one byte for each bit.

use otik_ecc::Linear;
use otik_ecc::linear::Verdict;

use super::ERASED;
use crate::Error;
use crate::digits::{pack, unpack};
use crate::error::unsuitable;

/// A file with a byte for each bit: the values 0 and 1, or the digits `0` and `1`, with 2 for a bit that
/// is erased. Among digits, spaces and line ends are passed over.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct BitFile {
    pub(super) bits: Vec<u8>,
    has_digits: bool,
}

impl BitFile {
    /// Reads either kind.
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

    /// The file, of the kind that it was read as.
    pub fn to_bytes(&self) -> Vec<u8> {
        self.bits.iter().map(|bit| bit + if self.has_digits { b'0' } else { 0 }).collect()
    }

    /// How many bits it has.
    pub fn len(&self) -> usize {
        self.bits.len()
    }

    /// Whether it has none.
    pub fn is_empty(&self) -> bool {
        self.bits.is_empty()
    }

    /// The words of `code` for its bits. The last block is padded with zeros.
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

    /// The data in its words, and the numbers of the blocks that are erased. A word is erased if the code
    /// says so or if one of its bits is, and then so are all its data bits.
    pub fn decode(&self, code: &Linear) -> Result<(Self, Vec<usize>), Error> {
        if !self.bits.len().is_multiple_of(code.n()) {
            return unsuitable(format!(
                "{} bits are no whole number of words of {}",
                self.bits.len(),
                code.n()
            ));
        }
        let (mut bits, mut erased) = (Vec::new(), Vec::new());
        for (index, word) in self.bits.chunks(code.n()).enumerate() {
            let (data, verdict) = code.decode_word(pack(word, code.n()));
            let is_erased = verdict == Verdict::Erased || word.contains(&ERASED);
            bits.extend(unpack(data, code.k()).map(|bit| if is_erased { ERASED } else { bit }));
            erased.extend(is_erased.then_some(index));
        }
        Ok((Self { bits, has_digits: self.has_digits }, erased))
    }
}
