//! A file or stream to read.

use std::fs::{self, File, Metadata};
use std::io::{self, IsTerminal, Seek};
use std::path::{Path, PathBuf};

use otik_container::{BadSectors, Index, ReadOptions};
use same_file::Handle;

use super::{Holds, Source, widen_pipe};
use crate::failure::{Cause, Failure};
use crate::pending::Attributes;

pub(crate) struct Input {
    pub(crate) name: String,
    path: Option<PathBuf>,
    handle: Handle,
    /// Of a regular file that was named by its path.
    metadata: Option<Metadata>,
}

impl Input {
    pub(crate) fn open(source: &Source, holds: Holds, force: bool) -> Result<Self, Failure> {
        let (name, path) = (
            source.name(),
            if let Source::Path(path) = source { Some(path.clone()) } else { None },
        );
        let handle = path.as_ref().map_or_else(Handle::stdin, Handle::from_path);
        let handle = handle.map_err(|error| Failure::new(&name, error))?;
        let metadata = handle.as_file().metadata().map_err(|error| Failure::new(&name, error))?;
        if metadata.is_dir() {
            return Err(Failure::new(name, Cause::IsDirectory));
        }
        if holds == Holds::Archive && !force && handle.as_file().is_terminal() {
            return Err(Failure::new(name, Cause::ArchiveOnTerminal));
        }
        widen_pipe(handle.as_file());
        let metadata = (metadata.is_file() && path.is_some()).then_some(metadata);
        Ok(Self { name, path, handle, metadata })
    }

    pub(crate) fn file(&self) -> &File {
        self.handle.as_file()
    }

    pub(crate) fn path(&self) -> Option<&Path> {
        self.path.as_deref()
    }

    /// Whether it can be read again.
    pub(crate) fn is_named_file(&self) -> bool {
        self.metadata.is_some()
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
        if self.is_named_file() { Index::open(self.file(), options) } else { Ok(None) }
    }

    /// The size, where the system knows it. Files such as those in /proc claim 0.
    pub(crate) fn len(&self) -> Option<u64> {
        self.metadata.as_ref().map(Metadata::len).filter(|&len| len > 0)
    }

    pub(crate) fn attributes(&self) -> Option<Attributes> {
        self.metadata.as_ref().map(Attributes::of)
    }

    pub(crate) fn is_terminal(&self) -> bool {
        self.file().is_terminal()
    }

    pub(super) fn handle(&self) -> &Handle {
        &self.handle
    }

    /// Deletes the file, if its path still leads to it and it has not changed since it was opened.
    pub(crate) fn remove(&self) -> Result<(), Failure> {
        let (Some(path), Some(before)) = (&self.path, &self.metadata) else { return Ok(()) };
        let remove = || {
            let (handle, state) =
                (Handle::from_path(path)?, |it: &Metadata| (it.len(), it.modified().ok()));
            if handle != self.handle || state(&handle.as_file().metadata()?) != state(before) {
                return Err(io::Error::other("it has changed since it was opened"));
            }
            fs::remove_file(path)
        };
        remove().map_err(|error| Failure::new(&self.name, Cause::NotRemoved(error)))
    }
}
