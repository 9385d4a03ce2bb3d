//! Messages behind the traits that all codecs share.

use alloc::vec::Vec;

use otik_core::cpu::Simd;
use otik_core::{Decoder, Encoder, Error, Repairs};

use crate::compressor::{Compressor, max_compressed_len};
use crate::decompressor::{Decompressor, decompressed_len};
use crate::dictionary::Dictionary;

/// The `message` codec: a [`Compressor`] and a [`Decompressor`] as one [`Encoder`] and [`Decoder`].
///
/// Its code is a message, except that the code of no data is empty, as with every codec.
///
/// ```
/// use otik_message::{Decoder, Encoder, Message};
///
/// let mut codec = Message::new();
/// let mut code = Vec::new();
/// codec.encode(b"to be or not to be", &mut code)?;
/// assert_eq!(code, otik_message::compress(b"to be or not to be"));
/// let mut data = Vec::new();
/// codec.decode_to_end(&code, 100, &mut data)?;
/// assert_eq!(data, b"to be or not to be");
/// # Ok::<(), otik_message::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Message {
    compressor: Compressor,
    decompressor: Decompressor,
}

impl Message {
    /// Makes the codec without a dictionary.
    pub fn new() -> Self {
        Self::default()
    }

    /// Makes the codec with this `dictionary`.
    pub fn with_dictionary(dictionary: &Dictionary) -> Self {
        Self {
            compressor: Compressor::with_dictionary(dictionary),
            decompressor: Decompressor::with_dictionary(dictionary),
        }
    }

    /// Uses this SIMD level in place of the detected one.
    #[must_use]
    pub fn with_simd(self, simd: Simd) -> Self {
        Self {
            compressor: self.compressor.with_simd(simd),
            decompressor: self.decompressor.with_simd(simd),
        }
    }
}

impl Encoder for Message {
    fn encode(&mut self, input: &[u8], output: &mut Vec<u8>) -> Result<(), Error> {
        if !input.is_empty() {
            self.compressor.compress(input, output);
        }
        Ok(())
    }

    fn max_encoded_len(&self, len: usize) -> Option<usize> {
        let bound = if len == 0 { 0 } else { max_compressed_len(len) };
        (bound < usize::MAX).then_some(bound)
    }
}

/// Checks that `code` is for `expected` bytes, and returns whether there are any.
fn has_data(code: &[u8], expected: usize) -> Result<bool, Error> {
    if expected == 0 {
        return Error::check_end(code).map(|()| false);
    }
    match decompressed_len(code)? {
        found if found != expected => Err(Error::WrongLength { expected, found }),
        _ => Ok(true),
    }
}

impl Decoder for Message {
    fn decode(&mut self, input: &[u8], len: usize, output: &mut Vec<u8>) -> Result<Repairs, Error> {
        if has_data(input, len)? {
            self.decompressor.decompress(input, len, output)?;
        }
        Ok(Repairs::NONE)
    }

    fn decode_into(&mut self, input: &[u8], output: &mut [u8]) -> Result<Repairs, Error> {
        if has_data(input, output.len())? {
            self.decompressor.decompress_into(input, output)?;
        }
        Ok(Repairs::NONE)
    }

    fn decode_to_end(
        &mut self,
        input: &[u8],
        limit: usize,
        output: &mut Vec<u8>,
    ) -> Result<Repairs, Error> {
        if !input.is_empty() {
            self.decompressor.decompress(input, limit, output)?;
        }
        Ok(Repairs::NONE)
    }
}
