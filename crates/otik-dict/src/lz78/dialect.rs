//! LZW as file formats have it: indexes that widen as the dictionary grows, and a code that clears
//! it.
//!
//! With symbols of b bits, the indexes below 2^b are the symbols, and 2^b clears. In GIF and TIFF,
//! 2^b + 1 ends the stream. The phrases are numbered after those.
//!
//! | format | header | bit order | widths | ends with |
//! |---|---|---|---|---|
//! | `.Z` | `1f 9d`, flags | least significant first | 9 to 16 | the input |
//! | GIF | | least significant first | b + 1 to 12 | the end code |
//! | TIFF | | most significant first | 9 to 12, each one entry early | the end code |

use alloc::vec::Vec;
use core::ops::RangeInclusive;

use otik_bits::{BitOrder, BitReader, BitWriter, Lsb, Msb};
use otik_core::{Decoder, Encoder, Error, Repairs, append_or_restore};

use super::lzw::take_phrase;
use super::phrases::Phrases;
use super::trie::Trie;
use super::{Change, Token};
use crate::buffer::{Buffer, SliceBuffer};
use crate::scan::{check_width, packed_len};
use crate::sink::{Sink, take};

const Z_MAGIC: [u8; 2] = [0x1f, 0x9d];
/// The flag in the third byte of a `.Z` file that says that it has a clear code. The low bits of
/// that byte hold the greatest width.
const Z_CLEARS: u8 = 0x80;

/// Once its dictionary is full, a `.Z` encoder checks its ratio each time it has read this many
/// bytes.
const Z_CHECK_GAP: usize = 10_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Format {
    Z,
    /// A `.Z` file from a `compress` that had no clear code. These are read but never written.
    OldZ,
    Gif,
    Tiff,
}

/// The codecs `lzw-z`, `lzw-gif` and `lzw-tiff`. Their codes show where the data ends, so they also
/// decode [with no length given](Decoder::decode_to_end).
///
/// ```
/// use otik_dict::{Decoder, LzwDialect};
///
/// let z_file = [0x1f, 0x9d, 0x90, 0x61, 0xc4, 0x04, 0x1c, 0x28, 0x06];
/// let mut text = Vec::new();
/// LzwDialect::z(16)?.decode_to_end(&z_file, 1 << 20, &mut text)?;
/// assert_eq!(text, b"abababab");
/// # Ok::<(), otik_dict::Error>(())
/// ```
///
/// A GIF or TIFF stream may lack its end code, or have other bytes after it, unless you ask for a
/// [strict end](Self::with_strict_end). If you know the length of the data, call
/// [`decode`](Decoder::decode) with it. Without an end code, only the length shows that a stream
/// was cut short, or that its last bits are padding and not more indexes.
#[derive(Clone, Copy, Debug)]
pub struct LzwDialect {
    format: Format,
    symbol_bits: u32,
    max_width: u32,
    has_strict_end: bool,
}

/// How the indexes of a stream came to an end.
#[derive(Clone, Copy)]
enum Ending {
    /// There was an end code, and so many bytes after it.
    EndCode { trailing: usize },
    /// The input ran out, with so many bits left that make no whole index.
    EndOfInput { bits: u64 },
}

impl LzwDialect {
    /// The greatest widths that a `.Z` file can be written with.
    pub const Z_BITS: RangeInclusive<u32> = 10..=16;

    /// The widths that a GIF's symbols can have.
    pub const GIF_BITS: RangeInclusive<u32> = 2..=8;

    /// The `.Z` file of Unix `compress`, written with indexes of up to `bits` bits. Decoding takes
    /// the width from the file and ignores `bits`. Nothing in the format tells a file that was cut
    /// short from a whole one.
    ///
    /// # Errors
    ///
    /// [`Error::Parameter`] if `bits` is outside [`Z_BITS`](Self::Z_BITS).
    pub fn z(bits: u32) -> Result<Self, Error> {
        Error::check_parameter("bits", bits, Self::Z_BITS)?;
        Ok(Self { format: Format::Z, symbol_bits: 8, max_width: bits, has_strict_end: false })
    }

