//! Error rates as they are measured, beside what theory says.

use otik_container::Spec;
use otik_ecc::linear::Mode;

use super::code::{CURVE_STEPS, mode_name, rate_chart};
use super::trial::{Model, Tally, Trial};
use crate::error::{check_probability, check_size};
use crate::random::Random;
use crate::report::{Cell, Table, row};
use crate::svg::{Point, Series, Stroke, draw_charts};
use crate::{Error, Report};

/// So many standard deviations make an interval of 95%.
const Z: f64 = 1.959_964;

/// What to simulate. [`Simulation`] has an example.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Experiment {
    /// The probabilities with which the channel flips a bit.
    pub bit_error_rates: Vec<f64>,
    /// How many words are sent at each probability; by default, 8 million bits' worth.
    pub words: Option<u64>,
    /// Whether an erased word is sent again until it gets through.
    pub retransmits: bool,
    /// The same seed gives the same figures.
    pub seed: u64,
}

impl Experiment {
    /// An experiment that has no probabilities yet.
    pub fn new() -> Self {
        Self::default()
    }
}

/// A measured share, with Wilson's interval of 95% around it. The share is NaN if nothing was delivered
/// to measure it on.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Rate {
    /// The share that was measured.
    pub measured: f64,
    /// The lower end of the interval.
    pub low: f64,
    /// The upper end of the interval.
    pub high: f64,
    /// The share by theory, where that is known.
    pub exact: Option<f64>,
}

impl Rate {
    fn new(successes: f64, trials: f64, exact: Option<f64>) -> Self {
        let measured = successes / trials;
        let weight = Z * Z / trials;
        let centre = measured + weight / 2.0;
        let radius = (weight * (measured * (1.0 - measured) + weight / 4.0)).max(0.0).sqrt();
        let low = if successes > 0.0 { (centre - radius) / (1.0 + weight) } else { 0.0 };
        Self { measured, low, high: (centre + radius) / (1.0 + weight), exact }
    }
}

/// How a code did in one mode, at one probability.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct SimulationPoint {
    /// Whether the decoder corrected errors, or only detected them.
    pub mode: Mode,
    /// The probability that the channel flipped a bit.
    pub p: f64,
    /// The share of wrong data bits. An erased word adds none; if words are sent again, it is left out.
    pub bit_errors: Rate,
    /// The share of words that were erased. For `hamming` and `rs`, those decoded wrongly count too.
    pub lost_words: Rate,
    /// How many times a word must be sent on average, until it is not erased.
    pub sendings: f64,
    /// The data bits that get through for each bit that is sent.
    pub throughput: f64,
    /// The throughput by theory, where that is known.
    pub exact_throughput: Option<f64>,
}

impl SimulationPoint {
    fn new(model: &Model, p: f64, words: u64, tally: &Tally, retransmits: bool) -> Self {
        let k = model.k as f64;
        let sent = words as f64;
        let passed = sent - tally.erased;
        let data_bits = k * if retransmits { passed } else { sent };
        // Wrong bits come in clusters, a word at a time, so the bits count as fewer independent trials.
        let cluster = if tally.wrong_bits > 0.0 { tally.squares / tally.wrong_bits } else { k };
        let lost = tally.erased + if model.is_linear() { 0.0 } else { tally.wrong_words };
        let exact_lost = model.lost_words(p);
        let code_rate = k / model.n as f64;
        Self {
            mode: model.mode,
            p,
            bit_errors: Rate::new(
                tally.wrong_bits / cluster,
                data_bits / cluster,
                model.bit_errors(p, retransmits),
            ),
            lost_words: Rate::new(lost, sent, exact_lost),
            sendings: sent / passed,
            throughput: code_rate * passed / sent,
            exact_throughput: exact_lost
                .filter(|_| model.is_linear())
                .map(|erased| code_rate * (1.0 - erased)),
        }
    }
}

/// The error rates of a block code on a channel that flips bits.
///
/// ```
/// use otik_info::channel::{Experiment, Simulation};
///
/// let mut experiment = Experiment::new();
/// experiment.bit_error_rates = vec![0.1];
/// experiment.words = Some(20_000);
/// let simulation = Simulation::run(&"hamming74".parse()?, &experiment)?;
/// let rate = simulation.points[0].bit_errors;
/// assert!((rate.exact.unwrap() - 0.06688).abs() < 1e-9);
/// assert!((rate.measured - 0.06688).abs() < 0.005);
/// # Ok::<(), otik_info::Error>(())
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Simulation {
    /// How many words were sent for each point.
    pub words: u64,
    /// A point for each probability. A linear code has them in [`Mode::Correct`], and then in [`Mode::Detect`].
    pub points: Vec<SimulationPoint>,
    codec: String,
    experiment: Experiment,
    models: Vec<Model>,
}

impl Simulation {
    /// Sends random words of the code `spec` through the channel.
    ///
    /// # Errors
    ///
    /// [`Error::Unsuitable`] if `spec` is not `linear`, `hamming` or `rs`, or a probability is not from 0 to 1.
    /// [`Error::TooLarge`] for more than 100 probabilities.
    pub fn run(spec: &Spec, experiment: &Experiment) -> Result<Self, Error> {
        let probabilities = &experiment.bit_error_rates;
        probabilities.iter().try_for_each(|&p| check_probability(p))?;
        check_size("a simulation", probabilities.len(), 100, "probabilities")?;
        let mut trials = Trial::all(spec)?;
        let words =
            experiment.words.unwrap_or((8_000_000 / trials[0].model.n).min(1_000_000)).max(1);
        let mut random = Random(experiment.seed);
        let mut points = Vec::new();
        for trial in &mut trials {
            for &p in probabilities {
                let tally = trial.run(p, words, &mut random)?;
                points.push(SimulationPoint::new(
                    &trial.model,
                    p,
                    words,
                    &tally,
                    experiment.retransmits,
                ));
            }
        }
        Ok(Self {
            words,
            points,
            codec: spec.to_string(),
            experiment: experiment.clone(),
            models: trials.into_iter().map(|trial| trial.model).collect(),
        })
    }

