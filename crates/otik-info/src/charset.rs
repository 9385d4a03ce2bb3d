//! Encodings of text.

use std::fmt;
use std::io::Read;
use std::str::FromStr;

use encoding_rs::{DecoderResult, Encoding};

use crate::Error;
use crate::error::unsuitable;
use crate::read::for_each_piece;

/// An encoding of text: any of the WHATWG standard, or UTF-32. It parses from its usual names, and
/// displays as the standard's.
///
/// ```
/// use otik_info::Charset;
///
/// let charset: Charset = "cp866".parse()?;
/// assert_eq!(charset.to_string(), "IBM866");
/// assert_eq!(charset.encode("да")?, [0xa4, 0xa0]);
/// # Ok::<(), otik_info::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Charset(Kind);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Kind {
    Standard(&'static Encoding),
    Utf32 { is_big_endian: bool },
}

impl Charset {
    /// UTF-8.
    pub const UTF_8: Self = Self::standard(encoding_rs::UTF_8);

    /// UTF-32 and UTF-16. UTF-32 comes first, because its little-endian byte-order mark starts with that of UTF-16.
    pub(crate) const WIDE: [Self; 4] = [
        Self(Kind::Utf32 { is_big_endian: false }),
        Self(Kind::Utf32 { is_big_endian: true }),
        Self::standard(encoding_rs::UTF_16LE),
        Self::standard(encoding_rs::UTF_16BE),
    ];

    pub(crate) const fn standard(encoding: &'static Encoding) -> Self {
        Self(Kind::Standard(encoding))
    }

    /// The encoding that a byte-order mark at the start of `bytes` names, and the mark's length.
    pub(crate) fn of_mark(bytes: &[u8]) -> Option<(Self, usize)> {
        let mark = |charset: Self| {
            let mark = charset.encode("\u{feff}").ok()?;
            bytes.starts_with(&mark).then_some((charset, mark.len()))
        };
        Self::WIDE.into_iter().chain([Self::UTF_8]).find_map(mark)
    }

    /// A single-byte encoding that holds all of `text`: Windows-1251 if it does, or else another Windows code
    /// page or CP866. It is UTF-8 if none does, and for plain ASCII.
    pub fn narrowest_for(text: &str) -> Self {
        use encoding_rs::*;
        let narrow = [
            WINDOWS_1251,
            WINDOWS_1252,
            WINDOWS_1250,
            WINDOWS_1253,
            WINDOWS_1254,
            WINDOWS_1257,
            WINDOWS_1255,
            WINDOWS_1256,
            IBM866,
        ];
        let fitting =
            narrow.into_iter().map(Self::standard).find(|charset| charset.encode(text).is_ok());
        fitting.filter(|_| !text.is_ascii()).unwrap_or(Self::UTF_8)
    }

    pub(crate) fn is_single_byte(self) -> bool {
        matches!(self.0, Kind::Standard(encoding) if encoding.is_single_byte())
    }

    /// The bytes of `text` in this encoding.
    ///
    /// # Errors
    ///
    /// [`Error::Unsuitable`] if the text has a letter that the encoding lacks.
    pub fn encode(self, text: &str) -> Result<Vec<u8>, Error> {
        Ok(match self.0 {
            Kind::Utf32 { is_big_endian: true } => {
                text.chars().flat_map(|it| u32::from(it).to_be_bytes()).collect()
            }
            Kind::Utf32 { .. } => text.chars().flat_map(|it| u32::from(it).to_le_bytes()).collect(),
            Kind::Standard(it) if it == encoding_rs::UTF_16BE => {
                text.encode_utf16().flat_map(u16::to_be_bytes).collect()
            }
            Kind::Standard(it) if it == encoding_rs::UTF_16LE => {
                text.encode_utf16().flat_map(u16::to_le_bytes).collect()
            }
            Kind::Standard(encoding) => {
                match text.chars().find(|letter| encoding.encode(letter.encode_utf8(&mut [0; 4])).2)
                {
                    Some(letter) => return unsuitable(format!("{self} has no letter {letter:?}")),
                    None => encoding.encode(text).0.into(),
                }
            }
        })
    }

    /// `bytes` as text, with U+FFFD for whatever is malformed.
    pub(crate) fn decode(self, bytes: &[u8]) -> String {
        match self.0 {
            Kind::Standard(encoding) => encoding.decode_without_bom_handling(bytes).0.into(),
            Kind::Utf32 { is_big_endian } => bytes
                .chunks(4)
                .map(|unit| utf32(unit, is_big_endian).unwrap_or(char::REPLACEMENT_CHARACTER))
                .collect(),
        }
    }