    /// The stream inside a GIF image whose minimum code size is `min_bits`. It does not include the
    /// byte with that size, or the lengths of the sub-blocks.
    ///
    /// Encoding fails with [`Error::SymbolTooWide`] on a byte that needs more than `min_bits` bits.
    ///
    /// # Errors
    ///
    /// [`Error::Parameter`] if `min_bits` is outside [`GIF_BITS`](Self::GIF_BITS).
    pub fn gif(min_bits: u32) -> Result<Self, Error> {
        Error::check_parameter("min-bits", min_bits, Self::GIF_BITS)?;
        Ok(Self {
            format: Format::Gif,
            symbol_bits: min_bits,
            max_width: 12,
            has_strict_end: false,
        })
    }

    /// The stream inside TIFF and PDF, whose indexes widen one entry early.
    pub fn tiff() -> Self {
        Self { format: Format::Tiff, symbol_bits: 8, max_width: 12, has_strict_end: false }
    }

    /// Sets whether a GIF or TIFF stream must have its end code, and nothing after it.
    ///
    /// By default it need not, because many real files lack the code or are padded after it. But a
    /// stream that was cut short then looks whole to [`decode_to_end`](Decoder::decode_to_end). So be
    /// strict with streams that you wrote yourself. This changes nothing for `.Z` files, or for encoding.
    ///
    /// ```
    /// use otik_dict::{Decoder, Encoder, Error, LzwDialect};
    ///
    /// let mut code = Vec::new();
    /// LzwDialect::tiff().encode(b"pixels", &mut code)?;
    /// code.push(0);
    ///
    /// let mut pixels = [0; 6];
    /// LzwDialect::tiff().decode_into(&code, &mut pixels)?;
    /// assert_eq!(&pixels, b"pixels");
    ///
    /// let mut strict = LzwDialect::tiff().with_strict_end(true);
    /// assert_eq!(strict.decode_into(&code, &mut pixels), Err(Error::TrailingBytes { count: 1 }));
    /// # Ok::<(), Error>(())
    /// ```
    #[must_use]
    pub fn with_strict_end(self, has_strict_end: bool) -> Self {
        Self { has_strict_end, ..self }
    }

    /// Whether the end code may be missing, or be followed by other bytes.
    fn is_lenient(self) -> bool {
        self.has_end() && !self.has_strict_end
    }

    /// The most entries that the encoder makes.
    fn dictionary_size(self) -> usize {
        // Some TIFF readers widen past 12 bits unless the clear comes two entries early.
        (1 << self.max_width) - if self.format == Format::Tiff { 2 } else { 0 }
    }

    /// The index of the clear code. The end code, if the format has one, is the next index.
    fn clear(self) -> usize {
        1 << self.symbol_bits
    }

    fn has_end(self) -> bool {
        matches!(self.format, Format::Gif | Format::Tiff)
    }

    fn first_phrase(self) -> usize {
        self.clear() + usize::from(self.format != Format::OldZ) + usize::from(self.has_end())
    }

    /// The width of an index while the encoder's dictionary has this many `entries`.
    #[inline(always)]
    fn width(self, entries: usize) -> u32 {
        let greatest = entries - usize::from(self.format != Format::Tiff);
        ((greatest | self.clear()).ilog2() + 1).min(self.max_width)
    }

