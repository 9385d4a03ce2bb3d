//! The bits of a number.

use half::f16;

use crate::digits::hex;
use crate::error::unsuitable;
use crate::report::{Table, row};
use crate::typed::Number;
use crate::{Error, Report};

fn integer(text: &str) -> Option<i128> {
    let (digits, sign) = text
        .strip_prefix('-')
        .map_or((text.strip_prefix('+').unwrap_or(text), 1), |digits| (digits, -1));
    let prefixed = [("0x", 16), ("0b", 2), ("0o", 8)]
        .into_iter()
        .find_map(|(prefix, radix)| Some((digits.strip_prefix(prefix)?, radix)));
    let (digits, radix) = prefixed.unwrap_or((digits, 10));
    i128::from_str_radix(digits, radix)
        .ok()
        .filter(|_| digits.starts_with(char::is_alphanumeric))
        .map(|value| sign * value)
}

/// A value as an integer and as a float of 16, 32 and 64 bits. It is typed in decimal, as a fraction, or
/// after `0x`, `0b` or `0o`.
///
/// ```
/// assert!(otik_info::inspect::number("-5")?.to_string().contains("FB FF FF FF"));
/// # Ok::<(), otik_info::Error>(())
/// ```
///
/// # Errors
///
/// [`Error::Unsuitable`] if the text is no number.
pub fn number(text: &str) -> Result<Report, Error> {
    let typed = text.trim().to_lowercase().replace('_', "").replace('−', "-").replace(',', ".");
    let whole = integer(&typed);
    let Some(real) = typed
        .parse()
        .ok()
        .or(whole.map(|it| it as f64))
        .or(Number::parse(&typed).map(|it| it.to_f64()))
    else {
        return unsuitable(format!("{text:?} is not a number, such as -5, 0x1F, 0.1 or 1/3"));
    };
    let whole = whole.or((real.fract() == 0.0).then_some(real as i128));
    let mut report = Report::default();
    let line = |name: String, stored: String, bits: u64, width: usize, cuts: &[usize]| {
        let mut binary = format!("{bits:0width$b}");
        let little = &bits.to_le_bytes()[..width / 8];
        cuts.iter().rev().for_each(|&cut| binary.insert(cut, ' '));
        row![
            name,
            stored,
            format!("{bits:0digits$X}", digits = width / 4),
            hex(little, " "),
            hex(&bits.to_be_bytes()[8 - width / 8..], " "),
            binary
        ]
    };
    let mut rows = Vec::new();
    for width in [16, 32, 64] {
        match whole.filter(|value| (-(1 << (width - 1))..1 << width).contains(value)) {
            Some(value) => {
                let name =
                    format!("{}{width}", if value < 1 << (width - 1) { "int" } else { "uint" });
                rows.push(line(
                    name,
                    value.to_string(),
                    value as u64 & u64::MAX >> (64 - width),
                    width,
                    &Vec::from_iter((8..width).step_by(8)),
                ));
            }
            None => report.note(format!("It is no integer of {width} bits.")),
        }
    }
    let half = f16::from_f64(real);
    let single = typed.parse().unwrap_or(real as f32);
    let floats = [
        (16, 5, half.to_f64(), half.to_bits().into()),
        (32, 8, single.into(), single.to_bits().into()),
        (64, 11, real, real.to_bits()),
    ];
    for (width, exponent, stored, bits) in floats {
        rows.push(line(
            format!("float{width}"),
            format!("{stored:?}"),
            bits,
            width,
            &[1, 1 + exponent],
        ));
    }
    let columns = [
        ("type", "type"),
        ("value", "holds"),
        ("hex", "hex"),
        ("little_endian", "little-endian"),
        ("big_endian", "big-endian"),
        ("binary", "binary"),
    ];
    report.table(
        Table::new("types", "A float is its sign, its exponent and its fraction", &columns)
            .with_rows(rows),
    );
    Ok(report)
}
