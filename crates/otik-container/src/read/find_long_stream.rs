//! Finding the long shield of an archive whose header cannot be read.
//!
//! The first label comes after the data, which may be gigabytes on. Labels of archives that are only stored in this
//! one come before it, and those of joined archives after it. Each label says where its archive starts, and that
//! tells them apart.

use std::collections::HashSet;
use std::io::Read;

use memchr::memmem;

use super::retry::Retrying;
use crate::Error;
use crate::format::record::{self, HEAD_LEN};
use crate::long_shield::{FoundLabel, ReadAt, find_label};

/// The search ends when it has gone this far without a sign of an archive, or past the best label so far.
const REACH: u64 = 256 << 20;

/// How much is searched between two looks at whether to go on.
const STEP: u64 = 1 << 20;

/// How much of a file's end is searched for a label, before the file is given up as no archive.
const END_LEN: u64 = 1 << 20;

/// The most ids that are remembered.
const MAX_IDS: usize = 1 << 16;

/// How thoroughly to search.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Effort {
    /// Only this many bytes, and only for a label that lies exactly where it says.
    InPlace(u64),
    /// As far as there is hope.
    Full,
}

/// What a label is taken for that lies later than its archive would have it, were that to start here.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum LateLabel {
    /// Bytes were inserted into its archive's header, or before it.
    Own,
    /// It may be this archive's, with bytes inserted further on. That is believed if no better label is found.
    Doubtful,
    /// It belongs to an archive that is stored in this one, or joined to it.
    Foreign,
}

/// The best evidence so far.
struct Search {
    start: i64,
    /// Archives that are known to start later. Compression can move the other labels of a stored one forward.
    later_ids: HashSet<u32>,
    /// The last label of an archive that may have lost its start. One that is stored in another has the earlier labels.
    early: Option<FoundLabel>,
    doubtful: Option<FoundLabel>,
    /// The ids under which heads of records pass their CRCs. Any bytes pass under one id, but two that agree are a sign.
    head_ids: HashSet<u32>,
    has_sign: bool,
}

impl Search {
    /// Notes `label`, and returns whether it ends the search.
    fn is_decisive(
        &mut self,
        label: &FoundLabel,
        judge: &mut impl FnMut(&FoundLabel) -> LateLabel,
    ) -> bool {
        let id = label.stripe.id();
        match label.archive_start() - self.start {
            0 => return !self.later_ids.contains(&id),
            1.. if self.later_ids.len() < MAX_IDS => {
                let is_new = self.later_ids.insert(id);
                match (is_new && self.early.is_none()).then(|| judge(label)) {
                    Some(LateLabel::Own) => return true,
                    Some(LateLabel::Doubtful) => self.doubtful = Some(*label),
                    Some(LateLabel::Foreign) | None => {}
                }
            }
            1.. => {}
            // Half of the bytes before it must be left, or it may as well be the remains of the archive before.
            _ if label.at as i64 - self.start < label.stripe.record_position() as i64 / 2 => {}
            _ if self.later_ids.contains(&id)
                || self.early.is_some_and(|it| it.stripe.id() == id) => {}
            _ => self.early = Some(*label),
        }
        false
    }

    fn best(&self) -> Option<FoundLabel> {
        self.early.or(self.doubtful)
    }

    fn look_for_records(&mut self, bytes: &[u8]) {
        let heads = memmem::find_iter(bytes, &record::MARKER)
            .filter_map(|at| bytes[at..].first_chunk::<HEAD_LEN>());
        for head in heads.filter(|head| record::has_known_kind(head)) {
            self.has_sign |=
                self.head_ids.len() >= MAX_IDS || !self.head_ids.insert(record::id_of(head));
        }
    }
}

/// A label of the archive that starts at the source's position. The source is left there.
///
/// `judge` is asked about the first late label of each archive.
pub(super) fn find(
    source: &mut Retrying<impl Read>,
    effort: Effort,
    mut judge: impl FnMut(&FoundLabel) -> LateLabel,
) -> Result<Option<FoundLabel>, Error> {
    let start = source.position;
    source.start_recording();
    let mut search = Search {
        start: start as i64,
        later_ids: HashSet::new(),
        early: None,
        doubtful: None,
        head_ids: HashSet::new(),
        has_sign: false,
    };
    let mut from = start;
    let mut has_seen_end = false;
    let mut bytes = Vec::new();
    let found = loop {
        let limit = match (effort, search.best()) {
            (Effort::InPlace(len), _) => start + len,
            (_, Some(label)) => label.at + label.stripe.record_len() + REACH,
            _ if search.has_sign => u64::MAX,
            _ => start + REACH,
        };
        if from >= limit && effort == Effort::Full && !std::mem::replace(&mut has_seen_end, true) {
            search.has_sign |= ends_in_label(source)?;
            continue;
        }
        let to = limit.min(from + STEP);
        let found = match source.find_label(from..to, |label| search.is_decisive(label, &mut judge))
        {
            // What has been read is still there, for other kinds of archive.
            Err(Error::TemporaryFile { .. })
                if !search.has_sign || source.tape().check_kept(start).is_ok() =>
            {
                break search.best();
            }
            result => result?,
        };
        let input = source.tape().passed();
        if found.is_some() || from >= limit || input.size() <= to {
            break found.or(search.best());
        }
        if !search.has_sign {
            bytes.resize((to - from) as usize, 0);
            input.read_at(from, &mut bytes).map_err(Error::Read)?;
            search.look_for_records(&bytes);
        }
        from = to;
    };
    source.seek(start)?;
    Ok(found.filter(|label| effort == Effort::Full || label.archive_start() == start as i64))
}

/// Whether the source is a file with a label near its end.
fn ends_in_label(source: &Retrying<impl Read>) -> Result<bool, Error> {
    let Some(file) = source.tape().whole() else { return Ok(false) };
    let end = file.size().saturating_sub(END_LEN)..file.size();
    Ok(find_label(&file, end, |_| true).map_err(Error::Read)?.is_some())
}