    /// Tables of the rates, and a plot of them beside the exact curves.
    pub fn report(&self) -> Report {
        let mut report = Report::default();
        report.fact("codec", "codec", &self.codec[..]);
        report.fact("words", "words sent at each p", self.words);
        report.fact("seed", "seed", self.experiment.seed);
        let place = |point: &SimulationPoint| {
            row![mode_name(point.mode), Cell::new(point.p.to_string(), point.p)]
        };
        let table = |key, title: &str, rate: fn(&SimulationPoint) -> Rate| {
            let rows = self.points.iter().map(|point| {
                let Rate { measured, low, high, exact } = rate(point);
                let figures = [measured, low, high, exact.unwrap_or(f64::NAN)];
                [place(point), figures.map(|it| Cell::scientific(it, 2)).into()].concat()
            });
            let columns = [
                ("mode", "mode"),
                ("p", "p"),
                ("measured", "measured"),
                ("low", "95% from"),
                ("high", "to"),
                ("exact", "exact"),
            ];
            Table::new(key, title, &columns).with_rows(rows)
        };
        report.table(table("bit_errors", self.bits_title(), |point| point.bit_errors));
        report.table(table("erasures", self.words_title(), |point| point.lost_words));
        if self.experiment.retransmits {
            let rows = self.points.iter().map(|point| {
                let figures =
                    [point.sendings, point.throughput, point.exact_throughput.unwrap_or(f64::NAN)];
                [place(point), figures.map(|it| Cell::fixed(it, 4)).into()].concat()
            });
            let columns = [
                ("mode", "mode"),
                ("p", "p"),
                ("sendings", "sendings a word"),
                ("rate", "data bits a bit sent"),
                ("exact", "exact"),
            ];
            report.table(
                Table::new("retransmission", "The cost of sending again", &columns).with_rows(rows),
            );
        }
        report.set_plot(self.plot());
        report
    }

    fn bits_title(&self) -> &'static str {
        match self.experiment.retransmits {
            true => "Wrong data bits, with erased words sent again",
            false => "Wrong data bits; an erased word counts none",
        }
    }

    fn words_title(&self) -> &'static str {
        if self.models[0].is_linear() { "Erased words" } else { "Words erased or wrong" }
    }

    /// The probabilities at which exact curves are drawn. They are spaced evenly on a logarithmic axis.
    fn grid(&self) -> impl Iterator<Item = f64> {
        let positive = || self.experiment.bit_error_rates.iter().copied().filter(|&p| p > 0.0);
        let least = positive().fold(1.0, f64::min);
        let most = positive().fold(0.0, f64::max);
        (0..=CURVE_STEPS)
            .map(move |step| least * (most / least).powf(f64::from(step) / f64::from(CURVE_STEPS)))
    }

    /// For each mode, the exact curve and the measured points of one rate. Those that are all zero are left out.
    fn series(
        &self,
        rate: fn(&SimulationPoint) -> Rate,
        exact: impl Fn(&Model, f64) -> Option<f64>,
    ) -> Vec<Series> {
        let mut series = Vec::new();
        for (style, model) in self.models.iter().enumerate() {
            let curve: Vec<Point> =
                self.grid().filter_map(|p| Some((p, exact(model, p)?).into())).collect();
            let markers =
                self.points.iter().filter(|point| point.mode == model.mode).map(|point| {
                    let rate = rate(point);
                    Point { x: point.p, y: rate.measured, bar: Some((rate.low, rate.high)) }
                });
            for (kind, stroke, points) in
                [("exact", Stroke::Line, curve), ("measured", Stroke::Markers, markers.collect())]
            {
                if points.iter().any(|point| point.y > 0.0) {
                    let name = format!("{}, {kind}", mode_name(model.mode));
                    series.push(Series { name, style, stroke, points });
                }
            }
        }
        series
    }

    fn plot(&self) -> String {
        let retransmits = self.experiment.retransmits;
        let mut bits =
            self.series(|point| point.bit_errors, |model, p| model.bit_errors(p, retransmits));
        let words = self.series(|point| point.lost_words, Model::lost_words);
        let mut charts = Vec::new();
        if !bits.is_empty() || words.is_empty() {
            let points = self.grid().map(|p| (p, p).into()).collect();
            bits.push(Series { name: "no code".into(), style: 2, stroke: Stroke::Line, points });
            charts.push(rate_chart(self.bits_title(), "share of data bits", bits));
        }
        if !words.is_empty() {
            charts.push(rate_chart(self.words_title(), "share of words", words));
        }
        draw_charts(&charts)
    }
}

/// The report of a [`Simulation`].
///
/// # Errors
///
/// Those of [`Simulation::run`].
pub fn simulate(spec: &Spec, experiment: &Experiment) -> Result<Report, Error> {
    Ok(Simulation::run(spec, experiment)?.report())
}
