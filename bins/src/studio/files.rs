//! The files that the page has sent, and those made from them.
//!
//! They are known by number and have no name on the disk, so nothing is left however the program ends.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use axum::http::StatusCode;
use otik_container::long_shield::ReadAt;
use serde::{Deserialize, Serialize};

use super::refusal::Refusal;

/// The most files that are kept. A page needs two at a time; the limit clears out those of closed pages.
const MAX_FILES: usize = 8;

/// How much of a file the codecs are measured on. The slowest take about a second for it.
pub(super) const SAMPLE_LEN: u64 = 4 << 20;

/// The longest name, in letters.
const MAX_NAME_LEN: usize = 250;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(super) struct FileId(u64);

pub(super) struct Files {
    files: Mutex<BTreeMap<FileId, Arc<StoredFile>>>,
    count: AtomicU64,
    pub(super) max_len: u64,
}

pub(super) struct StoredFile {
    /// The name is only shown, or suggested for a download. It is never used as a path.
    pub(super) name: String,
    pub(super) len: u64,
    file: Mutex<File>,
}

/// What the page is told of a file.
#[derive(Serialize)]
pub(super) struct FileSummary {
    pub(super) id: FileId,
    name: String,
    size: u64,
}

/// A file that is being written.
pub(super) struct FileWriter {
    file: File,
    len: u64,
    max_len: u64,
}

/// A file that is being read. Each reader has its own position.
pub(super) struct FileReader {
    stored: Arc<StoredFile>,
    position: u64,
}

/// Locks `mutex` even if a thread panicked while holding it. No value in the studio is left half changed.
pub(super) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// The last part of `name`, without control characters.
fn plain_name(name: &str) -> String {
    let last = name.rsplit(['/', '\\']).next().unwrap_or_default();
    let name: String = last.chars().filter(|it| !it.is_control()).take(MAX_NAME_LEN).collect();
    if name.trim_matches('.').is_empty() { "file".into() } else { name }
}

impl Files {
    pub(super) fn new(max_len: u64) -> Self {
        Self { files: Mutex::default(), count: AtomicU64::new(0), max_len }
    }

    pub(super) fn create(&self) -> io::Result<FileWriter> {
        Ok(FileWriter { file: tempfile::tempfile()?, len: 0, max_len: self.max_len })
    }

    pub(super) fn keep(&self, writer: FileWriter, name: &str) -> FileSummary {
        let id = FileId(self.count.fetch_add(1, Ordering::Relaxed));
        let name = plain_name(name);
        let mut files = lock(&self.files);
        files.insert(
            id,
            Arc::new(StoredFile { name: name.clone(), len: writer.len, file: writer.file.into() }),
        );
        if files.len() > MAX_FILES {
            files.pop_first();
        }
        FileSummary { id, name, size: writer.len }
    }

    pub(super) fn get(&self, id: FileId) -> Result<Arc<StoredFile>, Refusal> {
        let gone = || {
            Refusal::new(
                StatusCode::NOT_FOUND,
                "the studio no longer has this file; choose it again",
            )
        };
        lock(&self.files).get(&id).cloned().ok_or_else(gone)
    }

    pub(super) fn remove(&self, id: FileId) {
        lock(&self.files).remove(&id);
    }
}

impl StoredFile {
    pub(super) fn read(self: &Arc<Self>) -> FileReader {
        FileReader { stored: self.clone(), position: 0 }
    }

    /// The first `len` bytes of the file, or all if it is shorter.
    pub(super) fn first_bytes(self: &Arc<Self>, len: u64) -> io::Result<Vec<u8>> {
        let mut bytes = Vec::new();
        self.read().take(len).read_to_end(&mut bytes).map(|_| bytes)
    }
}

impl ReadAt for StoredFile {
    fn size(&self) -> u64 {
        self.len
    }

    fn read_at(&self, at: u64, buffer: &mut [u8]) -> io::Result<()> {
        let present = self.len.saturating_sub(at).min(buffer.len() as u64) as usize;
        buffer[present..].fill(0);
        let mut file = lock(&self.file);
        file.seek(SeekFrom::Start(at))?;
        file.read_exact(&mut buffer[..present])
    }
}

impl Read for FileReader {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut file = lock(&self.stored.file);
        file.seek(SeekFrom::Start(self.position))?;
        file.read(buffer).inspect(|&len| self.position += len as u64)
    }
}

pub(super) fn too_large(max_len: u64) -> String {
    format!("the studio takes and makes files of at most {max_len} bytes; --max-size raises that")
}

impl Write for FileWriter {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if bytes.len() as u64 > self.max_len - self.len {
            return Err(io::Error::new(io::ErrorKind::FileTooLarge, too_large(self.max_len)));
        }
        self.file.write(bytes).inspect(|&len| self.len += len as u64)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
