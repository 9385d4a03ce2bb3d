//! Where each byte of the data lies in an intact stream.

use core::ops::Range;

use super::label::{Identity, LABEL_LEN};
use super::protection::Protection;
use super::stripe::Stripe;

/// The layout of a whole stream, for reading parts of it out of order. That checks and heals nothing:
/// verify what you read, and fall back on a [`Receiver`](super::Receiver).
///
/// ```
/// use otik_ecc::shield::Map;
/// use otik_ecc::{Encoder, Shield};
///
/// let data = b"0123456789".repeat(10_000);
/// let mut code = Vec::new();
/// Shield::new().encode(&data, &mut code)?;
///
/// let map = Map::new(code.first_chunk().unwrap(), code.last_chunk().unwrap()).unwrap();
/// assert_eq!(map.data_len(), 100_000);
/// let place = map.locate(54_321).unwrap();
/// assert_eq!(code[place.start as usize], data[54_321]);
/// # Ok::<(), otik_ecc::Error>(())
/// ```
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
    /// How many bytes [`new`](Self::new) needs from each end of a stream.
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

    /// The length of the stream's data.
    pub fn data_len(&self) -> u64 {
        self.data_before_last() + self.last.geometry.data_len as u64
    }

    /// The damage that the stream survives.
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

    /// Finds byte `offset` of the data in the stream. The range starts at that byte and ends with
    /// the data of its shard. It is `None` if `offset` is past the end of the data.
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

    /// All the shards of the stream, in order.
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