    /// Calls `each` with the text of `source`, piece by piece, less any byte-order mark.
    ///
    /// # Errors
    ///
    /// [`Error::Io`] if reading fails, [`Error::Unsuitable`] with the offset of the first byte that is not valid,
    /// or the first error of `each`.
    pub fn read(
        self,
        source: impl Read,
        mut each: impl FnMut(&str) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let mut decoder = if let Kind::Standard(it) = self.0 {
            Some(it.new_decoder_without_bom_handling())
        } else {
            None
        };
        let mut text = String::new();
        let mut position = 0;
        for_each_piece(source, |piece, is_last| {
            text.clear();
            text.reserve(4 * piece.len() + 16);
            let fault = match &mut decoder {
                Some(decoder) => {
                    match decoder.decode_to_string_without_replacement(piece, &mut text, is_last) {
                        (DecoderResult::Malformed(len, after), read) => {
                            Some((position + read).saturating_sub(usize::from(len + after)))
                        }
                        _ => None,
                    }
                }
                None => {
                    let is_big_endian = self.0 == Kind::Utf32 { is_big_endian: true };
                    append_utf32(piece, is_big_endian, &mut text).err().map(|at| position + at)
                }
            };
            if let Some(at) = fault {
                return unsuitable(format!(
                    "byte {at} is not valid {self}; name the right encoding"
                ));
            }
            let unmarked = text.strip_prefix('\u{feff}').filter(|_| position == 0).unwrap_or(&text);
            position += piece.len();
            each(unmarked)
        })
    }
}

/// Whether `letter` is a control character that plain text does not have.
pub(crate) fn is_control(letter: char) -> bool {
    letter.is_ascii_control()
        && !matches!(letter, '\t' | '\n' | '\r' | '\x0b' | '\x0c' | '\x1a' | '\x1b')
}

/// The UTF-16 or UTF-32 in which `bytes` are mostly letters of alphabets, and punctuation.
pub(crate) fn wide_charset(bytes: &[u8]) -> Option<Charset> {
    let share = |charset: &Charset| {
        let text = charset.decode(bytes);
        let likely =
            text.chars().filter(|&it| matches!(it, ..'\u{800}' | '\u{2010}'..'\u{2200}')).count();
        if text.contains(is_control) { 0 } else { 100 * likely / text.chars().count().max(1) }
    };
    Charset::WIDE.into_iter().rev().max_by_key(share).filter(|charset| share(charset) >= 75)
}

/// Appends the letters in `bytes` to `text`, or fails with the offset of the first unit that is no letter.
fn append_utf32(bytes: &[u8], is_big_endian: bool, text: &mut String) -> Result<(), usize> {
    for (index, unit) in bytes.chunks(4).enumerate() {
        text.push(utf32(unit, is_big_endian).ok_or(4 * index)?);
    }
    Ok(())
}

fn utf32(unit: &[u8], is_big_endian: bool) -> Option<char> {
    let unit = unit.try_into().ok()?;
    char::from_u32(if is_big_endian { u32::from_be_bytes(unit) } else { u32::from_le_bytes(unit) })
}

impl FromStr for Charset {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        let bare: String = name
            .chars()
            .filter(char::is_ascii_alphanumeric)
            .collect::<String>()
            .to_ascii_lowercase();
        let standard = match &bare[..] {
            "utf32" | "utf32le" => return Ok(Self::WIDE[0]),
            "utf32be" => return Ok(Self::WIDE[1]),
            "utf16" | "utf16le" => return Ok(Self::WIDE[2]),
            "utf16be" => return Ok(Self::WIDE[3]),
            "maccyrillic" => Some(encoding_rs::X_MAC_CYRILLIC),
            _ => {
                let windows = format!(
                    "windows-{}",
                    bare.trim_start_matches("windows").trim_start_matches("win")
                );
                [name, &bare, &windows]
                    .into_iter()
                    .find_map(|label| Encoding::for_label_no_replacement(label.as_bytes()))
            }
        };
        let known =
            "utf-8, utf-16le, utf-32be, windows-1251, cp866, koi8-r, iso-8859-5 or maccyrillic";
        standard
            .map(Self::standard)
            .ok_or_else(|| Error::Unsuitable(format!("there is no encoding {name:?}; try {known}")))
    }
}

impl fmt::Display for Charset {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self.0 {
            Kind::Standard(encoding) => encoding.name(),
            Kind::Utf32 { is_big_endian: true } => "UTF-32BE",
            Kind::Utf32 { .. } => "UTF-32LE",
        })
    }
}
