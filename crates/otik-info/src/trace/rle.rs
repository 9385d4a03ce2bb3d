//! The run-length codes.

use otik_dict::rle::Token;
use otik_dict::{RleBits, RleNaive};

use super::{Job, Step, Trace, take};
use crate::Error;
use crate::digits::{binary, digits, pack_bytes};
use crate::error::unsuitable;
use crate::report::row;

pub(super) fn trace(job: &Job, trace: &mut Trace) -> Result<(), Error> {
    let (code, notation, unit) = (job.code()?, job.notation(), job.value("k").unwrap_or(8));
    let Some((prefix, tokens)) = crate::tokens::runs(&*job.coder, job.bytes()) else {
        return Ok(());
    };
    let (mut rest, mut position, is_naive) = (&code[..], 0, job.codec::<RleNaive>().is_some());
    trace.start_table(
        "Runs, and the symbols between them",
        &[("kind", "kind"), ("symbols", "symbols"), ("length", "length")],
    );
    if let Some(prefix) = prefix.filter(|_| !code.is_empty()) {
        trace.push(Step::new(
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
    for token in tokens.flat_map(singly) {
        let (kind, shown, len, units) = match (token, prefix) {
            // Only the short form has a code of two bytes, for a lone prefix.
            (Token::Run(byte, 1), Some(_)) if job.value("form") == Some(0) => {
                ("run", notation.symbol(byte), 1, 2)
            }
            (Token::Run(byte, len), _) => (
                "run",
                notation.symbol(byte),
                len,
                2 + usize::from(prefix.is_some() || job.value("count-bits") == Some(1)),
            ),
            (Token::Literals(bytes), _) => (
                "literals",
                notation.symbols(bytes),
                bytes.len(),
                bytes.len() + usize::from(prefix.is_none()),
            ),
        };
        trace.push(Step::new(
            position..position + len,
            row![kind, shown, len],
            take(&mut rest, unit * units),
        ));
        position += len;
    }
    Ok(())
}

pub(super) fn trace_bits(job: &Job, trace: &mut Trace) -> Result<(), Error> {
    let (Some(codec), Some(width), bits) =
        (job.codec::<RleBits>(), job.value("k"), job.message.bits())
    else {
        return Ok(());
    };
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
            position..end,
            row![digits(&bits[position..end], 1), zeros],
            binary(zeros as u64, width),
        ));
        position = end;
    }
    Ok(())
}
