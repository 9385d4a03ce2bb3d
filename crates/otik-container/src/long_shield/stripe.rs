//! One stripe of a stream, and the labels and packets of its recovery record.
//!
//! Every label describes the whole stripe, so any one that is left tells a reader all of the layout.

use std::ops::Range;

use byteorder::{ByteOrder, LittleEndian};

use super::geometry::{self, Geometry};
use super::plan::Plan;
use super::protection;
use crate::format::fields::Fields;
use crate::{CodecError, Protection};

/// The length of a label.
pub const LABEL_LEN: usize = geometry::LABEL_LEN;

/// The length of the CRC that ends a label or a packet.
pub const CRC_LEN: usize = geometry::CRC_LEN;

/// What a reader searches for.
pub(super) const MARKER: [u8; 4] = [0xf5, b'L', b'S', 0x8d];

/// The fields of a label in order, each with its length in bytes. Numbers are little-endian.
pub const LABEL_FIELDS: [(&str, usize); 9] = [
    ("marker", MARKER.len()),
    ("archive id", 4),
    ("parity", 1),
    ("span", 8),
    ("stripe", 4),
    ("is the last", 1),
    ("its data", 8),
    ("index", 2),
    ("CRC", CRC_LEN),
];

/// The length of the fields before the CRC.
const BODY_LEN: usize = LABEL_LEN - CRC_LEN;

/// A part of a stream that one code covers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Stripe {
    id: u32,
    pub(crate) plan: Plan,
    number: u32,
    is_last: bool,
    pub(super) geometry: Geometry,
}

/// Where the parts of one packet lie in its record. Its CRC follows them.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Packet {
    /// Its label.
    pub label: Range<u64>,
    /// Its piece of the table of the cells' CRCs, or of that table's parity.
    pub piece: Range<u64>,
    /// Its part of the parity.
    pub parity: Range<u64>,
}

impl Packet {
    /// Where it ends, after its CRC.
    pub fn end(&self) -> u64 {
        self.parity.end + CRC_LEN as u64
    }
}

impl Stripe {
    /// The stripe that covers all of `data_len` bytes.
    ///
    /// # Errors
    ///
    /// It fails if `percent` is not from 1 to 100, or if no file is that long.
    pub fn whole(id: u32, percent: u8, data_len: u64) -> Result<Self, CodecError> {
        if data_len > Plan::ALL {
            return Err(CodecError::InvalidField { name: "length", value: data_len });
        }
        Ok(Self::last(id, Plan::new(percent, Plan::ALL)?, data_len))
    }

    /// Stripe `number` of a stream that goes on for more than a span after it.
    pub(crate) fn full(id: u32, plan: Plan, number: u64) -> Self {
        let start = number * plan.span();
        let geometry = Geometry::new(plan, start..start + plan.span(), false);
        Self { id, plan, number: number as u32, is_last: false, geometry }
    }

    /// The last stripe of a stream of `len` bytes.
    pub(crate) fn last(id: u32, plan: Plan, len: u64) -> Self {
        let data = plan.last_stripe(len);
        let number = (data.start / plan.span()) as u32;
        Self { id, plan, number, is_last: true, geometry: Geometry::new(plan, data, true) }
    }

    /// What tells its stream from others.
    pub fn id(&self) -> u32 {
        self.id
    }

    /// The parity that was asked for.
    pub fn percent(&self) -> u8 {
        self.plan.percent()
    }

    /// Its number in the stream, from 0.
    pub fn number(&self) -> u32 {
        self.number
    }

    /// Whether the stream ends with it.
    pub fn is_last(&self) -> bool {
        self.is_last
    }

    /// Its part of the stream.
    pub fn data(&self) -> Range<u64> {
        let start = u64::from(self.number) * self.plan.span();
        start..start + self.geometry.data_len
    }

    /// The length of each of its shards.
    pub fn shard_len(&self) -> u64 {
        self.geometry.shard_len
    }

    /// How many shards its data fills.
    pub fn data_shards(&self) -> usize {
        self.geometry.data_shards
    }

    /// How many shards of parity it has.
    pub fn parity_shards(&self) -> usize {
        self.geometry.parity_shards
    }

    /// The length of each cell that has a CRC of its own.
    pub fn cell_len(&self) -> u64 {
        self.geometry.cell_len
    }

    /// The length of its recovery record.
    pub fn record_len(&self) -> u64 {
        self.geometry.record_len()
    }

    /// Where the byte at `offset` of its stream lies in an intact archive.
    pub fn position_of(&self, offset: u64) -> u64 {
        offset + self.records_len(self.plan.records_before(offset))
    }

    /// Where its recovery record starts in an intact archive.
    pub fn record_position(&self) -> u64 {
        let number = u64::from(self.number);
        let offset = if self.is_last { self.data().end } else { self.plan.record_offset(number) };
        offset + self.records_len(number)
    }

    /// The length of the recovery records of the stream's first `count` stripes.
    fn records_len(&self, count: u64) -> u64 {
        let len_of = |number| Self::full(self.id, self.plan, number).record_len();
        // The first may be longer than the others.
        count.checked_sub(1).map_or(0, |others| len_of(0) + others * len_of(1))
    }

