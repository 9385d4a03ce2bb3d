//! The [`Reader`]. It takes records from [`Records`], has the [`Pool`] decode them, and then checks them in
//! order against the [`Losses`].

use std::io::{self, BufRead, Read};
use std::ops::Range;
use std::sync::Arc;
use std::{fmt, mem};

use super::decoding::{Access, Decoding};
use super::losses::Losses;
use super::records::{Item, Records};
use super::tape::Reread;
use super::window::Window;
use super::{OnLoss, ReadOptions};
use crate::chain::block::BlockCoder;
use crate::format::content::ContentKind;
use crate::format::fields::Fields;
use crate::format::header::Header;
use crate::format::record::Kind;
use crate::pool::Pool;
use crate::{Content, Damage, Error, FileInfo, Repairs, Summary};

/// What is handed out in place of lost data, piece by piece.
static ZEROS: [u8; 64 << 10] = [0; _];

/// The most of a catalog that is kept when salvaging.
const MAX_KEPT_CATALOG: usize = 256 << 20;

/// Decodes an archive, or several joined, on several threads, healing damage on the way.
///
/// Each block has passed its checksum before any of it is handed out, and an error comes only after
/// all the good data before it. Only reading to the end shows that nothing is missing.
///
/// ```
/// use std::io::Read;
/// use otik_container::{Options, ReadOptions, Reader};
///
/// let mut archive = otik_container::compress(b"worth keeping", &Options::new())?;
/// archive[100] ^= 1;
/// let mut reader = Reader::new(&archive[..], &ReadOptions::new())?;
/// let mut text = String::new();
/// reader.read_to_string(&mut text)?;
/// assert_eq!(text, "worth keeping");
/// assert_eq!(reader.repairs().units, 1);
/// # Ok::<(), std::io::Error>(())
/// ```
pub struct Reader<R> {
    input: Records<R>,
    has_more_input: bool,
    /// Whether the input has had a block. Only a second one is worth a thread.
    has_met_block: bool,
    options: ReadOptions,
    purpose: Purpose,
    /// How the records that the input now gives are to be opened.
    access: Access,
    pool: Pool<Decoding>,
    losses: Losses,
    window: Window,
    first: Summary,
    /// The archive whose data is being handed out, and how many have begun.
    latest: Summary,
    archives_begun: u64,
    /// Whether the data stops at the end of each archive, and whether it stands at such an end.
    stops_between: bool,
    is_between: bool,
    /// The file that the current archive describes.
    file: Option<FileInfo>,
    /// Whether the current archive's header says that a name record follows.
    is_named: bool,
    catalog: Vec<(u64, Vec<u8>)>,
    catalog_len: usize,
    /// The job whose data is being handed out, how much of it has been, and the zeros due before it.
    current: Decoding,
    delivered: usize,
    zeros: u64,
    repairs: Repairs,
    has_failed: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Purpose {
    Data,
    /// Decoding everything that can be opened.
    Test,
    List,
}

/// What one step of reading came to.
enum Step {
    /// `zeros` and `current` hold the next data, which may be none.
    Data,
    /// An archive has begun.
    Started,
    Finished(Box<Summary>),
    EndOfInput,
}

impl<R: Read> Reader<R> {
    /// Starts to read `source`. It reads the header at once, so a wrong input is refused before any output exists.
    ///
    /// # Errors
    ///
    /// [`Error::NotAnArchive`] if `source` is none, [`Error::PasswordNeeded`] or [`Error::WrongPassword`] if it
    /// cannot be opened, and an error that names the field if a newer build wrote it. It also fails if the source
    /// does, or if the header is past repair.
    pub fn new(source: R, options: &ReadOptions) -> Result<Self, Error> {
        Self::with_purpose(source, options.reread(), options, Purpose::Data)
    }

    fn with_purpose(
        source: R,
        reread: Reread<R>,
        options: &ReadOptions,
        purpose: Purpose,
    ) -> Result<Self, Error> {
        let mut input = Records::new(source, reread, options);
        let start = input.next(&mut Vec::new())?.ok_or(Error::NotAnArchive)?;
        let mut reader = Self {
            first: input.summary().clone(),
            latest: input.summary().clone(),
            archives_begun: 0,
            stops_between: false,
            is_between: false,
            input,
            has_more_input: true,
            has_met_block: false,
            options: options.clone(),
            purpose,
            access: Access::default(),
            pool: Pool::new(options.threads, BlockCoder::default()),
            losses: Losses::new(options.on_loss),
            window: Window::default(),
            file: None,
            is_named: false,
            catalog: Vec::new(),
            catalog_len: 0,
            current: Decoding::default(),
            delivered: 0,
            zeros: 0,
            repairs: Repairs::NONE,
            has_failed: false,
        };
        let header = if let Item::Start(header) = &start { Some(&**header) } else { None };
        reader.unlock(header)?;
        reader.settle(start)?;
        reader.read_name()?;
        reader.first.content = reader.latest.content.clone();
        Ok(reader)
    }

