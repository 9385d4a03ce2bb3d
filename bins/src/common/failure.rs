//! How work on one input can end, and the words for it.

use std::fmt::{self, Display};
use std::io::{self, ErrorKind};
use std::ops::Range;
use std::process::ExitCode;

use otik_container::registry::Family;
use otik_container::{Damage, Error, Stages};

use super::words::{MOST_LISTED, listed, with_sources};

/// How the work on one input ended, from best to worst. The worst of all inputs gives the exit code.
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
    Archive(Error),
    Tree(otik_archive::Error),
    Lab(otik_info::Error),
    /// The output was kept in spite of this.
    Salvaged(Error),
    SalvagedTree {
        error: Error,
        may_lack_members: bool,
    },
    /// Blocks of a bare code that could not be corrected, and whether the output was kept.
    Erased(Vec<usize>, bool),
    PastTheEnd {
        start: u64,
        data_len: u64,
    },
    UnsafeName(String),
    Changed,
    NothingPacked,
    NothingSelected,
    /// The output with this name is an input too.
    WouldReplaceInput(String),
    /// The output of the input with this name is this input.
    WouldBeReplaced(String),
    SharedOutput {
        output: String,
        other: String,
    },
    /// This is no copy of the archive with that name.
    NoCopyOf(String),
    /// A repair in place would have to move bytes.
    Moved,
    Protected,
    OnlyCopy,
    Unverified,
    NotRemoved(io::Error),
    IsDirectory,
    Exists,
    SameAsInput,
    UnknownSuffix,
    ArchiveOnTerminal,
    /// A per-codec program was given an archive with these stages, which are not its own. The family, if there is
    /// one, names the program that reads it.
    OtherFamily(Stages, Option<Family>),
}

impl Failure {
    pub(crate) fn new(name: impl Display, cause: impl Into<Cause>) -> Self {
        Self { name: name.to_string(), cause: cause.into() }
    }

    pub(crate) fn is_closed_pipe(&self) -> bool {
        // Whoever ignores the signal wants to hear of the error.
        #[cfg(unix)]
        if crate::common::signals::is_ignored(libc::SIGPIPE) {
            return false;
        }
        matches!(&self.cause, Cause::Io(error) if error.kind() == ErrorKind::BrokenPipe)
    }

    pub(crate) fn archive_error(&self) -> Option<&Error> {
        if let Cause::Archive(error) = &self.cause { Some(error) } else { None }
    }

    /// Whether reading the whole archive, with its error correction, may succeed where this failed.
    pub(crate) fn may_heal(&self) -> bool {
        self.archive_error()
            .is_some_and(|error| error.is_damage() || matches!(error, Error::Read(_)))
    }

    pub(crate) fn cause_text(&self) -> String {
        self.cause.to_string()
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
        Self::Archive(error)
    }
}

impl From<otik_archive::Error> for Cause {
    fn from(error: otik_archive::Error) -> Self {
        match error {
            otik_archive::Error::Archive(error) => Self::Archive(error),
            error => Self::Tree(error),
        }
    }
}

impl From<otik_info::Error> for Cause {
    fn from(error: otik_info::Error) -> Self {
        match error {
            otik_info::Error::Io(error) => Self::Io(error),
            error => Self::Lab(error),
        }
    }
}

impl Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.name, self.cause)
    }
}