    /// The indexes and control codes for `input`, whose bytes must be symbols of the format.
    #[inline(always)]
    pub fn tokens<'a>(&self, input: &'a [u8]) -> impl Iterator<Item = Token> + use<'a> {
        let dialect = *self;
        let first = self.first_phrase();
        let mut rest = input;
        let size = self.dictionary_size();
        let room = size.min(first + input.len());
        let mut trie = Trie::default();
        trie.reset(room);
        let mut entries = first;
        let mut is_clear_due = self.has_end();
        let mut is_end_due = self.has_end();
        let mut ratio = Ratio::default();
        core::iter::from_fn(
            #[inline(always)]
            move || {
                let width = dialect.width(entries);
                let control = |index: usize, change| Token {
                    index: index as u32,
                    symbol: None,
                    len: 0,
                    width,
                    change,
                };
                if core::mem::take(&mut is_clear_due) {
                    trie.reset(room);
                    entries = first;
                    return Some(control(dialect.clear(), Change::Cleared));
                }
                let Some((index, len, gap)) = take_phrase(&trie, &mut rest) else {
                    return core::mem::take(&mut is_end_due)
                        .then(|| control(dialect.clear() + 1, Change::None));
                };
                ratio.bits += u64::from(width);
                let mut change = Change::None;
                match gap {
                    Some(gap) if entries < size => {
                        trie.fill(gap, entries as u32);
                        change = Change::Added(entries as u32);
                    }
                    Some(_) => {
                        is_clear_due =
                            dialect.has_end() || ratio.has_fallen(input.len() - rest.len())
                    }
                    None => {}
                }
                // A decoder counts an entry after the last phrase too.
                entries = size.min(entries + 1);
                Some(Token { index, symbol: None, len, width, change })
            },
        )
    }

    fn write<O: BitOrder>(&self, input: &[u8], output: &mut Vec<u8>) {
        let mut writer = BitWriter::<O>::new(output);
        if self.format == Format::Z {
            let mut count = 0u32;
            for Token { index, width, change, .. } in self.tokens(input) {
                writer.write(index.into(), width);
                count = count.wrapping_add(1);
                // Widths change after whole groups of eight anyway; a clear must be padded to one.
                while change == Change::Cleared && !count.is_multiple_of(8) {
                    writer.write(0, width);
                    count = count.wrapping_add(1);
                }
            }
        } else {
            writer.write_all(self.tokens(input).map(|token| (token.index.into(), token.width)));
        }
        writer.finish();
    }

    /// Appends exactly `len` bytes to `output`.
    fn read_exact(
        self,
        input: &[u8],
        len: usize,
        output: &mut impl Buffer,
    ) -> Result<Repairs, Error> {
        let mut sink = Sink::new(output, len);
        let ending = match self.read(input, &mut sink) {
            // Without an end code, the padding after the data reads as more indexes.
            Err(_) if self.is_lenient() && sink.is_full() && !self.reaches_end_code(input) => {
                return Ok(Repairs::NONE);
            }
            result => result?,
        };
        match (sink.position(), ending) {
            (found, _) if found == len => Ok(Repairs::NONE),
            (found, Ending::EndCode { .. }) => Err(Error::WrongLength { expected: len, found }),
            (_, Ending::EndOfInput { .. }) => Err(Error::Truncated),
        }
    }

    /// Whether a GIF or TIFF stream is valid up to an end code, however much data that is.
    fn reaches_end_code(self, input: &[u8]) -> bool {
        let ending = match self.format {
            Format::Tiff => self.for_each_index::<Msb>(input, |_, _| Ok(())),
            _ => self.for_each_index::<Lsb>(input, |_, _| Ok(())),
        };
        matches!(ending, Ok(Ending::EndCode { .. }))
    }

    /// Writes all the data of `input` to `sink`, and checks that the stream ends as it may.
    fn read(self, input: &[u8], sink: &mut Sink<impl Buffer>) -> Result<Ending, Error> {
        if input.is_empty() {
            return Ok(Ending::EndOfInput { bits: 0 });
        }
        let ending = self.read_format(input, sink)?;
        match ending {
            _ if self.is_lenient() => Ok(ending),
            Ending::EndCode { trailing: 0 } => Ok(ending),
            Ending::EndCode { trailing: count } => Err(Error::TrailingBytes { count }),
            Ending::EndOfInput { bits: ..8 } if !self.has_end() => Ok(ending),
            Ending::EndOfInput { .. } => Err(Error::Truncated),
        }
    }

    /// Reads the header, if the format has one, and then the indexes in the format's bit order.
    fn read_format(
        mut self,
        mut input: &[u8],
        sink: &mut Sink<impl Buffer>,
    ) -> Result<Ending, Error> {
        match self.format {
            Format::Gif => self.read_codes::<Lsb>(input, sink),
            Format::Tiff => self.read_codes::<Msb>(input, sink),
            Format::Z | Format::OldZ => {
                let [first, second, flags] = take(&mut input)?;
                if [first, second] != Z_MAGIC {
                    let value = u16::from_be_bytes([first, second]).into();
                    return Err(Error::InvalidField { name: "signature of a .Z file", value });
                }
                self.format = if flags & Z_CLEARS == 0 { Format::OldZ } else { Format::Z };
                self.max_width = (flags & !Z_CLEARS).into();
                // Programs disagree on what 9 means, and a wrong guess would give wrong data.
                if !Self::Z_BITS.contains(&self.max_width) {
                    return Err(Error::InvalidField {
                        name: "code width",
                        value: self.max_width.into(),
                    });
                }
                self.read_codes::<Lsb>(input, sink)
            }
        }
    }

    fn read_codes<O: BitOrder>(
        self,
        input: &[u8],
        sink: &mut Sink<impl Buffer>,
    ) -> Result<Ending, Error> {
        // An index takes three bits at least, and adds one phrase at most.
        let room = self.first_phrase() + 3 * input.len();
        let mut phrases = Phrases::new(room.min(1 << self.max_width));
        self.for_each_index::<O>(
            input,
            #[inline(always)]
            |index, pending| phrases.write(index, pending, sink),
        )
    }

    /// Follows the control codes and the changes of width. Calls `each` with every other index, and with
    /// the entry that the first byte of its phrase completes.
    #[inline(always)]
    fn for_each_index<O: BitOrder>(
        self,
        input: &[u8],
        mut each: impl FnMut(usize, Option<usize>) -> Result<(), Error>,
    ) -> Result<Ending, Error> {
        let first = self.first_phrase();
        let size = 1 << self.max_width;
        let mut reader = BitReader::<O>::new(input);
        let mut entries = first;
        let mut pending = None;
        loop {
            let width = self.width(entries);
            let start = reader.position();
            let early = usize::from(self.format == Format::Tiff);
            let widens_after =
                if width < self.max_width { (1 << width) - early } else { usize::MAX };
            while entries <= widens_after {
                let Ok(index) = reader.read(width) else {
                    return Ok(Ending::EndOfInput { bits: reader.remaining() });
                };
                let index = index as usize;
                if index >= entries {
                    return Err(Error::UndefinedIndex { index: index as u64, entries });
                } else if index.wrapping_sub(self.clear()) < first - self.clear() {
                    if index > self.clear() {
                        return Ok(Ending::EndCode { trailing: reader.rest().len() });
                    }
                    entries = first;
                    pending = None;
                    break;
                }
                each(index, pending)?;
                pending = (entries < size).then_some(entries);
                entries += usize::from(pending.is_some());
            }
            if !self.has_end() {
                // `compress` reads eight codes at a time, and drops those that are left.
                let used = reader.position() - start;
                let padding = used.next_multiple_of(8 * u64::from(width)) - used;
                reader.skip(padding.min(reader.remaining()))?;
            }
        }
    }
}

