//! Making messages.

use alloc::boxed::Box;
use alloc::vec::Vec;
use core::fmt;

use otik_core::cpu::Simd;
use otik_core::{Chain, Encoder};
use otik_dict::Lz;
use otik_entropy::HuffmanWavelet;

use crate::compact;
use crate::dictionary::Dictionary;
use crate::head::{Form, Head};

/// Longer data is faster in sections, and no larger. A dictionary makes up for that for a while.
const MAX_COMPACT_LEN: usize = 32 << 10;
const MAX_PRIMED_LEN: usize = 512 << 10;

/// Makes a message of `data`. To make many, keep a [`Compressor`].
///
/// ```
/// // The head, and then bytes that do not compress.
/// assert_eq!(otik_message::compress(&[200, 1]), [8, 200, 1]);
/// ```
pub fn compress(data: &[u8]) -> Vec<u8> {
    let mut message = Vec::new();
    Compressor::new().compress(data, &mut message);
    message
}

/// The length that the message for `len` bytes never exceeds.
///
/// ```
/// assert_eq!([0, 31, 32, 4096].map(otik_message::max_compressed_len), [1, 32, 34, 4099]);
/// ```
pub fn max_compressed_len(len: usize) -> usize {
    len.saturating_add(Head::size(len))
}

/// Makes one message after another. Each is independent of those before it.
///
/// It keeps its memory between calls, so it allocates only for data that is longer than any before. Give each thread
/// one of its own.
///
/// ```
/// let mut compressor = otik_message::Compressor::new();
/// let mut message = Vec::new();
/// for record in ["to be or not to be", "that is the question"] {
///     message.clear();
///     compressor.compress(record.as_bytes(), &mut message);
///     assert_eq!(otik_message::decompress(&message, 100)?, record.as_bytes());
/// }
/// # Ok::<(), otik_message::Error>(())
/// ```
#[derive(Clone, Default)]
pub struct Compressor {
    simd: Simd,
    dictionary: Option<Dictionary>,
    compact: compact::Encoder,
    sections: Option<Box<Chain<Lz, HuffmanWavelet>>>,
}

impl Compressor {
    /// Makes a compressor without a dictionary.
    pub fn new() -> Self {
        Self::default()
    }

    /// Makes a compressor whose messages may need this `dictionary`. Data over 512 KiB does not use it.
    ///
    /// The dictionary's tables are shared, but each compressor copies its content.
    pub fn with_dictionary(dictionary: &Dictionary) -> Self {
        Self { dictionary: Some(dictionary.clone()), ..Self::default() }
    }

    /// Uses this SIMD level in place of the detected one.
    #[must_use]
    pub fn with_simd(self, simd: Simd) -> Self {
        Self { simd, sections: None, ..self }
    }

    /// Appends the message for `data` to `output`.
    pub fn compress(&mut self, data: &[u8], output: &mut Vec<u8>) {
        let len = data.len();
        let start = output.len();
        let primer = self.dictionary.as_ref().map(Dictionary::primer);
        let form = match primer {
            _ if len == 0 => Form::Stored,
            Some(_) if len <= MAX_PRIMED_LEN => Form::Primed,
            _ if len <= MAX_COMPACT_LEN => Form::Compact,
            _ => Form::Sections,
        };
        Head { form, len }.write(output);
        let body_at = output.len();
        let is_coded = match form {
            Form::Stored => true,
            Form::Compact | Form::Primed => self.compact.encode(self.simd, primer, data, output),
            Form::Sections => {
                let simd = self.simd;
                let chain =
                    || Chain::new(Lz::new().with_simd(simd), HuffmanWavelet::new().with_simd(simd));
                let chain = self.sections.get_or_insert_with(|| Box::new(chain()));
                chain.encode(data, output).is_ok() && output.len() - body_at < len
            }
        };
        if !is_coded {
            output.truncate(start);
            Head { form: Form::Stored, len }.write(output);
            output.extend_from_slice(data);
        }
    }
}

impl fmt::Debug for Compressor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Compressor").field("dictionary", &self.dictionary).finish_non_exhaustive()
    }
}
