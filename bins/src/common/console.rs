//! What the user sees: errors, warnings, reports and the progress bar.

use std::collections::HashMap;
use std::fmt::Display;
use std::io::{self, IsTerminal, Read, Write};
use std::mem::discriminant;

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use otik_archive::{Notice, Trouble};
use otik_container::cpu::{CAP_VARIABLE, Level};
use otik_container::{Repairs, Summary};

use crate::common::failure::{self, Failure, Outcome};
use crate::common::files::Input;
use crate::common::job::Job;
use crate::common::words::describe;

/// How many warnings of one kind are shown for one input.
const WARNINGS_SHOWN: u64 = 3;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Verbosity {
    Quiet,
    Normal,
    Verbose,
}

pub(crate) struct Console {
    program: String,
    verbosity: Verbosity,
    /// Whether stderr is a terminal and `-q` was not given.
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
        crate::common::cleanup::wait_for_signal_handler();
        say(format_args!("{}: {message}", self.program));
    }

    /// Tells of something that was done, unless quiet is asked for.
    pub(crate) fn say(&self, message: impl Display) {
        if self.verbosity > Verbosity::Quiet {
            say(message);
        }
    }

    /// Warns if a password was given but the archive is not encrypted. Anyone could have made such an archive.
    pub(crate) fn check_encryption(&self, job: &Job, name: &str, summary: &Summary) {
        if job.expects_password && !summary.is_encrypted {
            self.warn(format_args!("{name}: is not encrypted"));
        }
    }

    /// Tells of healed damage and of doubtful padding in the input `name`. If something may be missing, it
    /// returns the reason to keep that input.
    pub(crate) fn warn_of_reading(
        &self,
        name: &str,
        repairs: Repairs,
        has_odd_padding: bool,
    ) -> Option<&'static str> {
        if !repairs.is_none() {
            let healed = describe(repairs);
            self.warn(format_args!(
                "{name}: healed {healed}; the data is exact, and otik --repair mends the archive"
            ));
        }
        if has_odd_padding {
            self.warn(format_args!(
                "{name}: ends in zeros that fill no block; if another archive was joined there, it is wiped"
            ));
        }
        has_odd_padding.then_some("something may be missing from its end")
    }

    /// Names each member that met with trouble. Of many warnings alike, it shows a few unless it is verbose.
    pub(crate) fn tell(&self, notices: &[Notice]) -> Outcome {
        let mut counts = HashMap::new();
        for notice in notices {
            match notice.trouble {
                Trouble::Exists => self.error(format_args!("{notice}; use -f to replace it")),
                _ if notice.is_failure() => self.error(notice),
                // The new archive, under its temporary name.
                Trouble::IsTheArchive
                    if crate::common::files::pending::is_temporary(&notice.path) => {}
                _ => {
                    let count = counts.entry(discriminant(&notice.trouble)).or_insert(0);
                    *count += 1;
                    if *count <= WARNINGS_SHOWN || self.verbosity == Verbosity::Verbose {
                        self.warn(notice);
                    }
                }
            }
        }
        let hidden: u64 = counts.values().map(|count| count.saturating_sub(WARNINGS_SHOWN)).sum();
        if hidden > 0 && self.verbosity == Verbosity::Normal {
            self.warn(format_args!("and {hidden} more like these; -v shows them all"));
        }
        if notices.iter().any(Notice::is_failure) { Outcome::Failed } else { Outcome::Done }
    }

    /// Warns even if quiet is asked for.
    pub(crate) fn insist(&self, message: impl Display) {
        say(format_args!("{}: warning: {message}", self.program));
    }

    pub(crate) fn warn(&self, message: impl Display) {
        if self.verbosity > Verbosity::Quiet {
            self.insist(message);
        }
    }

    /// Reports success. It does so with `-v`, and on a terminal unless the program `is_filter` in a pipeline.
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

    /// Shows how much of `input` has been read.
    pub(crate) fn progress(&self, input: &Input, is_in_the_way: bool) -> Progress {
        Progress(self.bar(&input.name, input.len(), is_in_the_way))
    }

    /// Shows how much of `len` bytes in many files has been read. They are counted with [`Progress::skip`].
    pub(crate) fn progress_of(&self, name: &str, len: u64) -> Progress {
        Progress(self.bar(name, Some(len), false))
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

/// A progress bar, if one is shown. It goes away when this and all its readers are dropped.
pub(crate) struct Progress(Option<ProgressBar>);

impl Progress {
    /// Counts what is read through `bytes`.
    pub(crate) fn track<'a>(&self, bytes: impl Read + 'a) -> Box<dyn Read + 'a> {
        match &self.0 {
            Some(bar) => Box::new(bar.wrap_read(bytes)),
            None => Box::new(bytes),
        }
    }

    /// Like [`track`](Self::track), and the bar goes away with the reader.
    pub(crate) fn into_tracking<'a>(self, bytes: impl Read + 'a) -> Box<dyn Read + 'a> {
        self.track(bytes)
    }

    /// Counts bytes that were passed over.
    pub(crate) fn skip(&self, len: u64) {
        self.0.iter().for_each(|bar| bar.inc(len));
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

/// Checks `OTIK_SIMD`. The libraries ignore a value that they do not know, but a user should hear of the mistake.
pub(crate) fn check_simd_cap() -> Result<(), String> {
    match std::env::var_os(CAP_VARIABLE).filter(|cap| !cap.is_empty()) {
        Some(cap) if cap.to_str().and_then(Level::from_name).is_none() => {
            Err(format!("{CAP_VARIABLE} must be portable, avx2 or avx512, not {cap:?}"))
        }
        _ => Ok(()),
    }
}

/// Writes a line to stderr. An error is ignored: there is nowhere to report it, and the exit code is still right.
fn say(line: impl Display) {
    let _ = io::stderr().write_all(format!("{line}\n").as_bytes());
}
