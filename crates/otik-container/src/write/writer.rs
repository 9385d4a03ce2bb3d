//! Cutting data into blocks, and making records of them on all cores.

use std::io::{self, Read, Write};
use std::sync::{Arc, LazyLock};
use std::{fmt, mem};

use super::EccWriter;
use crate::chain::block::BlockCoder;
use crate::chain::level::Choices;
use crate::format::block::Facts;
use crate::format::cipher::Key;
use crate::format::header::{self, Header};
use crate::format::index::{ENTRIES_PER_INDEX, IndexBuilder};
use crate::format::limits::CATALOG_BLOCK_SIZE;
use crate::format::record::{Head, Kind};
use crate::format::repeats::Repeat;
use crate::long_shield::{ParitySource, Resources};
use crate::pool::{Job, Pool};
use crate::window::{Finder, History};
use crate::{Content, Error, Options};

/// The catalog has the default codecs. Those chosen for the data may not suit it, or even accept it.
static CATALOG_OPTIONS: LazyLock<Arc<Options>> = LazyLock::new(|| Arc::new(Options::new()));

/// Compresses what is written to it into an archive, on several threads.
///
/// Call [`finish`](Self::finish) at the end. A writer that is only dropped leaves an archive that
/// reads as cut short, so a failed run never looks complete.
///
/// ```
/// use std::io::Write;
/// use otik_container::{Options, Writer};
///
/// let mut writer = Writer::new(Vec::new(), &Options::new());
/// writer.write_all(b"worth keeping")?;
/// let archive = writer.finish()?;
/// assert_eq!(otik_container::decompress(&archive, 100)?, b"worth keeping");
/// # Ok::<(), std::io::Error>(())
/// ```
pub struct Writer<W> {
    sink: W,
    options: Arc<Options>,
    pool: Pool<Encoding>,
    /// The blocks being filled, of the data and of the catalog.
    next: Encoding,
    catalog: Encoding,
    /// How many blocks of both kinds have gone to the pool.
    submitted: u64,
    /// The header and the key of an encrypted archive. They are made when its first record is due.
    locked: Option<(Header, Arc<Key>)>,
    /// It starts only when the first block is done, because the header depends on that block.
    stream: Option<Stream>,
    /// The long window. It is made when the first block is due.
    window: Option<(History, Finder)>,
    has_failed: bool,
}

/// What a writer of whole archives keeps from one to the next.
#[derive(Default)]
pub(crate) struct Memory {
    coder: BlockCoder,
    payload: Vec<u8>,
}

/// A block on its way through the pool.
struct Encoding {
    options: Arc<Options>,
    key: Option<Arc<Key>>,
    kind: Kind,
    number: u64,
    offset: u64,
    data: Vec<u8>,
    /// Whether it is a whole block of zeros, which `data` then does not hold.
    is_blank: bool,
    /// With a long window, its data, which the window holds too, and its repeats.
    in_window: Option<(Arc<Vec<u8>>, Vec<Repeat>)>,
    payload: Vec<u8>,
    result: Result<(Facts, Head), Error>,
}

impl Encoding {
    fn new(options: &Arc<Options>, kind: Kind, offset: u64) -> Self {
        Self {
            options: Arc::clone(options),
            key: None,
            kind,
            number: 0,
            offset,
            data: Vec::new(),
            is_blank: false,
            in_window: None,
            payload: Vec::new(),
            result: Err(Error::AlreadyFailed),
        }
    }

    fn len(&self) -> usize {
        if self.is_blank { self.options.block_size } else { self.data.len() }
    }
}

impl Job for Encoding {
    fn run(&mut self, coder: &mut BlockCoder) {
        let Self { options, offset, payload, .. } = self;
        let facts = match self.in_window.take() {
            Some((data, repeats)) => coder.encode(options, *offset, &data, &repeats, payload),
            None if self.is_blank => coder.encode_blank(options, *offset, payload),
            None => coder.encode(options, *offset, &self.data, &[], payload),
        };
        self.result = facts.and_then(|facts| {
            Ok((facts, seal(self.key.as_deref(), self.kind, self.number, &mut self.payload)?))
        });
    }
}

/// Encrypts `payload` if there is a key, and returns its head.
fn seal(key: Option<&Key>, kind: Kind, number: u64, payload: &mut Vec<u8>) -> Result<Head, Error> {
    key.into_iter().try_for_each(|key| key.seal(kind, number, payload))?;
    Ok(Head::new(kind, number, payload))
}

