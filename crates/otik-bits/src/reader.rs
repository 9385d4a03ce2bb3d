//! Reading bit fields from a slice.
//!
//! The reader keeps only a bit position. Each read loads the eight bytes at that position and shifts the
//! field out of them, so there is no buffer to refill.

use core::fmt;
use core::marker::PhantomData;

use crate::Error;
use crate::order::{BitOrder, low_bits};

/// Reads bit fields from a slice, in the bit order `O`.
///
/// ```
/// use otik_bits::{BitReader, Error, Msb};
///
/// let mut reader = BitReader::<Msb>::new(&[0b1011_1111, 0b1111_0000, 7]);
/// assert_eq!(reader.peek(1), 1);
/// assert_eq!(reader.read(3)?, 0b101);
/// assert_eq!(reader.read(9)?, 0x1ff);
/// assert_eq!(reader.rest(), [7]);
/// assert_eq!(reader.read(13), Err(Error::Truncated));
/// # Ok::<(), otik_bits::Error>(())
/// ```
#[derive(Clone)]
pub struct BitReader<'a, O> {
    bytes: &'a [u8],
    position: u64,
    order: PhantomData<O>,
}

impl<'a, O: BitOrder> BitReader<'a, O> {
    /// Starts at the first bit of `bytes`.
    #[inline]
    pub fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, position: 0, order: PhantomData }
    }

    /// Returns the next `width` bits without moving on. Bits past the end read as zeros.
    ///
    /// # Panics
    ///
    /// If `width` is above [`MAX_WIDTH`](crate::MAX_WIDTH).
    #[inline(always)]
    pub fn peek(&self, width: u32) -> u64 {
        let rest = &self.bytes[(self.position / 8) as usize..];
        let word = rest.first_chunk().copied().unwrap_or_else(|| padded(rest));
        let used = self.position % 8;
        let field = if O::MSB_FIRST {
            (u64::from_be_bytes(word) << used).rotate_left(width)
        } else {
            u64::from_le_bytes(word) >> used
        };
        low_bits(field, width)
    }

    /// Moves on by `bits`.
    ///
    /// # Errors
    ///
    /// It fails with [`Error::Truncated`] if fewer bits are left, and then stays where it was.
    #[inline(always)]
    pub fn skip(&mut self, bits: u64) -> Result<(), Error> {
        if bits > self.remaining() {
            return Err(Error::Truncated);
        }
        self.position += bits;
        Ok(())
    }

    /// Reads a field of `width` bits.
    ///
    /// # Errors
    ///
    /// It fails with [`Error::Truncated`] if fewer bits are left, and then stays where it was.
    ///
    /// # Panics
    ///
    /// If `width` is above [`MAX_WIDTH`](crate::MAX_WIDTH).
    #[inline(always)]
    pub fn read(&mut self, width: u32) -> Result<u64, Error> {
        let field = self.peek(width);
        self.skip(width.into())?;
        Ok(field)
    }

    /// How many bits have been read.
    #[inline]
    pub fn position(&self) -> u64 {
        self.position
    }

    /// How many bits are left.
    #[inline]
    pub fn remaining(&self) -> u64 {
        self.bytes.len() as u64 * 8 - self.position
    }

    /// The whole slice, including the part that has been read.
    #[inline]
    pub fn get_ref(&self) -> &'a [u8] {
        self.bytes
    }

    /// Returns the whole slice. To get only the unread part, use [`rest`](Self::rest).
    #[inline]
    pub fn into_inner(self) -> &'a [u8] {
        self.bytes
    }

    /// The bytes of which no bit has been read yet.
    #[inline]
    pub fn rest(&self) -> &'a [u8] {
        &self.bytes[self.position.div_ceil(8) as usize..]
    }
}

impl<O> fmt::Debug for BitReader<'_, O> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("BitReader")
            .field("len", &self.bytes.len())
            .field("position", &self.position)
            .finish_non_exhaustive()
    }
}

/// Fills the last few bytes of the input up to a word with zeros.
#[cold]
fn padded(tail: &[u8]) -> [u8; 8] {
    let mut word = [0; 8];
    word[..tail.len()].copy_from_slice(tail);
    word
}
