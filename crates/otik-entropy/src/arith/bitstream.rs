//! The arithmetic encoder and decoder for `bitstream-io` streams.
//!
//! A stream cannot be peeked at, so this decoder does not hold the next 32 bits as the other one does. It
//! tracks the range of values that the bits read so far allow, and reads one more bit only while that
//! range spans more than one symbol. So it never reads past the end of the code.

use core::fmt;
use std::io;

use bitstream_io::{BitRead, BitWrite};
use otik_core::Error;

use super::interval::{ENDING_BITS, Interval, QUARTER};
use crate::model::{self, Model};

/// Writes the bits of an [`ArithEncoder`](super::ArithEncoder) to any `bitstream-io` writer. The code may
/// start and end anywhere in a byte. This needs the feature `bitstream-io`.
///
/// ```
/// use otik_entropy::arith::{BitstreamDecoder, BitstreamEncoder};
/// use otik_entropy::bitstream_io::{BigEndian, BitRead, BitReader, BitWrite, BitWriter};
/// use otik_entropy::model::ExactModel;
///
/// let mut model = ExactModel::new(&[3, 1])?;
/// let mut encoder = BitstreamEncoder::new(BitWriter::endian(Vec::new(), BigEndian));
/// for symbol in [0, 0, 0, 1] {
///     encoder.encode(&mut model, symbol)?;
/// }
/// // The code takes five bits, and a field of three bits follows it.
/// let mut writer = encoder.finish()?;
/// writer.write::<3, u8>(7)?;
/// let bytes = writer.into_writer();
/// assert_eq!(bytes, [0b0101_1111]);
///
/// let mut decoder = BitstreamDecoder::new(BitReader::endian(&bytes[..], BigEndian));
/// for symbol in [0, 0, 0, 1] {
///     assert_eq!(decoder.decode(&mut model)?, symbol);
/// }
/// assert_eq!(decoder.finish()?.read::<3, u8>()?, 7);
/// # Ok::<(), std::io::Error>(())
/// ```
#[must_use = "the code is whole only after `finish`"]
pub struct BitstreamEncoder<W> {
    writer: W,
    interval: Interval,
    pending: u64,
}

impl<W: BitWrite> BitstreamEncoder<W> {
    /// Starts at the position of `writer`, which may also be a `&mut` reference to a writer.
    pub fn new(writer: W) -> Self {
        Self { writer, interval: Interval::WHOLE, pending: 0 }
    }

    /// Codes `symbol` under `model`, and updates the model.
    ///
    /// # Errors
    ///
    /// It fails if the writer does, and the code is then lost. It also fails as
    /// [`ArithEncoder::encode`](super::ArithEncoder::encode) does, with that [`Error`] as the inner error.
    pub fn encode(&mut self, model: &mut (impl Model + ?Sized), symbol: usize) -> io::Result<()> {
        let total = model::total_of(model)?;
        self.interval.narrow(model::interval_of(model, total, symbol)?, total);
        let zoom = self.interval.zoom();
        self.settle(zoom.settled_bits, zoom.settled)?;
        self.pending += u64::from(zoom.pending);
        model.update(symbol);
        Ok(())
    }

    /// Writes the low `count` bits of `bits`. The pending bits go after the first of them.
    fn settle(&mut self, bits: u32, count: u32) -> io::Result<()> {
        for place in (0..count).rev() {
            let bit = bits >> place & 1 == 1;
            self.writer.write_bit(bit)?;
            for _ in 0..core::mem::take(&mut self.pending) {
                self.writer.write_bit(!bit)?;
            }
        }
        Ok(())
    }

    /// Ends the code and returns the writer. It does not pad the last byte.
    ///
    /// # Errors
    ///
    /// It fails if the writer does.
    pub fn finish(mut self) -> io::Result<W> {
        self.settle(self.interval.ending(), ENDING_BITS)?;
        Ok(self.writer)
    }

    /// The writer.
    pub fn get_ref(&self) -> &W {
        &self.writer
    }

