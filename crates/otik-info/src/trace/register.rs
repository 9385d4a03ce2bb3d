//! Arithmetic coding as it is done on a blackboard: in a short register of decimal or binary digits.
//!
//! While both ends start with the same digit, that goes out. While they straddle a boundary as 39.. and
//! 40.. do, their second digits are dropped and counted as *pending*: they turn out to be nines if the
//! lower side wins, and zeros if the upper does.

use super::interval::Share;
use crate::error::unsuitable;
use crate::report::{Table, row};
use crate::{Error, Report};

/// The digits that are held back while the ends straddle a boundary.
#[derive(Clone, Copy, Default)]
struct Pending {
    count: usize,
    /// The first digit of the lower end, which is one less than that of the upper.
    lower_digit: u128,
}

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
    // These are the values of the first two places of the register.
    let top = base.pow(digits - 1);
    let second = base.pow(digits - 2);
    let letter = |digit: u128| char::from_digit(digit as u32, radix).unwrap_or('?');
    let written = |value: u128| {
        (0..digits).rev().map(|place| letter(value / base.pow(place) % base)).collect::<String>()
    };
    // A digit that is settled decides the pending digits too, which follow it.
    let settle = |digit: u128, pending: Pending| {
        let filler = letter(if digit == pending.lower_digit { base - 1 } else { 0 });
        format!("{}{}", letter(digit), String::from(filler).repeat(pending.count))
    };

    let mut low = 0;
    let mut high = top * base - 1;
    let mut pending = Pending::default();
    let mut code = String::new();
    let mut rows = Vec::new();
    for Share { name, part, total } in shares {
        let at = |point: u64| low + (high - low + 1) * u128::from(point) / u128::from(*total);
        let narrowed = at(part.start)..at(part.end);
        if narrowed.is_empty() {
            return unsuitable(format!(
                "{digits} digits leave no room for the symbol {name}; take more"
            ));
        }
        low = narrowed.start;
        high = narrowed.end - 1;
        let before_low = written(low);
        let before_high = written(high);
        let start = code.len();
        while low / top == high / top {
            code += &settle(low / top, std::mem::take(&mut pending));
            low = low % top * base;
            high = high % top * base + base - 1;
        }
        while low / second + 1 == high / second && low / top != high / top {
            pending.count += 1;
            pending.lower_digit = low / top;
            low = low / top * top + low % second * base;
            high = high / top * top + high % second * base + base - 1;
        }

        rows.push(row![
            &name[..],
            before_low,
            before_high,
            &code[start..],
            written(low),
            written(high),
            pending.count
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
