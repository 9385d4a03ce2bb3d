//! Strings of bits, highest first, in buffers that have room to spare.

use alloc::vec::Vec;

/// How many bytes a buffer has before and after the bits, so that a whole word can be loaded or stored anywhere.
pub(super) const MARGIN: usize = 8;

/// The first `len` bytes of `buffer`, which grows if need be. They may hold anything.
#[inline(always)]
pub(super) fn room<T: Copy + Default>(buffer: &mut Vec<T>, len: usize) -> &mut [T] {
    if buffer.len() < len {
        buffer.resize(len, T::default());
    }
    &mut buffer[..len]
}

pub(super) struct Sink<'a> {
    pub(super) bytes: &'a mut [u8],
    /// How many bits have been written.
    pub(super) position: usize,
    /// The latest bits, the last of them lowest.
    latest: u64,
}

impl<'a> Sink<'a> {
    #[inline(always)]
    pub(super) fn new(bytes: &'a mut [u8]) -> Self {
        Self { bytes, position: 0, latest: 0 }
    }

    /// Writes a `field` of up to 56 bits. What follows it in the buffer is undefined until [`finish`](Self::finish).
    #[inline(always)]
    pub(super) fn put(&mut self, field: u64, width: u32) {
        let at = self.position / 8;
        let pending = self.position as u32 % 8 + width;
        self.latest = self.latest << (width % u64::BITS) | field;
        self.bytes[at..at + 8].copy_from_slice(&self.latest.rotate_right(pending).to_be_bytes());
        self.position += width as usize;
    }

    /// Pads the last byte with zeros, and returns all that was written.
    #[inline(always)]
    pub(super) fn finish(mut self) -> &'a mut [u8] {
        self.put(0, self.position.wrapping_neg() as u32 % 8);
        &mut self.bytes[..self.position / 8]
    }
}

/// Fills in a field of up to 32 bits at `position`, where zeros were written.
#[inline(always)]
pub(super) fn fill_in(bytes: &mut [u8], position: usize, field: usize, width: u32) {
    let word = (field as u64) << (u64::BITS - width) >> (position % 8);
    bytes[position / 8..].iter_mut().zip(word.to_be_bytes()).for_each(|(byte, bits)| *byte |= bits);
}

/// At least 57 bits from `position` on, in the top of the result. It is `None` past the margin.
#[inline(always)]
pub(super) fn forwards(bytes: &[u8], position: usize) -> Option<u64> {
    let word = bytes.get(position / 8..position / 8 + 8)?;
    Some(u64::from_be_bytes(word.try_into().ok()?) << (position % 8))
}

/// Like [`forwards`], for the bits that run backwards from the end of `bytes`, byte by byte.
#[inline(always)]
pub(super) fn backwards(bytes: &[u8], position: usize) -> Option<u64> {
    let start = bytes.len().checked_sub(position / 8 + 8)?;
    Some(u64::from_le_bytes(bytes[start..start + 8].try_into().ok()?) << (position % 8))
}

/// A place in a string of bits that runs forwards.
pub(super) struct Source<'a> {
    pub(super) bytes: &'a [u8],
    pub(super) position: usize,
}

impl Source<'_> {
    /// The next bits, in the top of the result.
    #[inline(always)]
    pub(super) fn peek(&self) -> Result<u64, otik_core::Error> {
        forwards(self.bytes, self.position).ok_or(otik_core::Error::Truncated)
    }

    /// Reads a field of up to 32 bits.
    #[inline(always)]
    pub(super) fn take(&mut self, width: u32) -> Result<usize, otik_core::Error> {
        let field = self.peek()? >> 1 >> (u64::BITS - 1 - width);
        self.position += width as usize;
        Ok(field as usize)
    }
}
