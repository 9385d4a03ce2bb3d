//! `--bare`: one message in place of an archive.

use std::io::{self, Read, Write};

use otik_container::SIGNATURE;
use otik_container::message::{Compressor, Decompressor, Error};

use crate::common::console::Console;
use crate::common::failure::{Failure, Outcome};
use crate::common::files::{Holds, Input, Output, Source};
use crate::common::job::Job;

/// A message is decoded in memory, so its data may be no longer than this unless `--max-output` allows it.
const DEFAULT_LIMIT: u64 = 1 << 30;

pub(super) fn compress(job: &Job, source: &Source, console: &Console) -> Result<Outcome, Failure> {
    let mut compressor =
        job.dictionary.as_ref().map_or_else(Compressor::new, Compressor::with_dictionary);
    convert(job, source, [Holds::Data, Holds::Archive], console, |data, message| {
        compressor.compress(data, message);
        Ok(())
    })
}

pub(super) fn decompress(
    job: &Job,
    source: &Source,
    console: &Console,
) -> Result<Outcome, Failure> {
    let mut decompressor =
        job.dictionary.as_ref().map_or_else(Decompressor::new, Decompressor::with_dictionary);
    let limit = job.max_output.unwrap_or(DEFAULT_LIMIT).try_into().unwrap_or(usize::MAX);
    convert(job, source, [Holds::Archive, Holds::Data], console, |message, data| {
        decompressor.decompress(message, limit, data).map_err(|error| match error {
            _ if message.starts_with(&SIGNATURE) => {
                "is an archive; decode it without --bare".into()
            }
            Error::DictionaryNeeded => format!("{error}; name that with -D"),
            Error::LimitExceeded { .. } => format!("{error}; --max-output allows more"),
            Error::OutOfMemory { .. } => error.to_string(),
            _ => format!("is no message, is damaged, or needs another dictionary: {error}"),
        })
    })
}

/// Reads all of `source`, and writes what `change` makes of it. Each holds one of these kinds.
fn convert(
    job: &Job,
    source: &Source,
    [from, to]: [Holds; 2],
    console: &Console,
    change: impl FnOnce(&[u8], &mut Vec<u8>) -> Result<(), String>,
) -> Result<Outcome, Failure> {
    let input = Input::open(source, from, job.force)?;
    let attributes = input.attributes(job)?;
    let mut output = Output::beside(job, &input, to)?;
    let mut bytes = Vec::new();
    input.file().read_to_end(&mut bytes).map_err(|error| Failure::new(&input.name, error))?;
    let mut changed = Vec::new();
    change(&bytes, &mut changed)
        .map_err(|words| Failure::new(&input.name, io::Error::other(words)))?;
    output.write_all(&changed).map_err(|error| Failure::new(&output.name, error))?;
    let report =
        format!("{}: {} bytes -> {}: {}", input.name, bytes.len(), output.name, changed.len());
    let committed = output.commit(attributes.as_ref(), false)?;
    console.tell(&committed.notices);
    console.report(!committed.is_on_disk, report);
    Ok(Outcome::Done)
}
