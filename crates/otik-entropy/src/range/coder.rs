//! The range encoder and decoder.
//!
//! The code is one long fraction, most significant byte first. The coder holds 64 bits of the interval's
//! low end, and the interval's width, which is called the *range*. Whenever the range falls below 2³⁶, a
//! *word* of three bytes is written. A later carry is added to the bytes already in the output.

use alloc::vec::Vec;
use core::fmt;
use core::hint::{cold_path, select_unpredictable};
use core::ops::Range;

use otik_core::Error;

use crate::model::{self, BinaryModel, CELLS, Guess, Model};

const WORD_LEN: usize = 3;
const WORD_BITS: u32 = 8 * WORD_LEN as u32;
const WINDOW_LEN: usize = size_of::<u64>();

/// A word is written when the range falls below this. A word would already fit at 2⁴⁰, but waiting for
/// four more bits means that few carries reach the output.
const LEAST_RANGE: u64 = 1 << 36;

/// The models of whether a byte value occurs. The first is used after a value that does not occur, and the
/// second after one that does.
const ALPHABET_MODELS: [BinaryModel; 2] = [BinaryModel::shifting(3); 2];

/// The share of the range that one unit of a model's total gets.
#[inline(always)]
fn scale(range: u64, total: u32) -> u64 {
    if total & (total - 1) == 0 {
        return range >> total.trailing_zeros();
    }
    // This path is not rare, but the cost of a jump is small beside that of the division.
    cold_path();
    range / u64::from(total)
}

/// The end of a code: the fewest bytes that name a point in the interval whatever bytes follow them. So no
/// code is the start of another, and a code that was cut short is always noticed.
struct Ending {
    len: usize,
    /// How far above the low end the point lies.
    gap: u64,
    /// The value of 1 in the last byte.
    unit: u64,
}

impl Ending {
    fn of(low: u64, range: u64) -> Self {
        let mut len = 1;
        loop {
            let unit = 1 << (8 * (WINDOW_LEN - len));
            let gap = low.wrapping_neg() % unit;
            if gap + unit <= range {
                return Self { len, gap, unit };
            }
            len += 1;
        }
    }
}

/// Codes symbols one at a time onto a vector, each under any [`Model`].
///
/// ```
/// use otik_entropy::model::StaticModel;
/// use otik_entropy::range::RangeEncoder;
///
/// let mut model = StaticModel::new(&[99, 1])?;
/// let mut code = Vec::new();
/// let mut encoder = RangeEncoder::new(&mut code);
/// for _ in 0..400 {
///     encoder.encode(&mut model, 0)?;
/// }
/// encoder.finish();
/// assert_eq!(code, [0]);
/// # Ok::<(), otik_entropy::Error>(())
/// ```
#[must_use = "the code is whole only after `finish`"]
pub struct RangeEncoder<'a> {
    output: &'a mut Vec<u8>,
    low: u64,
    range: u64,
}

impl<'a> RangeEncoder<'a> {
    /// Starts after what `output` already holds.
    #[inline]
    pub fn new(output: &'a mut Vec<u8>) -> Self {
        Self { output, low: 0, range: u64::MAX }
    }

    /// Codes `symbol` under `model`, and updates the model.
    ///
    /// # Errors
    ///
    /// It fails with [`Error::UnknownSymbol`] if the model gives `symbol` no interval, and with
    /// [`Error::InvalidModel`] if the model breaks its rules. The encoder and the model are then as they were.
    #[inline(always)]
    pub fn encode(
        &mut self,
        model: &mut (impl Model + ?Sized),
        symbol: usize,
    ) -> Result<(), Error> {
        let total = model::total_of(model)?;
        self.narrow(total, model::interval_of(model, total, symbol)?);
        model.update(symbol);
        Ok(())
    }

    /// Codes a bit under `model`, and updates the model. This is faster than [`encode`](Self::encode), and
    /// gives the same code.
    #[inline(always)]
    pub fn encode_bit(&mut self, model: &mut BinaryModel, bit: bool) {
        self.encode_split(model.interval_of(false).end, bit);
        model.update(bit.into());
    }

