//! What is done with one input.

mod compress;
mod decompress;
mod trees;

use std::ops::Range;
use std::path::PathBuf;

use clap::ValueEnum;
use otik_archive::Selection;
use otik_container::registry::Family;
use otik_container::{Options, ReadOptions, Repairs};

use crate::streams::Target;
pub(crate) use compress::compress;
pub(crate) use decompress::decompress;
pub(crate) use trees::{pack, tell};

#[derive(Clone, Copy, Default, PartialEq, Eq, ValueEnum)]
pub(crate) enum Format {
    #[value(name = "0")]
    Teaching,
    #[default]
    #[value(name = "1")]
    Current,
}

/// How each input is to be treated.
#[derive(Default)]
pub(crate) struct Job {
    pub(crate) target: Target,
    /// Where decoded files go, in place of the current folder or the archive's.
    pub(crate) folder: Option<PathBuf>,
    pub(crate) force: bool,
    pub(crate) removes_input: bool,
    pub(crate) keeps_name: bool,
    pub(crate) salvages: bool,
    pub(crate) max_output: Option<u64>,
    pub(crate) selection: Selection,
    pub(crate) range: Option<Range<u64>>,
    pub(crate) format: Format,
    pub(crate) options: Options,
    pub(crate) reading: ReadOptions,
    /// Whether the user has named a password, and so expects archives to be encrypted.
    pub(crate) expects_password: bool,
    /// Archives with codecs of any other are refused.
    pub(crate) family: Option<Family>,
}

pub(crate) fn plural(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

pub(crate) fn describe(Repairs { units, bytes, .. }: Repairs) -> String {
    format!("{} ({})", plural(units, "damaged piece"), plural(bytes, "byte"))
}
