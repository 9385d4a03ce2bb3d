//! Reading parts of an archive, by way of its index.

use std::fmt;
use std::io::{self, ErrorKind, Read, Seek, SeekFrom};
use std::sync::Arc;

use otik_ecc::shield::{Identity, Map};

use super::{ReadOptions, padding};
use crate::chain::block::{BlockCoder, Target};
use crate::chain::stages::Ecc;
use crate::format::block::Facts;
use crate::format::cipher::Key;
use crate::format::content::ContentKind;
use crate::format::fields::Fields;
use crate::format::header::{Header, PREFIX_LEN};
use crate::format::index::{End, read_index};
use crate::format::limits::{END_LEN, TAG_LEN};
use crate::format::record::{self, HEAD_LEN, Head, Kind};
use crate::format::repeats::Cut;
use crate::long_shield::{LABEL_LEN, Stripe};
use crate::window::History;
use crate::{Content, Damage, Error, FileInfo, Protection, Summary};

/// Reads any part of an archive's data, and only the blocks that hold it. In an archive with a
/// [long window](crate::Options::with_window), a block that has repeats also takes all the blocks before it.
///
/// Every block is checked, but nothing is healed, so its errors call even one flipped bit "beyond repair".
/// Where there is no index to be had, or a read fails
/// with [damage](Error::is_damage), a [`Reader`](crate::Reader) may still succeed. For
/// [`Read`] and [`Seek`], wrap it in a [`DataReader`](crate::DataReader).
///
/// ```
/// use otik_container::{Index, Options, ReadOptions, compress};
///
/// let archive = compress(b"worth keeping", &Options::new())?;
/// let mut index = Index::open(std::io::Cursor::new(archive), &ReadOptions::new())?.unwrap();
/// assert_eq!(index.read_at(6)?, b"keeping");
/// # Ok::<(), otik_container::Error>(())
/// ```
pub struct Index<R> {
    source: R,
    header: Header,
    key: Option<Arc<Key>>,
    layout: Layout,
    summary: Summary,
    blocks: Vec<Place>,
    catalog: Vec<Place>,
    coder: BlockCoder,
    options: ReadOptions,
    cut: Cut,
    /// With a long window, the blocks that were last decoded in order from the first on.
    history: Option<History>,
    /// The last block that was read.
    offset: u64,
    data: Vec<u8>,
}

/// How the stream of records lies in the file.
#[derive(Clone, Copy)]
enum Layout {
    /// It is the whole archive, of this length.
    Bare(u64),
    /// It is the data of an old shield, which starts after a header of this length.
    Shield(Map, u64),
    /// It is the data of a long shield with this last stripe.
    LongShield(Stripe),
}

impl Layout {
    fn stream_len(&self) -> u64 {
        match self {
            Self::Bare(len) => *len,
            Self::Shield(map, _) => map.data_len(),
            Self::LongShield(last) => last.data().end,
        }
    }

    /// Where the byte at `position` of the stream lies in the file, and how many from there lie together.
    fn locate(&self, position: u64) -> Option<(u64, u64)> {
        let rest = self.stream_len().checked_sub(position).filter(|&rest| rest > 0)?;
        Some(match self {
            Self::Bare(_) => (position, rest),
            Self::Shield(map, lead) => {
                map.locate(position).map(|it| (lead + it.start, it.end - it.start))?
            }
            Self::LongShield(last) => {
                let span = last.plan.span();
                (last.position_of(position), rest.min(span - position % span))
            }
        })
    }

    fn protection(&self) -> Option<Protection> {
        match self {
            Self::Bare(_) => None,
            Self::Shield(map, _) => Some(map.protection()),
            Self::LongShield(last) => Some(last.protection()),
        }
    }
}

#[derive(Clone, Copy)]
struct Place {
    position: u64,
    offset: u64,
    len: u64,
}

/// Whether `error` is how the system says that the medium is damaged: `EIO`, or on Windows `ERROR_CRC`.
fn is_bad_sector(error: &io::Error) -> bool {
    error.raw_os_error() == Some(if cfg!(windows) { 23 } else { 5 })
}

fn read_at(
    source: &mut (impl Read + Seek),
    position: u64,
    len: u64,
    bytes: &mut Vec<u8>,
) -> Result<(), Error> {
    let read =
        source.seek(SeekFrom::Start(position)).and_then(|_| source.take(len).read_to_end(bytes));
    (read.map_err(Error::Read)? as u64 == len).then_some(()).ok_or(Error::Truncated)
}

