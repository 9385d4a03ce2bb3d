//! Sources of symbols: their tables, and messages drawn from them.

mod table;
mod weights;

use std::fmt;
use std::io::Write;

use crate::error::unsuitable;
use crate::measure::{Counts, entropy};
use crate::message::Notation;
use crate::random::Random;
use crate::read::PIECE_LEN;
use crate::report::{Cell, Table, row};
use crate::{Charset, Error, Report};
pub use table::Form;
use table::{MAX_SYMBOLS, Symbols, default_first};
pub use weights::Weights;

/// A memoryless source of bytes, or a Markov source of the first order.
///
/// ```
/// use otik_info::source::Source;
///
/// let source = Source::parse(b"x 1/2\ny 1/4\nz 1/4", None, None)?;
/// assert_eq!(source.entropy_rate(), 1.5);
///
/// let mut text = Vec::new();
/// let counts = source.draw(1000, 1, &mut text)?;
/// assert!(text.iter().all(|letter| b"xyz".contains(letter)));
/// assert!((counts.order0_bits() - 1500.0).abs() < 50.0);
/// # Ok::<(), otik_info::Error>(())
/// ```
#[derive(Clone, PartialEq)]
pub struct Source {
    symbols: Vec<u8>,
    notation: Notation,
    /// One row for a memoryless source; else one for each symbol, with the chances of the next.
    rows: Vec<Vec<f64>>,
}

impl fmt::Debug for Source {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Source")
            .field("symbols", &self.symbols)
            .field("is_markov", &self.is_markov())
            .finish_non_exhaustive()
    }
}

/// The product of `row` and a square `matrix`, scaled to add up to 1.
fn times(row: &[f64], matrix: &[Vec<f64>]) -> Vec<f64> {
    let mut sums = vec![0.0; matrix.len()];
    for (weight, row) in row.iter().zip(matrix) {
        for (sum, p) in sums.iter_mut().zip(row) {
            *sum += weight * p;
        }
    }
    let total: f64 = sums.iter().sum();
    // The square of a tiny number is subnormal, and processors are slow to multiply those.
    sums.into_iter().map(|sum| if sum < 1e-140 { 0.0 } else { sum / total }).collect()
}

fn running_sums(row: &[f64]) -> Vec<f64> {
    let mut sum = 0.0;
    let add = |p: &f64| {
        sum += p;
        sum
    };
    row.iter().map(add).collect()
}

impl Source {
    /// Reads a [typed](crate::typed) table in one of the four forms. Without `form` it takes the one that
    /// fits. Symbols that the table does not name count up from the byte `first`.
    ///
    /// # Errors
    ///
    /// [`Error::Typed`] with the line that is wrong, or if the table [fits several forms](Error::is_ambiguous_form).
    /// [`Error::Unsuitable`] if it is empty or its symbols do not fit a byte each, and [`Error::TooLarge`] for more
    /// than [`MAX_LEN`](crate::typed::MAX_LEN) bytes.
    pub fn parse(bytes: &[u8], form: Option<Form>, first: Option<u8>) -> Result<Self, Error> {
        let table = table::parse(bytes, form)?;
        let count = table.rows[0].len();
        let mut notation = Notation::Bytes;
        let counted = |first: u8| match u8::try_from(usize::from(first) + count - 1) {
            Ok(last) => Ok((first..=last).collect()),
            Err(_) => unsuitable(format!("{count} symbols from code {first} on do not fit a byte")),
        };
        let symbols = match table.symbols {
            Symbols::Unnamed => counted(first.unwrap_or(default_first(count)))?,
            Symbols::From(code) => counted(first.unwrap_or(code))?,
            _ if first.is_some() => {
                return unsuitable("the table names its symbols, so it takes no first code");
            }
            Symbols::Codes(codes) => codes,
            Symbols::Names(names) => {
                let text = names.concat();
                let charset = Charset::narrowest_for(&text);
                notation = Notation::Text(charset);
                let bytes = charset.encode(&text)?;
                if bytes.len() != count {
                    return unsuitable(
                        "each symbol must be one letter, all from one single-byte encoding; or each a code from 0 to 255",
                    );
                }
                bytes
            }
        };
        let scaled = |row: &Vec<crate::typed::Number>| {
            let sum: f64 = row.iter().map(|it| it.to_f64()).sum();
            row.iter().map(|it| it.to_f64() / sum).collect()
        };
        Ok(Self { symbols, notation, rows: table.rows.iter().map(scaled).collect() })
    }

    /// A Markov source of `size` symbols with a random matrix, whose entries have four decimals. The same
    /// seed gives the same matrix.
    ///
    /// # Errors
    ///
    /// [`Error::Codec`] unless `size` is from 2 to 256.
    pub fn random(size: usize, seed: u64) -> Result<Self, Error> {
        const WHOLE: u64 = 10_000;
        otik_core::Error::check_parameter("the size of a matrix", size, 2..=MAX_SYMBOLS)?;
        let mut random = Random(seed);
        let row = |_| {
            // Random cuts make every way to split the whole equally likely.
            let mut cuts: Vec<_> =
                (1..size).map(|_| random.below(WHOLE + 1)).chain([0, WHOLE]).collect();
            cuts.sort_unstable();
            cuts.windows(2).map(|pair| (pair[1] - pair[0]) as f64 / WHOLE as f64).collect()
        };
        Ok(Self {
            symbols: (default_first(size)..=u8::MAX).take(size).collect(),
            notation: Notation::Bytes,
            rows: (0..size).map(row).collect(),
        })
    }

    /// The bytes that the source gives, in the order of its table.
    pub fn symbols(&self) -> &[u8] {
        &self.symbols
    }

