//! The simplest run-length code: every run is a count and a symbol, even a run of one.
//!
//! The count is one byte, or two that are little-endian, and may come before or after the symbol.

use alloc::vec::Vec;
use core::ops::RangeInclusive;

use otik_core::{Decoder, Encoder, Error, Repairs};

use super::{Rules, Token};
use crate::buffer::Buffer;
use crate::scan::check_width;
use crate::sink::{ReadTokens, Sink, take};

/// Which field of a run comes first.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Order {
    /// The length, then the symbol.
    #[default]
    LengthFirst,
    /// The symbol, then the length.
    SymbolFirst,
}

/// The `rle-naive` codec: every run, even of one, as (length − offset, symbol).
///
/// ```
/// use otik_dict::{Encoder, RleNaive};
///
/// let mut code = Vec::new();
/// RleNaive::new().with_offset(0)?.encode(b"aaab", &mut code)?;
/// assert_eq!(code, [3, b'a', 1, b'b']);
/// # Ok::<(), otik_dict::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct RleNaive {
    offset: usize,
    order: Order,
    symbol_bits: u32,
    has_wide_counts: bool,
    max_run: usize,
}

impl RleNaive {
    /// The widths that symbols can have.
    pub const SYMBOL_BITS: RangeInclusive<u32> = 3..=8;

    /// The limits that can be set on a run.
    pub const MAX_RUNS: RangeInclusive<usize> = 1..=1 << 16;

    /// A code over bytes that writes each run as (length − 1, symbol).
    pub fn new() -> Self {
        let max_run = *Self::MAX_RUNS.end();
        Self { offset: 1, order: Order::default(), symbol_bits: 8, has_wide_counts: false, max_run }
    }

    /// Subtracts `offset` from each length before it is written.
    ///
    /// # Errors
    ///
    /// [`Error::Parameter`] unless `offset` is 0 or 1.
    pub fn with_offset(self, offset: usize) -> Result<Self, Error> {
        Error::check_parameter("offset", offset, 0..=1).map(|()| Self { offset, ..self })
    }

    /// Puts the fields in this order.
    #[must_use]
    pub fn with_order(self, order: Order) -> Self {
        Self { order, ..self }
    }

    /// Makes symbols and lengths `bits` wide. Each still takes a byte, in the input and in the code.
    ///
    /// Encoding and decoding then fail with [`Error::SymbolTooWide`] on a byte that needs more
    /// bits.
    ///
    /// # Errors
    ///
    /// [`Error::Parameter`] if `bits` is outside [`SYMBOL_BITS`](Self::SYMBOL_BITS), or is not 8
    /// while counts are wide.
    pub fn with_symbol_bits(self, bits: u32) -> Result<Self, Error> {
        Self { symbol_bits: bits, ..self }.checked()
    }

    /// Sets whether lengths take two bytes, little-endian.
    ///
    /// # Errors
    ///
    /// [`Error::Parameter`] if counts are to be wide while symbols have fewer than 8 bits.
    pub fn with_wide_counts(self, has_wide_counts: bool) -> Result<Self, Error> {
        Self { has_wide_counts, ..self }.checked()
    }

    /// Takes no run longer than this, even if its length would fit.
    ///
    /// # Errors
    ///
    /// [`Error::Parameter`] if `max_run` is outside [`MAX_RUNS`](Self::MAX_RUNS).
    pub fn with_max_run(self, max_run: usize) -> Result<Self, Error> {
        Error::check_parameter("max-run", max_run, Self::MAX_RUNS)
            .map(|()| Self { max_run, ..self })
    }

    fn checked(self) -> Result<Self, Error> {
        let (name, allowed) = if self.has_wide_counts {
            ("k with 16-bit counts", 8..=8)
        } else {
            ("k", Self::SYMBOL_BITS)
        };
        Error::check_parameter(name, self.symbol_bits, allowed).map(|()| self)
    }

