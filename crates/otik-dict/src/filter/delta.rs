//! The delta filter: each byte is stored as its difference from the same byte of the sample before.
//!
//! Neighbouring samples of sound or of a picture are close, so their differences are small and
//! repeat.

use alloc::vec::Vec;
use core::ops::RangeInclusive;

use otik_core::{Decoder, Encoder, Error, Repairs};

use super::{undo_in_place, undo_in_slice};

/// The `delta` codec: each byte less the one a stride before it, modulo 256. The first stride of
/// bytes stays as it is. It suits sound, pictures and tables of numbers.
///
/// ```
/// use otik_dict::{Decoder, Delta, Encoder};
///
/// // Two channels, so each byte is compared with the one two places back.
/// let samples = [10, 200, 11, 198, 12, 196];
/// let mut delta = Delta::new().with_stride(2)?;
/// let mut code = Vec::new();
/// delta.encode(&samples, &mut code)?;
/// assert_eq!(code, [10, 200, 1, 254, 1, 254]);
///
/// let mut back = [0; 6];
/// delta.decode_into(&code, &mut back)?;
/// assert_eq!(back, samples);
/// # Ok::<(), otik_dict::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Delta {
    stride: usize,
}

impl Delta {
    /// The strides that can be asked for.
    pub const STRIDES: RangeInclusive<usize> = 1..=256;

    /// A filter with a stride of one byte.
    pub fn new() -> Self {
        Self { stride: 1 }
    }

    /// Uses this stride: the size of a sample, a pixel or a row.
    ///
    /// # Errors
    ///
    /// [`Error::Parameter`] if `stride` is outside [`STRIDES`](Self::STRIDES).
    pub fn with_stride(self, stride: usize) -> Result<Self, Error> {
        Error::check_parameter("stride", stride, Self::STRIDES).map(|()| Self { stride })
    }

    /// Turns differences back into samples.
    fn undo(&self, bytes: &mut [u8]) {
        let done = match self.stride {
            1 => add_up::<1>(bytes),
            2 => add_up::<2>(bytes),
            3 => add_up::<3>(bytes),
            4 => add_up::<4>(bytes),
            _ => 0,
        };
        for at in done.max(self.stride)..bytes.len() {
            bytes[at] = bytes[at].wrapping_add(bytes[at - self.stride]);
        }
    }
}

impl Default for Delta {
    fn default() -> Self {
        Self::new()
    }
}

impl Encoder for Delta {
    fn encode(&mut self, input: &[u8], output: &mut Vec<u8>) -> Result<(), Error> {
        let (first, rest) = input.split_at(self.stride.min(input.len()));
        output.extend_from_slice(first);
        output.extend(rest.iter().zip(input).map(|(byte, &before)| byte.wrapping_sub(before)));
        Ok(())
    }

    fn max_encoded_len(&self, len: usize) -> Option<usize> {
        Some(len)
    }
}

impl Decoder for Delta {
    fn decode(&mut self, input: &[u8], len: usize, output: &mut Vec<u8>) -> Result<Repairs, Error> {
        undo_in_place(input, len, output, |bytes| self.undo(bytes))
    }

    fn decode_into(&mut self, input: &[u8], output: &mut [u8]) -> Result<Repairs, Error> {
        undo_in_slice(input, output, |bytes| self.undo(bytes))
    }
}

/// Undoes all the whole samples, with the running sums in registers. Returns how many bytes it
/// undid.
fn add_up<const STRIDE: usize>(bytes: &mut [u8]) -> usize {
    let samples = bytes.as_chunks_mut::<STRIDE>().0;
    let mut sums = [0u8; STRIDE];
    for sample in &mut *samples {
        sums = core::array::from_fn(|index| sums[index].wrapping_add(sample[index]));
        *sample = sums;
    }
    samples.len() * STRIDE
}
