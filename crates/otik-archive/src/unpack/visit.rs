//! One pass through a tree: which members go to the target, and under what names.
//!
//! A stream cannot be read twice. So the contents of a member that is not taken when it comes by are *held*
//! in a temporary file if they may still be needed: for a hard link to it, or because the selection cannot
//! decide on it yet.

use std::collections::HashMap;
use std::ops::Range;

use super::spool::{Sink, Spool};
use super::targets::{Needs, Refusal, Tally, Target, Ticket};
use crate::member::{Record, parts, prefixes, shortest};
use crate::select::{Chooser, Verdict};
use crate::{Error, Kind, Member, Report, Selection, Trouble};

/// Pours all of a member's contents into a sink, and returns how many of those bytes were lost.
pub(super) type Contents<'a> = &'a mut dyn FnMut(Sink) -> Result<u64, Error>;

/// How a pass is to go.
#[derive(Clone, Copy)]
pub(super) struct Rules {
    pub(super) limit: u64,
    pub(super) salvages: bool,
    /// How many leading parts to strip from each path.
    pub(super) stripped: usize,
}

/// Why contents are held.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Reason {
    MayBeLinked,
    Undecided,
}

/// What has become of a member that a hard link or a later decision may need.
enum Fate {
    /// The target has it, under this path.
    Placed {
        path: Vec<u8>,
        ticket: Ticket,
        lost: u64,
    },
    /// Its contents are at this place in the spool.
    Held {
        record: Box<Record>,
        reason: Reason,
        place: Range<u64>,
        lost: u64,
    },
    /// There was no room to hold it.
    Dropped,
    Lost,
}

/// A member that waits for the end of the archive.
struct Waiting {
    record: Record,
    /// The number of its own fate, or of its original's if it is a hard link and that is known.
    fate: Option<usize>,
}

pub(super) struct Visit<'a> {
    target: &'a mut dyn Target,
    pub(super) chooser: Chooser<'a>,
    pub(super) rules: Rules,
    pub(super) tally: Tally,
    fates: Vec<Fate>,
    /// The numbers of the fates, by the members' paths in the archive.
    fate_numbers: HashMap<Vec<u8>, usize>,
    /// One for each [`Reason`]. One that has run out of room is dropped, with all that it held.
    spools: [Option<Spool>; 2],
    /// Whether to hold contents. A source that can read them again has no need to.
    pub(super) holds: bool,
    waiting: Vec<Waiting>,
    /// The folders that are not selected, in case something in them is.
    passed_folders: HashMap<Vec<u8>, Record>,
    /// Whether anything that is selected is damaged or lost.
    has_loss: bool,
}

impl<'a> Visit<'a> {
    pub(super) fn new(target: &'a mut dyn Target, selection: &'a Selection, rules: Rules) -> Self {
        Self {
            spools: [(); 2].map(|()| Some(Spool::new(target.scratch_folder()))),
            target,
            chooser: Chooser::new(selection),
            rules,
            tally: Tally::new(rules.limit),
            fates: Vec::new(),
            fate_numbers: HashMap::new(),
            holds: true,
            waiting: Vec::new(),
            passed_folders: HashMap::new(),
            has_loss: false,
        }
    }

    pub(super) fn needs(&self) -> Needs {
        self.target.needs()
    }

    pub(super) fn new_spool(&self) -> Spool {
        Spool::new(self.target.scratch_folder())
    }

    fn note(&mut self, member: &Member, trouble: Trouble) {
        self.tally.report.note(&*member.path, trouble);
    }

    /// Learns of `member`, and says whether to take it.
    pub(super) fn consider(&mut self, member: &Member) -> Verdict {
        self.chooser.observe(&shortest(&member.path), member.kind == Kind::Folder);
        self.chooser.verdict(&member.path)
    }

    /// Whether a hard link to `path` can be made as a link.
    pub(super) fn has_placed(&self, path: &[u8]) -> bool {
        let fate = self.fate_numbers.get(&shortest(path)).map(|&number| &self.fates[number]);
        matches!(fate, Some(Fate::Placed { .. }))
    }

    fn remember(&mut self, path: &[u8], fate: Fate) -> usize {
        self.fate_numbers.insert(shortest(path), self.fates.len());
        self.fates.push(fate);
        self.fates.len() - 1
    }

