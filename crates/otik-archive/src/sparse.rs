//! Writing runs of zeros as holes.

use std::fs::File;
use std::io::{self, Seek, SeekFrom, Write};

/// Holes are made of aligned pages of this size.
const PAGE_LEN: usize = 4096;

/// About the most that one system call writes. Larger writes make Linux take huge pages for its file
/// cache, which can be several times slower to come by, above all in a virtual machine.
const WRITE_LEN: usize = 128 << 10;

/// Writes an empty file from its start, leaving holes for runs of zeros. A hole at the end exists only
/// after a [`flush`](Write::flush).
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
