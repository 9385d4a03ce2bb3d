//! The bytes of one archive, with the error correction undone.

use std::io::Read;

use otik_core::{Repairs, Source};
use otik_ecc::Shield;
use otik_ecc::shield::{Identity, Receiver};

use super::retry::{Fault, Retrying};
use super::text_mode;
use crate::format::frames::Frames;
use crate::format::header::{self, PREFIX_LEN};
use crate::format::record;
use crate::{Damage, Error, Spec, Summary};

enum Layer {
    Bare,
    Shield(Box<Receiver>),
    Frames(Box<Frames>),
}

pub(super) struct EccReader<R> {
    pub(super) source: Retrying<R>,
    layer: Layer,
    /// What the layer has passed on, and how much of that is used up.
    ahead: Vec<u8>,
    used: usize,
    /// How much has been consumed in all.
    pub(super) passed: u64,
    /// What the start of the current archive shows of a conversion to text.
    pub(super) conversion: Option<Damage>,
    /// Whether the lookahead has been searched for signs of one.
    is_examined: bool,
}

impl<R: Read> EccReader<R> {
    pub(super) fn new(source: R) -> Self {
        Self {
            source: Retrying::new(source),
            layer: Layer::Bare,
            ahead: Vec::new(),
            used: 0,
            passed: 0,
            conversion: None,
            is_examined: false,
        }
    }

    pub(super) fn enter_shield(&mut self, identity: Identity, salvages: bool) {
        self.layer =
            Layer::Shield(Box::new(Shield::new().receiver(identity).with_salvage(salvages)));
    }

    pub(super) fn enter_frames(&mut self, spec: &Spec) -> Result<(), Error> {
        Frames::new(spec).map(|frames| self.layer = Layer::Frames(Box::new(frames)))
    }

    pub(super) fn is_bare(&self) -> bool {
        matches!(self.layer, Layer::Bare)
    }

    /// The next `len` bytes, or all that are left.
    pub(super) fn peek(&mut self, len: usize) -> Result<&[u8], Error> {
        if self.is_bare() {
            return self.source.window(len);
        }
        while self.ahead.len() - self.used < len {
            // Moving no more than was used keeps the total work linear.
            if 2 * self.used >= self.ahead.len() {
                self.ahead.drain(..std::mem::take(&mut self.used));
            }
            let piece = match &mut self.layer {
                Layer::Bare => None,
                Layer::Shield(receiver) => receiver.receive(&mut self.source)?,
                Layer::Frames(frames) => frames.receive(&mut self.source)?,
            };
            let Some(piece) = piece else { break };
            self.ahead.extend_from_slice(piece);
        }
        Ok(&self.ahead[self.used..self.ahead.len().min(self.used + len)])
    }

    /// Moves past bytes that were peeked at.
    pub(super) fn consume(&mut self, len: usize) {
        self.passed += len as u64;
        match self.layer {
            Layer::Bare => self.source.consume(len),
            _ => self.used += len,
        }
    }

    /// The first cause of the damage that showed as `symptom`.
    pub(super) fn cause_of(&mut self, symptom: Error) -> Error {
        if symptom.is_damage()
            && !std::mem::replace(&mut self.is_examined, true)
            && text_mode::lacks_crlf(self.source.held())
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
        let failure = match &self.layer {
            Layer::Bare => None,
            Layer::Shield(receiver) => receiver.failure(),
            Layer::Frames(frames) => frames.failure.as_ref(),
        };
        let is_symptom = symptom.is_damage() || matches!(symptom, Error::NotAnArchive);
        let fault = self.source.first_fault.take_if(|_| is_symptom).map(Error::Read);
        fault
            .or(failure.filter(|_| is_symptom).map(|it| Fault::from(it.clone()).into()))
            .unwrap_or(symptom)
    }

    /// Gets past what is left of the error correction, which is checked too. Returns whether the input
    /// ended before the archive did.
    pub(super) fn leave(&mut self, summary: &mut Summary) -> Result<bool, Error> {
        let mut is_cut = false;
        while !self.is_bare() && !self.peek(1)?.is_empty() {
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
                // The shield's damaged end may still be in the input. Or it may have been cut off, and then the
                // next archive starts in its place.
                let tail = receiver.damaged_tail(&mut self.source)?;
                is_cut =
                    self.source.window(tail + 1)?.len() == tail && tail < receiver.unverified_len();
                if tail > 0 {
                    let remains = remains_len(
                        self.source.peek(tail + record::HEAD_LEN.max(PREFIX_LEN))?,
                        tail,
                    );
                    self.source.consume(remains);
                }
                summary.repairs += receiver.repairs();
                summary.protection = Some(receiver.protection());
            }
        }
        // A sector that fails is damage even if it held zeros.
        if summary.repairs.is_none() {
            summary.repairs = Repairs::new(self.source.faults, 0);
        }
        self.source.faults = 0;
        Ok(is_cut)
    }
}

/// How many of the first `tail` bytes of `window` can be passed over as the damaged end of this archive. The count
/// stops at another archive's header. It is 0 if they hold an end record without a header, since that is the
/// remains of a lost archive.
fn remains_len(window: &[u8], tail: usize) -> usize {
    let first = |is_sign: fn(&[u8]) -> bool| (0..tail).find(|&at| is_sign(&window[at..]));
    first(header::may_start).or_else(|| first(record::is_end).map(|_| 0)).unwrap_or(tail)
}
