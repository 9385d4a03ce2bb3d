//! The bytes of one archive, with the error correction undone.

use std::io::Read;

use otik_core::{Repairs, Source};
use otik_ecc::Shield;
use otik_ecc::shield::{Identity, Receiver};

use super::long_stream::LongStream;
use super::retry::{Fault, Retrying};
use super::text_mode;
use crate::format::frames::Frames;
use crate::format::header::{self, PREFIX_LEN};
use crate::format::record;
use crate::long_shield::{Plan, Resources};
use crate::{Damage, Error, Spec, Summary};

/// How much of a damaged end is looked at in one step.
const TAIL_STEP: u64 = 1 << 20;

/// How much of a long shield is searched for signs of a conversion to text.
const TEXT_SAMPLE_LEN: usize = 16 << 20;

enum Layer {
    Bare,
    Shield(Box<Receiver>),
    Frames(Box<Frames>),
    Long(Box<LongStream>),
}

pub(super) struct EccReader<R> {
    pub(super) source: Retrying<R>,
    layer: Layer,
    resources: Resources,
    /// What the shield or the frames have passed on, and how much of that is used up.
    ahead: Vec<u8>,
    used: usize,
    /// How much has been consumed in all.
    pub(super) passed: u64,
    /// What the start of the current archive shows of a conversion to text.
    pub(super) conversion: Option<Damage>,
    /// Whether the lookahead has been searched for signs of one.
    is_examined: bool,
    /// Whether a long shield is healed when that is asked for.
    pub(super) heals: bool,
}

impl<R: Read> EccReader<R> {
    pub(super) fn new(source: Retrying<R>, resources: Resources) -> Self {
        Self {
            source,
            layer: Layer::Bare,
            resources,
            ahead: Vec::new(),
            used: 0,
            passed: 0,
            conversion: None,
            is_examined: false,
            heals: true,
        }
    }

    pub(super) fn enter_shield(&mut self, identity: Identity, salvages: bool) {
        self.layer =
            Layer::Shield(Box::new(Shield::new().receiver(identity).with_salvage(salvages)));
    }

    pub(super) fn enter_frames(&mut self, spec: &Spec) -> Result<(), Error> {
        Frames::new(spec).map(|frames| self.layer = Layer::Frames(Box::new(frames)))
    }

    /// Enters the long shield that starts at the source's position, after the first `passed` bytes of its stream.
    pub(super) fn enter_long_shield(&mut self, id: u32, plan: Plan, passed: u64) {
        self.source.start_recording();
        let stream = LongStream::new(id, plan, self.source.position, passed, &self.resources);
        self.layer = Layer::Long(Box::new(stream));
    }

    /// Whether the bytes may come straight from the input, so that they can run on into the next archive.
    pub(super) fn is_open_ended(&self) -> bool {
        matches!(self.layer, Layer::Bare | Layer::Long(_))
    }

    /// The next `len` bytes, or all that are left.
    pub(super) fn peek(&mut self, len: usize) -> Result<&[u8], Error> {
        let (source, ahead) = (&mut self.source, &mut self.ahead);
        match &mut self.layer {
            Layer::Bare => source.window(len),
            Layer::Long(stream) => stream.peek(source, len),
            Layer::Shield(receiver) => gather(ahead, &mut self.used, len, |ahead| {
                Ok(receiver.receive(source)?.map(|piece| ahead.extend_from_slice(piece)))
            }),
            Layer::Frames(frames) => gather(ahead, &mut self.used, len, |ahead| {
                Ok(frames.receive(source)?.map(|piece| ahead.extend_from_slice(piece)))
            }),
        }
    }

    /// Moves past bytes that were peeked at.
    pub(super) fn consume(&mut self, len: usize) {
        self.passed += len as u64;
        match &mut self.layer {
            Layer::Bare => self.source.consume(len),
            Layer::Long(stream) => stream.consume(&mut self.source, len),
            Layer::Shield(_) | Layer::Frames(_) => self.used += len,
        }
    }

    /// Tells the long shield that the bytes that were peeked at are damaged; it does not check them by itself. Returns
    /// whether peeking again may give better ones.
    pub(super) fn heal(&mut self) -> Result<bool, Error> {
        match &mut self.layer {
            Layer::Long(stream) if self.heals => stream.heal(&mut self.source),
            _ => Ok(false),
        }
    }

    /// Whether the input has had its CR LF turned into LF.
    fn lacks_crlf(&mut self) -> bool {
        let Layer::Long(stream) = &self.layer else {
            return text_mode::lacks_crlf(self.source.held());
        };
        let start = stream.start().max(self.source.tape().start());
        let len = (self.source.tape().end - start).min(TEXT_SAMPLE_LEN as u64) as usize;
        self.source.seek(start).is_ok() && self.source.window(len).is_ok_and(text_mode::lacks_crlf)
    }

