//! Finding out what starts here: a header, the remains of one, version 0, or no archive.

use std::io::Read;

use memchr::memmem;
use otik_core::{Repairs, Source};
use otik_ecc::shield::Identity;

use super::ecc::EccReader;
use super::find_long_stream::{self, Effort, LateLabel};
use super::{OnLoss, text_mode};
use crate::chain::stages::Ecc;
use crate::format::header::{self, Header, PREFIX_LEN, SIGNATURE, VERSION};
use crate::format::record::{self, HEAD_LEN, Head, Kind};
use crate::long_shield::FoundLabel;
use crate::{Damage, Error};

/// How much is looked at to tell version 0 from a damaged header.
const GLANCE: usize = 256 << 10;

/// No file is this long. A header of version 1 that is misread as one of version 0 mostly claims such a length,
/// because its check bytes fall into that field.
const ABSURD_LEN: u64 = 1 << 48;

/// How many bytes may be inserted before the end of a header.
const MAX_INSERTION: usize = 8 << 10;

/// A header that was split by an insertion is put together again if it is no longer than this.
const MAX_HEADER_LEN: usize = 2 << 10;

/// How much is searched for the blocks of an archive that has lost its header.
const SEARCH_LEN: usize = 128 << 20;

pub(super) enum Opening {
    /// A header was read, and the first record comes next.
    Header(Header, Repairs),
    /// When salvaging: this many bytes that belong to no archive were passed over, and a header follows.
    Stray(u64),
    /// When salvaging: the header is lost, and the archive had this id.
    Headless(u32),
    /// A header of version 0 was read, and this many bytes of data come next.
    Version0(u64),
}

impl<R: Read> EccReader<R> {
    /// Gets past the header of the archive that starts here.
    pub(super) fn open(&mut self, on_loss: OnLoss) -> Result<Opening, Error> {
        let start = self.source.position;
        self.source.tape_mut().forget_before(start);
        self.conversion = text_mode::from_start(self.source.peek(text_mode::START_LEN)?);
        let measure = Header::measure(self.source.peek(PREFIX_LEN)?)?;
        let (len, is_sure) = measure.unwrap_or_default();
        let window = self.source.window(len)?;
        let (header, repairs) = match Header::from_bytes(window) {
            Err(Error::Damaged(_)) => {
                return self.open_without_header(is_sure.then_some(len), on_loss);
            }
            read => read?,
        };
        let ecc = header.stages.ecc()?;
        if let Ecc::LongShield(plan) = ecc {
            self.enter_long_shield(header.id, plan, len as u64);
            return Ok(Opening::Header(header, repairs));
        }
        self.source.stop_recording();
        self.source.consume(len);
        match ecc {
            Ecc::None | Ecc::LongShield(_) => return Ok(Opening::Header(header, repairs)),
            Ecc::Shield(_) => {
                self.enter_shield(Identity::new(header.id, len as u16), on_loss != OnLoss::Stop)
            }
            Ecc::Frames(spec) => self.enter_frames(spec)?,
        }
        // A reader that goes on after a loss passes over a wrong copy, as it does over any other damage.
        match self.peek(len)? == header.bytes {
            true => self.consume(len),
            false if on_loss == OnLoss::Stop => return Err(Damage::Header.into()),
            false => {}
        }
        Ok(Opening::Header(header, repairs))
    }

