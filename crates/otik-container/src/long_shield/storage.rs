//! Bytes that can be read in any order and from any thread: in memory, in a file, or in a temporary file.

use std::fs::File;
use std::io::{self, ErrorKind, Seek, SeekFrom};
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use crate::Error;

const SECTOR_LEN: u64 = 4096;

/// Bytes that can be read at any position.
pub trait ReadAt: Send + Sync {
    /// How many bytes there are.
    fn size(&self) -> u64;

    /// Fills `buffer` with the bytes from `at` on, and with zeros past their end.
    ///
    /// # Errors
    ///
    /// It fails if the medium does.
    fn read_at(&self, at: u64, buffer: &mut [u8]) -> io::Result<()>;

    /// All the bytes, if they lie in memory.
    fn as_slice(&self) -> Option<&[u8]> {
        None
    }
}

fn read_slice(bytes: &[u8], at: u64, buffer: &mut [u8]) {
    let rest = usize::try_from(at).ok().and_then(|at| bytes.get(at..)).unwrap_or_default();
    let (present, missing) = buffer.split_at_mut(rest.len().min(buffer.len()));
    present.copy_from_slice(&rest[..present.len()]);
    missing.fill(0);
}

impl ReadAt for &[u8] {
    fn size(&self) -> u64 {
        self.len() as u64
    }

    fn read_at(&self, at: u64, buffer: &mut [u8]) -> io::Result<()> {
        read_slice(self, at, buffer);
        Ok(())
    }

    fn as_slice(&self) -> Option<&[u8]> {
        Some(self)
    }
}

impl ReadAt for Vec<u8> {
    fn size(&self) -> u64 {
        self.len() as u64
    }

    fn read_at(&self, at: u64, buffer: &mut [u8]) -> io::Result<()> {
        read_slice(self, at, buffer);
        Ok(())
    }

    fn as_slice(&self) -> Option<&[u8]> {
        Some(self)
    }
}

/// Reads a [`ReadAt`] from its start to its end.
pub struct InOrder {
    source: Arc<dyn ReadAt>,
    position: u64,
}

impl InOrder {
    /// Starts at the first byte.
    pub fn new(source: Arc<dyn ReadAt>) -> Self {
        Self { source, position: 0 }
    }
}

impl io::Read for InOrder {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = (self.source.size() - self.position).min(buffer.len() as u64) as usize;
        self.source.read_at(self.position, &mut buffer[..len])?;
        self.position += len as u64;
        Ok(len)
    }
}

/// Reads some bytes at a position, and leaves the file's own position as it was.
#[cfg(unix)]
fn read_some(file: &File, at: u64, buffer: &mut [u8]) -> io::Result<usize> {
    std::os::unix::fs::FileExt::read_at(file, buffer, at)
}

/// Reads some bytes at a position, and leaves the file's own position as it was.
#[cfg(not(unix))]
fn read_some(mut file: &File, at: u64, buffer: &mut [u8]) -> io::Result<usize> {
    // Here every read moves the position that all handles of the file share, so they take turns.
    static TURN: std::sync::Mutex<()> = std::sync::Mutex::new(());
    let _turn = TURN.lock();
    let position = file.stream_position()?;
    file.seek(SeekFrom::Start(at))?;
    let result = io::Read::read(&mut file, buffer);
    file.seek(SeekFrom::Start(position))?;
    result
}

fn read_file(file: &File, mut at: u64, mut buffer: &mut [u8]) -> io::Result<()> {
    while !buffer.is_empty() {
        match read_some(file, at, buffer) {
            Ok(0) => break,
            Ok(len) => {
                at += len as u64;
                buffer = &mut buffer[len..];
            }
            Err(error) if error.kind() == ErrorKind::Interrupted => {}
            Err(error) => return Err(error),
        }
    }
    buffer.fill(0);
    Ok(())
}

/// A file or a block device, to be read at any position.
#[derive(Debug)]
pub struct FileAt {
    file: File,
    size: u64,
    passes_bad_sectors: bool,
    faults: AtomicU64,
}

impl FileAt {
    /// Notes the size of `file`. Reading does not stop at it, should the file grow.
    ///
    /// # Errors
    ///
    /// It fails if `file` cannot seek.
    pub fn new(mut file: File) -> io::Result<Self> {
        // Seeking also tells the size of a device.
        let position = file.stream_position()?;
        let size = file.seek(SeekFrom::End(0))?;
        file.seek(SeekFrom::Start(position))?;
        Ok(Self { file, size, passes_bad_sectors: false, faults: AtomicU64::new(0) })
    }

    /// Makes the sectors that fail read as zeros.
    #[must_use]
    pub fn past_bad_sectors(self) -> Self {
        Self { passes_bad_sectors: true, ..self }
    }

    /// How many times a sector has failed.
    pub fn faults(&self) -> u64 {
        self.faults.load(Ordering::Relaxed)
    }

    /// Whether the sector with the byte at position `at` cannot be read.
    pub(crate) fn fails_at(&self, at: u64) -> bool {
        self.faults() > 0 && read_file(&self.file, at, &mut [0]).is_err()
    }
}

impl ReadAt for FileAt {
    fn size(&self) -> u64 {
        self.size
    }

