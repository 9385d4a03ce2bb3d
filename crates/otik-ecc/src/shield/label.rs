//! Labels and shard CRCs: how the parts of a stripe say who they are.
//!
//! A label is, little-endian: marker:4, id:4, stripe:4, data length:4, lead:2, data shards:1,
//! parity shards:1, flags:1, index:1, and the CRC-32 of those.

use otik_core::Source;

use super::geometry::{Geometry, MAX_GROUP_LOG};
use super::survey;

pub(super) const CRC_LEN: usize = 4;

/// The fields of a label in order, each with its length in bytes. Numbers are little-endian.
#[doc(hidden)]
pub const LABEL_FIELDS: [(&str, usize); 10] = [
    ("marker", MARKER.len()),
    ("archive id", 4),
    ("stripe", 4),
    ("its data", 4),
    ("lead", 2),
    ("data shards", 1),
    ("parity shards", 1),
    ("flags", 1),
    ("index", 1),
    ("CRC", CRC_LEN),
];

pub(super) const LABEL_LEN: usize = {
    let mut len = 0;
    let mut field = 0;
    while field < LABEL_FIELDS.len() {
        len += LABEL_FIELDS[field].1;
        field += 1;
    }
    len
};

pub(super) const MARKER: [u8; 4] = [0xf5, b'S', b'H', 0x8d];

/// The flag of a stream's last stripe. The low flag bits hold the group size.
const LAST: u8 = 0x80;

/// What tells a stream's shards from those of any other, such as one stored inside it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Identity {
    id: u32,
    lead: u16,
}

impl Identity {
    /// `id` should differ between streams; a hash of the first data will do. `lead` is how many
    /// bytes, such as a header, come before the stream in its file.
    pub fn new(id: u32, lead: u16) -> Self {
        Self { id, lead }
    }

    /// Finds the stream that belongs to the file which starts at `source`, even if up to 64 MiB at
    /// its start are wiped. Nothing is consumed.
    ///
    /// A label counts only if it lies where it says, or a little before. One that lies later belongs
    /// to a stream that is stored inside this file, or that follows something else.
    pub fn find<S: Source>(source: &mut S) -> Result<Option<Self>, S::Error> {
        survey::find_identity(source)
    }

    /// Like [`find`](Self::find), but a label counts only if it lies exactly where it says in
    /// `file`, which may be just the start of one.
    pub fn find_in_place(file: &[u8]) -> Option<Self> {
        survey::identity_in_place(file)
    }

    /// The stream whose very first label is the first in `bytes`, and where that lies.
    pub fn find_opening(bytes: &[u8]) -> Option<(Self, usize)> {
        let label = survey::first_label(bytes, |_| true)?;
        (label.stripe.number == 0 && label.index == 0).then_some((label.stripe.identity, label.at))
    }

    /// Like [`find`](Self::find), for a file whose first stripe is lost: `file` is its start, and the
    /// label must be of a later stripe.
    pub fn find_later(file: &[u8]) -> Option<Self> {
        survey::later_identity(file)
    }

    /// The number that tells the stream from others.
    pub fn id(self) -> u32 {
        self.id
    }

    /// How many bytes come before the stream in its file.
    pub fn lead(self) -> u16 {
        self.lead
    }
}

/// All that the labels of one stripe have in common.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Stripe {
    pub(super) identity: Identity,
    /// Counts from 0, and wraps.
    pub(super) number: u32,
    pub(super) is_last: bool,
    pub(super) geometry: Geometry,
}

impl Stripe {
    /// The label before shard `index`.
    pub(super) fn label(&self, index: usize) -> [u8; LABEL_LEN] {
        let Geometry { data_len, data_shards, parity_shards, group_log } = self.geometry;
        let flags = group_log | if self.is_last { LAST } else { 0 };
        let mut label = [0; LABEL_LEN];
        label[..4].copy_from_slice(&MARKER);
        label[4..8].copy_from_slice(&self.identity.id.to_le_bytes());
        label[8..12].copy_from_slice(&self.number.to_le_bytes());
        label[12..16].copy_from_slice(&(data_len as u32).to_le_bytes());
        label[16..18].copy_from_slice(&self.identity.lead.to_le_bytes());
        label[18..22].copy_from_slice(&[
            data_shards as u8,
            parity_shards as u8,
            flags,
            index as u8,
        ]);
        let crc = crc32fast::hash(&label[..22]);
        label[22..].copy_from_slice(&crc.to_le_bytes());
        label
    }

    /// The stripe and index of the label at the start of `bytes`, if there is an intact one.
    pub(super) fn from_label(bytes: &[u8]) -> Option<(Self, usize)> {
        let label: &[u8; LABEL_LEN] = bytes.first_chunk()?;
        let word = |at: usize| u32::from_le_bytes(core::array::from_fn(|index| label[at + index]));
        let [data_shards, parity_shards, flags, index] = word(18).to_le_bytes();
        let geometry = Geometry {
            data_len: word(12) as usize,
            data_shards: data_shards.into(),
            parity_shards: parity_shards.into(),
            group_log: flags & MAX_GROUP_LOG,
        };
        let identity = Identity::new(word(4), word(16) as u16);
        let stripe = Self { identity, number: word(8), is_last: flags & LAST != 0, geometry };
        let index = index.into();
        let is_intact =
            geometry.is_valid() && geometry.has_label(index) && stripe.label(index) == *label;
        is_intact.then_some((stripe, index))
    }

    /// The CRC after a shard. It covers the shard's would-be label first, so an intact shard in the
    /// wrong place does not pass.
    pub(super) fn shard_crc(&self, index: usize, shard: &[u8]) -> [u8; CRC_LEN] {
        let mut crc = crc32fast::Hasher::new();
        // Not the label's own CRC, which would bring every label to the same state.
        crc.update(&self.label(index)[..LABEL_LEN - CRC_LEN]);
        crc.update(shard);
        crc.finalize().to_le_bytes()
    }

    /// Whether `window` holds shard `index` intact at `at`.
    pub(super) fn has_shard(&self, index: usize, window: &[u8], at: usize) -> bool {
        let slot = window.get(at..at + self.geometry.slot_len()).and_then(<[u8]>::split_last_chunk);
        slot.is_some_and(|(shard, crc)| self.shard_crc(index, shard) == *crc)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_table_of_fields_describes_what_the_writer_writes() {
        let geometry =
            Geometry { data_len: 0x0102_0304, data_shards: 200, parity_shards: 11, group_log: 2 };
        let identity = Identity::new(0xa1a2_a3a4, 0xb1b2);
        let stripe = Stripe { identity, number: 0xc1c2_c3c4, is_last: true, geometry };
        let label = stripe.label(12);

        let mut rest = &label[..];
        let fields = LABEL_FIELDS.map(|(name, len)| {
            let bytes = rest.split_off(..len).unwrap();
            (name, bytes.iter().rev().fold(0, |value, &byte| value << 8 | u32::from(byte)))
        });
        let expected = [
            ("marker", 0x8d48_53f5),
            ("archive id", 0xa1a2_a3a4),
            ("stripe", 0xc1c2_c3c4),
            ("its data", 0x0102_0304),
            ("lead", 0xb1b2),
            ("data shards", 200),
            ("parity shards", 11),
            ("flags", 0x82),
            ("index", 12),
            ("CRC", crc32fast::hash(&label[..22])),
        ];
        assert_eq!(fields, expected);
        assert!(rest.is_empty());
        assert_eq!(Stripe::from_label(&label), Some((stripe, 12)));
    }
}