    /// Codes a bit for which the probability of 0 is `zero` out of [`BinaryModel::TOTAL`].
    #[inline(always)]
    pub(crate) fn encode_split(&mut self, zero: u32, bit: bool) {
        self.narrow(
            BinaryModel::TOTAL,
            select_unpredictable(bit, zero..BinaryModel::TOTAL, 0..zero),
        );
    }

    /// Codes a bit for each byte value, which says whether its count is above 0.
    pub(crate) fn encode_alphabet(&mut self, counts: &[u64; 256]) {
        let mut models = ALPHABET_MODELS;
        let mut last = false;
        for &count in counts {
            self.encode_bit(&mut models[usize::from(last)], count > 0);
            last = count > 0;
        }
    }

    /// Codes the low `width` bits of `value` with no model, all values being equally likely.
    #[inline(always)]
    pub fn encode_raw(&mut self, value: u64, width: u32) {
        for (shift, width) in raw_pieces(width) {
            let piece = value.unbounded_shr(shift) as u32 % (1 << width);
            self.narrow(1 << width, piece..piece + 1);
        }
    }

    #[inline(always)]
    pub(super) fn narrow(&mut self, total: u32, interval: Range<u32>) {
        let scale = scale(self.range, total);
        self.raise(scale * u64::from(interval.start));
        self.range = scale * u64::from(interval.end - interval.start);
        if self.range < LEAST_RANGE {
            self.output.extend_from_slice(&self.low.to_be_bytes()[..WORD_LEN]);
            self.low <<= WORD_BITS;
            self.range <<= WORD_BITS;
        }
    }

    #[inline(always)]
    fn raise(&mut self, by: u64) {
        let has_carry;
        (self.low, has_carry) = self.low.overflowing_add(by);
        if has_carry {
            carry(self.output);
        }
    }

    /// The vector, with the bytes of the code that have been written so far. A carry may still
    /// change the last of them.
    pub fn get_ref(&self) -> &Vec<u8> {
        self.output
    }

    /// The vector, for example to reserve room in it. Changing its bytes or its length spoils the code.
    pub fn get_mut(&mut self) -> &mut Vec<u8> {
        self.output
    }

    /// Ends the code as [`finish`](Self::finish) does, and returns the vector.
    #[inline]
    pub fn into_inner(mut self) -> &'a mut Vec<u8> {
        let ending = Ending::of(self.low, self.range);
        self.raise(ending.gap);
        self.output.extend_from_slice(&self.low.to_be_bytes()[..ending.len]);
        self.output
    }

    /// Ends the code, with one to four more bytes.
    #[inline]
    pub fn finish(self) {
        self.into_inner();
    }
}

impl fmt::Debug for RangeEncoder<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("RangeEncoder")
            .field("output_len", &self.output.len())
            .field("low", &self.low)
            .field("range", &self.range)
            .finish_non_exhaustive()
    }
}

/// Adds 1 to the bytes written so far. The fraction stays below 1, so the carry stops within the code.
#[cold]
fn carry(output: &mut [u8]) {
    for byte in output.iter_mut().rev() {
        *byte = byte.wrapping_add(1);
        if *byte != 0 {
            break;
        }
    }
}

/// The shift and width of each piece of a raw field, lowest first.
#[inline(always)]
fn raw_pieces(width: u32) -> impl Iterator<Item = (u32, u32)> {
    const PIECE: u32 = 16;
    (0..width).step_by(PIECE as usize).map(move |shift| (shift, PIECE.min(width - shift)))
}

/// Decodes what a [`RangeEncoder`] wrote, under the same models in the same order.
///
/// ```
/// use otik_entropy::model::StaticModel;
/// use otik_entropy::range::RangeDecoder;
///
/// // The code does not say how many symbols it holds.
/// let mut model = StaticModel::new(&[99, 1])?;
/// let mut decoder = RangeDecoder::new(&[0, 42]);
/// for _ in 0..400 {
///     assert_eq!(decoder.decode(&mut model)?, 0);
/// }
/// assert_eq!(decoder.finish()?, [42]);
/// # Ok::<(), otik_entropy::Error>(())
/// ```
#[derive(Clone)]
pub struct RangeDecoder<'a> {
    input: &'a [u8],
    /// Where the 64 bits that the coder holds end in the input.
    next: usize,
    /// How far the code lies above the low end. Bytes past the end of the input count as zeros.
    offset: u64,
    range: u64,
    /// The cell of the next symbol as the last guess predicted it, or at least [`CELLS`] if there is no
    /// prediction. It is only a hint.
    cell: usize,
}

