//! A label that was found somewhere, and the parts of its stripe. The container merges damaged copies with these.

use core::ops::Range;

use byteorder::{ByteOrder, LittleEndian};

use super::label::{CRC_LEN, Identity, LABEL_LEN, MARKER};
use super::stripe::Stripe;

/// An intact label. It describes all of its stripe.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Landmark {
    stripe: Stripe,
    index: usize,
}

impl Landmark {
    /// What every label starts with.
    pub const MARKER: [u8; 4] = MARKER;

    /// The length of a label.
    pub const LEN: usize = LABEL_LEN;

    /// Reads the label at the start of `bytes`, if it is whole and intact.
    pub fn from_bytes(bytes: &[u8]) -> Option<Self> {
        Stripe::from_label(bytes).map(|(stripe, index)| Self { stripe, index })
    }

    /// The identity of its stream.
    pub fn identity(&self) -> Identity {
        self.stripe.identity
    }

    /// The number of its stripe.
    pub fn number(&self) -> u32 {
        self.stripe.number
    }

    /// Whether its stripe is the last of the stream.
    pub fn is_last(&self) -> bool {
        self.stripe.is_last
    }

    /// Where it lies in its stripe.
    pub fn offset(&self) -> usize {
        self.stripe.geometry.label_offset(self.index)
    }

    /// The length of its stripe, with all labels and CRCs.
    pub fn stripe_len(&self) -> usize {
        self.stripe.geometry.stripe_len()
    }

    /// Each label of its stripe, with where that lies.
    pub fn labels(&self) -> impl Iterator<Item = (usize, [u8; LABEL_LEN])> {
        let geometry = self.stripe.geometry;
        let indexes = (0..=geometry.shards()).filter(move |&index| geometry.has_label(index));
        indexes.map(move |index| (geometry.label_offset(index), self.stripe.label(index)))
    }

    /// Where each shard lies in its stripe, together with the CRC that follows it.
    pub fn slots(&self) -> impl Iterator<Item = Range<usize>> + use<> {
        let geometry = self.stripe.geometry;
        let starts = (0..geometry.shards()).map(move |index| geometry.shard_offset(index));
        starts.map(move |start| start..start + geometry.slot_len())
    }

    /// The bits in which the CRC of shard `index` differs from the one that ends its `slot`.
    pub fn crc_difference(&self, index: usize, slot: &[u8]) -> u32 {
        let (shard, stored) = slot.split_at(slot.len() - CRC_LEN);
        LittleEndian::read_u32(&self.stripe.shard_crc(index, shard))
            ^ LittleEndian::read_u32(stored)
    }
}
