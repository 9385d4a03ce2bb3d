//! The stream inside a long shield.
//!
//! While all is well its bytes are handed out as they are, and the recovery records between them are only checked
//! and passed over. When a record of the stream fails its CRC, the reader asks for healing. The input is then read on
//! to the recovery record of that stripe, and the rest of the stripe comes from the healed data.

use std::collections::BTreeMap;
use std::io::Read;

use otik_core::Source;

use super::retry::Retrying;
use crate::format::header::{self, PREFIX_LEN};
use crate::long_shield::{
    FoundLabel, Healed, LABEL_LEN, Origin, Plan, ReadAt, Record, Resources, Stripe, heal,
};
use crate::{CodecError, Damage, Error, Protection, Repairs};

/// How many bytes may be inserted in one place, or as many as a recovery record has if that is more.
const MAX_INSERTION: u64 = (1 << 20) + (16 << 10);

/// The most bytes that may be inserted into the last label of an archive that is too small for longer insertions.
const MAX_SPLIT: usize = 8 << 10;

/// What is left of a recovery record where it should stand.
#[derive(Clone, Copy)]
pub(super) struct Remains {
    /// Where its last intact part ends in the input, and where it ends if nothing is missing after that.
    pub(super) intact_end: u64,
    pub(super) end: u64,
    repairs: Repairs,
}

impl Remains {
    fn of(record: &Record) -> Self {
        Self { intact_end: record.intact_end(), end: record.end(), repairs: record.repairs() }
    }
}

pub(super) struct LongStream {
    id: u32,
    plan: Plan,
    resources: Resources,
    /// Where the archive starts in the input, and how far the part that is being read has moved from there.
    start: u64,
    shift: i64,
    /// The offsets at which a recovery record has changed `shift`, each with its value before. A stripe before such an
    /// offset may yet have to be healed.
    earlier_shifts: Vec<(u64, i64)>,
    /// The first stripe, were it a full one. It tells where the bytes of the stream belong.
    layout: Stripe,
    /// How much of the stream has been consumed, and how far it has been asked for.
    passed: u64,
    asked: u64,
    /// The bytes from `passed` on, if they do not lie in the input as they are, and how many before them are used up.
    ahead: Vec<u8>,
    used: usize,
    /// The stripe that was healed last, and what is left of its record.
    healed: Option<Box<(Stripe, Healed, Remains)>>,
    /// Healing has been tried on the stream up to here.
    tried: u64,
    /// Whether that failed for the latest stripe, so that the position of the next is in doubt.
    is_adrift: bool,
    data_repairs: Repairs,
    /// The damage of each recovery record that has any. One may be passed more than once.
    record_repairs: BTreeMap<u32, Repairs>,
    /// The first damage that was past repair.
    pub(super) failure: Option<CodecError>,
    /// Why a stripe could not be read again.
    pub(super) obstacle: Option<Error>,
}

impl LongStream {
    /// Starts on the archive at position `start` of the input, after the first `passed` bytes of its stream.
    pub(super) fn new(id: u32, plan: Plan, start: u64, passed: u64, resources: &Resources) -> Self {
        Self {
            id,
            plan,
            resources: resources.clone(),
            start,
            shift: 0,
            earlier_shifts: Vec::new(),
            layout: Stripe::full(id, plan, 0),
            passed,
            asked: passed,
            ahead: Vec::new(),
            used: 0,
            healed: None,
            tried: 0,
            is_adrift: false,
            data_repairs: Repairs::NONE,
            record_repairs: BTreeMap::new(),
            failure: None,
            obstacle: None,
        }
    }

    /// Where the byte that belongs at this `position` of the archive should lie in the input.
    fn moved(&self, position: u64) -> i64 {
        (self.start + position) as i64 + self.shift
    }

    fn input_position(&self, offset: u64) -> u64 {
        self.moved(self.layout.position_of(offset)).max(self.start as i64) as u64
    }

    /// The offset of the first recovery record that is inserted after `offset`.
    fn next_record_offset(&self, offset: u64) -> u64 {
        self.plan.record_offset(self.plan.records_before(offset))
    }

    fn is_record_before(&self, offset: u64) -> bool {
        offset > 0 && self.next_record_offset(offset - 1) == offset
    }

    /// Whether the last stripe has been healed, so that the stream's end is known to be at or before `offset`.
    fn has_ended(&self, offset: u64) -> bool {
        self.healed.as_deref().is_some_and(|(it, ..)| it.is_last() && offset >= it.data().end)
    }