impl<W: Write> Writer<W> {
    /// Starts an archive in `sink`.
    pub fn new(sink: W, options: &Options) -> Self {
        let options = Arc::new(options.clone());
        Self {
            sink,
            pool: Pool::new(options.threads, BlockCoder::default()),
            next: Encoding::new(&options, Kind::Block, 0),
            catalog: Encoding::new(&CATALOG_OPTIONS, Kind::Catalog, 0),
            options,
            submitted: 0,
            locked: None,
            stream: None,
            window: None,
            has_failed: false,
        }
    }

    /// The sink.
    pub fn get_ref(&self) -> &W {
        &self.sink
    }

    /// The sink. Writing to it would garble the archive.
    pub fn get_mut(&mut self) -> &mut W {
        &mut self.sink
    }

    /// Gives up the sink without ending the archive, which then reads as cut short. To end it, call
    /// [`finish`](Self::finish).
    pub fn into_inner(self) -> W {
        self.sink
    }

    /// How much data has been written.
    pub fn position(&self) -> u64 {
        self.next.offset + self.next.data.len() as u64
    }

    /// Says that one member of the data ends here. Unless the archive is
    /// [solid](Options::with_solid), the block ends with it.
    ///
    /// # Errors
    ///
    /// It fails if the sink or a codec does. After an error the writer cannot go on.
    pub fn end_member(&mut self) -> Result<(), Error> {
        self.guarded(
            |writer| if writer.options.is_solid { Ok(()) } else { writer.submit(Kind::Block) },
        )
    }

    /// Adds an entry of up to 1 MiB to the *catalog*: bytes that describe the data, and that an
    /// [`Index`](crate::Index) finds without reading it. No entry is split between two pieces.
    ///
    /// # Errors
    ///
    /// [`Error::LimitExceeded`] for a longer entry. It also fails if the sink or a codec does. After an error the
    /// writer cannot go on.
    pub fn add_to_catalog(&mut self, entry: &[u8]) -> Result<(), Error> {
        self.guarded(|writer| {
            if entry.len() > CATALOG_BLOCK_SIZE {
                return Err(Error::LimitExceeded { limit: CATALOG_BLOCK_SIZE as u64 });
            } else if writer.catalog.data.len() + entry.len() > CATALOG_BLOCK_SIZE {
                writer.submit(Kind::Catalog)?;
            }
            writer.catalog.data.extend_from_slice(entry);
            Ok(())
        })
    }

    /// Adds all of `source`, and returns how many bytes that was. Unlike [`io::copy`], it reads
    /// straight into the blocks, and its error tells the source's faults from the sink's.
    ///
    /// # Errors
    ///
    /// [`Error::Read`] if `source` fails, and [`Error::Write`] if the sink does. After an error the writer cannot
    /// go on.
    pub fn write_from(&mut self, mut source: impl Read) -> Result<u64, Error> {
        self.guarded(|writer| {
            let mut total = 0;
            loop {
                let data = &mut writer.next.data;
                let room = writer.options.block_size - data.len();
                data.reserve_exact(room);
                let len =
                    source.by_ref().take(room as u64).read_to_end(data).map_err(Error::Read)?;
                total += len as u64;
                if len < room {
                    return Ok(total);
                }
                writer.submit(Kind::Block)?;
            }
        })
    }

    /// Adds `len` zeros, such as a hole of a sparse file. The archive is the same as if they had been
    /// written, but whole blocks of them take next to no time.
    ///
    /// # Errors
    ///
    /// It fails if the sink or a codec does.
    pub fn write_zeros(&mut self, mut len: u64) -> Result<(), Error> {
        self.guarded(|writer| {
            let block_size = writer.options.block_size;
            while len > 0 {
                let block = &mut writer.next;
                let taken = len.min((block_size - block.data.len()) as u64) as usize;
                if taken == block_size && writer.options.window.is_none() {
                    block.is_blank = true;
                } else {
                    block.data.resize(block.data.len() + taken, 0);
                }
                if block.len() == block_size {
                    writer.submit(Kind::Block)?;
                }
                len -= taken as u64;
            }
            Ok(())
        })
    }

    /// Ends the archive, flushes the sink and returns it.
    ///
    /// # Errors
    ///
    /// It fails if the sink or a codec does, or if an earlier call has failed.
    pub fn finish(mut self) -> Result<W, Error> {
        self.guarded(Self::end)?;
        Ok(self.sink)
    }