    /// The damage that it survives, and if it is the last, that each stripe of its stream does.
    pub fn protection(&self) -> Protection {
        let earlier = (0..self.number.min(2)).filter(|_| self.is_last);
        earlier
            .map(|number| protection::of(&Self::full(self.id, self.plan, number.into()).geometry))
            .fold(protection::of(&self.geometry), protection::with_earlier)
    }

    /// The packets of its recovery record, in order. One more label follows the last.
    pub fn packets(&self) -> impl ExactSizeIterator<Item = Packet> + use<> {
        let geometry = self.geometry;
        (0..geometry.packets).map(move |index| {
            let start = geometry.label_offset(index);
            let piece = start + LABEL_LEN as u64;
            let parity = piece + geometry.piece_len as u64;
            let crc = geometry.label_offset(index + 1) - CRC_LEN as u64;
            Packet { label: start..piece, piece: piece..parity, parity: parity..crc }
        })
    }

    /// The label before packet `index`, or the closing one.
    pub(crate) fn label(&self, index: usize) -> [u8; LABEL_LEN] {
        let fields: [&[u8]; LABEL_FIELDS.len() - 1] = [
            &MARKER,
            &self.id.to_le_bytes(),
            &[self.plan.percent()],
            &self.plan.span().to_le_bytes(),
            &self.number.to_le_bytes(),
            &[self.is_last.into()],
            &self.geometry.data_len.to_le_bytes(),
            &(index as u16).to_le_bytes(),
        ];
        let mut label = [0; LABEL_LEN];
        label.iter_mut().zip(fields.into_iter().flatten()).for_each(|(to, from)| *to = *from);
        let crc = crc32fast::hash(&label[..BODY_LEN]);
        LittleEndian::write_u32(&mut label[BODY_LEN..], crc);
        label
    }

    /// Reads the label at the start of `bytes`, if it is whole and intact. Returns its stripe and its index.
    pub(crate) fn from_label(bytes: &[u8]) -> Option<(Self, usize)> {
        let label = bytes.first_chunk::<LABEL_LEN>().filter(|it| it.starts_with(&MARKER))?;
        let (body, crc) = label.split_at(BODY_LEN);
        if crc32fast::hash(body) != LittleEndian::read_u32(crc) {
            return None;
        }
        let mut fields = Fields::new(&body[MARKER.len()..]);
        let id = fields.u32("archive id").ok()?;
        let plan = Plan::new(fields.u8("parity").ok()?, fields.u64("span").ok()?).ok()?;
        let number = u64::from(fields.u32("stripe").ok()?);
        let is_last = fields.u8("is the last").ok()? != 0;
        let data_len = fields.u64("its data").ok()?;
        let index = usize::from(fields.u16("index").ok()?);
        let end = number.checked_mul(plan.span())?.checked_add(data_len)?;
        let stripe = match is_last {
            _ if end > Plan::ALL => return None,
            true => Self::last(id, plan, end),
            false => Self::full(id, plan, number),
        };
        // Writing the label again refuses all fields that no writer would put together.
        let is_sound = index <= stripe.geometry.packets && stripe.label(index) == *label;
        is_sound.then_some((stripe, index))
    }

    /// The CRC of packet `index`, whose piece of the table and parity are `contents`. It covers what the label should
    /// be, so a packet proves its own place even if its label is damaged.
    pub(super) fn packet_crc(&self, index: usize, contents: &[u8]) -> [u8; CRC_LEN] {
        let mut crc = crc32fast::Hasher::new();
        crc.update(&self.label(index)[..BODY_LEN]);
        crc.update(contents);
        crc.finalize().to_le_bytes()
    }

    /// The bits in which the CRC of packet `index` differs from the one that it holds. `bytes` are all of it but its label.
    pub(crate) fn packet_crc_difference(&self, index: usize, bytes: &[u8]) -> u32 {
        let (contents, stored) = bytes.split_at(bytes.len() - CRC_LEN);
        LittleEndian::read_u32(&self.packet_crc(index, contents)) ^ LittleEndian::read_u32(stored)
    }

    /// Whether `bytes` are packet `index`, whatever its label holds.
    pub(crate) fn is_packet(&self, index: usize, bytes: &[u8]) -> bool {
        bytes.len() as u64 == self.geometry.packet_len(index)
            && self.packet_crc_difference(index, &bytes[LABEL_LEN..]) == 0
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_label_describes_its_stripe_and_forged_ones_are_refused() {
        assert_eq!(LABEL_FIELDS.iter().map(|(_, len)| len).sum::<usize>(), LABEL_LEN);
        let plan = Plan::new(5, 1 << 20).unwrap();
        for stripe in [Stripe::full(7, plan, 3), Stripe::last(7, plan, 5_000_000)] {
            assert_eq!(Stripe::from_label(&stripe.label(2)), Some((stripe, 2)));
            // The parity, the span, the number, the flag, the length and the index, each made absurd.
            for (at, byte) in [(8, 0), (8, 101), (9, 1), (16, 2), (21, 2), (29, 1), (31, 200)] {
                let mut label = stripe.label(2);
                label[at] = byte;
                let crc = crc32fast::hash(&label[..BODY_LEN]);
                LittleEndian::write_u32(&mut label[BODY_LEN..], crc);
                assert_eq!(Stripe::from_label(&label), None, "byte {at}");
            }
        }
    }
}
