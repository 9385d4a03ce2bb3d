//! The Burrows–Wheeler transform: the last column of a block's sorted rotations. Bytes that come
//! before similar contexts end up side by side, which suits move-to-front and adaptive coders.
//!
//! | codec | layout |
//! |---|---|
//! | [`Bwt`] | for each block: the row of the block itself as a u32, then the last column |
//! | [`BwtFast`] | the last columns of all blocks, then for each block the rows of up to 32 rotations as u32 |

mod rotations;

use alloc::vec::Vec;
use core::fmt;
use core::ops::RangeInclusive;

use byteorder::{ByteOrder, LittleEndian};
use otik_core::{Decoder, Encoder, Error, Repairs, decode_with};

use crate::buffer::{Buffer, decode_into_with};
use rotations::{MAX_BLOCK_LEN, MAX_WALKS, Scratch};

const ROW_LEN: usize = size_of::<u32>();

/// Reads a row number from the front of `input`, and checks that a block of `len` bytes has that
/// row.
fn take_row(input: &mut &[u8], len: usize) -> Result<u32, Error> {
    let row = LittleEndian::read_u32(input.split_off(..ROW_LEN).ok_or(Error::Truncated)?);
    if (row as usize) < len {
        Ok(row)
    } else {
        Err(Error::InvalidField { name: "row", value: row.into() })
    }
}

/// The `bwt` codec. For each block: its row among its sorted cyclic rotations, as a little-endian
/// u32 from 0 and the first on a tie, and then the last column.
///
/// ```
/// use otik_dict::{Bwt, Encoder};
///
/// let mut code = Vec::new();
/// Bwt::new().encode(b"banana", &mut code)?;
/// assert_eq!(code, b"\x03\0\0\0nnbaaa");
/// assert_eq!(Bwt::new().rotations(b"banana"), [[5, 3, 1, 0, 4, 2]]);
/// # Ok::<(), otik_dict::Error>(())
/// ```
#[derive(Clone)]
pub struct Bwt {
    block_len: usize,
    scratch: Scratch,
}

impl Bwt {
    /// The sizes that a block can have.
    pub const BLOCK_SIZES: RangeInclusive<usize> = 1..=MAX_BLOCK_LEN;

    /// Blocks of 1 MiB.
    pub fn new() -> Self {
        Self { block_len: 1 << 20, scratch: Scratch::default() }
    }

    /// Cuts the data into blocks of `block_len` bytes. The decoder needs the same size.
    ///
    /// # Errors
    ///
    /// [`Error::Parameter`] if `block_len` is outside [`BLOCK_SIZES`](Self::BLOCK_SIZES).
    pub fn with_block_size(self, block_len: usize) -> Result<Self, Error> {
        Error::check_parameter("block", block_len, Self::BLOCK_SIZES)
            .map(|()| Self { block_len, ..self })
    }

    /// The sorted rotations of each block of `input`, each given as the position in the block where
    /// it starts.
    pub fn rotations(&mut self, input: &[u8]) -> Vec<Vec<usize>> {
        input
            .chunks(self.block_len)
            .map(|block| self.scratch.sort(block).starts().collect())
            .collect()
    }

    fn read(
        &mut self,
        mut input: &[u8],
        len: usize,
        output: &mut impl Buffer,
    ) -> Result<(), Error> {
        for start in (0..len).step_by(self.block_len) {
            let block_len = self.block_len.min(len - start);
            let row = take_row(&mut input, block_len)?;
            let column = input.split_off(..block_len).ok_or(Error::Truncated)?;
            self.scratch.invert(column, &[row], block_len, output);
        }
        Error::check_end(input)
    }
}

impl fmt::Debug for Bwt {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Bwt").field("block_len", &self.block_len).finish_non_exhaustive()
    }
}

impl Default for Bwt {
    fn default() -> Self {
        Self::new()
    }
}

impl Encoder for Bwt {
    fn encode(&mut self, input: &[u8], output: &mut Vec<u8>) -> Result<(), Error> {
        for block in input.chunks(self.block_len) {
            let start = output.len();
            let mut row = [0];
            output.extend([0; ROW_LEN]);
            self.scratch.sort(block).last_column(block.len(), &mut row, output);
            LittleEndian::write_u32(&mut output[start..], row[0]);
        }
        Ok(())
    }

