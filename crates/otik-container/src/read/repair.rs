//! Writing a damaged archive anew.

use std::io::{self, Read, Write};
use std::sync::Arc;

use super::records::{Item, Records};
use super::{OnLoss, ReadOptions};
use crate::long_shield::{ParitySource, ReadAt, Written};
use crate::write::EccWriter;
use crate::{Damage, Error, Repairs};

/// Writes the archives in `source` to `sink` as they were before any damage, byte for byte, and
/// returns what was healed. Every record must pass its CRC. No block is decoded, so it needs no
/// password.
///
/// ```
/// let archive = otik_container::compress(b"worth keeping", &otik_container::Options::new())?;
/// let mut damaged = archive.clone();
/// damaged[100] ^= 1;
/// let mut mended = Vec::new();
/// assert_eq!(otik_container::repair(&damaged[..], &mut mended)?.units, 1);
/// assert_eq!(mended, archive);
/// # Ok::<(), otik_container::Error>(())
/// ```
///
/// # Errors
///
/// It fails if the source or the sink does, or at damage that is past repair. What was written is then of no use.
pub fn repair(source: impl Read, sink: impl Write) -> Result<Repairs, Error> {
    repair_with(source, sink, &ReadOptions::new())
}

/// Like [`repair`], with the threads, the [file](ReadOptions::with_file) and the temporary folder of `options`.
///
/// ```
/// use otik_container::{Options, ReadOptions, compress, repair_with};
///
/// let archive = compress(b"worth keeping", &Options::new())?;
/// let mut mended = Vec::new();
/// repair_with(&archive[..archive.len() - 9], &mut mended, &ReadOptions::new().with_threads(1))?;
/// assert_eq!(mended, archive);
/// # Ok::<(), otik_container::Error>(())
/// ```
///
/// # Errors
///
/// It fails as [`repair`] does.
pub fn repair_with(
    source: impl Read,
    sink: impl Write,
    options: &ReadOptions,
) -> Result<Repairs, Error> {
    repair_into(source, sink, options, None)
}

/// Like [`repair_with`]. If `written` can read back what `sink` has been given and has flushed, the parity needs no
/// temporary copy of the data.
///
/// # Errors
///
/// It fails as [`repair`] does.
pub fn repair_into(
    source: impl Read,
    sink: impl Write,
    options: &ReadOptions,
    written: Option<Arc<dyn ReadAt>>,
) -> Result<Repairs, Error> {
    rewrite(source, sink, options, Parity::Computed(written))
}

/// Whether the archives in `source` have no damage at all. It heals nothing that it need not, and stops at the first.
pub fn is_sound(source: impl Read, options: &ReadOptions) -> bool {
    let options = options.clone().with_on_loss(OnLoss::Stop);
    let mut input = Records::new(source, options.reread(), &options).without_healing();
    let mut buffer = Vec::new();
    loop {
        match input.next(&mut buffer) {
            Ok(None) => return true,
            Ok(Some(Item::Finish(summary))) if !summary.repairs.is_none() => return false,
            Ok(Some(Item::Gap(_) | Item::Stray(_))) | Err(_) => return false,
            Ok(Some(_)) => {}
        }
    }
}

/// Where the recovery records of a long shield come from.
pub(super) enum Parity {
    /// They are computed anew, if need be from this way to read back the sink.
    Computed(Option<Arc<dyn ReadAt>>),
    /// They are whatever these bytes have in their place.
    AsFound(Arc<dyn ReadAt>),
}

impl Parity {
    /// Their source for the archive that starts at this position.
    fn from(&self, start: u64) -> ParitySource {
        let written = |bytes: &Arc<dyn ReadAt>| Written::new(Arc::clone(bytes), start);
        match self {
            Self::Computed(bytes) => ParitySource::Recomputed(bytes.as_ref().map(written)),
            Self::AsFound(bytes) => ParitySource::AsFound(written(bytes)),
        }
    }
}

/// Writes the healed records of `source` to `sink`, through the error correction that their headers name.
pub(super) fn rewrite(
    source: impl Read,
    sink: impl Write,
    options: &ReadOptions,
    parity: Parity,
) -> Result<Repairs, Error> {
    let mut input =
        Records::new(source, options.reread(), &options.clone().with_on_loss(OnLoss::Stop));
    let mut sink = Counting { sink, count: 0 };
    let mut buffer = Vec::new();
    let mut ecc = None;
    let mut repairs = Repairs::NONE;
    while let Some(item) = input.next(&mut buffer)? {
        match item {
            Item::Start(header) => {
                let parity = parity.from(sink.count);
                ecc = Some(EccWriter::start(&header, options.resources(), parity, &mut sink)?);
            }
            Item::StartRaw(len) => {
                sink.write_all(&crate::format::header::of_version_0(len)).map_err(Error::Write)?
            }
            Item::Raw => sink.write_all(&buffer).map_err(Error::Write)?,
            Item::Record(head) => {
                ecc.iter_mut().try_for_each(|it| it.write_record(head, &buffer, &mut sink))?
            }
            Item::Gap(cause) => return Err(cause),
            Item::Stray(count) => return Err(Damage::Stray { count }.into()),
            Item::Finish(summary) => {
                ecc.take().into_iter().try_for_each(|it| it.finish(&mut sink))?;
                let mut padding = io::repeat(0).take(summary.padding_len);
                io::copy(&mut padding, &mut sink).map_err(Error::Write)?;
                repairs += summary.repairs;
            }
        }
    }
    sink.flush().map_err(Error::Write).map(|()| repairs)
}

/// A sink that knows how much it has been given.
struct Counting<W> {
    sink: W,
    count: u64,
}

impl<W: Write> Write for Counting<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.sink.write(bytes).inspect(|&len| self.count += len as u64)
    }

    fn write_vectored(&mut self, slices: &[io::IoSlice<'_>]) -> io::Result<usize> {
        self.sink.write_vectored(slices).inspect(|&len| self.count += len as u64)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.sink.flush()
    }
}
