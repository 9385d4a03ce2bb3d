//! Members whose headers are lost.
//!
//! Between a lost header and the next sound one, nothing in the stream says which member the bytes belong to. The
//! catalog does, but it comes later. So those bytes wait in a temporary file until it has been read.

use std::ops::Range;

use super::spool::{Sink, Spool};
use super::targets::Needs;
use super::visit::Visit;
use crate::Error;
use crate::catalog::Entry;
use crate::tar::{BLOCK_LEN, Block, ENDING};

/// How many bytes of `range` lie in the sorted `losses`.
pub(super) fn lost_within(losses: &[Range<u64>], range: Range<u64>) -> u64 {
    let later = &losses[losses.partition_point(|lost| lost.end <= range.start)..];
    let touching = later.iter().take_while(|lost| lost.start < range.end);
    touching.map(|lost| lost.end.min(range.end) - lost.start.max(range.start)).sum()
}

struct Stretch {
    range: Range<u64>,
    /// Where it starts in the spool, and how much of it the catalog has explained.
    spooled_at: u64,
    explained: u64,
}

#[derive(Default)]
pub(super) struct Orphans {
    stretches: Vec<Stretch>,
    spool: Option<Spool>,
}

impl Orphans {
    /// Starts a stretch with the lost `headers`.
    pub(super) fn start(&mut self, headers: Range<u64>, visit: &Visit) -> Result<(), Error> {
        if self.spool.is_none() && visit.needs() != Needs::Names && visit.rules.salvages {
            self.spool = Some(visit.new_spool());
        }
        let spooled_at = self
            .stretches
            .last()
            .map_or(0, |last| last.spooled_at + (last.range.end - last.range.start));
        self.stretches.push(Stretch {
            range: headers.start..headers.start,
            spooled_at,
            explained: 0,
        });
        headers.step_by(BLOCK_LEN).try_for_each(|_| self.keep(&[0; _]))
    }

    /// Adds the next block to the stretch.
    pub(super) fn keep(&mut self, block: &Block) -> Result<(), Error> {
        self.stretches
            .last_mut()
            .into_iter()
            .for_each(|stretch| stretch.range.end += BLOCK_LEN as u64);
        self.spool.iter_mut().try_for_each(|spool| spool.append(block))
    }

    /// Offers the members that `catalog` places in the stretches. Returns whether they account for all of those
    /// bytes.
    pub(super) fn adopt(
        mut self,
        catalog: &[(u64, Vec<u8>)],
        losses: &[Range<u64>],
        visit: &mut Visit,
    ) -> Result<bool, Error> {
        let entries = catalog.iter().flat_map(|(base, piece)| {
            let mut rest = &piece[..];
            std::iter::from_fn(move || Entry::read(&mut rest, *base))
        });
        for entry in entries {
            let index =
                self.stretches.partition_point(|stretch| stretch.range.end <= entry.headers.start);
            let is_home = |stretch: &&mut Stretch| {
                stretch.range.start <= entry.headers.start && entry.end() <= stretch.range.end
            };
            let Some(stretch) = self.stretches.get_mut(index).filter(is_home) else { continue };
            stretch.explained = stretch.explained.saturating_add(entry.end() - entry.headers.start);

            let member = &entry.member;
            let lost = lost_within(losses, entry.contents());
            let has_contents = self.spool.is_some() && lost < member.size;
            if member.size > 0 && visit.needs() != Needs::Names && !has_contents {
                visit.lose(entry.bare_record())?;
                continue;
            }
            let at = stretch.spooled_at + (entry.headers.end - stretch.range.start);
            let mut contents = |sink: Sink| {
                let mut spool = self.spool.iter_mut();
                spool.try_for_each(|it| it.drain(at..at + member.size, sink)).map(|()| lost)
            };
            visit.offer(entry.bare_record(), &mut contents)?;
        }
        let is_explained = |stretch: &Stretch| {
            stretch.explained + ENDING.len() as u64 >= stretch.range.end - stretch.range.start
        };
        Ok(self.stretches.iter().all(is_explained))
    }
}
