//! The static prefix codes: how the words come about, and then the message in them.

use std::collections::VecDeque;

use num_rational::Ratio;
use otik_entropy::prefix::PrefixCode;
use otik_entropy::{Fano, Fixed, HuffmanClassic, Shannon};

use super::{Job, Step, Trace};
use crate::Error;
use crate::digits::{binary, bits_for};
use crate::measure::entropy;
use crate::report::{Cell, Table, row};
use crate::source::Weights;
use crate::svg::Node;

/// A weight as it was given: a count, or a probability.
fn shown(weights: &Weights, weight: u64) -> Cell {
    if weights.are_counts {
        return weight.into();
    }
    let (total, p) = (weights.total(), weight as f64 / weights.total() as f64);
    let is_decimal = 1_000_000_000u64.is_multiple_of(*Ratio::new(weight, total).denom());
    Cell::new(if is_decimal { p.to_string() } else { Ratio::new(weight, total).to_string() }, p)
}

/// The tree of `leaves`, each with the rest of its word. One with no more bits left ends its branch.
pub(super) fn tree_of(
    leaves: &[(&str, &str, u64)],
    weight: &impl Fn(u64) -> String,
    marked: Option<&str>,
) -> Node {
    let sum = weight(leaves.iter().map(|leaf| leaf.2).sum());
    let is_marked = marked.is_some();
    if leaves.iter().all(|leaf| leaf.0.is_empty()) {
        return Node {
            name: leaves.iter().map(|leaf| leaf.1).collect(),
            weight: sum,
            is_marked: marked == Some(""),
            ..Node::default()
        };
    }
    let child = |bit: char| {
        let below: Vec<_> = leaves
            .iter()
            .filter_map(|&(word, name, count)| Some((word.strip_prefix(bit)?, name, count)))
            .collect();
        (!below.is_empty()).then(|| {
            Box::new(tree_of(&below, weight, marked.and_then(|word| word.strip_prefix(bit))))
        })
    };
    Node { name: String::new(), weight: sum, is_marked, children: ['0', '1'].map(child) }
}

struct Code<'a> {
    weights: &'a Weights,
    words: Vec<String>,
    /// The symbols that have a word, the commonest first.
    ranked: Vec<usize>,
}

