//! The work on one record that any thread can do: decrypting it, decoding it and checking its data.

use std::sync::Arc;

use super::records::Item;
use crate::chain::block::{BlockCoder, Target};
use crate::format::block::Facts;
use crate::format::cipher::Key;
use crate::format::record::Head;
use crate::format::repeats::Cut;
use crate::pool::Job;
use crate::{Dictionary, Error};

/// What it takes to open the records of one archive.
#[derive(Clone, Default)]
pub(super) struct Access {
    pub(super) block_size: usize,
    pub(super) is_encrypted: bool,
    pub(super) key: Option<Arc<Key>>,
    pub(super) dictionary: Option<Dictionary>,
    pub(super) window: Option<u64>,
}

impl Access {
    /// Whether the records are encrypted and there is no key.
    pub(super) fn is_locked(&self) -> bool {
        self.is_encrypted && self.key.is_none()
    }
}

/// An item of the input on its way through the pool. Errors pass through the pool too, so that each comes after the
/// data before it.
pub(super) struct Decoding {
    pub(super) item: Result<Item, Error>,
    pub(super) access: Access,
    pub(super) wants_data: bool,
    pub(super) payload: Vec<u8>,
    pub(super) data: Vec<u8>,
    /// How much at the start of `data` is from earlier jobs, and stays.
    pub(super) kept: usize,
    pub(super) cut: Cut,
    pub(super) facts: Facts,
    /// The outcome, if the block was decoded straight from the input. The payload is then not kept.
    pub(super) decoded: Option<Result<Facts, Error>>,
}

impl Decoding {
    /// Decodes a block that is not encrypted from where it lies, which spares a copy.
    pub(super) fn decode_now(&mut self, coder: &mut BlockCoder, head: Head, payload: &[u8]) {
        self.data.truncate(self.kept);
        coder.use_dictionary(self.access.dictionary.as_ref());
        let target = self.wants_data.then_some(Target { data: &mut self.data, cut: &mut self.cut });
        self.decoded = Some(coder.decode(head, self.access.block_size, payload, target));
    }

    fn enter(&mut self, outcome: Result<Facts, Error>) {
        match outcome {
            Ok(facts) => self.facts = facts,
            Err(error) => self.item = Ok(Item::Gap(error)),
        }
    }
}

impl Default for Decoding {
    fn default() -> Self {
        Self {
            item: Ok(Item::Raw),
            access: Access::default(),
            wants_data: false,
            payload: Vec::new(),
            data: Vec::new(),
            kept: 0,
            cut: Cut::default(),
            facts: Facts::default(),
            decoded: None,
        }
    }
}

impl Job for Decoding {
    fn run(&mut self, coder: &mut BlockCoder) {
        if let Some(outcome) = self.decoded.take() {
            return self.enter(outcome);
        }
        self.data.truncate(self.kept);
        match self.item {
            Ok(Item::Record(head)) if !self.access.is_locked() => {
                coder.use_dictionary(self.access.dictionary.as_ref());
                let target =
                    self.wants_data.then_some(Target { data: &mut self.data, cut: &mut self.cut });
                let outcome = coder.open(
                    head,
                    self.access.key.as_deref(),
                    self.access.block_size,
                    &mut self.payload,
                    target,
                );
                self.enter(outcome);
            }
            Ok(Item::Raw) => self.data.extend_from_slice(&self.payload),
            _ => {}
        }
    }
}
