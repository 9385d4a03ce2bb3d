//! A message, and how its symbols are shown.

use crate::digits::unpack;
use crate::error::unsuitable;
use crate::{Charset, Error};

/// The symbols that a trace codes, a byte each. They are shown the way they were typed: as letters, in
/// hexadecimal or as bits.
///
/// ```
/// use otik_info::Message;
///
/// let text = Message::from_text("да", None)?;
/// assert_eq!(text.bytes(), [0xe4, 0xe0]);
/// assert_eq!(text.charset().unwrap().to_string(), "windows-1251");
/// assert_eq!(Message::from_hex("1F")?.bytes(), [1, 15]);
/// assert_eq!(Message::from_hex("1F 2")?.bytes(), [31, 2]);
/// # Ok::<(), otik_info::Error>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Message {
    bytes: Vec<u8>,
    notation: Notation,
}

/// How symbols are shown.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Notation {
    #[default]
    Bytes,
    Text(Charset),
    Hex,
    Bits,
}

/// A letter as it can be seen and safely shown, or `None` for a control character.
pub(crate) fn visible(letter: char) -> Option<char> {
    match letter {
        ' ' => Some('␣'),
        '\n' => Some('↵'),
        _ if letter.is_whitespace()
            || letter == char::REPLACEMENT_CHARACTER
            || !crate::report::is_safe(letter) =>
        {
            None
        }
        _ => Some(letter),
    }
}

impl Notation {
    pub(crate) fn letter(self, byte: u8) -> Option<char> {
        match self {
            Self::Text(charset) if charset.is_single_byte() => {
                charset.decode(&[byte]).chars().next()
            }
            _ => byte.is_ascii().then_some(byte.into()),
        }
    }

    pub(crate) fn symbol(self, byte: u8) -> String {
        match self {
            Self::Hex | Self::Bits if byte < 16 => format!("{byte:X}"),
            Self::Hex | Self::Bits => format!("<{byte:02X}>"),
            _ => self
                .letter(byte)
                .and_then(visible)
                .map_or_else(|| format!("<{byte:02X}>"), String::from),
        }
    }

    pub(crate) fn symbols(self, bytes: &[u8]) -> String {
        bytes.iter().map(|&byte| self.symbol(byte)).collect()
    }
}

impl Message {
    /// The bytes of a file, which are shown as letters of `charset` if that is given, and else of ASCII.
    pub fn from_bytes(bytes: Vec<u8>, charset: Option<Charset>) -> Self {
        Self { bytes, notation: charset.map_or(Notation::Bytes, Notation::Text) }
    }

    /// Text in `charset`, or else in the [narrowest](Charset::narrowest_for) that holds it.
    ///
    /// # Errors
    ///
    /// [`Error::Unsuitable`] if `charset` lacks a letter of the text.
    pub fn from_text(text: &str, charset: Option<Charset>) -> Result<Self, Error> {
        let charset = charset.unwrap_or_else(|| Charset::narrowest_for(text));
        Ok(Self { bytes: charset.encode(text)?, notation: Notation::Text(charset) })
    }

    /// A symbol for each hexadecimal digit; or, if there are spaces or commas, for each number between them.
    ///
    /// # Errors
    ///
    /// [`Error::Unsuitable`] for anything that is not hexadecimal.
    pub fn from_hex(text: &str) -> Result<Self, Error> {
        let words: Vec<_> =
            text.split([' ', ',', '\t', '\r', '\n']).filter(|word| !word.is_empty()).collect();
        let is_numbers = words.len() > 1 && words.iter().all(|word| word.len() <= 2);
        let symbols = words.iter().flat_map(|word| word.split_inclusive(move |_| !is_numbers));
        let parse = |symbol: &str| match u8::from_str_radix(symbol, 16) {
            Ok(byte) if !symbol.starts_with('+') => Ok(byte),
            _ => unsuitable(format!("{symbol:?} is not hexadecimal")),
        };
        Ok(Self { bytes: symbols.map(parse).collect::<Result<_, _>>()?, notation: Notation::Hex })
    }

    /// The digits 0 and 1, with any spaces between them. Each is one symbol.
    ///
    /// # Errors
    ///
    /// [`Error::Unsuitable`] for any other character.
    pub fn from_bits(text: &str) -> Result<Self, Error> {
        let bit = |digit: char| {
            digit.to_digit(2).map_or_else(
                || unsuitable(format!("{digit:?} is neither 0 nor 1")),
                |it| Ok(it as u8),
            )
        };
        let bytes = text
            .chars()
            .filter(|digit| !digit.is_whitespace())
            .map(bit)
            .collect::<Result<_, _>>()?;
        Ok(Self { bytes, notation: Notation::Bits })
    }

    /// The symbols.
    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// The encoding of its text, if it is known to be text.
    pub fn charset(&self) -> Option<Charset> {
        if let Notation::Text(charset) = self.notation { Some(charset) } else { None }
    }

    pub(crate) fn notation(&self) -> Notation {
        self.notation
    }

    /// The bits of the message, a byte each. A symbol is one bit if it was typed as one, and otherwise eight.
    pub(crate) fn bits(&self) -> Vec<u8> {
        match self.notation {
            Notation::Bits => self.bytes.clone(),
            _ => self.bytes.iter().flat_map(|&byte| unpack(byte.into(), 8)).collect(),
        }
    }
}
