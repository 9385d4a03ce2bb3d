//! The information in a file, symbol by symbol and in all.

use std::io::Read;

use super::counts::{Counts, FIRST_BYTE_BITS, FIRST_LETTER_BITS};
use super::entropy;
use super::groups::Blocks;
use crate::message::{Notation, visible};
use crate::read::for_each_piece;
use crate::report::{Cell, Table, row};
use crate::source::Weights;
use crate::{Charset, Error, Report};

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
    /// Bytes in the order of their codes, with the Markov model.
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

/// Reads `source` through once, in bounded memory for bytes.
pub fn analyze(mut source: impl Read, options: &AnalysisOptions) -> Result<Report, Error> {
    let mut blocks = options.group.map(Blocks::new).transpose()?;
    let (mut report, mut counts, mut size) = (Report::default(), Counts::for_letters(), 0);
    let mut charset = options.charset;
    if options.alphabet == Alphabet::Bytes {
        counts = if options.skips_pairs { Counts::without_pairs() } else { Counts::with_pairs() };
        for_each_piece(source, |piece, _| {
            counts.add(piece);
            blocks.iter_mut().for_each(|blocks| blocks.add(piece.iter().map(|&byte| byte.into())));
            Ok(())
        })?;
        size += counts.len();
    } else {
        let mut start = Vec::new();
        source.by_ref().take(4).read_to_end(&mut start)?;
        let mut counted = start.chain(source).take(u64::MAX);
        let chosen = charset.or(Charset::of_mark(counted.get_ref().get_ref().0).map(|it| it.0));
        charset.insert(chosen.unwrap_or(Charset::UTF_8)).read(&mut counted, |text| {
            counts.add_letters(text.chars().map(u32::from));
            blocks.iter_mut().for_each(|blocks| blocks.add(text.chars().map(u32::from)));
            Ok(())
        })?;
        size += u64::MAX - counted.limit();
    }

    report.fact("length", "length", Cell::from(counts.len()).with_unit("symbols"));
    report.fact("bytes", "size", Cell::from(size).with_unit("bytes"));
    report.fact("encoding", "encoding", charset.map(|it| it.to_string()));
    add_symbols(&counts, options, &mut report);
    add_totals(&counts, size, options.alphabet, &mut report);
    add_pairs(&counts, options, &mut report);
    if let Some(blocks) = blocks {
        let name = |symbol| {
            options.letter(symbol).unwrap_or_else(|| format!("<{}>", options.code(symbol).text))
        };
        let (names, weights) =
            counts.symbols().into_iter().map(|(symbol, count)| (name(symbol), count)).unzip();
        blocks
            .report_extension(&Weights { names, counts: weights, are_counts: true }, &mut report)?;
        blocks.report(counts.len(), &mut report)?;
    }
    Ok(report)
}

/// The entropy of given probabilities, and Huffman's code on blocks of `group` symbols.
pub fn analyze_weights(weights: &Weights, group: Option<usize>) -> Result<Report, Error> {
    let (mut report, shares) = (Report::default(), weights.probabilities());
    let rows = weights
        .names
        .iter()
        .zip(&shares)
        .map(|(name, &p)| row![&name[..], Cell::fixed(p, 6), Cell::fixed(-p.log2(), 4)]);
    report.table(
        Table::new(
            "symbols",
            "Symbols",
            &[("symbol", "symbol"), ("probability", "probability"), ("bits", "bits")],
        )
        .with_rows(rows),
    );
    add_entropy(entropy(&shares), shares.len(), &mut report);
    Blocks::new(group.unwrap_or(1))?.report_extension(weights, &mut report).map(|()| report)
}

