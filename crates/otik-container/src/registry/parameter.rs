//! The parameters of codecs: how their values are typed and shown.

use std::fmt;
use std::ops::RangeInclusive;

use crate::SpecError;

/// One `key=value` of a spec. It displays as `level=3 (1..3)`: its default and its range.
#[derive(Debug)]
pub struct Parameter {
    pub(crate) key: &'static str,
    pub(crate) unit: Unit,
    pub(crate) default: u64,
    pub(crate) range: RangeInclusive<u64>,
}

impl Parameter {
    pub(crate) const fn number(
        key: &'static str,
        default: u64,
        range: RangeInclusive<u64>,
    ) -> Self {
        Self { key, unit: Unit::Number, default, range }
    }

    pub(crate) const fn bytes(key: &'static str, default: u64, range: RangeInclusive<u64>) -> Self {
        Self { key, unit: Unit::Bytes, default, range }
    }

    /// One of `names`, stored as its index. The first is the default.
    pub(crate) const fn choice(key: &'static str, names: &'static [&'static str]) -> Self {
        Self { key, unit: Unit::Choice(names), default: 0, range: 0..=names.len() as u64 - 1 }
    }

    /// Its key.
    pub fn key(&self) -> &'static str {
        self.key
    }

    /// Its default, as it is typed.
    pub fn default_value(&self) -> String {
        self.show(&self.defaults())
    }

    /// Its values, if they are names.
    pub fn choices(&self) -> Option<&'static [&'static str]> {
        if let Unit::Choice(names) = self.unit { Some(names) } else { None }
    }

    /// Values worth trying, as they are typed: all of them if they are few, or else the least, the
    /// default and the greatest.
    pub fn examples(&self) -> Vec<String> {
        if let Unit::Matrix(_) = self.unit {
            return vec![self.default_value()];
        }
        let least = *self.range.start();
        let greatest = *self.range.end();
        let mut values = match greatest - least {
            ..10 => self.range.clone().collect(),
            _ => vec![least, self.default, greatest],
        };
        values.dedup();
        values.into_iter().map(|value| self.unit.show(value)).collect()
    }

    pub(crate) fn is_matrix(&self) -> bool {
        matches!(self.unit, Unit::Matrix(_))
    }

    /// Its default: one value, or for a matrix its width and its rows.
    pub(crate) fn defaults(&self) -> Vec<u64> {
        [&[self.default][..], if let Unit::Matrix(rows) = self.unit { rows } else { &[] }].concat()
    }

    /// The first of `values` as it is typed, or for a matrix all of them.
    pub(crate) fn show(&self, values: &[u64]) -> String {
        let Unit::Matrix(_) = self.unit else { return self.unit.show(values[0]) };
        let rows: Vec<_> = values[1..]
            .iter()
            .map(|row| format!("{row:0width$b}", width = values[0] as usize))
            .collect();
        rows.join("/")
    }

    /// What it takes, in words.
    pub fn allowed_values(&self) -> String {
        match self.unit {
            Unit::Matrix(_) => format!("rows of 1 to {} bits", self.range.end()),
            Unit::Choice(names) => names.join(", "),
            Unit::BytesOr(named) => {
                let names: Vec<_> = named.iter().map(|(name, _)| *name).collect();
                format!(
                    "{} or more in whole K, M or G, {}",
                    Unit::Bytes.show(*self.range.start()),
                    names.join(", ")
                )
            }
            unit => format!("{}..{}", unit.show(*self.range.start()), unit.show(*self.range.end())),
        }
    }

    /// Parses `text` into `values[index]`. A matrix replaces all the values from there on.
    pub(crate) fn set(
        &self,
        text: &str,
        index: usize,
        values: &mut Vec<u64>,
    ) -> Result<(), SpecError> {
        values[index] = self.parse(text)?;
        if let Unit::Matrix(_) = self.unit {
            let width = values[index];
            values.truncate(index + 1);
            for (number, row) in (1..).zip(text.split('/').map(str::trim)) {
                let is_row = row.len() as u64 == width && !row.starts_with('+');
                let bits = u64::from_str_radix(row, 2).ok().filter(|_| is_row);
                values.push(bits.ok_or_else(|| SpecError::NotARow {
                    number,
                    text: row.into(),
                    width,
                })?);
            }
        }
        Ok(())
    }

    fn parse(&self, text: &str) -> Result<u64, SpecError> {
        let key = self.key;
        let text = text.trim();
        let number = |digits: &str| {
            digits.parse().map_err(|_| SpecError::NotANumber { key, text: text.into() })
        };
        self.check(match self.unit {
            Unit::Number => number(text)?,
            Unit::Percent => number(text.strip_suffix('%').unwrap_or(text).trim_end())?,
            Unit::Bytes => parse_size(text)?,
            Unit::BytesOr(named) => match named.iter().find(|it| it.0.eq_ignore_ascii_case(text)) {
                Some(&(_, value)) => value,
                // The number that stands for a name is no size.
                None => match parse_size(text) {
                    Ok(size) if self.range.contains(&size) => size,
                    _ => {
                        return Err(SpecError::NotAChoice {
                            key,
                            text: text.into(),
                            known: self.allowed_values(),
                        });
                    }
                },
            },
            Unit::Hex => match text
                .to_ascii_lowercase()
                .strip_prefix("0x")
                .map(|it| u64::from_str_radix(it, 16))
            {
                Some(Ok(value)) => value,
                _ => number(text)?,
            },
            Unit::Matrix(_) => {
                text.split('/').next().map_or(0, |row| row.trim().chars().count() as u64)
            }
            Unit::Choice(names) => {
                let unknown = || SpecError::NotAChoice {
                    key,
                    text: text.into(),
                    known: self.allowed_values(),
                };
                names.iter().position(|name| name.eq_ignore_ascii_case(text)).ok_or_else(unknown)?
                    as u64
            }
        })
    }

    pub(crate) fn check(&self, value: u64) -> Result<u64, SpecError> {
        if self.range.contains(&value) || self.unit.name_of(value).is_some() {
            return Ok(value);
        }
        let range = self.allowed_values();
        let value = self.unit.show(value);
        Err(SpecError::OutOfRange { key: self.key, range, value })
    }
}

