//! Any binary linear code, from its generator matrix.
//!
//! A word is an integer whose most significant bit is sent first. Row operations bring the generator
//! matrix to reduced echelon form, which keeps the code and puts the data bits, unchanged, at the
//! pivots: the first k places, if those columns are independent. Each other place is a sum of data
//! bits, and gives one row of the check matrix H.
//!
//! ```
//! use otik_ecc::Linear;
//! use otik_ecc::linear::Verdict;
//!
//! let code = Linear::hamming84();
//! assert_eq!((code.n(), code.k(), code.min_distance()), (8, 4, 4));
//! assert_eq!(code.encode_word(0b1101), 0b1101_0010);
//! assert_eq!(code.syndrome(0b1001_0010), 0b1011);
//! assert_eq!(code.decode_word(0b1001_0010), (0b1101, Verdict::Corrected));
//! assert_eq!(code.decode_word(0b1010_0110).1, Verdict::Erased);
//! ```

mod matrix;
mod rates;

use alloc::vec::Vec;
use core::fmt;
use core::ops::Range;

use otik_bits::{BitReader, BitWriter, Msb};
use otik_core::{Decoder, Encoder, Error, Repairs, append_or_restore};

use crate::blocks::BlockCode;
use crate::output::Output;
use matrix::LinearMap;
pub use rates::{ErrorRates, Polynomial};

/// How many words are decoded at a time. It is a multiple of 8, so their data is whole bytes.
const BATCH_WORDS: usize = 2048;

/// What a decoder does with a word whose syndrome is not zero.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Mode {
    /// It corrects up to ⌊(dmin − 1)/2⌋ errors, and erases any other word.
    #[default]
    Correct,
    /// It erases the word.
    Detect,
}

/// What became of one word.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// It is a code word.
    Clean,
    /// It was changed to the nearest code word.
    Corrected,
    /// It is known to be wrong.
    Erased,
}

/// The `linear` codec. The input's bits are cut into blocks of k, the last padded with zeros, and each
/// becomes a word of n bits. The last byte is padded with zeros.
///
/// ```
/// use otik_ecc::{Decoder, Encoder, Linear};
///
/// // The repetition code: each bit is sent three times.
/// let mut linear = Linear::new(3, &[0b111])?;
/// let mut code = Vec::new();
/// linear.encode(&[0b1000_0001], &mut code)?;
/// assert_eq!(code, [0b1110_0000, 0, 0b0000_0111]);
///
/// code[0] ^= 0b0100_0000;
/// let mut back = [0];
/// assert_eq!(linear.decode_into(&code, &mut back)?.units, 1);
/// assert_eq!(back, [0b1000_0001]);
/// # Ok::<(), otik_ecc::Error>(())
/// ```
#[derive(Clone)]
pub struct Linear {
    n: usize,
    mode: Mode,
    generator: Vec<u64>,
    checks: Vec<u64>,
    min_distance: usize,
    word_of_data: LinearMap,
    data_of_word: LinearMap,
    syndrome_of_word: LinearMap,
    /// For each syndrome, the errors to correct; 0 if there are none within reach.
    patterns: Vec<u64>,
    /// Scratch memory for the data of one batch of words.
    batch: Vec<u8>,
}

impl Linear {
    /// The most bits in a word.
    pub const MAX_LEN: usize = 64;

    /// The most check bits, n − k.
    pub const MAX_CHECKS: usize = 20;

    /// The longest word for [`error_rates`](Self::error_rates), which tries all 2ⁿ patterns of errors.
    pub const MAX_RATED_LEN: usize = 24;

