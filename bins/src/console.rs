//! Everything that goes to stderr: errors, warnings, reports and the progress bar.

use std::fmt::Display;
use std::io::{self, IsTerminal, Read, Write};

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use otik_container::cpu::{CAP_VARIABLE, Level};

use crate::failure::{self, Failure, Outcome};
use crate::streams::Input;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Verbosity {
    Quiet,
    Normal,
    Verbose,
}

pub(crate) struct Console {
    program: String,
    verbosity: Verbosity,
    /// Someone is watching, and has not asked for quiet.
    is_watched: bool,
}

impl Console {
    pub(crate) fn new(program: impl Into<String>, verbosity: Verbosity) -> Self {
        let is_watched = verbosity > Verbosity::Quiet && io::stderr().is_terminal();
        Self { program: program.into(), verbosity, is_watched }
    }

    /// Tells of a failure, if this is one.
    pub(crate) fn outcome(&self, result: Result<Outcome, Failure>) -> Outcome {
        result.unwrap_or_else(|failure| {
            if failure.is_closed_pipe() {
                failure::end_as_on_closed_pipe();
            }
            say(format_args!("{}: {failure}", self.program));
            Outcome::Failed
        })
    }

    pub(crate) fn warn(&self, message: impl Display) {
        if self.verbosity > Verbosity::Quiet {
            say(format_args!("{}: warning: {message}", self.program));
        }
    }

    /// Reports success with `-v`, or to someone watching unless this is a step in a pipeline.
    pub(crate) fn report(&self, is_filter: bool, message: impl Display) {
        if self.verbosity == Verbosity::Verbose || (self.is_watched && !is_filter) {
            say(message);
        }
    }

    /// Reads `input`, under a progress bar if someone is watching and the bar would not run into
    /// other output. The bar goes away with the reader.
    pub(crate) fn track<'a>(&self, input: &'a Input, is_in_the_way: bool) -> Box<dyn Read + 'a> {
        if !self.is_watched || is_in_the_way {
            return Box::new(input.file());
        }
        let (bar, template) = match input.len() {
            Some(len) => {
                (ProgressBar::new(len), "{msg} {wide_bar} {percent}% {bytes_per_sec} {eta}")
            }
            None => (ProgressBar::no_length(), "{msg} {bytes} {bytes_per_sec}"),
        };
        let style = ProgressStyle::with_template(template).expect("the templates are well formed");
        let bar = bar.with_style(style).with_message(input.name.clone());
        Box::new(bar.with_finish(ProgressFinish::AndClear).wrap_read(input.file()))
    }
}

/// The libraries ignore a cap that they do not know. A user should hear of it.
pub(crate) fn check_simd_cap() -> Result<(), String> {
    match std::env::var_os(CAP_VARIABLE).filter(|cap| !cap.is_empty()) {
        Some(cap) if cap.to_str().and_then(Level::from_name).is_none() => {
            Err(format!("{CAP_VARIABLE} must be portable, avx2 or avx512, not {cap:?}"))
        }
        _ => Ok(()),
    }
}

/// If stderr is gone there is nobody to tell, and the exit code still speaks.
fn say(line: impl Display) {
    let _ = io::stderr().write_all(format!("{line}\n").as_bytes());
}

/// `part` as a percentage of `whole`, for reports.
pub(crate) fn share(part: u64, whole: u64) -> String {
    match whole {
        0 => "no data".into(),
        _ => format!("{:.1}%", 100.0 * part as f64 / whole as f64),
    }
}
