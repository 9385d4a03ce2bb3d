//! Checking each record against those before it, and noting which ranges of the data are lost.

use std::ops::Range;

use super::OnLoss;
use crate::format::block::Facts;
use crate::format::fields::Fields;
use crate::format::index::{End, IndexBuilder};
use crate::format::record::{Head, Kind};
use crate::{Damage, Error};

pub(super) struct Losses {
    on_loss: OnLoss,
    /// What the current archive's index should say. After a gap this is no longer known.
    index: IndexBuilder,
    has_gap: bool,
    block_size: u64,
    /// The number of the record after the last good block.
    unaccounted: u64,
    /// Where the current archive's data starts in the data of all joined archives.
    pub(super) base: u64,
    /// How much data there has been so far, good or lost.
    pub(super) len: u64,
    /// Whether the current archive has shown all its data.
    is_complete: bool,
    pub(super) ranges: Vec<Range<u64>>,
    /// The first damage that was met.
    cause: Option<Error>,
}

impl Losses {
    pub(super) fn new(on_loss: OnLoss) -> Self {
        Self {
            on_loss,
            index: IndexBuilder::new(0),
            has_gap: false,
            block_size: 0,
            unaccounted: 0,
            base: 0,
            len: 0,
            is_complete: false,
            ranges: Vec::new(),
            cause: None,
        }
    }

    /// Begins the next archive.
    pub(super) fn start(&mut self, header_len: usize, block_size: usize) {
        self.index = IndexBuilder::new(header_len);
        self.has_gap = false;
        self.is_complete = false;
        self.block_size = block_size as u64;
        self.unaccounted = 0;
        self.base = self.len;
    }

    /// Ends the current archive, and returns its blocks and the length of its data.
    pub(super) fn finish(&mut self) -> (u64, u64) {
        self.is_complete = true;
        (self.index.blocks, self.len - self.base)
    }

    /// Notes that a record is missing or unusable, or fails if the reader is to stop there.
    pub(super) fn gap(&mut self, cause: Error) -> Result<(), Error> {
        if self.on_loss == OnLoss::Stop || !(cause.is_damage() || matches!(cause, Error::Read(_))) {
            return Err(cause);
        }
        self.cause.get_or_insert(cause);
        self.has_gap = true;
        Ok(())
    }

    /// Notes bytes before the current archive that belong to none. They may have held any amount of data.
    pub(super) fn pass_stray(&mut self, count: u64) {
        self.cause.get_or_insert(Damage::Stray { count }.into());
        self.ranges.push(self.len..self.len);
    }

    /// Enters a record with its opened `payload`, or with its `facts` if it is a block.
    pub(super) fn add(&mut self, head: Head, payload: &[u8], facts: Facts) -> Result<(), Error> {
        let out_of_order = Err(Damage::Order { record: head.number }.into());
        match head.kind {
            Kind::Block if self.has_gap => {
                self.lose_up_to(facts.offset, head.number)?;
                self.len += facts.len as u64;
            }
            Kind::End if self.has_gap => {
                self.lose_up_to(
                    End::read(&mut Fields::new(payload)).ok_or(Damage::Ledger)?.data_len,
                    head.number,
                )?;
            }
            _ if self.has_gap => {}
            Kind::Name if head.number > 0 => return out_of_order,
            Kind::Name => {}
            kind @ (Kind::Block | Kind::Catalog) => {
                if facts.offset != self.index.offset(kind) || self.index.is_index_due() {
                    return out_of_order;
                }
                self.index.add_block(kind, facts);
                self.len = self.base + self.index.data_len;
            }
            kind @ (Kind::Index | Kind::End) => {
                if !matches!(self.index.add_closing(), (due, bytes) if due == kind && bytes == payload)
                {
                    return Err(Damage::Ledger.into());
                }
            }
        }
        if head.kind == Kind::Block {
            self.unaccounted = head.number + 1;
        }
        self.is_complete = head.kind == Kind::End;
        self.index.pass(head.len);
        Ok(())
    }

    /// Counts the data before `offset` as lost, if the records missing before `record` could hold it.
    fn lose_up_to(&mut self, offset: u64, record: u64) -> Result<(), Error> {
        let most = (record - self.unaccounted).saturating_mul(self.block_size);
        let lost = offset.checked_sub(self.len - self.base).filter(|&lost| lost <= most);
        let end =
            lost.and_then(|lost| self.len.checked_add(lost)).filter(|&end| end < u64::MAX / 2);
        let end = end.ok_or(Damage::Order { record })?;
        self.ranges.extend((end > self.len).then_some(self.len..end));
        self.len = end;
        Ok(())
    }

    /// Whether the current archive ended without saying how long its data is. What follows it then
    /// has no known place.
    pub(super) fn is_open_ended(&self) -> bool {
        self.has_gap && !self.is_complete
    }

    /// The result of the whole read. `error` is what ended the input, if anything did.
    pub(super) fn verdict(&mut self, error: Option<Error>) -> Result<(), Error> {
        match error {
            Some(error @ Error::TrailingBytes { .. }) if self.cause.is_some() => {
                self.gap(error).unwrap_or(())
            }
            Some(error) => {
                self.gap(error)?;
                self.ranges.push(self.len..u64::MAX);
            }
            None => {}
        }
        let lost = |cause| Error::Lost { cause: Box::new(cause), ranges: self.ranges.clone() };
        self.cause.take().map(lost).map_or(Ok(()), Err)
    }
}
