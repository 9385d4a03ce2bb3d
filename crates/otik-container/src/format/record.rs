//! Records, of which everything after the header consists.
//!
//! A record's head is, little-endian: marker:3, kind:1, number:4, payload length:4, payload CRC:4,
//! and the CRC-32 of the archive's id followed by those.

use byteorder::{ByteOrder, LittleEndian};

use super::fields::Fields;
use super::limits::{CATALOG_BLOCK_SIZE, END_LEN, TAG_LEN, max_code_len};
use crate::{Damage, Error};

pub(crate) const HEAD_LEN: usize = 20;

/// The part of a head that its own CRC covers.
const COVERED_LEN: usize = HEAD_LEN - size_of::<u32>();

pub(crate) const MARKER: [u8; 3] = *b"\xf5RC";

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
    /// Each kind, with its name.
    const ALL: [(Self, &str); 5] = [
        (Self::Name, "name"),
        (Self::Block, "block"),
        (Self::Catalog, "catalog"),
        (Self::Index, "index"),
        (Self::End, "end"),
    ];

    fn find(letter: u8) -> Option<(Self, &'static str)> {
        Self::ALL.into_iter().find(|(kind, _)| *kind as u8 == letter)
    }

    /// The most data in such a record, in an archive with this block size.
    pub(crate) fn capacity(self, block_size: usize) -> usize {
        if self == Self::Catalog { CATALOG_BLOCK_SIZE } else { block_size }
    }

    /// Whether its payload is coded as a block.
    pub(crate) fn is_coded(self) -> bool {
        matches!(self, Self::Block | Self::Catalog)
    }
}

/// A head as it stands, before any check.
pub(crate) struct StoredHead {
    letter: u8,
    /// The low 32 bits of the record's number.
    number: u32,
    pub(crate) len: usize,
    payload_crc: u32,
    crc: u32,
}

impl StoredHead {
    pub(crate) fn read(fields: &mut Fields) -> Result<Self, otik_core::Error> {
        if !fields.remaining().starts_with(&MARKER) {
            return Err(otik_core::Error::Truncated);
        }
        fields.bytes(MARKER.len(), "marker")?;
        let letter = fields.u8("kind")?;
        fields.explain(Kind::find(letter).map_or("unknown", |(_, name)| name));
        Ok(Self {
            letter,
            number: fields.u32("number")?,
            len: fields.u32("length of the payload")? as usize,
            payload_crc: fields.hash32("CRC of the payload")?,
            crc: fields.hash32("CRC of the head")?,
        })
    }

    pub(crate) fn kind(&self) -> Result<Kind, Error> {
        let unknown = Error::UnknownFeature { what: "kind of record", value: self.letter.into() };
        Kind::find(self.letter).map(|(kind, _)| kind).ok_or(unknown)
    }
}

/// Whether `bytes` look like the start of an end record, of whatever archive.
pub(crate) fn is_end(bytes: &[u8]) -> bool {
    StoredHead::read(&mut Fields::new(bytes)).is_ok_and(|head| {
        head.letter == Kind::End as u8 && [END_LEN, END_LEN + TAG_LEN].contains(&head.len)
    })
}

/// Whether `head` starts with the marker and a kind of record.
pub(crate) fn has_known_kind(head: &[u8; HEAD_LEN]) -> bool {
    StoredHead::read(&mut Fields::new(head)).is_ok_and(|head| Kind::find(head.letter).is_some())
}

/// What a head says, once it has been checked.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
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

    /// The bits in which the CRC of `payload` differs from the one that it should have.
    pub(crate) fn crc_difference(&self, payload: &[u8]) -> u32 {
        crc32fast::hash(payload) ^ self.crc
    }

    pub(crate) fn check(&self, payload: &[u8]) -> Result<(), Error> {
        let is_intact = self.crc_difference(payload) == 0;
        is_intact.then_some(()).ok_or(Damage::Checksum { record: self.number }.into())
    }

    pub(crate) fn to_bytes(self, id: u32) -> [u8; HEAD_LEN] {
        let mut bytes = [0; HEAD_LEN];
        let (opening, numbers) = bytes.split_at_mut(MARKER.len() + 1);
        opening[..MARKER.len()].copy_from_slice(&MARKER);
        opening[MARKER.len()] = self.kind as u8;
        LittleEndian::write_u32_into(&[self.number as u32, self.len as u32, self.crc, 0], numbers);
        let crc = head_crc(id, &bytes);
        LittleEndian::write_u32(&mut bytes[COVERED_LEN..], crc);
        bytes
    }

    /// Reads a head of archive `id`. Only the low bits of its number are stored, so that is taken
    /// to be the first from `least` on that has them.
    pub(crate) fn from_bytes(
        bytes: &[u8; HEAD_LEN],
        (id, block_size): (u32, usize),
        least: u64,
    ) -> Result<Self, Error> {
        let stored = StoredHead::read(&mut Fields::new(bytes)).ok();
        let stored = stored
            .filter(|it| it.crc == head_crc(id, bytes))
            .ok_or(Damage::Checksum { record: least })?;
        let number = least + u64::from(stored.number.wrapping_sub(least as u32));
        let kind = stored.kind()?;
        let len = stored.len;
        if len > max_code_len(kind.capacity(block_size)) + TAG_LEN {
            let cause = otik_core::Error::InvalidField { name: "record length", value: len as u64 };
            return Err(Damage::Malformed { record: number, cause }.into());
        }
        Ok(Self { kind, number, len, crc: stored.payload_crc })
    }
}

fn head_crc(id: u32, head: &[u8]) -> u32 {
    let mut crc = crc32fast::Hasher::new();
    crc.update(&id.to_le_bytes());
    crc.update(&head[..COVERED_LEN]);
    crc.finalize()
}

/// The one id under which `head` passes its CRC. The id goes into the register before any shift, so
/// running the CRC backwards over all the bits leaves just that.
pub(crate) fn id_of(head: &[u8; HEAD_LEN]) -> u32 {
    const POLYNOMIAL: u32 = 0xedb8_8320;
    let unshift = |register: u32, _| register << 1 ^ ((register >> 31) * (POLYNOMIAL << 1 | 1));
    (0..8 * HEAD_LEN)
        .fold(LittleEndian::read_u32(&head[COVERED_LEN..]) ^ head_crc(0, head), unshift)
}
