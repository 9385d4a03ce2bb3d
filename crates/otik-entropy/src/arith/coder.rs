//! The interval, and the two sides that narrow it.
//!
//! After each symbol the interval is doubled until it is wide again. While both ends have the same
//! top bit, that bit is settled and goes out. While it straddles the middle within the two central
//! quarters, the next bit is *pending*: it will be the opposite of the next settled one. Each kind
//! of doubling is done in one shift, which gives the same bits as one at a time.

use alloc::vec::Vec;
use core::ops::{Range, RangeInclusive};

use otik_bits::{BitReader, BitWriter, MAX_WIDTH, Msb};
use otik_core::Error;

use crate::model::{self, Model};

const HALF: u32 = 1 << 31;
const QUARTER: u32 = 1 << 30;

/// The code ends with two bits that name a quarter inside the interval.
const ENDING_BITS: u32 = 2;

#[derive(Clone, Copy, Debug)]
struct Interval {
    low: u32,
    high: u32,
}

/// The doublings after one symbol.
struct Zoom {
    settled_bits: u32,
    settled: u32,
    pending: u32,
}

impl Interval {
    const WHOLE: Self = Self { low: 0, high: u32::MAX };

    #[inline(always)]
    fn width(self) -> u64 {
        u64::from(self.high - self.low) + 1
    }

    #[inline(always)]
    fn narrow(&mut self, part: Range<u32>, total: u32) {
        let at =
            |point: u32| u64::from(self.low) + self.width() * u64::from(point) / u64::from(total);
        *self = Self { low: at(part.start) as u32, high: (at(part.end) - 1) as u32 };
    }

    #[inline(always)]
    fn zoom(&mut self) -> Zoom {
        let settled = (self.low ^ self.high).leading_zeros();
        let settled_bits = self.low.unbounded_shr(u32::BITS - settled);
        // The complement of `high` takes in zeros where `high` takes in ones.
        let low = self.low.unbounded_shl(settled);
        let gap = (!self.high).unbounded_shl(settled);
        let pending = ((low & gap) << 1).leading_ones();
        self.low = low << pending & !HALF;
        self.high = !(gap << pending) | HALF;
        Zoom { settled_bits, settled, pending }
    }

    fn ending(self) -> u32 {
        if self.low < QUARTER { 0b01 } else { 0b10 }
    }
}

/// Codes symbols one at a time onto a vector.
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

    /// Writes `count` bits, with the pending ones after the first.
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
#[derive(Clone, Debug)]
pub struct ArithDecoder<'a> {
    /// Stands after the bits that the encoder has written or has pending.
    reader: BitReader<'a, Msb>,
    interval: Interval,
    /// How far the code lies above the low end, to 32 bits past the reader.
    offset: u64,
}

impl<'a> ArithDecoder<'a> {
    /// Starts at the front of `input`, which may go on past the code.
    pub fn new(input: &'a [u8]) -> Self {
        let reader = BitReader::new(input);
        Self { offset: reader.peek(u32::BITS), reader, interval: Interval::WHOLE }
    }

    /// Decodes a symbol under `model`, and updates the model.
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
    pub fn finish(mut self) -> Result<&'a [u8], Error> {
        self.reader.skip(ENDING_BITS.into())?;
        let value = (u64::from(self.interval.low) + self.offset) / u64::from(QUARTER);
        if value != self.interval.ending().into() {
            return Err(Error::WrongEnding);
        }
        Ok(self.reader.rest())
    }
}
