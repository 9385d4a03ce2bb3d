//! A file or stream to write.

use std::fs::{self, File, Metadata};
use std::io::{self, IsTerminal, Write};
use std::path::{Component, Path, PathBuf};

use otik_archive::SparseWriter;
use same_file::Handle;

use super::{Holds, Input, Target, show, widen_pipe};
use crate::actions::Job;
use crate::failure::{Cause, Failure};
use crate::pending::{Attributes, PendingFile};

const EXTENSION: &str = "otik";

/// About the most that one system call writes, for the reason that [`SparseWriter`] has.
const WRITE_LEN: usize = 128 << 10;

enum Sink {
    /// Stdout, a device or a named pipe.
    Direct(Handle),
    /// Decoded data goes through the writer, which leaves holes.
    Pending(PendingFile, Option<SparseWriter>),
}

pub(crate) struct Output {
    pub(crate) name: String,
    pub(crate) written: u64,
    limit: u64,
    sink: Sink,
}

/// What an output must keep clear of.
struct Rules<'a> {
    inputs: &'a [&'a Handle],
    may_replace: bool,
    /// Whether others must not read it, until it gets a mode of its own.
    is_private: bool,
    holds: Holds,
}

impl Output {
    /// The job's target, or else the input's name with `.otik` added or taken off.
    pub(crate) fn beside(job: &Job, input: &Input, holds: Holds) -> Result<Self, Failure> {
        let derived = match (&job.target, input.path(), holds) {
            (Target::BesideSource, Some(path), Holds::Archive) => {
                Some(path.with_added_extension(EXTENSION))
            }
            (Target::BesideSource, Some(path), Holds::Data) => match path.extension() {
                Some(it) if it.eq_ignore_ascii_case(EXTENSION) => Some(path.with_extension("")),
                _ => return Err(Failure::new(&input.name, Cause::UnknownSuffix)),
            },
            _ => None,
        };
        Self::for_input(job, input, derived, holds)
    }

    /// The job's target, or else a file beside the input with a name that the archive holds.
    pub(crate) fn named(job: &Job, input: &Input, name: &[u8]) -> Result<Self, Failure> {
        #[cfg(unix)]
        let path = Path::new(<std::ffi::OsStr as std::os::unix::ffi::OsStrExt>::from_bytes(name));
        #[cfg(not(unix))]
        let path = Path::new(str::from_utf8(name).unwrap_or_default());
        let is_plain = path.components().eq([Component::Normal(path.as_os_str())]);
        if !is_plain && matches!(job.target, Target::BesideSource) {
            return Err(Failure::new(&input.name, Cause::UnsafeName(otik_archive::escape(name))));
        }
        let derived = input
            .path()
            .map(|it| it.with_file_name(path))
            .or(job.folder.as_ref().map(|_| path.into()));
        Self::for_input(job, input, derived, Holds::Data)
    }

    fn for_input(
        job: &Job,
        input: &Input,
        mut derived: Option<PathBuf>,
        holds: Holds,
    ) -> Result<Self, Failure> {
        if let (Some(folder), Some(name)) =
            (&job.folder, derived.as_ref().and_then(|it| it.file_name()))
        {
            fs::create_dir_all(folder).map_err(|error| Failure::new(show(folder), error))?;
            derived = Some(folder.join(name));
        }
        let rules = Rules {
            inputs: &[input.handle()],
            may_replace: job.force,
            is_private: input.is_named_file(),
            holds,
        };
        Self::open(job, derived, &rules)
    }

