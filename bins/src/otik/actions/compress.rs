//! Compressing one file or stream.

use std::io::{self, Read, Seek, Write};

use otik_archive::SparseReader;
use otik_container::{Content, Error, FileInfo, Options, Writer};

use super::removal::{Evidence, may_remove, shortfall};
use crate::common::console::{Console, Progress};
use crate::common::failure::{Cause, Failure, Outcome};
use crate::common::files::{Holds, Input, Output, Source, Target, names};
use crate::common::job::{Format, Job, Naming};
use crate::common::words::{share, show};

pub(crate) fn compress(job: &Job, source: &Source, console: &Console) -> Result<Outcome, Failure> {
    let input = Input::open(source, Holds::Data, job.force)?;
    let mut attributes = input.attributes(job)?;
    let mut output = Output::beside(job, &input, Holds::Archive)?;
    let is_filter = input.len().is_none() && output.path().is_none();
    let progress =
        console.progress(&input, is_filter || input.is_terminal() || output.is_terminal());

    // `otik -o notes.otik *.txt` makes a tree, unless just one file matches. Its name must not be lost then.
    let is_renamed = matches!((&job.target, input.path()), (Target::Path(archive), Some(path))
        if output.path().is_some() && names::for_archive(path).file_name() != archive.file_name());
    let stores_name = job.format == Format::Current
        && (job.naming >= Naming::Stored || (job.naming == Naming::WhereLost && is_renamed));
    let name = input.path().and_then(|path| path.file_name()).filter(|_| stores_name);
    let file = name.zip(attributes.as_ref()).map(|(name, attributes)| {
        FileInfo::new(name.as_encoded_bytes(), attributes.plain_mode(), attributes.modified())
    });
    let is_name_news = file.is_some() && job.naming == Naming::WhereLost;
    let written = match job.format {
        Format::Current => {
            let options =
                output.writing(job).with_content(file.map_or(Content::Bytes, Content::File));
            encode(input.sparse(), &progress, &options, &mut output)
        }
        Format::Teaching => store(progress.track(input.sparse()), input.len(), &mut output),
    };
    drop(progress);
    let len = written.map_err(|error| output.blame(&input.name, error))?;

    let mut lacks_xattrs = false;
    if job.encrypts && output.path().is_some() {
        lacks_xattrs = attributes.as_ref().is_some_and(|it| it.has_xattrs());
        attributes = attributes.map(|it| it.without_xattrs());
    }
    if input.has_changed() {
        console.error(Failure::new(&input.name, Cause::Changed));
        return output.commit_incomplete(attributes.as_ref(), console).map(|()| Outcome::Failed);
    }
    let Output { name: archive, written, .. } = &output;
    let report =
        format!("{}: {len} bytes -> {archive}: {written} ({})", input.name, share(*written, len));
    if is_name_news && let Some(implied) = output.path().and_then(names::for_data) {
        let implied = show(implied.file_name().unwrap_or_default().as_ref());
        console.warn(format_args!(
            "{archive}: holds the one file {}; otik -dN restores that name, and otik -d calls it {implied}",
            input.name
        ));
    }
    if lacks_xattrs {
        console.warn(format_args!(
            "{}: its extended attributes are left out, since only a tree can encrypt them",
            input.name
        ));
    }
    if job.removes_input {
        output.verify(job)?;
    }
    let committed = output.commit(attributes.as_ref(), job.removes_input)?;
    console.tell(&committed.notices);
    console.report(!committed.is_on_disk, report);
    let has_set_id_bits = attributes.is_some_and(|it| it.has_set_id_bits());
    let evidence = Evidence {
        name: &input.name,
        inputs: &input.as_inputs(),
        is_on_disk: committed.is_on_disk,
        shortfall: shortfall(&committed.notices)
            .or(lacks_xattrs.then_some("they would be lost"))
            .or(has_set_id_bits.then_some("only a tree keeps its set-user or set-group bit")),
    };
    if may_remove(job, &evidence, console) {
        input.remove()?;
    }
    Ok(Outcome::Done)
}

/// Returns the length of the data.
fn encode(
    mut data: SparseReader,
    progress: &Progress,
    options: &Options,
    output: impl Write,
) -> Result<u64, Error> {
    let mut writer = Writer::new(output, options);
    loop {
        let hole = data.skip_hole().map_err(Error::Read)?;
        writer.write_zeros(hole)?;
        progress.skip(hole);
        writer.write_from(progress.track(data.data()))?;
        if !data.is_at_hole() {
            let len = writer.position();
            return writer.finish().map(|_| len);
        }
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
