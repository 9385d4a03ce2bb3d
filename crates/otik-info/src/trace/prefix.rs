//! The static prefix codes: how the words come about, and then the message in them.

use std::cmp::Reverse;
use std::collections::VecDeque;

use num_rational::Ratio;
use otik_entropy::prefix::PrefixCode;
use otik_entropy::{Fano, Fixed, HuffmanClassic, Shannon};

use super::{Action, Job, MAX_SHORT_LEN, Step, Subtree, Trace};
use crate::digits::{binary, bits_for};
use crate::report::{Cell, Table, row};
use crate::source::Weights;
use crate::svg::{Leaf, Node, draw_code_trees};
use crate::{Error, Report};

/// The words of a static prefix code, and how near they come to the entropy.
///
/// ```
/// use otik_info::Message;
/// use otik_info::source::Weights;
/// use otik_info::trace::{Trace, TraceOptions};
///
/// let mut options = TraceOptions::new();
/// options.weights = Some(Weights::from_list("a:2 b:1 c:1")?);
/// let trace = Trace::new(&"fano".parse()?, &Message::default(), &options)?;
/// let table = trace.code_table().unwrap();
/// assert_eq!(Vec::from_iter(table.words.iter().map(|it| &it.word)), ["0", "10", "11"]);
/// assert_eq!(table.mean_length, table.entropy);
/// # Ok::<(), otik_info::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct CodeTable {
    /// Each symbol that has a word, the commonest first.
    pub words: Vec<CodeWord>,
    /// The mean length of a word, in bits.
    pub mean_length: f64,
    /// The entropy of the symbols, in bits.
    pub entropy: f64,
}

/// One symbol of a [`CodeTable`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct CodeWord {
    /// The name of the symbol, as it is shown. A space is `␣`.
    pub symbol: String,
    /// Its count in the message, or its [given weight](Weights::counts).
    pub weight: u64,
    /// Its share of all the weights.
    pub probability: f64,
    /// Its word, in binary digits.
    pub word: String,
}

impl CodeTable {
    /// `weights` tell whether a weight is shown as a count or as a probability.
    fn add_to(&self, report: &mut Report, weights: &Weights) {
        let rows = self
            .words
            .iter()
            .map(|it| row![&it.symbol[..], shown(weights, it.weight), it.word.len(), &it.word[..]]);
        let columns =
            [("symbol", "symbol"), ("weight", "weight"), ("length", "length"), ("word", "word")];
        report.table(Table::new("words", "The words", &columns).with_rows(rows));
        report.fact(
            "lengths",
            "lengths",
            Cell::from_iter(self.words.iter().map(|it| it.word.len())),
        );
        let bits = |value: f64| Cell::fixed(value, 3).with_unit("bits a symbol");
        report.fact("mean_length", "mean length", bits(self.mean_length));
        report.fact("entropy", "entropy", bits(self.entropy));
    }
}

/// A weight as it was given: a count, or a probability.
fn shown(weights: &Weights, weight: u64) -> Cell {
    if weights.are_counts {
        return weight.into();
    }
    let total = weights.total();
    let p = weight as f64 / weights.total() as f64;
    let is_decimal = 1_000_000_000u64.is_multiple_of(*Ratio::new(weight, total).denom());
    Cell::new(if is_decimal { p.to_string() } else { Ratio::new(weight, total).to_string() }, p)
}

/// A finished code, from which the steps that built it are told again.
struct Code<'a> {
    weights: &'a Weights,
    words: Vec<String>,
    /// The symbols that have a word, the commonest first.
    ranked: Vec<usize>,
}