    /// The job's target, or else `stem` with `.otik` added. It is private if one of `paths` is.
    pub(crate) fn for_tree(job: &Job, stem: &Path, paths: &[PathBuf]) -> Result<Self, Failure> {
        // Only a target that exists can be one of them, and then only one of its size.
        let existing = if let Target::Path(path) = &job.target {
            fs::metadata(path)
        } else {
            Handle::stdout().and_then(|it| it.as_file().metadata())
        };
        let (mut handles, mut is_private) = (Vec::new(), false);
        for (path, metadata) in
            paths.iter().filter_map(|path| Some((path, fs::metadata(path).ok()?)))
        {
            is_private |= Attributes::of(&metadata).mode & 0o044 == 0;
            let may_be_same = existing.as_ref().is_ok_and(|it| {
                it.len() == metadata.len() && it.modified().ok() == metadata.modified().ok()
            });
            handles.extend(
                (metadata.is_file() && may_be_same).then(|| Handle::from_path(path).ok()).flatten(),
            );
        }
        let rules = Rules {
            inputs: &handles.iter().collect::<Vec<_>>(),
            may_replace: job.force,
            is_private,
            holds: Holds::Archive,
        };
        Self::open(job, Some(stem.with_added_extension(EXTENSION)), &rules)
    }

    /// The file at `path`, or stdout for `-`, unless that is one of `inputs`.
    pub(crate) fn create(path: &Path, inputs: &[&PathBuf], force: bool) -> Result<Self, Failure> {
        let handles: Vec<_> = inputs
            .iter()
            .filter(|path| path.is_file())
            .filter_map(|path| Handle::from_path(path).ok())
            .collect();
        let rules = Rules {
            inputs: &Vec::from_iter(&handles),
            may_replace: force,
            is_private: false,
            holds: Holds::Data,
        };
        Self::open(&Job { target: path.to_owned().into(), ..Job::default() }, None, &rules)
    }

    /// The job's target, or else a file that is to take the input's place.
    pub(crate) fn replacing(job: &Job, input: &Input) -> Result<Self, Failure> {
        let Some(path) = input
            .path()
            .filter(|_| matches!(job.target, Target::BesideSource) && input.is_named_file())
        else {
            return Self::for_input(job, input, None, Holds::Archive);
        };
        let path = fs::canonicalize(path).map_err(|error| Failure::new(&input.name, error))?;
        Self::open(
            job,
            Some(path),
            &Rules { inputs: &[], may_replace: true, is_private: true, holds: Holds::Archive },
        )
    }

    fn open(job: &Job, derived: Option<PathBuf>, rules: &Rules) -> Result<Self, Failure> {
        let path = match &job.target {
            Target::BesideSource => derived,
            Target::Stdout => None,
            Target::Path(path) => Some(path.clone()),
        };
        let name = path.as_deref().map_or("stdout".into(), show);
        let sink = match path {
            Some(path) => Sink::at(path, matches!(job.target, Target::Path(_)), rules),
            None => Handle::stdout().map(Sink::Direct).map_err(Cause::from),
        };
        let sink = sink.map_err(|cause| Failure::new(&name, cause))?;
        let output = Self { sink, name, written: 0, limit: job.max_output.unwrap_or(u64::MAX) };
        if matches!(&output.sink, Sink::Direct(handle) if rules.is_input(handle)) {
            return Err(Failure::new(output.name, Cause::SameAsInput));
        }
        if rules.holds == Holds::Archive && !job.force && output.is_terminal() {
            return Err(Failure::new(output.name, Cause::ArchiveOnTerminal));
        }
        widen_pipe(output.file());
        Ok(output)
    }

    fn file(&self) -> &File {
        match &self.sink {
            Sink::Direct(handle) => handle.as_file(),
            Sink::Pending(pending, _) => pending.file(),
        }
    }

    pub(crate) fn metadata(&self) -> io::Result<Metadata> {
        self.file().metadata()
    }

    /// Where it is going to be, if it is a file.
    pub(crate) fn path(&self) -> Option<&Path> {
        if let Sink::Pending(pending, _) = &self.sink { Some(pending.path()) } else { None }
    }

    pub(crate) fn is_terminal(&self) -> bool {
        self.file().is_terminal()
    }

    /// Lays an error of writing at this output, and any other at the input.
    pub(crate) fn blame(&self, input: &str, error: otik_container::Error) -> Failure {
        match error {
            otik_container::Error::Write(error) => Failure::new(&self.name, error),
            error => Failure::new(input, error),
        }
    }

