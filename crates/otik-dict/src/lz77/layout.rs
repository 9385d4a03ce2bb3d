//! How the tokens of the taught LZ77 codes are written and read.
//!
//! A [`Layout`] says which matches are allowed and how a token becomes bits. Fields go most
//! significant bit first. The constructors of [`Lz77`] give the fields of each layout.

use alloc::vec::Vec;

use otik_bits::{BitReader, BitWriter, Msb};
use otik_core::Error;

use super::finder::Rules;
use super::{Lz77, Token};
use crate::buffer::Buffer;
use crate::scan::{bits_for, find_byte, packed_len, rarest};
use crate::sink::{ReadTokens, Sink, take};

/// A distance of 10 bits and a length of 6 in two bytes, each less its base.
#[derive(Clone, Copy, Debug)]
pub(super) struct Pair {
    is_length_first: bool,
    distance_base: usize,
    length_base: usize,
}

impl Pair {
    const fn new(is_length_first: bool, distance_base: usize, length_base: usize) -> Self {
        Self { is_length_first, distance_base, length_base }
    }

    fn rules(self, shortest: usize) -> Rules {
        let window = 1023 + self.distance_base;
        let longest = 63 + self.length_base;
        Rules { window, shortest, longest, prefers_farthest: false, may_overlap: true }
    }

    fn pack(self, distance: usize, length: usize) -> [u8; 2] {
        let distance = distance - self.distance_base;
        let length = length - self.length_base;
        let both =
            if self.is_length_first { length << 10 | distance } else { distance << 6 | length };
        (both as u16).to_be_bytes()
    }

    fn unpack(self, bytes: [u8; 2]) -> (usize, usize) {
        let both = usize::from(u16::from_be_bytes(bytes));
        let (distance, length) =
            if self.is_length_first { (both % 1024, both >> 10) } else { (both >> 6, both % 64) };
        (distance + self.distance_base, length + self.length_base)
    }
}

/// Layouts in which a prefix announces a match, and so must itself be escaped.
#[derive(Clone, Copy, Debug)]
pub(super) enum Escaped {
    /// A match is the prefix and a [`Pair`]. A literal prefix is followed by `zeros` zero bytes.
    Pairs { pair: Pair, zeros: usize },
    /// A match is the prefix, a length and a distance. The first `copied` symbols stand as they
    /// are, and the search stops when fewer than `least_left` remain.
    Symbols { bits: u32, copied: usize, least_left: usize },
}

impl Escaped {
    pub(super) fn prefix(self, input: &[u8]) -> u8 {
        let layout = Layout::Escaped(self);
        rarest(input.get(layout.unsearched().0..).unwrap_or_default(), layout.symbol_bits())
    }

    fn escape(self) -> &'static [u8] {
        &[0, 0][..if let Self::Pairs { zeros, .. } = self { zeros } else { 1 }]
    }
}

/// The sizes of the dictionary, which limits a distance, and of the look-ahead buffer, which limits
/// a length.
#[derive(Clone, Copy, Debug)]
pub(super) struct Window {
    dict: usize,
    buffer: usize,
}

impl Window {
    pub(super) fn new(dict: usize, buffer: usize) -> Result<Self, Error> {
        Error::check_parameter("dict", dict, Lz77::SIZES)?;
        Error::check_parameter("buffer", buffer, Lz77::SIZES)?;
        Ok(Self { dict, buffer })
    }