impl Code<'_> {
    fn name(&self, symbol: usize) -> &str {
        &self.weights.names[symbol]
    }

    fn sum(&self, symbols: &[usize]) -> u64 {
        symbols.iter().map(|&symbol| self.weights.counts[symbol]).sum()
    }

    fn show(&self, weight: u64) -> String {
        shown(self.weights, weight).text
    }

    fn subtree(&self, symbols: &[usize]) -> Subtree {
        Subtree {
            symbols: symbols.iter().map(|&symbol| self.name(symbol).into()).collect(),
            weight: self.sum(symbols),
        }
    }

    fn cells(&self, subtree: &Subtree) -> Vec<Cell> {
        row![subtree.symbols.join(" "), shown(self.weights, subtree.weight)]
    }

    /// The tree of the first `len(symbol)` bits of the words of `symbols`.
    fn tree(
        &self,
        symbols: &[usize],
        len: impl Fn(usize) -> usize,
        marked: Option<&str>,
    ) -> Vec<Node> {
        let leaf = |&symbol: &usize| Leaf {
            word: &self.words[symbol][..len(symbol)],
            name: self.name(symbol),
            weight: self.weights.counts[symbol],
        };
        let leaves: Vec<_> = symbols.iter().map(leaf).collect();
        vec![Node::of_leaves(&leaves, &|weight| self.show(weight), marked)]
    }

    /// The tree of the whole words of `symbols`.
    fn whole_tree(&self, symbols: &[usize], marked: Option<&str>) -> Vec<Node> {
        self.tree(symbols, |symbol| self.words[symbol].len(), marked)
    }

    /// Huffman's merges, with the ties decided as the codec decides them.
    fn merge(&self, trace: &mut Trace) {
        let columns = [
            ("first", "first"),
            ("first_weight", "weight"),
            ("second", "second"),
            ("second_weight", "weight"),
            ("sum", "sum"),
        ];
        trace.start_table("Merging the two lightest trees", &columns);
        let leaf = |&symbol: &usize| {
            let weight = self.show(self.weights.counts[symbol]);
            (vec![symbol], Node { name: self.name(symbol).into(), weight, ..Node::default() })
        };
        // Each tree is listed with its symbols, the lightest tree first.
        let mut trees: VecDeque<_> = self.ranked.iter().rev().map(leaf).collect();
        while let Some((first_symbols, first_node)) = trees.pop_front()
            && let Some((second_symbols, second_node)) = trees.pop_front()
        {
            let first = self.subtree(&first_symbols);
            let second = self.subtree(&second_symbols);
            let sum = first.weight + second.weight;
            let children = [second_node, first_node].map(|node| Some(Box::new(node)));
            let node = Node { weight: self.show(sum), children, ..Node::default() };
            let at = trees.partition_point(|(symbols, _)| self.sum(symbols) <= sum);
            trees.insert(at, ([second_symbols, first_symbols].concat(), node));

            let forest = trees
                .iter()
                .enumerate()
                .rev()
                .map(|(index, (_, tree))| Node { is_marked: index == at, ..tree.clone() })
                .collect();
            let cells =
                [self.cells(&first), self.cells(&second), row![shown(self.weights, sum)]].concat();
            trace.push(Step {
                forest,
                ..Step::new(Action::Merge { first, second }, 0..0, cells, "")
            });
        }
    }

    /// Fano's splits, level by level. They are read off the finished words.
    fn split(&self, trace: &mut Trace) {
        let columns = [
            ("prefix", "after"),
            ("first", "0 for"),
            ("first_weight", "weight"),
            ("second", "1 for"),
            ("second_weight", "weight"),
        ];
        trace.start_table("Splitting where the sums differ least", &columns);
        let mut parts = VecDeque::from([(&self.ranked[..], 0)]);
        let mut known_bits = vec![0; self.words.len()];
        while let Some((part, depth)) = parts.pop_front() {
            if part.len() < 2 {
                continue;
            }
            let middle =
                part.partition_point(|&symbol| self.words[symbol][depth..].starts_with('0'));
            parts.extend([(&part[..middle], depth + 1), (&part[middle..], depth + 1)]);
            part.iter().for_each(|&symbol| known_bits[symbol] += 1);

            let prefix = &self.words[part[0]][..depth];
            let zeros = self.subtree(&part[..middle]);
            let ones = self.subtree(&part[middle..]);
            let cells = [row![prefix], self.cells(&zeros), self.cells(&ones)].concat();
            let forest = self.tree(&self.ranked, |symbol| known_bits[symbol], Some(prefix));
            trace
                .push(Step { forest, ..Step::new(Action::Split { zeros, ones }, 0..0, cells, "") });
        }
    }

    /// Shannon's words, each taken from the sum of the probabilities before its symbol.
    fn accumulate(&self, trace: &mut Trace) {
        trace.start_table(
            "The first ceil(-log2 p) binary digits of the sum before",
            &[
                ("symbol", "symbol"),
                ("probability", "p"),
                ("before", "sum before"),
                ("length", "length"),
                ("word", "word"),
            ],
        );
        let share = |symbols: &[usize]| {
            Cell::fixed(
                symbols.iter().map(|&it| self.weights.counts[it] as f64).sum::<f64>()
                    / self.weights.total() as f64,
                6,
            )
        };
        for (rank, &symbol) in self.ranked.iter().enumerate() {
            let word = &self.words[symbol];
            let cells = row![
                self.name(symbol),
                share(&[symbol]),
                share(&self.ranked[..rank]),
                word.len(),
                &word[..]
            ];
            let action = Action::Assign { symbol: self.name(symbol).into(), word: word.clone() };
            let forest = self.whole_tree(&self.ranked[..=rank], Some(word));
            trace.push(Step { forest, ..Step::new(action, 0..0, cells, "") });
        }
    }

    /// Writes `message` in the words.
    fn encode(&self, message: &[usize], trace: &mut Trace) {
        trace.start_table("The message", &[("symbol", "symbol")]);
        for (at, &symbol) in message.iter().enumerate() {
            let word = &self.words[symbol];
            let mut step = Step::new(Action::Word, at..at + 1, row![self.name(symbol)], word);
            if message.len() <= MAX_SHORT_LEN {
                step.forest = self.whole_tree(&self.ranked, Some(word));
            }
            trace.push(step);
        }
    }

    /// The bits of a message in which the symbols occur as often as `given` says.
    fn cost(&self, given: &Weights) -> u128 {
        self.ranked
            .iter()
            .map(|&it| u128::from(given.counts[it]) * self.words[it].len() as u128)
            .sum()
    }

    /// The words with the `given` weights. The code may have been built from narrower counts than those.
    fn table(&self, given: &Weights) -> CodeTable {
        let probabilities = given.probabilities();
        let word = |&symbol: &usize| CodeWord {
            symbol: self.name(symbol).into(),
            weight: given.counts[symbol],
            probability: probabilities[symbol],
            word: self.words[symbol].clone(),
        };
        CodeTable {
            words: self.ranked.iter().map(word).collect(),
            mean_length: self.cost(given) as f64 / given.total() as f64,
            entropy: given.entropy(),
        }
    }
}

