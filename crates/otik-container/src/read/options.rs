//! How an archive is read.

use std::fs::File;
use std::path::PathBuf;
use std::sync::Arc;
use std::{fmt, io};

use super::tape::Reread;
use crate::format::cipher::{Key, Lock};
use crate::format::header::Header;
use crate::long_shield::{FileAt, ReadAt, Resources};
use crate::{Dictionary, Error, Options, Password};

/// What a reader does at damage that is past repair.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum OnLoss {
    /// It fails at once.
    #[default]
    Stop,
    /// It hands out nothing after the first lost byte, but reads on, and in the end fails with
    /// [`Error::Lost`], which names all that is lost.
    Survey,
    /// It hands out zeros in place of what is lost, and in the end fails in the same way. It also
    /// searches for the blocks of an archive whose header is gone.
    Salvage,
}

type AskPassword = dyn Fn() -> io::Result<Password> + Send + Sync;

/// How to read an archive.
///
/// ```
/// use otik_container::{Error, Options, ReadOptions, Reader, compress};
///
/// let archive = compress(&[0; 5000], &Options::new())?;
/// let mut reader = Reader::new(&archive[..], &ReadOptions::new().with_limit(1000))?;
/// assert!(matches!(reader.next_block(), Err(Error::LimitExceeded { limit: 1000 })));
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Default)]
pub struct ReadOptions {
    pub(crate) threads: usize,
    pub(crate) limit: Option<u64>,
    pub(crate) on_loss: OnLoss,
    dictionary: Option<Dictionary>,
    window_limit: Option<u64>,
    password: Option<Arc<AskPassword>>,
    file: Option<Arc<dyn ReadAt>>,
    temp_dir: Option<PathBuf>,
}

impl ReadOptions {
    /// The defaults: all cores, no limit, no password, and a stop at the first loss.
    pub fn new() -> Self {
        Self::default()
    }

    /// Works on this many threads, the caller's among them. 0, the default, means one for each core.
    #[must_use]
    pub fn with_threads(self, threads: usize) -> Self {
        Self { threads, ..self }
    }

    /// Makes a [`Reader`](crate::Reader) refuse data longer than `limit` bytes. It does not apply to an
    /// [`Index`](crate::Index), which decodes only what it is asked for; its summary has the length.
    #[must_use]
    pub fn with_limit(self, limit: u64) -> Self {
        Self { limit: Some(limit), ..self }
    }

    /// Sets what the reader does at damage that is past repair.
    #[must_use]
    pub fn with_on_loss(self, on_loss: OnLoss) -> Self {
        Self { on_loss, ..self }
    }

    /// Decodes the archives that were [made with](Options::with_dictionary) this dictionary. Those that need none are
    /// still read.
    #[must_use]
    pub fn with_dictionary(self, dictionary: &Dictionary) -> Self {
        Self { dictionary: Some(dictionary.clone()), ..self }
    }

    /// Allows [long windows](Options::with_window) of up to so many `bytes`, in place of [`Options::DEFAULT_WINDOW`].
    #[must_use]
    pub fn with_window_limit(self, bytes: u64) -> Self {
        Self { window_limit: Some(bytes), ..self }
    }

    /// Opens encrypted archives with this password. An unencrypted archive is still read; if that matters,
    /// check [`Summary::is_encrypted`](crate::Summary::is_encrypted).
    #[must_use]
    pub fn with_password(self, password: Password) -> Self {
        self.with_password_from(move || Ok(password.clone()))
    }

    /// Like [`with_password`](Self::with_password), calling `ask` each time that one is needed.
    #[must_use]
    pub fn with_password_from(
        self,
        ask: impl Fn() -> io::Result<Password> + Send + Sync + 'static,
    ) -> Self {
        Self { password: Some(Arc::new(ask)), ..self }
    }

    /// Says that the source is this file, from its start.
    ///
    /// To heal damage, a reader needs the bytes before it a second time. So it keeps what it has read of the current
    /// stripe: up to 128 MiB in memory, and more in a temporary file. Given the file, it keeps nothing and reads that
    /// again. A file that cannot seek is ignored.
    ///
    /// ```no_run
    /// use otik_container::{ReadOptions, Reader};
    ///
    /// let file = std::fs::File::open("photos.otik")?;
    /// let options = ReadOptions::new().with_file(file.try_clone()?);
    /// std::io::copy(&mut Reader::new(file, &options)?, &mut std::io::sink())?;
    /// # Ok::<(), std::io::Error>(())
    /// ```
    #[must_use]
    pub fn with_file(self, file: File) -> Self {
        match FileAt::new(file) {
            Ok(file) => self.with_reread(Arc::new(file.past_bad_sectors())),
            Err(_) => self,
        }
    }

    /// Like [`with_file`](Self::with_file), for a source of any kind.
    #[doc(hidden)]
    #[must_use]
    pub fn with_reread(self, source: Arc<dyn ReadAt>) -> Self {
        Self { file: Some(source), ..self }
    }

    /// Puts any temporary file in this folder, in place of [the system's](std::env::temp_dir).
    #[must_use]
    pub fn with_temp_dir(self, folder: impl Into<PathBuf>) -> Self {
        Self { temp_dir: Some(folder.into()), ..self }
    }

    pub(crate) fn reread<R>(&self) -> Reread<R> {
        self.file.clone().map_or(Reread::Never, Reread::File)
    }

    pub(crate) fn resources(&self) -> Resources {
        Resources { threads: self.threads, temp_dir: self.temp_dir.clone() }
    }

    /// The dictionary and the window with which to decode the archive that has this `header`.
    pub(crate) fn means_for(
        &self,
        header: &Header,
    ) -> Result<(Option<Dictionary>, Option<u64>), Error> {
        let limit = self.window_limit.unwrap_or(Options::DEFAULT_WINDOW);
        if header.is_guessed() {
            return Ok((self.dictionary.clone(), Some(limit)));
        }
        let dictionary = match (header.extensions.dictionary, &self.dictionary) {
            (None, _) => None,
            (Some(id), None) => return Err(Error::DictionaryNeeded { id }),
            (Some(id), Some(given)) if given.id() != id => {
                return Err(Error::WrongDictionary { id, given: given.id() });
            }
            (Some(_), given) => given.clone(),
        };
        match header.extensions.window {
            Some(window) if window > limit => Err(Error::WindowTooLarge { window, limit }),
            window => Ok((dictionary, window)),
        }
    }

    /// The key, if there is a password.
    pub(crate) fn unlock(&self, lock: &Lock) -> Result<Option<Key>, Error> {
        let password = self.password.as_ref().map(|ask| ask().map_err(Error::Password));
        password.map(|password| Key::unlock(lock, &password?)).transpose()
    }
}

impl fmt::Debug for ReadOptions {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ReadOptions")
            .field("limit", &self.limit)
            .field("on_loss", &self.on_loss)
            .finish_non_exhaustive()
    }
}
