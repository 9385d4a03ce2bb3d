//! A file or stream to read.

use std::fs::{self, File, Metadata};
use std::io::{self, IsTerminal, Seek};
use std::path::{Path, PathBuf};

use otik_archive::{Attributes, FileState, Inputs, SparseReader};
use otik_container::{BadSectors, Index, ReadOptions};
use same_file::Handle;

use super::{Holds, Source, names, widen_pipe};
use crate::common::failure::{Cause, Failure};
use crate::common::job::Job;

pub(crate) struct Input {
    pub(crate) name: String,
    path: Option<PathBuf>,
    handle: Handle,
    /// As it was when it was opened.
    metadata: Metadata,
    state: FileState,
}

impl Input {
    pub(crate) fn open(source: &Source, holds: Holds, force: bool) -> Result<Self, Failure> {
        let name = source.name();
        let path = source.path().map(Path::to_owned);
        let handle = path.as_ref().map_or_else(Handle::stdin, Handle::from_path);
        let handle = handle.map_err(|error| Failure::new(&name, error))?;
        let state = FileState::now(handle.as_file()).map_err(|error| Failure::new(&name, error))?;
        let metadata = handle.as_file().metadata().map_err(|error| Failure::new(&name, error))?;
        if metadata.is_dir() {
            return Err(Failure::new(name, Cause::IsDirectory));
        }
        if holds == Holds::Archive && !force && handle.as_file().is_terminal() {
            return Err(Failure::new(name, Cause::ArchiveOnTerminal));
        }
        widen_pipe(handle.as_file());
        Ok(Self { name, path, handle, metadata, state })
    }

    pub(crate) fn file(&self) -> &File {
        self.handle.as_file()
    }

    pub(crate) fn path(&self) -> Option<&Path> {
        self.path.as_deref()
    }

    /// Whether it can be read again.
    pub(crate) fn is_named_file(&self) -> bool {
        self.path.is_some() && self.metadata.is_file()
    }

    /// The archive from its start, to be read in spite of sectors that fail.
    pub(crate) fn past_bad_sectors(&self) -> BadSectors<&File> {
        if self.is_named_file() {
            // A regular file can always seek.
            let _ = self.file().rewind();
        }
        BadSectors::new(self.file())
    }

    /// The archive's index, if it is a file that has a sound one.
    pub(crate) fn index(
        &self,
        options: &ReadOptions,
    ) -> Result<Option<Index<&File>>, otik_container::Error> {
        match self.is_named_file().then(|| Index::open(self.file(), options)) {
            // Reading the stream may get past the error, and reports it if it cannot.
            None | Some(Err(otik_container::Error::Read(_))) => Ok(None),
            Some(result) => result,
        }
    }

    /// The size, where the system knows it. Files such as those in /proc claim 0.
    pub(crate) fn len(&self) -> Option<u64> {
        Some(self.metadata.len()).filter(|&len| len > 0 && self.is_named_file())
    }

    /// What the output is to take over, if this is a named file.
    pub(crate) fn attributes(&self, job: &Job) -> Result<Option<Attributes>, Failure> {
        if !self.is_named_file() {
            return Ok(None);
        }
        let mut attributes =
            Attributes::of(self.file()).map_err(|error| Failure::new(&self.name, error))?;
        if job.skips_xattrs {
            attributes = attributes.without_xattrs().without_acl();
        }
        Ok(Some(if job.skips_owners { attributes.without_user() } else { attributes }))
    }

    /// The data, to be read without its holes.
    pub(crate) fn sparse(&self) -> SparseReader<'_> {
        SparseReader::new(self.file(), &self.metadata)
    }

    /// Whether it is a file, on stdin too, that has been written to since it was opened.
    pub(crate) fn has_changed(&self) -> bool {
        self.metadata.is_file() && !FileState::now(self.file()).is_ok_and(|now| now == self.state)
    }

    /// What `--rm` would delete.
    pub(crate) fn as_inputs(&self) -> Inputs {
        self.path.iter().fold(Inputs::new(), Inputs::with_named)
    }

    /// What a file in this archive is named after, if it has no name of its own.
    pub(crate) fn stem(&self) -> Vec<u8> {
        let path = self.path().map(|path| names::for_data(path).unwrap_or(path.into()));
        let name = path.as_deref().and_then(Path::file_name);
        name.map_or(&b"stdin"[..], |name| name.as_encoded_bytes()).into()
    }

    pub(crate) fn is_terminal(&self) -> bool {
        self.file().is_terminal()
    }

    pub(super) fn handle(&self) -> &Handle {
        &self.handle
    }

    /// Deletes the file, if its path still leads to it and it has not changed since it was opened.
    pub(crate) fn remove(&self) -> Result<(), Failure> {
        let Some(path) = self.path().filter(|_| self.is_named_file()) else { return Ok(()) };
        let remove = || {
            if FileState::now(Handle::from_path(path)?.as_file())? != self.state {
                return Err(io::Error::other("it has changed since it was opened"));
            }
            fs::remove_file(path)
        };
        remove().map_err(|error| Failure::new(&self.name, Cause::NotRemoved(error)))
    }
}
