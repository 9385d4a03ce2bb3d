//! The two kinds of output that a decoder writes to: a vector, and a slice that is filled from its start.
//!
//! Each decoder is written once, over [`Buffer`]. The fast way to append a few bytes is to copy a fixed
//! number and cut off the excess. That is done only where the buffer has [`room`](Buffer::room) for the
//! excess, so a vector of exactly the right capacity never grows and a slice needs no slack.

use alloc::vec::Vec;
use core::borrow::Borrow;
use core::ops::Range;

use otik_core::{Error, Repairs};

/// Matches and runs up to this long are moved with one copy of this size.
pub(crate) const SHORT_COPY: usize = 16;

/// Bytes that can be appended to. The methods that are named as those of [`Vec`] do the same.
///
/// A slice cannot grow, so callers check each length against the length of the data first.
pub(crate) trait Buffer {
    fn len(&self) -> usize;
    fn push(&mut self, byte: u8);
    fn extend_from_slice(&mut self, bytes: &[u8]);
    fn extend_from_within(&mut self, range: Range<usize>);
    fn truncate(&mut self, len: usize);

    /// How many more bytes fit without an allocation.
    fn room(&self) -> usize;

    /// The bytes written so far.
    fn written(&mut self) -> &mut [u8];

    /// Appends copies of `byte` until the length is `end`, which is not below the current length.
    fn fill_to(&mut self, end: usize, byte: u8);

    /// The buffer as a concrete type, for a SIMD kernel that writes through a pointer.
    #[cfg(target_arch = "x86_64")]
    fn storage(&mut self) -> Storage<'_>;

    /// Appends the first `len` of `bytes`, where `len` is at most `N`.
    #[inline(always)]
    fn extend_short<const N: usize>(&mut self, bytes: impl Borrow<[u8; N]>, len: usize) {
        if self.room() >= N {
            let end = self.len() + len;
            self.extend_from_slice(bytes.borrow());
            self.truncate(end);
        } else {
            self.extend_near_end(bytes, len);
        }
    }

    /// The rare case of [`extend_short`](Self::extend_short). If it were inlined, the compiler would merge
    /// the two copies into one of a variable size.
    #[cold]
    #[inline(never)]
    fn extend_near_end<const N: usize>(&mut self, bytes: impl Borrow<[u8; N]>, len: usize) {
        self.extend_from_slice(&bytes.borrow()[..len]);
    }

    /// Repeats `length` bytes from `distance` back. The distance is from 1 to the current length.
    #[inline(always)]
    fn copy_match(&mut self, distance: usize, length: usize) {
        let from = self.len() - distance;
        let end = self.len() + length;
        if length <= SHORT_COPY
            && let Some(&run) = self.written()[from..].first_chunk::<SHORT_COPY>()
            && self.room() >= SHORT_COPY
        {
            self.extend_from_slice(&run);
            return self.truncate(end);
        }
        // A match that overlaps itself repeats a pattern, so each round can copy twice as much.
        while self.len() < end {
            self.extend_from_within(from..self.len().min(from + end - self.len()));
        }
    }
}

/// The memory behind a [`Buffer`].
#[cfg(target_arch = "x86_64")]
pub(crate) enum Storage<'a> {
    Vec(&'a mut Vec<u8>),
    Slice { bytes: &'a mut [u8], len: &'a mut usize },
}

impl Buffer for Vec<u8> {
    #[inline(always)]
    fn len(&self) -> usize {
        Vec::len(self)
    }

    #[inline(always)]
    fn push(&mut self, byte: u8) {
        Vec::push(self, byte);
    }

    #[inline(always)]
    fn extend_from_slice(&mut self, bytes: &[u8]) {
        Vec::extend_from_slice(self, bytes);
    }

    #[inline(always)]
    fn extend_from_within(&mut self, range: Range<usize>) {
        Vec::extend_from_within(self, range);
    }

    #[inline(always)]
    fn truncate(&mut self, len: usize) {
        Vec::truncate(self, len);
    }

    #[inline(always)]
    fn room(&self) -> usize {
        self.capacity() - Vec::len(self)
    }

    #[inline(always)]
    fn written(&mut self) -> &mut [u8] {
        self
    }

    #[inline(always)]
    fn fill_to(&mut self, end: usize, byte: u8) {
        self.resize(end, byte);
    }

    #[cfg(target_arch = "x86_64")]
    #[inline(always)]
    fn storage(&mut self) -> Storage<'_> {
        Storage::Vec(self)
    }
}

/// A caller's slice, of which the first `len` bytes have been written.
pub(crate) struct SliceBuffer<'a> {
    bytes: &'a mut [u8],
    len: usize,
}

impl<'a> SliceBuffer<'a> {
    pub(crate) fn new(bytes: &'a mut [u8]) -> Self {
        Self { bytes, len: 0 }
    }
}

impl Buffer for SliceBuffer<'_> {
    #[inline(always)]
    fn len(&self) -> usize {
        self.len
    }

    #[inline(always)]
    fn push(&mut self, byte: u8) {
        self.bytes[self.len] = byte;
        self.len += 1;
    }

    #[inline(always)]
    fn extend_from_slice(&mut self, bytes: &[u8]) {
        let len = self.len;
        self.bytes[len..][..bytes.len()].copy_from_slice(bytes);
        self.len = len + bytes.len();
    }

    #[inline(always)]
    fn extend_from_within(&mut self, range: Range<usize>) {
        let end = self.len + range.len();
        self.bytes.copy_within(range, self.len);
        self.len = end;
    }

    #[inline(always)]
    fn truncate(&mut self, len: usize) {
        self.len = self.len.min(len);
    }

    #[inline(always)]
    fn room(&self) -> usize {
        self.bytes.len() - self.len
    }

    #[inline(always)]
    fn written(&mut self) -> &mut [u8] {
        &mut self.bytes[..self.len]
    }

    #[inline(always)]
    fn fill_to(&mut self, end: usize, byte: u8) {
        self.bytes[self.len..end].fill(byte);
        self.len = end;
    }

    #[cfg(target_arch = "x86_64")]
    #[inline(always)]
    fn storage(&mut self) -> Storage<'_> {
        Storage::Slice { bytes: self.bytes, len: &mut self.len }
    }
}

/// [`Decoder::decode_into`](otik_core::Decoder::decode_into) for a code that is empty when the data
/// is. `decode` gets any other code, and must fill the buffer or fail.
#[inline(always)]
pub(crate) fn decode_into_with(
    input: &[u8],
    output: &mut [u8],
    decode: impl FnOnce(&mut SliceBuffer) -> Result<(), Error>,
) -> Result<Repairs, Error> {
    match output.len() {
        0 => Error::check_end(input)?,
        _ => decode(&mut SliceBuffer::new(output))?,
    }
    Ok(Repairs::NONE)
}