fn array_at<const N: usize>(
    source: &mut (impl Read + Seek),
    position: u64,
) -> Result<[u8; N], Error> {
    let mut bytes = Vec::new();
    read_at(source, position, N as u64, &mut bytes)?;
    bytes.try_into().map_err(|_| Error::Truncated)
}

/// The length of the end record of the archive with this header.
fn end_record_len(header: &Header) -> usize {
    HEAD_LEN + END_LEN + if header.lock.is_some() { TAG_LEN } else { 0 }
}

/// The length of the archive that fills `source` but for padding, and its layout.
fn find_end(
    source: &mut (impl Read + Seek),
    header: &Header,
    file_len: u64,
) -> Result<(u64, Layout), Error> {
    // An archive may end in a few zeros of its own: the high bytes of a number.
    let shortest = match padding::fills_blocks(file_len) {
        true => padding::len_without_zeros(source, file_len).map_err(Error::Read)?,
        false => file_len,
    };
    let lead = header.bytes.len() as u64;
    for len in shortest..=file_len.min(shortest + size_of::<u64>() as u64) {
        match header.stages.ecc()? {
            Ecc::None => {
                let start = len.saturating_sub(end_record_len(header) as u64);
                if record::is_end(&array_at::<HEAD_LEN>(source, start)?) {
                    return Ok((len, Layout::Bare(len)));
                }
            }
            Ecc::Shield(_) => {
                let closing = array_at(source, len.saturating_sub(Map::END_LEN as u64))?;
                if let Some(map) = Map::new(&array_at(source, lead)?, &closing)
                    && map.identity() == Identity::new(header.id, lead as u16)
                    && lead + map.code_len() == len
                {
                    return Ok((len, Layout::Shield(map, lead)));
                }
            }
            Ecc::LongShield(plan) => {
                let closing = array_at::<LABEL_LEN>(source, len.saturating_sub(LABEL_LEN as u64))?;
                if let Some((last, _)) = Stripe::from_label(&closing)
                    && last == Stripe::last(header.id, plan, last.data().end)
                    && last.record_position() + last.record_len() == len
                {
                    return Ok((len, Layout::LongShield(last)));
                }
            }
            Ecc::Frames(_) => break,
        }
    }
    Err(Damage::Ledger.into())
}

impl<R: Read + Seek> Index<R> {
    /// Reads the index of the archive that fills `source`.
    ///
    /// It gives `None` where there is no index to use: for what is no archive, for version 0, for joined archives,
    /// for codes other than the two shields, for a source that cannot seek, and if what it needs is damaged or lies on a
    /// bad sector. Turn to a [`Reader`](crate::Reader) then, which either reads the archive or says why it cannot.
    ///
    /// # Errors
    ///
    /// [`Error::Read`] for any other error of the source, such as a lack of permission. It also fails if the
    /// password is missing or wrong, or if a newer build wrote the archive.
    pub fn open(source: R, options: &ReadOptions) -> Result<Option<Self>, Error> {
        match Self::try_open(source, options) {
            Err(error) if error.is_damage() => Ok(None),
            Err(Error::Read(error))
                if is_bad_sector(&error) || error.kind() == ErrorKind::NotSeekable =>
            {
                Ok(None)
            }
            result => result.map(Some),
        }
    }

    fn try_open(mut source: R, options: &ReadOptions) -> Result<Self, Error> {
        let file_len = source.seek(SeekFrom::End(0)).map_err(Error::Read)?;
        let (lead, _) =
            Header::measure(&array_at::<PREFIX_LEN>(&mut source, 0)?)?.ok_or(Damage::Header)?;
        let mut bytes = Vec::new();
        read_at(&mut source, 0, lead as u64, &mut bytes)?;
        let (header, repairs) = Header::from_bytes(&bytes)?;
        let (archive_len, layout) = find_end(&mut source, &header, file_len)?;
        let key = header
            .lock
            .as_ref()
            .map(|lock| options.unlock(lock)?.ok_or(Error::PasswordNeeded))
            .transpose()?
            .map(Arc::new);
        let protection = layout.protection();
        let summary = Summary {
            archive_len,
            padding_len: file_len - archive_len,
            protection,
            repairs,
            ..Summary::of(&header)
        };
        let mut index = Self {
            source,
            header,
            key,
            layout,
            summary,
            blocks: Vec::new(),
            catalog: Vec::new(),
            options: options.clone(),
            cut: Cut::default(),
            history: None,
            coder: BlockCoder::default(),
            offset: 0,
            data: Vec::new(),
        };
        index.read_entries().map(|()| index)
    }

