//! The `range` codec.
//!
//! Decoding a byte takes a division and some lookups, each of which waits for the one before. So the input
//! is cut into *stretches*, and two coders, the *lanes*, take turns on the two halves of each stretch. They
//! share the models.
//!
//! The code is the size of the second lane's code, that code, and then the first lane's code, which starts
//! with the set of bytes that occur. An input shorter than a stretch has only the first lane's code.

use alloc::vec::Vec;
use core::fmt;
use core::ops::RangeInclusive;

use otik_bits::{histogram_with, varint};
use otik_core::cpu::Simd;
use otik_core::{Decoder, Encoder, Error, Repairs, decode_with};

use super::batched::Batched;
use super::coder::{RangeDecoder, RangeEncoder};
use super::sparse::Sparse;
use crate::model::Model;

/// The length of half a stretch. It is short, so that both lanes see the same kind of data.
const HALF_LEN: usize = 4 << 10;
const STRETCH_LEN: usize = 2 * HALF_LEN;

/// The `range` codec: a range coder whose probabilities adapt to the bytes seen after the same
/// zero, one or two bytes. It stores no table.
///
/// Order 2 takes up to 37 MiB of memory, on data in which every pair of bytes occurs.
///
/// ```
/// use otik_entropy::{RangeCoder, compress, decompress};
///
/// let data = b"abracadabra".repeat(100);
/// let mut codec = RangeCoder::new().with_order(2)?;
/// let packed = compress(&mut codec, &data)?;
/// assert!(packed.len() < data.len() / 10);
/// assert_eq!(decompress(&mut codec, &packed, data.len())?, data);
/// # Ok::<(), otik_entropy::Error>(())
/// ```
#[derive(Clone, Default)]
pub struct RangeCoder {
    order: u8,
    simd: Simd,
    batched: Vec<Batched>,
    pairs: Pairs,
    second_code: Vec<u8>,
    first_code: Vec<u8>,
}

impl RangeCoder {
    /// The orders that can be asked for.
    pub const ORDERS: RangeInclusive<u8> = 0..=2;

    /// Creates a codec of order 0.
    pub fn new() -> Self {
        Self::default()
    }

    /// Predicts each byte from the `order` bytes before it. The decoder must have the same order.
    ///
    /// # Errors
    ///
    /// It fails with [`Error::Parameter`] if `order` is outside [`ORDERS`](Self::ORDERS).
    pub fn with_order(self, order: u8) -> Result<Self, Error> {
        Error::check_parameter("order", order, Self::ORDERS)?;
        Ok(Self { order, ..self })
    }

    /// Uses this SIMD level in place of the detected one.
    #[must_use]
    pub fn with_simd(self, simd: Simd) -> Self {
        Self { simd, ..self }
    }
}

impl fmt::Debug for RangeCoder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("RangeCoder")
            .field("order", &self.order)
            .field("simd", &self.simd.level())
            .finish_non_exhaustive()
    }
}

