//! The data of an archive as a file that can seek.

use std::io::{self, BufRead, Read, Seek, SeekFrom};
use std::ops::Range;

use super::seek::Index;

/// Reads the data of an archive from any position, and decodes only the blocks that it needs.
///
/// It checks every block, but heals nothing; see [`Index`]. An archive's own error arrives inside the
/// [`io::Error`], where `downcast` finds it.
///
/// ```
/// use std::io::{Cursor, Seek, SeekFrom, read_to_string};
/// use otik_container::{DataReader, Index, Options, ReadOptions, compress};
///
/// let archive = compress(b"worth keeping", &Options::new())?;
/// let index = Index::open(Cursor::new(archive), &ReadOptions::new())?.expect("it is sound");
/// let mut data = DataReader::new(index);
/// data.seek(SeekFrom::End(-7))?;
/// assert_eq!(read_to_string(data)?, "keeping");
/// # Ok::<(), std::io::Error>(())
/// ```
#[derive(Debug)]
pub struct DataReader<R> {
    index: Index<R>,
    /// The part of the data that is read, and the position from its start.
    window: Range<u64>,
    position: u64,
}

impl<R: Read + Seek> DataReader<R> {
    /// Reads all the data of the archive that `index` has opened.
    pub fn new(index: Index<R>) -> Self {
        let mut reader = Self { index, window: 0..0, position: 0 };
        reader.set_window(0..u64::MAX);
        reader
    }

    /// Reads only this `range` of all the data from now on, as if it were the whole, and starts at its start.
    /// Any part of it that lies past the end of the data is dropped.
    pub fn set_window(&mut self, range: Range<u64>) {
        let end = range.end.min(self.index.summary().data_len.unwrap_or(0));
        self.window = range.start.min(end)..end;
        self.position = 0;
    }

    /// How many bytes there are from the start to the end.
    pub fn len(&self) -> u64 {
        self.window.end - self.window.start
    }

    /// Whether there are no bytes at all.
    pub fn is_empty(&self) -> bool {
        self.window.is_empty()
    }

    /// The index that it reads by.
    pub fn get_ref(&self) -> &Index<R> {
        &self.index
    }

    /// The index that it reads by. Using that does not move this reader.
    pub fn get_mut(&mut self) -> &mut Index<R> {
        &mut self.index
    }

    /// Gives up the index.
    pub fn into_inner(self) -> Index<R> {
        self.index
    }
}

impl<R: Read + Seek> BufRead for DataReader<R> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        let left = self.len().saturating_sub(self.position);
        if left == 0 {
            return Ok(&[]);
        }
        let piece = self.index.read_at(self.window.start + self.position)?;
        Ok(&piece[..left.min(piece.len() as u64) as usize])
    }

    fn consume(&mut self, amount: usize) {
        self.position = self.position.saturating_add(amount as u64);
    }
}

impl<R: Read + Seek> Read for DataReader<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.fill_buf()?.read(buffer)?;
        self.consume(len);
        Ok(len)
    }
}

impl<R: Read + Seek> Seek for DataReader<R> {
    /// As with a file, a position past the end is allowed, and reading there gives nothing.
    fn seek(&mut self, target: SeekFrom) -> io::Result<u64> {
        let position = match target {
            SeekFrom::Start(position) => Some(position),
            SeekFrom::End(step) => self.len().checked_add_signed(step),
            SeekFrom::Current(step) => self.position.checked_add_signed(step),
        };
        let invalid =
            || io::Error::new(io::ErrorKind::InvalidInput, "the position is out of range");
        self.position = position.ok_or_else(invalid)?;
        Ok(self.position)
    }
}