impl Code<'_> {
    fn names(&self, symbols: &[usize]) -> String {
        symbols.iter().map(|&symbol| &self.weights.names[symbol][..]).collect::<Vec<_>>().join(" ")
    }

    fn weight(&self, symbols: &[usize]) -> Cell {
        shown(self.weights, symbols.iter().map(|&symbol| self.weights.counts[symbol]).sum())
    }

    /// The tree of the first `len(symbol)` bits of each word.
    fn tree(&self, len: impl Fn(usize) -> usize, marked: Option<&str>) -> Vec<Node> {
        let leaf = |&it: &usize| {
            (
                &self.words[it][..len(it).min(self.words[it].len())],
                &self.weights.names[it][..],
                self.weights.counts[it],
            )
        };
        vec![tree_of(
            &self.ranked.iter().map(leaf).collect::<Vec<_>>(),
            &|weight| shown(self.weights, weight).text,
            marked,
        )]
    }

    /// Huffman's merges, with the ties decided as the codec decides them.
    fn merge(&self, trace: &mut Trace) {
        trace.start_table(
            "Merging the two lightest trees",
            &[
                ("first", "first"),
                ("first_weight", "weight"),
                ("second", "second"),
                ("second_weight", "weight"),
                ("sum", "sum"),
            ],
        );
        let leaf = |&symbol: &usize| {
            (
                vec![symbol],
                Node {
                    name: self.names(&[symbol]),
                    weight: self.weight(&[symbol]).text,
                    ..Node::default()
                },
            )
        };
        let mut trees: VecDeque<_> = self.ranked.iter().rev().map(leaf).collect();
        let sum = |symbols: &[usize]| {
            symbols.iter().map(|&symbol| self.weights.counts[symbol]).sum::<u64>()
        };
        while let (Some((a, first)), Some((b, second))) = (trees.pop_front(), trees.pop_front()) {
            let (both, children) =
                ([&b[..], &a].concat(), [second, first].map(|node| Some(Box::new(node))));
            let cells = row![
                self.names(&a),
                self.weight(&a),
                self.names(&b),
                self.weight(&b),
                self.weight(&both)
            ];
            let (at, node) = (
                trees.partition_point(|(other, _)| sum(other) <= sum(&both)),
                Node { weight: self.weight(&both).text, children, ..Node::default() },
            );
            trees.insert(at, (both, node));
            let forest = trees
                .iter()
                .enumerate()
                .rev()
                .map(|(index, (_, tree))| Node { is_marked: index == at, ..tree.clone() })
                .collect();
            trace.push(Step { forest, ..Step::new(0..0, cells, "") });
        }
    }

    /// Fano's splits, level by level, as his words show them.
    fn split(&self, trace: &mut Trace) {
        trace.start_table(
            "Splitting where the sums differ least",
            &[
                ("prefix", "after"),
                ("first", "0 for"),
                ("first_weight", "weight"),
                ("second", "1 for"),
                ("second_weight", "weight"),
            ],
        );
        let (mut parts, mut lens) =
            (VecDeque::from([(&self.ranked[..], 0)]), vec![0; self.words.len()]);
        while let Some((part, depth)) = parts.pop_front() {
            if part.len() > 1 {
                let (zeros, ones) = part.split_at(
                    part.partition_point(|&symbol| self.words[symbol][depth..].starts_with('0')),
                );
                let prefix = &self.words[part[0]][..depth];
                part.iter().for_each(|&symbol| lens[symbol] += 1);
                let cells = row![
                    prefix,
                    self.names(zeros),
                    self.weight(zeros),
                    self.names(ones),
                    self.weight(ones)
                ];
                trace.push(Step {
                    forest: self.tree(|symbol| lens[symbol], Some(prefix)),
                    ..Step::new(0..0, cells, "")
                });
                parts.extend([(zeros, depth + 1), (ones, depth + 1)]);
            }
        }
    }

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
                self.names(&[symbol]),
                share(&[symbol]),
                share(&self.ranked[..rank]),
                word.len(),
                &word[..]
            ];
            let known = Code {
                weights: self.weights,
                words: self.words.clone(),
                ranked: self.ranked[..=rank].into(),
            };
            trace.push(Step {
                forest: known.tree(|_| usize::MAX, Some(word)),
                ..Step::new(0..0, cells, "")
            });
        }
    }

    /// The table of words and the message in them. `counts` are what its cost goes by.
    fn apply(&self, counts: &Weights, message: &[usize], trace: &mut Trace) {
        trace.start_table("The message", &[("symbol", "symbol")]);
        for (at, &symbol) in message.iter().enumerate() {
            let word = &self.words[symbol];
            let forest = if message.len() <= super::MAX_SHORT_LEN {
                self.tree(|_| usize::MAX, Some(word))
            } else {
                Vec::new()
            };
            trace.push(Step { forest, ..Step::new(at..at + 1, row![self.names(&[symbol])], word) });
        }
        let rows = self.ranked.iter().map(|&it| {
            row![
                self.names(&[it]),
                shown(counts, counts.counts[it]),
                self.words[it].len(),
                &self.words[it][..]
            ]
        });
        let report = &mut trace.closing;
        report.table(
            Table::new(
                "words",
                "The words",
                &[
                    ("symbol", "symbol"),
                    ("weight", "weight"),
                    ("length", "length"),
                    ("word", "word"),
                ],
            )
            .with_rows(rows),
        );
        let cost: u128 = self
            .ranked
            .iter()
            .map(|&it| u128::from(counts.counts[it]) * self.words[it].len() as u128)
            .sum();
        report.fact(
            "lengths",
            "lengths",
            self.ranked.iter().map(|&it| self.words[it].len()).collect::<Cell>(),
        );
        report.fact(
            "mean_length",
            "mean length",
            Cell::fixed(cost as f64 / counts.total() as f64, 3).with_unit("bits a symbol"),
        );
        report.fact(
            "entropy",
            "entropy",
            Cell::fixed(entropy(&counts.probabilities()), 3).with_unit("bits a symbol"),
        );
        report.set_plot(crate::svg::draw_forest("Code tree", &self.tree(|_| usize::MAX, None)));
        if message.is_empty() {
            trace.len = Some(u64::try_from(cost).ok().filter(|_| counts.are_counts).into());
        }
    }
}

fn ranked(weights: &Weights) -> Vec<usize> {
    let mut ranked: Vec<_> =
        (0..weights.counts.len()).filter(|&symbol| weights.counts[symbol] > 0).collect();
    ranked.sort_by_key(|&symbol| u64::MAX - weights.counts[symbol]);
    ranked
}

pub(super) fn trace(job: &Job, trace: &mut Trace) -> Result<(), Error> {
    let ((given, message), mut counts) = (job.source()?, [0; 256]);
    if given.counts.is_empty() {
        trace.start_table("", &[]);
        return Ok(());
    }
    counts[..given.counts.len()].copy_from_slice(&given.counts);
    let (huffman, is_fano) = (job.codec::<HuffmanClassic>(), job.codec::<Fano>().is_some());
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
    code.apply(&given, &message, trace);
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
            at..at + 1,
            row![job.notation().symbol(*byte), index],
            binary(index as u64, width),
        ));
    }
    Ok(())
}