    /// Reads the name record of the archive that has just begun, if its header says that it has one.
    fn read_name(&mut self) -> Result<(), Error> {
        if self.is_named {
            let losses_before = self.losses().len();
            self.step()?;
            // Stray bytes are told of before the name.
            if self.losses().get(losses_before).is_some_and(Range::is_empty) {
                self.step()?;
            }
            self.latest.content = self.file.clone().map_or(Content::Bytes, Content::File);
        }
        Ok(())
    }

    /// Makes the data end where each of the joined archives does, until
    /// [`next_archive`](Self::next_archive) goes on. Only when that returns `false` has the whole input
    /// been checked.
    ///
    /// ```
    /// use std::io::read_to_string;
    /// use otik_container::{Options, ReadOptions, Reader, compress};
    ///
    /// let joined = [compress(b"one", &Options::new())?, compress(b"two", &Options::new())?].concat();
    /// let mut reader = Reader::new(&joined[..], &ReadOptions::new())?.one_archive_at_a_time();
    /// assert_eq!(read_to_string(&mut reader)?, "one");
    /// assert!(reader.next_archive()?);
    /// assert_eq!(read_to_string(&mut reader)?, "two");
    /// assert!(!reader.next_archive()?);
    /// # Ok::<(), std::io::Error>(())
    /// ```
    #[must_use]
    pub fn one_archive_at_a_time(mut self) -> Self {
        self.stop_between_archives();
        self
    }

    /// Like [`one_archive_at_a_time`](Self::one_archive_at_a_time), and returns whether that was so already.
    #[doc(hidden)]
    pub fn stop_between_archives(&mut self) -> bool {
        mem::replace(&mut self.stops_between, true)
    }

    /// Passes over what is left of the current archive, and returns whether another follows.
    ///
    /// # Errors
    ///
    /// It fails as reading would. A reader that goes on after a loss tells of it here, after the last
    /// archive.
    pub fn next_archive(&mut self) -> Result<bool, Error> {
        if mem::replace(&mut self.has_failed, true) {
            return Err(Error::AlreadyFailed);
        }
        let result = loop {
            match self.step() {
                Ok(Step::Data | Step::Finished(_)) => {}
                Ok(Step::Started) => break Ok(true),
                Ok(Step::EndOfInput) => break Ok(false),
                Err(error) => break Err(error),
            }
        };
        self.current.data.clear();
        self.delivered = 0;
        self.zeros = 0;
        self.is_between = false;
        let result = match result {
            Ok(true) => self.read_name().map(|()| true).inspect_err(|_| self.current.data.clear()),
            ended => ended,
        };
        self.has_failed = result.is_err();
        result
    }

    /// What the header of the archive that is being handed out says, and its name if it has one.
    pub fn current_summary(&self) -> &Summary {
        &self.latest
    }

    /// How many joined archives came before the one that is being handed out.
    pub fn archives_passed(&self) -> u64 {
        self.archives_begun - 1
    }

    /// Whether the input has turned out to end in [odd padding](Summary::has_odd_padding).
    pub fn has_odd_padding(&self) -> bool {
        self.latest.has_odd_padding
    }

    /// The next piece of data, never empty, or `None` once all of it has been read and checked.
    /// Unlike [`Read::read`], it copies nothing and has a typed error.
    ///
    /// # Errors
    ///
    /// It fails if the source does, or at damage that is past repair. After an error the reader cannot go on.
    pub fn next_block(&mut self) -> Result<Option<&[u8]>, Error> {
        let len = self.fill()?.len();
        let is_lost = self.zeros > 0;
        self.consume(len);
        let piece =
            if is_lost { &ZEROS[..len] } else { &self.current.data[self.delivered - len..] };
        Ok((len > 0).then_some(piece))
    }

