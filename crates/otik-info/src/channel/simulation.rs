//! Error rates as they are measured, beside what theory says.

use std::any::Any;

use otik_container::Spec;
use otik_container::cpu::Simd;
use otik_container::registry::Coder;
use otik_ecc::linear::{ErrorRates, Verdict};
use otik_ecc::{Hamming, Linear, ReedSolomon};

use super::check_probability;
use super::code::MODES;
use crate::error::{check_size, unsuitable};
use crate::random::Random;
use crate::report::{Cell, Table, row};
use crate::svg::{Axis, Chart, Point, Series, Stroke, draw_charts};
use crate::{Error, Report};

/// So many standard deviations make an interval of 95%.
const Z: f64 = 1.959_964;

/// What to simulate.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Experiment {
    /// The probabilities with which the channel flips a bit.
    pub bit_error_rates: Vec<f64>,
    /// How many words are sent at each; by default, 8 million bits' worth.
    pub words: Option<u64>,
    /// Whether an erased word is sent again until it gets through.
    pub retransmits: bool,
    /// The same seed gives the same figures.
    pub seed: u64,
}

impl Experiment {
    /// With no probabilities yet.
    pub fn new() -> Self {
        Self::default()
    }
}

enum Link {
    Linear(Box<Linear>, Option<ErrorRates>),
    /// A code on bytes, with the bits in each of its symbols and the wrong symbols that it corrects.
    Bytes {
        coder: Box<dyn Coder>,
        symbol_bits: i32,
        reach: u64,
    },
}

/// A code in one mode, with the bits of its words and of their data.
struct Trial {
    mode: &'static str,
    n: u64,
    k: u64,
    link: Link,
}

#[derive(Default)]
struct Tally {
    sent: f64,
    erased: f64,
    wrong_words: f64,
    wrong_bits: f64,
    /// The sum of the squares of each word's wrong bits.
    squares: f64,
}

fn trials(spec: &Spec) -> Result<Vec<Trial>, Error> {
    let coder = spec.build(Simd::detect())?;
    let any: &dyn Any = &*coder;
    if let Some(code) = any.downcast_ref::<Linear>() {
        let trial = |(mode, name)| {
            let code = code.clone().with_mode(mode);
            let (n, k, rates) = (code.n() as u64, code.k() as u64, code.error_rates().ok());
            Trial { mode: name, n, k, link: Link::Linear(Box::new(code), rates) }
        };
        return Ok(MODES.map(trial).into());
    }
    let (n, k, symbol_bits, reach) =
        match (any.downcast_ref::<Hamming>(), any.downcast_ref::<ReedSolomon>()) {
            (Some(code), _) => (code.block_size() + 1, code.block_size(), 1, 1),
            (_, Some(code)) => (code.n(), code.k(), 8, (code.n() - code.k()) / 2),
            _ => {
                return unsuitable(format!(
                    "{} is no block code; simulate takes linear, hamming and rs",
                    spec.codec().name()
                ));
            }
        };
    Ok(vec![Trial {
        mode: "correct",
        n: 8 * n as u64,
        k: 8 * k as u64,
        link: Link::Bytes { coder, symbol_bits, reach: reach as u64 },
    }])
}

impl Trial {
    /// The wrong data bits in one random word, or `None` if it is erased.
    fn send(&mut self, p: f64, random: &mut Random) -> Result<Option<u32>, Error> {
        Ok(match &mut self.link {
            Link::Linear(code, _) => {
                let data = random.word() >> (64 - self.k);
                let word = random
                    .successes(p, self.n)
                    .fold(code.encode_word(data), |word, bit| word ^ 1 << bit);
                let (decoded, verdict) = code.decode_word(word);
                (verdict != Verdict::Erased).then_some((decoded ^ data).count_ones())
            }
            Link::Bytes { coder, .. } => {
                let data: Vec<_> = (0..self.k / 8).map(|_| random.word() as u8).collect();
                let (mut word, mut decoded) = (Vec::new(), Vec::new());
                coder.encode(&data, &mut word)?;
                random
                    .successes(p, self.n)
                    .for_each(|bit| word[bit as usize / 8] ^= 1 << (bit % 8));
                coder
                    .decode(&word, data.len(), &mut decoded)
                    .ok()
                    .map(|_| data.iter().zip(decoded).map(|(a, b)| (a ^ b).count_ones()).sum())
            }
        })
    }

