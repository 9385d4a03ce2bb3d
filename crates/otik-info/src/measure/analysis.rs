//! The information in a file, symbol by symbol and in all.

use std::cmp::Reverse;
use std::fmt;
use std::io::Read;

use super::bounds::Bounds;
use super::counts::{Counts, Summary};
use super::groups::{self, BlockCounter, GroupCode, GroupCost};
use crate::message::{Notation, visible};
use crate::read::for_each_piece;
use crate::report::{Cell, Table, row};
use crate::source::Weights;
use crate::{Charset, Error, Report};

/// How many code points Unicode has.
const UNICODE_LEN: u64 = char::MAX as u64 + 1;

/// What counts as a symbol.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Alphabet {
    /// Each byte.
    #[default]
    Bytes,
    /// Each code point of the text, less a byte-order mark.
    Unicode,
}

/// The order of the rows.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Sort {
    /// By the symbol's code.
    #[default]
    Symbol,
    /// The commonest first.
    Count,
}

/// How to analyse.
///
/// ```
/// use otik_info::measure::{Alphabet, Analysis, AnalysisOptions, Sort};
///
/// let mut options = AnalysisOptions::new();
/// options.alphabet = Alphabet::Unicode;
/// options.sort = Sort::Count;
/// let analysis = Analysis::of("рама".as_bytes(), &options)?;
/// assert_eq!(analysis.symbols[0].symbol, u32::from('а'));
/// # Ok::<(), otik_info::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct AnalysisOptions {
    /// What counts as a symbol.
    pub alphabet: Alphabet,
    /// The encoding of the text. For Unicode the default is what a byte-order mark says, or UTF-8.
    pub charset: Option<Charset>,
    /// The order of the rows.
    pub sort: Sort,
    /// Also gives Huffman's code on blocks of so many symbols.
    pub group: Option<usize>,
    /// Leaves out the Markov model of bytes, for speed.
    pub skips_pairs: bool,
}

impl AnalysisOptions {
    /// The defaults: symbols are bytes, rows are in the order of their codes, and pairs are counted.
    pub fn new() -> Self {
        Self::default()
    }

    fn code(&self, symbol: u32) -> Cell {
        Cell::new(
            if self.alphabet == Alphabet::Bytes {
                format!("{symbol:02X}")
            } else {
                format!("U+{symbol:04X}")
            },
            symbol,
        )
    }

    fn letter(&self, symbol: u32) -> Option<String> {
        let notation = self.charset.map_or(Notation::Bytes, Notation::Text);
        let letter = if self.alphabet == Alphabet::Bytes {
            notation.letter(symbol as u8)
        } else {
            char::from_u32(symbol)
        };
        letter.and_then(visible).map(String::from)
    }
}

/// How often one symbol occurs.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct SymbolFrequency {
    /// A byte, or a code point of Unicode.
    pub symbol: u32,
    /// How many times it occurs.
    pub count: u64,
    /// Its share of all symbols.
    pub probability: f64,
}

/// How often one symbol follows another.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct PairFrequency {
    /// The first symbol of the pair.
    pub previous: u32,
    /// The second symbol of the pair.
    pub symbol: u32,
    /// How many times the pair occurs.
    pub count: u64,
    /// Its share of the pairs that start with `previous`.
    pub probability: f64,
}

