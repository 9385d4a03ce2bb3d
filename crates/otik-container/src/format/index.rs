//! The index and the end record. Both follow from the records before them, so the writer and the
//! reader keep the same ledger: one writes what it yields, and the other compares.
//!
//! Positions count from the start of the header, before error correction.

use std::hash::Hasher;

use otik_core::varint;
use twox_hash::XxHash3_64;

use crate::chain::block::Facts;
use crate::format::record::{HEAD_LEN, Kind};

/// An index record follows every so many coded records, which bounds the memory of any archive.
pub(crate) const ENTRIES_PER_INDEX: usize = 4096;

/// What an index says about one block, of the data or of the catalog.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Entry {
    pub(crate) kind: Kind,
    pub(crate) position: u64,
    pub(crate) len: u64,
}

/// The payload of an end record. Its size is fixed, so it can be found from the end of a file.
#[derive(Clone, Copy, Debug)]
pub(crate) struct End {
    pub(crate) data_len: u64,
    pub(crate) hash: u64,
    /// Where the last index record starts; 0 if there is none.
    pub(crate) last_index: u64,
    pub(crate) position: u64,
}

impl End {
    pub(crate) const LEN: usize = 32;

    pub(crate) fn from_bytes(payload: &[u8]) -> Option<Self> {
        let (&[data_len, hash, last_index, position], []) = payload.as_chunks() else {
            return None;
        };
        let [data_len, hash, last_index, position] =
            [data_len, hash, last_index, position].map(u64::from_le_bytes);
        Some(Self { data_len, hash, last_index, position })
    }

    fn to_bytes(self) -> Vec<u8> {
        [self.data_len, self.hash, self.last_index, self.position]
            .into_iter()
            .flat_map(u64::to_le_bytes)
            .collect()
    }
}

pub(crate) struct Ledger {
    pub(crate) blocks: u64,
    pub(crate) data_len: u64,
    catalog_len: u64,
    /// Where the next record starts.
    position: u64,
    last_index: u64,
    unindexed: Vec<Entry>,
    checksums: XxHash3_64,
}

impl Ledger {
    pub(crate) fn new(header_len: usize) -> Self {
        Self {
            blocks: 0,
            data_len: 0,
            catalog_len: 0,
            position: header_len as u64,
            last_index: 0,
            unindexed: Vec::new(),
            checksums: XxHash3_64::new(),
        }
    }

    /// The offset that the next block of this kind must have.
    pub(crate) fn offset(&self, kind: Kind) -> u64 {
        if kind == Kind::Block { self.data_len } else { self.catalog_len }
    }

    /// Enters the block that is the next record.
    pub(crate) fn add_block(&mut self, kind: Kind, facts: Facts) {
        self.unindexed.push(Entry { kind, position: self.position, len: facts.len as u64 });
        self.checksums.write(&facts.checksum.to_le_bytes());
        self.blocks += u64::from(kind == Kind::Block);
        *if kind == Kind::Block { &mut self.data_len } else { &mut self.catalog_len } +=
            facts.len as u64;
    }

    /// Moves past a record whose payload is stored in so many bytes.
    pub(crate) fn pass(&mut self, payload_len: usize) {
        self.position += (HEAD_LEN + payload_len) as u64;
    }

    /// Whether an index must come before another block.
    pub(crate) fn is_index_due(&self) -> bool {
        self.unindexed.len() >= ENTRIES_PER_INDEX
    }

    /// Enters the record that comes next if no block does, and returns it: an index while blocks lack
    /// one, and then the end.
    pub(crate) fn add_closing(&mut self) -> (Kind, Vec<u8>) {
        let Self { data_len, last_index, position, .. } = *self;
        if self.unindexed.is_empty() {
            return (
                Kind::End,
                End { data_len, hash: self.checksums.finish(), last_index, position }.to_bytes(),
            );
        }
        let (mut payload, mut before) = (Vec::new(), 0);
        varint::write(&mut payload, std::mem::replace(&mut self.last_index, position));
        for Entry { kind, position, len } in self.unindexed.drain(..) {
            let step = position - std::mem::replace(&mut before, position);
            varint::write(&mut payload, 2 * step + u64::from(kind == Kind::Catalog));
            varint::write(&mut payload, len);
        }
        (Kind::Index, payload)
    }
}

/// The position of the index before this one, and this one's entries.
pub(crate) fn read_index(mut payload: &[u8]) -> Option<(u64, Vec<Entry>)> {
    let (previous, mut entries, mut position) =
        (varint::read(&mut payload).ok()?, Vec::new(), 0u64);
    while !payload.is_empty() && entries.len() < ENTRIES_PER_INDEX {
        let (step, len) = (varint::read(&mut payload).ok()?, varint::read(&mut payload).ok()?);
        position = position.checked_add(step / 2)?;
        entries.push(Entry {
            kind: if step % 2 == 0 { Kind::Block } else { Kind::Catalog },
            position,
            len,
        });
    }
    payload.is_empty().then_some((previous, entries))
}