    /// The code whose generator matrix has these `rows` of `n` bits each.
    ///
    /// # Errors
    ///
    /// [`Error::DependentRow`] if a row is zero or a sum of rows before it. [`Error::Parameter`] if
    /// `n` is 0 or above [`MAX_LEN`](Self::MAX_LEN), if a row has more than `n` bits, if there are
    /// no rows or more than `n`, or if they leave more than [`MAX_CHECKS`](Self::MAX_CHECKS) check
    /// bits.
    pub fn new(n: usize, rows: &[u64]) -> Result<Self, Error> {
        Error::check_parameter("n, the length of a row,", n, 1..=Self::MAX_LEN)?;
        let least = n.saturating_sub(Self::MAX_CHECKS).max(1);
        Error::check_parameter("k, the number of rows,", rows.len(), least..=n)?;
        for &row in rows {
            Error::check_parameter("a row", row, 0..=u64::MAX >> (Self::MAX_LEN - n))?;
        }
        let generator = matrix::reduce(rows)?;
        let checks = matrix::check_rows(n, &generator);
        let pivots: Vec<_> = generator.iter().map(|row| 1 << row.ilog2()).collect();
        let columns = matrix::transpose(n, &checks);
        let min_distance = matrix::min_distance(&generator, &columns);
        Ok(Self {
            n,
            mode: Mode::Correct,
            min_distance,
            word_of_data: LinearMap::new(&generator),
            data_of_word: LinearMap::new(&matrix::transpose(n, &pivots)),
            syndrome_of_word: LinearMap::new(&columns),
            patterns: matrix::patterns(&columns, checks.len(), (min_distance - 1) / 2),
            generator,
            checks,
            batch: Vec::new(),
        })
    }

    /// Hamming's (7, 4) code, `1000011/0100101/0010110/0001111`.
    pub fn hamming74() -> Self {
        Self::new(7, &[0b1000011, 0b0100101, 0b0010110, 0b0001111])
            .expect("the rows are independent")
    }

    /// Hamming's code with a parity bit, the (8, 4) code `10000111/01001011/00101101/00011110`.
    pub fn hamming84() -> Self {
        Self::new(8, &[0b10000111, 0b01001011, 0b00101101, 0b00011110])
            .expect("the rows are independent")
    }

    /// Decodes in this mode.
    #[must_use]
    pub fn with_mode(self, mode: Mode) -> Self {
        Self { mode, ..self }
    }

    /// The bits in a word.
    pub fn n(&self) -> usize {
        self.n
    }

    /// The data bits in a word.
    pub fn k(&self) -> usize {
        self.generator.len()
    }

    /// The least number of bits in which two code words differ.
    pub fn min_distance(&self) -> usize {
        self.min_distance
    }

    /// The k rows of the generator matrix, reduced.
    pub fn generator(&self) -> &[u64] {
        &self.generator
    }

    /// The n − k rows of the check matrix H. The first gives the top bit of a syndrome.
    pub fn check_matrix(&self) -> &[u64] {
        &self.checks
    }

    /// Each syndrome that [`Mode::Correct`] acts on, in order, with the errors that it stands for.
    pub fn syndrome_table(&self) -> impl Iterator<Item = (u64, u64)> {
        (0..)
            .zip(self.patterns.iter().copied())
            .filter(|&(syndrome, errors)| syndrome == 0 || errors != 0)
    }

    /// The word for the low k bits of `data`.
    #[inline]
    pub fn encode_word(&self, data: u64) -> u64 {
        self.word_of_data.apply(data)
    }

    /// H times the low n bits of `word`.
    #[inline]
    pub fn syndrome(&self, word: u64) -> u64 {
        self.syndrome_of_word.apply(word)
    }

    /// Decodes the low n bits of `word`. If the word is erased, its data bits are returned as they
    /// arrived.
    #[inline]
    pub fn decode_word(&self, word: u64) -> (u64, Verdict) {
        let (errors, verdict) = match (self.syndrome(word), self.mode) {
            (0, _) => (0, Verdict::Clean),
            (syndrome, Mode::Correct) if self.patterns[syndrome as usize] != 0 => {
                (self.patterns[syndrome as usize], Verdict::Corrected)
            }
            _ => (0, Verdict::Erased),
        };
        (self.data_of_word.apply(word ^ errors), verdict)
    }

    /// The number of words for `len` bytes of data, and the number of bytes that those words take.
    fn measure(&self, len: usize) -> Option<(usize, usize)> {
        let words = (len as u128 * 8).div_ceil(self.k() as u128);
        Some((words.try_into().ok()?, (words * self.n as u128).div_ceil(8).try_into().ok()?))
    }
}

impl fmt::Debug for Linear {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Linear")
            .field("n", &self.n)
            .field("k", &self.k())
            .field("mode", &self.mode)
            .finish_non_exhaustive()
    }
}

