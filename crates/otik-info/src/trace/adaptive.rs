//! Adaptive Huffman coding, with the tree after each symbol.

use super::prefix::tree_of;
use super::{Job, MAX_SHORT_LEN, Step, Trace};
use crate::Error;
use crate::error::check_size;
use crate::report::{Cell, row};

pub(super) fn trace(job: &Job, trace: &mut Trace) -> Result<(), Error> {
    check_size("a trace of adaptive Huffman coding", job.bytes().len(), MAX_SHORT_LEN, "symbols")?;
    let mut tree = crate::tokens::adaptive_tree(job.spec);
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

        let leaf = |byte: u8| {
            Some((tree.word(byte)?.to_string(), job.notation().symbol(byte), tree.weight(byte)))
        };
        let leaves: Vec<_> = (0..=u8::MAX)
            .filter_map(leaf)
            .chain([(tree.escape().to_string(), "esc".into(), 0)])
            .collect();
        let listed: Cell =
            leaves.iter().map(|(word, name, weight)| format!("{name}:{weight}={word}")).collect();
        let leaves: Vec<_> =
            leaves.iter().map(|(word, name, weight)| (&word[..], &name[..], *weight)).collect();
        let forest = vec![tree_of(
            &leaves,
            &|weight| weight.to_string(),
            tree.word(byte).map(|it| it.to_string()).as_deref(),
        )];
        trace.push(Step {
            forest,
            ..Step::new(
                at..at + 1,
                row![job.notation().symbol(byte), known.is_none(), word, listed],
                bits,
            )
        });
    }
    Ok(())
}