    /// The first cause of the damage that showed as `symptom`.
    pub(super) fn cause_of(&mut self, symptom: Error) -> Error {
        if symptom.is_damage()
            && !std::mem::replace(&mut self.is_examined, true)
            && self.lacks_crlf()
        {
            self.conversion.get_or_insert(Damage::LineEndings);
        }
        let may_be_converted = symptom.is_damage()
            || matches!(
                symptom,
                Error::NotAnArchive | Error::UnknownVersion(_) | Error::TrailingBytes { .. }
            );
        if let Some(conversion) = self.conversion.clone().filter(|_| may_be_converted) {
            return conversion.into();
        }
        if !symptom.is_damage() && !matches!(symptom, Error::NotAnArchive) {
            return symptom;
        }
        let (obstacle, failure) = match &mut self.layer {
            Layer::Bare => (None, None),
            Layer::Shield(receiver) => (None, receiver.failure()),
            Layer::Frames(frames) => (None, frames.failure.as_ref()),
            Layer::Long(stream) => (stream.obstacle.take(), stream.failure.as_ref()),
        };
        obstacle
            .or_else(|| self.source.first_fault.take().map(Error::Read))
            .or(failure.map(|it| Fault::from(it.clone()).into()))
            .unwrap_or(symptom)
    }

    /// Gets past what is left of the error correction, which is checked too. Returns whether the input
    /// ended before the archive did.
    pub(super) fn leave(&mut self, summary: &mut Summary) -> Result<bool, Error> {
        let mut is_cut = false;
        while !self.is_open_ended() && !self.peek(1)?.is_empty() {
            // Nothing may follow the end record, except in a stripe that was past repair: salvaging one can repeat
            // bytes.
            if !matches!(&self.layer, Layer::Shield(receiver) if receiver.failure().is_some()) {
                return Err(Damage::Ledger.into());
            }
            self.used = self.ahead.len();
        }
        match std::mem::replace(&mut self.layer, Layer::Bare) {
            Layer::Bare => {}
            Layer::Frames(frames) => summary.repairs += frames.repairs,
            Layer::Shield(receiver) => {
                let tail = receiver.damaged_tail(&mut self.source)?;
                is_cut =
                    self.source.window(tail + 1)?.len() == tail && tail < receiver.unverified_len();
                self.pass_damaged_end(tail as u64)?;
                summary.repairs += receiver.repairs();
                summary.protection = Some(receiver.protection());
            }
            Layer::Long(mut stream) => {
                stream.check_end()?;
                let remains = stream.finish(&mut self.source)?;
                self.pass_damaged_end(remains.end.saturating_sub(self.source.position))?;
                is_cut = self.source.position < remains.end && self.source.window(1)?.is_empty();
                summary.repairs += stream.repairs();
                summary.protection = Some(stream.protection());
            }
        }
        // A sector that fails is damage even if it held zeros.
        if summary.repairs.is_none() {
            summary.repairs = Repairs::new(self.source.faults, 0);
        }
        self.source.faults = 0;
        Ok(is_cut)
    }

    /// Passes over up to `len` bytes that should be the damaged end of this archive. They may also have been cut off,
    /// and then the next archive starts in their place. So it stops at another archive's header. If they hold an end
    /// record without a header, they are the remains of another archive, and it stops where a label says that this
    /// starts, or else passes over none.
    fn pass_damaged_end(&mut self, len: u64) -> Result<(), Error> {
        let start = self.source.position;
        self.source.start_recording();
        while self.source.position < start + len {
            let step = (start + len - self.source.position).min(TAIL_STEP) as usize;
            let window = self.source.window(step + record::HEAD_LEN.max(PREFIX_LEN))?;
            let step = step.min(window.len());
            let is_sign =
                |&at: &usize| header::may_start(&window[at..]) || record::is_end(&window[at..]);
            match (0..step).find(is_sign) {
                Some(at) if header::may_start(&window[at..]) => {
                    return self.source.seek(self.source.position + at as u64);
                }
                Some(at) => {
                    let end_record = self.source.position + at as u64;
                    let label =
                        self.source.find_label(end_record..end_record + TAIL_STEP, |_| true)?;
                    let other_start = label.map_or(0, |label| label.archive_start().max(0) as u64);
                    return self.source.seek(other_start.clamp(start, end_record));
                }
                None if step == 0 => break,
                None => self.source.consume(step),
            }
        }
        Ok(())
    }
}

/// Has `append` add to `ahead` until `len` bytes follow the `used` ones, or until it has no more.
fn gather<'a>(
    ahead: &'a mut Vec<u8>,
    used: &mut usize,
    len: usize,
    mut append: impl FnMut(&mut Vec<u8>) -> Result<Option<()>, Error>,
) -> Result<&'a [u8], Error> {
    while ahead.len() - *used < len {
        // Moving no more than was used keeps the total work linear.
        if 2 * *used >= ahead.len() {
            ahead.drain(..std::mem::take(used));
        }
        if append(ahead)?.is_none() {
            break;
        }
    }
    Ok(&ahead[*used..ahead.len().min(*used + len)])
}
