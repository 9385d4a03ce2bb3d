//! A file or stream to read.

use std::fs::{self, File, Metadata};
use std::io::{self, IsTerminal, Read, Seek};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use otik_archive::{Attributes, FileState, Inputs, SparseReader};
use otik_container::copies::Merged;
use otik_container::long_shield::{InOrder, ReadAt};
use otik_container::{BadSectors, Index, ReadOptions, Repairs};
use same_file::Handle;

use super::{Holds, Source, copies, names, widen_pipe};
use crate::common::failure::{Cause, Failure};
use crate::common::job::Job;

pub(crate) struct Input {
    pub(crate) name: String,
    path: Option<PathBuf>,
    handle: Handle,
    /// As it was when it was opened.
    metadata: Metadata,
    state: FileState,
    /// The bytes of an archive in any order, unless it comes through a pipe.
    stored: Option<Arc<dyn ReadAt>>,
    /// What is read in its place, if there are other copies to draw on.
    merged: Option<Arc<Merged>>,
}

/// Whether the same bytes can be read from there again, as from a file or a disk, but not from a tape.
fn is_storage(metadata: &Metadata) -> bool {
    #[cfg(unix)]
    if std::os::unix::fs::FileTypeExt::is_block_device(&metadata.file_type()) {
        return true;
    }
    metadata.is_file()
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
        // Stdin may be a file that has been read in part.
        let is_at_start = || handle.as_file().stream_position().is_ok_and(|at| at == 0);
        let is_stored = holds == Holds::Archive && is_storage(&metadata) && is_at_start();
        let stored = is_stored.then(|| copies::in_any_order(handle.as_file()).ok()).flatten();
        Ok(Self { name, path, handle, metadata, state, stored, merged: None })
    }

    /// Makes the archive draw on any other copies that the job names.
    pub(crate) fn with_copies(mut self, job: &Job) -> Result<Self, Failure> {
        if job.copies.is_empty() {
            return Ok(self);
        }
        let others = copies::open(&job.copies)?;
        let own = self.stored.clone().map_or_else(|| copies::spool(self.file()), Ok);
        let own = own.map_err(|cause| Failure::new(&self.name, cause))?;
        let merged = Merged::new([vec![own], others].concat(), &job.reading);
        let merged = merged.map_err(|error| copies::blame(&self.name, &job.copies, error))?;
        self.merged = Some(Arc::new(merged));
        Ok(self)
    }

    /// All of the archive's damage: what its parity has `healed`, and what other copies have made up for.
    pub(crate) fn damage(&self, mut healed: Repairs) -> Repairs {
        self.merged.iter().for_each(|merged| healed += merged.repairs());
        healed
    }

    /// The job's options for reading [the archive](Self::past_bad_sectors).
    pub(crate) fn reading(&self, job: &Job) -> ReadOptions {
        let merged = self.merged.clone().map(|merged| merged as Arc<dyn ReadAt>);
        merged
            .or(self.stored.clone())
            .into_iter()
            .fold(job.reading.clone(), ReadOptions::with_reread)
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
    pub(crate) fn past_bad_sectors(&self) -> Box<dyn Read + '_> {
        if let Some(merged) = &self.merged {
            return Box::new(InOrder::new(merged.clone()));
        }
        if self.is_named_file() {
            // A regular file can always seek.
            let _ = self.file().rewind();
        }
        Box::new(BadSectors::new(self.file()))
    }

    /// The archive's index, if it is a file that has a sound one.
    pub(crate) fn index(
        &self,
        options: &ReadOptions,
    ) -> Result<Option<Index<&File>>, otik_container::Error> {
        let is_alone = self.is_named_file() && self.merged.is_none();
        match is_alone.then(|| Index::open(self.file(), options)) {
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

    pub(crate) fn handle(&self) -> &Handle {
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