    /// Offers the next member. It calls `contents` at most once.
    pub(super) fn offer(&mut self, record: Record, contents: Contents) -> Result<(), Error> {
        let verdict = self.consider(&record.member);
        let member = &record.member;
        let needs = self.needs();
        let mut fate = None;
        match &member.kind {
            Kind::HardLink(original) if needs != Needs::Names => {
                fate = self.fate_numbers.get(&shortest(original)).copied();
                self.fate_numbers.extend(fate.map(|fate| (shortest(&member.path), fate)));
                match (verdict, fate) {
                    (Verdict::Take, Some(fate)) => return self.deliver_by_fate(record, fate),
                    (Verdict::Leave, _) => return Ok(()),
                    // An original whose headers are lost turns up at the end.
                    _ => {}
                }
            }
            _ if verdict == Verdict::Take
                && (needs == Needs::Names || member.kind == Kind::Folder) =>
            {
                return self.deliver(&record, None, contents).map(drop);
            }
            _ if needs == Needs::Names => {}
            Kind::Folder => _ = self.passed_folders.insert(shortest(&member.path), record.clone()),
            _ => {
                let may_be_linked = record.name_count != Some(1);
                if verdict == Verdict::Take
                    && let Some(placed) = self.deliver(&record, None, contents)?
                {
                    if may_be_linked {
                        self.remember(&member.path, placed);
                    }
                    return Ok(());
                }
                if self.holds && (may_be_linked || verdict == Verdict::Undecided) {
                    let reason = if verdict == Verdict::Undecided {
                        Reason::Undecided
                    } else {
                        Reason::MayBeLinked
                    };
                    let held = self.hold(&record, reason, contents)?;
                    fate = Some(self.remember(&member.path, held));
                }
                if verdict == Verdict::Take {
                    return Ok(());
                }
            }
        }
        if verdict != Verdict::Leave {
            self.waiting.push(Waiting { record, fate });
        }
        Ok(())
    }

    /// Offers a hard `link` whose `original` the target does not have, with that one's contents.
    pub(super) fn offer_in_place_of(
        &mut self,
        link: &Member,
        mut original: Record,
        contents: Contents,
    ) -> Result<(), Error> {
        let path = std::mem::replace(&mut original.member.path, link.path.clone());
        if let Some(placed) = self.deliver(&original, None, contents)? {
            self.remember(&path, placed);
        }
        Ok(())
    }

    /// Offers the data of an archive that holds no tree as a file. Its size shows only at its end.
    pub(super) fn offer_unsized(
        &mut self,
        mut record: Record,
        contents: Contents,
    ) -> Result<(), Error> {
        let verdict = self.consider(&record.member);
        match self.needs() {
            _ if verdict == Verdict::Leave => Ok(()),
            Needs::Names => {
                contents(&mut |piece| {
                    record.member.size += piece.len() as u64;
                    Ok(())
                })?;
                self.offer(record, &mut |_| Ok(0))
            }
            Needs::Contents if verdict == Verdict::Take => self.offer(record, contents),
            _ => {
                let mut spool = self.new_spool();
                let limit = self.rules.limit;
                let mut tally = Tally::new(limit);
                let lost = contents(&mut |piece| {
                    tally.spend(piece.len() as u64)?;
                    spool.append(piece)
                })?;
                record.member.size = spool.len();
                self.offer(record, &mut |sink| spool.drain(0..spool.len(), sink).map(|()| lost))
            }
        }
    }

    /// Notes a member of which nothing is left.
    pub(super) fn lose(&mut self, record: Record) -> Result<(), Error> {
        let fate = self.remember(&record.member.path, Fate::Lost);
        match self.consider(&record.member) {
            Verdict::Take => self.deliver_by_fate(record, fate)?,
            Verdict::Undecided => self.waiting.push(Waiting { record, fate: Some(fate) }),
            Verdict::Leave => {}
        }
        Ok(())
    }

    /// Running out of room here is no error until the contents are needed.
    fn hold(&mut self, record: &Record, reason: Reason, contents: Contents) -> Result<Fate, Error> {
        let Some(spool) = &mut self.spools[reason as usize] else { return Ok(Fate::Dropped) };
        let start = spool.len();
        let mut is_whole = true;
        let lost = contents(&mut |piece| {
            // A mere precaution must leave room for the members that are certainly wanted.
            let has_room = reason == Reason::Undecided || spool.has_room();
            is_whole = is_whole && has_room && spool.append(piece).is_ok();
            Ok(())
        })?;
        let place = start..spool.len();
        if !is_whole {
            self.spools[reason as usize] = None;
        }
        Ok(Fate::Held { record: Box::new(record.clone()), reason, place, lost })
    }

    /// Gives the target what has the fate with this `number`, under the path of `record`. The first path
    /// takes the contents, and any later one is a hard link to that.
    fn deliver_by_fate(&mut self, mut record: Record, number: usize) -> Result<(), Error> {
        match &self.fates[number] {
            Fate::Placed { path, ticket, lost } => {
                record.member.kind = Kind::HardLink(path.clone());
                record.member.size = 0;
                let ticket = *ticket;
                let lost = *lost;
                self.deliver(&record, Some(ticket), &mut |_| Ok(lost))?;
            }
            Fate::Held { record: held, reason, place, lost } => {
                let member = Member { path: record.member.path, ..held.member.clone() };
                let record = Record { member, ..(**held).clone() };
                let reason = *reason;
                let place = place.clone();
                let lost = *lost;
                let Some(mut spool) = self.spools[reason as usize].take() else {
                    self.note(&record.member, Trouble::NoRoomToHold);
                    return Ok(());
                };
                let mut contents = |sink: Sink| spool.drain(place.clone(), sink).map(|()| lost);
                if let Some(placed) = self.deliver(&record, None, &mut contents)? {
                    self.fates[number] = placed;
                }
                self.spools[reason as usize] = Some(spool);
            }
            Fate::Dropped => self.note(&record.member, Trouble::NoRoomToHold),
            Fate::Lost => {
                self.has_loss = true;
                self.note(&record.member, Trouble::Lost);
            }
        }
        Ok(())
    }

