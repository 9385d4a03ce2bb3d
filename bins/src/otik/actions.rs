//! Compressing, decompressing and testing one input.

use std::io::{self, Read, Seek, Write};

use otik_container::{Error, Reader, Repairs, Writer};

use crate::args::{Command, Format};
use crate::console::{Console, share};
use crate::failure::{Cause, Failure, Outcome};
use crate::streams::{Content, Input, Output, Source};

pub(crate) fn compress(
    command: &Command,
    source: &Source,
    console: &Console,
) -> Result<Outcome, Failure> {
    let input = Input::open(source, Content::Data, command.force)?;
    let mut output =
        Output::open(&command.target, (source, &input), Content::Archive, command.force)?;
    let is_filter = input.len().is_none() && !output.is_file();
    let data = console.track(&input, is_filter || input.is_terminal() || output.is_terminal());
    let written = match command.format {
        Format::Current => {
            let mut writer = Writer::new(&mut output, &command.options);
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
    command: &Command,
    source: &Source,
    console: &Console,
) -> Result<Outcome, Failure> {
    let input = Input::open(source, Content::Archive, command.force)?;
    let is_filter = !command.target.names_a_file(source);
    let reader = open_archive(command, &input, console.track(&input, is_filter))?;
    let mut output = Output::open(&command.target, (source, &input), Content::Data, command.force)?;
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

pub(crate) fn test(
    command: &Command,
    source: &Source,
    console: &Console,
) -> Result<Outcome, Failure> {
    let input = Input::open(source, Content::Archive, command.force)?;
    let reader = open_archive(command, &input, console.track(&input, false))?;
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

fn open_archive<R: Read>(command: &Command, input: &Input, bytes: R) -> Result<Reader<R>, Failure> {
    let reader = Reader::new(bytes).map_err(|error| Failure::new(&input.name, error))?;
    Ok(reader.with_threads(command.threads))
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
