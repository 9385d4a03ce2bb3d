//! A temporary file without a name, for contents that a stream brings before it is known what they are for.

use std::io::{self, BufWriter, Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::path::{Path, PathBuf};

use crate::{Error, SparseWriter, system};

/// How much is written between two looks at the free space, and read at a time.
const STEP: u64 = 1 << 20;

/// Takes the next piece of a member's contents.
pub(crate) type Sink<'a> = &'a mut dyn FnMut(&[u8]) -> Result<(), Error>;

pub(crate) struct Spool {
    folder: PathBuf,
    /// It is made when it is first needed.
    file: Option<BufWriter<SparseWriter>>,
    len: u64,
    /// The free space that [`has_room`](Self::has_room) leaves for others, and when it last looked.
    reserve: Option<u64>,
    looked_at: u64,
}

impl Spool {
    pub(crate) fn new(folder: &Path) -> Self {
        Self { folder: folder.into(), file: None, len: 0, reserve: None, looked_at: 0 }
    }

    pub(crate) fn len(&self) -> u64 {
        self.len
    }

    fn failure(&self, cause: io::Error) -> Error {
        Error::Write { path: self.folder.clone(), cause }
    }

    /// Whether the spool has taken less than half of the space that was free when it began.
    pub(crate) fn has_room(&mut self) -> bool {
        let Some(file) = self.file.as_ref().filter(|_| self.len >= self.looked_at + STEP) else {
            return true;
        };
        let has_room = system::free_space(file.get_ref().get_ref()) >= self.reserve;
        if has_room {
            self.looked_at = self.len;
        }
        has_room
    }

    pub(crate) fn append(&mut self, bytes: &[u8]) -> Result<(), Error> {
        let mut append = || {
            if self.file.is_none() {
                let file = tempfile::tempfile_in(&self.folder).or_else(|_| tempfile::tempfile())?;
                self.reserve = system::free_space(&file).map(|free| free / 2);
                self.file = Some(BufWriter::with_capacity(128 << 10, SparseWriter::new(file)));
            }
            self.file.iter_mut().try_for_each(|file| file.write_all(bytes))
        };
        append().map_err(|cause| self.failure(cause))?;
        self.len += bytes.len() as u64;
        Ok(())
    }

    /// Hands the bytes in `range` to `sink`, and gives their room back as it goes. They cannot be had again.
    pub(crate) fn drain(&mut self, range: Range<u64>, sink: Sink) -> Result<(), Error> {
        let mut piece = Vec::new();
        for start in range.clone().step_by(STEP as usize) {
            piece.resize((range.end - start).min(STEP) as usize, 0);
            let mut read = || {
                let writer = self.file.as_mut().ok_or(io::ErrorKind::UnexpectedEof)?;
                writer.flush()?;
                let mut file = writer.get_ref().get_ref();
                let end = file.stream_position()?;
                file.seek(SeekFrom::Start(start))?;
                file.read_exact(&mut piece)?;
                system::punch_hole(file, start, piece.len() as u64);
                file.seek(SeekFrom::Start(end))
            };
            read().map_err(|cause| self.failure(cause))?;
            sink(&piece)?;
        }
        Ok(())
    }
}
