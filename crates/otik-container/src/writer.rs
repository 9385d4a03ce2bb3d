//! Writing archives.

use std::io::{self, IoSlice, Read, Write};
use std::sync::Arc;
use std::{fmt, mem};

use otik_ecc::shield::{Identity, Sender};

use crate::block::{BlockCoder, Facts};
use crate::header::{Header, SIGNATURE};
use crate::ledger::Ledger;
use crate::pool::{Job, Pool};
use crate::record::{Head, Kind};
use crate::{Error, Options};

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
    /// The block being filled.
    next: Encoding,
    /// Absent until the first block is done, on which the header depends.
    stream: Option<Stream>,
    has_failed: bool,
}

/// A block on its way through the pool.
struct Encoding {
    options: Arc<Options>,
    offset: u64,
    data: Vec<u8>,
    payload: Vec<u8>,
    result: Result<(Facts, Head), Error>,
}

impl Encoding {
    fn new(options: &Arc<Options>) -> Self {
        let (options, data, payload) = (Arc::clone(options), Vec::new(), Vec::new());
        Self { options, offset: 0, data, payload, result: Err(Error::AlreadyFailed) }
    }
}

impl Job for Encoding {
    fn run(&mut self, coder: &mut BlockCoder) {
        let facts = coder.encode(&self.options, self.offset, &self.data, &mut self.payload);
        self.result = facts.map(|facts| (facts, Head::new(Kind::Block, &self.payload)));
    }
}

impl<W: Write> Writer<W> {
    /// Starts an archive in `sink`.
    pub fn new(sink: W, options: &Options) -> Self {
        let options = Arc::new(options.clone());
        let (pool, next) = (Pool::new(options.threads), Encoding::new(&options));
        Self { sink, options, pool, next, stream: None, has_failed: false }
    }

    /// Adds all of `source`, and returns how many bytes that was. Unlike [`io::copy`], it reads
    /// straight into the blocks, and its error tells the source's faults from the sink's.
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
                writer.submit()?;
            }
        })
    }

    /// Ends the archive, flushes the sink and returns it.
    pub fn finish(mut self) -> Result<W, Error> {
        self.guarded(|writer| {
            if !writer.next.data.is_empty() {
                writer.submit()?;
            }
            while writer.write_oldest()?.is_some() {}
            let stream = match writer.stream.take() {
                Some(stream) => stream,
                None => Stream::start(&writer.options, 0, &mut writer.sink)?,
            };
            stream.finish(&mut writer.sink).map_err(Error::Write)
        })?;
        Ok(self.sink)
    }

    /// Runs `step` unless one has failed before, after which the archive has a hole.
    fn guarded<T>(&mut self, step: impl FnOnce(&mut Self) -> Result<T, Error>) -> Result<T, Error> {
        if mem::replace(&mut self.has_failed, true) {
            return Err(Error::AlreadyFailed);
        }
        step(self).inspect(|_| self.has_failed = false)
    }

    /// Hands the block being filled to the pool, and starts another.
    fn submit(&mut self) -> Result<(), Error> {
        let block = mem::replace(&mut self.next, Encoding::new(&self.options));
        let end = block.offset + block.data.len() as u64;
        if block.data.len() == self.options.block_size {
            self.pool.add_helper();
        }
        self.pool.submit(block);
        if self.pool.is_full()
            && let Some(written) = self.write_oldest()?
        {
            self.next = written;
            self.next.data.clear();
        }
        self.next.offset = end;
        Ok(())
    }

    /// Writes the oldest block in the pool, and returns it for its buffers.
    fn write_oldest(&mut self) -> Result<Option<Encoding>, Error> {
        let Some(mut block) = self.pool.next() else { return Ok(None) };
        let (facts, head) = mem::replace(&mut block.result, Err(Error::AlreadyFailed))?;
        let stream = match &mut self.stream {
            Some(stream) => stream,
            none => none.insert(Stream::start(&self.options, facts.checksum, &mut self.sink)?),
        };
        stream.write_block(facts, head, &block.payload, &mut self.sink).map_err(Error::Write)?;
        Ok(Some(block))
    }
}

