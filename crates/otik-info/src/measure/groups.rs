//! Huffman's code on blocks of symbols. The longer the blocks, the nearer it comes to the entropy.

use std::collections::HashMap;
use std::fmt;

use num_rational::Ratio;
use otik_entropy::MAX_SYMBOLS;
use otik_entropy::prefix::PrefixCode;

use crate::report::{Cell, Table, row};
use crate::source::Weights;
use crate::{Error, Report};

fn check_block_len(len: usize) -> Result<(), Error> {
    otik_core::Error::check_parameter("the length of a group", len, 1..=16)?;
    Ok(())
}

/// Huffman's code for all blocks of one length from a memoryless source.
///
/// ```
/// use otik_info::measure::GroupCode;
/// use otik_info::source::Weights;
///
/// let code = GroupCode::new(&Weights::from_list("2/3 1/3")?, 3)?.unwrap();
/// assert_eq!(code.words.len(), 8);
/// assert_eq!(code.exact_bits_per_symbol, Some((76, 81)));
/// # Ok::<(), otik_info::Error>(())
/// ```
#[derive(Clone, PartialEq)]
#[non_exhaustive]
pub struct GroupCode {
    /// How many symbols a block has.
    pub block_len: usize,
    /// The mean length of a word, divided by the length of a block.
    pub bits_per_symbol: f64,
    /// The same as a numerator and a denominator, unless the blocks' weights had to be rounded to 64 bits.
    pub exact_bits_per_symbol: Option<(u128, u128)>,
    /// Each possible block, with its word.
    pub words: Vec<GroupWord>,
}

/// One block of a [`GroupCode`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct GroupWord {
    /// The names of the block's symbols, joined.
    pub block: String,
    /// The product of their probabilities.
    pub probability: f64,
    /// The code word, in binary digits.
    pub word: String,
}

impl fmt::Debug for GroupCode {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("GroupCode")
            .field("block_len", &self.block_len)
            .field("bits_per_symbol", &self.bits_per_symbol)
            .finish_non_exhaustive()
    }
}

impl GroupCode {
    /// The code for blocks of `block_len` symbols with these `weights`. It is `None` if there are more
    /// possible blocks than a prefix code can have words.
    ///
    /// # Errors
    ///
    /// [`Error::Codec`] unless `block_len` is from 1 to 16.
    pub fn new(weights: &Weights, block_len: usize) -> Result<Option<Self>, Error> {
        check_block_len(block_len)?;
        let used: Vec<_> =
            (0..weights.counts.len()).filter(|&symbol| weights.counts[symbol] > 0).collect();
        let possible = used.len().checked_pow(block_len as u32);
        if !possible.is_some_and(|count| (1..=MAX_SYMBOLS).contains(&count)) {
            return Ok(None);
        }
        let mut blocks = vec![Vec::new()];
        for _ in 0..block_len {
            let longer = blocks
                .iter()
                .flat_map(|block| used.iter().map(|&next| [&block[..], &[next]].concat()));
            blocks = longer.collect();
        }
        let shares = weights.probabilities();
        let probability =
            |block: &[usize]| block.iter().map(|&symbol| shares[symbol]).product::<f64>();
        let is_exact = weights.total().checked_pow(block_len as u32).is_some();
        let weight = |block: &Vec<usize>| match is_exact {
            true => block.iter().map(|&symbol| weights.counts[symbol]).product(),
            false => ((probability(block) * (1u64 << 62) as f64) as u64).max(1),
        };
        let counts: Vec<u64> = blocks.iter().map(weight).collect();
        let code = PrefixCode::optimal(&counts)?;
        let symbols = u128::from(counts.iter().sum::<u64>()) * block_len as u128;
        let (numerator, denominator) =
            Ratio::new(code.cost(&counts).unwrap_or(0), symbols).into_raw();
        let words = blocks.iter().enumerate().map(|(index, block)| GroupWord {
            block: block.iter().map(|&symbol| &weights.names[symbol][..]).collect(),
            probability: probability(block),
            word: code.word(index).map(|word| word.to_string()).unwrap_or_default(),
        });
        Ok(Some(Self {
            block_len,
            bits_per_symbol: numerator as f64 / denominator as f64,
            exact_bits_per_symbol: is_exact.then_some((numerator, denominator)),
            words: words.collect(),
        }))
    }
}

