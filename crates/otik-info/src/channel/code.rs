//! The report on one linear code: its matrices, words, syndromes and error rates.

use otik_ecc::Linear;
use otik_ecc::linear::{Mode, Polynomial};

use crate::digits::binary;
use crate::report::{Cell, Table, row};
use crate::svg::{Axis, Chart, Series, Stroke, draw_charts};
use crate::{Error, Report};

/// The most code words or syndromes that are listed.
const MAX_LISTED: usize = 4096;

/// How many straight pieces a curve of exact rates is drawn in.
pub(super) const CURVE_STEPS: i32 = 60;

pub(super) fn mode_name(mode: Mode) -> &'static str {
    if mode == Mode::Detect { "detect" } else { "correct" }
}

/// A chart of error rates against the probability of a flip.
pub(super) fn rate_chart(title: &str, y_title: &str, series: Vec<Series>) -> Chart {
    Chart {
        title: title.into(),
        x: Axis::logarithmic("probability p that the channel flips a bit"),
        y: Axis::logarithmic(y_title),
        series,
    }
}

fn matrix(rows: &[u64], width: usize) -> Cell {
    let rows: Vec<_> = rows.iter().map(|&row| binary(row, width)).collect();
    Cell::new(rows.join("\n"), rows)
}

/// The text is the formula. The JSON lists the coefficients from p^0 up, as whole numbers or fractions.
fn polynomial(polynomial: &Polynomial) -> Cell {
    let typed =
        |(above, below)| if below == 1 { format!("{above}") } else { format!("{above}/{below}") };
    Cell::new(
        polynomial.to_string(),
        polynomial.coefficients().into_iter().map(typed).collect::<Vec<_>>(),
    )
}

/// Reports the distance, matrices, words and syndromes of `code`, and its exact error rates in both modes.
/// The methods of [`Linear`] give each of these as a value.
///
/// ```
/// let report = otik_info::channel::describe(&otik_info::Linear::hamming74())?;
/// assert!(report.to_string().contains("9p^2 - 26p^3 + 30p^4 - 12p^5"));
/// # Ok::<(), otik_info::Error>(())
/// ```
///
/// # Errors
///
/// [`Error::Codec`] if the error rates cannot be worked out. A code that is too long for them is no error:
/// its report has a note in their place.
pub fn describe(code: &Linear) -> Result<Report, Error> {
    let n = code.n();
    let k = code.k();
    let distance = code.min_distance();
    let mut report = Report::default();
    report.fact("n", "n", n);
    report.fact("k", "k", k);
    report.fact("dmin", "dmin", distance);
    report.fact("rate", "rate", Cell::fixed(k as f64 / n as f64, 4));
    report.fact("corrects", "errors corrected", (distance - 1) / 2);
    report.fact("detects", "or errors detected", distance - 1);
    report.heading("Generator matrix G, reduced");
    report.fact("generator", "", matrix(code.generator(), n));
    report.heading("Check matrix H");
    report.fact("check_matrix", "", matrix(code.check_matrix(), n));

    let words =
        (0..=u64::MAX >> (64 - k)).take(MAX_LISTED).map(|data| (data, code.encode_word(data)));
    let rows = words.map(|(data, word)| row![binary(data, k), binary(word, n), word.count_ones()]);
    report.table(
        Table::new(
            "words",
            "Code words",
            &[("data", "data"), ("word", "word"), ("weight", "weight")],
        )
        .with_rows(rows)
        .abridged(64),
    );
    let rows = code
        .syndrome_table()
        .take(MAX_LISTED)
        .map(|(syndrome, errors)| row![binary(syndrome, n - k), binary(errors, n)]);
    let title = "Syndromes that are corrected; any other erases its block";
    report.table(
        Table::new("syndromes", title, &[("syndrome", "syndrome"), ("errors", "errors")])
            .with_rows(rows)
            .abridged(64),
    );
    if k > MAX_LISTED.ilog2() as usize || code.syndrome_table().nth(MAX_LISTED).is_some() {
        report.note(format!("Only the first {MAX_LISTED} words and syndromes are listed."));
    }
    if n > Linear::MAX_RATED_LEN {
        report.note(format!(
            "Exact error rates take n up to {}; simulate this code instead.",
            Linear::MAX_RATED_LEN
        ));
        return Ok(report);
    }

    add_error_rates(code, &mut report)?;
    Ok(report)
}

fn add_error_rates(code: &Linear, report: &mut Report) -> Result<(), Error> {
    let modes = [
        (Mode::Correct, "correct_ber", "correct_erased"),
        (Mode::Detect, "detect_ber", "detect_erased"),
    ];
    // The curves run from p = 0.001 to p = 0.5.
    let p_at =
        |step: i32| 0.5 * 500f64.powf(f64::from(step - CURVE_STEPS) / f64::from(CURVE_STEPS));
    let mut series = Vec::new();
    for (mode, errors_key, erasures_key) in modes {
        let rates = code.clone().with_mode(mode).error_rates()?;
        let mode = mode_name(mode);
        report.heading(format!("In mode {mode}, if each bit is flipped with probability p"));
        for (key, label, rate) in [
            (errors_key, "wrong data bits", &rates.bit_errors),
            (erasures_key, "erased blocks", &rates.erasures),
        ] {
            report.fact(key, label, polynomial(rate));
            if rate.at(0.5) > 0.0 {
                series.push(Series {
                    name: format!("{mode}: {label}"),
                    style: series.len(),
                    stroke: Stroke::Line,
                    points: (0..=CURVE_STEPS).map(p_at).map(|p| (p, rate.at(p)).into()).collect(),
                });
            }
        }
    }
    let title = format!("Error rates of the ({}, {}) code", code.n(), code.k());
    report.set_plot(draw_charts(&[rate_chart(&title, "share of data bits, or of blocks", series)]));
    Ok(())
}
