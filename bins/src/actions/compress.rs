//! Compressing one file or stream.

use std::fs::File;
use std::io::{self, Read, Seek};
use std::path::Path;

use otik_container::{Content, Error, FileInfo, Writer};

use super::{Format, Job};
use crate::console::{Console, share};
use crate::failure::{Cause, Failure, Outcome};
use crate::pending::Attributes;
use crate::streams::{Holds, Input, Output, Source, show};

pub(crate) fn compress(job: &Job, source: &Source, console: &Console) -> Result<Outcome, Failure> {
    let input = Input::open(source, Holds::Data, job.force)?;
    let mut output = Output::beside(job, &input, Holds::Archive)?;
    let is_filter = input.len().is_none() && output.path().is_none();
    let data = console.track(
        &input,
        input.file(),
        is_filter || input.is_terminal() || output.is_terminal(),
    );
    let written = match job.format {
        Format::Current => {
            let content =
                file_info(&input).filter(|_| job.keeps_name).map_or(Content::Bytes, Content::File);
            let mut writer = Writer::new(&mut output, &job.options.clone().with_content(content));
            writer.write_from(data).and_then(|len| writer.finish().map(|_| len))
        }
        Format::Teaching => store(data, input.len(), &mut output),
    };
    let len = written.map_err(|error| output.blame(&input.name, error))?;
    let Output { name, written, .. } = &output;
    let report =
        format!("{}: {len} bytes -> {name}: {written} ({})", input.name, share(*written, len));
    let path = output.commit(input.attributes(), job.removes_input)?;
    console.report(path.is_none(), report);
    if let Some(archive) = console.removable(job, &input.name, path) {
        verify(job, &archive)?;
        input.remove()?;
    }
    Ok(Outcome::Done)
}

fn file_info(input: &Input) -> Option<FileInfo> {
    let Attributes { mode, modified, .. } = input.attributes()?;
    Some(FileInfo::new(input.path()?.file_name()?.as_encoded_bytes(), mode, modified?.into()))
}

/// Reads back the archive at `path`, before its input is deleted.
pub(super) fn verify(job: &Job, path: &Path) -> Result<(), Failure> {
    let file = File::open(path).map_err(Error::Read);
    let summaries = file.and_then(|file| otik_container::test(file, &job.reading));
    match summaries.as_deref() {
        Ok([summary]) if summary.repairs.is_none() && summary.data_len.is_some() => Ok(()),
        _ => Err(Failure::new(show(path), Cause::Unverified)),
    }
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
