//! Curves over two axes.

use super::{document, escape, line, text, width_of};

const LEFT: f64 = 84.0;
const TOP: f64 = 44.0;
const WIDTH: f64 = 540.0;
const HEIGHT: f64 = 320.0;
const BOTTOM: f64 = 60.0;
const LEGEND_STEP: f64 = 20.0;
const NAME_STEP: f64 = 17.0;

const COLOURS: [&str; 6] = ["#000000", "#0a5fb4", "#c2410c", "#15803d", "#7e22ce", "#6b7280"];
const DASHES: [&str; 5] = ["none", "7 3", "2 3", "9 3 2 3", "13 4"];
const MARKERS: [&str; 6] = [
    "M-3.5 0a3.5 3.5 0 1 0 7 0a3.5 3.5 0 1 0-7 0",
    "M-3.2-3.2h6.4v6.4h-6.4z",
    "M0-4.2L4 3H-4z",
    "M0-4.5L4.5 0L0 4.5L-4.5 0z",
    "M0 4.2L4-3H-4z",
    "M-3.5-3.5l7 7m0-7l-7 7",
];

pub(crate) struct Axis {
    pub(crate) title: String,
    pub(crate) is_logarithmic: bool,
    /// The labels of the values 0, 1 and so on. It is empty for an axis of numbers.
    pub(crate) names: Vec<String>,
}

#[derive(Clone, Copy)]
pub(crate) struct Point {
    pub(crate) x: f64,
    pub(crate) y: f64,
    /// The ends of its error bar.
    pub(crate) bar: Option<(f64, f64)>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Stroke {
    Line,
    Markers,
    Both,
}

pub(crate) struct Series {
    pub(crate) name: String,
    /// Chooses the colour, the dash and the marker. Series with the same style look alike.
    pub(crate) style: usize,
    pub(crate) stroke: Stroke,
    pub(crate) points: Vec<Point>,
}

pub(crate) struct Chart {
    pub(crate) title: String,
    pub(crate) x: Axis,
    pub(crate) y: Axis,
    pub(crate) series: Vec<Series>,
}

impl From<(f64, f64)> for Point {
    fn from((x, y): (f64, f64)) -> Self {
        Self { x, y, bar: None }
    }
}

/// An axis fitted to its values, with the places and the labels of its ticks.
struct Scale {
    is_logarithmic: bool,
    ends: (f64, f64),
    ticks: Vec<(f64, String)>,
}

impl Axis {
    pub(crate) fn linear(title: impl Into<String>) -> Self {
        Self { title: title.into(), is_logarithmic: false, names: Vec::new() }
    }

    pub(crate) fn logarithmic(title: impl Into<String>) -> Self {
        Self { is_logarithmic: true, ..Self::linear(title) }
    }

    /// Whether `value` has a place on this axis.
    fn takes(&self, value: f64) -> bool {
        value.is_finite() && (value > 0.0 || !self.is_logarithmic)
    }

    /// The scale for `values`. Ticks are 1, 2 or 5 times a power of ten apart, and there are about seven.
    fn fit(&self, values: impl Iterator<Item = f64>) -> Scale {
        let is_logarithmic = self.is_logarithmic;
        let values = values
            .filter(|&it| self.takes(it))
            .map(|it| if is_logarithmic { it.log10() } else { it });
        let (low, high) = values
            .fold(None, |ends, it| {
                Some(ends.map_or((it, it), |(low, high)| (it.min(low), it.max(high))))
            })
            .unwrap_or((0.0, 1.0));
        let (low, high) = if high - low < 1e-9 { (low - 0.5, high + 0.5) } else { (low, high) };
        if !self.names.is_empty() {
            let ticks = (0..).map(f64::from).zip(self.names.iter().cloned()).collect();
            return Scale { is_logarithmic, ends: (-0.5, self.names.len() as f64 - 0.5), ticks };
        }
        let rough = ((high - low) / 7.0).max(if is_logarithmic { 1.0 } else { 0.0 });
        let unit = 10f64.powf(rough.log10().floor());
        let step = [1.0, 2.0, 5.0]
            .into_iter()
            .map(|it| it * unit)
            .find(|&step| step >= rough)
            .unwrap_or(10.0 * unit);
        let first = (low / step + 1e-9).floor() as i64;
        let last = (high / step - 1e-9).ceil() as i64;
        let label = |at: f64| match is_logarithmic {
            true if (-3.0..=5.0).contains(&at) => {
                format!("{:.*}", (-at).max(0.0) as usize, 10f64.powf(at))
            }
            true => format!("1e{at}"),
            false => format!("{at:.*}", (-step.log10()).ceil().max(0.0) as usize),
        };
        let decades = (first..=last).map(|tick| tick as f64 * step);
        let mut ticks: Vec<_> = decades.clone().map(|at| (at, label(at))).collect();
        // Over a short range, powers of ten alone are too few to read a value from.
        if is_logarithmic && step == 1.0 && last - first <= 2 && first >= -3 && last <= 5 {
            for (decade, factor) in decades.rev().skip(1).flat_map(|at| [(at, 2.0), (at, 5.0)]) {
                let label =
                    format!("{:.*}", (-decade).max(0.0) as usize, factor * 10f64.powf(decade));
                ticks.push((decade + f64::log10(factor), label));
            }
        }
        Scale { is_logarithmic, ends: (first as f64 * step, last as f64 * step), ticks }
    }
}

impl Scale {
    fn share_of_tick(&self, at: f64) -> f64 {
        ((at - self.ends.0) / (self.ends.1 - self.ends.0)).clamp(0.0, 1.0)
    }

