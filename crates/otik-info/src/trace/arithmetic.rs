//! Arithmetic coding: in exact fractions, and in the codec's integers.

use num_rational::BigRational;
use otik_entropy::ArithAdaptive;
use otik_entropy::arith::ArithEncoder;
use otik_entropy::model::{AdaptiveModel, ExactModel, Model};

use super::interval::{self, Share};
use super::{Action, Job, MAX_SHORT_LEN, Step, Trace, register, take};
use crate::Error;
use crate::digits::digits;
use crate::error::check_size;
use crate::report::{Table, row};

/// The share of each symbol of the message. The model that they come from is added to the report.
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

/// Runs the codec's own encoder, and makes a step of its state after each symbol.
fn in_integers(
    mut model: impl Model,
    symbols: &[usize],
    shares: &[Share],
    trace: &mut Trace,
) -> Result<(), Error> {
    let mut code = Vec::new();
    let mut states = Vec::new();
    let mut encoder = ArithEncoder::new(&mut code);
    for &symbol in symbols {
        encoder.encode(&mut model, symbol)?;
        states.push((encoder.interval(), encoder.bits()));
    }
    let len = encoder.finish() as usize;
    let code = digits(&code, 8);
    let mut rest = &code[..len];
    for (at, (share, (interval, (written, pending)))) in shares.iter().zip(states).enumerate() {
        let low = u64::from(*interval.start());
        let high = u64::from(*interval.end());
        let cells = row![&share.name[..], format!("{low:08X}"), format!("{high:08X}"), pending];
        let fraction = |part: u64| part as f64 / share.total as f64;
        let new_bits = written as usize - (len - rest.len());
        let action = Action::Narrow { low, high, pending };
        trace.push(Step {
            interval: Some(fraction(share.part.start)..fraction(share.part.end)),
            ..Step::new(action, at..at + 1, cells, take(&mut rest, new_bits))
        });
    }
    trace.push(Step::new(
        Action::Finish,
        shares.len()..shares.len(),
        row!["end", "", "", 0u8],
        rest,
    ));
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
    trace.exact_interval = Some(interval::narrow(&shares, &mut trace.opening));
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