fn ranked(weights: &Weights) -> Vec<usize> {
    let mut ranked: Vec<_> =
        (0..weights.counts.len()).filter(|&symbol| weights.counts[symbol] > 0).collect();
    ranked.sort_by_key(|&symbol| Reverse(weights.counts[symbol]));
    ranked
}

pub(super) fn trace(job: &Job, trace: &mut Trace) -> Result<(), Error> {
    let (given, message) = job.source()?;
    if given.counts.is_empty() {
        trace.start_table("", &[]);
        return Ok(());
    }
    let mut counts = [0; 256];
    counts[..given.counts.len()].copy_from_slice(&given.counts);
    let huffman = job.codec::<HuffmanClassic>();
    let is_fano = job.codec::<Fano>().is_some();
    let stored = huffman.map_or(counts, |codec| codec.stored_counts(&counts));
    let code: PrefixCode = match huffman {
        Some(codec) => codec.code(&counts)?,
        None if is_fano => Fano::new().code(&counts)?,
        None => Shannon::new().code(&counts)?,
    };
    let weights = &Weights {
        counts: stored[..given.counts.len()].into(),
        are_counts: given.are_counts || stored != counts,
        ..given.clone()
    };
    let words = (0..given.counts.len())
        .map(|symbol| code.word(symbol).map(|it| it.to_string()).unwrap_or_default())
        .collect();
    let code = Code { weights, words, ranked: ranked(weights) };
    match huffman {
        Some(_) => code.merge(trace),
        None if is_fano => code.split(trace),
        None => code.accumulate(trace),
    }
    code.encode(&message, trace);

    let table = code.table(&given);
    table.add_to(&mut trace.closing, &given);
    trace.code_table = Some(table);
    trace.closing.set_plot(draw_code_trees(&code.whole_tree(&code.ranked, None)));
    if message.is_empty() {
        // Given counts describe a message, whose length is known without its symbols.
        trace.len = Some(u64::try_from(code.cost(&given)).ok().filter(|_| given.are_counts).into());
    }
    if huffman.is_some() {
        trace.closing.note(
            "The merges give the lengths. The words are canonical: shorter first, then by symbol.",
        );
    }
    Ok(())
}

pub(super) fn trace_fixed(job: &Job, trace: &mut Trace) -> Result<(), Error> {
    let alphabet = Fixed::new().alphabet(job.bytes());
    let width = bits_for(alphabet.len());
    trace.opening.fact(
        "alphabet",
        "alphabet",
        alphabet.iter().map(|&byte| job.notation().symbol(byte)).collect::<Cell>(),
    );
    trace.opening.note(
        "The file packs each index least significant bit first; here it reads the usual way.",
    );
    trace.start_table("The message", &[("symbol", "symbol"), ("index", "index")]);
    for (at, byte) in job.bytes().iter().enumerate() {
        let index = alphabet.iter().position(|it| it == byte).unwrap_or(0);
        trace.push(Step::new(
            Action::Word,
            at..at + 1,
            row![job.notation().symbol(*byte), index],
            binary(index as u64, width),
        ));
    }
    Ok(())
}
