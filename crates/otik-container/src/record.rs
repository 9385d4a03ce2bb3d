//! Records, of which everything after the header consists.
//!
//! A record's head is, little-endian: marker:3, kind:1, number:4, payload length:4, payload CRC:4,
//! and the CRC-32 of the archive's id followed by those.

use crate::{Damage, Error};

pub(crate) const HEAD_LEN: usize = 20;
const MARKER: [u8; 3] = *b"\xf5RC";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u8)]
pub(crate) enum Kind {
    Block = b'B',
    Index = b'I',
    End = b'E',
}

/// Whether `bytes` look like the start of an end record, of whatever archive.
pub(crate) fn is_end(bytes: &[u8]) -> bool {
    const END_LEN: u32 = 5 * size_of::<u64>() as u32;
    bytes.strip_prefix(&MARKER).is_some_and(|rest| rest.first() == Some(&(Kind::End as u8)))
        && bytes.get(8..12) == Some(&END_LEN.to_le_bytes())
}

/// What a head says about its payload.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Head {
    pub(crate) kind: Kind,
    pub(crate) len: usize,
    crc: u32,
}

impl Head {
    pub(crate) fn new(kind: Kind, payload: &[u8]) -> Self {
        Self { kind, len: payload.len(), crc: crc32fast::hash(payload) }
    }

    pub(crate) fn matches(&self, payload: &[u8]) -> bool {
        crc32fast::hash(payload) == self.crc
    }

    pub(crate) fn to_bytes(self, id: u32, number: u64) -> [u8; HEAD_LEN] {
        let [a, b, c] = MARKER;
        let mut bytes = [0; HEAD_LEN];
        bytes[..4].copy_from_slice(&[a, b, c, self.kind as u8]);
        bytes[4..8].copy_from_slice(&(number as u32).to_le_bytes());
        bytes[8..12].copy_from_slice(&(self.len as u32).to_le_bytes());
        bytes[12..16].copy_from_slice(&self.crc.to_le_bytes());
        let crc = head_crc(id, &bytes);
        bytes[16..].copy_from_slice(&crc.to_le_bytes());
        bytes
    }

    /// Reads the head of record number `record` of archive `id` from its [`HEAD_LEN`] bytes.
    pub(crate) fn from_bytes(bytes: &[u8], id: u32, record: u64) -> Result<Self, Error> {
        let word = |at: usize| u32::from_le_bytes(std::array::from_fn(|index| bytes[at + index]));
        if !bytes.starts_with(&MARKER) || word(16) != head_crc(id, bytes) {
            return Err(Damage::Checksum { record }.into());
        }
        if word(4) != record as u32 {
            return Err(Damage::Order { record }.into());
        }
        let kinds = [Kind::Block, Kind::Index, Kind::End];
        let kind = kinds.into_iter().find(|&kind| kind as u8 == bytes[3]);
        let unknown = Error::UnknownFeature { what: "kind of record", value: bytes[3].into() };
        Ok(Self { kind: kind.ok_or(unknown)?, len: word(8) as usize, crc: word(12) })
    }
}

fn head_crc(id: u32, head: &[u8]) -> u32 {
    let mut crc = crc32fast::Hasher::new();
    crc.update(&id.to_le_bytes());
    crc.update(&head[..16]);
    crc.finalize()
}