    fn share(&self, value: f64) -> f64 {
        self.share_of_tick(if self.is_logarithmic { value.log10() } else { value })
    }
}

impl Series {
    /// Draws the line through `places`, and a marker at those whose index `is_marked`.
    fn draw(&self, places: &[(f64, f64)], is_marked: impl Fn(usize) -> bool) -> String {
        let colour = COLOURS[self.style % COLOURS.len()];
        let mut svg = String::new();
        if self.stroke != Stroke::Markers {
            let points = places.iter().map(|(x, y)| format!("{x:.1},{y:.1} ")).collect::<String>();
            let dash = DASHES[self.style % DASHES.len()];
            svg += &format!(
                "<polyline points='{points}' fill='none' stroke='{colour}' stroke-width='1.6' stroke-dasharray='{dash}'/>\n"
            );
        }
        if self.stroke == Stroke::Line {
            return svg;
        }
        let marker = MARKERS[self.style % MARKERS.len()];
        let fill = if (self.style / MARKERS.len()).is_multiple_of(2) { "white" } else { colour };
        for (_, (x, y)) in places.iter().enumerate().filter(|&(index, _)| is_marked(index)) {
            svg += &format!(
                "<path transform='translate({x:.1} {y:.1})' d='{marker}' fill='{fill}' stroke='{colour}' stroke-width='1.4'/>\n"
            );
        }
        svg
    }
}

impl Chart {
    /// The margin left of the frame, and the frame's height. Names up the side need more of both.
    fn frame(&self) -> (f64, f64) {
        let widest = self.y.names.iter().map(|name| width_of(name)).fold(0.0, f64::max);
        (LEFT.max(widest + 40.0), HEIGHT.max(NAME_STEP * self.y.names.len() as f64))
    }

    fn size(&self) -> (f64, f64) {
        let (left, height) = self.frame();
        let legend = self.series.iter().map(|series| width_of(&series.name)).fold(0.0, f64::max);
        let width = (left + WIDTH + 76.0 + legend).max(left + 1.15 * width_of(&self.title));
        (width, TOP + (height + BOTTOM).max(LEGEND_STEP * (self.series.len() + 1) as f64))
    }

    fn draw(&self) -> String {
        let (left, height) = self.frame();
        let is_drawn = |point: &&Point| self.x.takes(point.x) && self.y.takes(point.y);
        let points = || self.series.iter().flat_map(|series| series.points.iter().filter(is_drawn));
        let across = self.x.fit(points().map(|point| point.x));
        let up = self
            .y
            .fit(points().flat_map(|point| [point.y, point.bar.map_or(point.y, |bar| bar.1)]));
        let x_at = |share: f64| left + WIDTH * share;
        let y_at = |share: f64| TOP + height * (1.0 - share);

        let mut svg = format!(
            "<text x='{left}' y='26' font-size='15' font-weight='bold'>{}</text>\n",
            escape(&self.title)
        );
        for (at, label) in &across.ticks {
            let x = x_at(across.share_of_tick(*at));
            svg += &(line((x, TOP), (x, y_at(0.0)), "stroke='#e2e2e2'")
                + &text(x, y_at(0.0) + 18.0, "middle", label));
        }
        for (at, label) in &up.ticks {
            let y = y_at(up.share_of_tick(*at));
            svg += &(line((left, y), (x_at(1.0), y), "stroke='#e2e2e2'")
                + &text(left - 7.0, y + 4.5, "end", label));
        }
        svg += &format!(
            "<rect x='{left}' y='{TOP}' width='{WIDTH}' height='{height}' fill='none' stroke='#555'/>\n"
        );
        svg += &text(x_at(0.5), y_at(0.0) + 42.0, "middle", &self.x.title);
        svg += &format!(
            "<g transform='rotate(-90)'>{}</g>\n",
            text(-y_at(0.5), 20.0, "middle", &self.y.title)
        );

        for (index, series) in self.series.iter().enumerate() {
            let mut places = Vec::new();
            for point in series.points.iter().filter(is_drawn) {
                let x = x_at(across.share(point.x));
                places.push((x, y_at(up.share(point.y))));
                svg.extend(point.bar.map(|(low, high)| {
                    line((x, y_at(up.share(low))), (x, y_at(up.share(high))), "stroke='#444'")
                }));
            }
            // Many markers would hide the lines, so the series take turns.
            let period = if series.stroke == Stroke::Both { places.len().div_ceil(12) } else { 1 };
            svg += &series.draw(&places, |at| at % period == index % period);
            let x = x_at(1.0) + 16.0;
            let y = TOP + 8.0 + LEGEND_STEP * index as f64;
            svg += &series.draw(&[(x, y), (x + 20.0, y), (x + 40.0, y)], |at| at == 1);
            svg += &text(x + 46.0, y + 4.5, "start", &series.name);
        }
        svg
    }
}

/// One picture of `charts`, each below the last.
pub(crate) fn draw_charts(charts: &[Chart]) -> String {
    let mut body = String::new();
    let mut width = 0.0;
    let mut height = 0.0;
    for chart in charts {
        body += &format!("<g transform='translate(0 {height})'>\n{}</g>\n", chart.draw());
        let (chart_width, chart_height) = chart.size();
        width = chart_width.max(width);
        height += chart_height;
    }
    document(charts.first().map_or("", |chart| &chart.title), (width, height), &body)
}