    /// Gives a file its `attributes` and its name, and returns that. If it `must_last`, it is on the
    /// disk by then.
    pub(crate) fn commit(
        mut self,
        attributes: Option<Attributes>,
        must_last: bool,
    ) -> Result<Option<PathBuf>, Failure> {
        let (flushed, path) = (self.flush(), self.path().map(Into::into));
        let result = flushed.and_then(|()| match self.sink {
            Sink::Pending(pending, _) => pending.commit(attributes, must_last),
            Sink::Direct(_) => Ok(()),
        });
        result.map(|()| path).map_err(|error| Failure::new(self.name, error))
    }

    fn check_limit(&self, len: usize) -> io::Result<()> {
        match self.written.saturating_add(len as u64) > self.limit {
            true => Err(io::Error::other(format!(
                "it would be larger than the limit of {} bytes",
                self.limit
            ))),
            false => Ok(()),
        }
    }
}

impl Rules<'_> {
    fn is_input(&self, handle: &Handle) -> bool {
        self.inputs.contains(&handle) && handle.as_file().metadata().is_ok_and(|it| it.is_file())
    }
}

impl Sink {
    /// A path that the user has `chosen` is followed to a device or through a link. One that was
    /// derived from the input's name is only ever replaced.
    fn at(mut path: PathBuf, is_chosen: bool, rules: &Rules) -> Result<Self, Cause> {
        match fs::metadata(&path) {
            Ok(metadata) if metadata.is_dir() => {
                return Err(io::Error::from(io::ErrorKind::IsADirectory).into());
            }
            Ok(metadata) if metadata.is_file() => {
                let handle = Handle::from_path(&path).ok();
                if handle.as_ref().is_some_and(|handle| rules.is_input(handle)) {
                    return Err(Cause::SameAsInput);
                }
                if is_chosen {
                    // /dev/stdout leads to whatever file stdout was sent to.
                    if let Some(stdout) =
                        Handle::stdout().ok().filter(|it| handle.as_ref() == Some(it))
                    {
                        return Ok(Self::Direct(stdout));
                    }
                    path = fs::canonicalize(path)?;
                }
            }
            Ok(_) if is_chosen => {
                return Ok(Self::Direct(Handle::from_file(
                    File::options().write(true).open(path)?,
                )?));
            }
            _ => {}
        }
        match fs::symlink_metadata(&path) {
            Ok(_) if !rules.may_replace => Err(Cause::Exists),
            Err(error) if error.kind() != io::ErrorKind::NotFound => Err(error.into()),
            _ => {
                let pending = PendingFile::create(path, rules.may_replace, rules.is_private)?;
                let sparse =
                    (rules.holds == Holds::Data).then(|| pending.file().try_clone()).transpose()?;
                Ok(Self::Pending(pending, sparse.map(SparseWriter::new)))
            }
        }
    }
}

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.check_limit(bytes.len())?;
        let written = match &mut self.sink {
            Sink::Pending(_, Some(sparse)) => sparse.write(bytes),
            _ => self.file().write(&bytes[..bytes.len().min(WRITE_LEN)]),
        };
        written.inspect(|&len| self.written += len as u64)
    }

    fn write_vectored(&mut self, slices: &[io::IoSlice]) -> io::Result<usize> {
        if let Sink::Pending(_, Some(_)) = self.sink {
            return self
                .write(slices.iter().find(|slice| !slice.is_empty()).map_or(&[], |slice| slice));
        }
        let mut total = 0;
        let is_wanted = |slice: &&io::IoSlice| {
            total += slice.len();
            total - slice.len() < WRITE_LEN
        };
        let slices = &slices[..slices.iter().take_while(is_wanted).count()];
        self.check_limit(slices.iter().map(|slice| slice.len()).sum())?;
        self.file().write_vectored(slices).inspect(|&len| self.written += len as u64)
    }

    fn flush(&mut self) -> io::Result<()> {
        if let Sink::Pending(_, Some(sparse)) = &mut self.sink { sparse.flush() } else { Ok(()) }
    }
}
