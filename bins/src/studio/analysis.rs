//! The view that analyses a file.

use std::sync::Arc;

use otik_info::Report;
use otik_info::measure::{self, AnalysisOptions, Method};
use serde_json::{Value, json};

use super::files::StoredFile;
use super::jobs::Job;
use super::refusal::Refusal;

/// How much of a file the codecs are compared on. The slowest take a second for it.
const SAMPLE_LEN: u64 = 4 << 20;

/// Counting a byte takes about so many times less than coding it.
const COST_OF_CODING: u64 = 30;

fn value_of(report: &Report) -> Result<Value, Refusal> {
    Ok(serde_json::from_str(&report.to_json())?)
}

pub(super) fn run(file: &Arc<StoredFile>, job: &Job) -> Result<Value, Refusal> {
    if file.len == 0 {
        return Err(Refusal::unsuitable("the file is empty, so there is nothing to measure"));
    }
    let (sample, methods) = (file.start(SAMPLE_LEN)?, Method::all());
    let cost = sample.len() as u64 * COST_OF_CODING;
    job.expect(file.len + cost * methods.len() as u64);
    let mut analysis =
        value_of(&measure::analyze(job.watch(file.read()), &AnalysisOptions::new())?)?;
    // The page draws the pairs, and has no use for their other columns.
    let brief = |pair: &Value| json!([pair["previous"], pair["code"], pair["count"]]);
    analysis["pairs"] = analysis["pairs"].as_array().into_iter().flatten().map(brief).collect();

    let mut codecs: Vec<Value> = Vec::new();
    for method in methods {
        let report =
            value_of(&measure::compare([Ok((String::new(), sample.clone()))], &[method])?)?;
        for row in report["codecs"].as_array().into_iter().flatten() {
            // Each comparison has the bounds too.
            if !codecs.iter().any(|known| known["codec"] == row["codec"]) {
                codecs.push(row.clone());
            }
        }
        job.advance(cost)?;
    }
    codecs.sort_by_key(|row| row["bytes"].as_u64());
    Ok(json!({ "analysis": analysis, "codecs": codecs, "sample": sample.len() }))
}
