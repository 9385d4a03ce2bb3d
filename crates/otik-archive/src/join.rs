//! Making one stream of the data of several archives.
//!
//! A tar program stops at the zeros that end the first tree. So those are held back, and written only
//! after the last tree. A single file that comes after a tree becomes one more member.

use std::io::{Read, Write};

use otik_container::{Content, Reader};

use crate::member::{Record, confine};
use crate::tar::{ENDING, padding, write_headers};
use crate::unpack::spool::Spool;
use crate::{Error, Member, Report, Tree};

/// Writes the data of archives, one after another, so that all their trees make one tar stream. Without
/// a tree it just joins the data. Give every call the same sink.
///
/// ```
/// use otik_archive::Joiner;
/// use otik_archive::container::{Options, ReadOptions, Reader, compress};
///
/// let archives = [compress(b"one, ", &Options::new())?, compress(b"two", &Options::new())?].concat();
/// let mut reader = Reader::new(&archives[..], &ReadOptions::new())?;
/// let mut joiner = Joiner::new();
/// let mut data = Vec::new();
/// joiner.append(&mut reader, b"joined", &mut data)?;
/// joiner.finish(&mut data)?;
/// assert_eq!(data, b"one, two");
/// # Ok::<(), otik_archive::Error>(())
/// ```
#[derive(Debug, Default)]
pub struct Joiner {
    /// Whether a tar stream has begun and still lacks its ending.
    is_open: bool,
    has_bare_data: bool,
    has_buried_tree: bool,
}

/// The member that the single file in the current archive of `reader` makes. Without a name of its own,
/// it gets `stem` and the archive's number.
pub(crate) fn file_record(reader: &Reader<impl Read>, stem: &[u8]) -> Record {
    let file = match &reader.current_summary().content {
        Content::File(file) => Some(file),
        _ => None,
    };
    let name = file.and_then(|file| confine(&file.name)).filter(|name| !name.is_empty());
    let numbered = || [stem, format!(".{}", reader.archives_passed() + 1).as_bytes()].concat();
    let member = Member::of_stream(name.unwrap_or_else(numbered), file);
    Record { name_count: Some(1), ..member.into() }
}

fn put(sink: &mut impl Write, bytes: &[u8]) -> Result<(), Error> {
    Ok(sink.write_all(bytes).map_err(otik_container::Error::Write)?)
}

fn pour(
    reader: &mut Reader<impl Read>,
    mut sink: impl FnMut(&[u8]) -> Result<(), Error>,
) -> Result<(), Error> {
    while let Some(block) = reader.next_block()? {
        sink(block)?;
    }
    Ok(())
}

impl Joiner {
    /// Nothing is written yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Writes all the archives in `reader`, or only the current one if it reads
    /// [one at a time](Reader::one_archive_at_a_time). A single file that becomes a member and has no name is named
    /// after `stem`, as in [`Tree::with_stem`].
    ///
    /// # Errors
    ///
    /// It fails if the reader or the sink does. All the data before an error of the reader is written.
    pub fn append(
        &mut self,
        reader: &mut Reader<impl Read>,
        stem: &[u8],
        mut sink: impl Write,
    ) -> Result<(), Error> {
        let takes_only_one = reader.stop_between_archives();
        loop {
            self.append_one(reader, stem, &mut sink)?;
            if takes_only_one || !reader.next_archive()? {
                return Ok(());
            }
        }
    }

    fn append_one(
        &mut self,
        reader: &mut Reader<impl Read>,
        stem: &[u8],
        mut sink: impl Write,
    ) -> Result<(), Error> {
        if reader.current_summary().content == Content::Tree {
            self.append_tree(reader, &mut sink)
        } else if self.is_open && !self.has_bare_data {
            // A header holds the size, which shows only at the end of the data.
            let mut record = file_record(reader, stem);
            let mut spool = Spool::new(&std::env::temp_dir());
            let result = pour(reader, |block| spool.append(block));
            let mut headers = Vec::new();
            record.member.size = spool.len();
            record.name_count = None;
            write_headers(&record, 0, &mut headers);
            put(&mut sink, &headers)?;
            spool.drain(0..spool.len(), &mut |piece| put(&mut sink, piece))?;
            put(&mut sink, &ENDING[..padding(spool.len())]).and(result)
        } else {
            self.close(&mut sink)?;
            pour(reader, |block| {
                self.has_bare_data = true;
                put(&mut sink, block)
            })
        }
    }

    fn append_tree(
        &mut self,
        reader: &mut Reader<impl Read>,
        sink: &mut impl Write,
    ) -> Result<(), Error> {
        self.has_buried_tree |= self.has_bare_data;
        let mut last = Vec::new();
        let result = pour(reader, |block| {
            let (start, end) = block.split_at(block.len().saturating_sub(ENDING.len()));
            let surplus = (last.len() + end.len()).saturating_sub(ENDING.len());
            put(sink, last.drain(..surplus).as_slice())?;
            last.extend_from_slice(end);
            put(sink, start)
        });
        self.is_open = last == ENDING;
        if !self.is_open {
            put(sink, &last)?;
        }
        result
    }

    /// Writes the selected members of `tree`, as [`Tree::write_tar`] does.
    ///
    /// # Errors
    ///
    /// It fails if the archive cannot be read or the sink cannot be written.
    pub fn append_members(&mut self, tree: Tree, sink: impl Write) -> Result<Report, Error> {
        self.has_buried_tree |= self.has_bare_data;
        tree.write_open_tar(sink).inspect(|_| self.is_open = true)
    }

    /// Whether a tree has come after data that is no tar stream. No tar program will find it there.
    pub fn has_buried_tree(&self) -> bool {
        self.has_buried_tree
    }

    fn close(&mut self, sink: &mut impl Write) -> Result<(), Error> {
        if std::mem::take(&mut self.is_open) { put(sink, &ENDING) } else { Ok(()) }
    }

    /// Ends the tar stream, if there is one.
    ///
    /// # Errors
    ///
    /// It fails if the sink does.
    pub fn finish(mut self, mut sink: impl Write) -> Result<(), Error> {
        self.close(&mut sink)
    }
}