/// What Huffman's code takes for the blocks that the data itself is cut into.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct GroupCost {
    /// How many different blocks there are. A shorter last block counts as one of its own.
    pub different_blocks: usize,
    /// The length of the code, without its table.
    pub bits: u64,
    /// That length, divided by the number of symbols.
    pub bits_per_symbol: f64,
}

/// Counts the blocks of a message. It gives up once there are more different ones than a code has words.
pub(super) struct BlockCounter {
    block_len: usize,
    current: Vec<u32>,
    counts: Option<HashMap<Vec<u32>, u64>>,
}

impl BlockCounter {
    pub(super) fn new(block_len: usize) -> Result<Self, Error> {
        check_block_len(block_len)?;
        Ok(Self { block_len, current: Vec::new(), counts: Some(HashMap::new()) })
    }

    pub(super) fn add(&mut self, symbols: impl Iterator<Item = u32>) {
        for symbol in symbols {
            let Some(counts) = &mut self.counts else { return };
            self.current.push(symbol);
            if self.current.len() == self.block_len {
                match counts.get_mut(&self.current) {
                    Some(count) => *count += 1,
                    None => _ = counts.insert(self.current.clone(), 1),
                }
                self.current.clear();
                self.counts.take_if(|counts| counts.len() > MAX_SYMBOLS);
            }
        }
    }

    /// The cost of the blocks, which held so many `symbols`; `None` if there were none, or too many kinds.
    pub(super) fn cost(self, symbols: u64) -> Result<Option<GroupCost>, Error> {
        let Some(blocks) = self.counts.filter(|_| symbols > 0) else { return Ok(None) };
        let last = (!self.current.is_empty()).then_some(1);
        let counts: Vec<_> = blocks.into_values().chain(last).take(MAX_SYMBOLS).collect();
        let bits = PrefixCode::optimal(&counts)?.cost(&counts).unwrap_or(0) as u64;
        Ok(Some(GroupCost {
            different_blocks: counts.len(),
            bits,
            bits_per_symbol: bits as f64 / symbols as f64,
        }))
    }
}

/// Adds `code` to `report`, or a note on why there is none.
pub(super) fn add_code(code: Option<&GroupCode>, block_len: usize, report: &mut Report) {
    let Some(code) = code else {
        return report.note(format!(
            "The code for independent symbols is left out: it takes 1 to {MAX_SYMBOLS} possible blocks of {block_len}."
        ));
    };
    let exact =
        code.exact_bits_per_symbol.map(|(above, below)| Ratio::new_raw(above, below).to_string());
    report.heading(format!("Huffman's code on blocks of {block_len} independent symbols"));
    report.fact("group_bits_per_symbol", "mean", Cell::bits_per_symbol(code.bits_per_symbol));
    report.fact("group_bits_per_symbol_exact", "exactly", exact);
    let rows = code
        .words
        .iter()
        .map(|it| row![&it.block[..], Cell::fixed(it.probability, 6), &it.word[..]]);
    let columns = [("block", "block"), ("probability", "probability"), ("word", "word")];
    report.table(Table::new("groups", "", &columns).with_rows(rows).abridged(64));
}

/// Adds `cost` to `report`, or a note on why there is none.
pub(super) fn add_cost(cost: Option<GroupCost>, block_len: usize, report: &mut Report) {
    let Some(cost) = cost else {
        return report.note(format!(
            "The code for the data's own blocks is left out: it takes 1 to {MAX_SYMBOLS} different ones."
        ));
    };
    report.heading(format!("Huffman's code on the data's own blocks of {block_len}"));
    report.fact("group_blocks", "different blocks", cost.different_blocks);
    report.fact("group_measured_bits", "body", Cell::from(cost.bits).with_unit("bits"));
    report.fact(
        "group_measured_bits_per_symbol",
        "mean",
        Cell::bits_per_symbol(cost.bits_per_symbol),
    );
}
