//! How work on one input can end, and the words for it.

use std::fmt::{self, Display};
use std::io::{self, ErrorKind};
use std::process::ExitCode;

use otik_container::registry::Family;
use otik_container::{Error, Stages};

/// From best to worst; the worst over all inputs is the exit code.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Outcome {
    Done,
    Repairable,
    Failed,
}

impl From<Outcome> for ExitCode {
    fn from(outcome: Outcome) -> Self {
        Self::from(match outcome {
            Outcome::Done => 0,
            Outcome::Failed => 1,
            Outcome::Repairable => 3,
        })
    }
}

/// A file, and what went wrong with it.
pub(crate) struct Failure {
    name: String,
    cause: Cause,
}

pub(crate) enum Cause {
    Io(io::Error),
    /// `good_len` bytes were decoded before the error.
    Archive {
        error: Error,
        good_len: u64,
    },
    IsDirectory,
    Exists,
    SameAsInput,
    UnknownSuffix,
    ArchiveOnTerminal,
    /// An archive with these stages came to the wrong per-codec program; there may be a right one.
    OtherFamily(Stages, Option<Family>),
}

impl Failure {
    pub(crate) fn new(name: impl Display, cause: impl Into<Cause>) -> Self {
        Self { name: name.to_string(), cause: cause.into() }
    }

    pub(crate) fn is_closed_pipe(&self) -> bool {
        matches!(&self.cause, Cause::Io(error) if error.kind() == ErrorKind::BrokenPipe)
    }
}

impl From<io::Error> for Cause {
    fn from(error: io::Error) -> Self {
        match error.kind() {
            ErrorKind::AlreadyExists => Self::Exists,
            _ => Self::Io(error),
        }
    }
}

impl From<Error> for Cause {
    fn from(error: Error) -> Self {
        Self::Archive { error, good_len: 0 }
    }
}

impl Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: ", self.name)?;
        f.write_str(match &self.cause {
            Cause::Io(error) => return error.fmt(f),
            Cause::Archive { error, good_len } => return explain(error, *good_len, f),
            Cause::OtherFamily(stages, family) => {
                let program = family.map_or("otik -d".into(), |it| format!("otik-{it} decode"));
                return write!(f, "its codecs are {stages}; use {program}");
            }
            Cause::IsDirectory => "is a folder; pack it with: tar -I otik -cf NAME.tar.otik FOLDER",
            Cause::Exists => "already exists; use -f to replace it",
            Cause::SameAsInput => "is the input as well; name another output",
            Cause::UnknownSuffix => "does not end in .otik; name the output with -o, or use -c",
            Cause::ArchiveOnTerminal => {
                "is a terminal, which an archive does not suit; use a file, or -f (see --help)"
            }
        })
    }
}

fn explain(error: &Error, good_len: u64, f: &mut fmt::Formatter<'_>) -> fmt::Result {
    error.fmt(f)?;
    match error {
        Error::UnknownVersion(_) | Error::UnknownCodec { .. } | Error::UnknownFeature { .. } => {
            f.write_str("; a newer otik may read it")
        }
        Error::NotAnArchive => f.write_str("; check that this is the file you meant"),
        Error::Truncated | Error::Damaged(_) | Error::TrailingBytes { .. } if good_len > 0 => {
            write!(f, "; the first {good_len} bytes of data are good, and otik -dc writes them")
        }
        Error::Truncated | Error::Damaged(_) => f.write_str("; look for another copy"),
        _ => Ok(()),
    }
}

/// Ends the way other tools do when their reader goes away: in silence, and not as a success.
pub(crate) fn end_as_on_closed_pipe() -> ! {
    #[cfg(unix)]
    let _ = signal_hook::low_level::emulate_default_handler(signal_hook::consts::SIGPIPE);
    std::process::exit(1)
}