    fn read_entries(&mut self) -> Result<(), Error> {
        let end_len = end_record_len(&self.header);
        let mut position = self.layout.stream_len().saturating_sub(end_len as u64);
        let end = End::read(&mut Fields::new(&self.record(Kind::End, position, None)?.0));
        let end = end.filter(|end| end.position == position).ok_or(Damage::Ledger)?;

        // Positions must keep falling, which bounds the number of entries by the size of the archive.
        let mut previous = end.last_index;
        let mut entries = Vec::new();
        while previous > 0 {
            let (before, listed) =
                read_index(&mut Fields::new(&self.record(Kind::Index, previous, None)?.0))
                    .ok_or(Damage::Ledger)?;
            for start in
                [previous].into_iter().chain(listed.iter().rev().map(|entry| entry.position))
            {
                if start.saturating_add(HEAD_LEN as u64) > std::mem::replace(&mut position, start) {
                    return Err(Damage::Ledger.into());
                }
            }
            entries.extend(listed.into_iter().rev());
            previous = before;
        }
        for entry in entries.into_iter().rev() {
            let places =
                if entry.kind == Kind::Block { &mut self.blocks } else { &mut self.catalog };
            let offset = places.last().map_or(0, |last| last.offset.saturating_add(last.len));
            places.push(Place { position: entry.position, offset, len: entry.len });
        }
        if self.blocks.last().map_or(0, |last| last.offset.saturating_add(last.len)) != end.data_len
        {
            return Err(Damage::Ledger.into());
        }
        if self.header.content == ContentKind::File {
            let (payload, ..) = self.record(Kind::Name, self.header.bytes.len() as u64, None)?;
            self.summary.content = Content::File(
                FileInfo::read(&mut Fields::new(&payload)).map_err(|_| Damage::Ledger)?,
            );
        }
        self.summary.blocks = Some(self.blocks.len() as u64);
        self.summary.data_len = Some(end.data_len);
        Ok(())
    }

    /// The `len` bytes at a `position` of the record stream. In the file, parts of a shield may lie between them.
    fn bytes(&mut self, position: u64, len: usize) -> Result<Vec<u8>, Error> {
        let mut bytes = Vec::new();
        while bytes.len() < len {
            let position = position.saturating_add(bytes.len() as u64);
            let wanted = (len - bytes.len()) as u64;
            let (start, run) = self.layout.locate(position).ok_or(Error::Truncated)?;
            read_at(&mut self.source, start, run.min(wanted), &mut bytes)?;
        }
        Ok(bytes)
    }

    /// The opened payload of the record at `position`, its facts if it is a block, and its number.
    fn record(
        &mut self,
        kind: Kind,
        position: u64,
        data: Option<&mut Vec<u8>>,
    ) -> Result<(Vec<u8>, Facts, u64), Error> {
        let Header { id, block_size, .. } = self.header;
        let head = Head::from_bytes(
            self.bytes(position, HEAD_LEN)?.first_chunk().ok_or(Error::Truncated)?,
            (id, block_size),
            0,
        )?;
        if head.kind != kind {
            return Err(Damage::Ledger.into());
        }
        let mut payload = self.bytes(position + HEAD_LEN as u64, head.len)?;
        head.check(&payload)?;
        let target = data.map(|data| Target { data, cut: &mut self.cut });
        let facts = self.coder.open(head, self.key.as_deref(), block_size, &mut payload, target)?;
        Ok((payload, facts, head.number))
    }

