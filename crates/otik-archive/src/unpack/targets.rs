//! Where members go, other than to the disk.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use crate::member::Record;
use crate::tar::{ENDING, padding, write_headers};
use crate::{Error, Member, Report, Trouble};

/// Why a member was not taken.
pub(super) enum Refusal {
    Trouble(Trouble),
    Fatal(Error),
}

impl From<Trouble> for Refusal {
    fn from(trouble: Trouble) -> Self {
        Self::Trouble(trouble)
    }
}

impl From<Error> for Refusal {
    fn from(error: Error) -> Self {
        Self::Fatal(error)
    }
}

/// What a target needs of a member.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Needs {
    /// Only what the catalog says.
    Names,
    /// The contents, and their size before them.
    SizeFirst,
    Contents,
}

/// The number by which a target knows a member that it has taken, for the hard links to it.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Ticket(pub(super) usize);

/// The report of one pass, and how much more it may write.
pub(super) struct Tally {
    pub(super) report: Report,
    limit: u64,
    spent: u64,
}

impl Tally {
    pub(super) fn new(limit: u64) -> Self {
        Self { report: Report::default(), limit, spent: 0 }
    }

    pub(super) fn spend(&mut self, bytes: u64) -> Result<(), Error> {
        self.spent = self.spent.saturating_add(bytes);
        match self.spent > self.limit {
            true => Err(otik_container::Error::LimitExceeded { limit: self.limit }.into()),
            false => Ok(()),
        }
    }
}

pub(super) trait Target {
    fn needs(&self) -> Needs;

    /// Where a temporary file can go.
    fn scratch_folder(&self) -> &Path {
        Path::new("")
    }

    /// Tells of a folder that is not selected, but that the next member lies in.
    fn enclose(&mut self, _folder: &Record, _report: &mut Report) -> Result<(), Error> {
        Ok(())
    }

    /// Starts a member. All its contents follow. A hard link comes with the ticket of its `original`.
    fn begin(
        &mut self,
        record: &Record,
        original: Option<Ticket>,
        tally: &mut Tally,
    ) -> Result<Ticket, Refusal>;

    fn write(&mut self, _contents: &[u8]) -> Result<(), Error> {
        Ok(())
    }

    /// Ends a member, of which so many bytes are `lost`.
    fn end(&mut self, _record: &Record, _lost: u64, _report: &mut Report) -> Result<(), Refusal> {
        Ok(())
    }

    /// The archive is good, as far as it will ever be.
    fn finish(&mut self, _report: &mut Report) -> Result<(), Error> {
        Ok(())
    }
}

pub(super) struct Listing<F>(pub(super) F);

impl<F: FnMut(&Member)> Target for Listing<F> {
    fn needs(&self) -> Needs {
        Needs::Names
    }

    fn begin(
        &mut self,
        record: &Record,
        _: Option<Ticket>,
        _: &mut Tally,
    ) -> Result<Ticket, Refusal> {
        (self.0)(&record.member);
        Ok(Ticket::default())
    }
}

pub(super) struct TarOutput<W: Write> {
    sink: io::BufWriter<W>,
    position: u64,
    scratch_folder: PathBuf,
    /// Whether to end the stream, or to leave it open for more members.
    is_last: bool,
}

impl<W: Write> TarOutput<W> {
    pub(super) fn new(sink: W, is_last: bool) -> Self {
        let sink = io::BufWriter::new(sink);
        Self { sink, position: 0, scratch_folder: std::env::temp_dir(), is_last }
    }
}

impl<W: Write> Target for TarOutput<W> {
    fn needs(&self) -> Needs {
        Needs::SizeFirst
    }

    fn scratch_folder(&self) -> &Path {
        &self.scratch_folder
    }

    fn begin(
        &mut self,
        record: &Record,
        _: Option<Ticket>,
        _: &mut Tally,
    ) -> Result<Ticket, Refusal> {
        let mut record = record.clone();
        let mut headers = Vec::new();
        record.name_count = None;
        if record.extended.is_lost {
            record.member.mode = record.extended.mode_without_acl(record.member.mode);
        }
        write_headers(&record, self.position, &mut headers);
        self.write(&headers)?;
        Ok(Ticket::default())
    }

    fn write(&mut self, contents: &[u8]) -> Result<(), Error> {
        self.position += contents.len() as u64;
        Ok(self.sink.write_all(contents).map_err(otik_container::Error::Write)?)
    }

    fn end(&mut self, record: &Record, _: u64, _: &mut Report) -> Result<(), Refusal> {
        Ok(self.write(&ENDING[..padding(record.member.size)])?)
    }

    fn finish(&mut self, _: &mut Report) -> Result<(), Error> {
        if self.is_last {
            self.write(&ENDING)?;
        }
        Ok(self.sink.flush().map_err(otik_container::Error::Write)?)
    }
}
