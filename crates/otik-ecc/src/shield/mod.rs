//! The shield: Reed-Solomon across the shards of a long stripe.
//!
//! The data is cut into stripes of about `span` bytes, and a stripe into up to 255 shards, a few of
//! which are parity. Every shard has a CRC. Intact shards are passed on with no field arithmetic.
//! Damaged ones are rebuilt from the rest, as long as there are no more of them than parity shards.
//! If there are more, the wrong bytes are first corrected column by column. Labels between the
//! shards say which stream, stripe and shard comes next, so a reader finds its place again after
//! bytes were wiped, dropped or inserted.
//!
//! ```text
//! stripe = label, shard, CRC, label, shard, CRC, ..., label
//! ```
//!
//! [`Shield`] is the codec for data in memory. [`Sender`] and [`Receiver`] write and read the same
//! bytes as a stream, holding at most two spans.

mod correct;
mod find;
mod geometry;
mod label;
mod map;
mod parts;
mod protection;
mod receiver;
mod sender;
mod stripe;
mod survey;

use alloc::vec::Vec;
use core::ops::RangeInclusive;

use otik_core::cpu::Simd;
use otik_core::{Decoder, Encoder, Error, Repairs, append_or_restore};

use crate::output::{Output, SliceOutput};
use geometry::Geometry;
pub use label::Identity;
#[doc(hidden)]
pub use label::LABEL_FIELDS;
pub use map::{Map, Shard};
#[doc(hidden)]
pub use parts::Landmark;
pub use protection::Protection;
pub use receiver::Receiver;
pub use sender::Sender;

/// The `shield` codec.
///
/// The code is larger than the data by at most the parity percentage, plus half a percent, plus 850
/// bytes for each stripe. The code records its own parameters, so any `Shield` decodes the code of
/// any other.
///
/// ```
/// use otik_ecc::{Decoder, Encoder, Shield};
///
/// let data = b"worth keeping ".repeat(10_000);
/// let mut code = Vec::new();
/// Shield::new().with_parity(10)?.encode(&data, &mut code)?;
///
/// // Bytes go missing, so that everything after them moves.
/// code.drain(20_000..25_000);
/// let mut back = vec![0; data.len()];
/// Shield::new().decode_into(&code, &mut back)?;
/// assert_eq!(back, data);
/// # Ok::<(), otik_ecc::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Shield {
    parity: u8,
    span: usize,
    simd: Simd,
}

impl Shield {
    /// The percentages of parity that can be asked for.
    pub const PARITY: RangeInclusive<u8> = 1..=100;

    /// The spans that can be asked for.
    pub const SPAN: RangeInclusive<usize> = 1 << 20..=geometry::MAX_SPAN;

    /// 5% of parity over spans of 32 MiB.
    pub fn new() -> Self {
        Self { parity: 5, span: 32 << 20, simd: Simd::detect() }
    }

    /// Adds about this much parity, as a percentage of the data.
    ///
    /// # Errors
    ///
    /// [`Error::Parameter`] if `percent` is outside [`PARITY`](Self::PARITY).
    pub fn with_parity(mut self, percent: u8) -> Result<Self, Error> {
        Error::check_parameter("parity", percent, Self::PARITY)?;
        self.parity = percent;
        Ok(self)
    }

    /// Makes stripes about this long, parity included. A longer span survives a longer burst of
    /// damage, and takes more memory to write and to read.
    ///
    /// # Errors
    ///
    /// [`Error::Parameter`] if `bytes` is outside [`SPAN`](Self::SPAN).
    pub fn with_span(mut self, bytes: usize) -> Result<Self, Error> {
        Error::check_parameter("span", bytes, Self::SPAN)?;
        self.span = bytes;
        Ok(self)
    }

    /// Uses this SIMD level in place of the detected one.
    #[must_use]
    pub fn with_simd(mut self, simd: Simd) -> Self {
        self.simd = simd;
        self
    }

    /// Starts to write a stream.
    pub fn sender(&self, identity: Identity) -> Sender {
        Sender::new(*self, identity)
    }

    /// Starts to read a stream, from where its first stripe should begin.
    pub fn receiver(&self, identity: Identity) -> Receiver {
        Receiver::new(self.simd, identity)
    }
}

impl Default for Shield {
    fn default() -> Self {
        Self::new()
    }
}

impl Encoder for Shield {
    fn encode(&mut self, input: &[u8], output: &mut Vec<u8>) -> Result<(), Error> {
        // The id is a hash of the start of the data, so it differs from the id of a stream that the
        // data contains.
        let opening = &input[..input.len().min(4096)];
        let identity = Identity::new(crc32fast::hash(opening), 0);
        self.sender(identity).send_all(input, &mut |slices| {
            slices.iter().for_each(|bytes| output.extend_from_slice(bytes));
            Ok(())
        })
    }

    fn max_encoded_len(&self, len: usize) -> Option<usize> {
        let stripes = (len / Geometry::full_data_len(self.parity, self.span)).max(1);
        len.checked_add(Geometry::max_overhead(self.parity, len, stripes)?)
    }
}

impl Decoder for Shield {
    fn decode(&mut self, input: &[u8], len: usize, output: &mut Vec<u8>) -> Result<Repairs, Error> {
        // A code is never much shorter than its data, so a wrong length does not reserve all memory.
        append_or_restore(output, len.min(input.len()), |output| self.read(input, len, output))
    }

    fn decode_into(&mut self, input: &[u8], output: &mut [u8]) -> Result<Repairs, Error> {
        self.read(input, output.len(), &mut SliceOutput::new(output))
    }
}

impl Shield {
    /// Appends the data of one whole stream to `output`, but never more than `len` bytes.
    fn read(&self, input: &[u8], len: usize, output: &mut dyn Output) -> Result<Repairs, Error> {
        let mut source = input;
        let identity = match Identity::find(&mut source)? {
            Some(identity) => identity,
            None => find::first_identity(input).ok_or(Error::Uncorrectable)?,
        };
        let mut receiver = self.receiver(identity);
        let mut found = 0;
        while let Some(data) = receiver.receive(&mut source)? {
            found += data.len();
            if found > len {
                return Err(Error::WrongLength { expected: len, found });
            }
            output.put(data);
        }
        if found < len {
            return Err(Error::WrongLength { expected: len, found });
        }
        let damaged_tail = receiver.damaged_tail(&mut source)?;
        Error::check_end(&source[damaged_tail..])?;
        Ok(receiver.repairs())
    }
}
