//! Huffman's code on blocks of symbols, which comes nearer to the entropy the longer they are.

use std::collections::HashMap;

use num_rational::Ratio;
use otik_entropy::MAX_SYMBOLS;
use otik_entropy::prefix::PrefixCode;

use crate::report::{Cell, Table, row};
use crate::source::Weights;
use crate::{Error, Report};

/// The blocks that a message is cut into, as long as a code can tell them apart.
pub(super) struct Blocks {
    len: usize,
    current: Vec<u32>,
    counts: Option<HashMap<Vec<u32>, u64>>,
}

impl Blocks {
    pub(super) fn new(len: usize) -> Result<Self, Error> {
        otik_core::Error::check_parameter("the length of a group", len, 1..=16)?;
        Ok(Self { len, current: Vec::new(), counts: Some(HashMap::new()) })
    }

    pub(super) fn add(&mut self, symbols: impl Iterator<Item = u32>) {
        for symbol in symbols {
            let Some(counts) = &mut self.counts else { return };
            self.current.push(symbol);
            if self.current.len() == self.len {
                match counts.get_mut(&self.current) {
                    Some(count) => *count += 1,
                    None => _ = counts.insert(self.current.clone(), 1),
                }
                self.current.clear();
                self.counts.take_if(|counts| counts.len() > MAX_SYMBOLS);
            }
        }
    }

    /// Adds what the code for the blocks as they come takes. A shorter last block is one of its own.
    pub(super) fn report(self, symbols: u64, report: &mut Report) -> Result<(), Error> {
        let Some(blocks) = self.counts.filter(|_| symbols > 0) else {
            report.note(format!(
                "The code for the data's own blocks is left out: it takes 1 to {MAX_SYMBOLS} different ones."
            ));
            return Ok(());
        };
        let counts: Vec<_> = blocks
            .into_values()
            .chain((!self.current.is_empty()).then_some(1))
            .take(MAX_SYMBOLS)
            .collect();
        let bits = PrefixCode::optimal(&counts)?.cost(&counts).unwrap_or(0) as u64;
        report.heading(format!("Huffman's code on the data's own blocks of {}", self.len));
        report.fact("group_blocks", "different blocks", counts.len());
        report.fact("group_measured_bits", "body", Cell::from(bits).with_unit("bits"));
        report.fact(
            "group_measured_bits_per_symbol",
            "mean",
            Cell::fixed(bits as f64 / symbols as f64, 4).with_unit("bits a symbol"),
        );
        Ok(())
    }

    /// Adds the code for all blocks of a memoryless source with these `weights`.
    pub(super) fn report_extension(
        &self,
        weights: &Weights,
        report: &mut Report,
    ) -> Result<(), Error> {
        let used: Vec<_> =
            (0..weights.counts.len()).filter(|&symbol| weights.counts[symbol] > 0).collect();
        if used.is_empty()
            || used.len().checked_pow(self.len as u32).is_none_or(|blocks| blocks > MAX_SYMBOLS)
        {
            report.note(format!(
                "The code for independent symbols is left out: it takes 1 to {MAX_SYMBOLS} possible blocks of {}.",
                self.len
            ));
            return Ok(());
        }
        let longer = |blocks: Vec<Vec<usize>>, _| {
            blocks
                .iter()
                .flat_map(|block| used.iter().map(|&it| [&block[..], &[it]].concat()))
                .collect()
        };
        let (blocks, shares) =
            ((0..self.len).fold(vec![Vec::new()], longer), weights.probabilities());
        let probability =
            |block: &Vec<usize>| block.iter().map(|&symbol| shares[symbol]).product::<f64>();
        let is_exact = weights.total().checked_pow(self.len as u32).is_some();
        let weight = |block: &Vec<usize>| match is_exact {
            true => block.iter().map(|&symbol| weights.counts[symbol]).product(),
            false => ((probability(block) * (1u64 << 62) as f64) as u64).max(1),
        };
        let counts: Vec<u64> = blocks.iter().map(weight).collect();
        let code = PrefixCode::optimal(&counts)?;
        let mean = Ratio::new(
            code.cost(&counts).unwrap_or(0),
            u128::from(counts.iter().sum::<u64>()) * self.len as u128,
        );

        report.heading(format!("Huffman's code on blocks of {} independent symbols", self.len));
        report.fact(
            "group_bits_per_symbol",
            "mean",
            Cell::fixed(*mean.numer() as f64 / *mean.denom() as f64, 4).with_unit("bits a symbol"),
        );
        report.fact("group_bits_per_symbol_exact", "exactly", is_exact.then(|| mean.to_string()));
        let rows = blocks.iter().enumerate().map(|(index, block)| {
            let name: String = block.iter().map(|&symbol| &weights.names[symbol][..]).collect();
            row![
                name,
                Cell::fixed(probability(block), 6),
                code.word(index).map(|word| word.to_string())
            ]
        });
        report.table(
            Table::new(
                "groups",
                "",
                &[("block", "block"), ("probability", "probability"), ("word", "word")],
            )
            .with_rows(rows)
            .abridged(64),
        );
        Ok(())
    }
}
