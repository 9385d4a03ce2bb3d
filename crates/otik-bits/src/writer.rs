//! Writing bit fields to a vector.
//!
//! Each write appends a whole 64-bit word and then cuts the vector back to the bytes that are complete.
//! That is faster than a loop over the bytes, whose length the CPU could not predict.

use alloc::vec::Vec;
use core::fmt;
use core::marker::PhantomData;

use crate::order::{BitOrder, low_bits};

/// Appends bit fields to a vector, in the bit order `O`. Call [`finish`](Self::finish) at the end, or up
/// to seven bits are lost. A write needs eight spare bytes in the vector, and makes it grow otherwise.
///
/// ```
/// use otik_bits::{BitWriter, Lsb};
///
/// let mut bytes = Vec::new();
/// let mut writer = BitWriter::<Lsb>::new(&mut bytes);
/// writer.write(0xb, 4);
/// writer.write_all([(0xa, 4), (1, 1)]);
/// assert_eq!(writer.position(), 9);
/// writer.finish();
/// assert_eq!(bytes, [0xab, 1]);
/// ```
#[must_use = "the last bits reach the vector only in `finish`"]
pub struct BitWriter<'a, O> {
    bytes: &'a mut Vec<u8>,
    start: usize,
    pending: Pending,
    order: PhantomData<O>,
}

impl<'a, O: BitOrder> BitWriter<'a, O> {
    /// Starts after what `bytes` already holds.
    #[inline]
    pub fn new(bytes: &'a mut Vec<u8>) -> Self {
        Self { start: bytes.len(), bytes, pending: Pending::default(), order: PhantomData }
    }

    /// Writes the low `width` bits of `value`.
    ///
    /// # Panics
    ///
    /// If `width` is above [`MAX_WIDTH`](crate::MAX_WIDTH).
    #[inline(always)]
    pub fn write(&mut self, value: u64, width: u32) {
        let (word, whole) = self.pending.add::<O>(value, width);
        let end = self.bytes.len() + whole;
        self.bytes.extend_from_slice(&word);
        self.bytes.truncate(end);
    }

    /// Writes many `(value, width)` fields. This is faster than one call for each, because the state stays
    /// in registers.
    ///
    /// # Panics
    ///
    /// If a width is above [`MAX_WIDTH`](crate::MAX_WIDTH).
    #[inline(always)]
    pub fn write_all(&mut self, fields: impl IntoIterator<Item = (u64, u32)>) {
        const STAGE_LEN: usize = 512;
        let mut stage = [0; STAGE_LEN + 8];
        let mut staged = 0;
        let mut pending = self.pending;
        for (value, width) in fields {
            if staged > STAGE_LEN {
                self.bytes.extend_from_slice(&stage[..staged]);
                staged = 0;
            }
            let (word, whole) = pending.add::<O>(value, width);
            stage[staged..staged + 8].copy_from_slice(&word);
            staged += whole;
        }
        self.bytes.extend_from_slice(&stage[..staged]);
        self.pending = pending;
    }

    /// How many bits have been written.
    #[inline]
    pub fn position(&self) -> u64 {
        // The vector may have been shortened through `get_mut`.
        self.bytes.len().saturating_sub(self.start) as u64 * 8 + u64::from(self.pending.len)
    }

    /// The vector. It lacks the last bits written if they do not fill a byte yet.
    #[inline]
    pub fn get_ref(&self) -> &Vec<u8> {
        self.bytes
    }

    /// The vector, for example to reserve room in it, or to append whole bytes at a byte boundary.
    /// Bits that do not fill a byte yet will come after whatever is appended.
    #[inline]
    pub fn get_mut(&mut self) -> &mut Vec<u8> {
        self.bytes
    }

    /// Pads the last byte with zeros.
    #[inline]
    pub fn finish(self) {
        self.into_inner();
    }

    /// Pads the last byte with zeros, and returns the vector.
    #[inline]
    pub fn into_inner(mut self) -> &'a mut Vec<u8> {
        self.write(0, self.pending.len.wrapping_neg() % 8);
        self.bytes
    }
}

impl<O> fmt::Debug for BitWriter<'_, O> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("BitWriter")
            .field("len", &self.bytes.len())
            .field("pending_bits", &self.pending.len)
            .finish_non_exhaustive()
    }
}

/// The bits that do not fill a byte yet. They lie at the end of `bits` that is written first: the top
/// for `Msb`, and the bottom for `Lsb`.
#[derive(Clone, Copy, Debug, Default)]
struct Pending {
    bits: u64,
    len: u32,
}

impl Pending {
    /// Adds a field. Returns a word of output and how many of its bytes are complete.
    #[inline(always)]
    fn add<O: BitOrder>(&mut self, value: u64, width: u32) -> ([u8; 8], usize) {
        let field = low_bits(value, width);
        let len = self.len + width;
        let whole_bits = len & !7;
        let word;
        if O::MSB_FIRST {
            let bits = self.bits | field.rotate_right(len);
            word = bits.to_be_bytes();
            self.bits = bits << whole_bits;
        } else {
            let bits = self.bits | field << self.len;
            word = bits.to_le_bytes();
            self.bits = bits >> whole_bits;
        }
        self.len = len % 8;
        (word, len as usize / 8)
    }
}
