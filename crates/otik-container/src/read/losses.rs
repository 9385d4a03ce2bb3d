//! The reader's account of the data: what each record adds, and what is lost.

use std::ops::Range;

use super::OnLoss;
use crate::chain::block::Facts;
use crate::format::index::{End, Ledger};
use crate::format::record::{Head, Kind};
use crate::{Damage, Error};

pub(super) struct Losses {
    on_loss: OnLoss,
    /// The current archive's. After a gap it no longer matches the index.
    ledger: Ledger,
    has_gap: bool,
    block_size: u64,
    /// The number of the record after the last good block.
    unaccounted: u64,
    /// Where the current archive's data starts in that of all.
    pub(super) base: u64,
    /// How much data is accounted for, good or lost.
    pub(super) len: u64,
    /// Whether the current archive has shown all its data.
    is_complete: bool,
    pub(super) losses: Vec<Range<u64>>,
    cause: Option<Error>,
}

impl Losses {
    pub(super) fn new(on_loss: OnLoss) -> Self {
        let (has_gap, block_size, unaccounted, base, len, is_complete, losses, cause) =
            Default::default();
        Self {
            on_loss,
            ledger: Ledger::new(0),
            has_gap,
            block_size,
            unaccounted,
            base,
            len,
            is_complete,
            losses,
            cause,
        }
    }

    pub(super) fn start(&mut self, header_len: usize, block_size: usize) {
        (self.ledger, self.has_gap, self.is_complete) = (Ledger::new(header_len), false, false);
        (self.block_size, self.unaccounted, self.base) = (block_size as u64, 0, self.len);
    }

    /// Ends the current archive, and returns its blocks and the length of its data.
    pub(super) fn finish(&mut self) -> (u64, u64) {
        self.is_complete = true;
        (self.ledger.blocks, self.len - self.base)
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
        self.losses.push(self.len..self.len);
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
                    End::from_bytes(payload).ok_or(Damage::Ledger)?.data_len,
                    head.number,
                )?;
            }
            _ if self.has_gap => {}
            Kind::Name if head.number > 0 => return out_of_order,
            Kind::Name => {}
            kind @ (Kind::Block | Kind::Catalog) => {
                if facts.offset != self.ledger.offset(kind) || self.ledger.is_index_due() {
                    return out_of_order;
                }
                self.ledger.add_block(kind, facts);
                self.len = self.base + self.ledger.data_len;
            }
            kind @ (Kind::Index | Kind::End) => {
                if !matches!(self.ledger.add_closing(), (due, bytes) if due == kind && bytes == payload)
                {
                    return Err(Damage::Ledger.into());
                }
            }
        }
        if head.kind == Kind::Block {
            self.unaccounted = head.number + 1;
        }
        self.is_complete = head.kind == Kind::End;
        self.ledger.pass(head.len);
        Ok(())
    }

    /// Counts the data before `offset` as lost, if the records missing before `record` could hold it.
    fn lose_up_to(&mut self, offset: u64, record: u64) -> Result<(), Error> {
        let most = (record - self.unaccounted).saturating_mul(self.block_size);
        let lost = offset.checked_sub(self.len - self.base).filter(|&lost| lost <= most);
        let end =
            lost.and_then(|lost| self.len.checked_add(lost)).filter(|&end| end < u64::MAX / 2);
        let end = end.ok_or(Damage::Order { record })?;
        self.losses.extend((end > self.len).then_some(self.len..end));
        self.len = end;
        Ok(())
    }

    /// Whether the current archive ended without saying how long its data is. What follows it then
    /// has no known place.
    pub(super) fn is_open_ended(&self) -> bool {
        self.has_gap && !self.is_complete
    }

    /// How reading ends, if the input ended with `error` or without one.
    pub(super) fn verdict(&mut self, error: Option<Error>) -> Result<(), Error> {
        match error {
            Some(error @ Error::TrailingBytes { .. }) if self.cause.is_some() => {
                self.gap(error).unwrap_or(())
            }
            Some(error) => {
                self.gap(error)?;
                self.losses.push(self.len..u64::MAX);
            }
            None => {}
        }
        let lost = |cause| Error::Lost { cause: Box::new(cause), ranges: self.losses.clone() };
        self.cause.take().map(lost).map_or(Ok(()), Err)
    }
}
