//! The size of a Huffman code against the width of its stored counts.

use std::io::Read;

use otik_entropy::HuffmanClassic;

use super::Counts;
use crate::read::for_each_piece;
use crate::report::{Cell, Table, row};
use crate::svg::{Axis, Chart, Series, Stroke, draw_charts};
use crate::{Error, Report};

const WIDTHS: usize = 64;

/// The body E and the total G in bytes, for each width from 1.
type Sizes = Vec<[u64; 2]>;

fn measure(source: impl Read) -> Result<Sizes, Error> {
    let (mut counted, mut counts) = (Counts::without_pairs(), [0; 256]);
    for_each_piece(source, |piece, _| {
        counted.add(piece);
        Ok(())
    })?;
    counted.symbols().into_iter().for_each(|(byte, count)| counts[byte as usize] = count);
    let sizes = |width: u32| {
        let bits = if counted.is_empty() {
            0
        } else {
            HuffmanClassic::new().with_counts(width)?.code(&counts)?.cost(&counts).unwrap_or(0)
        };
        let body = bits.div_ceil(8) as u64;
        Ok([body, body + 32 * u64::from(width)])
    };
    (1..=WIDTHS as u32).map(sizes).collect()
}

/// The width with the least total, and the narrowest of those.
fn best(total: impl Fn(usize) -> u64) -> usize {
    (0..WIDTHS).min_by_key(|&index| total(index)).map_or(0, |index| index + 1)
}

/// For each named file and each width B from 1 to 64: the exact size E of the body under counts of B
/// bits, and G = E + 32B with its table.
pub fn count_widths<R: Read>(
    files: impl IntoIterator<Item = (String, R)>,
) -> Result<Report, Error> {
    let files: Vec<(String, Sizes)> = files
        .into_iter()
        .map(|(name, file)| Ok((name, measure(file)?)))
        .collect::<Result<_, Error>>()?;
    let relative = |sizes: &Sizes, index: usize, which: usize| {
        sizes[index][which] as f64 / sizes[WIDTHS - 1][which] as f64
    };
    let mut report = Report::default();
    let rows = files.iter().flat_map(|(name, sizes)| {
        let share = move |index, which| Cell::fixed(relative(sizes, index, which), 6);
        (0..WIDTHS).map(move |index| {
            row![
                &name[..],
                index + 1,
                sizes[index][0],
                sizes[index][1],
                share(index, 0),
                share(index, 1)
            ]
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
    let rows = files.iter().map(|(name, sizes)| {
        let width = best(|index| sizes[index][1]);
        row![&name[..], width, sizes[width - 1][0], sizes[width - 1][1]]
    });
    report.table(
        Table::new(
            "files",
            "The best width",
            &[("file", "file"), ("best_bits", "B"), ("body", "E"), ("total", "G")],
        )
        .with_rows(rows),
    );
    report.fact(
        "best_bits",
        "best B for all together",
        best(|index| files.iter().map(|(_, sizes)| sizes[index][1]).sum()),
    );

    let chart = |which: usize, title: &str, name: &str| {
        let series = files.iter().enumerate().map(|(style, (name, sizes))| {
            let points = (0..WIDTHS)
                .map(|index| (index as f64 + 1.0, relative(sizes, index, which)).into())
                .collect();
            let name = format!("{name}, best B = {}", best(|index| sizes[index][1]));
            Series { name, style, stroke: Stroke::Both, points }
        });
        let (x, y) = (
            Axis::new("width of a count B, bits", true),
            Axis::new(format!("{name}(B) / {name}(64)"), false),
        );
        Chart { title: title.into(), x, y, series: series.collect() }
    };
    report.set_plot(draw_charts(&[
        chart(0, "Huffman body E, relative to B = 64", "E"),
        chart(1, "Total G = E + 32B, relative to B = 64", "G"),
    ]));
    Ok(report)
}