impl Display for Cause {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Io(error) => error.fmt(f),
            Self::Archive(error @ Error::WindowTooLarge { window, .. }) => {
                write!(f, "{error}; if you have that much memory, allow it with --long={}M", window.div_ceil(1 << 20))
            }
            Self::Archive(error) => write!(f, "{}{}{}", with_sources(error), losses(error), advice(error)),
            Self::Tree(error) => f.write_str(&with_sources(error)),
            Self::Lab(error) => f.write_str(&with_sources(error)),
            Self::Salvaged(error @ Error::TrailingBytes { .. }) => {
                write!(f, "{error}; all before it was salvaged")
            }
            Self::Salvaged(error) => {
                write!(f, "{error}{}; the rest was salvaged, with zeros in any gaps", losses(error))
            }
            Self::SalvagedTree { error, may_lack_members: false } => {
                write!(f, "{error}; all members not named above were salvaged")
            }
            Self::SalvagedTree { error, .. } => {
                write!(
                    f,
                    "{error}{}; the rest was salvaged, but the names of the members there are lost too",
                    losses(error)
                )
            }
            Self::Erased(blocks, is_kept) => {
                let advice = if *is_kept {
                    "their data is as it arrived"
                } else {
                    "--salvage writes the data anyway"
                };
                write!(
                    f,
                    "cannot correct these blocks, counting from 0: {}; {advice}",
                    listed(blocks.iter().map(usize::to_string))
                )
            }
            Self::PastTheEnd { start, data_len } => {
                write!(f, "the range starts at {start}, and the data has only {data_len} bytes")
            }
            Self::UnsafeName(name) => write!(
                f,
                "the stored name \"{name}\" is no plain file name; name the output with -o"
            ),
            Self::OtherFamily(stages, family) => {
                let program = family.map_or("otik -d".into(), |it| format!("otik-{it} decode"));
                write!(f, "its codecs are {stages}; use {program}")
            }
            Self::NotRemoved(error) => write!(f, "was not removed: {error}"),
            Self::Changed => otik_archive::Trouble::Changed.fmt(f),
            Self::NothingPacked => f.write_str("there is nothing to pack, so no archive was made"),
            Self::NothingSelected => f.write_str("the options leave out every member"),
            Self::WouldReplaceInput(output) => {
                write!(f, "left alone: its output would replace {output}, an input of this run")
            }
            Self::WouldBeReplaced(other) => {
                write!(f, "left alone: it is also the output of {other}; name only one of them")
            }
            Self::SharedOutput { output, other } => {
                write!(
                    f,
                    "left alone: {other} has the same output, {output}; take them one at a time, with -o"
                )
            }
            Self::NoCopyOf(archive) => {
                write!(f, "is no copy of {archive}, but another archive; --copy needs the same bytes")
            }
            Self::Moved => f.write_str(
                "has lost or gained bytes, and moving the rest in place could not be stopped safely; \
                 nothing was written, so repair it without --in-place, or to another disk with -o",
            ),
            Self::OnlyCopy => f.write_str(
                "is among the inputs, and after --rm it may be the only copy of what it holds; name another output",
            ),
            Self::Protected => {
                f.write_str("is an input or an output of this run already; name another output")
            }
            Self::Unverified => f.write_str(
                "does not read back as it was written, so the input was kept; check the disk",
            ),
            Self::IsDirectory => f.write_str("is a folder"),
            Self::Exists => f.write_str("already exists; use -f to replace it"),
            Self::SameAsInput => f.write_str("is the input as well; name another output"),
            Self::UnknownSuffix => {
                f.write_str("does not end in .otik; name the output with -o, or use -c")
            }
            Self::ArchiveOnTerminal => f.write_str(
                "is a terminal, which an archive does not suit; use a file, or -f (see --help)",
            ),
        }
    }
}

pub(crate) fn losses(error: &Error) -> String {
    let range = |lost: &Range<u64>| match lost.end {
        u64::MAX => format!("{} to the end", lost.start),
        end if lost.is_empty() => format!("that another archive may have had before {end}"),
        end => format!("{} to {}", lost.start, end - 1),
    };
    match error {
        Error::Lost { ranges, .. } if ranges.is_empty() => "; no data is lost".into(),
        Error::Lost { ranges, .. } => {
            let rest = match ranges.last().filter(|_| ranges.len() > MOST_LISTED) {
                Some(last) => format!(
                    ", of which the last is {} (otik -t --json lists them all)",
                    range(last)
                ),
                None => String::new(),
            };
            format!("; lost are the data's bytes {}{rest}", listed(ranges.iter().map(range)))
        }
        _ => String::new(),
    }
}

/// Whether the archive has been through a program that took it for text.
fn is_converted(error: &Error) -> bool {
    match error {
        Error::Lost { cause, .. } => is_converted(cause),
        error => matches!(error, Error::Damaged(Damage::LineEndings | Damage::Reencoded)),
    }
}

fn advice(error: &Error) -> &'static str {
    match error {
        _ if is_converted(error) => {
            "; copy the original again as binary, and write archives with -o in place of >"
        }
        Error::UnknownVersion(_) | Error::UnknownCodec { .. } | Error::UnknownFeature { .. } => {
            "; a newer otik may read it"
        }
        Error::NotAnArchive => {
            "; check that this is the file you meant, or search it with otik -d --salvage"
        }
        Error::PasswordNeeded => "; use --password-file, or run otik on a terminal",
        Error::DictionaryNeeded { .. } | Error::WrongDictionary { .. } => "; name its file with -D",
        Error::PartlyEncrypted => "; otik -l shows their sizes, to cut them apart by",
        Error::Lost { ranges, .. } if ranges.first() == Some(&(0..u64::MAX)) => {
            "; look for another copy, which otik --copy can use even if it is damaged too"
        }
        Error::Lost { .. } => {
            "; otik -d --salvage keeps all that is whole, and --copy draws on another damaged copy"
        }
        Error::TrailingBytes { .. } => "; otik -d --salvage keeps all that is whole",
        Error::Truncated | Error::Damaged(_) => "; look for another copy, or try otik -d --salvage",
        _ => "",
    }
}

/// Ends the way other tools do when their reader goes away: in silence, and not as a success.
pub(crate) fn end_as_on_closed_pipe() -> ! {
    #[cfg(unix)]
    let _ = signal_hook::low_level::emulate_default_handler(signal_hook::consts::SIGPIPE);
    std::process::exit(1)
}
