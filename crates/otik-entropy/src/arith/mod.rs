//! Arithmetic coding as Witten, Neal and Cleary gave it: bit by bit, in 32-bit integers, with
//! pending bits for underflow. For speed, use the [`range`](crate::range) coder. With the feature
//! `bitstream-io`, `BitstreamEncoder` and `BitstreamDecoder` do the same on that crate's streams.
//!
//! ```
//! use otik_entropy::arith::{ArithDecoder, ArithEncoder};
//! use otik_entropy::model::ExactModel;
//!
//! // The message 0 0 0 1 is the interval [81/256, 108/256), which holds 0.0110 in binary.
//! let mut model = ExactModel::new(&[3, 1])?;
//! let mut code = Vec::new();
//! let mut encoder = ArithEncoder::new(&mut code);
//! for symbol in [0, 0, 0, 1] {
//!     encoder.encode(&mut model, symbol)?;
//! }
//! assert_eq!(encoder.finish(), 5);
//! assert_eq!(code, [0b0101_1000]);
//! assert_eq!(ArithDecoder::new(&code).decode(&mut model)?, 0);
//! # Ok::<(), otik_entropy::Error>(())
//! ```

#[cfg(feature = "bitstream-io")]
mod bitstream;
mod coder;
mod interval;

use alloc::vec::Vec;

use otik_bits::histogram;
use otik_core::{Encoder, Error, append_or_restore};

use crate::counts;
use crate::model::{AdaptiveModel, ExactModel, Model};
use crate::output::{Output, impl_decoder};
#[cfg(feature = "bitstream-io")]
pub use bitstream::{BitstreamDecoder, BitstreamEncoder};
pub use coder::{ArithDecoder, ArithEncoder};

/// The `arith` codec: the counts of the bytes, then the message under an [`ExactModel`].
///
/// ```
/// use otik_entropy::{Arith, compress, decompress};
///
/// let data = b"abracadabra".repeat(100);
/// let mut codec = Arith::new();
/// let packed = compress(&mut codec, &data)?;
/// assert!(packed.len() < data.len() / 3);
/// assert_eq!(decompress(&mut codec, &packed, data.len())?, data);
/// # Ok::<(), otik_entropy::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Arith;

impl Arith {
    /// Creates a codec that both encodes and decodes.
    pub fn new() -> Self {
        Self
    }
}

impl Encoder for Arith {
    fn encode(&mut self, input: &[u8], output: &mut Vec<u8>) -> Result<(), Error> {
        if input.is_empty() {
            return Ok(());
        }
        let counts = histogram(input);
        append_or_restore(output, 0, |output| {
            counts::write(&counts, output);
            encode_body(ExactModel::new(&counts)?, input, output)
        })
    }

    /// The bound is 9 bits for each byte, plus the counts.
    fn max_encoded_len(&self, len: usize) -> Option<usize> {
        // The entropy is at most 8 bits. Scaling the counts adds less than 0.7 bits to that, and rounding
        // the interval less than 0.03. The ending takes one more byte.
        counts::bytes_for(len, 9)?.checked_add(counts::max_stored_len(len) + 1)
    }
}

impl Arith {
    fn decode_to(&self, mut input: &[u8], len: usize, output: &mut Output) -> Result<(), Error> {
        let model = ExactModel::new(&counts::read(&mut input, len)?)?;
        decode_body(model, input, len, output)
    }
}

impl_decoder!(Arith);

/// The `arith-adaptive` codec: the message under an [`AdaptiveModel`] of 256 symbols, whose weights
/// start at 1 and rise by 1. It has no table.
///
/// ```
/// use otik_entropy::{ArithAdaptive, compress, decompress};
///
/// let data = b"abracadabra".repeat(100);
/// let mut codec = ArithAdaptive::new();
/// let packed = compress(&mut codec, &data)?;
/// assert!(packed.len() < data.len() / 2);
/// assert_eq!(decompress(&mut codec, &packed, data.len())?, data);
/// # Ok::<(), otik_entropy::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ArithAdaptive;

impl ArithAdaptive {
    /// Creates a codec that both encodes and decodes.
    pub fn new() -> Self {
        Self
    }
}

impl Encoder for ArithAdaptive {
    fn encode(&mut self, input: &[u8], output: &mut Vec<u8>) -> Result<(), Error> {
        if input.is_empty() {
            return Ok(());
        }
        append_or_restore(output, 0, |output| encode_body(AdaptiveModel::new(256)?, input, output))
    }
}

impl ArithAdaptive {
    fn decode_to(&self, input: &[u8], len: usize, output: &mut Output) -> Result<(), Error> {
        decode_body(AdaptiveModel::new(256)?, input, len, output)
    }
}

impl_decoder!(ArithAdaptive);

fn encode_body(mut model: impl Model, input: &[u8], output: &mut Vec<u8>) -> Result<(), Error> {
    let mut encoder = ArithEncoder::new(output);
    input.iter().try_for_each(|&byte| encoder.encode(&mut model, byte.into()))?;
    encoder.finish();
    Ok(())
}

fn decode_body(
    mut model: impl Model,
    body: &[u8],
    len: usize,
    output: &mut Output,
) -> Result<(), Error> {
    let mut decoder = ArithDecoder::new(body);
    output.extend_with(len, || Ok(decoder.decode(&mut model)? as u8))?;
    Error::check_end(decoder.finish()?)
}
