//! Codecs against each other, and against the entropy.

use std::fmt;
use std::str::FromStr;
use std::time::Instant;

use otik_container::cpu::Simd;
use otik_container::registry::{self, Family, Stage, parse_size};
use otik_container::{Options, ReadOptions, Reader, Spec};

use super::{Counts, Lengths};
use crate::error::{check_size, unsuitable};
use crate::report::{Cell, Column, Table, row};
use crate::svg::{Axis, Chart, Series, Stroke, draw_charts};
use crate::{Error, Report};

/// The most data that is compared. It is held in memory with its codes.
pub const MAX_COMPARED_LEN: usize = 256 << 20;

const MAX_SWEEP_LEN: usize = 1000;

const COLUMNS: [Column; 8] = [
    ("bytes", "bytes"),
    ("saving_percent", "saving %"),
    ("bits_per_symbol", "bits/symbol"),
    ("encode_ms", "encode ms"),
    ("decode_ms", "decode ms"),
    ("longest", "longest"),
    ("mean", "mean"),
    ("of", "of"),
];

/// A way to compress: bare codecs of any stages joined by `+`, or `level=N` for an archive without
/// error correction.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Method {
    text: String,
    plan: Plan,
}

#[derive(Clone, Debug, PartialEq, Eq)]
enum Plan {
    Chain(Vec<Spec>),
    Level(u8),
}

impl FromStr for Method {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let plan = match text.trim().strip_prefix("level=").and_then(|level| level.parse().ok()) {
            Some(level) => Options::new().with_level(level).map(|_| Plan::Level(level))?,
            None => Plan::Chain(text.split('+').map(str::parse).collect::<Result<_, _>>()?),
        };
        Ok(Self { text: text.trim().into(), plan })
    }
}

impl fmt::Display for Method {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.text)
    }
}

fn timed<T>(seconds: &mut f64, work: impl FnOnce() -> T) -> T {
    let start = Instant::now();
    let result = work();
    *seconds += start.elapsed().as_secs_f64();
    result
}

impl Method {
    /// Every compressor of the registry with its defaults, two chains, and three levels.
    pub fn all() -> Vec<Self> {
        let compressors = registry::codecs()
            .iter()
            .filter(|codec| codec.stage() != Stage::Ecc && codec.family() != Family::Bwt);
        let others = [
            "rans:order=1",
            "range:order=1",
            "range:order=2",
            "bwt+mtf+huffman-classic",
            "bwt+cm",
            "level=1",
            "level=3",
            "level=7",
            "level=9",
        ];
        compressors
            .map(|codec| codec.name())
            .chain(others)
            .filter_map(|text| text.parse().ok())
            .collect()
    }

    /// The size of the code, and the seconds to encode and to decode. The round trip is checked.
    fn run(&self, data: &[u8]) -> Result<(usize, [f64; 2]), Error> {
        let ([mut encoding, mut decoding], mut back) = ([0.0; 2], Vec::new());
        let check = |back: &[u8], given: &[u8]| {
            if back == given { Ok(()) } else { unsuitable(format!("{self} failed its round trip")) }
        };
        let mut code = data.to_vec();
        match &self.plan {
            &Plan::Level(level) => {
                let options = Options::new()
                    .with_level(level)?
                    .with_stage(Stage::Ecc, "none")?
                    .with_threads(1);
                code = timed(&mut encoding, || otik_container::compress(data, &options))?;
                timed(&mut decoding, || {
                    Reader::new(&code[..], &ReadOptions::new().with_threads(1))?
                        .append_to(&mut back)
                })?;
                check(&back, data)?;
            }
            Plan::Chain(specs) => {
                for spec in specs {
                    let (mut coder, given) =
                        (spec.build(Simd::detect())?, std::mem::take(&mut code));
                    check_size(
                        "a stage of a comparison",
                        given.len(),
                        2 * MAX_COMPARED_LEN,
                        "bytes",
                    )?;
                    back.clear();
                    timed(&mut encoding, || coder.encode(&given, &mut code))?;
                    timed(&mut decoding, || coder.decode(&code, given.len(), &mut back))?;
                    check(&back, &given)?;
                }
            }
        }
        Ok((code.len(), [encoding, decoding]))
    }

