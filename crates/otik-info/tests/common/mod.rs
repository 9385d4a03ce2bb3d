//! Reading reports as a script would.
#![allow(dead_code, reason = "each test file uses some of it")]

use otik_info::Report;
use serde_json::Value;

pub(crate) fn json(report: &Report) -> Value {
    serde_json::from_str(&report.to_json()).unwrap()
}

pub(crate) fn rows<'a>(json: &'a Value, key: &str) -> &'a [Value] {
    json[key].as_array().unwrap_or_else(|| panic!("no table {key} in {json}"))
}

pub(crate) fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or_else(|| panic!("{value} is no number"))
}