impl<'a> RangeDecoder<'a> {
    /// Starts at the front of `input`, which may go on past the code.
    #[inline]
    pub fn new(input: &'a [u8]) -> Self {
        Self { input, next: WINDOW_LEN, offset: window_at(input, 0), range: u64::MAX, cell: CELLS }
    }

    /// Decodes a symbol under `model`, and updates the model.
    ///
    /// # Errors
    ///
    /// It fails with [`Error::Truncated`] if the code ends too early, and with [`Error::UnassignedWord`] if it
    /// holds a value that no encoder writes. A model that breaks its rules gives [`Error::InvalidModel`].
    #[inline(always)]
    pub fn decode(&mut self, model: &mut (impl Model + ?Sized)) -> Result<usize, Error> {
        let total = model::total_of(model)?;
        let scale = scale(self.range, total);
        let holds_point = |&Guess { start, width, .. }: &Guess| {
            let past_start = || self.offset.wrapping_sub(scale * u64::from(start));
            u64::from(start) + u64::from(width) <= total.into()
                && past_start() < scale * u64::from(width)
        };
        let cell = match core::mem::replace(&mut self.cell, CELLS) {
            cell @ ..CELLS => cell,
            _ => self.offset.checked_div(self.range / CELLS as u64).unwrap_or(0) as usize,
        };
        let guess = if cell < CELLS { model.guess(cell) } else { None };
        let (symbol, interval) = match guess.filter(holds_point) {
            Some(Guess { symbol, start, width, zoom }) => {
                // Predict the next cell now. This division then overlaps with the next symbol's work.
                if zoom > 0 {
                    let past_start = self.offset / scale - u64::from(start);
                    self.cell = ((past_start * u64::from(zoom)) >> Guess::ZOOM_BITS) as usize;
                }
                (symbol as usize, start..start + width)
            }
            None => model::find_in(model, total, self.point(scale, total)?)?,
        };
        self.narrow(scale, interval)?;
        model.update(symbol);
        Ok(symbol)
    }

    /// Decodes a bit under `model`, and updates the model. This is faster than [`decode`](Self::decode).
    ///
    /// # Errors
    ///
    /// It fails with [`Error::Truncated`] if the code ends too early, and with [`Error::UnassignedWord`] if it
    /// holds a value that no encoder writes.
    #[inline(always)]
    pub fn decode_bit(&mut self, model: &mut BinaryModel) -> Result<bool, Error> {
        self.cell = CELLS;
        self.decode_split(model.interval_of(false).end).inspect(|&bit| model.update(bit.into()))
    }

    /// Decodes what [`RangeEncoder::encode_split`] wrote.
    #[inline(always)]
    pub(crate) fn decode_split(&mut self, zero: u32) -> Result<bool, Error> {
        let scale = scale(self.range, BinaryModel::TOTAL);
        let bound = scale * u64::from(zero);
        let whole = scale * u64::from(BinaryModel::TOTAL);
        if self.offset >= whole {
            return Err(Error::UnassignedWord);
        }
        let bit = self.offset >= bound;
        self.offset -= select_unpredictable(bit, bound, 0);
        self.range = select_unpredictable(bit, whole - bound, bound);
        // A bit seldom needs a new word, so a branch is faster here than a conditional move.
        if self.range < LEAST_RANGE {
            self.take_word(self.offset, self.range)?;
        }
        Ok(bit)
    }

    /// Decodes the bytes that [`RangeEncoder::encode_alphabet`] named. There is at least one.
    pub(crate) fn decode_alphabet(&mut self) -> Result<Vec<u8>, Error> {
        let mut models = ALPHABET_MODELS;
        let mut is_used = false;
        let mut bytes = Vec::new();
        for byte in 0..=u8::MAX {
            is_used = self.decode_bit(&mut models[usize::from(is_used)])?;
            bytes.extend(is_used.then_some(byte));
        }
        if bytes.is_empty() { Err(Error::IncompleteTable) } else { Ok(bytes) }
    }