    fn max_encoded_len(&self, len: usize) -> Option<usize> {
        len.div_ceil(self.block_len).checked_mul(ROW_LEN)?.checked_add(len)
    }
}

impl Decoder for Bwt {
    fn decode(&mut self, input: &[u8], len: usize, output: &mut Vec<u8>) -> Result<Repairs, Error> {
        decode_with(input, len, output, |input, output| self.read(input, len, output))
    }

    fn decode_into(&mut self, input: &[u8], output: &mut [u8]) -> Result<Repairs, Error> {
        let len = output.len();
        decode_into_with(input, output, |output| self.read(input, len, output))
    }
}

/// The `bwt-fast` codec: the transform of [`Bwt`] in blocks of 16 MiB, with a faster inverse.
///
/// The code names the rows of up to 32 evenly spaced rotations of each block, so the inverse can
/// follow that many chains at once and overlap their cache misses. It takes about 8 bytes of memory
/// for each byte of a block.
///
/// ```
/// use otik_dict::{BwtFast, Decoder, Encoder};
///
/// let mut bwt = BwtFast::new();
/// let mut code = Vec::new();
/// bwt.encode(b"banana", &mut code)?;
/// assert_eq!(code, b"nnbaaa\x03\0\0\0");
///
/// let mut back = [0; 6];
/// bwt.decode_into(&code, &mut back)?;
/// assert_eq!(&back, b"banana");
/// # Ok::<(), otik_dict::Error>(())
/// ```
#[derive(Clone, Default)]
pub struct BwtFast {
    scratch: Scratch,
    columns_len: [usize; 1],
}

impl BwtFast {
    /// An encoder and decoder.
    pub fn new() -> Self {
        Self::default()
    }

    /// The distance between the starts of the walks in a block of `len` bytes, and the number of
    /// walks.
    fn walks(len: usize) -> (usize, usize) {
        let step = len.div_ceil(MAX_WALKS).max(32 << 10);
        (step, len.div_ceil(step))
    }

    fn read(&mut self, input: &[u8], len: usize, output: &mut impl Buffer) -> Result<(), Error> {
        let (columns, mut rest) = input.split_at_checked(len).ok_or(Error::Truncated)?;
        for column in columns.chunks(MAX_BLOCK_LEN) {
            let (step, walks) = Self::walks(column.len());
            let rows = &mut [0; MAX_WALKS][..walks];
            for row in &mut *rows {
                *row = take_row(&mut rest, column.len())?;
            }
            self.scratch.invert(column, rows, step, output);
        }
        Error::check_end(rest)
    }
}

impl fmt::Debug for BwtFast {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("BwtFast").finish_non_exhaustive()
    }
}

impl Encoder for BwtFast {
    fn encode(&mut self, input: &[u8], output: &mut Vec<u8>) -> Result<(), Error> {
        let mut rows = Vec::new();
        for block in input.chunks(MAX_BLOCK_LEN) {
            let (step, walks) = Self::walks(block.len());
            let first = rows.len();
            rows.resize(first + walks, 0);
            self.scratch.sort(block).last_column(step, &mut rows[first..], output);
        }
        output.extend(rows.into_iter().flat_map(u32::to_le_bytes));
        self.columns_len = [input.len()];
        Ok(())
    }

    fn sections(&self) -> &[usize] {
        &self.columns_len
    }

    fn max_encoded_len(&self, len: usize) -> Option<usize> {
        let (_, last_walks) = Self::walks(len % MAX_BLOCK_LEN);
        len.checked_add((len / MAX_BLOCK_LEN * MAX_WALKS + last_walks) * ROW_LEN)
    }
}

impl Decoder for BwtFast {
    fn decode(&mut self, input: &[u8], len: usize, output: &mut Vec<u8>) -> Result<Repairs, Error> {
        decode_with(input, len, output, |input, output| self.read(input, len, output))
    }

    fn decode_into(&mut self, input: &[u8], output: &mut [u8]) -> Result<Repairs, Error> {
        let len = output.len();
        decode_into_with(input, output, |output| self.read(input, len, output))
    }
}