    /// The probabilities of the [symbols](Self::symbols). A memoryless source has one row. A Markov source
    /// has a row for each symbol, with the probabilities of the symbol after it.
    pub fn rows(&self) -> &[Vec<f64>] {
        &self.rows
    }

    fn is_markov(&self) -> bool {
        self.rows.len() > 1
    }

    /// The share of each symbol in the long run. If that depends on the start, all starts count alike.
    pub fn stationary(&self) -> Vec<f64> {
        if !self.is_markov() {
            return self.rows[0].clone();
        }
        // A chain that stays put half of the time has the same shares, and settles even if it was periodic.
        let count = self.rows.len();
        let lazy = |(from, row): (usize, &Vec<f64>)| {
            (0..count).map(|to| row[to].midpoint(f64::from(from == to))).collect()
        };
        let mut power: Vec<Vec<f64>> = self.rows.iter().enumerate().map(lazy).collect();
        // Each round squares the matrix, so it ends up making 2^64 steps at once.
        for _ in 0..64 {
            power = power.iter().map(|row| times(row, &power)).collect();
        }
        times(&vec![1.0; count], &power)
    }

    /// The information in each further symbol, in bits.
    pub fn entropy_rate(&self) -> f64 {
        self.entropy_rate_from(&self.stationary())
    }

    fn entropy_rate_from(&self, stationary: &[f64]) -> f64 {
        match &self.rows[..] {
            [row] => entropy(row),
            rows => stationary.iter().zip(rows).map(|(share, row)| share * entropy(row)).sum(),
        }
    }

    /// Writes `len` random symbols to `sink`, and returns their counts. The same seed gives the same symbols.
    ///
    /// # Errors
    ///
    /// [`Error::Io`] if writing fails.
    pub fn draw(&self, len: u64, seed: u64, sink: impl Write) -> Result<Counts, Error> {
        self.draw_from(&self.stationary(), len, seed, sink)
    }

    /// `start` has the probabilities of the first symbol.
    fn draw_from(
        &self,
        start: &[f64],
        len: u64,
        seed: u64,
        mut sink: impl Write,
    ) -> Result<Counts, Error> {
        let start = running_sums(start);
        let rows: Vec<_> = self.rows.iter().map(|row| running_sums(row)).collect();
        let mut random = Random(seed);
        let mut sums = &start;
        let mut next = |_| {
            let point = random.fraction() * sums[sums.len() - 1];
            let index = sums.partition_point(|&sum| sum < point);
            sums = &rows[index % rows.len()];
            self.symbols[index]
        };
        let mut counts = Counts::with_pairs();
        while counts.len() < len {
            let piece: Vec<u8> =
                (0..(len - counts.len()).min(PIECE_LEN as u64)).map(&mut next).collect();
            counts.add(&piece);
            sink.write_all(&piece)?;
        }
        Ok(counts)
    }

    /// [Draws](Self::draw) `len` symbols into `sink`, and reports their frequencies beside the table's.
    ///
    /// # Errors
    ///
    /// [`Error::Io`] if writing fails.
    pub fn generate(&self, len: u64, seed: u64, sink: impl Write) -> Result<Report, Error> {
        let stationary = self.stationary();
        let measured = self.draw_from(&stationary, len, seed, sink)?.summarize();

        let mut report = Report::default();
        report.fact("source", "source", if self.is_markov() { "Markov" } else { "memoryless" });
        report.fact("length", "length", Cell::from(len).with_unit("symbols"));
        report.fact("seed", "seed", seed);
        if let Notation::Text(charset) = self.notation {
            report.fact("encoding", "encoding", charset.to_string());
        }
        let title = if self.is_markov() {
            "Symbols, with their stationary probabilities"
        } else {
            "Symbols"
        };
        let columns = [
            ("code", "byte"),
            ("symbol", "symbol"),
            ("probability", "probability"),
            ("frequency", "measured"),
            ("count", "count"),
        ];
        let rows = self.symbols.iter().zip(&stationary).map(|(&byte, &p)| {
            let count = measured.symbols.get(&byte.into()).copied().unwrap_or(0);
            row![
                Cell::new(format!("{byte:02X}"), byte),
                self.notation.symbol(byte),
                Cell::fixed(p, 6),
                Cell::fixed(count as f64 / len as f64, 6),
                count
            ]
        });
        report.table(Table::new("symbols", title, &columns).with_rows(rows));

        let bits = |value: f64| Cell::fixed(value, 4);
        let rows = [
            row![0u8, bits(entropy(&stationary)), bits(measured.order0_bits() / len as f64)],
            row![
                1u8,
                bits(self.entropy_rate_from(&stationary)),
                measured.conditional_entropy().map(bits)
            ],
        ];
        let columns = [("order", "order"), ("theory", "by the table"), ("measured", "measured")];
        report.table(Table::new("entropies", "Entropy in bits a symbol", &columns).with_rows(rows));
        Ok(report)
    }
}

/// Reports the matrix of a [random source](Source::random). The report's text can be read back as a table.
///
/// # Errors
///
/// [`Error::Codec`] unless `size` is from 2 to 256.
pub fn random_matrix(size: usize, seed: u64) -> Result<Report, Error> {
    let mut lines = Vec::new();
    let mut values = Vec::new();
    for row in Source::random(size, seed)?.rows() {
        let cell: Cell = row.iter().map(|&p| Cell::fixed(p, 4)).collect();
        lines.push(cell.text);
        values.push(cell.value);
    }
    let mut report = Report::of_one_table();
    report.fact("seed", "", Cell::new(format!("Transition matrix, seed {seed}"), seed));
    report.fact("matrix", "", Cell::new(lines.join("\n"), values));
    Ok(report)
}
