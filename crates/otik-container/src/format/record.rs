//! Records, of which everything after the header consists.
//!
//! A record's head is, little-endian: marker:3, kind:1, number:4, payload length:4, payload CRC:4,
//! and the CRC-32 of the archive's id followed by those.

use crate::chain::block::max_code_len;
use crate::format::cipher::TAG_LEN;
use crate::format::index::End;
use crate::{Damage, Error};

pub(crate) const HEAD_LEN: usize = 20;
pub(crate) const MARKER: [u8; 3] = *b"\xf5RC";

/// The most of a catalog in one record.
pub(crate) const CATALOG_BLOCK_SIZE: usize = 1 << 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u8)]
pub(crate) enum Kind {
    Name = b'N',
    Block = b'B',
    Catalog = b'M',
    Index = b'I',
    End = b'E',
}

impl Kind {
    /// The most data in such a record, in an archive with this block size.
    pub(crate) fn capacity(self, block_size: usize) -> usize {
        if self == Self::Catalog { CATALOG_BLOCK_SIZE } else { block_size }
    }

    /// Whether its payload is coded as a block.
    pub(crate) fn is_coded(self) -> bool {
        matches!(self, Self::Block | Self::Catalog)
    }
}

fn word(bytes: &[u8; HEAD_LEN], at: usize) -> u32 {
    u32::from_le_bytes(std::array::from_fn(|index| bytes[at + index]))
}

/// Whether `bytes` look like the start of an end record, of whatever archive.
pub(crate) fn is_end(bytes: &[u8]) -> bool {
    bytes.first_chunk().is_some_and(|head| {
        head.starts_with(&MARKER)
            && head[3] == Kind::End as u8
            && [End::LEN, End::LEN + TAG_LEN].contains(&(word(head, 8) as usize))
    })
}

/// What a head says.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Head {
    pub(crate) kind: Kind,
    pub(crate) number: u64,
    pub(crate) len: usize,
    crc: u32,
}

impl Head {
    pub(crate) fn new(kind: Kind, number: u64, payload: &[u8]) -> Self {
        Self { kind, number, len: payload.len(), crc: crc32fast::hash(payload) }
    }

    pub(crate) fn check(&self, payload: &[u8]) -> Result<(), Error> {
        let is_intact = crc32fast::hash(payload) == self.crc;
        is_intact.then_some(()).ok_or(Damage::Checksum { record: self.number }.into())
    }

    pub(crate) fn to_bytes(self, id: u32) -> [u8; HEAD_LEN] {
        let [a, b, c] = MARKER;
        let mut bytes = [0; HEAD_LEN];
        bytes[..4].copy_from_slice(&[a, b, c, self.kind as u8]);
        bytes[4..8].copy_from_slice(&(self.number as u32).to_le_bytes());
        bytes[8..12].copy_from_slice(&(self.len as u32).to_le_bytes());
        bytes[12..16].copy_from_slice(&self.crc.to_le_bytes());
        let crc = head_crc(id, &bytes);
        bytes[16..].copy_from_slice(&crc.to_le_bytes());
        bytes
    }

    /// Reads a head of archive `id`. Only the low bits of its number are stored, so that is taken
    /// to be the first from `least` on that has them.
    pub(crate) fn from_bytes(
        bytes: &[u8; HEAD_LEN],
        (id, block_size): (u32, usize),
        least: u64,
    ) -> Result<Self, Error> {
        if !bytes.starts_with(&MARKER) || word(bytes, 16) != head_crc(id, bytes) {
            return Err(Damage::Checksum { record: least }.into());
        }
        let number = least + u64::from(word(bytes, 4).wrapping_sub(least as u32));
        let kinds = [Kind::Name, Kind::Block, Kind::Catalog, Kind::Index, Kind::End];
        let kind = kinds.into_iter().find(|&kind| kind as u8 == bytes[3]);
        let kind =
            kind.ok_or(Error::UnknownFeature { what: "kind of record", value: bytes[3].into() })?;
        let len = word(bytes, 8) as usize;
        if len > max_code_len(kind.capacity(block_size)) + TAG_LEN {
            let cause = otik_core::Error::InvalidField { name: "record length", value: len as u64 };
            return Err(Damage::Malformed { record: number, cause }.into());
        }
        Ok(Self { kind, number, len, crc: word(bytes, 12) })
    }
}

fn head_crc(id: u32, head: &[u8]) -> u32 {
    let mut crc = crc32fast::Hasher::new();
    crc.update(&id.to_le_bytes());
    crc.update(&head[..16]);
    crc.finalize()
}

/// The one id under which `head` passes its CRC. The id goes into the register before any shift, so
/// running the CRC backwards over all the bits leaves just that.
pub(crate) fn id_of(head: &[u8; HEAD_LEN]) -> u32 {
    const POLYNOMIAL: u32 = 0xedb8_8320;
    let unshift = |register: u32, _| register << 1 ^ ((register >> 31) * (POLYNOMIAL << 1 | 1));
    (0..8 * HEAD_LEN).fold(word(head, 16) ^ head_crc(0, head), unshift)
}
