//! The two kinds of output that a decoder writes to: a vector, and a caller's slice.

use alloc::vec::Vec;

/// A place to append decoded data to. Each decoder is written once, over this trait.
pub(crate) trait Output {
    /// Appends `bytes`, and returns the copy so that it can be corrected in place. The caller has checked
    /// that they belong to the data, so a slice has room for them.
    fn put(&mut self, bytes: &[u8]) -> &mut [u8];

    /// The output as a concrete type, for a SIMD kernel that stores whole vectors.
    #[cfg(target_arch = "x86_64")]
    fn storage(&mut self) -> Storage<'_>;
}

/// The memory behind an [`Output`].
#[cfg(target_arch = "x86_64")]
pub(crate) enum Storage<'a> {
    Vec(&'a mut Vec<u8>),
    /// The part of a slice that is not written yet, and the count of written bytes to add to.
    Slice {
        room: &'a mut [u8],
        len: &'a mut usize,
    },
}

impl Output for Vec<u8> {
    #[inline(always)]
    fn put(&mut self, bytes: &[u8]) -> &mut [u8] {
        let start = self.len();
        self.extend_from_slice(bytes);
        &mut self[start..]
    }

    #[cfg(target_arch = "x86_64")]
    #[inline(always)]
    fn storage(&mut self) -> Storage<'_> {
        Storage::Vec(self)
    }
}

/// A caller's slice, of which the first `len` bytes have been written.
pub(crate) struct SliceOutput<'a> {
    bytes: &'a mut [u8],
    len: usize,
}

impl<'a> SliceOutput<'a> {
    pub(crate) fn new(bytes: &'a mut [u8]) -> Self {
        Self { bytes, len: 0 }
    }
}

impl Output for SliceOutput<'_> {
    #[inline(always)]
    fn put(&mut self, bytes: &[u8]) -> &mut [u8] {
        let target = &mut self.bytes[self.len..][..bytes.len()];
        target.copy_from_slice(bytes);
        self.len += bytes.len();
        target
    }

    #[cfg(target_arch = "x86_64")]
    #[inline(always)]
    fn storage(&mut self) -> Storage<'_> {
        Storage::Slice { room: &mut self.bytes[self.len..], len: &mut self.len }
    }
}