/// The compression ratio of a `.Z` file so far. A full dictionary is cleared when the ratio starts
/// to fall.
#[derive(Default)]
struct Ratio {
    bits: u64,
    next_check: usize,
    best: u64,
}

impl Ratio {
    fn has_fallen(&mut self, bytes: usize) -> bool {
        if bytes < self.next_check {
            return false;
        }
        self.next_check = bytes + Z_CHECK_GAP;
        let ratio = (bytes as u64) << 16;
        let has_fallen = ratio / self.bits < self.best;
        self.best = if has_fallen { 0 } else { ratio / self.bits };
        has_fallen
    }
}

impl Encoder for LzwDialect {
    fn encode(&mut self, input: &[u8], output: &mut Vec<u8>) -> Result<(), Error> {
        check_width(input, self.symbol_bits)?;
        if self.format == Format::Z {
            output.extend(Z_MAGIC);
            output.push(Z_CLEARS | self.max_width as u8);
        }
        if self.format == Format::Tiff {
            self.write::<Msb>(input, output)
        } else {
            self.write::<Lsb>(input, output)
        }
        Ok(())
    }

    fn max_encoded_len(&self, len: usize) -> Option<usize> {
        // At worst, each byte takes an index. Only a full dictionary is cleared.
        let clears = len / (self.dictionary_size() - self.first_phrase());
        if self.has_end() {
            // The stream also opens with a clear and closes with an end code.
            packed_len(len.checked_add(clears + 2)?, self.max_width)
        } else {
            // A clear is padded to a group of eight, and the header is the signature and the flags.
            packed_len(len.checked_add(8 * clears)?, self.max_width)?.checked_add(Z_MAGIC.len() + 1)
        }
    }
}

impl Decoder for LzwDialect {
    fn decode(&mut self, input: &[u8], len: usize, output: &mut Vec<u8>) -> Result<Repairs, Error> {
        append_or_restore(output, len, |output| self.read_exact(input, len, output))
    }

    fn decode_into(&mut self, input: &[u8], output: &mut [u8]) -> Result<Repairs, Error> {
        self.read_exact(input, output.len(), &mut SliceBuffer::new(output))
    }

    fn decode_to_end(
        &mut self,
        input: &[u8],
        limit: usize,
        output: &mut Vec<u8>,
    ) -> Result<Repairs, Error> {
        append_or_restore(output, 0, |output| {
            match self.read(input, &mut Sink::new(output, limit)) {
                Err(Error::WrongLength { .. }) => Err(Error::LimitExceeded { limit }),
                result => result.map(|_| Repairs::NONE),
            }
        })
    }
}
