//! One chain of codecs over the values of a parameter.

use otik_container::Spec;
use otik_container::registry::parse_size;

use super::bounds::Bounds;
use super::comparison::{COLUMNS, cells};
use super::method::{CodeSize, MAX_COMPARED_LEN, Measurement, Method};
use crate::error::{check_size, unsuitable};
use crate::report::{Cell, Table, row};
use crate::svg::{Axis, Chart, Point, Series, Stroke, draw_charts};
use crate::{Error, Report};

/// The most points of a sweep, in all its curves together.
const MAX_SWEEP_LEN: usize = 1000;

/// How a chain of codecs does for each value of one parameter, or of two.
///
/// ```
/// use otik_info::measure::Sweep;
///
/// let sweep = Sweep::of(&b"abracadabra".repeat(500), "lzw", "size=512,4K", Some("full=clear,freeze"))?;
/// assert_eq!(sweep.values, ["512", "4K"]);
/// assert_eq!(sweep.curves[1].name, "full=freeze");
/// assert_eq!(sweep.curves[1].measurements[0].method.to_string(), "lzw:full=freeze,size=512");
/// # Ok::<(), otik_info::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Sweep {
    /// The codecs, as they were given.
    pub chain: String,
    /// The parameter that changes along a curve.
    pub key: String,
    /// Its values, with any ranges written out.
    pub values: Vec<String>,
    /// A curve for each value of the second parameter, or a single one.
    pub curves: Vec<Curve>,
    /// The length of the data, in bytes.
    pub data_len: u64,
    /// The entropy bounds of the data.
    pub bounds: Bounds,
}

/// One curve of a [`Sweep`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Curve {
    /// The setting of the second parameter, as `KEY=VALUE`; or the chain, if there is no second.
    pub name: String,
    /// A measurement for each of the sweep's [values](Sweep::values).
    pub measurements: Vec<Measurement>,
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
    // If no codec has the key, the first gets it, and parsing then reports the mistake.
    let index = links.iter().position(has_key).unwrap_or(0);
    let (name, settings) = links[index].split_once(':').unwrap_or((&links[index], ""));
    let kept = settings
        .split(',')
        .filter(|it| !it.is_empty() && !it.split('=').next().is_some_and(is_key));
    links[index] =
        format!("{name}:{}{key}={value}", kept.map(|it| format!("{it},")).collect::<String>());
    links.join("+")
}

impl Sweep {
    /// Measures the codecs in `chain` on `data` for each value in `along`, which is typed as `KEY=A,B,..`;
    /// `2..5` stands for `2,3,4,5`. A second such parameter, `across`, gives a curve for each of its values.
    ///
    /// # Errors
    ///
    /// [`Error::Unsuitable`] if a parameter is not of that form, [`Error::Spec`] if no codec takes it or one
    /// of its values, [`Error::TooLarge`] for more than 1,000 points, and the errors of [`Method::measure`].
    pub fn of(data: &[u8], chain: &str, along: &str, across: Option<&str>) -> Result<Self, Error> {
        check_size("a sweep", data.len(), MAX_COMPARED_LEN, "bytes")?;
        let (key, values) = variation(along)?;
        let chains: Vec<(String, String)> = match across.map(variation).transpose()? {
            Some((key, values)) => values
                .iter()
                .map(|it| (format!("{key}={it}"), with_setting(chain, key, it)))
                .collect(),
            None => vec![(chain.into(), chain.into())],
        };
        check_size("a sweep", chains.len().saturating_mul(values.len()), MAX_SWEEP_LEN, "points")?;
        let mut curves = Vec::new();
        for (name, chain) in chains {
            let measure =
                |value: &String| with_setting(&chain, key, value).parse::<Method>()?.measure(data);
            let measurements = values.iter().map(measure).collect::<Result<_, _>>()?;
            curves.push(Curve { name, measurements });
        }
        Ok(Self {
            chain: chain.into(),
            key: key.into(),
            values,
            curves,
            data_len: data.len() as u64,
            bounds: Bounds::of(data),
        })
    }

    /// A table of all points, and a plot of the curves with the bounds.
    pub fn report(&self) -> Report {
        let numbers: Option<Vec<u64>> = self.values.iter().map(|it| parse_size(it).ok()).collect();
        let mut rows = Vec::new();
        for curve in &self.curves {
            for (index, (value, it)) in self.values.iter().zip(&curve.measurements).enumerate() {
                let value = match &numbers {
                    Some(numbers) => Cell::new(value, numbers[index]),
                    None => Cell::from(&value[..]),
                };
                rows.push([row![it.method.to_string(), value], cells(it.size, Some(it))].concat());
            }
        }
        let columns = [&[("codec", "codec"), ("value", "value")], &COLUMNS[..]].concat();
        let mut report = Report::of_one_table();
        report.table(Table::new("points", "", &columns).with_rows(rows));
        for ((name, bytes), key) in self.bounds.named().zip(["bound_order0", "bound_order1"]) {
            report.fact(key, name, Cell::from(bytes).with_unit("bytes"));
        }
        report.set_plot(self.plot(numbers.as_deref()));
        report
    }

    /// `numbers` are the values if all are numbers. Otherwise the values are spaced evenly and named.
    fn plot(&self, numbers: Option<&[u64]>) -> String {
        let place = |index: usize| numbers.map_or(index as f64, |numbers| numbers[index] as f64);
        let places: Vec<_> = (0..self.values.len()).map(place).collect();
        let least = places.iter().copied().fold(f64::MAX, f64::min);
        let most = places.iter().copied().fold(0.0, f64::max);

        let mut series = Vec::new();
        for curve in &self.curves {
            let sizes = curve.measurements.iter().map(|it| it.size.bits_per_symbol());
            let mut points: Vec<_> = places.iter().copied().zip(sizes).map(Point::from).collect();
            points.sort_by(|a, b| a.x.total_cmp(&b.x));
            series.push(Series {
                name: curve.name.clone(),
                style: series.len(),
                stroke: Stroke::Both,
                points,
            });
        }
        for (name, bytes) in self.bounds.named() {
            let y = CodeSize::new(bytes, self.data_len).bits_per_symbol();
            let points = vec![(least, y).into(), (most, y).into()];
            series.push(Series {
                name: name.into(),
                style: series.len(),
                stroke: Stroke::Line,
                points,
            });
        }
        let x = Axis {
            title: self.key.clone(),
            is_logarithmic: least > 0.0 && most > 20.0 * least,
            names: if numbers.is_some() { Vec::new() } else { self.values.clone() },
        };
        let title = format!("{} over {}", self.chain, self.key);
        draw_charts(&[Chart { title, x, y: Axis::linear("size, bits a symbol"), series }])
    }
}

/// The report of a [`Sweep`].
///
/// # Errors
///
/// Those of [`Sweep::of`].
pub fn sweep(data: &[u8], chain: &str, along: &str, across: Option<&str>) -> Result<Report, Error> {
    Ok(Sweep::of(data, chain, along, across)?.report())
}