    /// Appends all the data that is left to `output`. After an error, what was appended is good.
    /// On one thread the blocks are decoded in place.
    ///
    /// # Errors
    ///
    /// It fails if the source does, or at damage that is past repair. After an error the reader cannot go on.
    pub fn append_to(&mut self, output: &mut Vec<u8>) -> Result<(), Error> {
        if self.pool.threads() > 1 || self.options.on_loss != OnLoss::Stop || self.stops_between {
            while let Some(block) = self.next_block()? {
                output.extend_from_slice(block);
            }
            return Ok(());
        }
        output.extend_from_slice(&self.current.data[self.delivered..]);
        if mem::replace(&mut self.has_failed, true) {
            self.delivered = self.current.data.len();
            return Err(Error::AlreadyFailed);
        }
        self.window.take_block(&mut self.current);
        // With one thread there is only one job. Lending it the output as its buffer spares a copy of each block.
        self.current.data = mem::take(output);
        self.delivered = 0;
        let result = loop {
            self.current.kept = self.current.data.len();
            match self.step() {
                Ok(Step::EndOfInput) => break Ok(()),
                Ok(_) => {}
                Err(error) => break Err(error),
            }
        };
        *output = mem::take(&mut self.current.data);
        output.truncate(mem::take(&mut self.current.kept));
        result.inspect(|()| self.has_failed = false)
    }

    /// What the header of the first archive says. The lengths and the repairs show only at an archive's end, so
    /// they are not filled in.
    pub fn summary(&self) -> &Summary {
        &self.first
    }

    /// The damage healed in the archives that have been read to their ends.
    pub fn repairs(&self) -> Repairs {
        self.repairs
    }

    /// The ranges of the data that are known so far to be lost, in order. Each is known before any of
    /// its zeros are handed out. The last ends at `u64::MAX` if the length of the data is lost too. An
    /// empty one marks where bytes were passed over that may have been another archive.
    pub fn losses(&self) -> &[Range<u64>] {
        &self.losses.ranges
    }

    /// Where the data of the archive that is being handed out starts, within the data of all joined archives.
    pub fn archive_offset(&self) -> u64 {
        self.losses.base
    }

    /// The pieces of the catalogs that a salvaging reader has passed, each with the
    /// [offset](Self::archive_offset) of its archive.
    pub fn catalog(&self) -> &[(u64, Vec<u8>)] {
        &self.catalog
    }

    /// The source.
    pub fn get_ref(&self) -> &R {
        self.input.source().get_ref()
    }

    /// The source. Reading from it would take bytes away from the archive.
    pub fn get_mut(&mut self) -> &mut R {
        self.input.source_mut().get_mut()
    }

    /// Gives up the source. The reader reads ahead, so the source may stand well past the data handed out.
    pub fn into_inner(self) -> R {
        self.input.into_source().into_inner()
    }

    fn fill(&mut self) -> Result<&[u8], Error> {
        while self.zeros == 0 && self.delivered == self.current.data.len() && !self.is_between {
            if mem::replace(&mut self.has_failed, true) {
                return Err(Error::AlreadyFailed);
            }
            self.delivered = 0;
            let step = self.step().inspect_err(|_| self.current.data.clear())?;
            self.has_failed = false;
            match step {
                Step::EndOfInput => break,
                Step::Finished(_) => self.is_between = self.stops_between,
                Step::Data | Step::Started => {}
            }
        }
        Ok(match self.zeros {
            0 => &self.current.data[self.delivered..],
            zeros => &ZEROS[..zeros.min(ZEROS.len() as u64) as usize],
        })
    }

    /// Prepares to open the records of the archive with this header, or of one of version 0.
    fn unlock(&mut self, header: Option<&Header>) -> Result<(), Error> {
        let lock = header.and_then(|header| header.lock.as_ref());
        // A mix of encrypted and plain archives is refused: an attacker could append plain data.
        if lock.is_some() != self.first.is_encrypted && self.purpose != Purpose::List {
            return Err(Error::PartlyEncrypted);
        }
        let key = lock.map(|lock| self.options.unlock(lock)).transpose()?.flatten().map(Arc::new);
        let block_size = header.map_or(0, |header| header.block_size);
        self.access = Access { block_size, is_encrypted: lock.is_some(), key, ..Access::default() };
        match (self.purpose, header) {
            (Purpose::Data, _) if self.access.is_locked() => return Err(Error::PasswordNeeded),
            (Purpose::Data | Purpose::Test, Some(header)) if !self.access.is_locked() => {
                (self.access.dictionary, self.access.window) = self.options.means_for(header)?;
            }
            _ => {}
        }
        Ok(())
    }

