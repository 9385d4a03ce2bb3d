//! One stripe: the labels and the CRCs that tie each shard to its place in it.

use super::geometry::Geometry;
use super::label::{CRC_LEN, Identity, LABEL_LEN, Label};

/// All that the labels of one stripe have in common.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Stripe {
    pub(super) identity: Identity,
    /// The number of the stripe in its stream. It counts from 0, and wraps.
    pub(super) number: u32,
    pub(super) is_last: bool,
    pub(super) geometry: Geometry,
}

impl Stripe {
    /// The label before shard `index`.
    pub(super) fn label(&self, index: usize) -> [u8; LABEL_LEN] {
        self.label_values(index).to_bytes()
    }

    fn label_values(&self, index: usize) -> Label {
        Label {
            identity: self.identity,
            stripe: self.number,
            data_len: self.geometry.data_len as u32,
            data_shards: self.geometry.data_shards as u8,
            parity_shards: self.geometry.parity_shards as u8,
            is_last: self.is_last,
            group_log: self.geometry.group_log,
            index: index as u8,
        }
    }

    /// The stripe and index of the label at the start of `bytes`, if there is an intact one.
    pub(super) fn from_label(bytes: &[u8]) -> Option<(Self, usize)> {
        let label = Label::from_bytes(bytes)?;
        let geometry = Geometry {
            data_len: label.data_len as usize,
            data_shards: label.data_shards.into(),
            parity_shards: label.parity_shards.into(),
            group_log: label.group_log,
        };
        let stripe = Self {
            identity: label.identity,
            number: label.stripe,
            is_last: label.is_last,
            geometry,
        };
        let index = label.index.into();
        (geometry.is_valid() && geometry.has_label(index)).then_some((stripe, index))
    }

    /// The CRC after a shard. It covers the label for that index, whether or not one is written
    /// there, and then the shard. So an intact shard in the wrong place does not pass.
    pub(super) fn shard_crc(&self, index: usize, shard: &[u8]) -> [u8; CRC_LEN] {
        let mut crc = crc32fast::Hasher::new();
        // Leave out the label's own CRC. A message followed by its CRC always gives the same CRC
        // state, so the label would have no effect.
        crc.update(&self.label_values(index).body());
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
    use crate::shield::LABEL_FIELDS;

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
