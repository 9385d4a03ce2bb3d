//! What the user sees: errors, warnings, reports and the progress bar.

use std::fmt::Display;
use std::io::{self, IsTerminal, Read, Write};
use std::path::PathBuf;

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use otik_container::Summary;
use otik_container::cpu::{CAP_VARIABLE, Level};

use crate::actions::Job;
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
            self.error(failure);
            Outcome::Failed
        })
    }

    pub(crate) fn error(&self, message: impl Display) {
        crate::cleanup::wait_for_signal_handler();
        say(format_args!("{}: {message}", self.program));
    }

    /// Tells of something that was done, unless quiet is asked for.
    pub(crate) fn say(&self, message: impl Display) {
        if self.verbosity > Verbosity::Quiet {
            say(message);
        }
    }

    /// Warns if a password was named for an archive that has none, and so could be anyone's.
    pub(crate) fn check_encryption(&self, job: &Job, name: &str, summary: &Summary) {
        if job.expects_password && !summary.is_encrypted {
            self.warn(format_args!("{name}: is not encrypted"));
        }
    }

    /// With `--rm`, the `output` that makes the input `name` dispensable. What went to a pipe does not.
    pub(crate) fn removable(
        &self,
        job: &Job,
        name: &str,
        output: Option<PathBuf>,
    ) -> Option<PathBuf> {
        if job.removes_input && output.is_none() {
            self.warn(format_args!("{name}: kept, since the output is no file"));
        }
        output.filter(|_| job.removes_input)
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

    /// A progress bar, if someone is watching and it would not run into other output.
    fn bar(&self, name: &str, len: Option<u64>, is_in_the_way: bool) -> Option<ProgressBar> {
        let (bar, template) = match len {
            _ if !self.is_watched || is_in_the_way => return None,
            Some(len) => {
                (ProgressBar::new(len), "{msg} {wide_bar} {percent}% {bytes_per_sec} {eta}")
            }
            None => (ProgressBar::no_length(), "{msg} {bytes} {bytes_per_sec}"),
        };
        let style = ProgressStyle::with_template(template).expect("the templates are well formed");
        Some(
            bar.with_style(style)
                .with_message(name.to_owned())
                .with_finish(ProgressFinish::AndClear),
        )
    }

    /// Shows how much of `input` has been read through `bytes`. The bar goes away with the reader.
    pub(crate) fn track<'a>(
        &self,
        input: &Input,
        bytes: impl Read + 'a,
        is_in_the_way: bool,
    ) -> Box<dyn Read + 'a> {
        match self.bar(&input.name, input.len(), is_in_the_way) {
            Some(bar) => Box::new(bar.wrap_read(bytes)),
            None => Box::new(bytes),
        }
    }

    /// Shows how much has been written, where the size of the input is not known.
    pub(crate) fn track_output<'a>(
        &self,
        name: &str,
        sink: impl Write + 'a,
        is_in_the_way: bool,
    ) -> Box<dyn Write + 'a> {
        match self.bar(name, None, is_in_the_way) {
            Some(bar) => Box::new(bar.wrap_write(sink)),
            None => Box::new(sink),
        }
    }
}

/// Writes to stdout.
pub(crate) fn print(
    write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<Outcome, Failure> {
    let mut out = io::BufWriter::new(io::stdout().lock());
    write(&mut out).and_then(|()| out.flush()).map_err(|error| Failure::new("stdout", error))?;
    Ok(Outcome::Done)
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
