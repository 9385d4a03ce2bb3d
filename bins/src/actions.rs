//! Compressing, decompressing and testing one input.

use std::io::{self, Read, Seek, Write};

use clap::ValueEnum;
use otik_container::registry::Family;
use otik_container::{Error, Options, Reader, Repairs, Writer};

use crate::console::{Console, share};
use crate::failure::{Cause, Failure, Outcome};
use crate::streams::{Content, Input, Output, Source, Target};

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub(crate) enum Format {
    #[value(name = "0")]
    Teaching,
    #[value(name = "1")]
    Current,
}

/// How each input is to be treated.
pub(crate) struct Job {
    pub(crate) target: Target,
    pub(crate) force: bool,
    pub(crate) threads: usize,
    pub(crate) format: Format,
    pub(crate) options: Options,
    /// Archives with codecs of any other are refused.
    pub(crate) family: Option<Family>,
}

pub(crate) fn compress(job: &Job, source: &Source, console: &Console) -> Result<Outcome, Failure> {
    let input = Input::open(source, Content::Data, job.force)?;
    let mut output = Output::open(&job.target, (source, &input), Content::Archive, job.force)?;
    let is_filter = input.len().is_none() && !output.is_file();
    let data = console.track(&input, is_filter || input.is_terminal() || output.is_terminal());
    let written = match job.format {
        Format::Current => {
            let mut writer = Writer::new(&mut output, &job.options);
            writer.write_from(data).and_then(|len| writer.finish().map(|_| len))
        }
        Format::Teaching => store(data, input.len(), &mut output),
    };
    let len = written.map_err(|error| match error {
        Error::Write(error) => Failure::new(&output.name, error),
        error => Failure::new(&input.name, error),
    })?;
    let Output { name, written, .. } = &output;
    let report =
        format!("{}: {len} bytes -> {name}: {written} ({})", input.name, share(*written, len));
    let is_piped = !output.is_file();
    output.commit(&input)?;
    console.report(is_piped, report);
    Ok(Outcome::Done)
}

/// Format 0 starts with the length, so a stream of unknown length goes through a temporary file.
fn store(mut data: impl Read, len: Option<u64>, output: &mut Output) -> Result<u64, Error> {
    // Files under /sys all claim to be one page long.
    const LARGEST_PAGE: u64 = 64 << 10;
    if let Some(len) = len.filter(|&len| len > LARGEST_PAGE) {
        return otik_container::write_version_0(data, len, output).map(|()| len);
    }
    let mut spool = tempfile::tempfile().map_err(Error::Read)?;
    let len = io::copy(&mut data, &mut spool).map_err(Error::Read)?;
    spool.rewind().map_err(Error::Read)?;
    otik_container::write_version_0(spool, len, output).map(|()| len)
}

pub(crate) fn decompress(
    job: &Job,
    source: &Source,
    console: &Console,
) -> Result<Outcome, Failure> {
    let input = Input::open(source, Content::Archive, job.force)?;
    let is_filter = !job.target.names_a_file(source);
    let reader = open_archive(job, &input, console.track(&input, is_filter))?;
    let mut output = Output::open(&job.target, (source, &input), Content::Data, job.force)?;
    let (len, repairs) = drain(reader, &input, |data| {
        output.write_all(data).map_err(|error| Failure::new(&output.name, error))
    })?;
    let report = format!("{} -> {}: {len} bytes", input.name, output.name);
    output.commit(&input)?;
    if !repairs.is_none() {
        console.warn(format_args!(
            "{}: healed {}; the data is exact, but the archive is still damaged, so make a new one",
            input.name,
            describe(repairs)
        ));
    }
    console.report(is_filter, report);
    Ok(Outcome::Done)
}

pub(crate) fn test(job: &Job, source: &Source, console: &Console) -> Result<Outcome, Failure> {
    let input = Input::open(source, Content::Archive, job.force)?;
    let reader = open_archive(job, &input, console.track(&input, false))?;
    let (len, repairs) = drain(reader, &input, |_| Ok(()))?;
    if repairs.is_none() {
        console.report(false, format_args!("{}: ok, {len} bytes of data", input.name));
        return Ok(Outcome::Done);
    }
    console.warn(format_args!(
        "{}: damaged but repairable: otik -d heals {}",
        input.name,
        describe(repairs)
    ));
    Ok(Outcome::Repairable)
}

fn open_archive<R: Read>(job: &Job, input: &Input, bytes: R) -> Result<Reader<R>, Failure> {
    let reader = Reader::new(bytes).map_err(|error| Failure::new(&input.name, error))?;
    let stages = reader.stages();
    let families: Vec<_> = stages.iter().map(|spec| spec.codec().family()).collect();
    let only = families.first().copied().filter(|first| families.iter().all(|it| it == first));
    if job.family.is_some() && job.family != only {
        return Err(Failure::new(&input.name, Cause::OtherFamily(stages.clone(), only)));
    }
    Ok(reader.with_threads(job.threads))
}

/// Hands all the data to `sink`, and returns its length and what was healed.
fn drain(
    mut reader: Reader<impl Read>,
    input: &Input,
    mut sink: impl FnMut(&[u8]) -> Result<(), Failure>,
) -> Result<(u64, Repairs), Failure> {
    loop {
        match reader.next_block() {
            Ok(Some(data)) => sink(data)?,
            Ok(None) => return Ok((reader.verified_len(), reader.repairs())),
            Err(error) => {
                let good_len = reader.verified_len();
                return Err(Failure::new(&input.name, Cause::Archive { error, good_len }));
            }
        }
    }
}

pub(crate) fn describe(Repairs { units, bytes, .. }: Repairs) -> String {
    let plural = |count: u64| if count == 1 { "" } else { "s" };
    format!("{units} damaged piece{} ({bytes} byte{})", plural(units), plural(bytes))
}
