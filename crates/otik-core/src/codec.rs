//! The two traits.

use alloc::boxed::Box;
use alloc::vec::Vec;
use core::ops::AddAssign;

use crate::Error;

/// Turns a block of bytes into its code.
///
/// An encoder keeps scratch memory between calls and no other state: the code depends on the
/// input and the encoder's parameters alone, not on earlier calls or on the CPU.
///
/// The [crate's front page](crate) shows a whole codec in twenty lines.
pub trait Encoder {
    /// Appends the code for `input` to `output`.
    ///
    /// # Errors
    ///
    /// Most encoders take any input. One that does not says so in its own docs. After an error `output` is as
    /// it was.
    fn encode(&mut self, input: &[u8], output: &mut Vec<u8>) -> Result<(), Error>;

    /// Where the last code changes kind (literals, lengths, distances), so that the next stage can
    /// model each section by itself.
    ///
    /// These are offsets from the start of that code, in order; `n` offsets make `n + 1` sections,
    /// some of which may be empty.
    fn sections(&self) -> &[usize] {
        &[]
    }

    /// A length that the code of `len` bytes never exceeds, whatever those bytes are. It is `None` if this
    /// codec states no bound, or if the bound does not fit a `usize`.
    fn max_encoded_len(&self, len: usize) -> Option<usize> {
        let _ = len;
        None
    }
}

/// Turns a code back into the block that it came from.
///
/// A decoder takes any bytes as input without panicking, and never trusts them for a size.
pub trait Decoder {
    /// Appends exactly `len` bytes to `output`, and reports what it had to correct. `input` is one
    /// whole code. An `output` that has room for `len` more bytes is not made to grow.
    ///
    /// # Errors
    ///
    /// It fails if `input` is no code of `len` bytes, or has more damage than the codec corrects. Only an
    /// error-correcting code is sure to notice damage. After an error `output` is as it was.
    fn decode(&mut self, input: &[u8], len: usize, output: &mut Vec<u8>) -> Result<Repairs, Error>;

    /// Like [`decode`](Self::decode), but fills `output`, which must be exactly as long as the data.
    ///
    /// The fast codecs write straight into it. By default the data goes through a temporary `Vec`.
    ///
    /// # Errors
    ///
    /// It fails as `decode` does. After an error `output` may hold anything.
    fn decode_into(&mut self, input: &[u8], output: &mut [u8]) -> Result<Repairs, Error> {
        let mut data = Vec::new();
        let repairs = self.decode(input, output.len(), &mut data)?;
        if data.len() != output.len() {
            return Err(Error::WrongLength { expected: output.len(), found: data.len() });
        }
        output.copy_from_slice(&data);
        Ok(repairs)
    }

    /// Like [`decode`](Self::decode), for the few codes that show where their data ends.
    ///
    /// # Errors
    ///
    /// More than `limit` bytes are an [`Error::LimitExceeded`]. All other decoders fail with
    /// [`Error::LengthNeeded`], whatever the input.
    fn decode_to_end(
        &mut self,
        input: &[u8],
        limit: usize,
        output: &mut Vec<u8>,
    ) -> Result<Repairs, Error> {
        let _ = (input, limit, output);
        Err(Error::LengthNeeded)
    }

    /// Like [`decode`](Self::decode), but a block code goes on past the blocks that it cannot
    /// correct: it leaves their data as it arrived, and appends their numbers, from 0, to `erased`.
    /// For all other decoders it is the same as `decode`.
    ///
    /// # Errors
    ///
    /// It fails as `decode` does, except for those blocks.
    fn decode_partly(
        &mut self,
        input: &[u8],
        len: usize,
        output: &mut Vec<u8>,
        erased: &mut Vec<usize>,
    ) -> Result<Repairs, Error> {
        let _ = erased;
        self.decode(input, len, output)
    }
}

macro_rules! forward_through {
    ($($pointer:ty),*) => {$(
        impl<T: Encoder + ?Sized> Encoder for $pointer {
            fn encode(&mut self, input: &[u8], output: &mut Vec<u8>) -> Result<(), Error> {
                (**self).encode(input, output)
            }

            fn sections(&self) -> &[usize] {
                (**self).sections()
            }

            fn max_encoded_len(&self, len: usize) -> Option<usize> {
                (**self).max_encoded_len(len)
            }
        }

        impl<T: Decoder + ?Sized> Decoder for $pointer {
            fn decode(
                &mut self,
                input: &[u8],
                len: usize,
                output: &mut Vec<u8>,
            ) -> Result<Repairs, Error> {
                (**self).decode(input, len, output)
            }

            fn decode_into(&mut self, input: &[u8], output: &mut [u8]) -> Result<Repairs, Error> {
                (**self).decode_into(input, output)
            }

            fn decode_to_end(
                &mut self,
                input: &[u8],
                limit: usize,
                output: &mut Vec<u8>,
            ) -> Result<Repairs, Error> {
                (**self).decode_to_end(input, limit, output)
            }

            fn decode_partly(
                &mut self,
                input: &[u8],
                len: usize,
                output: &mut Vec<u8>,
                erased: &mut Vec<usize>,
            ) -> Result<Repairs, Error> {
                (**self).decode_partly(input, len, output, erased)
            }
        }
    )*};
}

forward_through!(&mut T, Box<T>);

/// The damage that a decoder met and overcame. Compressors always report [`Repairs::NONE`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Repairs {
    /// How many of the code's units (shards, code words, labels) were damaged or missing.
    pub units: u64,
    /// How many bytes those units span, with any foreign bytes that lay between units.
    pub bytes: u64,
}

impl Repairs {
    /// Nothing was damaged.
    pub const NONE: Self = Self::new(0, 0);

    /// Damage to `units` units that span `bytes` bytes.
    pub const fn new(units: u64, bytes: u64) -> Self {
        Self { units, bytes }
    }

    /// Whether nothing was damaged.
    pub fn is_none(&self) -> bool {
        *self == Self::NONE
    }
}

impl AddAssign for Repairs {
    fn add_assign(&mut self, other: Self) {
        self.units += other.units;
        self.bytes += other.bytes;
    }
}

/// For authors of codecs: makes room for `len` more bytes, runs `append`, and cuts `output` back
/// to what it was if that fails.
///
/// # Errors
///
/// It fails if `append` does. Memory that cannot be had is an [`Error::OutOfMemory`], not an abort.
pub fn append_or_restore<T>(
    output: &mut Vec<u8>,
    len: usize,
    append: impl FnOnce(&mut Vec<u8>) -> Result<T, Error>,
) -> Result<T, Error> {
    let start = output.len();
    output.try_reserve(len).map_err(|_| Error::OutOfMemory { bytes: len })?;
    append(output).inspect_err(|_| output.truncate(start))
}

/// For authors of compressors: [`Decoder::decode`] for a code that is empty when the data is.
/// `decode` gets the input of any other, and runs under [`append_or_restore`].
///
/// # Errors
///
/// It fails if `decode` does, or if `len` is 0 and `input` is not empty.
pub fn decode_with(
    input: &[u8],
    len: usize,
    output: &mut Vec<u8>,
    decode: impl FnOnce(&[u8], &mut Vec<u8>) -> Result<(), Error>,
) -> Result<Repairs, Error> {
    match len {
        0 => Error::check_end(input)?,
        _ => append_or_restore(output, len, |output| decode(input, output))?,
    }
    Ok(Repairs::NONE)
}
