//! LZ78 and LZW: the growth of the dictionary.

use std::collections::BTreeMap;

use otik_dict::lz78::{Change, Token};
use otik_dict::{Lz78, LzwDialect};

use super::{Entry, Job, Step, Trace};
use crate::Error;
use crate::digits::binary;
use crate::message::Notation;
use crate::report::row;

pub(super) fn trace(job: &Job, trace: &mut Trace) -> Result<(), Error> {
    let (symbols, notation, symbol_bits, tokens): (_, _, _, Vec<_>) = match job.codec::<Lz78>() {
        Some(codec) if job.spec.codec().name() == "lz78-bits" => {
            let bits = job.message.bits();
            trace.show_bits(&bits);
            let tokens =
                codec.tokens_of_bits(&Vec::from_iter(bits.iter().map(|&bit| bit == 1))).collect();
            (bits, Notation::Bits, 1, tokens)
        }
        _ => {
            // This refuses symbols that are too wide.
            job.encode(job.bytes())?;
            (
                job.bytes().to_vec(),
                job.notation(),
                8,
                crate::tokens::phrases(&*job.coder, job.bytes()).into_iter().flatten().collect(),
            )
        }
    };
    if job.codec::<LzwDialect>().is_some() {
        trace.opening.note("These are the indexes; the file has them in its own bit order, with its own header and padding.");
    }
    trace.start_table(
        "The dictionary grows by a phrase at each step",
        &[
            ("phrase", "phrase"),
            ("index", "index"),
            ("symbol", "symbol"),
            ("dictionary", "dictionary"),
        ],
    );
    let keeps_singles = job.codec::<Lz78>().is_some() && job.value("full") == Some(2);
    let (mut position, mut entries) = (0, BTreeMap::<u32, (usize, usize)>::new());
    for Token { index, symbol, len, width, change, .. } in tokens {
        let (end, source) = (position + len, entries.get(&index).map(|&(start, end)| start..end));
        // LZW's new phrase takes in the first symbol of the next.
        let phrase = (position, symbols.len().min(end + usize::from(symbol.is_none())));
        let show = |(start, end): (usize, usize)| notation.symbols(&symbols[start..end]);
        let (note, entry) = match change {
            Change::Added(new) | Change::Replaced(new) => {
                let verb = if entries.insert(new, phrase).is_some() { "is now" } else { "=" };
                (format!("{new} {verb} {}", show(phrase)), Some(Entry::Set(new, show(phrase))))
            }
            Change::Cleared => {
                entries = (1..)
                    .zip(
                        entries
                            .into_values()
                            .filter(|(start, end)| keeps_singles && end - start == 1),
                    )
                    .collect();
                (
                    "cleared".into(),
                    Some(Entry::Clear(
                        entries.iter().map(|(&index, &it)| (index, show(it))).collect(),
                    )),
                )
            }
            _ => (String::new(), None),
        };
        let bits = binary(index.into(), width as usize)
            + &symbol.map(|it| binary(it.into(), symbol_bits)).unwrap_or_default();
        let cells = row![show((position, end)), index, symbol.map(|it| notation.symbol(it)), note];
        trace.push(Step { source, entry, ..Step::new(position..end, cells, bits) });
        position = end;
    }
    Ok(())
}