    /// The writer. Writing to it before the code has ended spoils the code.
    pub fn get_mut(&mut self) -> &mut W {
        &mut self.writer
    }

    /// Returns the writer without ending the code. To get a code that decodes, use
    /// [`finish`](Self::finish).
    pub fn into_inner(self) -> W {
        self.writer
    }
}

impl<W> fmt::Debug for BitstreamEncoder<W> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("BitstreamEncoder")
            .field("interval", &self.interval)
            .field("pending", &self.pending)
            .finish_non_exhaustive()
    }
}

/// Decodes an arithmetic code from any `bitstream-io` reader, and reads no bit past its end. This needs
/// the feature `bitstream-io`. See [`BitstreamEncoder`] for an example.
pub struct BitstreamDecoder<R> {
    reader: R,
    interval: Interval,
    /// How far the code lies above the low end of the interval, if all its unread bits are zeros.
    offset: u64,
    /// How many of the low bits of `offset` are unread. Whatever they are, the code is in the interval.
    unread: u32,
}

impl<R: BitRead> BitstreamDecoder<R> {
    /// Starts at the position of `reader`, which may also be a `&mut` reference to a reader.
    pub fn new(reader: R) -> Self {
        Self { reader, interval: Interval::WHOLE, offset: 0, unread: u32::BITS }
    }

    /// Decodes a symbol under `model`, and updates the model.
    ///
    /// # Errors
    ///
    /// It fails if the reader does. If the model breaks its rules, the inner error is
    /// [`Error::InvalidModel`].
    pub fn decode(&mut self, model: &mut (impl Model + ?Sized)) -> io::Result<usize> {
        let total = model::total_of(model)?;
        loop {
            let point = ((self.offset + 1) * u64::from(total) - 1) / self.interval.width();
            let (symbol, part) = model::find_in(model, total, point as u32)?;
            let mut interval = self.interval;
            interval.narrow(part, total);
            let offset = self.offset - u64::from(interval.low - self.interval.low);
            if offset + (1 << self.unread) <= interval.width() {
                let zoom = interval.zoom();
                let shift = zoom.settled + zoom.pending;
                self.interval = interval;
                self.offset = offset << shift;
                self.unread += shift;
                model.update(symbol);
                return Ok(symbol);
            }
            self.read_bit()?;
        }
    }

    fn read_bit(&mut self) -> io::Result<()> {
        let bit = self.reader.read_bit()?;
        self.unread -= 1;
        self.offset += u64::from(bit) << self.unread;
        Ok(())
    }

    /// Reads and checks the end of the code. It returns the reader, which is then at the first bit after
    /// the code.
    ///
    /// # Errors
    ///
    /// It fails if the reader does. If no encoder would have ended the code in this way, the inner error
    /// is [`Error::WrongEnding`].
    pub fn finish(mut self) -> io::Result<R> {
        const UNREAD_AT_END: u32 = u32::BITS - ENDING_BITS;
        while self.unread > UNREAD_AT_END {
            self.read_bit()?;
        }
        let ending = (u64::from(self.interval.low) + self.offset) / u64::from(QUARTER);
        if self.unread != UNREAD_AT_END || ending != self.interval.ending().into() {
            return Err(Error::WrongEnding.into());
        }
        Ok(self.reader)
    }

    /// The reader.
    pub fn get_ref(&self) -> &R {
        &self.reader
    }

    /// The reader. Reading from it before the code has ended spoils the symbols that follow.
    pub fn get_mut(&mut self) -> &mut R {
        &mut self.reader
    }

    /// Returns the reader, which may still be within the code. To get past the code, use
    /// [`finish`](Self::finish).
    pub fn into_inner(self) -> R {
        self.reader
    }
}

impl<R> fmt::Debug for BitstreamDecoder<R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("BitstreamDecoder")
            .field("interval", &self.interval)
            .field("offset", &self.offset)
            .finish_non_exhaustive()
    }
}