    /// The cells under [`COLUMNS`].
    fn cells(&self, data: &[u8]) -> Result<Vec<Cell>, Error> {
        let (len, seconds) = self.run(data)?;
        let lengths =
            if let Plan::Chain(specs) = &self.plan { Lengths::of(&specs[0], data)? } else { None };
        let mut cells = size_cells(len as u64, data.len());
        cells.extend(seconds.map(|it| Cell::fixed(1e3 * it, 2)));
        cells.extend(row![
            lengths.as_ref().map(|it| it.longest),
            lengths.as_ref().map(|it| Cell::fixed(it.mean, 2)),
            lengths.map(|it| it.of.to_string())
        ]);
        Ok(cells)
    }
}

fn size_cells(bytes: u64, data_len: usize) -> Vec<Cell> {
    let share = bytes as f64 / data_len as f64;
    row![bytes, Cell::fixed(100.0 * (1.0 - share), 2), Cell::fixed(8.0 * share, 4)]
}

/// The two bounds, in bytes.
fn bounds(data: &[u8]) -> [(&'static str, u64); 2] {
    let counts = Counts::of(data);
    let bounds = [
        ("bound, order 0", counts.order0_bits()),
        ("bound, order 1", counts.order1_bits().unwrap_or(0.0)),
    ];
    bounds.map(|(name, bits)| (name, (bits / 8.0).ceil() as u64))
}

/// Each of `methods` on each named file, the smallest first, with the entropy bounds among them.
pub fn compare(
    files: impl IntoIterator<Item = Result<(String, Vec<u8>), Error>>,
    methods: &[Method],
) -> Result<Report, Error> {
    let mut tables = Vec::new();
    for file in files {
        let (name, data) = file?;
        check_size("a comparison", data.len(), MAX_COMPARED_LEN, "bytes")?;
        let mut rows = Vec::new();
        for (bound, bytes) in bounds(&data) {
            rows.push(
                [row![bound], size_cells(bytes, data.len()), vec![Cell::default(); 5]].concat(),
            );
        }
        for method in methods {
            rows.push([row![method.to_string()], method.cells(&data)?].concat());
        }
        rows.sort_by_key(|row| row[1].value.as_u64());
        tables.push((name, data.len(), rows));
    }
    let mut report = Report::of_one_table();
    report.set_plot(plot(&tables));
    let rows = tables.into_iter().flat_map(|(name, _, rows)| {
        rows.into_iter().map(move |cells| [row![&name[..]], cells].concat())
    });
    let columns = [&[("file", "file"), ("codec", "codec")], &COLUMNS[..]].concat();
    report.table(Table::new("codecs", "", &columns).with_rows(rows));
    Ok(report)
}

/// A line for each codec, in the order of the first file, with a mark for each file.
fn plot(files: &[(String, usize, Vec<Vec<Cell>>)]) -> String {
    let first = files.iter().take(1).flat_map(|(.., rows)| rows.iter().rev());
    let names: Vec<_> = first.map(|row| row[0].text.clone()).collect();
    let chart = |title: &str, x: Axis, value: &dyn Fn(usize, &[Cell]) -> Option<f64>| {
        let series = files.iter().enumerate().map(|(style, (name, len, rows))| {
            let point = |row: &Vec<Cell>| {
                let line = names.iter().position(|name| *name == row[0].text)?;
                Some((value(*len, row)?, line as f64).into())
            };
            let points = rows.iter().filter_map(point).collect();
            Series { name: name.clone(), style, stroke: Stroke::Markers, points }
        });
        let y = Axis { names: names.clone(), ..Axis::new("codec", false) };
        Chart { title: title.into(), x, y, series: series.collect() }
    };
    let speed = |len: usize, row: &[Cell]| Some(len as f64 / 1e3 / row[4].value.as_f64()?);
    draw_charts(&[
        chart("Size", Axis::new("bits a symbol", false), &|_, row| row[3].value.as_f64()),
        chart("Speed of encoding", Axis::new("MB/s", true), &speed),
    ])
}

/// The key and the values of `KEY=A,B,..`, where `A..B` stands for all whole numbers between.
fn variation(text: &str) -> Result<(&str, Vec<String>), Error> {
    let Some((key, values)) = text.split_once('=') else {
        return unsuitable(format!("{text:?} is not of the form KEY=A,B,.."));
    };
    let expand = |value: &str| match value
        .split_once("..")
        .map(|(from, to)| (from.trim().parse::<u64>(), to.trim().parse::<u64>()))
    {
        Some((Ok(from), Ok(to))) if from <= to => {
            (from..=to).take(MAX_SWEEP_LEN + 1).map(|it| it.to_string()).collect()
        }
        _ => vec![value.trim().to_owned()],
    };
    Ok((key.trim(), values.split(',').flat_map(expand).collect()))
}

/// `chain` with `key` set in the first of its codecs that has it.
fn with_setting(chain: &str, key: &str, value: &str) -> String {
    let mut links: Vec<String> = chain.split('+').map(Into::into).collect();
    let is_key = |other: &str| other.trim().eq_ignore_ascii_case(key);
    let has_key = |link: &String| {
        let name = link.split(':').next().unwrap_or_default().parse::<Spec>();
        name.is_ok_and(|spec| spec.codec().parameters().iter().any(|it| is_key(it.key())))
    };
    // If none has it, parsing will say so.
    let index = links.iter().position(has_key).unwrap_or(0);
    let (name, settings) = links[index].split_once(':').unwrap_or((&links[index], ""));
    let kept = settings
        .split(',')
        .filter(|it| !it.is_empty() && !it.split('=').next().is_some_and(is_key));
    links[index] =
        format!("{name}:{}{key}={value}", kept.map(|it| format!("{it},")).collect::<String>());
    links.join("+")
}

/// A curve of the codecs in `chain` over one parameter, typed as `KEY=A,B,..`. A second such
/// parameter gives one curve for each of its values.
pub fn sweep(data: &[u8], chain: &str, along: &str, across: Option<&str>) -> Result<Report, Error> {
    check_size("a sweep", data.len(), MAX_COMPARED_LEN, "bytes")?;
    let ((key, values), other) = (variation(along)?, across.map(variation).transpose()?);
    let curves: Vec<(String, String)> = match &other {
        Some((key, values)) => {
            values.iter().map(|it| (format!("{key}={it}"), with_setting(chain, key, it))).collect()
        }
        None => vec![(chain.into(), chain.into())],
    };
    check_size("a sweep", curves.len().saturating_mul(values.len()), MAX_SWEEP_LEN, "points")?;
    let numbers: Option<Vec<f64>> =
        values.iter().map(|value| parse_size(value).ok().map(|it| it as f64)).collect();
    let places = numbers.clone().unwrap_or((0..values.len()).map(|index| index as f64).collect());

    let (mut rows, mut series) = (Vec::new(), Vec::new());
    for (style, (name, chain)) in curves.into_iter().enumerate() {
        let mut points = Vec::new();
        for (value, &x) in values.iter().zip(&places) {
            let method: Method = with_setting(&chain, key, value).parse()?;
            let cells = method.cells(data)?;
            points.extend(cells[2].value.as_f64().map(|y| (x, y)));
            let value =
                if numbers.is_some() { Cell::new(value, x as u64) } else { value[..].into() };
            rows.push([row![method.to_string(), value], cells].concat());
        }
        points.sort_by(|a, b| a.0.total_cmp(&b.0));
        series.push(Series {
            name,
            style,
            stroke: Stroke::Both,
            points: points.into_iter().map(Into::into).collect(),
        });
    }
    let (mut report, columns) = (
        Report::of_one_table(),
        [&[("codec", "codec"), ("value", "value")], &COLUMNS[..]].concat(),
    );
    report.table(Table::new("points", "", &columns).with_rows(rows));
    let ends = [
        places.iter().copied().fold(f64::MAX, f64::min),
        places.iter().copied().fold(0.0, f64::max),
    ];
    for ((name, bytes), key) in bounds(data).into_iter().zip(["bound_order0", "bound_order1"]) {
        report.fact(key, name, Cell::from(bytes).with_unit("bytes"));
        let points = ends.map(|x| (x, 8.0 * bytes as f64 / data.len() as f64).into()).into();
        series.push(Series {
            name: name.into(),
            style: series.len(),
            stroke: Stroke::Line,
            points,
        });
    }
    let x = Axis {
        names: if numbers.is_some() { Vec::new() } else { values },
        ..Axis::new(key, ends[0] > 0.0 && ends[1] > 20.0 * ends[0])
    };
    report.set_plot(draw_charts(&[Chart {
        title: format!("{chain} over {key}"),
        x,
        y: Axis::new("size, bits a symbol", false),
        series,
    }]));
    Ok(report)
}
