//! `--protect`: writing a parity file.

use std::fs::{self, File, Metadata};
use std::io::{self, ErrorKind, IsTerminal, Seek, Write};
use std::path::{Path, PathBuf};

use otik_archive::Protected;
use otik_archive::protect::{EXTENSION, Error, FileSet, Resources, ScanOptions, is_parity_file};
use same_file::Handle;

use super::Session;
use crate::common::failure::{Cause, Failure, Outcome};
use crate::common::files::pending::{self, PendingFile};
use crate::common::files::{Target, names};
use crate::common::job::Job;
use crate::common::words::{plural, share, show, with_sources};

/// `photos/` is protected by `photos.otik-parity`, and `.` by a file beside the current folder.
pub(super) fn default_name(input: &Path) -> io::Result<PathBuf> {
    let name = names::for_tree(input)?.with_extension(EXTENSION);
    name.file_name().ok_or(io::Error::other("nothing lies beside it; name the output with -o"))?;
    Ok(name)
}

/// Where a parity file goes.
enum Destination {
    /// A regular file, which gets this path once it is whole.
    File(PathBuf),
    /// Stdout, a device or a named pipe.
    Stream(File),
}

impl Destination {
    /// If the user has chosen the `path` with `-o`, a link is followed and a device is written to.
    fn at(path: &Path, job: &Job, inputs: &[&Path]) -> Result<Self, Cause> {
        let is_chosen = matches!(job.target, Target::Path(_));
        let is_stdout =
            || Handle::from_path(path).is_ok_and(|it| Handle::stdout().is_ok_and(|out| it == out));
        let path = match fs::metadata(path) {
            Ok(older) if older.is_dir() => return Err(Cause::IsDirectory),
            Ok(older) if is_chosen && !older.is_file() => {
                return Ok(Self::Stream(File::options().write(true).open(path)?));
            }
            Ok(_) if is_chosen && is_stdout() => return Self::stdout(job),
            Ok(_) if is_chosen => fs::canonicalize(path)?,
            _ => path.into(),
        };
        let Ok(older) = fs::symlink_metadata(&path) else { return Ok(Self::File(path)) };
        let own = Protected::new();
        inputs.iter().for_each(|input| own.add(input));
        // `otik -f --protect * -o all.otik-parity` meets its own older output, which is then no input.
        let is_only_input = matches!(inputs, [input] if !input.is_dir());
        let is_older_output = !is_only_input && (older.len() == 0 || is_parity_file(&path));
        match own.covers(&path) {
            true if !is_older_output => Err(Cause::SameAsInput),
            false if job.protected.covers(&path) => Err(Cause::Protected),
            _ if !job.force => Err(Cause::Exists),
            _ => Ok(Self::File(path)),
        }
    }

    fn stdout(job: &Job) -> Result<Self, Cause> {
        let file = Handle::stdout()?.as_file().try_clone()?;
        if file.is_terminal() && !job.force {
            return Err(Cause::ArchiveOnTerminal);
        }
        Ok(Self::Stream(file))
    }

    /// The folder of a file. Parity that is too much for memory waits there, since the system's folder for temporary
    /// files may be in memory itself.
    fn folder(&self) -> Option<PathBuf> {
        let Self::File(path) = self else { return None };
        Some(path.parent()?.join("."))
    }

    /// What is there now, which must not be protected by itself.
    fn metadata(&self) -> Option<Metadata> {
        match self {
            Self::File(path) => fs::symlink_metadata(path).ok(),
            Self::Stream(file) => file.metadata().ok(),
        }
    }
}

/// Adds the way out, if `error` says that the place beside the input cannot be written to.
fn with_hint(error: io::Error, job: &Job) -> io::Error {
    let is_refusal =
        matches!(error.kind(), ErrorKind::PermissionDenied | ErrorKind::ReadOnlyFilesystem);
    match is_refusal && matches!(job.target, Target::BesideSource) {
        true => io::Error::other(format!("{error}; put the parity file elsewhere with -o")),
        false => error,
    }
}

impl Session<'_> {
    /// Writes one parity file for all `inputs`, with `percent` of parity.
    pub(super) fn protect(&self, inputs: &[&Path], percent: u8) -> Result<Outcome, Failure> {
        let job = self.job;
        let name = match inputs {
            [input] => show(input),
            _ => plural(inputs.len() as u64, "path"),
        };
        let path = match &job.target {
            Target::BesideSource => {
                Some(default_name(inputs[0]).map_err(|it| Failure::new(&name, it))?)
            }
            Target::Path(path) => Some(path.clone()),
            Target::Stdout => None,
        };
        let output = path.as_deref().map_or("stdout".into(), show);
        let destination = match &path {
            Some(path) => Destination::at(path, job, inputs),
            None => Destination::stdout(job),
        };
        let destination = destination.map_err(|cause| Failure::new(&output, cause))?;
        let unwritable = |error| Failure::new(&output, with_hint(error, job));
        let failure = |error| match error {
            Error::Read { path, cause } => Failure::new(show(&path), cause),
            Error::Code(otik_container::Error::Write(error)) => unwritable(error),
            error => Failure::new(&name, io::Error::other(with_sources(&error))),
        };

        let options = ScanOptions {
            selection: job.selection.clone(),
            heeds_gitignore: job.trees.heeds_gitignore,
            stays_on_one_file_system: job.trees.stays_on_one_file_system,
            output: destination.metadata(),
        };
        let files = FileSet::scan(inputs, &options).map_err(failure)?;
        if let [first, others @ ..] = files.left_out() {
            let others = match others.len() {
                0 => String::new(),
                count => format!(" and {count} more like it"),
            };
            self.console.warn(format_args!(
                "{}{others}: left out: only files and folders are protected, not links, pipes or devices",
                show(first)
            ));
        }
        let data_len = files.data_len();
        let contents = format!("{}, {data_len} bytes", plural(files.file_count(), "file"));
        let is_private = files.is_private();
        let resources = Resources { threads: job.trees.threads, temp_dir: destination.folder() };
        let write = |mut file: &File| {
            let progress = self.console.progress_of(&name, data_len);
            files
                .write_parity(percent, &resources, &|len| progress.skip(len), &mut file)
                .map_err(failure)
        };
        let is_filter = matches!(destination, Destination::Stream(_));
        let written = match destination {
            Destination::File(path) => {
                let pending =
                    PendingFile::create(path.clone(), job.force, is_private).map_err(unwritable)?;
                let written = write(pending.file())?;
                pending.narrow_to_older();
                pending.commit(false).map_err(unwritable)?;
                job.protected.add(&path);
                written
            }
            // The start of a parity file is known last, so a stream gets it by way of a temporary file.
            Destination::Stream(mut stream) => {
                let mut spool = tempfile::tempfile()
                    .map_err(|it| Failure::new(show(&std::env::temp_dir()), it))?;
                let written = write(&spool)?;
                let copied = spool.rewind().and_then(|()| io::copy(&mut spool, &mut stream));
                copied
                    .and_then(|_| stream.flush())
                    .and_then(|()| pending::close(stream))
                    .map_err(unwritable)?;
                written
            }
        };
        let share = share(written, data_len);
        self.console
            .report(is_filter, format_args!("{name}: {contents} -> {output}: {written} ({share})"));
        Ok(Outcome::Done)
    }
}
