//! A reader's long window: putting the repeats back into each block, in order, and keeping the block for later ones.

use std::ops::Range;

use super::decoding::Decoding;
use crate::format::record::Head;
use crate::window::History;
use crate::{Damage, Error};

/// The window of one archive.
#[derive(Default)]
pub(super) struct Window {
    history: Option<History>,
    /// The block that is being handed out. It joins the history only afterwards, which spares a copy.
    accepted: Option<Accepted>,
}

struct Accepted {
    offset: u64,
    /// Where it starts in the data of its job.
    start: usize,
    holes: Vec<Range<u64>>,
}

impl Window {
    /// Completes the data of the block in `job`, if that has repeats. It returns the ranges of the archive's data that
    /// they copy from lost data.
    pub(super) fn restore(
        &mut self,
        head: Head,
        job: &mut Decoding,
    ) -> Result<Vec<Range<u64>>, Error> {
        let record = head.number;
        if !job.wants_data || job.access.is_locked() {
            return Ok(Vec::new());
        }
        if self.history.is_none() {
            self.history = job.access.window.map(History::new);
        }
        if job.cut.repeats.is_empty() {
            return Ok(Vec::new());
        }
        let malformed = |cause| Error::from(Damage::Malformed { record, cause });
        let history = self
            .history
            .as_ref()
            .ok_or(malformed(otik_core::Error::InvalidField { name: "window", value: 0 }))?;
        if !(history.end()..u64::MAX / 2).contains(&job.facts.offset) {
            return Err(Damage::Order { record }.into());
        }
        let holes =
            history.restore(job.facts.offset, &job.cut, &mut job.data).map_err(malformed)?;
        // With holes the checksum cannot hold. What is left has passed the CRC of its record, or of its source.
        if holes.is_empty() {
            job.facts.check(&job.data[job.kept..], record)?;
        }
        Ok(holes)
    }

    /// Notes that the block in `job` is the next of the archive, and has these `holes`.
    pub(super) fn accept(&mut self, job: &Decoding, holes: Vec<Range<u64>>) {
        self.accepted = Some(Accepted { offset: job.facts.offset, start: job.kept, holes });
    }

    /// Moves the accepted block from `job` to the history. If the job's data holds more, the block is copied.
    pub(super) fn take_block(&mut self, job: &mut Decoding) {
        if let (Some(Accepted { offset, start, holes }), Some(history)) =
            (self.accepted.take(), &mut self.history)
        {
            if job.kept == 0 {
                history.add(offset, &mut job.data, &holes);
            } else {
                let mut copy = history.take_spare();
                copy.reserve_exact(job.data.len().saturating_sub(start));
                copy.extend_from_slice(job.data.get(start..).unwrap_or_default());
                history.add(offset, &mut copy, &holes);
            }
        }
    }
}
