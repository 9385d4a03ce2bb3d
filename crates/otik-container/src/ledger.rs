//! The index and the end record. Both follow from the blocks before them, so the writer and the
//! reader keep the same ledger: one writes what it yields, and the other compares.
//!
//! Positions count from the start of the header, before error correction.

use std::hash::Hasher;

use otik_core::varint;
use twox_hash::XxHash3_64;

use crate::block::Facts;
use crate::record::{HEAD_LEN, Kind};

/// An index record follows every so many blocks, which bounds the memory of any archive.
const BLOCKS_PER_INDEX: usize = 4096;

pub(crate) struct Ledger {
    pub(crate) records: u64,
    pub(crate) blocks: u64,
    pub(crate) plain_len: u64,
    /// Where the next record starts.
    position: u64,
    /// Where the last index record starts; 0 before the first.
    last_index: u64,
    /// Since then: each block's position, and where its data starts.
    unindexed: Vec<(u64, u64)>,
    checksums: XxHash3_64,
}

impl Ledger {
    pub(crate) fn new(header_len: usize) -> Self {
        Self {
            records: 0,
            blocks: 0,
            plain_len: 0,
            position: header_len as u64,
            last_index: 0,
            unindexed: Vec::new(),
            checksums: XxHash3_64::new(),
        }
    }

    pub(crate) fn add_block(&mut self, facts: Facts, payload_len: usize) {
        self.unindexed.push((self.position, self.plain_len));
        self.checksums.write(&facts.checksum.to_le_bytes());
        self.blocks += 1;
        self.plain_len += facts.len as u64;
        self.add_record(payload_len);
    }

    fn add_record(&mut self, payload_len: usize) {
        self.records += 1;
        self.position += (HEAD_LEN + payload_len) as u64;
    }

    /// Whether an index must come before another block.
    pub(crate) fn is_index_due(&self) -> bool {
        self.unindexed.len() >= BLOCKS_PER_INDEX
    }

    /// Adds the record that comes next if no block does, and returns it: an index while blocks lack
    /// one, and then the end.
    pub(crate) fn add_closing(&mut self) -> (Kind, Vec<u8>) {
        let record = match self.unindexed.is_empty() {
            false => (Kind::Index, self.index()),
            true => (Kind::End, self.end()),
        };
        self.add_record(record.1.len());
        record
    }

    /// The last index's position, the number of blocks, and for each block how far its position and
    /// its data offset are past those of the one before; all varints.
    fn index(&mut self) -> Vec<u8> {
        let mut payload = Vec::new();
        varint::write(&mut payload, std::mem::replace(&mut self.last_index, self.position));
        varint::write(&mut payload, self.unindexed.len() as u64);
        let mut before = (0, 0);
        for block in self.unindexed.drain(..) {
            varint::write(&mut payload, block.0 - before.0);
            varint::write(&mut payload, block.1 - before.1);
            before = block;
        }
        payload
    }

    /// Of fixed size, so that it can be found from the end of a file.
    fn end(&self) -> Vec<u8> {
        const NO_MEMBER_INDEX: u64 = 0;
        let hash = self.checksums.finish();
        let fields = [self.plain_len, hash, self.last_index, NO_MEMBER_INDEX, self.position];
        fields.into_iter().flat_map(u64::to_le_bytes).collect()
    }
}
