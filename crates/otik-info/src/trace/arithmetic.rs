//! Arithmetic coding: in exact fractions, and in the codec's integers.

use std::ops::Range;

use num_bigint::BigInt;
use num_integer::Integer;
use num_rational::BigRational;
use num_traits::{One, ToPrimitive, Zero};
use otik_entropy::ArithAdaptive;
use otik_entropy::arith::ArithEncoder;
use otik_entropy::model::{AdaptiveModel, ExactModel, Model};

use super::{Job, MAX_SHORT_LEN, Step, Trace, digits, register, take};
use crate::Error;
use crate::error::check_size;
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

fn shares(job: &Job, trace: &mut Trace) -> Result<Vec<Share>, Error> {
    if job.codec::<ArithAdaptive>().is_some() {
        trace.opening.note(
            "Each of the 256 bytes starts with the weight 1, which rises by 1 after each use.",
        );
        let share = |(at, &byte): (usize, &u8)| {
            let below = |bound: u64| {
                bound + job.bytes()[..at].iter().filter(|&&it| u64::from(it) < bound).count() as u64
            };
            Share {
                name: job.notation().symbol(byte),
                part: below(byte.into())..below(u64::from(byte) + 1),
                total: below(256),
            }
        };
        return Ok(job.bytes().iter().enumerate().map(share).collect());
    }
    let (weights, message) = job.source()?;
    let share = |symbol: usize| {
        let start = weights.counts[..symbol].iter().sum();
        Share {
            name: weights.names[symbol].clone(),
            part: start..start + weights.counts[symbol],
            total: weights.total(),
        }
    };
    let rows = (0..weights.counts.len()).map(share).map(|Share { name, part, total }| {
        let fraction = |above: u64| BigRational::new(above.into(), total.into()).to_string();
        row![name, fraction(part.end - part.start), fraction(part.start), fraction(part.end)]
    });
    trace.opening.table(
        Table::new(
            "model",
            "The model",
            &[("symbol", "symbol"), ("probability", "p"), ("from", "from"), ("to", "to")],
        )
        .with_rows(rows),
    );
    Ok(message.into_iter().map(share).collect())
}

fn exactly(shares: &[Share], trace: &mut Trace) {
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

fn in_integers(
    mut model: impl Model,
    symbols: &[usize],
    shares: &[Share],
    trace: &mut Trace,
) -> Result<(), Error> {
    let (mut code, mut states) = (Vec::new(), Vec::new());
    let mut encoder = ArithEncoder::new(&mut code);
    for &symbol in symbols {
        encoder.encode(&mut model, symbol)?;
        states.push((encoder.interval(), encoder.bits()));
    }
    let len = encoder.finish() as usize;
    let code = digits(&code, 8);
    let mut rest = &code[..len];
    for (at, (share, (interval, (written, pending)))) in shares.iter().zip(states).enumerate() {
        let cells = row![
            &share.name[..],
            format!("{:08X}", interval.start()),
            format!("{:08X}", interval.end()),
            pending
        ];
        let (fraction, count) =
            (|part: u64| part as f64 / share.total as f64, written as usize - (len - rest.len()));
        trace.push(Step {
            interval: Some(fraction(share.part.start)..fraction(share.part.end)),
            ..Step::new(at..at + 1, cells, take(&mut rest, count))
        });
    }
    trace.push(Step::new(shares.len()..shares.len(), row!["end", "", "", 0u8], rest));
    Ok(())
}

pub(super) fn trace(job: &Job, trace: &mut Trace) -> Result<(), Error> {
    check_size("a trace of arithmetic coding", job.bytes().len(), MAX_SHORT_LEN, "symbols")?;
    let shares = shares(job, trace)?;
    let title = "In 32-bit integers, after the settled bits are shifted out";
    trace.start_table(
        title,
        &[("symbol", "symbol"), ("low", "low"), ("high", "high"), ("pending", "pending")],
    );
    if shares.is_empty() {
        return Ok(());
    }
    exactly(&shares, trace);
    if let Some((radix, digits)) = job.options.register {
        register::trace(&shares, radix, digits, &mut trace.opening)?;
    }
    if job.codec::<ArithAdaptive>().is_some() {
        return in_integers(
            AdaptiveModel::new(256)?,
            &Vec::from_iter(job.bytes().iter().map(|&it| it.into())),
            &shares,
            trace,
        );
    }
    let (weights, message) = job.source()?;
    in_integers(ExactModel::new(&weights.counts)?, &message, &shares, trace)
}
