//! Writing a damaged archive anew.

use std::io::{self, Read, Write};

use super::OnLoss;
use super::records::{Item, Records};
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
pub fn repair(source: impl Read, mut sink: impl Write) -> Result<Repairs, Error> {
    let mut input = Records::new(source, OnLoss::Stop);
    let mut buffer = Vec::new();
    let mut ecc = None;
    let mut repairs = Repairs::NONE;
    while let Some(item) = input.next(&mut buffer)? {
        match item {
            Item::Start(header) => ecc = Some(EccWriter::start(&header, true, &mut sink)?),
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
