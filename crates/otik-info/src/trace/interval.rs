//! Arithmetic coding in exact fractions.

use std::ops::Range;

use num_bigint::BigInt;
use num_integer::Integer;
use num_rational::BigRational;
use num_traits::{One, ToPrimitive, Zero};

use super::Trace;
use crate::report::{Cell, Table, row};

/// A symbol's part of the whole, as it is coded.
pub(super) struct Share {
    pub(super) name: String,
    pub(super) part: Range<u64>,
    pub(super) total: u64,
}

/// In decimal, with an ellipsis if it goes on past so many `digits`.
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

pub(super) fn exactly(shares: &[Share], trace: &mut Trace) {
    let (mut low, mut width, mut rows) = (BigRational::zero(), BigRational::one(), Vec::new());
    for Share { name, part, total } in shares {
        let unit = width / BigInt::from(*total);
        (low, width) =
            (low + &unit * BigInt::from(part.start), unit * BigInt::from(part.end - part.start));
        let (high, digits) =
            (&low + &width, (width.denom().bits() - width.numer().bits()) as usize * 3 / 10 + 6);
        rows.push(row![
            &name[..],
            low.to_string(),
            high.to_string(),
            decimal(&low, digits),
            decimal(&high, digits)
        ]);
    }
    let ends = rows.last().map(|row| {
        format!("[{}, {}) = [{}, {})", row[1].text, row[2].text, row[3].text, row[4].text)
    });
    let columns = [
        ("symbol", "symbol"),
        ("low", "low"),
        ("high", "high"),
        ("low_decimal", "low"),
        ("high_decimal", "high"),
    ];
    trace
        .opening
        .table(Table::new("exact", "The interval in exact fractions", &columns).with_rows(rows));

    let (high, mut scale, mut len) = (&low + &width, BigInt::one(), 0);
    // In whole numbers, since a fraction would be reduced at each step.
    let first_point = |scale: &BigInt| (low.numer() * scale).div_ceil(low.denom());
    while first_point(&scale) * high.denom() >= high.numer() * &scale {
        (scale, len) = (scale * 2, len + 1);
    }
    let point = first_point(&scale);
    trace.opening.fact("interval", "interval", ends);
    trace.opening.fact(
        "shortest_fraction",
        "shortest binary fraction in it",
        BigRational::new(point.clone(), scale).to_string(),
    );
    trace.opening.fact(
        "shortest_binary",
        "in binary",
        format!("0.{:0>len$}", point.to_str_radix(2)),
    );
    let halvings = width.denom().bits() - width.numer().bits();
    let rest = (width * (BigInt::one() << halvings)).to_f64().unwrap_or(1.0);
    trace.opening.fact(
        "information",
        "information, -log2 of its width",
        Cell::fixed(halvings as f64 - rest.log2(), 3).with_unit("bits"),
    );
}