fn add_symbols(counts: &Counts, options: &AnalysisOptions, report: &mut Report) {
    let mut symbols = Vec::from_iter(counts.symbols());
    if options.sort == Sort::Count {
        symbols.sort_by_key(|&(_, count)| u64::MAX - count);
    }
    let rows = symbols.into_iter().map(|(symbol, count)| {
        let p = count as f64 / counts.len() as f64;
        row![
            options.code(symbol),
            options.letter(symbol),
            count,
            Cell::fixed(p, 6),
            Cell::fixed(-p.log2(), 4)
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

fn add_pairs(counts: &Counts, options: &AnalysisOptions, report: &mut Report) {
    let (Some(pairs), contexts) = (counts.pairs(), counts.contexts()) else { return };
    let mut pairs = Vec::from_iter(pairs);
    if options.sort == Sort::Count {
        pairs.sort_by_key(|&(_, count)| u64::MAX - count);
    }
    let rows = pairs.into_iter().map(|((before, symbol), count)| {
        let (p, letters) = (
            count as f64 / contexts[&before] as f64,
            options.letter(before).zip(options.letter(symbol)),
        );
        row![
            options.code(before),
            options.code(symbol),
            letters.map(|(a, b)| a + &b),
            count,
            Cell::fixed(p, 6),
            Cell::fixed(-p.log2(), 4)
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

fn add_entropy(entropy: f64, symbols: usize, report: &mut Report) {
    let most = (symbols as f64).log2();
    report.heading("Entropy");
    report.fact("entropy", "memoryless", Cell::fixed(entropy, 4).with_unit("bits a symbol"));
    report.fact(
        "max_entropy",
        format!("most for {symbols} symbols"),
        Cell::fixed(most, 4).with_unit("bits a symbol"),
    );
    report.fact("redundancy", "redundancy, 1 - H/Hmax", Cell::fixed(1.0 - entropy / most, 4));
}

fn add_totals(counts: &Counts, size: u64, alphabet: Alphabet, report: &mut Report) {
    let (len, symbols, order0, order1) =
        (counts.len() as f64, counts.symbols().len(), counts.order0_bits(), counts.order1_bits());
    let first = if alphabet == Alphabet::Bytes { FIRST_BYTE_BITS } else { FIRST_LETTER_BITS };
    let models = [
        (
            "Information, memoryless".into(),
            Some(order0),
            ["order0_bits", "order0_fraction", "order0_bytes"],
        ),
        (
            format!("Information, Markov of order 1 (the first symbol costs {first} bits)"),
            order1,
            ["order1_bits", "order1_fraction", "order1_bytes"],
        ),
    ];
    for (title, bits, keys) in
        models.into_iter().filter_map(|(title, bits, keys)| Some((title, bits?, keys)))
    {
        report.heading(title);
        report.fact(keys[0], "in bits", Cell::fixed(bits, 2));
        report.fact(keys[1], "their fractional part", Cell::scientific(bits.fract(), 2));
        report.fact(keys[2], "in bytes", Cell::fixed(bits / 8.0, 2));
    }
    add_entropy(order0 / len, symbols, report);
    let conditional =
        order1.filter(|_| len > 1.0).map(|bits| (bits - f64::from(first)) / (len - 1.0));
    report.fact(
        "conditional_entropy",
        "given the symbol before",
        conditional.map(|it| Cell::fixed(it, 4).with_unit("bits a symbol")),
    );
    report.fact("best_ratio", "best ratio, memoryless", Cell::fixed(8.0 * size as f64 / order0, 4));

    report.heading("Lower bounds in bytes, rounded up");
    let (body, markov) =
        ((order0 / 8.0).ceil() as u64, order1.map(|bits| (bits / 8.0).ceil() as u64));
    report.fact("bound_code", "the code alone", body);
    if alphabet == Alphabet::Bytes {
        report.fact("bound_counts64", "with 256 counts of 64 bits", body + 256 * 8);
        report.fact("bound_counts8", "with 256 counts of 8 bits", body + 256);
        report.fact("bound_markov_code", "the Markov code alone", markov);
        report.fact(
            "bound_markov_table",
            "with 256 x 256 counts of 8 bits",
            markov.map(|body| body + 256 * 256),
        );
    } else {
        let (listed, whole) = (8 + 12 * symbols as u64, 8 * UNICODE_LEN);
        report.fact("bound_listed", "with a table of the letters in use", body + listed);
        report.fact("bound_all_unicode", "with a table of all Unicode", body + whole);
        report.fact("bound_markov_code", "the Markov code alone", markov);
        report.heading("Tables in bytes");
        report.fact(
            "table_listed",
            format!("a 64-bit number, and {symbols} pairs of a 32-bit letter and a 64-bit count"),
            listed,
        );
        report.fact("table_all_unicode", format!("{UNICODE_LEN} counts of 64 bits"), whole);
    }
}