    #[inline(always)]
    fn copy(self, position: u64, length: usize, sink: &mut Sink<impl Buffer>) -> Result<(), Error> {
        // A position past the dictionary gives a distance that the sink refuses, so it needs no check.
        sink.copy(self.dict.wrapping_sub(position as usize), length).map_err(|error| {
            if position < self.dict as u64 {
                return error;
            }
            Error::InvalidField { name: "position in the dictionary", value: position }
        })
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Layout {
    Triples(Pair),
    Counted,
    Flagged(Pair),
    Escaped(Escaped),
    WindowTriples(Window),
    Lzss(Window),
}

/// The bit that marks the head byte of a match in [`Layout::Counted`].
const MATCH: u8 = 0x80;

impl Layout {
    pub(super) const NUMBERED: [Self; 7] = [
        Self::Triples(Pair::new(false, 0, 0)),
        Self::Triples(Pair::new(true, 0, 0)),
        Self::Counted,
        Self::Flagged(Pair::new(false, 0, 3)),
        Self::Flagged(Pair::new(true, 0, 3)),
        Self::Escaped(Escaped::Pairs { pair: Pair::new(false, 0, 4), zeros: 2 }),
        Self::Escaped(Escaped::Pairs { pair: Pair::new(true, 1, 3), zeros: 1 }),
    ];

    pub(super) fn rules(self) -> Rules {
        let rules = |window, shortest, longest, prefers_farthest, may_overlap| Rules {
            window,
            shortest,
            longest,
            prefers_farthest,
            may_overlap,
        };
        match self {
            Self::Triples(pair) => pair.rules(1),
            Self::Flagged(pair) => pair.rules(3),
            Self::Escaped(Escaped::Pairs { pair, .. }) => pair.rules(4),
            Self::Counted => rules(256, 3, 130, false, true),
            Self::Escaped(Escaped::Symbols { bits, .. }) => {
                rules((1 << bits) - 1, 4, (1 << bits) - 1, true, true)
            }
            Self::WindowTriples(it) | Self::Lzss(it) => rules(it.dict, 1, it.buffer, true, false),
        }
    }

    pub(super) fn has_triples(self) -> bool {
        matches!(self, Self::Triples(_) | Self::WindowTriples(_))
    }

    pub(super) fn symbol_bits(self) -> u32 {
        if let Self::Escaped(Escaped::Symbols { bits, .. }) = self { bits } else { u8::BITS }
    }

    /// How many symbols are copied at the start, and how many must be left for a search.
    pub(super) fn unsearched(self) -> (usize, usize) {
        match self {
            Self::Escaped(Escaped::Symbols { copied, least_left, .. }) => (copied, least_left),
            _ => (0, 1),
        }
    }

    pub(super) fn write(
        self,
        input: &[u8],
        tokens: impl Iterator<Item = Token>,
        output: &mut Vec<u8>,
    ) {
        // A literal is a match of length 0 with its byte.
        let mut tokens = tokens.map(|token| match token {
            Token::Literal(byte) => (0, 0, byte),
            Token::Match { distance, length } => (distance, length, 0),
            Token::Triple { distance, length, byte } => (distance, length, byte),
        });
        match self {
            Self::Triples(pair) => tokens.for_each(|(distance, length, byte)| {
                let [high, low] = pair.pack(distance, length);
                output.extend([high, low, byte]);
            }),
            Self::Counted => {
                let mut head = None;
                for (distance, length, byte) in tokens {
                    match head.filter(|&at| output[at] < !MATCH) {
                        _ if length > 0 => {
                            output.extend([MATCH | (length - 3) as u8, (distance - 1) as u8]);
                            head = None;
                        }
                        Some(at) => {
                            output[at] += 1;
                            output.push(byte);
                        }
                        None => {
                            head = Some(output.len());
                            output.extend([0, byte]);
                        }
                    }
                }
            }
            Self::Flagged(pair) => {
                let mut flags = 0;
                for (index, (distance, length, byte)) in tokens.enumerate() {
                    if index % 8 == 0 {
                        flags = output.len();
                        output.push(0);
                    }
                    output[flags] |= u8::from(length > 0) << (7 - index % 8);
                    if length > 0 {
                        output.extend(pair.pack(distance, length))
                    } else {
                        output.push(byte)
                    }
                }
            }
            Self::Escaped(escaped) => {
                let prefix = escaped.prefix(input);
                output.push(prefix);
                output.extend(tokens.by_ref().take(self.unsearched().0).map(|(_, _, byte)| byte));
                for (distance, length, byte) in tokens {
                    output.push(if length > 0 { prefix } else { byte });
                    match escaped {
                        _ if length == 0 && byte == prefix => output.extend(escaped.escape()),
                        _ if length == 0 => {}
                        Escaped::Pairs { pair, .. } => output.extend(pair.pack(distance, length)),
                        Escaped::Symbols { .. } => output.extend([length as u8, distance as u8]),
                    }
                }
            }
            Self::WindowTriples(Window { dict, buffer }) | Self::Lzss(Window { dict, buffer }) => {
                let has_triples = self.has_triples();
                let position_bits = bits_for(dict);
                let length_bits = bits_for(buffer + usize::from(has_triples));
                let mut writer = BitWriter::<Msb>::new(output);
                writer.write_all(tokens.map(|(distance, length, byte)| {
                    let position = ((dict - distance) % dict) as u64;
                    let length = length as u64;
                    match (has_triples, length) {
                        (true, _) => (
                            (position << length_bits | length) << 8 | u64::from(byte),
                            position_bits + length_bits + 8,
                        ),
                        (false, 0) => (byte.into(), 9),
                        (false, _) => (
                            (1 << position_bits | position) << length_bits | (length - 1),
                            1 + position_bits + length_bits,
                        ),
                    }
                }));
                writer.finish();
            }
        }
    }

    /// The length of the code if every one of `len` bytes takes the costliest token.
    pub(super) fn max_encoded_len(self, len: usize) -> Option<usize> {
        match self {
            Self::Triples(_) => len.checked_mul(3),
            // A match saves at least the head of the literals before it.
            Self::Counted => len.checked_add(len.div_ceil(128)),
            Self::Flagged(_) => len.checked_add(len.div_ceil(8)),
            // The prefix is the rarest symbol, so it has at most an even share of the input.
            Self::Escaped(escaped) => {
                let escapes = (len >> self.symbol_bits()) * escaped.escape().len();
                len.checked_add(escapes + usize::from(len > 0))
            }
            Self::WindowTriples(Window { dict, buffer }) => {
                packed_len(len, bits_for(dict) + bits_for(buffer + 1) + u8::BITS)
            }
            Self::Lzss(Window { dict, buffer }) => {
                packed_len(len, 1 + u8::BITS.max(bits_for(dict) + bits_for(buffer)))
            }
        }
    }
}

impl ReadTokens for Layout {
    fn read<'a>(&self, input: &'a [u8], sink: &mut Sink<impl Buffer>) -> Result<&'a [u8], Error> {
        // Each loop stays out of line, where it has the registers to itself.
        match *self {
            Self::Triples(pair) => read_triples(pair, input, sink),
            Self::Counted => read_counted(input, sink),
            Self::Flagged(pair) => read_flagged(pair, input, sink),
            Self::Escaped(escaped) => read_escaped(escaped, input, sink),
            Self::WindowTriples(window) => read_window_triples(window, input, sink),
            Self::Lzss(window) => read_lzss(window, input, sink),
        }
    }
}