/// Reads up to 64 bits, with zeros past the end.
#[inline(always)]
fn read_wide(reader: &mut BitReader<Msb>, width: usize) -> Result<u64, Error> {
    let present = reader.remaining().min(width as u64) as u32;
    let high = if present > 32 { reader.read(present - 32)? } else { 0 };
    Ok((high << 32 | reader.read(present.min(32))?) << (width as u32 - present))
}

#[inline(always)]
fn write_wide(writer: &mut BitWriter<Msb>, value: u64, width: usize) {
    if width > 32 {
        writer.write(value >> 32, width as u32 - 32);
    }
    writer.write(value & u64::from(u32::MAX), width.min(32) as u32);
}

impl Encoder for Linear {
    fn encode(&mut self, input: &[u8], output: &mut Vec<u8>) -> Result<(), Error> {
        let (words, code_len) = self.measure(input.len()).unwrap_or((0, usize::MAX));
        append_or_restore(output, code_len, |output| {
            let mut reader = BitReader::new(input);
            let mut writer = BitWriter::new(output);
            for _ in 0..words {
                write_wide(
                    &mut writer,
                    self.encode_word(read_wide(&mut reader, self.k())?),
                    self.n,
                );
            }
            writer.finish();
            Ok(())
        })
    }

    fn max_encoded_len(&self, len: usize) -> Option<usize> {
        self.code_len(len)
    }
}

impl Decoder for Linear {
    fn decode(&mut self, input: &[u8], len: usize, output: &mut Vec<u8>) -> Result<Repairs, Error> {
        self.read_to_vec(input, len, output)
    }

    fn decode_into(&mut self, input: &[u8], output: &mut [u8]) -> Result<Repairs, Error> {
        self.read_to_slice(input, output)
    }

    fn decode_partly(
        &mut self,
        input: &[u8],
        len: usize,
        output: &mut Vec<u8>,
        erased: &mut Vec<usize>,
    ) -> Result<Repairs, Error> {
        self.read_partly(input, len, output, erased)
    }
}

impl BlockCode for Linear {
    fn code_len(&self, len: usize) -> Option<usize> {
        self.measure(len).map(|(_, code_len)| code_len)
    }

    fn decode_blocks(
        &mut self,
        input: &[u8],
        len: usize,
        output: &mut impl Output,
        erased: &mut Vec<usize>,
    ) -> Result<Repairs, Error> {
        let (words, _) = self.measure(len).ok_or(Error::Truncated)?;
        // A bit writer stores past its last byte, and the last word is padded. So the data gathers in a
        // small buffer, and only what belongs in the output goes there.
        let mut batch = core::mem::take(&mut self.batch);
        let mut reader = BitReader::new(input);
        let mut missing = len;
        let mut damaged = 0;
        for first in (0..words).step_by(BATCH_WORDS) {
            let numbers = first..words.min(first + BATCH_WORDS);
            batch.clear();
            damaged += self.decode_batch(&mut reader, numbers, &mut batch, erased)?;
            batch.truncate(missing);
            output.put(&batch);
            missing -= batch.len();
        }
        self.batch = batch;
        // Ones in the padding of the last byte count as one more damaged word.
        damaged += u64::from(reader.read(reader.remaining() as u32)? != 0);
        Ok(Repairs::new(damaged, damaged * self.n.div_ceil(8) as u64))
    }
}

impl Linear {
    /// Appends the data of the next words, which have these `numbers`. Returns how many it corrected.
    #[inline(never)]
    fn decode_batch(
        &self,
        reader: &mut BitReader<Msb>,
        numbers: Range<usize>,
        data: &mut Vec<u8>,
        erased: &mut Vec<usize>,
    ) -> Result<u64, Error> {
        let mut writer = BitWriter::new(data);
        let mut corrected = 0;
        for number in numbers {
            let (data, verdict) = self.decode_word(read_wide(reader, self.n)?);
            write_wide(&mut writer, data, self.k());
            corrected += u64::from(verdict == Verdict::Corrected);
            if verdict == Verdict::Erased {
                erased.push(number);
            }
        }
        writer.finish();
        Ok(corrected)
    }
}