/// The frequencies in some data, the information that it holds, and the bounds on its compression.
///
/// ```
/// use otik_info::measure::{Analysis, AnalysisOptions};
///
/// let analysis = Analysis::of(&b"abac"[..], &AnalysisOptions::new())?;
/// assert_eq!(analysis.symbols[0].count, 2);
/// assert_eq!(analysis.entropy, Some(1.5));
/// assert_eq!(analysis.order1_bits, Some(10.0));
/// println!("{}", analysis.report());
/// # Ok::<(), otik_info::Error>(())
/// ```
#[derive(Clone)]
#[non_exhaustive]
pub struct Analysis {
    /// The length of the data in symbols.
    pub len: u64,
    /// The length of the data in bytes.
    pub byte_len: u64,
    /// The encoding that was named in the options, or in which Unicode was read.
    pub charset: Option<Charset>,
    /// Each symbol that occurs, in the [order](AnalysisOptions::sort) that was asked for.
    pub symbols: Vec<SymbolFrequency>,
    /// Each pair that occurs, in that order too. It is `None` if pairs were not counted.
    pub pairs: Option<Vec<PairFrequency>>,
    /// The information under the memoryless model, in bits.
    pub order0_bits: f64,
    /// The information under the [Markov model](Counts::order1_bits), in bits, if pairs were counted.
    pub order1_bits: Option<f64>,
    /// The mean information in a symbol, in bits. It is `None` for empty data.
    pub entropy: Option<f64>,
    /// The same once the symbol before is known. It is `None` unless a pair was counted.
    pub conditional_entropy: Option<f64>,
    /// The information under both models, rounded up to bytes.
    pub bounds: Bounds,
    /// The code for [blocks](AnalysisOptions::group) of independent symbols with these frequencies, if it
    /// was asked for and there are not too many blocks.
    pub group_code: Option<GroupCode>,
    /// What the data's own blocks cost, on the same conditions.
    pub group_cost: Option<GroupCost>,
    /// What the first symbol costs under the Markov model.
    first_bits: u32,
    options: AnalysisOptions,
}

impl fmt::Debug for Analysis {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Analysis")
            .field("len", &self.len)
            .field("entropy", &self.entropy)
            .field("conditional_entropy", &self.conditional_entropy)
            .field("bounds", &self.bounds)
            .finish_non_exhaustive()
    }
}

/// What one pass over the data finds.
struct Pass {
    counts: Counts,
    byte_len: u64,
    charset: Option<Charset>,
}

impl Pass {
    fn over_bytes(
        source: impl Read,
        options: &AnalysisOptions,
        blocks: &mut Option<BlockCounter>,
    ) -> Result<Self, Error> {
        let mut counts =
            if options.skips_pairs { Counts::without_pairs() } else { Counts::with_pairs() };
        for_each_piece(source, |piece, _| {
            counts.add(piece);
            if let Some(blocks) = blocks {
                blocks.add(piece.iter().map(|&byte| byte.into()));
            }
            Ok(())
        })?;
        Ok(Self { byte_len: counts.len(), counts, charset: options.charset })
    }

    fn over_letters(
        mut source: impl Read,
        options: &AnalysisOptions,
        blocks: &mut Option<BlockCounter>,
    ) -> Result<Self, Error> {
        let mut start = Vec::new();
        source.by_ref().take(4).read_to_end(&mut start)?;
        let marked = Charset::of_mark(&start).map(|(charset, _)| charset);
        let charset = options.charset.or(marked).unwrap_or(Charset::UTF_8);
        // The limit is never reached. It counts down, and so tells how many bytes were read.
        let mut source = start.chain(source).take(u64::MAX);
        let mut counts = Counts::for_letters();
        charset.read(&mut source, |text| {
            counts.add_letters(text.chars().map(u32::from));
            if let Some(blocks) = blocks {
                blocks.add(text.chars().map(u32::from));
            }
            Ok(())
        })?;
        Ok(Self { counts, byte_len: u64::MAX - source.limit(), charset: Some(charset) })
    }
}

fn symbol_frequencies(summary: &Summary, sort: Sort) -> Vec<SymbolFrequency> {
    let mut symbols = Vec::from_iter(summary.symbols.iter().map(|(&symbol, &count)| {
        SymbolFrequency { symbol, count, probability: count as f64 / summary.len as f64 }
    }));
    if sort == Sort::Count {
        symbols.sort_by_key(|it| Reverse(it.count));
    }
    symbols
}

fn pair_frequencies(summary: &Summary, sort: Sort) -> Option<Vec<PairFrequency>> {
    let mut pairs =
        Vec::from_iter(summary.pairs.as_ref()?.iter().map(|(&(previous, symbol), &count)| {
            let probability = count as f64 / summary.contexts[&previous] as f64;
            PairFrequency { previous, symbol, count, probability }
        }));
    if sort == Sort::Count {
        pairs.sort_by_key(|it| Reverse(it.count));
    }
    Some(pairs)
}

fn weights(summary: &Summary, options: &AnalysisOptions) -> Weights {
    let name = |&symbol: &u32| {
        options.letter(symbol).unwrap_or_else(|| format!("<{}>", options.code(symbol).text))
    };
    Weights {
        names: summary.symbols.keys().map(name).collect(),
        counts: summary.symbols.values().copied().collect(),
        are_counts: true,
    }
}

