//! Codecs against each other, and against the entropy.

use super::bounds::Bounds;
use super::method::{CodeSize, MAX_COMPARED_LEN, Measurement, Method};
use crate::error::check_size;
use crate::report::{Cell, Column, Table, row};
use crate::svg::{Axis, Chart, Series, Stroke, draw_charts};
use crate::{Error, Report};

/// The columns of a measurement.
pub(super) const COLUMNS: [Column; 8] = [
    ("bytes", "bytes"),
    ("saving_percent", "saving %"),
    ("bits_per_symbol", "bits/symbol"),
    ("encode_ms", "encode ms"),
    ("decode_ms", "decode ms"),
    ("longest", "longest"),
    ("mean", "mean"),
    ("of", "of"),
];

/// The cells under [`COLUMNS`]. A bound has a size and no measurement.
pub(super) fn cells(size: CodeSize, measurement: Option<&Measurement>) -> Vec<Cell> {
    let lengths = measurement.and_then(|it| it.lengths);
    row![
        size.bytes,
        Cell::fixed(size.saving_percent(), 2),
        Cell::fixed(size.bits_per_symbol(), 4),
        measurement.map(|it| Cell::fixed(1e3 * it.encode_time.as_secs_f64(), 2)),
        measurement.map(|it| Cell::fixed(1e3 * it.decode_time.as_secs_f64(), 2)),
        lengths.map(|it| it.longest),
        lengths.map(|it| Cell::fixed(it.mean, 2)),
        lengths.map(|it| it.of.to_string())
    ]
}

/// Several methods on the same data, with its entropy bounds. To show progress or to stop early, call
/// [`Method::measure`] and [`Bounds::of`] yourself.
///
/// ```
/// use otik_info::measure::Comparison;
///
/// let data = b"abracadabra".repeat(100);
/// let comparison = Comparison::of(&data, &["huffman".parse()?, "lz".parse()?])?;
/// let best = &comparison.measurements[0];
/// assert_eq!(best.method.to_string(), "lz");
/// assert!(best.size.bytes < comparison.bounds.order0);
/// # Ok::<(), otik_info::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Comparison {
    /// The length of the data, in bytes.
    pub data_len: u64,
    /// The entropy bounds of the data.
    pub bounds: Bounds,
    /// How each method did, the smallest code first.
    pub measurements: Vec<Measurement>,
}

/// One line of a comparison's report: a method, or a bound.
struct Line<'a> {
    name: String,
    size: CodeSize,
    measurement: Option<&'a Measurement>,
}

impl Comparison {
    /// Measures each of `methods` on `data`.
    ///
    /// # Errors
    ///
    /// Those of [`Method::measure`].
    pub fn of(data: &[u8], methods: &[Method]) -> Result<Self, Error> {
        check_size("a comparison", data.len(), MAX_COMPARED_LEN, "bytes")?;
        let mut measurements: Vec<_> =
            methods.iter().map(|method| method.measure(data)).collect::<Result<_, _>>()?;
        measurements.sort_by_key(|it| it.size.bytes);
        Ok(Self { data_len: data.len() as u64, bounds: Bounds::of(data), measurements })
    }

    /// A table of the methods with the bounds among them, and a plot. `name` is shown for the data.
    pub fn report(&self, name: &str) -> Report {
        report(&[(name, self.lines())])
    }

    fn lines(&self) -> Vec<Line<'_>> {
        let bounds = self.bounds.named().map(|(name, bytes)| Line {
            name: name.into(),
            size: CodeSize::new(bytes, self.data_len),
            measurement: None,
        });
        let methods = self.measurements.iter().map(|it| Line {
            name: it.method.to_string(),
            size: it.size,
            measurement: Some(it),
        });
        let mut lines: Vec<_> = bounds.chain(methods).collect();
        lines.sort_by_key(|line| line.size.bytes);
        lines
    }
}

/// One report of the [`Comparison`] of `methods` on each named file. It holds one file at a time.
///
/// # Errors
///
/// The first error among `files`, or of [`Method::measure`].
pub fn compare(
    files: impl IntoIterator<Item = Result<(String, Vec<u8>), Error>>,
    methods: &[Method],
) -> Result<Report, Error> {
    let mut comparisons = Vec::new();
    for file in files {
        let (name, data) = file?;
        comparisons.push((name, Comparison::of(&data, methods)?));
    }
    Ok(report(&Vec::from_iter(comparisons.iter().map(|(name, it)| (&name[..], it.lines())))))
}

fn report(files: &[(&str, Vec<Line>)]) -> Report {
    let rows = files.iter().flat_map(|(file, lines)| {
        lines
            .iter()
            .map(|line| [row![*file, &line.name[..]], cells(line.size, line.measurement)].concat())
    });
    let columns = [&[("file", "file"), ("codec", "codec")], &COLUMNS[..]].concat();
    let mut report = Report::of_one_table();
    report.table(Table::new("codecs", "", &columns).with_rows(rows));
    report.set_plot(plot(files));
    report
}

/// Charts of size and speed. Each has a row for each codec, in the order of the first file, and a marker
/// in that row for each file.
fn plot(files: &[(&str, Vec<Line>)]) -> String {
    let first = files.iter().take(1).flat_map(|(_, lines)| lines.iter().rev());
    let names: Vec<_> = first.map(|line| line.name.clone()).collect();
    let chart = |title: &str, x: Axis, value: fn(&Line) -> Option<f64>| {
        let point = |line: &Line| {
            let row = names.iter().position(|name| *name == line.name)?;
            Some((value(line)?, row as f64).into())
        };
        let series = files.iter().enumerate().map(|(style, (name, lines))| Series {
            name: (*name).into(),
            style,
            stroke: Stroke::Markers,
            points: lines.iter().filter_map(point).collect(),
        });
        let y = Axis { names: names.clone(), ..Axis::linear("codec") };
        Chart { title: title.into(), x, y, series: series.collect() }
    };
    draw_charts(&[
        chart("Size", Axis::linear("bits a symbol"), |line| Some(line.size.bits_per_symbol())),
        chart("Speed of encoding", Axis::logarithmic("MB/s"), |line| {
            Some(line.size.data_len as f64 / 1e6 / line.measurement?.encode_time.as_secs_f64())
        }),
    ])
}
