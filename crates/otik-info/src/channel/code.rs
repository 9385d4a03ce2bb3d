//! All that there is to know about one linear code.

use otik_ecc::Linear;
use otik_ecc::linear::{Mode, Polynomial};

use crate::digits::binary;
use crate::report::{Cell, Table, row};
use crate::svg::{Axis, Chart, Series, Stroke, draw_charts};
use crate::{Error, Report};

/// The most code words or syndromes that are listed.
const MAX_LISTED: usize = 4096;

pub(super) const MODES: [(Mode, &str); 2] = [(Mode::Correct, "correct"), (Mode::Detect, "detect")];

fn matrix(rows: &[u64], width: usize) -> Cell {
    let rows: Vec<_> = rows.iter().map(|&row| binary(row, width)).collect();
    Cell::new(rows.join("\n"), rows)
}

/// For programs, the coefficients from p^0 up, each a whole number or a fraction.
fn polynomial(polynomial: &Polynomial) -> Cell {
    let typed =
        |(above, below)| if below == 1 { format!("{above}") } else { format!("{above}/{below}") };
    Cell::new(
        polynomial.to_string(),
        polynomial.coefficients().into_iter().map(typed).collect::<Vec<_>>(),
    )
}

/// Its distance, matrices, words and syndromes, and its exact error rates in both modes.
pub fn describe(code: &Linear) -> Result<Report, Error> {
    let (n, k, distance, mut report) = (code.n(), code.k(), code.min_distance(), Report::default());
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

    let (mut series, keys) =
        (Vec::new(), [["correct_ber", "correct_erased"], ["detect_ber", "detect_erased"]]);
    for ((mode, name), keys) in MODES.into_iter().zip(keys) {
        let rates = code.clone().with_mode(mode).error_rates()?;
        report.heading(format!("In mode {name}, if each bit is flipped with probability p"));
        for (key, (label, rate)) in keys
            .into_iter()
            .zip([("wrong data bits", &rates.bit_errors), ("erased blocks", &rates.erasures)])
        {
            report.fact(key, label, polynomial(rate));
            let points = (0..=60)
                .map(|step| 0.5 * 500f64.powf(f64::from(step - 60) / 60.0))
                .map(|p| (p, rate.at(p)).into());
            let name = format!("{name}: {label}");
            series.extend((rate.at(0.5) > 0.0).then(|| Series {
                name,
                style: series.len(),
                stroke: Stroke::Line,
                points: points.collect(),
            }));
        }
    }
    let (x, y) = (
        Axis::new("probability p that the channel flips a bit", true),
        Axis::new("share of data bits, or of blocks", true),
    );
    report.set_plot(draw_charts(&[Chart {
        title: format!("Error rates of the ({n}, {k}) code"),
        x,
        y,
        series,
    }]));
    Ok(report)
}