impl Analysis {
    /// Reads `source` through once. If the symbols are bytes, that takes bounded memory.
    ///
    /// # Errors
    ///
    /// [`Error::Io`] if reading fails, [`Error::Unsuitable`] if text is not valid in its encoding, and
    /// [`Error::Codec`] unless the length of a group is from 1 to 16.
    pub fn of(source: impl Read, options: &AnalysisOptions) -> Result<Self, Error> {
        let mut blocks = options.group.map(BlockCounter::new).transpose()?;
        let pass = match options.alphabet {
            Alphabet::Bytes => Pass::over_bytes(source, options, &mut blocks)?,
            Alphabet::Unicode => Pass::over_letters(source, options, &mut blocks)?,
        };
        let summary = pass.counts.summarize();
        let order0_bits = summary.order0_bits();
        let order1_bits = summary.order1_bits();
        let group_code = options.group.map(|len| GroupCode::new(&weights(&summary, options), len));
        let group_cost = blocks.map(|blocks| blocks.cost(summary.len));
        Ok(Self {
            len: summary.len,
            byte_len: pass.byte_len,
            charset: pass.charset,
            symbols: symbol_frequencies(&summary, options.sort),
            pairs: pair_frequencies(&summary, options.sort),
            order0_bits,
            order1_bits,
            entropy: (summary.len > 0).then(|| order0_bits / summary.len as f64),
            conditional_entropy: summary.conditional_entropy(),
            bounds: Bounds::from_bits(order0_bits, order1_bits),
            group_code: group_code.transpose()?.flatten(),
            group_cost: group_cost.transpose()?.flatten(),
            first_bits: summary.first_bits,
            options: options.clone(),
        })
    }

    /// All the figures, with the sizes that the code would have together with a table of its counts.
    pub fn report(&self) -> Report {
        let mut report = Report::default();
        report.fact("length", "length", Cell::from(self.len).with_unit("symbols"));
        report.fact("bytes", "size", Cell::from(self.byte_len).with_unit("bytes"));
        report.fact("encoding", "encoding", self.charset.map(|it| it.to_string()));
        self.add_symbols(&mut report);
        self.add_information(&mut report);
        self.add_bounds(&mut report);
        self.add_pairs(&mut report);
        if let Some(block_len) = self.options.group {
            groups::add_code(self.group_code.as_ref(), block_len, &mut report);
            groups::add_cost(self.group_cost, block_len, &mut report);
        }
        report
    }

    fn add_symbols(&self, report: &mut Report) {
        let rows = self.symbols.iter().map(|it| {
            let [probability, bits] = probability_cells(it.probability);
            row![
                self.options.code(it.symbol),
                self.options.letter(it.symbol),
                it.count,
                probability,
                bits
            ]
        });
        let columns = [
            ("code", "code"),
            ("symbol", "symbol"),
            ("count", "count"),
            ("probability", "probability"),
            ("bits", "bits"),
        ];
        report.table(Table::new("symbols", "Symbols", &columns).with_rows(rows).abridged(256));
    }

    fn add_pairs(&self, report: &mut Report) {
        let Some(pairs) = &self.pairs else { return };
        let options = &self.options;
        let rows = pairs.iter().map(|it| {
            let letters = options.letter(it.previous).zip(options.letter(it.symbol));
            let [probability, bits] = probability_cells(it.probability);
            row![
                options.code(it.previous),
                options.code(it.symbol),
                letters.map(|(first, second)| first + &second),
                it.count,
                probability,
                bits
            ]
        });
        let columns = [
            ("previous", "after"),
            ("code", "comes"),
            ("pair", "pair"),
            ("count", "count"),
            ("probability", "probability"),
            ("bits", "bits"),
        ];
        report.table(
            Table::new("pairs", "Conditional frequencies", &columns).with_rows(rows).abridged(32),
        );
    }