    /// Tops up the pool, starting with the buffers of the job last handed out.
    fn feed(&mut self) {
        while self.has_more_input && !self.pool.is_full() {
            let Self { input, pool, current, .. } = self;
            current.access = self.access.clone();
            current.wants_data = self.purpose != Purpose::List;
            let decodes_now = pool.threads() == 1 && !self.access.is_encrypted;
            let next = input.next_with(&mut |head, bytes| match head {
                Some(head) if decodes_now && head.kind == Kind::Block => {
                    current.decode_now(pool.coder(), head, bytes)
                }
                _ => bytes.clone_into(&mut current.payload),
            });
            let Some(mut item) = next.transpose() else {
                self.has_more_input = false;
                break;
            };
            match &item {
                Ok(Item::Start(header)) => item = self.unlock(Some(header)).and(item),
                Ok(Item::StartRaw(_)) => item = self.unlock(None).and(item),
                Ok(Item::Record(head)) if head.kind == Kind::Block => {
                    if self.has_met_block {
                        self.pool.add_helper();
                    }
                    self.has_met_block = true;
                }
                _ => {}
            }
            self.has_more_input = item.is_ok();
            let access = self.access.clone();
            self.pool.submit(Decoding { item, access, ..mem::take(&mut self.current) });
        }
    }

    fn step(&mut self) -> Result<Step, Error> {
        self.window.take_block(&mut self.current);
        self.feed();
        let Some(job) = self.pool.next() else {
            self.current.data.truncate(self.current.kept);
            return self.losses.verdict(None).map(|()| Step::EndOfInput);
        };
        self.current = job;
        match mem::replace(&mut self.current.item, Ok(Item::Raw)) {
            Ok(item) => self.settle(item),
            Err(error) if self.current.access.is_locked() => Err(error),
            Err(error) => self.losses.verdict(Some(error)).map(|()| Step::EndOfInput),
        }
    }

    /// Begins the archive with this header, or one of version 0.
    fn start(&mut self, header: Option<&Header>) -> Step {
        match header {
            Some(header) => self.losses.start(header.bytes.len(), header.block_size),
            None => self.losses.start(0, 0),
        }
        self.window = Window::default();
        self.archives_begun += 1;
        self.is_named = header.is_some_and(|header| header.content == ContentKind::File);
        self.latest = header.map(Summary::of).unwrap_or_default();
        Step::Started
    }

    /// Enters the current job's `item` in the losses, and leaves only data that is to be handed out.
    fn settle(&mut self, item: Item) -> Result<Step, Error> {
        let mut holes = Vec::new();
        let item = match item {
            Item::Record(head) if head.kind == Kind::Block => {
                match self.window.restore(head, &mut self.current) {
                    Ok(found) => {
                        holes = found;
                        item
                    }
                    Err(cause) => Item::Gap(cause),
                }
            }
            _ => item,
        };
        let mut is_block = false;
        let Decoding { payload, data, kept, facts, access, .. } = &mut self.current;
        let losses = &mut self.losses;
        let len_before = losses.len;
        match item {
            Item::Start(header) => return Ok(self.start(Some(&header))),
            Item::StartRaw(_) => return Ok(self.start(None)),
            Item::Raw => losses.len += (data.len() - *kept) as u64,
            Item::Gap(cause) if access.is_locked() => return Err(cause),
            Item::Gap(cause) => losses.gap(cause)?,
            Item::Stray(count) => losses.pass_stray(count),
            Item::Record(_) if access.is_locked() => {}
            Item::Record(head) => match (losses.add(head, payload, *facts), head.kind) {
                (Err(cause), _) => losses.gap(cause)?,
                (_, Kind::Block) => is_block = true,
                (_, Kind::Name) => {
                    let malformed = |cause| Damage::Malformed { record: head.number, cause };
                    self.file = Some(FileInfo::read(&mut Fields::new(payload)).map_err(malformed)?);
                }
                (_, Kind::Catalog) if self.options.on_loss == OnLoss::Salvage => {
                    self.catalog_len += facts.len + size_of::<(u64, Vec<u8>)>();
                    self.catalog.extend(
                        (self.catalog_len < MAX_KEPT_CATALOG)
                            .then(|| (losses.base, data[*kept..].to_vec())),
                    );
                }
                _ => {}
            },
            Item::Finish(_) if losses.is_open_ended() => losses.verdict(Some(Error::Truncated))?,
            Item::Finish(mut summary) => {
                let (blocks, data_len) = losses.finish();
                if !access.is_locked() {
                    summary.blocks = Some(blocks);
                    summary.data_len = Some(data_len);
                }
                summary.content = self.file.take().map_or(summary.content, Content::File);
                self.repairs += summary.repairs;
                self.latest.has_odd_padding = summary.has_odd_padding;
                return Ok(Step::Finished(summary));
            }
        }
        if let Some(limit) = self.options.limit.filter(|&limit| losses.len > limit) {
            return Err(Error::LimitExceeded { limit });
        }
        let lost = losses
            .ranges
            .last()
            .filter(|lost| lost.start == len_before)
            .map_or(0, |lost| lost.end - lost.start);
        let is_withheld = self.options.on_loss == OnLoss::Survey && !losses.ranges.is_empty();
        let has_no_data = losses.len == len_before + lost;
        if is_block {
            let base = losses.base;
            losses.ranges.extend(holes.iter().map(|hole| base + hole.start..base + hole.end));
            self.window.accept(&self.current, holes);
        }
        if is_withheld || has_no_data {
            self.window.take_block(&mut self.current);
            self.current.data.truncate(self.current.kept);
        }
        self.zeros = if is_withheld { 0 } else { lost };
        Ok(Step::Data)
    }

