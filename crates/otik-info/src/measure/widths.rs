//! The size of a Huffman code against the width of its stored counts.
//!
//! Narrow counts make a small table but a coarse code. With counts of B bits the table of 256 takes 32B bytes,
//! the body takes E, and the total is G = E + 32B.

use std::io::Read;

use otik_entropy::HuffmanClassic;

use super::counts::Counts;
use crate::read::for_each_piece;
use crate::report::{Cell, Table, row};
use crate::svg::{Axis, Chart, Series, Stroke, draw_charts};
use crate::{Error, Report};

const MAX_WIDTH: u32 = u64::BITS;

/// The exact size of `huffman-classic` on some data, for each width of its stored counts.
///
/// ```
/// use otik_info::measure::CountWidths;
///
/// let widths = CountWidths::of(&b"abcd".repeat(100)[..])?;
/// assert_eq!(widths.best().bits, 1);
/// assert_eq!(widths.best().total, 100 + 32);
/// # Ok::<(), otik_info::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct CountWidths {
    sizes: Vec<WidthSize>,
}

/// The size of a Huffman code whose counts are stored in one width.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct WidthSize {
    /// The width of a count, B.
    pub bits: u32,
    /// The bytes of the body, E.
    pub body: u64,
    /// The bytes of the body and the table, G = E + 32B.
    pub total: u64,
}

impl CountWidths {
    /// Reads `source` through once, in bounded memory.
    ///
    /// # Errors
    ///
    /// [`Error::Io`] if reading fails.
    pub fn of(source: impl Read) -> Result<Self, Error> {
        let mut counted = Counts::without_pairs();
        for_each_piece(source, |piece, _| {
            counted.add(piece);
            Ok(())
        })?;
        let mut counts = [0; 256];
        for (byte, count) in counted.symbols() {
            counts[byte as usize] = count;
        }
        let mut sizes = Vec::new();
        for bits in 1..=MAX_WIDTH {
            let body = if counted.is_empty() {
                0
            } else {
                let code = HuffmanClassic::new().with_counts(bits)?.code(&counts)?;
                code.cost(&counts).unwrap_or(0).div_ceil(8) as u64
            };
            sizes.push(WidthSize { bits, body, total: body + 32 * u64::from(bits) });
        }
        Ok(Self { sizes })
    }

    /// The size for each width from 1 to 64.
    pub fn sizes(&self) -> &[WidthSize] {
        &self.sizes
    }

    /// The width with the least total. Of several, it is the narrowest.
    pub fn best(&self) -> WidthSize {
        self.at(best_width(|bits| self.at(bits).total))
    }

    fn at(&self, bits: u32) -> WidthSize {
        self.sizes[bits as usize - 1]
    }

    fn body_ratio(&self, size: &WidthSize) -> f64 {
        size.body as f64 / self.at(MAX_WIDTH).body as f64
    }

    fn total_ratio(&self, size: &WidthSize) -> f64 {
        size.total as f64 / self.at(MAX_WIDTH).total as f64
    }
}

fn best_width(total: impl Fn(u32) -> u64) -> u32 {
    (1..=MAX_WIDTH).min_by_key(|&bits| total(bits)).unwrap_or(1)
}

/// One report of the [`CountWidths`] of each named file, with the best width for all of them together.
///
/// # Errors
///
/// [`Error::Io`] if reading fails.
pub fn count_widths<R: Read>(
    files: impl IntoIterator<Item = (String, R)>,
) -> Result<Report, Error> {
    let files: Vec<(String, CountWidths)> = files
        .into_iter()
        .map(|(name, file)| Ok((name, CountWidths::of(file)?)))
        .collect::<Result<_, Error>>()?;
    let mut report = Report::default();
    let rows = files.iter().flat_map(|(name, widths)| {
        widths.sizes.iter().map(|size| {
            let body_ratio = Cell::fixed(widths.body_ratio(size), 6);
            let total_ratio = Cell::fixed(widths.total_ratio(size), 6);
            row![&name[..], size.bits, size.body, size.total, body_ratio, total_ratio]
        })
    });
    let columns = [
        ("file", "file"),
        ("bits", "B"),
        ("body", "E"),
        ("total", "G"),
        ("body_ratio", "E/E64"),
        ("total_ratio", "G/G64"),
    ];
    report.table(
        Table::new("widths", "Body E and total G = E + 32B, in bytes", &columns).with_rows(rows),
    );

    let rows = files.iter().map(|(name, widths)| {
        let best = widths.best();
        row![&name[..], best.bits, best.body, best.total]
    });
    let columns = [("file", "file"), ("best_bits", "B"), ("body", "E"), ("total", "G")];
    report.table(Table::new("files", "The best width", &columns).with_rows(rows));
    let best = best_width(|bits| files.iter().map(|(_, widths)| widths.at(bits).total).sum());
    report.fact("best_bits", "best B for all together", best);

    let chart = |title: &str, letter: &str, ratio: fn(&CountWidths, &WidthSize) -> f64| {
        let series = files.iter().enumerate().map(|(style, (name, widths))| {
            let point = |size: &WidthSize| (f64::from(size.bits), ratio(widths, size)).into();
            Series {
                name: format!("{name}, best B = {}", widths.best().bits),
                style,
                stroke: Stroke::Both,
                points: widths.sizes.iter().map(point).collect(),
            }
        });
        Chart {
            title: title.into(),
            x: Axis::logarithmic("width of a count B, bits"),
            y: Axis::linear(format!("{letter}(B) / {letter}(64)")),
            series: series.collect(),
        }
    };
    report.set_plot(draw_charts(&[
        chart("Huffman body E, relative to B = 64", "E", CountWidths::body_ratio),
        chart("Total G = E + 32B, relative to B = 64", "G", CountWidths::total_ratio),
    ]));
    Ok(report)
}
