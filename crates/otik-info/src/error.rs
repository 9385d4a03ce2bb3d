//! What can go wrong.

use std::io;

/// Why a job could not be done.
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
        /// The most that it takes.
        limit: u64,
        /// Of what.
        unit: &'static str,
    },
    /// The input or an option does not suit the job, for this reason.
    #[error("{0}")]
    Unsuitable(String),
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
