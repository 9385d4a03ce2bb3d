//! A file or stream to write.

use std::fs::{self, File, Metadata};
use std::io::{self, IsTerminal, Seek, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use otik_archive::{Attributes, Inputs, Notice, Protected, SparseWriter, Trouble};
use otik_container::Options;
use otik_container::long_shield::{FileAt, ReadAt};
use same_file::Handle;

use super::{
    Holds, Input, Source, Target, is_old_archive, names, reading_again, stdout_at, widen_pipe,
};
use crate::common::console::Console;
use crate::common::failure::{Cause, Failure};
use crate::common::files::pending::{self, PendingFile};
use crate::common::job::Job;
use crate::common::words::show;

/// About the most that one system call writes. Larger writes make Linux take huge pages for its file cache, which
/// can be several times slower.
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
    /// The run's inputs and outputs, which this one joins once it has its name.
    protected: Protected,
}

/// An output that is done.
pub(crate) struct Committed {
    pub(crate) is_on_disk: bool,
    /// The extended attributes and the ACL that it could not be given.
    pub(crate) notices: Vec<Notice>,
}

/// What an output must keep clear of.
struct Rules<'a> {
    inputs: &'a [&'a Handle],
    protected: &'a Protected,
    may_replace: bool,
    /// Whether only its owner may read it until it gets its final mode.
    is_private: bool,
    holds: Holds,
}

/// Whether nobody but its owner may read what is at `path`.
fn is_private(path: &Path) -> bool {
    #[cfg(unix)]
    return fs::metadata(path)
        .is_ok_and(|it| std::os::unix::fs::MetadataExt::mode(&it) & 0o044 == 0);
    #[cfg(not(unix))]
    path.exists()
}

impl Output {
    /// The job's target, or else the input's name with `.otik` added or taken off.
    pub(crate) fn beside(job: &Job, input: &Input, holds: Holds) -> Result<Self, Failure> {
        let derived = match (&job.target, input.path(), holds) {
            (Target::BesideSource, Some(path), Holds::Archive) => Some(names::for_archive(path)),
            (Target::BesideSource, Some(path), Holds::Data) => {
                Some(names::for_data(path).ok_or(Failure::new(&input.name, Cause::UnknownSuffix))?)
            }
            _ => None,
        };
        Self::for_input(job, input, derived, holds)
    }

    /// The job's target, or else a file beside the input with a `name` that the archive holds. If an earlier
    /// one of the joined archives had that name too, this one's `number`, from 0, tells them apart.
    pub(crate) fn named(
        job: &Job,
        input: &Input,
        name: &[u8],
        number: u64,
    ) -> Result<Self, Failure> {
        if !matches!(job.target, Target::BesideSource) {
            return Self::for_input(job, input, None, Holds::Data);
        }
        let unsafe_name =
            || Failure::new(&input.name, Cause::UnsafeName(otik_archive::escape(name)));
        let name = names::plain(name).ok_or_else(unsafe_name)?;
        let beside = input.path().map(|it| it.with_file_name(name));
        let derived = beside.or(job.folder.as_ref().map(|_| name.into())).map(|path| {
            match number > 0
                && job.protected.covers(&names::in_folder(job.folder.as_deref(), path.clone()))
            {
                true => path.with_added_extension((number + 1).to_string()),
                false => path,
            }
        });
        Self::for_input(job, input, derived, Holds::Data)
    }

    fn for_input(
        job: &Job,
        input: &Input,
        derived: Option<PathBuf>,
        holds: Holds,
    ) -> Result<Self, Failure> {
        if let Some(folder) = job.folder.as_ref().filter(|_| derived.is_some()) {
            fs::create_dir_all(folder).map_err(|error| Failure::new(show(folder), error))?;
        }
        let rules = Rules {
            inputs: &[input.handle()],
            protected: &job.protected,
            may_replace: job.force,
            is_private: input.is_named_file(),
            holds,
        };
        Self::open(job, derived.map(|path| names::in_folder(job.folder.as_deref(), path)), &rules)
    }

    /// The job's target, or else the name of the one input with `.otik` added. It is private if one of the
    /// `inputs` is.
    pub(crate) fn for_tree(job: &Job, inputs: &Inputs) -> Result<Self, Failure> {
        let derived = match (&job.target, inputs.paths().next()) {
            (Target::BesideSource, Some(path)) => {
                Some(names::for_tree(path).map_err(|error| Failure::new(show(path), error))?)
            }
            _ => None,
        };
        // `otik -f -o all.otik *` meets its own older archive, which is then no input. Any other file is.
        if let Target::Path(target) = &job.target
            && let Ok(older) = fs::canonicalize(target)
            && older.is_file()
        {
            let own = Protected::new();
            inputs.paths().for_each(|path| own.add(path));
            let is_all = inputs.paths().all(Path::is_file) && inputs.paths().len() == 1;
            if own.covers(&older) && (is_all || !is_old_archive(&older)) {
                return Err(Failure::new(show(target), Cause::SameAsInput));
            }
            let holds_data = fs::metadata(&older).is_ok_and(|it| it.len() > 0);
            if own.covers(&older) && job.removes_input && job.force && holds_data {
                return Err(Failure::new(show(target), Cause::OnlyCopy));
            }
        }
        let rules = Rules {
            inputs: &[],
            protected: &job.protected,
            may_replace: job.force,
            is_private: inputs.paths().any(is_private),
            holds: Holds::Archive,
        };
        Self::open(job, derived, &rules)
    }

