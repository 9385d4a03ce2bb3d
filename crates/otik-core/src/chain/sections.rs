//! The link from one codec to the next, which codes each section of the first one's code by itself.
//!
//! | field | meaning |
//! |---|---|
//! | varint | how many sections there are; empty ones are left out |
//! | 2 varints for each | its length, and the length of its code |
//! | the rest | those codes, in order |

use alloc::vec::Vec;

use crate::{Decoder, Encoder, Error, Repairs, varint};

/// Appends `code`, which is cut at `cuts`, to `output`. `own_cuts` gets the sections of what is appended.
/// `table` is scratch.
pub(super) fn encode(
    encoder: &mut impl Encoder,
    code: &[u8],
    cuts: &[usize],
    output: &mut Vec<u8>,
    own_cuts: &mut Vec<usize>,
    table: &mut Vec<u8>,
) -> Result<(), Error> {
    let is_in_order = cuts.is_sorted() && cuts.last().is_none_or(|&last| last <= code.len());
    if !is_in_order {
        return Err(Error::InvalidField { name: "last section", value: code.len() as u64 });
    }
    let sections = || {
        let ends = cuts.iter().copied().chain([code.len()]);
        let starts = [0].into_iter().chain(cuts.iter().copied());
        starts.zip(ends).filter(|(start, end)| start < end).map(|(start, end)| &code[start..end])
    };
    // The table is known only after the codes, so it is written behind them and then turned to the front.
    let start = output.len();
    table.clear();
    varint::write(table, sections().count() as u64);
    for section in sections() {
        let offset = output.len() - start;
        if offset > 0 {
            own_cuts.push(offset);
        }
        encoder.encode(section, output)?;
        own_cuts.extend(encoder.sections().iter().map(|cut| offset + cut));
        varint::write(table, section.len() as u64);
        varint::write(table, (output.len() - start - offset) as u64);
    }
    output.extend_from_slice(table);
    output[start..].rotate_right(table.len());
    own_cuts.iter_mut().for_each(|cut| *cut += table.len());
    Ok(())
}

/// Appends the sections in `input` to `code`. Together they may have at most `limit` bytes.
pub(super) fn decode(
    decoder: &mut impl Decoder,
    mut input: &[u8],
    limit: usize,
    code: &mut Vec<u8>,
) -> Result<Repairs, Error> {
    let count = varint::read(&mut input)?;
    let mut table = input;
    for _ in 0..count.saturating_mul(2) {
        varint::read(&mut input)?;
    }
    let mut repairs = Repairs::NONE;
    for _ in 0..count {
        let len =
            varint::read_size(&mut table, "section length", limit.saturating_sub(code.len()))?;
        let coded_len = varint::read_size(&mut table, "coded length", usize::MAX)?;
        let coded = input.split_off(..coded_len).ok_or(Error::Truncated)?;
        repairs += decoder.decode(coded, len, code)?;
    }
    Error::check_end(input).map(|()| repairs)
}