    /// Replaces `data` with the block at `place`, and returns `true`. It returns `false` if the block has repeats and there is
    /// no `history` for them.
    fn block(
        &mut self,
        kind: Kind,
        place: Place,
        history: Option<&History>,
        data: &mut Vec<u8>,
    ) -> Result<bool, Error> {
        data.clear();
        let (_, facts, record) = self.record(kind, place.position, Some(data))?;
        if (facts.offset, facts.len as u64) != (place.offset, place.len) {
            return Err(Damage::Ledger.into());
        }
        match history {
            _ if self.cut.repeats.is_empty() => Ok(true),
            Some(history) => {
                history
                    .restore(place.offset, &self.cut, data)
                    .map_err(|cause| Damage::Malformed { record, cause })?;
                facts.check(data, record).map(|()| true)
            }
            None => Ok(false),
        }
    }

    /// Replaces `data` with the block at `place`, by decoding all blocks up to it. It goes on from the last call if it can.
    fn block_in_window(
        &mut self,
        place: Place,
        window: u64,
        data: &mut Vec<u8>,
    ) -> Result<(), Error> {
        let kept = self
            .history
            .take()
            .filter(|it| it.end() <= place.offset || it.block_at(place.offset).is_some());
        let mut history = kept.unwrap_or_else(|| History::new(window));
        let first = self.blocks.partition_point(|block| block.offset < history.end());
        let mut wanted = None;
        for number in first..self.blocks.partition_point(|block| block.offset <= place.offset) {
            let next = self.blocks[number];
            self.block(Kind::Block, next, Some(&history), data)?;
            wanted = Some(history.add(next.offset, data, &[]));
        }
        let block = wanted
            .as_deref()
            .map(Vec::as_slice)
            .or(history.block_at(place.offset).map(|(_, block)| block));
        block.ok_or(Damage::Ledger)?.clone_into(data);
        self.history = Some(history);
        Ok(())
    }

    /// A second index for the same archive, which reads it from `source`. Use one for each thread. It costs no
    /// reading and no key derivation.
    pub fn with_source<S: Read + Seek>(&self, source: S) -> Index<S> {
        Index {
            source,
            header: self.header.clone(),
            key: self.key.clone(),
            layout: self.layout,
            summary: self.summary.clone(),
            blocks: self.blocks.clone(),
            catalog: self.catalog.clone(),
            options: self.options.clone(),
            cut: Cut::default(),
            history: None,
            coder: BlockCoder::default(),
            offset: 0,
            data: Vec::new(),
        }
    }

    /// What the archive is like. Its `repairs` are only those of the header.
    pub fn summary(&self) -> &Summary {
        &self.summary
    }

    /// The source.
    pub fn get_ref(&self) -> &R {
        &self.source
    }

    /// The source. It may be moved, since the index seeks before each read.
    pub fn get_mut(&mut self) -> &mut R {
        &mut self.source
    }

    /// Gives up the source.
    pub fn into_inner(self) -> R {
        self.source
    }

    /// The data from `offset` to the end of its block; empty at the end of all data and past it.
    ///
    /// # Errors
    ///
    /// It fails if the source does, or if the block is damaged. It also fails as a [`Reader`](crate::Reader) does for want
    /// of the dictionary, or for a window over the limit.
    pub fn read_at(&mut self, offset: u64) -> Result<&[u8], Error> {
        if !(self.offset..self.offset + self.data.len() as u64).contains(&offset) {
            let index = self
                .blocks
                .partition_point(|block| block.offset.saturating_add(block.len) <= offset);
            let Some(&place) = self.blocks.get(index) else { return Ok(&[]) };
            let (dictionary, window) = self.options.means_for(&self.header)?;
            self.coder.use_dictionary(dictionary.as_ref());
            let mut data = std::mem::take(&mut self.data);
            if !self.block(Kind::Block, place, None, &mut data)? {
                self.block_in_window(place, window.unwrap_or(0), &mut data)?;
            }
            self.data = data;
            self.offset = place.offset;
        }
        Ok(&self.data[(offset - self.offset) as usize..])
    }

    /// Piece `number` of the catalog, from 0, or `None` after the last. Each holds whole entries.
    ///
    /// # Errors
    ///
    /// It fails if the source does, or if the piece is damaged.
    pub fn catalog_piece(&mut self, number: usize) -> Result<Option<Vec<u8>>, Error> {
        let Some(&place) = self.catalog.get(number) else { return Ok(None) };
        let mut piece = Vec::new();
        self.block(Kind::Catalog, place, None, &mut piece).map(|_| Some(piece))
    }
}

impl<R> fmt::Debug for Index<R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Index").field("summary", &self.summary).finish_non_exhaustive()
    }
}