    fn add_information(&self, report: &mut Report) {
        let mut add = |title: &str, bits: f64, keys: [&'static str; 3]| {
            report.heading(title);
            report.fact(keys[0], "in bits", Cell::fixed(bits, 2));
            report.fact(keys[1], "their fractional part", Cell::scientific(bits.fract(), 2));
            report.fact(keys[2], "in bytes", Cell::fixed(bits / 8.0, 2));
        };
        add(
            "Information, memoryless",
            self.order0_bits,
            ["order0_bits", "order0_fraction", "order0_bytes"],
        );
        if let Some(bits) = self.order1_bits {
            let first = self.first_bits;
            let title =
                format!("Information, Markov of order 1 (the first symbol costs {first} bits)");
            add(&title, bits, ["order1_bits", "order1_fraction", "order1_bytes"]);
        }
        add_entropy(self.entropy.unwrap_or(f64::NAN), self.symbols.len(), report);
        let conditional = self.conditional_entropy.map(Cell::bits_per_symbol);
        report.fact("conditional_entropy", "given the symbol before", conditional);
        let ratio = 8.0 * self.byte_len as f64 / self.order0_bits;
        report.fact("best_ratio", "best ratio, memoryless", Cell::fixed(ratio, 4));
    }

    fn add_bounds(&self, report: &mut Report) {
        let Bounds { order0, order1 } = self.bounds;
        report.heading("Lower bounds in bytes, rounded up");
        report.fact("bound_code", "the code alone", order0);
        if self.options.alphabet == Alphabet::Bytes {
            report.fact("bound_counts64", "with 256 counts of 64 bits", order0 + 256 * 8);
            report.fact("bound_counts8", "with 256 counts of 8 bits", order0 + 256);
            report.fact("bound_markov_code", "the Markov code alone", order1);
            let with_table = order1.map(|code| code + 256 * 256);
            report.fact("bound_markov_table", "with 256 x 256 counts of 8 bits", with_table);
            return;
        }
        let symbols = self.symbols.len() as u64;
        let listed = 8 + 12 * symbols;
        let whole = 8 * UNICODE_LEN;
        report.fact("bound_listed", "with a table of the letters in use", order0 + listed);
        report.fact("bound_all_unicode", "with a table of all Unicode", order0 + whole);
        report.fact("bound_markov_code", "the Markov code alone", order1);
        report.heading("Tables in bytes");
        let label =
            format!("a 64-bit number, and {symbols} pairs of a 32-bit letter and a 64-bit count");
        report.fact("table_listed", label, listed);
        report.fact("table_all_unicode", format!("{UNICODE_LEN} counts of 64 bits"), whole);
    }
}

/// The report of an [`Analysis`] of `source`.
///
/// # Errors
///
/// Those of [`Analysis::of`].
pub fn analyze(source: impl Read, options: &AnalysisOptions) -> Result<Report, Error> {
    Ok(Analysis::of(source, options)?.report())
}

/// Reports the [entropy](Weights::entropy) of given probabilities, and their [`GroupCode`] for blocks of
/// `group` symbols, or of one.
///
/// # Errors
///
/// [`Error::Codec`] unless `group` is from 1 to 16.
pub fn analyze_weights(weights: &Weights, group: Option<usize>) -> Result<Report, Error> {
    let block_len = group.unwrap_or(1);
    let code = GroupCode::new(weights, block_len)?;
    let rows = weights.names.iter().zip(weights.probabilities()).map(|(name, probability)| {
        let [probability, bits] = probability_cells(probability);
        row![&name[..], probability, bits]
    });
    let columns = [("symbol", "symbol"), ("probability", "probability"), ("bits", "bits")];
    let mut report = Report::default();
    report.table(Table::new("symbols", "Symbols", &columns).with_rows(rows));
    add_entropy(weights.entropy(), weights.names.len(), &mut report);
    groups::add_code(code.as_ref(), block_len, &mut report);
    Ok(report)
}

/// A probability, and the information in an event that has it.
fn probability_cells(probability: f64) -> [Cell; 2] {
    [Cell::fixed(probability, 6), Cell::fixed(-probability.log2(), 4)]
}

fn add_entropy(entropy: f64, symbols: usize, report: &mut Report) {
    let most = (symbols as f64).log2();
    report.heading("Entropy");
    report.fact("entropy", "memoryless", Cell::bits_per_symbol(entropy));
    report.fact("max_entropy", format!("most for {symbols} symbols"), Cell::bits_per_symbol(most));
    report.fact("redundancy", "redundancy, 1 - H/Hmax", Cell::fixed(1.0 - entropy / most, 4));
}
