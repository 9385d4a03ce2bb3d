//! What can go wrong.

use std::io;

/// Why a job could not be done.
///
/// ```
/// use otik_info::Error;
/// use otik_info::source::Source;
///
/// let error = Source::parse(b"a 0.5\nb 0.25", None, None).unwrap_err();
/// assert!(matches!(error, Error::Typed { line: 2, .. }));
/// assert_eq!(error.to_string(), "line 2: the probabilities add up to 0.75, not 1");
/// ```
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// Reading or writing failed.
    #[error(transparent)]
    Io(#[from] io::Error),
    /// A spec names a codec or a parameter wrongly.
    #[error(transparent)]
    Spec(#[from] otik_container::SpecError),
    /// A codec refused its parameters or its input.
    #[error(transparent)]
    Codec(#[from] otik_core::Error),
    /// An archive could not be made or read.
    #[error(transparent)]
    Archive(#[from] otik_container::Error),
    /// A table or a matrix is wrong at this line.
    #[error("line {line}: {cause}")]
    Typed {
        /// The line's number, from 1.
        line: usize,
        /// What is wrong with it.
        cause: String,
    },
    /// The input is larger than this job takes.
    #[error("{what} takes at most {limit} {unit}")]
    TooLarge {
        /// The job.
        what: &'static str,
        /// The most that the job takes.
        limit: u64,
        /// The unit of the limit, such as `bytes`.
        unit: &'static str,
    },
    /// The input or an option does not suit the job, for this reason.
    #[error("{0}")]
    Unsuitable(String),
}

/// How the cause of an error starts if a table fits several forms.
const AMBIGUOUS_FORM: &str = "the table's form may be ";

impl Error {
    /// The error for a table that starts at `line` and fits all of `forms`.
    pub(crate) fn ambiguous_form(line: usize, forms: &[&str]) -> Self {
        Self::Typed { line, cause: format!("{AMBIGUOUS_FORM}{}", forms.join(" or ")) }
    }

    /// Whether a table fits several [forms](crate::source::Form), so that the caller must name one.
    pub fn is_ambiguous_form(&self) -> bool {
        matches!(self, Self::Typed { cause, .. } if cause.starts_with(AMBIGUOUS_FORM))
    }
}

pub(crate) fn unsuitable<T>(reason: impl Into<String>) -> Result<T, Error> {
    Err(Error::Unsuitable(reason.into()))
}

pub(crate) fn check_size(
    what: &'static str,
    size: usize,
    limit: usize,
    unit: &'static str,
) -> Result<(), Error> {
    if size <= limit { Ok(()) } else { Err(Error::TooLarge { what, limit: limit as u64, unit }) }
}

pub(crate) fn check_probability(p: f64) -> Result<(), Error> {
    if (0.0..=1.0).contains(&p) {
        Ok(())
    } else {
        unsuitable(format!("{p} is not a probability from 0 to 1"))
    }
}
