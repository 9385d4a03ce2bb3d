use alloc::vec::Vec;
use core::marker::PhantomData;

use crate::order::{BitOrder, low_bits};

/// Appends bit fields to a vector. Each write is one unaligned store.
#[derive(Debug)]
#[must_use = "the last bits reach the vector only in `finish`"]
pub struct BitWriter<'a, O> {
    bytes: &'a mut Vec<u8>,
    start: usize,
    /// The bits that do not fill a byte yet, at the end of the word that is written first.
    pending: u64,
    pending_len: u32,
    order: PhantomData<O>,
}

impl<'a, O: BitOrder> BitWriter<'a, O> {
    /// Starts after what `bytes` already holds.
    #[inline]
    pub fn new(bytes: &'a mut Vec<u8>) -> Self {
        Self { start: bytes.len(), bytes, pending: 0, pending_len: 0, order: PhantomData }
    }

    /// Writes the low `width` bits of `value`.
    ///
    /// # Panics
    ///
    /// If `width` is above [`MAX_WIDTH`](crate::MAX_WIDTH).
    #[inline(always)]
    pub fn write(&mut self, value: u64, width: u32) {
        let field = low_bits(value, width);
        let len = self.pending_len + width;
        let whole_bits = len & !7;
        let word;
        if O::MSB_FIRST {
            let bits = self.pending | field.rotate_right(len);
            (word, self.pending) = (bits.to_be_bytes(), bits << whole_bits);
        } else {
            let bits = self.pending | field << self.pending_len;
            (word, self.pending) = (bits.to_le_bytes(), bits >> whole_bits);
        }
        self.pending_len = len % 8;
        let end = self.bytes.len() + len as usize / 8;
        self.bytes.extend_from_slice(&word);
        self.bytes.truncate(end);
    }

    /// How many bits have been written.
    #[inline]
    pub fn position(&self) -> u64 {
        (self.bytes.len() - self.start) as u64 * 8 + u64::from(self.pending_len)
    }

    /// Pads the last byte with zeros.
    #[inline]
    pub fn finish(mut self) {
        self.write(0, self.pending_len.wrapping_neg() % 8);
    }
}