    fn end(&mut self) -> Result<(), Error> {
        self.submit(Kind::Block)?;
        self.submit(Kind::Catalog)?;
        while self.write_oldest()?.is_some() {}
        let stream = self.stream.take().map_or_else(|| self.start(0), Ok)?;
        stream.finish(&mut self.sink)
    }

    /// Makes the whole archive of `data`, in the `memory` of earlier ones.
    pub(crate) fn write_whole(mut self, data: &[u8], memory: &mut Memory) -> Result<(), Error> {
        let block_size = self.options.block_size;
        mem::swap(self.pool.coder(), &mut memory.coder);
        let is_alone = data.len() <= block_size || self.pool.threads() == 1;
        let written = if is_alone && self.options.window.is_none() {
            data.chunks(block_size).try_for_each(|it| self.encode_now(it, &mut memory.payload))
        } else {
            self.write_from(data).map(drop)
        };
        let result = written.and_then(|()| self.end());
        mem::swap(self.pool.coder(), &mut memory.coder);
        result
    }

    /// Writes the next block from where its `data` lies, which spares a copy. The pool must be empty.
    fn encode_now(&mut self, data: &[u8], payload: &mut Vec<u8>) -> Result<(), Error> {
        let key = self.key()?;
        let facts =
            self.pool.coder().encode(&self.options, self.next.offset, data, &[], payload)?;
        self.next.offset += data.len() as u64;
        let head = seal(key.as_deref(), Kind::Block, self.take_number(), payload)?;
        self.write_block(facts, head, payload)
    }

    /// Counts one more block, and returns the number of its record.
    fn take_number(&mut self) -> u64 {
        let is_named = matches!(self.options.content, Content::File(_));
        let before = self.submitted;
        self.submitted += 1;
        u64::from(is_named) + before + before / ENTRIES_PER_INDEX as u64
    }

    /// Runs `step` unless one has failed before, after which the archive has a hole.
    fn guarded<T>(&mut self, step: impl FnOnce(&mut Self) -> Result<T, Error>) -> Result<T, Error> {
        if mem::replace(&mut self.has_failed, true) {
            return Err(Error::AlreadyFailed);
        }
        step(self).inspect(|_| self.has_failed = false)
    }

    fn key(&mut self) -> Result<Option<Arc<Key>>, Error> {
        if let (None, Some((password, cost))) = (&self.locked, &self.options.password) {
            let (header, key) = Header::locked(&self.options, password, *cost)?;
            self.locked = Some((header, Arc::new(key)));
        }
        Ok(self.locked.as_ref().map(|(_, key)| Arc::clone(key)))
    }

    /// Hands the block being filled, unless it is empty, to the pool, and starts another.
    fn submit(&mut self, kind: Kind) -> Result<(), Error> {
        let key = self.key()?;
        let filling = if kind == Kind::Block { &mut self.next } else { &mut self.catalog };
        if filling.len() == 0 {
            return Ok(());
        }
        let fresh = Encoding::new(&filling.options, kind, filling.offset + filling.len() as u64);
        let mut block = mem::replace(filling, fresh);
        if kind == Kind::Block && (self.submitted > 0 || block.len() == self.options.block_size) {
            self.pool.add_helper();
        }
        if let (Kind::Block, Some(size)) = (kind, self.options.window) {
            let is_thorough = self.options.choices > Choices::ForMembers;
            let (history, finder) = self
                .window
                .get_or_insert_with(|| (History::new(size), Finder::new(size, is_thorough)));
            let repeats = finder.find(history, &block.data);
            block.in_window = Some((history.add(block.offset, &mut block.data, &[]), repeats));
        }
        let number = self.take_number();
        self.pool.submit(Encoding { key, number, ..block });
        if self.pool.is_full()
            && let Some(mut written) = self.write_oldest()?
            && self.next.data.is_empty()
        {
            written.data.clear();
            self.next.data = written.data;
            self.next.payload = written.payload;
        }
        Ok(())
    }

    /// Writes the oldest block in the pool, and returns it for its buffers.
    fn write_oldest(&mut self) -> Result<Option<Encoding>, Error> {
        let Some(mut block) = self.pool.next() else { return Ok(None) };
        let (facts, head) = mem::replace(&mut block.result, Err(Error::AlreadyFailed))?;
        self.write_block(facts, head, &block.payload)?;
        Ok(Some(block))
    }

