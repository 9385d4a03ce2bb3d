//! The index and the end record. Both follow from the records before them, so the writer and the
//! reader each work them out with an [`IndexBuilder`]. The writer writes what that yields, and the reader
//! compares it with what it finds.
//!
//! Positions count from the start of the header, before error correction.

use std::hash::Hasher;

use byteorder::{ByteOrder, LittleEndian};
use otik_core::varint;
use twox_hash::XxHash3_64;

use super::block::Facts;
use super::fields::Fields;
use super::limits::END_LEN;
use super::record::{HEAD_LEN, Kind};

/// An index record follows each run of this many blocks, which bounds the memory of any archive.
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
    /// Reads the payload that fills `fields`.
    pub(crate) fn read(fields: &mut Fields) -> Option<Self> {
        let end = Self {
            data_len: fields.u64("length of all data").ok()?,
            hash: fields.hash64("hash of the checksums").ok()?,
            last_index: fields.u64("position of the last index").ok()?,
            position: fields.u64("its own position").ok()?,
        };
        fields.is_empty().then_some(end)
    }

    fn to_bytes(self) -> Vec<u8> {
        let mut bytes = vec![0; END_LEN];
        LittleEndian::write_u64_into(
            &[self.data_len, self.hash, self.last_index, self.position],
            &mut bytes,
        );
        bytes
    }
}

/// Works out the index and the end record from the records that go by.
pub(crate) struct IndexBuilder {
    pub(crate) blocks: u64,
    pub(crate) data_len: u64,
    catalog_len: u64,
    /// Where the next record starts.
    position: u64,
    last_index: u64,
    unindexed: Vec<Entry>,
    checksums: XxHash3_64,
}

impl IndexBuilder {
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

    /// Moves past a record whose stored payload has `payload_len` bytes.
    pub(crate) fn pass(&mut self, payload_len: usize) {
        self.position += (HEAD_LEN + payload_len) as u64;
    }

    /// Whether an index must come before another block.
    pub(crate) fn is_index_due(&self) -> bool {
        self.unindexed.len() >= ENTRIES_PER_INDEX
    }

    /// Enters the record that follows the blocks so far, and returns it. That is an index if some blocks are in
    /// none yet, and otherwise the end record.
    pub(crate) fn add_closing(&mut self) -> (Kind, Vec<u8>) {
        let Self { data_len, last_index, position, .. } = *self;
        if self.unindexed.is_empty() {
            return (
                Kind::End,
                End { data_len, hash: self.checksums.finish(), last_index, position }.to_bytes(),
            );
        }
        let mut payload = Vec::new();
        let mut before = 0;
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
pub(crate) fn read_index(fields: &mut Fields) -> Option<(u64, Vec<Entry>)> {
    let previous = fields.varint("position of the index before").ok()?;
    let mut entries = Vec::new();
    let mut position = 0u64;
    while !fields.is_empty() && entries.len() < ENTRIES_PER_INDEX {
        let step = fields.varint("twice the step to a block").ok()?;
        let len = fields.varint("length of its data").ok()?;
        position = position.checked_add(step / 2)?;
        entries.push(Entry {
            kind: if step % 2 == 0 { Kind::Block } else { Kind::Catalog },
            position,
            len,
        });
    }
    fields.is_empty().then_some((previous, entries))
}