    /// The runs of `input`. Each of the literals is a run of one.
    #[inline(always)]
    pub fn tokens<'a>(&self, input: &'a [u8]) -> impl Iterator<Item = Token<'a>> + use<'a> {
        let count_bits = if self.has_wide_counts { u16::BITS } else { self.symbol_bits };
        let longest = self.max_run.min((1 << count_bits) - 1 + self.offset);
        Rules { shortest: 2, longest, most_literals: usize::MAX, prefix: None }.tokens(input)
    }

    /// How far a run's count and its symbol are shifted in its `N` bytes.
    fn shifts<const N: usize>(is_length_first: bool) -> (usize, usize) {
        if is_length_first { (0, 8 * (N - 1)) } else { (8, 0) }
    }

    fn write<const N: usize>(&self, input: &[u8], output: &mut Vec<u8>) {
        const BLOCK: usize = 32;
        let (count_shift, symbol_shift) = Self::shifts::<N>(self.order == Order::LengthFirst);
        let fields = |symbol: u8, len: usize| -> [u8; N] {
            let both =
                ((len - self.offset) as u32) << count_shift | u32::from(symbol) << symbol_shift;
            core::array::from_fn(|index| both.to_le_bytes()[index])
        };
        let mut rest = input;
        for token in self.tokens(input) {
            let len = match token {
                Token::Run(symbol, len) => {
                    output.extend_from_slice(&fields(symbol, len));
                    len
                }
                // Whole blocks vectorise; the excess is cut off again.
                Token::Literals(symbols) if symbols.len() + BLOCK <= rest.len() => {
                    let end = output.len() + N * symbols.len();
                    for block in &rest.as_chunks::<BLOCK>().0[..symbols.len().div_ceil(BLOCK)] {
                        output.extend_from_slice(
                            block.map(|symbol| fields(symbol, 1)).as_flattened(),
                        );
                    }
                    output.truncate(end);
                    symbols.len()
                }
                Token::Literals(symbols) => {
                    output.extend(symbols.iter().flat_map(|&symbol| fields(symbol, 1)));
                    symbols.len()
                }
            };
            rest = &rest[len..];
        }
    }

    #[inline(never)]
    fn read_runs<'a, const N: usize, const IS_LENGTH_FIRST: bool>(
        &self,
        mut input: &'a [u8],
        sink: &mut Sink<impl Buffer>,
    ) -> Result<&'a [u8], Error> {
        const SHORT: usize = 8;
        const GROUP: usize = 16;
        const STAGE_LEN: usize = 8192;
        static SPLATS: [[u8; SHORT]; 256] = {
            let mut splats = [[0; SHORT]; 256];
            let mut byte = 0;
            while byte < splats.len() {
                splats[byte] = [byte as u8; SHORT];
                byte += 1;
            }
            splats
        };
        let mut stage = [0; STAGE_LEN + SHORT];
        let (count_shift, symbol_shift) = Self::shifts::<N>(IS_LENGTH_FIRST);
        let split = |bytes: [u8; N]| {
            let both = bytes.iter().rev().fold(0, |both, &byte| both << 8 | u32::from(byte));
            (
                (both >> symbol_shift) as u8,
                (both >> count_shift) % (1 << (8 * (N - 1))) + self.offset as u32,
            )
        };
        while !sink.is_full() {
            // Short runs are collected in `stage`, with one store each and no checks.
            let mut staged = 0;
            let mut taken = 0;
            let mut put = |(symbol, len): (u8, u32)| {
                stage[staged % STAGE_LEN..][..SHORT].copy_from_slice(&SPLATS[usize::from(symbol)]);
                staged += len as usize;
            };
            let runs = input.as_chunks::<N>().0;
            let runs = &runs[..runs.len().min(STAGE_LEN / SHORT)];
            for group in runs.as_chunks::<GROUP>().0 {
                if group.iter().fold(0, |any, &run| any | (split(run).1 as u16).wrapping_sub(1))
                    >= SHORT as u16
                {
                    break;
                }
                group.iter().for_each(|&run| put(split(run)));
                taken += GROUP * N;
            }
            for &run in runs[taken / N..].iter().take(GROUP) {
                let run @ (_, 1..=8) = split(run) else { break };
                put(run);
                taken += N;
            }
            sink.take(&mut &stage[..], staged)?;
            input = &input[taken..];
            if sink.is_full() {
                break;
            }
            match split(take(&mut input)?) {
                (_, 0) => return Err(Error::InvalidField { name: "run length", value: 0 }),
                (symbol, len) => sink.run(symbol, len as usize)?,
            }
        }
        Ok(input)
    }
}

impl Default for RleNaive {
    fn default() -> Self {
        Self::new()
    }
}

impl Encoder for RleNaive {
    fn encode(&mut self, input: &[u8], output: &mut Vec<u8>) -> Result<(), Error> {
        check_width(input, self.symbol_bits)?;
        if self.has_wide_counts {
            self.write::<3>(input, output)
        } else {
            self.write::<2>(input, output)
        }
        Ok(())
    }

    fn max_encoded_len(&self, len: usize) -> Option<usize> {
        len.checked_mul(if self.has_wide_counts { 3 } else { 2 })
    }
}

impl Decoder for RleNaive {
    fn decode(&mut self, input: &[u8], len: usize, output: &mut Vec<u8>) -> Result<Repairs, Error> {
        check_width(input, self.symbol_bits)?;
        self.read_to_vec(input, len, output)
    }

    fn decode_into(&mut self, input: &[u8], output: &mut [u8]) -> Result<Repairs, Error> {
        check_width(input, self.symbol_bits)?;
        self.read_to_slice(input, output)
    }
}

impl ReadTokens for RleNaive {
    fn read<'a>(&self, input: &'a [u8], sink: &mut Sink<impl Buffer>) -> Result<&'a [u8], Error> {
        match (self.has_wide_counts, self.order) {
            (false, Order::LengthFirst) => self.read_runs::<2, true>(input, sink),
            (false, Order::SymbolFirst) => self.read_runs::<2, false>(input, sink),
            (true, Order::LengthFirst) => self.read_runs::<3, true>(input, sink),
            (true, Order::SymbolFirst) => self.read_runs::<3, false>(input, sink),
        }
    }
}