    /// No sound header of version 1 starts here. This finds out whether it is version 0, an archive whose header
    /// survives only in its shield, or no archive.
    fn open_without_header(
        &mut self,
        claimed_len: Option<usize>,
        on_loss: OnLoss,
    ) -> Result<Opening, Error> {
        let start = self.source.position;
        let source = &mut self.source;
        let window = source.peek(PREFIX_LEN)?;
        let version = header::version_of(window);
        let raw_len = header::version_0_len(window);
        let is_cut = window.len() < claimed_len.unwrap_or(PREFIX_LEN)
            && !window.is_empty()
            && (claimed_len.is_some()
                || SIGNATURE.starts_with(&window[..window.len().min(SIGNATURE.len())]));

        // Zeros written over a header from its version on look like version 0 too, but leave a
        // length that is zero or, with check bytes in it, huge; or else a label in its place.
        let is_likely_raw = match raw_len {
            Some(0) => source.peek(2 * PREFIX_LEN)?[PREFIX_LEN..].starts_with(&SIGNATURE),
            Some(len) => len <= u32::MAX.into() && claimed_len.is_none(),
            None => false,
        };
        let identity = match is_likely_raw {
            true => Identity::find_in_place(source.window(GLANCE)?),
            false => Identity::find(source)?,
        };
        // An archive with the old shield that has lost its start looks like one that is stored in a long shield.
        let is_old = identity.is_some() && identity == Identity::find_in_place(source.held());
        let first_bytes = source.window(GLANCE)?.to_vec();
        let judge = |label: &FoundLabel| {
            let late = (label.archive_start() as u64 - start) as usize;
            match judge_late_label(&first_bytes, label.stripe.id(), late, start == 0) {
                LateLabel::Doubtful if identity.is_some() => LateLabel::Foreign,
                verdict => verdict,
            }
        };
        let effort = if is_likely_raw { Effort::InPlace(GLANCE as u64) } else { Effort::Full };
        if !is_old && let Some(label) = find_long_stream::find(source, effort, judge)? {
            return self.open_by_healing(label, on_loss);
        }
        source.stop_recording();
        if let Some(identity) = identity {
            let present = source.window(identity.lead().into())?.len();
            return self.open_from_copy(identity, present, on_loss);
        }
        if let Some((identity, at)) = shifted_start(source.window(GLANCE)?, start == 0) {
            return self.open_from_copy(identity, at, on_loss);
        }

        let has_body = raw_len >= Some(ABSURD_LEN)
            || (raw_len.is_some() && Header::has_body(source.peek(GLANCE)?));
        let error = match (raw_len, version) {
            _ if is_cut && claimed_len.is_some() => Error::Truncated,
            _ if claimed_len.is_some() || has_body => Damage::Header.into(),
            (Some(len), _) => {
                source.consume(PREFIX_LEN);
                return Ok(Opening::Version0(len));
            }
            (_, Some(version)) if version > VERSION => Error::UnknownVersion(version),
            _ if is_cut => Error::Truncated,
            (_, Some(_)) => Damage::Header.into(),
            _ if start > 0 => Error::TrailingBytes { offset: start },
            _ => Error::NotAnArchive,
        };
        if on_loss != OnLoss::Salvage {
            return Err(error);
        }
        let window = source.window(SEARCH_LEN)?;
        let id = id_of_records(window);
        if let Some(at) = later_header(window, id) {
            source.consume(at);
            return Ok(Opening::Stray(at as u64));
        }
        if let Some(identity) = Identity::find_later(window) {
            return self.open_from_copy(identity, 0, on_loss);
        }
        id.map(Opening::Headless).ok_or(error)
    }

    /// Heals the start of the long shield that has this `label`, and reads the header from that.
    fn open_by_healing(&mut self, label: FoundLabel, on_loss: OnLoss) -> Result<Opening, Error> {
        let id = label.stripe.id();
        self.enter_long_shield(id, label.stripe.plan, 0);
        self.peek(PREFIX_LEN)?;
        self.heal()?;
        let (len, _) = Header::measure(self.peek(PREFIX_LEN)?)?.unwrap_or_default();
        match Header::from_bytes(self.peek(len)?) {
            Ok((header, _)) if header.id == id => {
                self.consume(len);
                Ok(Opening::Header(header, Repairs::NONE))
            }
            Ok(_) | Err(Error::Damaged(_)) if on_loss != OnLoss::Stop => Ok(Opening::Headless(id)),
            Ok(_) => Err(Damage::Header.into()),
            Err(error) => Err(error),
        }
    }

    /// Passes over `skip` bytes, and reads the copy of the header inside the shield that starts there.
    fn open_from_copy(
        &mut self,
        identity: Identity,
        skip: usize,
        on_loss: OnLoss,
    ) -> Result<Opening, Error> {
        self.source.consume(skip);
        self.enter_shield(identity, on_loss != OnLoss::Stop);
        let len = identity.lead().into();
        match Header::from_bytes(self.peek(len)?) {
            Ok((header, _)) => {
                self.consume(len);
                Ok(Opening::Header(header, Repairs::new(1, skip.max(len) as u64)))
            }
            Err(Error::Damaged(_)) if on_loss != OnLoss::Stop => {
                Ok(Opening::Headless(identity.id()))
            }
            Err(error) => Err(error),
        }
    }
}

/// What to make of a label of archive `id` that lies `late` bytes after its place, were the archive to start `window`.
fn judge_late_label(window: &[u8], id: u32, late: usize, is_first: bool) -> LateLabel {
    // Bytes may have been dropped or inserted further on too, so a whole header tells better than the label.
    let near = &window[..window.len().min(MAX_INSERTION + SIGNATURE.len())];
    let header_at = memmem::find_iter(near, &SIGNATURE).find(|&at| is_header_of(id, &window[at..]));
    let inserted = header_at.unwrap_or(late);
    if starts_wiped(&window[..inserted.min(window.len())]) {
        LateLabel::Foreign
    } else if is_inserted(window, id, inserted, is_first) {
        LateLabel::Own
    } else if header_at.is_none() && late <= MAX_INSERTION {
        LateLabel::Doubtful
    } else {
        LateLabel::Foreign
    }
}

