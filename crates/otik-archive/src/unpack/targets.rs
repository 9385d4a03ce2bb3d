//! Where members go, other than to the disk.

use std::io::{self, Write};
use std::path::Path;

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

pub(super) trait Target {
    /// Where a temporary file can go, unless this target takes no contents.
    fn scratch_folder(&self) -> Option<&Path>;

    /// Starts a member. All its contents follow.
    fn begin(&mut self, member: &Member) -> Result<(), Refusal>;

    fn write(&mut self, _contents: &[u8]) -> Result<(), Error> {
        Ok(())
    }

    /// Ends a member, of which so many bytes are `lost`.
    fn end(&mut self, _member: &Member, _lost: u64) -> Result<(), Refusal> {
        Ok(())
    }

    /// The archive is good, as far as it will ever be.
    fn finish(&mut self, _report: &mut Report) -> Result<(), Error> {
        Ok(())
    }
}

pub(super) struct Listing<F>(pub(super) F);

impl<F: FnMut(&Member)> Target for Listing<F> {
    fn scratch_folder(&self) -> Option<&Path> {
        None
    }

    fn begin(&mut self, member: &Member) -> Result<(), Refusal> {
        (self.0)(member);
        Ok(())
    }
}

pub(super) struct TarOutput<W: Write> {
    sink: io::BufWriter<W>,
    position: u64,
    scratch_folder: std::path::PathBuf,
}

impl<W: Write> TarOutput<W> {
    pub(super) fn new(sink: W) -> Self {
        Self { sink: io::BufWriter::new(sink), position: 0, scratch_folder: std::env::temp_dir() }
    }
}

impl<W: Write> Target for TarOutput<W> {
    fn scratch_folder(&self) -> Option<&Path> {
        Some(&self.scratch_folder)
    }

    fn begin(&mut self, member: &Member) -> Result<(), Refusal> {
        let mut headers = Vec::new();
        write_headers(member, self.position, &mut headers);
        self.write(&headers).map_err(Refusal::Fatal)
    }

    fn write(&mut self, contents: &[u8]) -> Result<(), Error> {
        self.position += contents.len() as u64;
        Ok(self.sink.write_all(contents).map_err(otik_container::Error::Write)?)
    }

    fn end(&mut self, member: &Member, _: u64) -> Result<(), Refusal> {
        self.write(&ENDING[..padding(member.size)]).map_err(Refusal::Fatal)
    }

    fn finish(&mut self, _: &mut Report) -> Result<(), Error> {
        self.write(&ENDING)?;
        Ok(self.sink.flush().map_err(otik_container::Error::Write)?)
    }
}