/// Calls `function` with fresh contexts of the coder's order, compiled for its SIMD level.
macro_rules! with_contexts {
    ($coder:ident, $symbols:expr, $function:ident($($argument:expr),*)) => {{
        let simd = $coder.simd;
        let symbols = $symbols;
        match $coder.order {
            0 => simd.run(#[inline(always)] || $function(Order0(simd, Batched::new(symbols)), $($argument),*)),
            1 => {
                $coder.batched.clear();
                $coder.batched.resize(symbols, Batched::new(symbols));
                simd.run(#[inline(always)] || $function(Order1(simd, &mut $coder.batched), $($argument),*))
            }
            _ => simd.run(#[inline(always)] || $function($coder.pairs.reset(symbols), $($argument),*)),
        }
    }};
}

impl Encoder for RangeCoder {
    fn encode(&mut self, input: &[u8], output: &mut Vec<u8>) -> Result<(), Error> {
        if input.is_empty() {
            return Ok(());
        }
        self.first_code.clear();
        self.second_code.clear();
        let mut lanes = [&mut self.first_code, &mut self.second_code].map(RangeEncoder::new);
        let counts = histogram_with(self.simd, input);
        lanes[0].encode_alphabet(&counts);
        let mut symbol_of = [0; 256];
        let mut symbols = 0;
        for (symbol, count) in symbol_of.iter_mut().zip(counts) {
            *symbol = symbols as u8;
            symbols += usize::from(count > 0);
        }
        with_contexts!(self, symbols, encode_bytes(lanes, &symbol_of, input));
        if input.len() >= STRETCH_LEN {
            varint::write(output, self.second_code.len() as u64);
            output.extend_from_slice(&self.second_code);
        }
        output.extend_from_slice(&self.first_code);
        Ok(())
    }
}

impl Decoder for RangeCoder {
    fn decode(&mut self, input: &[u8], len: usize, output: &mut Vec<u8>) -> Result<Repairs, Error> {
        decode_with(input, len, output, |mut input, output| {
            let mut second = &[][..];
            if len >= STRETCH_LEN {
                let size = varint::read_size(&mut input, "code length", usize::MAX)?;
                second = input.split_off(..size).ok_or(Error::Truncated)?;
            }
            let mut lanes = [input, second].map(RangeDecoder::new);
            let alphabet = lanes[0].decode_alphabet()?;
            let mut byte_of = [0; 256];
            let symbols = alphabet.len();
            byte_of[..symbols].copy_from_slice(&alphabet);
            with_contexts!(self, symbols, decode_bytes(lanes, &byte_of, len, output))
        })
    }
}

/// The models of all contexts. A history is the last two symbols, the latest lowest.
trait Contexts {
    type Model: Model;

    fn after(&mut self, history: u16) -> &mut Self::Model;

    fn learn(&mut self, history: u16, symbol: u8);

    #[inline(always)]
    fn encode(&mut self, (encoder, history): &mut (RangeEncoder, u16), symbol: u8) {
        let model = self.after(*history);
        encoder.narrow(model.total(), model.interval(symbol.into()).unwrap_or_default());
        self.learn(*history, symbol);
        *history = *history << 8 | u16::from(symbol);
    }

    #[inline(always)]
    fn decode(&mut self, (decoder, history): &mut (RangeDecoder, u16)) -> Result<u8, Error> {
        let symbol = decoder.decode(self.after(*history))? as u8;
        self.learn(*history, symbol);
        *history = *history << 8 | u16::from(symbol);
        Ok(symbol)
    }
}

struct Order0(Simd, Batched);

impl Contexts for Order0 {
    type Model = Batched;

    #[inline(always)]
    fn after(&mut self, _: u16) -> &mut Batched {
        &mut self.1
    }

    #[inline(always)]
    fn learn(&mut self, _: u16, symbol: u8) {
        self.1.learn(self.0, symbol);
    }
}

struct Order1<'a>(Simd, &'a mut [Batched]);

impl Contexts for Order1<'_> {
    type Model = Batched;

    #[inline(always)]
    fn after(&mut self, history: u16) -> &mut Batched {
        &mut self.1[usize::from(history as u8)]
    }

    #[inline(always)]
    fn learn(&mut self, history: u16, symbol: u8) {
        self.1[usize::from(history as u8)].learn(self.0, symbol);
    }
}

/// The contexts of order 2, each made when it is first needed.
#[derive(Clone, Debug, Default)]
struct Pairs {
    /// The models. The first is never used for coding: new ones are copied from it.
    contexts: Vec<Sparse>,
    /// For each pair of symbols, the index of its model, or 0 if it has none yet.
    places: Vec<u32>,
}

impl Pairs {
    fn reset(&mut self, symbols: usize) -> &mut Self {
        self.contexts.clear();
        self.contexts.push(Sparse::new(core::array::from_fn(|symbol| (symbol < symbols).into())));
        self.places.clear();
        self.places.resize(1 << u16::BITS, 0);
        self
    }
}

impl Contexts for &mut Pairs {
    type Model = Sparse;

    #[inline(always)]
    fn after(&mut self, history: u16) -> &mut Sparse {
        let place = &mut self.places[usize::from(history)];
        if *place == 0 {
            *place = self.contexts.len() as u32;
            self.contexts.extend_from_within(..1);
        }
        &mut self.contexts[*place as usize]
    }

    #[inline(always)]
    fn learn(&mut self, history: u16, symbol: u8) {
        self.after(history).learn(symbol);
    }
}

/// Codes whole stretches in both lanes, and what is left in the first.
#[inline(always)]
fn encode_bytes(
    mut contexts: impl Contexts,
    [first, second]: [RangeEncoder; 2],
    symbol_of: &[u8; 256],
    input: &[u8],
) {
    let mut first = (first, 0);
    let mut second = (second, 0);
    let (stretches, rest) = input.as_chunks::<STRETCH_LEN>();
    for stretch in stretches {
        for at in 0..HALF_LEN {
            contexts.encode(&mut first, symbol_of[usize::from(stretch[at])]);
            contexts.encode(&mut second, symbol_of[usize::from(stretch[HALF_LEN + at])]);
        }
        first.1 = second.1;
    }
    for &byte in rest {
        contexts.encode(&mut first, symbol_of[usize::from(byte)]);
    }
    first.0.finish();
    second.0.finish();
}

#[inline(always)]
fn decode_bytes(
    mut contexts: impl Contexts,
    [first, second]: [RangeDecoder; 2],
    byte_of: &[u8; 256],
    len: usize,
    output: &mut Vec<u8>,
) -> Result<(), Error> {
    let mut first = (first, 0);
    let mut second = (second, 0);
    let mut stretch = [0; STRETCH_LEN];
    for _ in 0..len / STRETCH_LEN {
        for at in 0..HALF_LEN {
            stretch[at] = byte_of[usize::from(contexts.decode(&mut first)?)];
            stretch[HALF_LEN + at] = byte_of[usize::from(contexts.decode(&mut second)?)];
        }
        first.1 = second.1;
        output.extend_from_slice(&stretch);
    }
    for _ in 0..len % STRETCH_LEN {
        output.push(byte_of[usize::from(contexts.decode(&mut first)?)]);
    }
    Error::check_end(first.0.finish()?)?;
    if len < STRETCH_LEN { Ok(()) } else { Error::check_end(second.0.finish()?) }
}
