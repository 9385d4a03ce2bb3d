//! Exact numbers.

use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::{ToPrimitive, Zero};

use crate::Error;

#[derive(Clone, Debug)]
pub(crate) struct Number {
    pub(crate) value: BigRational,
    /// How many decimals were typed. It is `None` for a whole number or a fraction, which is exact.
    pub(crate) decimals: Option<i32>,
}

pub(crate) fn power_of_ten(exponent: i32) -> BigRational {
    BigRational::from(BigInt::from(10)).pow(exponent)
}

impl Number {
    /// A decimal with a point or a comma, an exponent or a percent sign; or a fraction.
    pub(crate) fn parse(text: &str) -> Option<Self> {
        if let Some((above, below)) = text.split_once('/') {
            let above = Self::decimal(above.trim())?.value;
            let below = Self::decimal(below.trim())?.value;
            return (!below.is_zero()).then(|| Self { value: above / below, decimals: None });
        }
        Self::decimal(text)
    }

    fn decimal(text: &str) -> Option<Self> {
        let (text, shift) = text.strip_suffix('%').map_or((text, 0), |text| (text.trim_end(), 2));
        let (text, sign) = text.strip_prefix(['-', '−']).map_or((text, 1), |text| (text, -1));
        let (text, exponent) = text
            .split_once(['e', 'E'])
            .map_or(Some((text, 0)), |(text, it)| Some((text, it.parse::<i8>().ok()?)))?;
        let (whole, fraction) = text.split_once(['.', ',']).unwrap_or((text, ""));
        let digits = [whole, fraction].concat();
        if digits.len() > 60 || !digits.bytes().all(|digit| digit.is_ascii_digit()) {
            return None;
        }
        let decimals = fraction.len() as i32 + shift - i32::from(exponent);
        let value =
            BigRational::from(digits.parse::<BigInt>().ok()? * sign) * power_of_ten(-decimals);
        Some(Self { value, decimals: (decimals > 0).then_some(decimals) })
    }

    /// The most that rounding to so many `decimals` can change a number.
    pub(crate) fn half_unit(decimals: i32) -> BigRational {
        power_of_ten(-decimals) / BigInt::from(2)
    }

    pub(crate) fn to_f64(&self) -> f64 {
        self.value.to_f64().unwrap_or(f64::NAN)
    }
}

/// A number from 0 to 1, typed as `0.01`, `0,01`, `1e-2`, `1/100` or `1%`.
///
/// ```
/// assert_eq!(otik_info::typed::parse_probability("12,5%")?, 0.125);
/// # Ok::<(), otik_info::Error>(())
/// ```
///
/// # Errors
///
/// [`Error::Unsuitable`] if the text is no such number.
pub fn parse_probability(text: &str) -> Result<f64, Error> {
    let value = Number::parse(text.trim())
        .map(|number| number.to_f64())
        .filter(|value| (0.0..=1.0).contains(value));
    value.ok_or_else(|| {
        Error::Unsuitable(format!(
            "{text:?} is not a probability from 0 to 1, such as 0.01, 1e-3 or 1/8"
        ))
    })
}

/// Several [probabilities](parse_probability), set apart by commas, spaces or semicolons. Between spaces or
/// semicolons they may have decimal commas.
///
/// # Errors
///
/// [`Error::Unsuitable`] if one is no probability, or if commas serve as both separators and decimal commas.
pub fn parse_probabilities(text: &str) -> Result<Vec<f64>, Error> {
    let mut values = Vec::new();
    for word in text
        .split([' ', ';'])
        .map(|word| word.trim_end_matches(','))
        .filter(|word| !word.is_empty())
    {
        let parts: Vec<_> = word.split(',').collect();
        match parts[..] {
            ["0", fraction] if !fraction.contains(['.', '/', 'e']) => {
                values.push(parse_probability(word)?)
            }
            _ if parts.len() > 2
                && parts.iter().all(|part| part.bytes().all(|it| it.is_ascii_digit())) =>
            {
                return crate::error::unsuitable(format!(
                    "{word:?} has commas of two kinds; use points, or spaces between the numbers"
                ));
            }
            _ => values
                .extend(parts.into_iter().map(parse_probability).collect::<Result<Vec<_>, _>>()?),
        }
    }
    if values.is_empty() { parse_probability(text).map(|it| vec![it]) } else { Ok(values) }
}