    /// The job's target, for what is made of all these `sources` and is no archive. It is private if one of them is.
    pub(crate) fn of_all(job: &Job, sources: &[&Source]) -> Result<Self, Failure> {
        let paths = || sources.iter().filter_map(|source| source.path());
        if stdout_at(paths()).is_some() {
            return Err(Failure::new("stdout", Cause::SameAsInput));
        }
        paths().for_each(|path| job.protected.add(path));
        let stdin = Handle::stdin().ok().filter(|_| paths().count() < sources.len());
        let rules = Rules {
            inputs: &Vec::from_iter(&stdin),
            protected: &job.protected,
            may_replace: job.force,
            is_private: paths().any(is_private),
            holds: Holds::Archive,
        };
        Self::open(job, None, &rules)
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
            protected: &Protected::new(),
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
        let protected = &Protected::new();
        let rules = Rules {
            inputs: &[],
            protected,
            may_replace: true,
            is_private: true,
            holds: Holds::Archive,
        };
        Self::open(job, Some(path), &rules)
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
        let limit = job.max_output.unwrap_or(u64::MAX);
        let protected = job.protected.clone();
        let output = Self { sink, name, written: 0, limit, protected };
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

    /// A way to read what has been written, if this is a new file. A long span then needs no temporary copy.
    pub(crate) fn read_back(&self) -> Option<Arc<dyn ReadAt>> {
        let Sink::Pending(pending, _) = &self.sink else { return None };
        Some(Arc::new(pending.file().try_clone().and_then(FileAt::new).ok()?))
    }

    /// The job's options for writing an archive here.
    pub(crate) fn writing(&self, job: &Job) -> Options {
        self.read_back().into_iter().fold(job.options.clone(), Options::with_written)
    }

    /// Makes a failure of `error`. It names this output if writing failed, and otherwise the input.
    pub(crate) fn blame(&self, input: &str, error: otik_container::Error) -> Failure {
        match error {
            otik_container::Error::Write(error) => Failure::new(&self.name, error),
            error => Failure::new(input, error),
        }
    }

    /// Reads back the archive that has been written, before it replaces anything or its input is deleted.
    pub(crate) fn verify(&self, job: &Job) -> Result<(), Failure> {
        let Sink::Pending(pending, _) = &self.sink else { return Ok(()) };
        let mut file = pending.file();
        file.sync_data()
            .and_then(|()| file.rewind())
            .map_err(|error| Failure::new(&self.name, error))?;
        match otik_container::test(file, &reading_again(&job.reading, file)).as_deref() {
            Ok([it])
                if it.repairs.is_none()
                    && it.data_len.is_some()
                    && it.archive_len == self.written =>
            {
                Ok(())
            }
            _ => Err(Failure::new(&self.name, Cause::Unverified)),
        }
    }

    /// Gives a file its `attributes` and its name. If it `must_last`, it is on the disk by then.
    pub(crate) fn commit(
        mut self,
        attributes: Option<&Attributes>,
        must_last: bool,
    ) -> Result<Committed, Failure> {
        let flushed = self.flush();
        let path = self.path().map(Path::to_owned);
        let mut notices = Vec::new();
        let result = flushed.and_then(|()| match self.sink {
            Sink::Pending(pending, sparse) => {
                drop(sparse);
                if attributes.is_none() {
                    pending.narrow_to_older();
                }
                // A file system without owners or times is no news. Only lost attributes and wider access are
                // reported.
                let troubles = attributes.into_iter().flat_map(|it| it.apply(pending.file()));
                let omissions = troubles
                    .filter(|it| it.leaves_something_behind() || matches!(it, Trouble::NoModes));
                notices.extend(
                    omissions
                        .map(|it| Notice::new(pending.path().as_os_str().as_encoded_bytes(), it)),
                );
                pending.commit(must_last)
            }
            Sink::Direct(handle) => handle.as_file().try_clone().and_then(pending::close),
        });
        result.map_err(|error| Failure::new(self.name, error))?;
        path.iter().for_each(|path| self.protected.add(path));
        Ok(Committed { is_on_disk: path.is_some(), notices })
    }

    /// Keeps an output that is known to lack something, and says where. It replaces no file that holds data.
    pub(crate) fn commit_incomplete(
        mut self,
        attributes: Option<&Attributes>,
        console: &Console,
    ) -> Result<(), Failure> {
        let mut news = None;
        if let Sink::Pending(pending, _) = &mut self.sink {
            news = Some(format!("{}: is incomplete", self.name));
            if fs::symlink_metadata(pending.path()).is_ok_and(|it| it.len() > 0) {
                pending.redirect(names::for_incomplete(pending.path()));
                let older = std::mem::replace(&mut self.name, show(pending.path()));
                news = Some(format!(
                    "{older}: is kept as it was; the incomplete new one is {}",
                    self.name
                ));
            }
        }
        self.commit(attributes, false)?;
        news.into_iter().for_each(|news| console.error(news));
        Ok(())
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
    /// Opens the output at `path`. If the user has chosen that path with `-o`, a link is followed and a device is
    /// written to. If it was derived from the input's name, whatever is there is replaced instead.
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
            Ok(_) if rules.protected.covers(&path) => Err(Cause::Protected),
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
