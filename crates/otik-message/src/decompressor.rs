//! Reading messages.

use alloc::boxed::Box;
use alloc::vec::Vec;
use core::fmt;

use otik_core::cpu::Simd;
use otik_core::{Chain, Decoder, Error};
use otik_dict::Lz;
use otik_entropy::HuffmanWavelet;

use crate::compact;
use crate::dictionary::Dictionary;
use crate::head::{Form, Head};

/// The code of `lz` is at most so many times as long as its data.
const MAX_GROWTH: usize = 2;

/// Decodes a `message` of at most `limit` bytes. To decode many, keep a [`Decompressor`].
///
/// ```
/// use otik_message::{Error, compress, decompress};
///
/// assert_eq!(decompress(&compress(&[0; 5000]), 1000), Err(Error::LimitExceeded { limit: 1000 }));
/// ```
///
/// # Errors
///
/// It fails as [`Decompressor::decompress`] does.
pub fn decompress(message: &[u8], limit: usize) -> Result<Vec<u8>, Error> {
    let mut data = Vec::new();
    Decompressor::new().decompress(message, limit, &mut data).map(|()| data)
}

/// The length of the data that `message` claims to hold.
///
/// ```
/// assert_eq!(otik_message::decompressed_len(&otik_message::compress(&[0; 5000])), Ok(5000));
/// ```
///
/// # Errors
///
/// It fails if `message` does not start with a head.
pub fn decompressed_len(mut message: &[u8]) -> Result<usize, Error> {
    Head::read(&mut message).map(|head| head.len)
}

/// Decodes one message after another.
///
/// It keeps its memory between calls, so it allocates only for a message that is longer than any before. Give each
/// thread one of its own.
///
/// ```
/// let message = otik_message::compress(b"to be or not to be");
/// let mut buffer = [0; 100];
/// let len = otik_message::Decompressor::new().decompress_into(&message, &mut buffer)?;
/// assert_eq!(&buffer[..len], b"to be or not to be");
/// # Ok::<(), otik_message::Error>(())
/// ```
#[derive(Clone, Default)]
pub struct Decompressor {
    simd: Simd,
    dictionary: Option<Dictionary>,
    compact: compact::Decoder,
    sections: Option<Box<Chain<Lz, HuffmanWavelet>>>,
}

impl Decompressor {
    /// Makes a decompressor without a dictionary.
    pub fn new() -> Self {
        Self::default()
    }

    /// Makes a decompressor for messages that were made with this `dictionary`, or with none.
    ///
    /// Nothing shows whether it is the right one. With another, a message may decode to wrong bytes.
    pub fn with_dictionary(dictionary: &Dictionary) -> Self {
        Self { dictionary: Some(dictionary.clone()), ..Self::default() }
    }

    /// Uses this SIMD level in place of the detected one.
    #[must_use]
    pub fn with_simd(self, simd: Simd) -> Self {
        Self { simd, sections: None, ..self }
    }

    /// Appends the data of one whole `message` to `output`.
    ///
    /// # Errors
    ///
    /// [`Error::LimitExceeded`] if the data is longer than `limit` bytes, before anything is allocated, and
    /// [`Error::DictionaryNeeded`] if the message was made with a dictionary and there is none. Other errors tell how the
    /// message is malformed, but not all damage is noticed. After an error `output` is as it was.
    pub fn decompress(
        &mut self,
        mut message: &[u8],
        limit: usize,
        output: &mut Vec<u8>,
    ) -> Result<(), Error> {
        let head = read_head(&mut message, limit)?;
        match head.form {
            Form::Sections => _ = self.sections().decode(message, head.len, output)?,
            _ => output.extend_from_slice(self.short_data(head, message)?),
        }
        Ok(())
    }

    /// Writes the data of one whole `message` to the start of `output`, and returns its length.
    ///
    /// # Errors
    ///
    /// It fails as [`decompress`](Self::decompress) does, with the length of `output` as the limit. After an error
    /// `output` may hold anything.
    pub fn decompress_into(
        &mut self,
        mut message: &[u8],
        output: &mut [u8],
    ) -> Result<usize, Error> {
        let head = read_head(&mut message, output.len())?;
        let output = &mut output[..head.len];
        match head.form {
            Form::Sections => _ = self.sections().decode_into(message, output)?,
            _ => output.copy_from_slice(self.short_data(head, message)?),
        }
        Ok(head.len)
    }

    fn sections(&mut self) -> &mut Chain<Lz, HuffmanWavelet> {
        let simd = self.simd;
        self.sections.get_or_insert_with(|| {
            let chain =
                Chain::new(Lz::new().with_simd(simd), HuffmanWavelet::new().with_simd(simd));
            Box::new(chain.with_growth_limit(MAX_GROWTH))
        })
    }

    /// The data of a `body` that is stored or compact.
    #[inline]
    fn short_data<'a>(&'a mut self, head: Head, mut body: &'a [u8]) -> Result<&'a [u8], Error> {
        let primer = self.dictionary.as_ref().map(Dictionary::primer);
        match head.form {
            Form::Primed if primer.is_none() => Err(Error::DictionaryNeeded),
            Form::Primed => self.compact.decode(self.simd, primer, true, body, head.len),
            Form::Compact => self.compact.decode(self.simd, primer, false, body, head.len),
            Form::Stored | Form::Sections => {
                let data = body.split_off(..head.len).ok_or(Error::Truncated)?;
                Error::check_end(body).map(|()| data)
            }
        }
    }
}

#[inline]
fn read_head(message: &mut &[u8], limit: usize) -> Result<Head, Error> {
    let head = Head::read(message)?;
    if head.len > limit { Err(Error::LimitExceeded { limit }) } else { Ok(head) }
}

impl fmt::Debug for Decompressor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Decompressor").field("dictionary", &self.dictionary).finish_non_exhaustive()
    }
}