impl fmt::Display for Parameter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}={} ({})", self.key, self.default_value(), self.allowed_values())
    }
}

/// How a value is typed and shown.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Unit {
    Number,
    /// A number that may be followed by `%`.
    Percent,
    /// A number that may be followed by K, M or G.
    Bytes,
    /// The same, or one of these names for special values.
    BytesOr(&'static [(&'static str, u64)]),
    /// A number that is shown in hexadecimal.
    Hex,
    /// The width of a matrix of bits, whose rows follow as further values. The slice holds the rows of the default
    /// matrix.
    Matrix(&'static [u64]),
    /// The index of a name.
    Choice(&'static [&'static str]),
}

impl Unit {
    /// The suffixes of sizes, with their powers of two.
    const SCALES: [(char, u32); 3] = [('G', 30), ('M', 20), ('K', 10)];

    fn name_of(self, value: u64) -> Option<&'static str> {
        let Self::BytesOr(named) = self else { return None };
        named.iter().find(|(_, special)| *special == value).map(|(name, _)| *name)
    }

    pub(crate) fn show(self, value: u64) -> String {
        let scale = Self::SCALES.into_iter().find(|&(_, bits)| value.trailing_zeros() >= bits);
        match (self, scale) {
            (Self::Bytes, Some((suffix, bits))) if value >= 1 << 16 => {
                format!("{}{suffix}", value >> bits)
            }
            (Self::BytesOr(_), _) => {
                self.name_of(value).map_or(Self::Bytes.show(value), String::from)
            }
            (Self::Hex, _) => format!("{value:#x}"),
            (Self::Choice(names), _) => names[value as usize].into(),
            _ => value.to_string(),
        }
    }
}

/// Parses a number of bytes with an optional K, M or G, which are powers of 1024. The forms `64k`,
/// `64KB` and `64 KiB` mean the same.
///
/// ```
/// assert_eq!(otik_container::registry::parse_size("64K"), Ok(65_536));
/// ```
///
/// # Errors
///
/// [`SpecError::NotASize`] if `text` is anything else, or does not fit 64 bits.
pub fn parse_size(text: &str) -> Result<u64, SpecError> {
    let upper = text.trim().to_ascii_uppercase();
    let (digits, suffix) = upper.split_at(upper.bytes().take_while(u8::is_ascii_digit).count());
    let suffix = suffix.trim_start();
    let is_scale = |letter| matches!(suffix.strip_prefix(letter), Some("" | "B" | "IB"));
    let bits = match suffix {
        "" | "B" => Some(0),
        _ => Unit::SCALES.into_iter().find(|&(letter, _)| is_scale(letter)).map(|(_, bits)| bits),
    };
    bits.and_then(|bits| digits.parse::<u64>().ok()?.checked_mul(1 << bits))
        .ok_or_else(|| SpecError::NotASize { text: text.into() })
}