    fn read_at(&self, mut at: u64, mut buffer: &mut [u8]) -> io::Result<()> {
        match read_file(&self.file, at, buffer) {
            Err(_) if self.passes_bad_sectors => {}
            result => return result,
        }
        while !buffer.is_empty() {
            let len = buffer.len().min((SECTOR_LEN - at % SECTOR_LEN) as usize);
            let (sector, rest) = buffer.split_at_mut(len);
            if read_file(&self.file, at, sector).is_err() {
                sector.fill(0);
                self.faults.fetch_add(1, Ordering::Relaxed);
            }
            at += len as u64;
            buffer = rest;
        }
        Ok(())
    }
}

/// What the work may use besides memory.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Resources {
    /// How many threads, the caller's among them. 0 means one for each core.
    pub threads: usize,
    /// Where temporary files go, if not to the system's folder for them.
    pub temp_dir: Option<PathBuf>,
}

/// Room for bytes: in memory up to a limit, and beyond it in a temporary file that has no name.
#[derive(Debug)]
pub struct Scratch {
    memory: Vec<u8>,
    memory_limit: usize,
    temp_dir: Option<PathBuf>,
    file: Option<File>,
    size: u64,
}

impl Scratch {
    /// Starts empty.
    pub fn new(memory_limit: usize, resources: &Resources) -> Self {
        let temp_dir = resources.temp_dir.clone();
        Self { memory: Vec::new(), memory_limit, temp_dir, file: None, size: 0 }
    }

    /// Adds `bytes` at the end.
    ///
    /// # Errors
    ///
    /// [`Error::TemporaryFile`] if one is needed and cannot be made or written.
    pub fn append(&mut self, bytes: &[u8]) -> Result<(), Error> {
        self.write_at(self.size, bytes)
    }

    /// Puts `bytes` at a position. Any gap before it reads as zeros.
    ///
    /// # Errors
    ///
    /// [`Error::TemporaryFile`] if one is needed and cannot be made or written.
    pub fn write_at(&mut self, at: u64, bytes: &[u8]) -> Result<(), Error> {
        let end = at + bytes.len() as u64;
        if end > self.memory_limit as u64 {
            self.move_to_file()?;
        }
        match &mut self.file {
            Some(file) => file
                .seek(SeekFrom::Start(at))
                .and_then(|_| io::Write::write_all(file, bytes))
                .map_err(|cause| self.blame(cause))?,
            None if at >= self.size => {
                self.memory.resize(at as usize, 0);
                self.memory.extend_from_slice(bytes);
            }
            None => {
                self.memory.resize(end.max(self.size) as usize, 0);
                self.memory[at as usize..end as usize].copy_from_slice(bytes);
            }
        }
        self.size = self.size.max(end);
        Ok(())
    }

    /// Frees the memory. If that fails, the bytes stay where they are.
    pub(crate) fn move_to_file(&mut self) -> Result<(), Error> {
        if self.file.is_none() {
            let mut file = tempfile::tempfile_in(self.folder()).map_err(|it| self.blame(it))?;
            io::Write::write_all(&mut file, &self.memory).map_err(|cause| self.blame(cause))?;
            self.memory = Vec::new();
            self.file = Some(file);
        }
        Ok(())
    }

    fn folder(&self) -> PathBuf {
        self.temp_dir.clone().unwrap_or_else(std::env::temp_dir)
    }

    fn blame(&self, cause: io::Error) -> Error {
        // The library's message names a file that never existed, so only its kind is kept.
        let cause = if cause.raw_os_error().is_some() { cause } else { cause.kind().into() };
        Error::TemporaryFile { folder: self.folder(), cause }
    }
}

impl ReadAt for Scratch {
    fn size(&self) -> u64 {
        self.size
    }

    fn read_at(&self, at: u64, buffer: &mut [u8]) -> io::Result<()> {
        match &self.file {
            Some(file) => read_file(file, at, buffer),
            None => self.memory.read_at(at, buffer),
        }
    }

    fn as_slice(&self) -> Option<&[u8]> {
        self.file.is_none().then_some(&self.memory)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn scratch_reads_the_same_from_memory_and_from_its_file() {
        for limit in [0, 6, 100] {
            let mut scratch = Scratch::new(limit, &Resources::default());
            scratch.append(b"abc").unwrap();
            scratch.write_at(5, b"xyz").unwrap();
            scratch.write_at(2, b"12").unwrap();
            let mut bytes = [7; 10];
            scratch.read_at(0, &mut bytes).unwrap();
            assert_eq!(&bytes, b"ab12\0xyz\0\0");
            assert_eq!((scratch.size(), scratch.as_slice().is_some()), (8, limit == 100));
        }
    }

    #[test]
    fn scratch_names_a_folder_that_it_cannot_use() {
        let resources = Resources { threads: 1, temp_dir: Some("no/such/folder".into()) };
        let mut scratch = Scratch::new(2, &resources);
        scratch.append(b"ab").unwrap();
        let error = scratch.append(b"c").unwrap_err();
        assert_eq!(error.to_string(), "cannot use a temporary file in no/such/folder");
        assert_eq!(scratch.as_slice(), Some(&b"ab"[..]));
    }
}
