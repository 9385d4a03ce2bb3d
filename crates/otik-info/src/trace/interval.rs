//! Arithmetic coding in exact fractions.

use std::ops::Range;

use num_bigint::BigInt;
use num_integer::Integer;
use num_rational::BigRational;
use num_traits::{One, ToPrimitive, Zero};

use crate::Report;
use crate::report::{Cell, Table, row};

/// The interval that arithmetic coding narrows a whole message down to. Its fractions may have hundreds of
/// digits, so they are text, in lowest terms: `81/256`, or `0` or `1`.
///
/// ```
/// use otik_info::Message;
/// use otik_info::trace::{Trace, TraceOptions};
///
/// let trace = Trace::new(&"arith".parse()?, &Message::from_text("aaab", None)?, &TraceOptions::new())?;
/// let interval = trace.exact_interval().unwrap();
/// assert_eq!([&interval.low, &interval.high, &interval.shortest], ["81/256", "27/64", "3/8"]);
/// # Ok::<(), otik_info::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ExactInterval {
    /// The lower end, which is part of the interval.
    pub low: String,
    /// The upper end, which is not.
    pub high: String,
    /// The fraction in the interval that has the fewest binary digits.
    pub shortest: String,
    /// That fraction in binary, as in `0.011`.
    pub shortest_binary: String,
    /// The information in the message, in bits: -log2 of the interval's width.
    pub information: f64,
}

/// The share of the interval that one symbol of the message takes: `part` out of `total`.
pub(super) struct Share {
    pub(super) name: String,
    pub(super) part: Range<u64>,
    pub(super) total: u64,
}

/// `value` in decimal, with an ellipsis if it goes on past so many `digits`.
fn decimal(value: &BigRational, digits: usize) -> String {
    let (scaled, rest) =
        (value.numer() * BigInt::from(10).pow(digits as u32)).div_rem(value.denom());
    let text = format!("{scaled:0>width$}", width = digits + 1);
    let text = format!("{}.{}", &text[..text.len() - digits], &text[text.len() - digits..]);
    if rest.is_zero() {
        text.trim_end_matches('0').trim_end_matches('.').into()
    } else {
        text + "..."
    }
}

/// About how many times 1 must be halved to give `width`.
fn halvings(width: &BigRational) -> u64 {
    width.denom().bits() - width.numer().bits()
}

/// The shortest binary fraction from `low` up to `high`, as its numerator and its number of digits.
fn shortest_point(low: &BigRational, high: &BigRational) -> (BigInt, usize) {
    // This works in whole numbers, since a fraction would be reduced at each step.
    let mut len: usize = 0;
    loop {
        let point = (low.numer() << len).div_ceil(low.denom());
        if &point * high.denom() < high.numer() << len {
            return (point, len);
        }
        len += 1;
    }
}

/// Narrows the interval by each of `shares`, and adds those steps and their result to `report`.
pub(super) fn narrow(shares: &[Share], report: &mut Report) -> ExactInterval {
    let mut low = BigRational::zero();
    let mut width = BigRational::one();
    let mut rows = Vec::new();
    let mut decimals = String::new();
    for Share { name, part, total } in shares {
        let unit = width / BigInt::from(*total);
        low += &unit * BigInt::from(part.start);
        width = unit * BigInt::from(part.end - part.start);
        let high = &low + &width;
        // A halving takes 0.3 decimal digits, and six more tell the ends apart.
        let digits = halvings(&width) as usize * 3 / 10 + 6;
        let low_decimal = decimal(&low, digits);
        let high_decimal = decimal(&high, digits);
        decimals = format!("[{low_decimal}, {high_decimal})");
        rows.push(row![&name[..], low.to_string(), high.to_string(), low_decimal, high_decimal]);
    }
    let high = &low + &width;
    let (point, len) = shortest_point(&low, &high);
    // The width may be too small for a float, so its power of two is taken out first.
    let exponent = halvings(&width);
    let mantissa = (width * (BigInt::one() << exponent)).to_f64().unwrap_or(1.0);
    let interval = ExactInterval {
        low: low.to_string(),
        high: high.to_string(),
        shortest_binary: format!("0.{:0>len$}", point.to_str_radix(2)),
        shortest: BigRational::new(point, BigInt::one() << len).to_string(),
        information: exponent as f64 - mantissa.log2(),
    };

    let columns = [
        ("symbol", "symbol"),
        ("low", "low"),
        ("high", "high"),
        ("low_decimal", "low"),
        ("high_decimal", "high"),
    ];
    report.table(Table::new("exact", "The interval in exact fractions", &columns).with_rows(rows));
    report.fact(
        "interval",
        "interval",
        format!("[{}, {}) = {decimals}", interval.low, interval.high),
    );
    report.fact("shortest_fraction", "shortest binary fraction in it", &interval.shortest[..]);
    report.fact("shortest_binary", "in binary", &interval.shortest_binary[..]);
    let information = Cell::fixed(interval.information, 3).with_unit("bits");
    report.fact("information", "information, -log2 of its width", information);
    interval
}