    /// `path` without its leading parts, unless that leaves nothing.
    fn strip(&self, path: &[u8]) -> Option<Vec<u8>> {
        match self.rules.stripped {
            0 => Some(path.into()),
            count => Some(Vec::from_iter(parts(path).skip(count)).join(&b'/'))
                .filter(|rest| !rest.is_empty()),
        }
    }

    /// Returns `None` if the target refused the member, in which case the `contents` are untouched.
    fn deliver(
        &mut self,
        record: &Record,
        original: Option<Ticket>,
        contents: Contents,
    ) -> Result<Option<Fate>, Error> {
        let Some(path) = self.strip(&record.member.path) else {
            if record.member.kind != Kind::Folder {
                self.note(&record.member, Trouble::Stripped);
            }
            return Ok(None);
        };
        self.enclose(&record.member.path)?;
        let mut record = record.clone();
        record.member.path = path;
        if let (Kind::HardLink(path), None) = (&record.member.kind, original) {
            record.member.kind = Kind::HardLink(self.strip(path).unwrap_or(path.clone()));
        }
        let member = &record.member;
        self.tally.spend(member.size.saturating_add(member.path.len() as u64))?;
        let begun = self.target.begin(&record, original, &mut self.tally);
        let Some(ticket) = self.settle(member, begun)? else { return Ok(None) };

        let mut len = 0;
        let mut lost = 0;
        if self.needs() != Needs::Names {
            lost = contents(&mut |piece| {
                // Only a file of unknown size has more than was spent for it.
                self.tally.spend(if member.size == 0 { piece.len() as u64 } else { 0 })?;
                len += piece.len() as u64;
                self.target.write(piece)
            })?;
        }
        let report = &mut self.tally.report;
        report.members += 1;
        report.bytes = report.bytes.saturating_add(member.size.max(len));
        self.has_loss |= lost > 0;
        let ended = self.target.end(&record, lost, report);
        if self.settle(member, ended)?.is_none() {
            return Ok(Some(Fate::Lost));
        }
        if lost > 0 {
            self.note(member, Trouble::Damaged(lost));
        }
        Ok(Some(Fate::Placed { path: record.member.path, ticket, lost }))
    }

    /// Tells the target of the folders above `path` that it has not heard of.
    fn enclose(&mut self, path: &[u8]) -> Result<(), Error> {
        if self.passed_folders.is_empty() {
            return Ok(());
        }
        for above in prefixes(&shortest(path)) {
            if let Some(mut folder) = self.passed_folders.remove(above)
                && let Some(path) = self.strip(above)
            {
                folder.member.path = path;
                self.target.enclose(&folder, &mut self.tally.report)?;
            }
        }
        Ok(())
    }

    /// Turns a refusal of one member into a notice.
    fn settle<T>(
        &mut self,
        member: &Member,
        result: Result<T, Refusal>,
    ) -> Result<Option<T>, Error> {
        match result {
            Ok(value) => return Ok(Some(value)),
            Err(Refusal::Trouble(trouble)) => self.note(member, trouble),
            Err(Refusal::Fatal(error)) => return Err(error),
        }
        Ok(None)
    }

    fn deliver_waiting(&mut self) -> Result<(), Error> {
        self.chooser.conclude();
        for Waiting { record, fate } in std::mem::take(&mut self.waiting) {
            if self.chooser.verdict(&record.member.path) != Verdict::Take {
                continue;
            }
            match (fate, &record.member.kind) {
                (Some(fate), _) => self.deliver_by_fate(record, fate)?,
                (None, Kind::HardLink(original)) if self.needs() != Needs::Names => {
                    match self.fate_numbers.get(&shortest(original)) {
                        Some(&fate) => self.deliver_by_fate(record, fate)?,
                        None => {
                            self.note(&record.member, Trouble::MissingOriginal(original.clone()))
                        }
                    }
                }
                _ => _ = self.deliver(&record, None, &mut |_| Ok(0))?,
            }
        }
        Ok(())
    }

    pub(super) fn finish(mut self) -> Result<Report, Error> {
        self.deliver_waiting()?;
        let mut report = self.tally.report;
        report.may_lack_members &= self.chooser.may_want_more();
        let is_refused = (self.has_loss || report.may_lack_members) && !self.rules.salvages;
        if let Some(damage) = report.damage.take_if(|_| is_refused) {
            return Err(damage.into());
        }
        for path in self.chooser.missing() {
            report.note(
                path,
                if report.may_lack_members { Trouble::Lost } else { Trouble::NotFound },
            );
        }
        self.target.finish(&mut report).map(|()| report)
    }
}
