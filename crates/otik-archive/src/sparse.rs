//! Holes in files: skipping them when reading, and leaving them for runs of zeros when writing.

use std::fs::{File, Metadata};
use std::io::{self, Read, Seek, SeekFrom, Write};

use crate::system;

/// Holes are made of aligned pages of this size.
const PAGE_LEN: usize = 4096;

/// About the most that one system call writes. Larger writes make Linux take huge pages for its file
/// cache, which can be several times slower to come by, above all in a virtual machine.
const WRITE_LEN: usize = 128 << 10;

/// Writes an empty file from its start, leaving holes for runs of zeros. A hole at the end exists only
/// after a [`flush`](Write::flush).
///
/// ```
/// use std::io::Write;
///
/// let mut writer = otik_archive::SparseWriter::new(tempfile::tempfile()?);
/// writer.write_all(&[0; 1 << 20])?;
/// writer.flush()?;
/// assert_eq!(writer.get_ref().metadata()?.len(), 1 << 20);
/// # Ok::<(), std::io::Error>(())
/// ```
#[derive(Debug)]
pub struct SparseWriter {
    file: File,
    /// How much has been written, and how much of that the file has seen.
    len: u64,
    file_len: u64,
}

impl SparseWriter {
    /// Starts on an empty `file`.
    pub fn new(file: File) -> Self {
        Self { file, len: 0, file_len: 0 }
    }

    /// The file.
    pub fn get_ref(&self) -> &File {
        &self.file
    }

    /// The file. Moving it or writing to it would put the next bytes in the wrong place.
    pub fn get_mut(&mut self) -> &mut File {
        &mut self.file
    }

    /// Gives up the file. [Flush](Write::flush) first, or a hole at its end is missing.
    pub fn into_inner(self) -> File {
        self.file
    }
}

fn is_blank(bytes: &[u8]) -> bool {
    bytes.chunks(64).all(|line| line.iter().fold(0, |any, byte| any | byte) == 0)
}

impl Write for SparseWriter {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let (first, rest) =
            bytes.split_at(bytes.len().min(PAGE_LEN - self.len as usize % PAGE_LEN));
        let is_hole = is_blank(first);
        let pages = rest
            .chunks(PAGE_LEN)
            .take(WRITE_LEN / PAGE_LEN - 1)
            .take_while(|page| is_blank(page) == is_hole);
        let mut len = first.len() + pages.map(<[u8]>::len).sum::<usize>();
        if !is_hole {
            if self.file_len < self.len {
                self.file.seek(SeekFrom::Start(self.len))?;
            }
            len = self.file.write(&bytes[..len])?;
            self.file_len = self.len + len as u64;
        }
        self.len += len as u64;
        Ok(len)
    }

    fn flush(&mut self) -> io::Result<()> {
        if self.file_len < self.len { self.file.set_len(self.len) } else { Ok(()) }
    }
}

/// Reads a file from its current position, and asks the system where its holes are instead of reading them.
///
/// As a [`Read`] it gives zeros for the holes. To spare even that, take turns with
/// [`skip_hole`](Self::skip_hole) and [`data`](Self::data).
///
/// ```
/// use std::io::Read;
/// use otik_archive::SparseReader;
///
/// let file = tempfile::tempfile()?;
/// file.set_len(1 << 20)?;
/// let mut reader = SparseReader::new(&file, &file.metadata()?);
/// let hole = reader.skip_hole()?;
/// let data = reader.data().read_to_end(&mut Vec::new())?;
/// assert_eq!(hole + data as u64, 1 << 20);
/// # Ok::<(), std::io::Error>(())
/// ```
#[derive(Debug)]
pub struct SparseReader<'a> {
    /// The file, up to its next hole.
    data: io::Take<&'a File>,
    /// How much of a hole that has been skipped is yet to be handed out.
    zeros: u64,
}

impl<'a> SparseReader<'a> {
    /// Starts on `file`, which has this `metadata`. It may be a pipe or anything else without holes.
    pub fn new(file: &'a File, metadata: &Metadata) -> Self {
        let limit = if system::may_have_holes(metadata) { 0 } else { u64::MAX };
        Self { data: file.take(limit), zeros: 0 }
    }

    /// The file.
    pub fn get_ref(&self) -> &'a File {
        self.data.get_ref()
    }

    /// If a hole comes next, passes over it and returns its length. Otherwise it returns 0.
    ///
    /// # Errors
    ///
    /// It fails if the file cannot seek. A file system that cannot tell of holes is no error.
    pub fn skip_hole(&mut self) -> io::Result<u64> {
        if self.is_at_hole() {
            let mut file = *self.data.get_ref();
            let position = file.stream_position()?;
            // After the last hole, or if nothing is known, reading goes on until the file ends.
            let (start, len) = match system::next_data(file, position) {
                Ok(Some((start, end))) if position <= start && start < end => (start, end - start),
                Ok(None) => (file.metadata()?.len().max(position), u64::MAX),
                _ => (position, u64::MAX),
            };
            file.seek(SeekFrom::Start(start))?;
            self.data.set_limit(len);
            self.zeros += start - position;
        }
        Ok(std::mem::take(&mut self.zeros))
    }

    /// Whether [`data`](Self::data) has stopped where a hole may start. If it stops anywhere else, the file
    /// has ended.
    pub fn is_at_hole(&self) -> bool {
        self.data.limit() == 0
    }

    /// The data up to the next hole.
    pub fn data(&mut self) -> impl Read {
        &mut self.data
    }
}

impl Read for SparseReader<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.zeros = self.skip_hole()?;
        if self.zeros == 0 {
            return self.data.read(buffer);
        }
        let len = io::repeat(0).take(self.zeros).read(buffer)?;
        self.zeros -= len as u64;
        Ok(len)
    }
}
