//! Where decoded bytes go: onto the end of a vector, or into a slice of the caller's.
//!
//! A codec writes one `decode_to` method against [`Output`], and [`impl_decoder`] turns it into both
//! `decode` and `decode_into`. `Output` is an enum and not a trait so that each decoder is compiled
//! once. Decoders write many bytes with each call, so the `match` stays out of their hot loops.

use alloc::vec::Vec;

use otik_core::Error;

/// The bytes decoded so far, with room for the rest of the data.
///
/// A decoder must not add more bytes than it was asked for: a slice has no room for them.
pub(crate) enum Output<'a> {
    Vec(&'a mut Vec<u8>),
    Slice { bytes: &'a mut [u8], filled: usize },
}

impl Output<'_> {
    /// The bytes so far, including any that a vector held before.
    #[inline]
    pub(crate) fn written(&self) -> &[u8] {
        match self {
            Self::Vec(vec) => vec,
            Self::Slice { bytes, filled } => &bytes[..*filled],
        }
    }

    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.written().len()
    }

    /// Adds `len` bytes and returns them. They may hold anything, so the caller must write them all.
    #[inline]
    pub(crate) fn grow(&mut self, len: usize) -> &mut [u8] {
        match self {
            Self::Vec(vec) => {
                let start = vec.len();
                vec.resize(start + len, 0);
                &mut vec[start..]
            }
            Self::Slice { bytes, filled } => {
                let added = &mut bytes[*filled..][..len];
                *filled += len;
                added
            }
        }
    }

    #[inline]
    pub(crate) fn extend_from_slice(&mut self, more: &[u8]) {
        match self {
            Self::Vec(vec) => vec.extend_from_slice(more),
            Self::Slice { .. } => self.grow(more.len()).copy_from_slice(more),
        }
    }

    /// Adds `count` copies of `byte`.
    #[inline]
    pub(crate) fn repeat(&mut self, byte: u8, count: usize) {
        match self {
            Self::Vec(vec) => vec.resize(vec.len() + count, byte),
            Self::Slice { .. } => self.grow(count).fill(byte),
        }
    }

    /// Adds `count` bytes, each the result of a call to `next`.
    #[inline(always)]
    pub(crate) fn extend_with(
        &mut self,
        mut count: usize,
        mut next: impl FnMut() -> Result<u8, Error>,
    ) -> Result<(), Error> {
        // Growing in steps means that a false length touches little memory before the code fails.
        const STEP: usize = 16 << 10;
        while count > 0 {
            let step = self.grow(count.min(STEP));
            count -= step.len();
            for byte in step {
                *byte = next()?;
            }
        }
        Ok(())
    }

    /// Writes `part` at offset `at`. It either fills a gap that an earlier call left, or lies at or
    /// after the end, which may leave such a gap.
    #[inline]
    pub(crate) fn write_at(&mut self, at: usize, part: &[u8]) {
        let end = at + part.len();
        match self {
            Self::Vec(vec) if end <= vec.len() => vec[at..end].copy_from_slice(part),
            Self::Vec(vec) => {
                vec.resize(at, 0);
                vec.extend_from_slice(part);
            }
            Self::Slice { bytes, filled } => {
                bytes[at..end].copy_from_slice(part);
                *filled = end.max(*filled);
            }
        }
    }
}

/// Runs `decode` to fill all of `bytes`. As in [`otik_core::decode_with`], the code of no bytes is
/// empty, and `decode` is not called for it.
#[inline]
pub(crate) fn fill_slice(
    input: &[u8],
    bytes: &mut [u8],
    decode: impl FnOnce(usize, &mut Output) -> Result<(), Error>,
) -> Result<(), Error> {
    match bytes.len() {
        0 => Error::check_end(input),
        len => decode(len, &mut Output::Slice { bytes, filled: 0 }),
    }
}

/// Implements `Decoder` for a type that has the method `decode_to(input, len, &mut Output)`. That
/// method is never called with a `len` of 0.
macro_rules! impl_decoder {
    ($codec:ty) => {
        impl otik_core::Decoder for $codec {
            fn decode(
                &mut self,
                input: &[u8],
                len: usize,
                output: &mut alloc::vec::Vec<u8>,
            ) -> Result<otik_core::Repairs, otik_core::Error> {
                otik_core::decode_with(input, len, output, |input, output| {
                    self.decode_to(input, len, &mut $crate::output::Output::Vec(output))
                })
            }

            fn decode_into(
                &mut self,
                input: &[u8],
                output: &mut [u8],
            ) -> Result<otik_core::Repairs, otik_core::Error> {
                $crate::output::fill_slice(input, output, |len, output| {
                    self.decode_to(input, len, output)
                })?;
                Ok(otik_core::Repairs::NONE)
            }
        }
    };
}
pub(crate) use impl_decoder;
