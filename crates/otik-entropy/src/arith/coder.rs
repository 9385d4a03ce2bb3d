//! The arithmetic encoder and decoder for bytes in memory.

use alloc::vec::Vec;
use core::ops::RangeInclusive;

use otik_bits::{BitReader, BitWriter, MAX_WIDTH, Msb};
use otik_core::Error;

use super::interval::{ENDING_BITS, Interval, QUARTER};
use crate::model::{self, Model};

/// Codes symbols one at a time onto a vector, each under any [`Model`].
///
/// ```
/// use otik_entropy::arith::ArithEncoder;
/// use otik_entropy::model::ExactModel;
///
/// let mut code = Vec::new();
/// let mut encoder = ArithEncoder::new(&mut code);
/// encoder.encode(&mut ExactModel::new(&[3, 1])?, 1)?;
/// // The last quarter of the interval settles two bits, and the ending takes two more.
/// assert_eq!(encoder.bits(), (2, 0));
/// assert_eq!(encoder.finish(), 4);
/// assert_eq!(code, [0b1101_0000]);
/// # Ok::<(), otik_entropy::Error>(())
/// ```
#[derive(Debug)]
#[must_use = "the code is whole only after `finish`"]
pub struct ArithEncoder<'a> {
    writer: BitWriter<'a, Msb>,
    interval: Interval,
    pending: u64,
}

impl<'a> ArithEncoder<'a> {
    /// Starts after what `output` already holds.
    pub fn new(output: &'a mut Vec<u8>) -> Self {
        Self { writer: BitWriter::new(output), interval: Interval::WHOLE, pending: 0 }
    }

    /// Codes `symbol` under `model`, and updates the model.
    ///
    /// # Errors
    ///
    /// It fails with [`Error::UnknownSymbol`] if the model gives `symbol` no interval, and with
    /// [`Error::InvalidModel`] if the model breaks its rules. The encoder and the model are then as they were.
    #[inline]
    pub fn encode(
        &mut self,
        model: &mut (impl Model + ?Sized),
        symbol: usize,
    ) -> Result<(), Error> {
        let total = model::total_of(model)?;
        self.interval.narrow(model::interval_of(model, total, symbol)?, total);
        let zoom = self.interval.zoom();
        if zoom.settled > 0 {
            self.settle(zoom.settled_bits, zoom.settled);
        }
        self.pending += u64::from(zoom.pending);
        model.update(symbol);
        Ok(())
    }

    /// Writes the low `count` bits of `bits`. The pending bits go after the first of them.
    #[inline]
    fn settle(&mut self, bits: u32, count: u32) {
        let first = u64::from(bits >> (count - 1));
        self.writer.write(first, 1);
        while self.pending > 0 {
            let width = self.pending.min(MAX_WIDTH.into());
            self.writer.write(first.wrapping_sub(1), width as u32);
            self.pending -= width;
        }
        self.writer.write(bits.into(), count - 1);
    }

    /// The interval as it stands, in 32-bit integers.
    pub fn interval(&self) -> RangeInclusive<u32> {
        self.interval.low..=self.interval.high
    }

    /// How many bits have been written, and how many are pending.
    pub fn bits(&self) -> (u64, u64) {
        (self.writer.position(), self.pending)
    }

    /// The vector, with the bytes of the code that have been written so far.
    pub fn get_ref(&self) -> &Vec<u8> {
        self.writer.get_ref()
    }

    /// The vector, for example to reserve room in it. Changing its bytes or its length spoils the code.
    pub fn get_mut(&mut self) -> &mut Vec<u8> {
        self.writer.get_mut()
    }

    /// Ends the code as [`finish`](Self::finish) does, and returns the vector.
    #[inline]
    pub fn into_inner(mut self) -> &'a mut Vec<u8> {
        self.settle(self.interval.ending(), ENDING_BITS);
        self.writer.into_inner()
    }

    /// Ends the code and pads it with zeros. Returns its length in bits, before the padding.
    pub fn finish(mut self) -> u64 {
        self.settle(self.interval.ending(), ENDING_BITS);
        let bits = self.writer.position();
        self.writer.finish();
        bits
    }
}

/// Decodes what an [`ArithEncoder`] wrote, under the same models in the same order.
///
/// ```
/// use otik_entropy::arith::ArithDecoder;
/// use otik_entropy::model::ExactModel;
///
/// let mut decoder = ArithDecoder::new(&[0b1101_0000, 42]);
/// assert_eq!(decoder.decode(&mut ExactModel::new(&[3, 1])?)?, 1);
/// assert_eq!(decoder.finish()?, [42]);
/// # Ok::<(), otik_entropy::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct ArithDecoder<'a> {
    /// The reader is positioned after the bits that the encoder had written or had pending.
    reader: BitReader<'a, Msb>,
    interval: Interval,
    /// How far the code lies above the low end of the interval. It includes the next 32 unread bits.
    offset: u64,
}

impl<'a> ArithDecoder<'a> {
    /// Starts at the front of `input`, which may go on past the code.
    pub fn new(input: &'a [u8]) -> Self {
        let reader = BitReader::new(input);
        Self { offset: reader.peek(u32::BITS), reader, interval: Interval::WHOLE }
    }

    /// Decodes a symbol under `model`, and updates the model.
    ///
    /// # Errors
    ///
    /// It fails with [`Error::Truncated`] if the code ends too early, and with [`Error::InvalidModel`] if the
    /// model breaks its rules.
    #[inline]
    pub fn decode(&mut self, model: &mut (impl Model + ?Sized)) -> Result<usize, Error> {
        let total = model::total_of(model)?;
        let point = ((self.offset + 1) * u64::from(total) - 1) / self.interval.width();
        let (symbol, part) = model::find_in(model, total, point as u32)?;
        let mut interval = self.interval;
        interval.narrow(part, total);
        let offset = self.offset - u64::from(interval.low - self.interval.low);
        let zoom = interval.zoom();
        let shift = zoom.settled + zoom.pending;
        self.reader.skip(shift.into())?;
        self.offset = offset << shift | self.reader.peek(u32::BITS) & ((1 << shift) - 1);
        self.interval = interval;
        model.update(symbol);
        Ok(symbol)
    }

    /// The whole input, including the part that has been read.
    pub fn get_ref(&self) -> &'a [u8] {
        self.reader.get_ref()
    }

    /// Returns the whole input. To get only what follows the code, use [`finish`](Self::finish).
    pub fn into_inner(self) -> &'a [u8] {
        self.reader.get_ref()
    }

    /// Checks that the code ends here, and returns the bytes after it. A code that was cut short
    /// never passes, so trust the symbols only after this.
    ///
    /// # Errors
    ///
    /// It fails with [`Error::Truncated`] if the code is cut short, and with [`Error::WrongEnding`] if no
    /// encoder would have ended it in this way.
    pub fn finish(mut self) -> Result<&'a [u8], Error> {
        self.reader.skip(ENDING_BITS.into())?;
        let value = (u64::from(self.interval.low) + self.offset) / u64::from(QUARTER);
        if value != self.interval.ending().into() {
            return Err(Error::WrongEnding);
        }
        Ok(self.reader.rest())
    }
}