    fn run(&mut self, p: f64, words: u64, random: &mut Random) -> Result<Tally, Error> {
        let mut tally = Tally { sent: words as f64, ..Tally::default() };
        for _ in 0..words {
            let result = self.send(p, random)?;
            let wrong = f64::from(result.unwrap_or(0));
            tally.erased += f64::from(result.is_none());
            tally.wrong_words += f64::from(wrong > 0.0);
            (tally.wrong_bits, tally.squares) =
                (tally.wrong_bits + wrong, tally.squares + wrong * wrong);
        }
        Ok(tally)
    }

    /// The exact share of wrong data bits, and of erased words.
    fn theory(&self, p: f64, retransmits: bool) -> Option<(f64, f64)> {
        let Link::Linear(_, Some(rates)) = &self.link else { return None };
        let erased = rates.erasures.at(p);
        Some((rates.bit_errors.at(p) / if retransmits { 1.0 - erased } else { 1.0 }, erased))
    }

    /// For a code on bytes, the chance of more errors than it corrects.
    fn chance_of_failure(&self, p: f64) -> Option<f64> {
        let Link::Bytes { symbol_bits, reach, .. } = self.link else { return None };
        let (symbols, q) = (self.n / symbol_bits as u64, 1.0 - (1.0 - p).powi(symbol_bits));
        let ways = |wrong: u64| {
            (0..wrong).map(|taken| (symbols - taken) as f64 / (taken + 1) as f64).product::<f64>()
        };
        Some(
            (reach + 1..=symbols)
                .map(|wrong| {
                    ways(wrong) * q.powi(wrong as i32) * (1.0 - q).powi((symbols - wrong) as i32)
                })
                .sum(),
        )
    }
}

/// A share of `trials`, with Wilson's interval for it.
fn share(x: f64, successes: f64, trials: f64) -> Point {
    let (y, zz) = (successes / trials, Z * Z / trials);
    let (centre, reach) = (y + zz / 2.0, (zz * (y * (1.0 - y) + zz / 4.0)).max(0.0).sqrt());
    Point {
        x,
        y,
        bar: Some((
            if successes > 0.0 { (centre - reach) / (1.0 + zz) } else { 0.0 },
            (centre + reach) / (1.0 + zz),
        )),
    }
}

impl Tally {
    /// Wrong bits come in clusters, a word at a time, so the bits count as fewer independent trials.
    fn bit_errors(&self, p: f64, k: f64, words: f64) -> Point {
        let cluster = if self.wrong_bits > 0.0 { self.squares / self.wrong_bits } else { k };
        share(p, self.wrong_bits / cluster, words * k / cluster)
    }
}

fn cells(point: Point, theory: Option<f64>) -> Vec<Cell> {
    let [low, high] = point.bar.map_or([f64::NAN; 2], Into::into);
    [point.y, low, high, theory.unwrap_or(f64::NAN)].map(|it| Cell::scientific(it, 2)).into()
}