    /// Checks the rest of the input, and describes each archive that ends in it.
    ///
    /// # Errors
    ///
    /// It fails if the source does, or at damage that is past repair. After an error the reader cannot go on.
    pub fn into_summaries(mut self) -> Result<Vec<Summary>, Error> {
        let mut summaries = Vec::new();
        loop {
            match self.step()? {
                Step::Data | Step::Started => {}
                Step::Finished(summary) => summaries.push(*summary),
                Step::EndOfInput => return Ok(summaries),
            }
        }
    }
}

impl<'a> Reader<io::Cursor<&'a [u8]>> {
    /// Starts to read an archive that lies in memory, so that healing needs no copy of it.
    pub(crate) fn of_slice(archive: &'a [u8], options: &ReadOptions) -> Result<Self, Error> {
        let reread = Reread::Slice(|cursor: &io::Cursor<&[u8]>| cursor.get_ref());
        Self::with_purpose(io::Cursor::new(archive), reread, options, Purpose::Data)
    }

    /// Like [`append_to`](Self::append_to), with a `coder` that has its memory from earlier archives.
    pub(crate) fn append_with(
        mut self,
        coder: &mut BlockCoder,
        output: &mut Vec<u8>,
    ) -> Result<Repairs, Error> {
        mem::swap(self.pool.coder(), coder);
        let result = self.append_to(output);
        mem::swap(self.pool.coder(), coder);
        result.map(|()| self.repairs)
    }
}

impl<R: Read> BufRead for Reader<R> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        Ok(self.fill()?)
    }

    fn consume(&mut self, amount: usize) {
        match self.zeros {
            0 => {
                self.delivered = self.delivered.saturating_add(amount).min(self.current.data.len())
            }
            _ => self.zeros = self.zeros.saturating_sub(amount as u64),
        }
    }
}

impl<R: Read> Read for Reader<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.fill_buf()?.read(buffer)?;
        self.consume(len);
        Ok(len)
    }
}

impl<R> fmt::Debug for Reader<R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Reader").field("summary", &self.first).finish_non_exhaustive()
    }
}

/// Describes each of the archives joined in `source`. It reads them through and checks their parity
/// and CRCs, but decodes no block. An [`Index`](crate::Index) is quicker where it can be had.
///
/// ```
/// use otik_container::{Options, ReadOptions, compress, list};
///
/// let joined = compress(b"one", &Options::new())?.repeat(2);
/// let archives = list(&joined[..], &ReadOptions::new())?;
/// assert_eq!((archives.len(), archives[1].data_len), (2, Some(3)));
/// # Ok::<(), otik_container::Error>(())
/// ```
///
/// # Errors
///
/// It fails as [`Reader`] does.
pub fn list(source: impl Read, options: &ReadOptions) -> Result<Vec<Summary>, Error> {
    Reader::with_purpose(source, options.reread(), options, Purpose::List)?.into_summaries()
}

/// Like [`list`], but it also decodes and checks every block. If an archive is encrypted and there is no password,
/// it checks only the parity and the CRCs. That still finds all damage that is not deliberate.
///
/// # Errors
///
/// It fails as [`Reader`] does. Damage that can be healed is no error, and shows in [`Summary::repairs`].
pub fn test(source: impl Read, options: &ReadOptions) -> Result<Vec<Summary>, Error> {
    Reader::with_purpose(source, options.reread(), options, Purpose::Test)?.into_summaries()
}
