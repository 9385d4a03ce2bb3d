//! Adaptive Huffman coding, with the tree after each symbol.

use super::{Action, Job, MAX_SHORT_LEN, Step, Trace};
use crate::error::check_size;
use crate::report::{Cell, row};
use crate::svg::{Leaf, Node};
use crate::{Error, tokens};

pub(super) fn trace(job: &Job, trace: &mut Trace) -> Result<(), Error> {
    check_size("a trace of adaptive Huffman coding", job.bytes().len(), MAX_SHORT_LEN, "symbols")?;
    let mut tree = tokens::adaptive_tree(job.spec);
    trace.start_table(
        "A new symbol is the escape's word and its own eight bits",
        &[
            ("symbol", "symbol"),
            ("new", "new"),
            ("word", "word"),
            ("words_after", "then symbol:weight=word"),
        ],
    );
    for (at, &byte) in job.bytes().iter().enumerate() {
        let known = tree.word(byte);
        let word = known.unwrap_or(tree.escape()).to_string();
        let bits = if known.is_some() { word.clone() } else { format!("{word}{byte:08b}") };
        tree.update(byte);

        let entry = |byte: u8| {
            Some((tree.word(byte)?.to_string(), job.notation().symbol(byte), tree.weight(byte)))
        };
        let mut entries: Vec<_> = (0..=u8::MAX).filter_map(entry).collect();
        entries.push((tree.escape().to_string(), "esc".into(), 0));
        let leaves: Vec<_> = entries
            .iter()
            .map(|(word, name, weight)| Leaf { word, name, weight: *weight })
            .collect();
        let listed: Cell = leaves
            .iter()
            .map(|Leaf { word, name, weight }| format!("{name}:{weight}={word}"))
            .collect();
        let marked = tree.word(byte).map(|word| word.to_string());
        let forest =
            vec![Node::of_leaves(&leaves, &|weight| weight.to_string(), marked.as_deref())];
        let action = if known.is_some() { Action::Word } else { Action::Escape };
        let cells = row![job.notation().symbol(byte), known.is_none(), word, listed];
        trace.push(Step { forest, ..Step::new(action, at..at + 1, cells, bits) });
    }
    Ok(())
}