/// Sends random words of a block code through a channel that flips bits. A linear code is tried in both
/// modes. The report has each rate with its interval of 95%, and a plot.
pub fn simulate(spec: &Spec, experiment: &Experiment) -> Result<Report, Error> {
    let Experiment { bit_error_rates, retransmits, seed, .. } = experiment;
    bit_error_rates.iter().try_for_each(|&p| check_probability(p))?;
    check_size("a simulation", bit_error_rates.len(), 100, "probabilities")?;
    let (mut trials, mut random, mut report) = (trials(spec)?, Random(*seed), Report::default());
    let words = experiment.words.unwrap_or((8_000_000 / trials[0].n).min(1_000_000)).max(1);
    report.fact("codec", "codec", spec.to_string());
    report.fact("words", "words sent at each p", words);
    report.fact("seed", "seed", *seed);

    let (mut bit_rows, mut word_rows, mut cost_rows) = (Vec::new(), Vec::new(), Vec::new());
    let (mut bit_series, mut word_series) = (Vec::new(), Vec::new());
    let positive = || bit_error_rates.iter().copied().filter(|&p| p > 0.0);
    let (least, most) = (positive().fold(1.0, f64::min), positive().fold(0.0, f64::max));
    let grid: Vec<_> =
        (0..=60).map(|step| least * (most / least).powf(f64::from(step) / 60.0)).collect();
    for (style, trial) in trials.iter_mut().enumerate() {
        let (mut bit_points, mut word_points, rate) =
            (Vec::new(), Vec::new(), trial.k as f64 / trial.n as f64);
        for &p in bit_error_rates {
            let (tally, theory) =
                (trial.run(p, words, &mut random)?, trial.theory(p, *retransmits));
            let (key, passed) =
                (row![trial.mode, Cell::new(p.to_string(), p)], tally.sent - tally.erased);
            let bits =
                tally.bit_errors(p, trial.k as f64, if *retransmits { passed } else { tally.sent });
            let failure = trial.chance_of_failure(p);
            let lost = share(
                p,
                tally.erased + if failure.is_some() { tally.wrong_words } else { 0.0 },
                tally.sent,
            );
            bit_rows.push([key.clone(), cells(bits, theory.map(|it| it.0))].concat());
            word_rows.push([key.clone(), cells(lost, failure.or(theory.map(|it| it.1)))].concat());
            let rates = [Some(rate * passed / tally.sent), theory.map(|it| rate * (1.0 - it.1))]
                .map(|it| it.map(|it| Cell::fixed(it, 4)).into());
            cost_rows.push([key, row![Cell::fixed(tally.sent / passed, 4)], rates.into()].concat());
            bit_points.push(bits);
            word_points.push(lost);
        }
        let curves = [
            (
                &mut bit_series,
                bit_points,
                Vec::from_iter(
                    grid.iter().filter_map(|&p| Some((p, trial.theory(p, *retransmits)?.0).into())),
                ),
            ),
            (
                &mut word_series,
                word_points,
                Vec::from_iter(grid.iter().filter_map(|&p| {
                    Some(
                        (p, trial.chance_of_failure(p).or(trial.theory(p, false).map(|it| it.1))?)
                            .into(),
                    )
                })),
            ),
        ];
        for (series, measured, exact) in curves {
            for (name, stroke, points) in
                [("exact", Stroke::Line, exact), ("measured", Stroke::Markers, measured)]
            {
                let is_seen = points.iter().any(|point: &Point| point.y > 0.0);
                series.extend(is_seen.then(|| Series {
                    name: format!("{}, {name}", trial.mode),
                    style,
                    stroke,
                    points,
                }));
            }
        }
    }

    let columns = [
        ("mode", "mode"),
        ("p", "p"),
        ("measured", "measured"),
        ("low", "95% from"),
        ("high", "to"),
        ("exact", "exact"),
    ];
    let bit_title = if *retransmits {
        "Wrong data bits, with erased words sent again"
    } else {
        "Wrong data bits; an erased word counts none"
    };
    let word_title = if matches!(trials[0].link, Link::Linear(..)) {
        "Erased words"
    } else {
        "Words erased or wrong"
    };
    report.table(Table::new("bit_errors", bit_title, &columns).with_rows(bit_rows));
    report.table(Table::new("erasures", word_title, &columns).with_rows(word_rows));
    if *retransmits {
        let columns = [
            columns[0],
            columns[1],
            ("sendings", "sendings a word"),
            ("rate", "data bits a bit sent"),
            columns[5],
        ];
        report.table(
            Table::new("retransmission", "The cost of sending again", &columns)
                .with_rows(cost_rows),
        );
    }
    let has_bit_errors = !bit_series.is_empty();
    bit_series.push(Series {
        name: "no code".into(),
        style: 2,
        stroke: Stroke::Line,
        points: grid.iter().map(|&p| (p, p).into()).collect(),
    });
    let chart = |title: &str, unit, series| Chart {
        title: title.into(),
        x: Axis::new("probability p that the channel flips a bit", true),
        y: Axis::new(unit, true),
        series,
    };
    let has_word_errors = !word_series.is_empty();
    let charts = [
        (has_bit_errors || !has_word_errors)
            .then(|| chart(bit_title, "share of data bits", bit_series)),
        has_word_errors.then(|| chart(word_title, "share of words", word_series)),
    ];
    report.set_plot(draw_charts(&Vec::from_iter(charts.into_iter().flatten())));
    Ok(report)
}
