//! The view that analyses a file.

use std::sync::Arc;
use std::time::Duration;

use otik_info::measure::{Analysis, AnalysisOptions, Bounds, CodeSize, Measurement, Method};
use serde::Serialize;
use serde_json::{Value, json};

use super::files::{SAMPLE_LEN, StoredFile};
use super::jobs::Job;
use super::refusal::Refusal;

/// For the progress bar: coding a byte takes about so many times as long as counting it.
const COST_OF_CODING: u64 = 30;

/// A codec or a bound in the comparison. The keys are those of `otik-lab compare --json`.
#[derive(Serialize)]
struct Row {
    /// This is always empty, since there is only one file.
    file: &'static str,
    codec: String,
    bytes: u64,
    saving_percent: f64,
    bits_per_symbol: f64,
    encode_ms: Option<f64>,
    decode_ms: Option<f64>,
    longest: Option<usize>,
    mean: Option<f64>,
    of: Option<String>,
}

impl Row {
    fn new(codec: String, size: CodeSize, measurement: Option<&Measurement>) -> Self {
        let milliseconds = |time: Duration| 1e3 * time.as_secs_f64();
        let lengths = measurement.and_then(|it| it.lengths);
        Self {
            file: "",
            codec,
            bytes: size.bytes,
            saving_percent: size.saving_percent(),
            bits_per_symbol: size.bits_per_symbol(),
            encode_ms: measurement.map(|it| milliseconds(it.encode_time)),
            decode_ms: measurement.map(|it| milliseconds(it.decode_time)),
            longest: lengths.map(|it| it.longest),
            mean: lengths.map(|it| it.mean),
            of: lengths.map(|it| it.of.to_string()),
        }
    }
}

/// The JSON of `otik-lab analyze`, but with each pair as the three numbers that the page draws.
fn describe(mut analysis: Analysis) -> Result<Value, Refusal> {
    // There may be 65,536 pairs. Taking them out spares the report from laying them out.
    let pairs = analysis.pairs.take().unwrap_or_default();
    let mut value: Value = serde_json::from_str(&analysis.report().to_json())?;
    value["pairs"] = pairs.iter().map(|it| json!([it.previous, it.symbol, it.count])).collect();
    Ok(value)
}

pub(super) fn run(file: &Arc<StoredFile>, job: &Job) -> Result<Value, Refusal> {
    if file.len == 0 {
        return Err(Refusal::unsuitable("the file is empty, so there is nothing to measure"));
    }
    let sample = file.first_bytes(SAMPLE_LEN)?;
    let sample_len = sample.len() as u64;
    let methods = Method::all();
    let cost = sample_len * COST_OF_CODING;
    job.set_total(file.len + cost * methods.len() as u64);
    let analysis = Analysis::of(job.watch(file.read()), &AnalysisOptions::new())?;

    let bounds = if sample_len == file.len { analysis.bounds } else { Bounds::of(&sample) };
    let mut rows = Vec::new();
    for (name, bytes) in bounds.named() {
        rows.push(Row::new(name.into(), CodeSize::new(bytes, sample_len), None));
    }
    for method in methods {
        let measurement = method.measure(&sample)?;
        rows.push(Row::new(method.to_string(), measurement.size, Some(&measurement)));
        job.advance(cost)?;
    }
    rows.sort_by_key(|row| row.bytes);
    Ok(json!({ "analysis": describe(analysis)?, "codecs": rows, "sample": sample_len }))
}