#[inline(never)]
fn read_triples<'a>(
    pair: Pair,
    mut input: &'a [u8],
    sink: &mut Sink<impl Buffer>,
) -> Result<&'a [u8], Error> {
    while !sink.is_full() {
        let [high, low, byte] = take(&mut input)?;
        if let (distance, length @ 1..) = pair.unpack([high, low]) {
            sink.copy(distance, length)?;
        }
        // A match that ends the data is followed by a 0 that is no part of it.
        if !sink.is_full() || byte != 0 {
            sink.byte(byte)?;
        }
    }
    Ok(input)
}

#[inline(never)]
fn read_counted<'a>(mut input: &'a [u8], sink: &mut Sink<impl Buffer>) -> Result<&'a [u8], Error> {
    while !sink.is_full() {
        let [head] = take(&mut input)?;
        if head < MATCH {
            sink.take(&mut input, usize::from(head) + 1)?;
        } else {
            let [distance] = take(&mut input)?;
            sink.copy(usize::from(distance) + 1, usize::from(head - MATCH) + 3)?;
        }
    }
    Ok(input)
}

#[inline(never)]
fn read_flagged<'a>(
    pair: Pair,
    mut input: &'a [u8],
    sink: &mut Sink<impl Buffer>,
) -> Result<&'a [u8], Error> {
    while !sink.is_full() {
        let [flags] = take(&mut input)?;
        for bit in (0..8).rev() {
            if flags >> bit & 1 == 1 {
                let (distance, length) = pair.unpack(take(&mut input)?);
                sink.copy(distance, length)?;
            } else if !sink.is_full() {
                let [byte] = take(&mut input)?;
                sink.byte(byte)?;
            }
        }
    }
    Ok(input)
}

#[inline(never)]
fn read_escaped<'a>(
    escaped: Escaped,
    mut input: &'a [u8],
    sink: &mut Sink<impl Buffer>,
) -> Result<&'a [u8], Error> {
    let [prefix] = take(&mut input)?;
    let (copied, _) = Layout::Escaped(escaped).unsearched();
    sink.take(&mut input, copied.min(sink.data_len()))?;
    loop {
        let literals = find_byte(input, prefix);
        sink.take(&mut input, literals)?;
        if sink.is_full() {
            return Ok(input);
        }
        let [_prefix] = take(&mut input)?;
        // Every escape starts with a zero, and few matches do.
        if input.first() == Some(&0)
            && let Some(rest) = input.strip_prefix(escaped.escape())
        {
            input = rest;
            sink.byte(prefix)?;
            continue;
        }
        let (distance, length) = match (escaped, take(&mut input)?) {
            (Escaped::Pairs { pair, .. }, bytes) => pair.unpack(bytes),
            (Escaped::Symbols { .. }, [length, distance]) => (distance.into(), length.into()),
        };
        sink.copy(distance, length)?;
    }
}

#[inline(never)]
fn read_window_triples<'a>(
    window: Window,
    input: &'a [u8],
    sink: &mut Sink<impl Buffer>,
) -> Result<&'a [u8], Error> {
    let length_bits = bits_for(window.buffer + 1);
    let match_bits = bits_for(window.dict) + length_bits;
    let mut reader = BitReader::<Msb>::new(input);
    while !sink.is_full() {
        let both = reader.read(match_bits)?;
        if let length @ 1.. = both % (1 << length_bits) {
            window.copy(both >> length_bits, length as usize, sink)?;
        }
        sink.byte(reader.read(u8::BITS)? as u8)?;
    }
    Ok(reader.rest())
}

#[inline(never)]
fn read_lzss<'a>(
    window: Window,
    input: &'a [u8],
    sink: &mut Sink<impl Buffer>,
) -> Result<&'a [u8], Error> {
    let length_bits = bits_for(window.buffer);
    let match_bits = bits_for(window.dict) + length_bits;
    let mut reader = BitReader::<Msb>::new(input);
    while !sink.is_full() {
        // The flag of a match is the bit above its fields.
        if let Some(both) = reader.peek(1 + match_bits).checked_sub(1 << match_bits) {
            reader.skip((1 + match_bits).into())?;
            window.copy(both >> length_bits, (both % (1 << length_bits)) as usize + 1, sink)?;
        } else {
            sink.byte(reader.read(1 + u8::BITS)? as u8)?;
        }
    }
    Ok(reader.rest())
}