    /// Decodes what [`RangeEncoder::encode_raw`] wrote.
    ///
    /// # Errors
    ///
    /// It fails with [`Error::Truncated`] if the code ends too early, and with [`Error::UnassignedWord`] if it
    /// holds a value that no encoder writes.
    #[inline(always)]
    pub fn decode_raw(&mut self, width: u32) -> Result<u64, Error> {
        let mut value = 0;
        for (shift, width) in raw_pieces(width) {
            let scale = self.range >> width;
            let piece = self.point(scale, 1 << width)?;
            self.narrow(scale, piece..piece + 1)?;
            self.cell = CELLS;
            value |= u64::from(piece).unbounded_shl(shift);
        }
        Ok(value)
    }

    /// The point of `0..total` that the code lies at.
    #[inline(always)]
    fn point(&self, scale: u64, total: u32) -> Result<u32, Error> {
        let point = self.offset / scale;
        if point < total.into() { Ok(point as u32) } else { Err(Error::UnassignedWord) }
    }

    #[inline(always)]
    fn narrow(&mut self, scale: u64, interval: Range<u32>) -> Result<(), Error> {
        let offset = self.offset - scale * u64::from(interval.start);
        self.take_word(offset, scale * u64::from(interval.end - interval.start))
    }

    /// Sets the offset and the range. If the range is too small, it shifts the next word in.
    #[inline(always)]
    fn take_word(&mut self, offset: u64, range: u64) -> Result<(), Error> {
        let is_narrow = range < LEAST_RANGE;
        // The mask never changes the position. It lets the compiler drop a check for overflow.
        let at = self.next & isize::MAX as usize;
        let word = match self.input.get(at..at + size_of::<u32>()) {
            Some(word) => {
                u64::from(u32::from_be_bytes(core::array::from_fn(|index| word[index])) >> 8)
            }
            None => word_near_end(self.input, self.next, is_narrow)?,
        };
        self.next = select_unpredictable(is_narrow, at + WORD_LEN, at);
        self.offset = select_unpredictable(is_narrow, offset << WORD_BITS | word, offset);
        self.range = select_unpredictable(is_narrow, range << WORD_BITS, range);
        Ok(())
    }

    /// The whole input, including the part that has been read.
    pub fn get_ref(&self) -> &'a [u8] {
        self.input
    }

    /// Returns the whole input. To get only what follows the code, use [`finish`](Self::finish).
    pub fn into_inner(self) -> &'a [u8] {
        self.input
    }

    /// Checks that the code ends here, and returns the bytes after it. A code that was cut short
    /// never passes, so trust the symbols only after this.
    ///
    /// # Errors
    ///
    /// It fails with [`Error::Truncated`] if the code is cut short, and with [`Error::WrongEnding`] if no
    /// encoder would have ended it in this way.
    #[inline]
    pub fn finish(self) -> Result<&'a [u8], Error> {
        let position = self.next - WINDOW_LEN;
        let low = window_at(self.input, position).wrapping_sub(self.offset);
        let Ending { len, gap, unit } = Ending::of(low, self.range);
        let rest = self.input.get(position + len..).ok_or(Error::Truncated)?;
        if (gap..gap + unit).contains(&self.offset) { Ok(rest) } else { Err(Error::WrongEnding) }
    }
}

impl fmt::Debug for RangeDecoder<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("RangeDecoder")
            .field("input_len", &self.input.len())
            .field("position", &(self.next - WINDOW_LEN))
            .field("offset", &self.offset)
            .field("range", &self.range)
            .finish_non_exhaustive()
    }
}

/// The word at `at`, padded with zeros. The code is truncated if the word `is_needed` and the decoder
/// would then hold nothing but padding.
#[cold]
fn word_near_end(input: &[u8], at: usize, is_needed: bool) -> Result<u64, Error> {
    if is_needed && at + WORD_LEN - WINDOW_LEN >= input.len() {
        return Err(Error::Truncated);
    }
    Ok(window_at(input, at) >> (u64::BITS - WORD_BITS))
}

#[cold]
fn window_at(input: &[u8], position: usize) -> u64 {
    u64::from_be_bytes(core::array::from_fn(|at| input.get(position + at).copied().unwrap_or(0)))
}
