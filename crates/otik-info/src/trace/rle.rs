//! The run-length codes.

use otik_dict::rle::Token;
use otik_dict::{RleBits, RleNaive};

use super::{Action, Job, Step, Trace, take};
use crate::Error;
use crate::digits::{binary, digits, pack_bytes};
use crate::error::unsuitable;
use crate::report::row;

pub(super) fn trace(job: &Job, trace: &mut Trace) -> Result<(), Error> {
    let code = job.code()?;
    let notation = job.notation();
    let unit = job.value("k").unwrap_or(8);
    let Some((prefix, tokens)) = crate::tokens::runs(&*job.coder, job.bytes()) else {
        return Ok(());
    };
    let mut rest = &code[..];
    let mut position = 0;
    let is_naive = job.codec::<RleNaive>().is_some();
    trace.start_table(
        "Runs, and the symbols between them",
        &[("kind", "kind"), ("symbols", "symbols"), ("length", "length")],
    );
    if let Some(prefix) = prefix.filter(|_| !code.is_empty()) {
        trace.push(Step::new(
            Action::Prefix { byte: prefix },
            0..0,
            row!["prefix", notation.symbol(prefix), None::<u8>],
            take(&mut rest, unit),
        ));
    }
    let singly = |token| match token {
        Token::Literals(bytes) if is_naive => {
            bytes.iter().map(|&byte| Token::Run(byte, 1)).collect()
        }
        _ => vec![token],
    };
    // A run is its symbol and its count, with one more unit for a prefix or a count of two units.
    let run_units = 2 + usize::from(prefix.is_some() || job.value("count-bits") == Some(1));
    let is_short_form = prefix.is_some() && job.value("form") == Some(0);
    for token in tokens.flat_map(singly) {
        let len = match token {
            Token::Run(_, len) => len,
            Token::Literals(bytes) => bytes.len(),
        };
        let span = position..position + len;
        trace.push(match token {
            Token::Run(symbol, length) => {
                // The short form writes a lone prefix in two units.
                let units = if is_short_form && length == 1 { 2 } else { run_units };
                let cells = row!["run", notation.symbol(symbol), length];
                Step::new(
                    Action::Run { symbol, length },
                    span,
                    cells,
                    take(&mut rest, unit * units),
                )
            }
            Token::Literals(bytes) => {
                let units = len + usize::from(prefix.is_none());
                let cells = row!["literals", notation.symbols(bytes), len];
                Step::new(Action::Literals, span, cells, take(&mut rest, unit * units))
            }
        });
        position += len;
    }
    Ok(())
}

pub(super) fn trace_bits(job: &Job, trace: &mut Trace) -> Result<(), Error> {
    let Some(codec) = job.codec::<RleBits>() else { return Ok(()) };
    let Some(width) = job.value("k") else { return Ok(()) };
    let bits = job.message.bits();
    if !bits.len().is_multiple_of(8) {
        return unsuitable(format!("rle-bits takes whole bytes, not {} bits", bits.len()));
    }
    let bytes = pack_bytes(&bits);
    trace.show_bits(&bits);
    trace.start_table(
        "Each field is so many zeros, and a one unless it is the greatest",
        &[("bits", "bits"), ("zeros", "zeros")],
    );
    let mut position = 0;
    for zeros in codec.tokens(&bytes).map(usize::from) {
        let end = bits.len().min(position + zeros + usize::from(zeros + 1 < 1 << width));
        trace.push(Step::new(
            Action::Run { symbol: 0, length: zeros },
            position..end,
            row![digits(&bits[position..end], 1), zeros],
            binary(zeros as u64, width),
        ));
        position = end;
    }
    Ok(())
}