/// Whether `stray` bytes before an archive start with a blank. They may then be the wiped start of one that stores it.
fn starts_wiped(stray: &[u8]) -> bool {
    stray.get(..PREFIX_LEN).is_some_and(|start| start.iter().all(|&byte| byte == start[0]))
}

/// Whether `bytes` start with the intact header of archive `id`.
fn is_header_of(id: u32, bytes: &[u8]) -> bool {
    let len = Header::measure(bytes).ok().flatten().map_or(0, |(len, _)| len);
    let header = bytes.get(..len).map(Header::from_bytes);
    matches!(header, Some(Ok((header, repairs))) if header.id == id && repairs.is_none())
}

/// The old shield whose start was pushed back by inserted bytes, and where it now starts.
fn shifted_start(window: &[u8], is_first: bool) -> Option<(Identity, usize)> {
    let (identity, at) = Identity::find_opening(window)?;
    let inserted = at.checked_sub(identity.lead().into())?;
    is_inserted(&window[..at], identity.id(), inserted, is_first).then_some((identity, at))
}

/// Whether `window` starts with the header of archive `id`, with this many bytes `inserted` into it or, at the start of
/// the input, before it.
///
/// Bytes before a whole header may as well be all that is left of another archive. They count as
/// inserted only if they show no sign of one, and do not start as a wiped sector does.
fn is_inserted(window: &[u8], id: u32, inserted: usize, is_first: bool) -> bool {
    if !(1..=MAX_INSERTION.min(window.len())).contains(&inserted) {
        return false;
    }
    let (stray, rest) = window.split_at(inserted);
    let rest = &rest[..rest.len().min(MAX_HEADER_LEN)];
    if is_header_of(id, rest) {
        let has_sign = header::likeness(stray) >= SIGNATURE.len() / 2
            || memmem::find(stray, &record::MARKER).is_some();
        return is_first && !starts_wiped(stray) && !has_sign;
    }
    window[0] == SIGNATURE[0]
        && (1..rest.len()).any(|cut| is_header_of(id, &[&window[..cut], &rest[cut..]].concat()))
}

/// Where an archive starts in `window`, if its header is the first there and the records' `id` is its own.
fn later_header(window: &[u8], id: Option<u32>) -> Option<usize> {
    let at = memmem::find(window, &SIGNATURE).filter(|&at| at > 0)?;
    let (len, _) = Header::measure(&window[at..]).ok()??;
    let (header, _) = Header::from_bytes(window.get(at..at + len)?).ok()?;
    // The copy inside a shield is followed by no label, and not every code leaves the records to be seen.
    let is_start = match header.stages.ecc().ok()? {
        Ecc::None | Ecc::LongShield(_) => id == Some(header.id),
        Ecc::Shield(_) => {
            Identity::find_in_place(&window[at..]).is_some_and(|it| it.id() == header.id)
        }
        Ecc::Frames(_) => true,
    };
    (is_start && id.is_none_or(|id| id == header.id)).then_some(at)
}

/// The id of the archive whose records lie in `window`. An archive that is stored inside it has records
/// too, but they lie within its own, so its own come last.
fn id_of_records(window: &[u8]) -> Option<u32> {
    let mut at = 0;
    let mut found = None;
    let mut misses = 0;
    while let Some(offset) = memmem::find(&window[at..], &record::MARKER) {
        at += offset;
        let Some((bytes, rest)) = window[at..].split_first_chunk() else { break };
        let guess = Header::guessed(record::id_of(bytes));
        let head = Head::from_bytes(bytes, (guess.id, guess.block_size), 0).ok();
        let payload = head.and_then(|head| Some((head, rest.get(..head.len)?)));
        match payload {
            Some((head, payload)) if head.check(payload).is_ok() => {
                at = at + HEAD_LEN + head.len;
                found = Some(guess.id);
                if head.kind == Kind::End && header::may_start(&window[at..]) {
                    break;
                }
            }
            _ if misses > 4 * SEARCH_LEN => break,
            None if head.is_some() && found == Some(guess.id) => break,
            _ => (at, misses) = (at + 1, misses + payload.map_or(0, |(head, _)| head.len)),
        }
    }
    found
}
