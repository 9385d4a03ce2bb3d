//! The view that steps through a trace.

use otik_info::Message;
use otik_info::source::Weights;
use otik_info::trace::{Entry, Step, Trace, TraceOptions};
use serde::Deserialize;
use serde_json::{Value, json};

use super::refusal::Refusal;

/// The longest message. Each step may bring a picture of a tree that grows with it.
pub(super) const MAX_LEN: usize = 120;

#[derive(Deserialize)]
pub(super) struct TraceRequest {
    codec: String,
    text: String,
    weights: Option<String>,
    #[serde(default)]
    flips: Vec<usize>,
}

fn describe(step: &Step) -> Value {
    let (clears, entries) = match &step.entry {
        Some(Entry::Set(index, phrase)) => (false, vec![(*index, phrase.clone())]),
        Some(Entry::Clear(kept)) => (true, kept.clone()),
        _ => (false, Vec::new()),
    };
    json!({
        "table": step.table(),
        "cells": Vec::from_iter(step.cells()),
        "span": step.span,
        "window": step.window,
        "source": step.source,
        "interval": step.interval,
        "clears": clears,
        "entries": entries,
        "bits": step.bits,
        "picture": step.picture(),
    })
}

impl TraceRequest {
    pub(super) fn run(&self) -> Result<Value, Refusal> {
        let message = Message::from_text(&self.text, None)?;
        if message.bytes().len() > MAX_LEN {
            return Err(Refusal::unsuitable(format!(
                "a message here has at most {MAX_LEN} bytes; otik-lab traces longer ones"
            )));
        }
        let mut options = TraceOptions::new();
        options.weights = self.weights.as_deref().map(Weights::from_list).transpose()?;
        options.flips.clone_from(&self.flips);
        let trace = Trace::new(&self.codec.parse()?, &message, &options)?;
        let tables = trace
            .headings()
            .map(|(title, headings)| json!({ "title": title, "headings": headings }));
        Ok(json!({
            "encoding": message.charset().map(|it| it.to_string()),
            "symbols": trace.symbols(),
            "tables": Vec::from_iter(tables),
            "steps": Vec::from_iter(trace.steps().iter().map(describe)),
            "report": trace.report().to_string(),
        }))
    }
}
