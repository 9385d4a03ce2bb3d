//! LZ78 and LZW: the growth of the dictionary.

use std::collections::BTreeMap;
use std::ops::Range;

use otik_dict::lz78::{Change, Token};
use otik_dict::{Lz78, LzwDialect};

use super::{Action, Entry, Job, Step, Trace};
use crate::digits::binary;
use crate::message::Notation;
use crate::report::row;
use crate::{Error, tokens};

pub(super) fn trace(job: &Job, trace: &mut Trace) -> Result<(), Error> {
    let codec_on_bits = job.codec::<Lz78>().filter(|_| job.spec.codec().name() == "lz78-bits");
    let symbols = if codec_on_bits.is_some() { job.message.bits() } else { job.bytes().to_vec() };
    let notation = if codec_on_bits.is_some() { Notation::Bits } else { job.notation() };
    let symbol_bits = if codec_on_bits.is_some() { 1 } else { 8 };
    let tokens: Vec<_> = if let Some(codec) = codec_on_bits {
        trace.show_bits(&symbols);
        codec.tokens_of_bits(&Vec::from_iter(symbols.iter().map(|&bit| bit == 1))).collect()
    } else {
        // Only encoding checks that the symbols are narrow enough for the codec.
        job.encode(&symbols)?;
        tokens::phrases(&*job.coder, &symbols).into_iter().flatten().collect()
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
    // With this setting, clearing the dictionary keeps the phrases of one symbol.
    let keeps_singles = job.codec::<Lz78>().is_some() && job.value("full") == Some(2);
    let mut position = 0;
    // Each phrase of the dictionary is known by its place in the message.
    let mut entries = BTreeMap::<u32, Range<usize>>::new();
    let show = |place: &Range<usize>| notation.symbols(&symbols[place.clone()]);
    for Token { index, symbol, len, width, change, .. } in tokens {
        let end = position + len;
        let source = entries.get(&index).cloned();
        // LZW's new phrase takes in the first symbol of the next.
        let phrase = position..symbols.len().min(end + usize::from(symbol.is_none()));
        let (note, entry) = match change {
            Change::Added(new) | Change::Replaced(new) => {
                let text = show(&phrase);
                let verb = if entries.insert(new, phrase).is_some() { "is now" } else { "=" };
                (format!("{new} {verb} {text}"), Some(Entry::Set(new, text)))
            }
            Change::Cleared => {
                let kept =
                    entries.into_values().filter(|phrase| keeps_singles && phrase.len() == 1);
                entries = (1..).zip(kept).collect();
                let shown = entries.iter().map(|(&index, phrase)| (index, show(phrase))).collect();
                ("cleared".into(), Some(Entry::Clear(shown)))
            }
            _ => (String::new(), None),
        };
        let bits = binary(index.into(), width as usize)
            + &symbol.map(|it| binary(it.into(), symbol_bits)).unwrap_or_default();
        let cells = row![show(&(position..end)), index, symbol.map(|it| notation.symbol(it)), note];
        trace.push(Step {
            source,
            entry,
            ..Step::new(Action::Phrase { index, next: symbol }, position..end, cells, bits)
        });
        position = end;
    }
    Ok(())
}
