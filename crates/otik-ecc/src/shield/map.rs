//! Where each byte of the data lies in an intact stream.

use core::ops::Range;

use super::label::{Identity, LABEL_LEN};
use super::protection::Protection;
use super::stripe::Stripe;

/// The layout of a whole stream, for reading parts of it out of order. That checks and heals nothing:
/// verify what you read, and fall back on a [`Receiver`](super::Receiver).
#[derive(Clone, Copy, Debug)]
pub struct Map {
    first: Stripe,
    last: Stripe,
}

/// One shard of a stream.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Shard {
    /// The number of its stripe, from 0.
    pub stripe: u32,
    /// Whether it holds parity.
    pub is_parity: bool,
    /// Where it lies in the stream. Its CRC follows, and a label may precede it.
    pub place: Range<u64>,
}

impl Map {
    /// How much [`new`](Self::new) needs of each end of a stream.
    pub const END_LEN: usize = LABEL_LEN;

    /// The map of the stream that opens and closes with these bytes, if they are intact.
    pub fn new(opening: &[u8; Self::END_LEN], closing: &[u8; Self::END_LEN]) -> Option<Self> {
        let (first, start) = Stripe::from_label(opening)?;
        let (last, end) = Stripe::from_label(closing)?;
        let are_ends =
            (first.number, start) == (0, 0) && last.is_last && end == last.geometry.shards();
        let are_related = first.identity == last.identity && (last.number == 0) == (first == last);
        (are_ends && are_related && first.is_last == (first == last))
            .then_some(Self { first, last })
    }

    /// The stream's identity.
    pub fn identity(&self) -> Identity {
        self.first.identity
    }

    /// The length of the stream.
    pub fn code_len(&self) -> u64 {
        self.start_of(self.last.number) + self.last.geometry.stripe_len() as u64
    }

    /// The length of its data.
    pub fn data_len(&self) -> u64 {
        self.data_before_last() + self.last.geometry.data_len as u64
    }

    /// The damage that it survives.
    pub fn protection(&self) -> Protection {
        Protection::extended(
            Some(Protection::extended(None, self.first.geometry)),
            self.last.geometry,
        )
    }

    fn start_of(&self, stripe: u32) -> u64 {
        u64::from(stripe) * self.first.geometry.stripe_len() as u64
    }

    fn data_before_last(&self) -> u64 {
        u64::from(self.last.number) * self.first.geometry.data_len as u64
    }

    /// Where the data from `offset` on lies in the stream, as far as it runs unbroken. `None` past its end.
    pub fn locate(&self, offset: u64) -> Option<Range<u64>> {
        let full_len = self.first.geometry.data_len as u64;
        let (number, geometry, within) = match offset.checked_sub(self.data_before_last()) {
            _ if offset >= self.data_len() => return None,
            Some(within) => (self.last.number, self.last.geometry, within as usize),
            None => ((offset / full_len) as u32, self.first.geometry, (offset % full_len) as usize),
        };
        let index = within / geometry.shard_len();
        let start = self.start_of(number) + geometry.shard_offset(index) as u64;
        Some(start + (within % geometry.shard_len()) as u64..start + geometry.data_in(index) as u64)
    }

    /// All its shards, in order.
    pub fn shards(&self) -> impl Iterator<Item = Shard> {
        (0..=self.last.number).flat_map(move |stripe| {
            let geometry =
                if stripe == self.last.number { self.last.geometry } else { self.first.geometry };
            (0..geometry.shards()).map(move |index| {
                let start = self.start_of(stripe) + geometry.shard_offset(index) as u64;
                let place = start..start + geometry.shard_len() as u64;
                Shard { stripe, is_parity: index >= geometry.data_shards, place }
            })
        })
    }
}
