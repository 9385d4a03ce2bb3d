//! The textbook's static prefix codes: Shannon's, Fano's and Huffman's.
//!
//! Each codec writes a table and then the body. The body is one string of code words, most significant
//! bit first, padded with zeros.

use alloc::vec::Vec;
use core::ops::RangeInclusive;

use otik_bits::{BitReader, BitWriter, Msb, histogram};
use otik_core::{Encoder, Error};

use crate::counts;
use crate::output::{Output, impl_decoder};
use crate::prefix::{PrefixCode, Word, body};

/// Defines a codec whose table is the exact counts, from which both sides build the code.
macro_rules! coded_by_counts {
    ($(#[$doc:meta])* $name:ident, $build:path) => {
        $(#[$doc])*
        #[derive(Clone, Debug, Default)]
        #[non_exhaustive]
        pub struct $name;

        impl $name {
            /// Creates a codec that both encodes and decodes.
            pub fn new() -> Self {
                Self
            }

            /// The code that a message with these counts of bytes is written in.
            ///
            /// # Errors
            ///
            /// It fails with [`Error::Parameter`] if a word would be longer than [`Word::MAX_LEN`].
            pub fn code(&self, counts: &[u64; 256]) -> Result<PrefixCode, Error> {
                $build(counts)
            }
        }

        impl Encoder for $name {
            fn encode(&mut self, input: &[u8], output: &mut Vec<u8>) -> Result<(), Error> {
                if !input.is_empty() {
                    let counts = histogram(input);
                    let code = self.code(&counts)?;
                    counts::write(&counts, output);
                    body::encode(&code, input, output);
                }
                Ok(())
            }

            /// The bound is 9 bits for each byte, plus the counts.
            fn max_encoded_len(&self, len: usize) -> Option<usize> {
                // Both codes come within one bit of the entropy, which is at most 8 bits.
                counts::bytes_for(len, 9)?.checked_add(counts::max_stored_len(len))
            }
        }

        impl $name {
            fn decode_to(
                &self,
                mut input: &[u8],
                len: usize,
                output: &mut Output,
            ) -> Result<(), Error> {
                let code = self.code(&counts::read(&mut input, len)?)?;
                body::decode(&code, input, len, output)
            }
        }

        impl_decoder!($name);
    };
}

coded_by_counts! {
    /// The `shannon` codec: the counts of the bytes, then their words in
    /// [Shannon's code](PrefixCode::shannon).
    ///
    /// ```
    /// use otik_entropy::{Shannon, compress, decompress};
    ///
    /// let data = b"abracadabra".repeat(100);
    /// let mut codec = Shannon::new();
    /// let packed = compress(&mut codec, &data)?;
    /// assert!(packed.len() < data.len() / 2);
    /// assert_eq!(decompress(&mut codec, &packed, data.len())?, data);
    /// # Ok::<(), otik_entropy::Error>(())
    /// ```
    Shannon, PrefixCode::shannon
}

coded_by_counts! {
    /// The `fano` codec: the counts of the bytes, then their words in the
    /// [Shannon–Fano code](PrefixCode::fano).
    ///
    /// ```
    /// use otik_entropy::{Fano, compress, decompress};
    ///
    /// let data = b"abracadabra".repeat(100);
    /// let mut codec = Fano::new();
    /// let packed = compress(&mut codec, &data)?;
    /// assert!(packed.len() < data.len() / 3);
    /// assert_eq!(decompress(&mut codec, &packed, data.len())?, data);
    /// # Ok::<(), otik_entropy::Error>(())
    /// ```
    Fano, PrefixCode::fano
}

/// The `huffman-classic` codec: one optimal code for the whole input, with no limit on the length
/// of its words. [`Huffman`](crate::Huffman) is several times faster.
///
/// ```
/// use otik_entropy::{Encoder, HuffmanClassic};
///
/// let mut code = Vec::new();
/// HuffmanClassic::new().with_counts(8)?.encode(b"abracadabra", &mut code)?;
/// // 256 counts of 8 bits, and 23 bits of words.
/// assert_eq!(code.len(), 256 + 3);
/// # Ok::<(), otik_entropy::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct HuffmanClassic {
    /// The width of each stored count, or `None` if the table is the code lengths.
    count_bits: Option<u32>,
}

impl HuffmanClassic {
    /// The widths that stored counts can have.
    pub const COUNT_BITS: RangeInclusive<u32> = 1..=64;

    /// Creates a codec whose table is the code lengths, run-length packed.
    pub fn new() -> Self {
        Self::default()
    }

    /// Makes the table 256 counts of `bits` bits each. Counts that are too large for that are scaled
    /// down, but never to 0. The code is then the optimal one for the scaled counts.
    ///
    /// # Errors
    ///
    /// It fails with [`Error::Parameter`] if `bits` is outside [`COUNT_BITS`](Self::COUNT_BITS).
    pub fn with_counts(self, bits: u32) -> Result<Self, Error> {
        Error::check_parameter("count-bits", bits, Self::COUNT_BITS)?;
        Ok(Self { count_bits: Some(bits) })
    }

    /// The code that a message with these counts of bytes is written in.
    ///
    /// # Errors
    ///
    /// It does not fail: 256 counts always have an optimal code within [`Word::MAX_LEN`].
    pub fn code(&self, counts: &[u64; 256]) -> Result<PrefixCode, Error> {
        PrefixCode::optimal(&self.stored_counts(counts))
    }

    /// The counts that the code is built from. If they are too large for the table, the range from 1 to the
    /// greatest count is mapped linearly onto the range from 1 to the most that the width holds, and rounded.
    pub fn stored_counts(&self, counts: &[u64; 256]) -> [u64; 256] {
        let most = u64::MAX >> (u64::BITS - self.count_bits.unwrap_or(u64::BITS));
        let greatest = counts.iter().copied().max().unwrap_or(0);
        if greatest <= most {
            return *counts;
        }
        let from = u128::from(greatest - 1);
        let onto = u128::from(most - 1);
        counts.map(|count| match count {
            0 => 0,
            _ => 1 + ((u128::from(count - 1) * onto + from / 2) / from) as u64,
        })
    }
}

impl Encoder for HuffmanClassic {
    fn encode(&mut self, input: &[u8], output: &mut Vec<u8>) -> Result<(), Error> {
        if input.is_empty() {
            return Ok(());
        }
        let counts = histogram(input);
        let code = self.code(&counts)?;
        if let Some(bits) = self.count_bits {
            let mut writer = BitWriter::<Msb>::new(output);
            for count in self.stored_counts(&counts) {
                Word::new(count.into(), bits).write(&mut writer);
            }
            writer.finish();
        } else {
            write_lengths(code.lengths(), output);
        }
        body::encode(&code, input, output);
        Ok(())
    }

    /// The bound is `len` plus the table. It is several times that if `len` does not fit the width of the
    /// stored counts, since the code is then built from scaled counts and need not suit the data.
    fn max_encoded_len(&self, len: usize) -> Option<usize> {
        // An optimal code is no longer than the one that gives every byte 8 bits.
        let Some(bits) = self.count_bits else { return len.checked_add(256) };
        // Scaled counts add up to less than 2^(bits + 8), and a word of d bits needs a sum of 1.618^d.
        let is_scaled = (len as u64).unbounded_shr(bits) > 0;
        let width = if is_scaled { (bits + 8) * 3 / 2 } else { u8::BITS };
        counts::bytes_for(len, width)?.checked_add(counts::bytes_for(256, bits)?)
    }
}

impl HuffmanClassic {
    fn decode_to(&self, mut input: &[u8], len: usize, output: &mut Output) -> Result<(), Error> {
        let code = match self.count_bits {
            Some(bits) => PrefixCode::optimal(&read_counts(&mut input, bits)?)?,
            None => read_lengths(&mut input)?,
        };
        body::decode(&code, input, len, output)
    }
}

impl_decoder!(HuffmanClassic);

/// Takes 256 counts of `bits` bits from the front of `input`. Each is read in two halves, because it may
/// be wider than one field.
fn read_counts(input: &mut &[u8], bits: u32) -> Result<[u64; 256], Error> {
    let mut reader = BitReader::<Msb>::new(input);
    let mut counts = [0; 256];
    let half = bits / 2;
    for count in &mut counts {
        *count = reader.read(bits - half)? << half | reader.read(half)?;
    }
    *input = reader.rest();
    Ok(counts)
}

/// This bit marks a length that starts a run. The next byte says how many more times the length occurs.
const RUN: u8 = 0x80;

/// Appends 256 code lengths, a byte each, with runs of three or more packed into two bytes.
pub(crate) fn write_lengths(lengths: &[u8], output: &mut Vec<u8>) {
    for run in lengths.chunk_by(u8::eq) {
        match run.len() {
            ..3 => output.extend_from_slice(run),
            len => output.extend([run[0] | RUN, (len - 1) as u8]),
        }
    }
}

/// Takes code lengths from the front of `input`. They must make a complete code, or the lone word
/// of a source with one byte.
pub(crate) fn read_lengths(input: &mut &[u8]) -> Result<PrefixCode, Error> {
    let mut lengths = [0; 256];
    let mut rest = &mut lengths[..];
    while !rest.is_empty() {
        let head = *input.split_off_first().ok_or(Error::Truncated)?;
        let run = if head & RUN == 0 { 1 } else { counts::take_run(input, rest.len())? };
        rest[..run].fill(head & !RUN);
        rest = &mut rest[run..];
    }
    let code = PrefixCode::from_lengths(&lengths)?;
    let is_lone = lengths.iter().map(|&len| u32::from(len)).sum::<u32>() == 1;
    if is_lone || code.is_complete() { Ok(code) } else { Err(Error::IncompleteTable) }
}
