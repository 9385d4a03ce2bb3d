//! Arithmetic coding as it is done on a blackboard: in a short register of decimal or binary digits.
//!
//! While both ends start with the same digit, that goes out. While they straddle a boundary as 39.. and
//! 40.. do, their second digits are dropped and counted as *pending*: they turn out to be nines if the
//! lower side wins, and zeros if the upper does.

use super::interval::Share;
use crate::error::unsuitable;
use crate::report::{Table, row};
use crate::{Error, Report};

pub(super) fn trace(
    shares: &[Share],
    radix: u32,
    digits: u32,
    report: &mut Report,
) -> Result<(), Error> {
    otik_core::Error::check_parameter("the radix", radix, 2..=16)?;
    otik_core::Error::check_parameter(
        "the number of digits",
        digits,
        2..=u64::MAX.ilog(radix.into()),
    )?;
    let base = u128::from(radix);
    let (top, second) = (base.pow(digits - 1), base.pow(digits - 2));
    let letter = |digit: u128| char::from_digit(digit as u32, radix).unwrap_or('?');
    let written = |value: u128| {
        (0..digits).rev().map(|place| letter(value / base.pow(place) % base)).collect::<String>()
    };
    // The digit that settles, with those that were pending since the ends started with `lower` and one more.
    let settle = |digit: u128, (pending, lower): (usize, u128)| {
        format!(
            "{}{}",
            letter(digit),
            String::from(letter(if digit == lower { base - 1 } else { 0 })).repeat(pending)
        )
    };

    let (mut low, mut high, mut pending, mut code, mut rows) =
        (0, top * base - 1, (0, 0), String::new(), Vec::new());
    for Share { name, part, total } in shares {
        let at = |point: u64| low + (high - low + 1) * u128::from(point) / u128::from(*total);
        if at(part.start) == at(part.end) {
            return unsuitable(format!(
                "{digits} digits leave no room for the symbol {name}; take more"
            ));
        }
        (low, high) = (at(part.start), at(part.end) - 1);
        let (narrowed, start) = ([low, high].map(written), code.len());
        while low / top == high / top {
            code += &settle(low / top, std::mem::take(&mut pending));
            (low, high) = (low % top * base, high % top * base + base - 1);
        }
        while low / second + 1 == high / second && low / top != high / top {
            pending = (pending.0 + 1, low / top);
            (low, high) = (
                low / top * top + low % second * base,
                high / top * top + high % second * base + base - 1,
            );
        }
        let [before_low, before_high] = narrowed;
        rows.push(row![
            &name[..],
            before_low,
            before_high,
            &code[start..],
            written(low),
            written(high),
            pending.0
        ]);
    }
    let ending = settle(low / top, pending) + &written(low)[1..];
    rows.push(row!["end", "", "", &ending[..], "", "", 0u8]);
    let columns = [
        ("symbol", "symbol"),
        ("low", "low"),
        ("high", "high"),
        ("output", "shifted out"),
        ("low_after", "low"),
        ("high_after", "high"),
        ("pending", "pending"),
    ];
    report.table(
        Table::new(
            "register",
            format!("In a register of {digits} digits of radix {radix}"),
            &columns,
        )
        .with_rows(rows),
    );
    report.fact("register_code", "its digits", code + &ending);
    Ok(())
}