    fn write_block(&mut self, facts: Facts, head: Head, payload: &[u8]) -> Result<(), Error> {
        let stream = self.stream.take().map_or_else(|| self.start(facts.checksum), Ok)?;
        self.stream.insert(stream).write_block(facts, head, payload, &mut self.sink)
    }

    /// Writes all that comes before the first block, which has this checksum.
    fn start(&mut self, first_checksum: u64) -> Result<Stream, Error> {
        let key = self.key()?;
        let header = self
            .locked
            .as_ref()
            .map_or_else(|| Header::new(&self.options, first_checksum), |it| it.0.clone());
        let resources = Resources { threads: self.options.threads, temp_dir: None };
        let parity = ParitySource::Computed(self.options.written.clone());
        let ecc = EccWriter::start(&header, resources, parity, &mut self.sink)?;
        let mut stream =
            Stream { ecc, key, index: IndexBuilder::new(header.bytes.len()), records: 0 };
        if let Content::File(file) = &self.options.content {
            stream.write_own(Kind::Name, file.to_bytes(), &mut self.sink)?;
        }
        Ok(stream)
    }
}

impl<W: Write> Write for Writer<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        Ok(self.guarded(|writer| {
            let block_size = writer.options.block_size;
            let len = bytes.len().min(block_size - writer.next.data.len());
            writer.next.data.extend_from_slice(&bytes[..len]);
            if writer.next.data.len() == block_size {
                writer.submit(Kind::Block)?;
            }
            Ok(len)
        })?)
    }

    /// Flushes the sink. It does not end the current block or stripe, because the archive's bytes
    /// must not depend on how the data arrived.
    fn flush(&mut self) -> io::Result<()> {
        self.sink.flush()
    }
}

impl<W> fmt::Debug for Writer<W> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Writer").field("options", &self.options).finish_non_exhaustive()
    }
}

/// The records, in order.
struct Stream {
    ecc: EccWriter,
    key: Option<Arc<Key>>,
    index: IndexBuilder,
    records: u64,
}

impl Stream {
    fn write(&mut self, head: Head, payload: &[u8], sink: &mut impl Write) -> Result<(), Error> {
        // Two records with one number could share a nonce.
        assert_eq!(head.number, self.records, "blocks were numbered as the index expects");
        self.records += 1;
        self.index.pass(payload.len());
        self.ecc.write_record(head, payload, sink)
    }

    /// Writes a record that is no block.
    fn write_own(
        &mut self,
        kind: Kind,
        mut payload: Vec<u8>,
        sink: &mut impl Write,
    ) -> Result<(), Error> {
        let head = seal(self.key.as_deref(), kind, self.records, &mut payload)?;
        self.write(head, &payload, sink)
    }

    fn write_block(
        &mut self,
        facts: Facts,
        head: Head,
        payload: &[u8],
        sink: &mut impl Write,
    ) -> Result<(), Error> {
        self.index.add_block(head.kind, facts);
        self.write(head, payload, sink)?;
        if self.index.is_index_due() {
            self.write_closing(sink)?;
        }
        Ok(())
    }

    fn write_closing(&mut self, sink: &mut impl Write) -> Result<Kind, Error> {
        let (kind, payload) = self.index.add_closing();
        self.write_own(kind, payload, sink).map(|()| kind)
    }

    fn finish(mut self, sink: &mut impl Write) -> Result<(), Error> {
        while self.write_closing(sink)? != Kind::End {}
        self.ecc.finish(sink)
    }
}

/// Writes format version 0, the teaching format: the signature, the version, `len`, and then the
/// bytes of `source` as they are, with no checksum. `source` must hold exactly `len` bytes.
///
/// # Errors
///
/// It fails if `source` or `sink` does, or if `source` has another length.
pub fn write_version_0(mut source: impl Read, len: u64, mut sink: impl Write) -> Result<(), Error> {
    sink.write_all(&header::of_version_0(len)).map_err(Error::Write)?;
    let mut piece = Vec::new();
    let mut rest = Some(len);
    loop {
        piece.clear();
        let got = source.by_ref().take(1 << 20).read_to_end(&mut piece).map_err(Error::Read)?;
        rest = rest.and_then(|rest| rest.checked_sub(got as u64));
        match (got, rest) {
            (0, Some(0)) => return sink.flush().map_err(Error::Write),
            (1.., Some(_)) => sink.write_all(&piece).map_err(Error::Write)?,
            _ => return Err(Error::Read(io::Error::other(format!("its size is not {len} bytes")))),
        }
    }
}