    /// The next `len` bytes, or all that are left.
    pub(super) fn peek<'a>(
        &'a mut self,
        source: &'a mut Retrying<impl Read>,
        len: usize,
    ) -> Result<&'a [u8], Error> {
        let end = self.passed + len as u64;
        self.asked = self.asked.max(end);
        let is_untouched = self.used == self.ahead.len()
            && !self.is_adrift
            && self.passed >= self.tried
            && !self.has_ended(self.passed);
        let is_whole =
            !self.is_record_before(self.passed) && end <= self.next_record_offset(self.passed);
        if is_untouched && is_whole {
            source.seek(self.input_position(self.passed))?;
            return source.window(len);
        }
        // Moving no more than was used keeps the total work linear.
        if 2 * self.used >= self.ahead.len() {
            self.ahead.drain(..std::mem::take(&mut self.used));
        }
        while self.ahead.len() - self.used < len && self.fetch(source, end)? {}
        Ok(&self.ahead[self.used..self.ahead.len().min(self.used + len)])
    }

    /// Appends some of the bytes before offset `end` to `ahead`. Returns whether more may follow.
    fn fetch(&mut self, source: &mut Retrying<impl Read>, mut end: u64) -> Result<bool, Error> {
        let offset = self.passed + (self.ahead.len() - self.used) as u64;
        if self.has_ended(offset) {
            return Ok(false);
        }
        if self.is_adrift && offset >= self.tried && self.heal(source)? {
            return Ok(true);
        }
        if let Some((stripe, healed, _)) =
            self.healed.as_deref().filter(|it| it.0.data().contains(&offset))
        {
            let data = stripe.data();
            let known = self.ahead.len();
            self.ahead.resize(known + (end.min(data.end) - offset) as usize, 0);
            let input = source.tape().passed();
            let read =
                healed.view(&[&input]).read_at(offset - data.start, &mut self.ahead[known..]);
            return read.map(|()| true).map_err(Error::Read);
        }
        if self.is_record_before(offset) {
            let stripe = Stripe::full(self.id, self.plan, self.plan.records_before(offset) - 1);
            let remains = self.pass_record(source, stripe)?;
            let slip =
                remains.end as i64 - self.moved(stripe.record_position() + stripe.record_len());
            self.earlier_shifts.extend((slip != 0).then_some((offset, self.shift)));
            self.shift += slip;
        }
        end = end.min(self.next_record_offset(offset));
        if offset < self.tried {
            end = end.min(self.tried);
        }
        let len = (end - offset) as usize;
        source.seek(self.input_position(offset))?;
        let bytes = source.window(len)?;
        self.ahead.extend_from_slice(bytes);
        Ok(bytes.len() == len)
    }

    /// Moves past bytes that were peeked at.
    pub(super) fn consume(&mut self, source: &mut Retrying<impl Read>, len: usize) {
        let span = self.plan.span();
        let spans_before = self.passed / span;
        self.passed += len as u64;
        self.used = self.ahead.len().min(self.used + len);
        if self.passed / span > spans_before && self.passed >= self.tried {
            // The span before the current one may yet turn out to be part of the last stripe.
            let needed = self.input_position((self.passed / span - 1) * span);
            source.tape_mut().forget_before(needed.saturating_sub(self.reach(self.layout)));
        }
    }

    /// How far from their places the parts of `stripe` are looked for.
    fn reach(&self, stripe: Stripe) -> u64 {
        stripe.record_len().min(self.plan.span()).max(MAX_INSERTION)
    }

    /// Whether `label` lies so far after its place that it may belong to a second copy of the archive. If the gap were
    /// taken for inserted bytes, one copy would be lost.
    fn is_from_a_copy(&self, label: &FoundLabel, input: &dyn ReadAt) -> bool {
        let late = label.archive_start() - self.moved(0);
        let data = label.stripe.data();
        let has_own_header = || {
            let mut prefix = [0; PREFIX_LEN];
            // If the archive's own header has yet to be read, then that is the one. So it is if two slips have cancelled.
            self.passed > 0
                && late > 0
                && label.archive_start() > self.start as i64
                && input.read_at(label.archive_start() as u64, &mut prefix).is_ok()
                && header::may_start(&prefix)
        };
        late >= (data.end - data.start) as i64
            || late > self.reach(label.stripe) as i64
            || has_own_header()
    }

    /// Checks the recovery record of `stripe`, which comes next, and notes its damage.
    fn pass_record(
        &mut self,
        source: &mut Retrying<impl Read>,
        stripe: Stripe,
    ) -> Result<Remains, Error> {
        let position = self.moved(stripe.record_position()).max(self.start as i64) as u64;
        let end = position + stripe.record_len();
        let mut remains = Remains { intact_end: end, end, repairs: Repairs::NONE };
        source.seek(position)?;
        if !is_intact(source, stripe)? {
            let reach = self.reach(stripe);
            source.pull_to(end + reach, false)?;
            let input = source.tape().passed();
            // Only a stripe that was healed can have lost its end unnoticed, and so have moved the record forward.
            let earliest = position.saturating_sub(if self.tried > 0 { reach } else { 0 });
            let within = earliest.max(self.start).max(source.tape().start())..end + reach;
            let first =
                crate::long_shield::find_label(&input, within, |label| label.stripe == stripe);
            remains =
                match first.map_err(Error::Read)?.filter(|it| !self.is_from_a_copy(it, &input)) {
                    Some(first) => {
                        let mut remains = Remains::of(
                            &Record::survey(&[&input], &[(0, first)]).map_err(Error::Read)?,
                        );
                        if remains.repairs.is_none() {
                            remains.repairs = Repairs::new(1, first.at.abs_diff(position));
                        }
                        remains
                    }
                    None => {
                        let repairs =
                            Repairs::new(stripe.packets().len() as u64, stripe.record_len());
                        Remains { intact_end: position, end, repairs }
                    }
                };
        }
        self.note_damage(stripe, remains);
        Ok(remains)
    }

    fn note_damage(&mut self, stripe: Stripe, remains: Remains) {
        match remains.repairs.is_none() {
            true => self.record_repairs.remove(&stripe.number()),
            false => self.record_repairs.insert(stripe.number(), remains.repairs),
        };
    }

    /// Heals the first stripe that has been asked for and not tried. Returns whether there was one, and so whether
    /// peeking again may give other bytes.
    pub(super) fn heal(&mut self, source: &mut Retrying<impl Read>) -> Result<bool, Error> {
        let offset = self.passed.max(self.tried);
        if offset >= self.asked || self.has_ended(offset) {
            return Ok(false);
        }
        let span = self.plan.span();
        self.tried = (offset / span + 1) * span;
        self.is_adrift = true;
        match self.heal_stripe(source, offset) {
            // The data may still be salvaged as it is.
            Err(error @ Error::TemporaryFile { .. }) => _ = self.obstacle.get_or_insert(error),
            result => result?,
        }
        Ok(true)
    }

    fn heal_stripe(&mut self, source: &mut Retrying<impl Read>, offset: u64) -> Result<(), Error> {
        let span = self.plan.span();
        source.tape().check_kept(self.input_position(offset / span * span))?;
        let Some(first) = self.find_record(source, offset)? else { return Ok(()) };
        let stripe = first.stripe;
        let data = stripe.data();
        let reach = self.reach(stripe);
        while let Some((_, shift)) = self.earlier_shifts.pop_if(|(at, _)| *at > data.start) {
            self.shift = shift;
        }
        let start = self.moved(stripe.position_of(data.start));
        let record_start = first.record_start().max(self.moved(stripe.record_position()));
        source.pull_to(record_start.max(0) as u64 + stripe.record_len() + reach, true)?;
        let tape = source.tape();
        let input = tape.passed();
        if input.size() - self.start < (data.end - data.start) / 2 {
            // So much is gone that nothing can be healed, unless the label is forged.
            self.failure.get_or_insert(CodecError::Truncated);
            return Ok(());
        }
        tape.check_kept(start.max(self.start as i64) as u64)?;

        let record = Record::survey(&[&input], &[(0, first)]).map_err(Error::Read)?;
        let by_label = first.archive_start() + stripe.position_of(data.start) as i64;
        let earliest =
            (start.min(by_label) - reach as i64).max(self.start.max(tape.start()) as i64);
        let origin = Origin { source: 0, start, search: earliest as u64..record.intact_end() };
        let healed = heal(&record, &[&input], &[origin], &self.resources)?;
        if let Some(failure) = healed.failure() {
            // A cut that has left most of the record is not the main cause.
            let was_cut = record.end() > input.size() + stripe.record_len() / 2;
            self.failure.get_or_insert(if was_cut {
                CodecError::Truncated
            } else {
                failure.clone()
            });
        }
        self.data_repairs += healed.repairs();
        self.shift += healed.end_shift();
        self.tried = data.end;
        self.is_adrift = healed.failure().is_some();
        self.ahead.truncate(self.used + data.start.saturating_sub(self.passed) as usize);
        self.healed = Some(Box::new((stripe, healed, Remains::of(&record))));
        Ok(())
    }

    /// Reads on to the first label of the stripe that holds the byte at `offset`.
    fn find_record(
        &mut self,
        source: &mut Retrying<impl Read>,
        offset: u64,
    ) -> Result<Option<FoundLabel>, Error> {
        let next = Stripe::full(self.id, self.plan, offset / self.plan.span());
        // The last stripe's record can be twice as long as another's.
        let latest = self.moved(next.record_position() + 2 * next.record_len() + self.reach(next));
        let earliest = self.input_position(offset).saturating_sub(self.reach(next)).max(self.start);
        let earliest =
            if self.tried_any_before(offset) { earliest } else { self.input_position(offset) };
        let found = source.find_label(earliest..latest.max(0) as u64, |label| {
            let stripe = label.stripe;
            stripe.id() == self.id && stripe.plan == self.plan && stripe.data().end > offset
        })?;
        let input = source.tape().passed();
        let found = found.filter(|label| !self.is_from_a_copy(label, &input));
        let own = found.filter(|label| label.stripe.data().start <= offset);
        // If the input has ended, the records will tell whether it is cut short or damaged.
        if own.is_none() && (found.is_some() || input.size() as i64 >= latest) {
            self.failure.get_or_insert(CodecError::Uncorrectable);
        }
        Ok(own)
    }

    /// Whether the bytes just before `offset` came from healing, so that they may not be in the input at all.
    fn tried_any_before(&self, offset: u64) -> bool {
        offset > 0 && (self.healed.is_some() || self.failure.is_some())
    }

    /// Checks the last recovery record, once the stream has been read to its end.
    pub(super) fn finish(&mut self, source: &mut Retrying<impl Read>) -> Result<Remains, Error> {
        let mut remains = match self.healed.as_deref() {
            Some(&(stripe, _, remains)) if stripe.is_last() => {
                self.note_damage(stripe, remains);
                remains
            }
            _ => self.pass_record(source, self.last_stripe())?,
        };
        source.seek(remains.intact_end.max(source.tape().start()))?;
        if let Some(len) = self.split_closing_label(source, remains)? {
            remains.intact_end += len;
            remains.end = remains.intact_end;
            source.seek(remains.end)?;
        }
        Ok(remains)
    }

    fn last_stripe(&self) -> Stripe {
        Stripe::last(self.id, self.plan, self.passed)
    }

    /// If bytes were inserted into the archive's last label, its length with them.
    fn split_closing_label(
        &self,
        source: &mut Retrying<impl Read>,
        remains: Remains,
    ) -> Result<Option<u64>, Error> {
        if remains.end != remains.intact_end + LABEL_LEN as u64 {
            return Ok(None);
        }
        let stripe = self.last_stripe();
        let label = stripe.label(stripe.packets().len());
        let window = source.window(MAX_SPLIT + LABEL_LEN + 1)?;
        let opening = window.iter().zip(label).take_while(|&(&a, b)| a == b).count();
        // The input must end there, or what follows could be mistaken for the insertion.
        let is_split = (LABEL_LEN..=MAX_SPLIT + LABEL_LEN).contains(&window.len())
            && window.ends_with(&label[opening..])
            && !(0..window.len()).any(|at| header::may_start(&window[at..]));
        Ok(is_split.then_some(window.len() as u64))
    }

    /// All the damage that was met.
    pub(super) fn repairs(&self) -> Repairs {
        let mut repairs = self.data_repairs;
        self.record_repairs.values().for_each(|&record| repairs += record);
        repairs
    }

    /// What an intact copy survives, once the stream has been read to its end.
    pub(super) fn protection(&self) -> Protection {
        self.last_stripe().protection()
    }

    /// Fails if a healed stripe says that the stream goes on after its end record.
    pub(super) fn check_end(&self) -> Result<(), Error> {
        let goes_on = self.healed.as_deref().is_some_and(|(it, ..)| it.data().end > self.passed);
        if goes_on && self.failure.is_none() { Err(Damage::Ledger.into()) } else { Ok(()) }
    }

    /// Where the archive starts in the input.
    pub(super) fn start(&self) -> u64 {
        self.start
    }
}

/// Whether the recovery record of `stripe` comes next, intact. If it does, it is consumed.
fn is_intact(source: &mut Retrying<impl Read>, stripe: Stripe) -> Result<bool, Error> {
    let packets = stripe.packets();
    let closing = stripe.label(packets.len());
    for (index, packet) in packets.enumerate() {
        let len = (packet.end() - packet.label.start) as usize;
        let bytes = source.window(len)?;
        if !bytes.starts_with(&stripe.label(index)) || !stripe.is_packet(index, bytes) {
            return Ok(false);
        }
        source.consume(len);
    }
    let is_closed = source.window(LABEL_LEN)? == closing;
    source.consume(if is_closed { LABEL_LEN } else { 0 });
    Ok(is_closed)
}
