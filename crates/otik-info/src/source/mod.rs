//! Sources of symbols: their tables, and messages drawn from them.

mod table;
mod weights;

use std::io::Write;

use crate::error::unsuitable;
use crate::measure::{Counts, entropy};
use crate::message::Notation;
use crate::random::Random;
use crate::report::{Cell, Table, row};
use crate::{Charset, Error, Report};
pub use table::Form;
use table::{Symbols, default_first};
pub use weights::Weights;

/// A memoryless source of bytes, or a Markov source of the first order.
#[derive(Clone, Debug, PartialEq)]
pub struct Source {
    symbols: Vec<u8>,
    notation: Notation,
    /// One row for a memoryless source; else one for each symbol, with the chances of the next.
    rows: Vec<Vec<f64>>,
}

impl Source {
    /// Reads a [typed](crate::typed) table in one of the four forms. Without `form` it takes the one that
    /// fits. Symbols that the table does not name count up from the byte `first`.
    pub fn parse(bytes: &[u8], form: Option<Form>, first: Option<u8>) -> Result<Self, Error> {
        let table = table::parse(bytes, form)?;
        let (count, mut notation) = (table.rows[0].len(), Notation::Bytes);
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
                let (text, charset) = (names.concat(), Charset::narrowest_for(&names.concat()));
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

    /// The share of each symbol in the long run. If that depends on the start, all starts count alike.
    pub fn stationary(&self) -> Vec<f64> {
        let count = self.rows.len();
        // Staying put half of the time keeps the shares, and makes a periodic chain settle.
        let lazy = |(from, row): (usize, &Vec<f64>)| {
            (0..count).map(|to| row[to].midpoint(f64::from(from == to))).collect()
        };
        let mut power: Vec<Vec<f64>> = if count > 1 {
            self.rows.iter().enumerate().map(lazy).collect()
        } else {
            return self.rows[0].clone();
        };
        let times = |row: &[f64], matrix: &[Vec<f64>]| {
            let mut sums = vec![0.0; count];
            row.iter().zip(matrix).for_each(|(weight, row)| {
                sums.iter_mut().zip(row).for_each(|(sum, p)| *sum += weight * p)
            });
            let total: f64 = sums.iter().sum();
            // Tiny numbers are slow to multiply.
            sums.into_iter()
                .map(|sum| if sum < 1e-140 { 0.0 } else { sum / total })
                .collect::<Vec<_>>()
        };
        for _ in 0..64 {
            power = power.iter().map(|row| times(row, &power)).collect();
        }
        times(&vec![1.0; count], &power)
    }

    /// The information in each further symbol, in bits.
    pub fn entropy_rate(&self) -> f64 {
        match &self.rows[..] {
            [row] => entropy(row),
            rows => {
                self.stationary().iter().zip(rows).map(|(share, row)| share * entropy(row)).sum()
            }
        }
    }

    /// Writes `len` symbols to `sink`, and reports their frequencies beside the table's.
    pub fn generate(&self, len: u64, seed: u64, mut sink: impl Write) -> Result<Report, Error> {
        let running = |row: &Vec<f64>| {
            row.iter()
                .scan(0.0, |sum, p| Some(*sum + p).inspect(|&new| *sum = new))
                .collect::<Vec<f64>>()
        };
        let stationary = self.stationary();
        let (start, rows): (_, Vec<_>) =
            (running(&stationary), self.rows.iter().map(running).collect());
        let (mut random, mut sums, mut counts) = (Random(seed), &start, Counts::with_pairs());
        for done in (0..len).step_by(1 << 16) {
            let mut draw = |_| {
                let point = random.fraction() * sums[sums.len() - 1];
                let index = sums.partition_point(|&sum| sum < point);
                sums = &rows[index % rows.len()];
                self.symbols[index]
            };
            let piece: Vec<u8> =
                (done..len.min(done.saturating_add(1 << 16))).map(&mut draw).collect();
            counts.add(&piece);
            sink.write_all(&piece)?;
        }

        let mut report = Report::default();
        let measured = counts.symbols();
        report.fact("source", "source", if self.rows.len() > 1 { "Markov" } else { "memoryless" });
        report.fact("length", "length", Cell::from(len).with_unit("symbols"));
        report.fact("seed", "seed", seed);
        if let Notation::Text(charset) = self.notation {
            report.fact("encoding", "encoding", charset.to_string());
        }
        let title = if self.rows.len() > 1 {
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
        report.table(Table::new("symbols", title, &columns).with_rows(
            self.symbols.iter().zip(&stationary).map(|(&byte, &p)| {
                let count = measured.get(&byte.into()).copied().unwrap_or(0);
                row![
                    Cell::new(format!("{byte:02X}"), byte),
                    self.notation.symbol(byte),
                    Cell::fixed(p, 6),
                    Cell::fixed(count as f64 / len as f64, 6),
                    count
                ]
            }),
        ));
        let conditional =
            counts.order1_bits().map_or(f64::NAN, |bits| (bits - 8.0) / (len as f64 - 1.0));
        let columns = [("order", "order"), ("theory", "by the table"), ("measured", "measured")];
        report.table(Table::new("entropies", "Entropy in bits a symbol", &columns).with_rows([
            row![
                0u8,
                Cell::fixed(entropy(&stationary), 4),
                Cell::fixed(counts.order0_bits() / len as f64, 4)
            ],
            row![
                1u8,
                Cell::fixed(self.entropy_rate(), 4),
                Cell::fixed(if len > 1 { conditional } else { f64::NAN }, 4)
            ],
        ]));
        Ok(report)
    }
}

/// A random matrix for a Markov source of `size` symbols. Its text can be read back as a table.
pub fn random_matrix(size: usize, seed: u64) -> Result<Report, Error> {
    const WHOLE: u64 = 10_000;
    otik_core::Error::check_parameter("the size of a matrix", size, 2..=256)?;
    let mut random = Random(seed);
    let mut row = || {
        // Random cuts make every way to split the whole equally likely.
        let mut cuts: Vec<_> =
            (1..size).map(|_| random.below(WHOLE + 1)).chain([0, WHOLE]).collect();
        cuts.sort_unstable();
        cuts.windows(2)
            .map(|pair| Cell::fixed((pair[1] - pair[0]) as f64 / WHOLE as f64, 4))
            .collect::<Cell>()
    };
    let (lines, rows): (Vec<_>, Vec<_>) =
        (0..size).map(|_| row()).map(|row| (row.text, row.value)).unzip();
    let mut report = Report::of_one_table();
    report.fact("seed", "", Cell::new(format!("Transition matrix, seed {seed}"), seed));
    report.fact("matrix", "", Cell::new(lines.join("\n"), rows));
    Ok(report)
}
