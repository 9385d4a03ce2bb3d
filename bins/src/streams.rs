//! Opening inputs and outputs.

use std::fs::{self, File, Metadata};
use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};

use same_file::Handle;

use crate::failure::{Cause, Failure};
use crate::pending::PendingFile;

const EXTENSION: &str = "otik";

/// About the most that one system call writes. Larger writes make Linux take huge pages for its file
/// cache, which can be several times slower to come by, above all in a virtual machine.
const WRITE_LEN: usize = 128 << 10;

pub(crate) enum Source {
    Stdin,
    Path(PathBuf),
}

impl From<PathBuf> for Source {
    fn from(path: PathBuf) -> Self {
        if path.as_os_str() == "-" { Self::Stdin } else { Self::Path(path) }
    }
}

pub(crate) enum Target {
    /// The source's name with `.otik` added or taken off; for stdin, stdout.
    BesideSource,
    Stdout,
    Path(PathBuf),
}

impl From<PathBuf> for Target {
    fn from(path: PathBuf) -> Self {
        if path.as_os_str() == "-" { Self::Stdout } else { Self::Path(path) }
    }
}

impl Target {
    pub(crate) fn names_a_file(&self, source: &Source) -> bool {
        matches!((self, source), (Self::Path(_), _) | (Self::BesideSource, Source::Path(_)))
    }
}

/// What a stream holds.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Content {
    Data,
    Archive,
}

/// A path as it can safely be shown.
fn show(path: &Path) -> String {
    let escape = |it: char| if it.is_control() { it.escape_default().collect() } else { vec![it] };
    path.to_string_lossy().chars().flat_map(escape).collect()
}

/// Lets a pipe hold more, which spares most switches between the processes at its ends.
fn widen_pipe(file: &File) {
    #[cfg(target_os = "linux")]
    let _ = rustix::pipe::fcntl_setpipe_size(file, 1 << 20);
    let _ = file;
}

pub(crate) struct Input {
    pub(crate) name: String,
    handle: Handle,
    /// Of a regular file that was named by its path.
    metadata: Option<Metadata>,
}

impl Input {
    pub(crate) fn open(source: &Source, content: Content, force: bool) -> Result<Self, Failure> {
        let (name, handle) = match source {
            Source::Stdin => ("stdin".into(), Handle::stdin()),
            Source::Path(path) => (show(path), Handle::from_path(path)),
        };
        let handle = handle.map_err(|error| Failure::new(&name, error))?;
        let metadata = handle.as_file().metadata().map_err(|error| Failure::new(&name, error))?;
        if metadata.is_dir() {
            return Err(Failure::new(name, Cause::IsDirectory));
        }
        if content == Content::Archive && !force && handle.as_file().is_terminal() {
            return Err(Failure::new(name, Cause::ArchiveOnTerminal));
        }
        widen_pipe(handle.as_file());
        let is_named_file = metadata.is_file() && matches!(source, Source::Path(_));
        Ok(Self { name, handle, metadata: is_named_file.then_some(metadata) })
    }

    pub(crate) fn file(&self) -> &File {
        self.handle.as_file()
    }

    /// The size, where the system knows it. Files such as those in /proc claim 0.
    pub(crate) fn len(&self) -> Option<u64> {
        self.metadata.as_ref().map(Metadata::len).filter(|&len| len > 0)
    }

    pub(crate) fn is_terminal(&self) -> bool {
        self.file().is_terminal()
    }

    fn is_same_file(&self, other: &Handle) -> bool {
        self.handle == *other && other.as_file().metadata().is_ok_and(|it| it.is_file())
    }
}

enum Sink {
    /// Stdout, a device or a named pipe.
    Direct(Handle),
    Pending(PendingFile),
}

pub(crate) struct Output {
    pub(crate) name: String,
    pub(crate) written: u64,
    sink: Sink,
}

impl Output {
    pub(crate) fn open(
        target: &Target,
        (source, input): (&Source, &Input),
        content: Content,
        force: bool,
    ) -> Result<Self, Failure> {
        let path = match (target, source, content) {
            (Target::Stdout, ..) | (Target::BesideSource, Source::Stdin, _) => None,
            (Target::Path(path), ..) => Some(path.clone()),
            (_, Source::Path(path), Content::Archive) => Some(path.with_added_extension(EXTENSION)),
            (_, Source::Path(path), Content::Data) => match path.extension() {
                Some(it) if it.eq_ignore_ascii_case(EXTENSION) => Some(path.with_extension("")),
                _ => return Err(Failure::new(&input.name, Cause::UnknownSuffix)),
            },
        };
        let name = path.as_deref().map_or("stdout".into(), show);
        let is_chosen = matches!(target, Target::Path(_));
        let sink = match path {
            Some(path) => Sink::at(path, is_chosen, input, force),
            None => Handle::stdout().map(Sink::Direct).map_err(Cause::from),
        };
        let output =
            Self { sink: sink.map_err(|cause| Failure::new(&name, cause))?, name, written: 0 };
        if matches!(&output.sink, Sink::Direct(handle) if input.is_same_file(handle)) {
            return Err(Failure::new(output.name, Cause::SameAsInput));
        }
        if content == Content::Archive && !force && output.is_terminal() {
            return Err(Failure::new(output.name, Cause::ArchiveOnTerminal));
        }
        widen_pipe(output.file());
        Ok(output)
    }

    fn file(&self) -> &File {
        match &self.sink {
            Sink::Direct(handle) => handle.as_file(),
            Sink::Pending(pending) => pending.file(),
        }
    }

    pub(crate) fn is_file(&self) -> bool {
        matches!(self.sink, Sink::Pending(_))
    }

    pub(crate) fn is_terminal(&self) -> bool {
        self.file().is_terminal()
    }

    /// Gives a file its name, with the permissions and the time of the input.
    pub(crate) fn commit(self, input: &Input) -> Result<(), Failure> {
        let Sink::Pending(pending) = self.sink else { return Ok(()) };
        pending.commit(input.metadata.as_ref()).map_err(|error| Failure::new(self.name, error))
    }
}

impl Sink {
    /// A path that the user has `chosen` is followed to a device or through a link. One that was
    /// derived from the input's name is only ever replaced.
    fn at(mut path: PathBuf, is_chosen: bool, input: &Input, force: bool) -> Result<Self, Cause> {
        match fs::metadata(&path) {
            Ok(metadata) if metadata.is_dir() => {
                return Err(io::Error::from(io::ErrorKind::IsADirectory).into());
            }
            Ok(metadata) if metadata.is_file() => {
                let handle = Handle::from_path(&path).ok();
                if handle.as_ref().is_some_and(|handle| input.is_same_file(handle)) {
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
            Ok(_) if !force => Err(Cause::Exists),
            Err(error) if error.kind() != io::ErrorKind::NotFound => Err(error.into()),
            _ => Ok(Self::Pending(PendingFile::create(path, force, input.metadata.is_some())?)),
        }
    }
}

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let bytes = &bytes[..bytes.len().min(WRITE_LEN)];
        self.file().write(bytes).inspect(|&len| self.written += len as u64)
    }

    fn write_vectored(&mut self, slices: &[io::IoSlice]) -> io::Result<usize> {
        let mut total = 0;
        let is_wanted = |slice: &&io::IoSlice| {
            total += slice.len();
            total - slice.len() < WRITE_LEN
        };
        let slices = &slices[..slices.iter().take_while(is_wanted).count()];
        self.file().write_vectored(slices).inspect(|&len| self.written += len as u64)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file().flush()
    }
}