impl<W: Write> Write for Writer<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        Ok(self.guarded(|writer| {
            let block_size = writer.options.block_size;
            let len = bytes.len().min(block_size - writer.next.data.len());
            writer.next.data.extend_from_slice(&bytes[..len]);
            if writer.next.data.len() == block_size {
                writer.submit()?;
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

/// The header and the records, on their way through the error-correcting code.
struct Stream {
    id: u32,
    ledger: Ledger,
    sender: Option<Sender>,
}

impl Stream {
    fn start(options: &Options, first_checksum: u64, sink: &mut impl Write) -> Result<Self, Error> {
        let header = Header::new(options, first_checksum);
        let bytes = header.to_bytes();
        let identity = Identity::new(header.id, bytes.len() as u16);
        let sender = options
            .stages
            .shield()?
            .map(|shield| shield.sender(identity).with_helper_thread(options.threads != 1));
        let mut stream = Self { id: header.id, ledger: Ledger::new(bytes.len()), sender };
        if stream.sender.is_some() {
            sink.write_all(&bytes).map_err(Error::Write)?;
        }
        stream.write(&bytes, sink).map_err(Error::Write)?;
        Ok(stream)
    }

    fn write(&mut self, bytes: &[u8], sink: &mut impl Write) -> io::Result<()> {
        match &mut self.sender {
            Some(sender) => sender.send(bytes, &mut |coded| write_slices(coded, sink)),
            None => sink.write_all(bytes),
        }
    }

    fn write_block(
        &mut self,
        facts: Facts,
        head: Head,
        payload: &[u8],
        sink: &mut impl Write,
    ) -> io::Result<()> {
        self.write(&head.to_bytes(self.id, self.ledger.records), sink)?;
        self.write(payload, sink)?;
        self.ledger.add_block(facts, payload.len());
        if self.ledger.is_index_due() {
            self.write_closing(sink)?;
        }
        Ok(())
    }

    fn write_closing(&mut self, sink: &mut impl Write) -> io::Result<Kind> {
        let number = self.ledger.records;
        let (kind, payload) = self.ledger.add_closing();
        self.write(&Head::new(kind, &payload).to_bytes(self.id, number), sink)?;
        self.write(&payload, sink)?;
        Ok(kind)
    }

    fn finish(mut self, sink: &mut impl Write) -> io::Result<()> {
        while self.write_closing(sink)? != Kind::End {}
        if let Some(sender) = self.sender {
            sender.finish(&mut |coded| write_slices(coded, sink))?;
        }
        sink.flush()
    }
}

/// `write_all` for many slices, in few system calls.
fn write_slices(slices: &[&[u8]], sink: &mut impl Write) -> io::Result<()> {
    let mut slices: Vec<_> = slices.iter().map(|slice| IoSlice::new(slice)).collect();
    let mut rest = &mut slices[..];
    while !rest.is_empty() {
        match sink.write_vectored(rest) {
            Ok(0) => return Err(io::ErrorKind::WriteZero.into()),
            Ok(len) => IoSlice::advance_slices(&mut rest, len),
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Err(error),
        }
    }
    Ok(())
}

/// Writes format version 0, the teaching format: the signature, the version, `len`, and then the
/// bytes of `source` as they are, with no checksum. `source` must hold exactly `len` bytes.
pub fn write_version_0(mut source: impl Read, len: u64, mut sink: impl Write) -> Result<(), Error> {
    let header = [&SIGNATURE[..], &0u16.to_le_bytes(), &len.to_le_bytes()].concat();
    sink.write_all(&header).map_err(Error::Write)?;
    let (mut piece, mut rest) = (Vec::new(), Some(len));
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
