//! One value of a report, with its text for people and its JSON for programs.

use serde_json::Value;

#[derive(Clone, Debug, Default)]
pub(crate) struct Cell {
    pub(crate) text: String,
    pub(crate) value: Value,
}

/// Whether `letter` can be printed: it is no control character, and does not change the text's direction.
pub(crate) fn is_safe(letter: char) -> bool {
    !letter.is_control()
        && !matches!(letter, '\u{200e}' | '\u{200f}' | '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}' | '\u{fffe}' | '\u{ffff}')
}

impl Cell {
    pub(crate) fn new(text: impl Into<String>, value: impl Into<Value>) -> Self {
        Self { text: text.into(), value: value.into() }
    }

    /// `value` with so many `decimals`, or an empty cell if it is not finite. Zero is shown without a sign.
    pub(crate) fn fixed(value: f64, decimals: usize) -> Self {
        let is_zero = value.abs() < 0.5 * 0.1f64.powi(decimals as i32);
        let text = format!("{:.decimals$}", if is_zero { 0.0 } else { value });
        if value.is_finite() { Self::new(text, value + 0.0) } else { Self::default() }
    }

    /// `value` in the form `1.25e-03`, or an empty cell if it is not finite.
    pub(crate) fn scientific(value: f64, decimals: usize) -> Self {
        let text = format!("{value:.decimals$e}");
        let Some((digits, exponent)) = text.split_once('e') else { return Self::default() };
        Self::new(format!("{digits}e{:+03}", exponent.parse::<i32>().unwrap_or(0)), value)
    }

    pub(crate) fn bits_per_symbol(value: f64) -> Self {
        Self::fixed(value, 4).with_unit("bits a symbol")
    }

    /// Adds words for people after the value.
    pub(crate) fn with_unit(self, unit: &str) -> Self {
        if self.text.is_empty() {
            self
        } else {
            Self { text: format!("{} {unit}", self.text), ..self }
        }
    }
}

impl From<String> for Cell {
    fn from(text: String) -> Self {
        Self::new(text.clone(), text)
    }
}

impl From<&str> for Cell {
    fn from(text: &str) -> Self {
        Self::new(text, text)
    }
}

impl From<bool> for Cell {
    fn from(value: bool) -> Self {
        Self::new(if value { "yes" } else { "no" }, value)
    }
}

impl<T: Into<Cell>> From<Option<T>> for Cell {
    fn from(value: Option<T>) -> Self {
        value.map(Into::into).unwrap_or_default()
    }
}

impl<T: Into<Cell>> FromIterator<T> for Cell {
    fn from_iter<I: IntoIterator<Item = T>>(items: I) -> Self {
        let (texts, values): (Vec<_>, Vec<_>) =
            items.into_iter().map(Into::into).map(|it| (it.text, it.value)).unzip();
        Self::new(texts.join(" "), values)
    }
}

macro_rules! from_integers {
    ($($integer:ty),*) => {$(
        impl From<$integer> for Cell {
            fn from(value: $integer) -> Self {
                Self::new(value.to_string(), value)
            }
        }
    )*};
}

from_integers!(u8, u16, u32, u64, usize);
