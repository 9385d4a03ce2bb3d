//! One Huffman table that many short messages share.

use alloc::vec::Vec;

use otik_bits::histogram;
use otik_core::{Decoder, Encoder, Error, Repairs, decode_with};

use crate::classic::{read_lengths, write_lengths};
use crate::counts::bytes_for;
use crate::output::{Output, fill_slice};
use crate::prefix::{PrefixCode, body};

/// The longest word, which is what a byte that the samples lack costs at most.
const MAX_WORD_LEN: u32 = 16;

/// A Huffman code that is built once, from samples, and shared by many small messages.
///
/// A message's code is its words and nothing else. Any bytes can be coded, even those that the
/// samples lack. Coding takes `&self`, so threads can share a table, and it allocates nothing once
/// the output vector has grown.
///
/// ```
/// use otik_entropy::HuffmanTable;
///
/// let table = HuffmanTable::from_samples(["GET /index.html", "GET /img/logo.png"]);
/// let mut code = Vec::new();
/// table.encode_message(b"GET /login.html", &mut code);
/// assert_eq!(code.len(), 8);
///
/// // The other side gets the table once, and the length with each message.
/// let table = HuffmanTable::from_bytes(&table.to_bytes())?;
/// let mut message = Vec::new();
/// table.decode_message(&code, 15, &mut message)?;
/// assert_eq!(message, b"GET /login.html");
/// # Ok::<(), otik_entropy::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct HuffmanTable {
    code: PrefixCode,
}

impl HuffmanTable {
    /// Builds the table for messages that are like `samples`.
    pub fn from_samples(samples: impl IntoIterator<Item = impl AsRef<[u8]>>) -> Self {
        let mut counts = [0; 256];
        for sample in samples {
            counts.iter_mut().zip(histogram(sample.as_ref())).for_each(|(sum, more)| *sum += more);
        }
        Self::from_counts(&counts)
    }

    /// Builds the table for messages whose bytes occur in these proportions.
    pub fn from_counts(counts: &[u64; 256]) -> Self {
        // All the bytes that were never seen weigh about as much as one that was seen once.
        let weights = counts.map(|count| count.saturating_mul(256).max(1));
        Self { code: PrefixCode::limited(&weights, MAX_WORD_LEN).expect("256 words fit the limit") }
    }

    /// Stores the table in at most 256 bytes, for [`from_bytes`](Self::from_bytes).
    pub fn to_bytes(&self) -> Vec<u8> {
        let mut bytes = Vec::new();
        write_lengths(self.code.lengths(), &mut bytes);
        bytes
    }

    /// Reads what [`to_bytes`](Self::to_bytes) wrote.
    ///
    /// # Errors
    ///
    /// It fails unless `bytes` is exactly one table, of a complete code with a word for every byte.
    pub fn from_bytes(mut bytes: &[u8]) -> Result<Self, Error> {
        let code = read_lengths(&mut bytes)?;
        Error::check_end(bytes)?;
        match code.lengths().iter().position(|&len| len == 0) {
            Some(symbol) => Err(Error::UnknownSymbol { symbol }),
            None => Ok(Self { code }),
        }
    }

    /// The code, which has a word for each byte.
    pub fn code(&self) -> &PrefixCode {
        &self.code
    }

    /// Appends the code of `message`.
    pub fn encode_message(&self, message: &[u8], output: &mut Vec<u8>) {
        body::encode(&self.code, message, output);
    }

    /// Appends the message of `len` bytes that `code` stands for.
    ///
    /// # Errors
    ///
    /// It fails with [`Error::Truncated`] if `code` is too short for `len` bytes, and with
    /// [`Error::TrailingBytes`] if it is too long. After an error `output` is as it was.
    pub fn decode_message(
        &self,
        code: &[u8],
        len: usize,
        output: &mut Vec<u8>,
    ) -> Result<(), Error> {
        decode_with(code, len, output, |code, output| {
            body::decode(&self.code, code, len, &mut Output::Vec(output))
        })?;
        Ok(())
    }

    /// Fills `message` with the bytes that `code` stands for. It must be exactly as long as they are.
    ///
    /// # Errors
    ///
    /// It fails as [`decode_message`](Self::decode_message) does. After an error `message` may hold
    /// anything.
    pub fn decode_message_into(&self, code: &[u8], message: &mut [u8]) -> Result<(), Error> {
        fill_slice(code, message, |len, output| body::decode(&self.code, code, len, output))
    }
}

impl Encoder for HuffmanTable {
    fn encode(&mut self, input: &[u8], output: &mut Vec<u8>) -> Result<(), Error> {
        self.encode_message(input, output);
        Ok(())
    }

    /// The bound is exact for a message of bytes that all have the longest word.
    fn max_encoded_len(&self, len: usize) -> Option<usize> {
        bytes_for(len, self.code.longest())
    }
}

impl Decoder for HuffmanTable {
    fn decode(&mut self, input: &[u8], len: usize, output: &mut Vec<u8>) -> Result<Repairs, Error> {
        self.decode_message(input, len, output).map(|()| Repairs::NONE)
    }

    fn decode_into(&mut self, input: &[u8], output: &mut [u8]) -> Result<Repairs, Error> {
        self.decode_message_into(input, output).map(|()| Repairs::NONE)
    }
}
