//! The label: 26 bytes between the shards that say which stream, stripe and shard comes next.
//!
//! [`LABEL_FIELDS`] gives the layout. The marker is what a reader searches for, and the CRC-32 covers
//! all the fields before it. In the flags, bit 7 marks the last stripe of a stream, and bits 0 to 2 hold
//! the logarithm of the number of shards in a group.

use byteorder::{ByteOrder, LittleEndian};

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

/// The length of the fields before the last one, which is the CRC.
const BODY_LEN: usize = OFFSETS[LABEL_FIELDS.len() - 1];

pub(super) const LABEL_LEN: usize = BODY_LEN + CRC_LEN;

pub(super) const MARKER: [u8; 4] = [0xf5, b'S', b'H', 0x8d];

/// The flag of a stream's last stripe.
const LAST: u8 = 0x80;

/// The greatest logarithm of the size of a group. It is also the mask of that field in the flags.
pub(super) const MAX_GROUP_LOG: u8 = 7;

/// Where each of [`LABEL_FIELDS`] starts.
const OFFSETS: [usize; LABEL_FIELDS.len()] = {
    let mut offsets = [0; LABEL_FIELDS.len()];
    let mut field = 1;
    while field < offsets.len() {
        offsets[field] = offsets[field - 1] + LABEL_FIELDS[field - 1].1;
        field += 1;
    }
    offsets
};

/// The values in one label.
pub(super) struct Label {
    pub(super) identity: Identity,
    pub(super) stripe: u32,
    pub(super) data_len: u32,
    pub(super) data_shards: u8,
    pub(super) parity_shards: u8,
    pub(super) is_last: bool,
    pub(super) group_log: u8,
    /// The index of the shard after the label.
    pub(super) index: u8,
}

impl Label {
    #[inline(always)]
    pub(super) fn to_bytes(&self) -> [u8; LABEL_LEN] {
        let body = self.body();
        let mut bytes = [0; LABEL_LEN];
        bytes[..BODY_LEN].copy_from_slice(&body);
        LittleEndian::write_u32(&mut bytes[BODY_LEN..], crc32fast::hash(&body));
        bytes
    }

    /// The bytes of all the fields before the CRC.
    #[inline(always)]
    pub(super) fn body(&self) -> [u8; BODY_LEN] {
        let [_, id, stripe, data_len, lead, data_shards, parity_shards, flags, index, _] = OFFSETS;
        let mut bytes = [0; BODY_LEN];
        bytes[..MARKER.len()].copy_from_slice(&MARKER);
        LittleEndian::write_u32(&mut bytes[id..], self.identity.id);
        LittleEndian::write_u32(&mut bytes[stripe..], self.stripe);
        LittleEndian::write_u32(&mut bytes[data_len..], self.data_len);
        LittleEndian::write_u16(&mut bytes[lead..], self.identity.lead);
        bytes[data_shards] = self.data_shards;
        bytes[parity_shards] = self.parity_shards;
        bytes[flags] = self.group_log | if self.is_last { LAST } else { 0 };
        bytes[index] = self.index;
        bytes
    }

    /// Reads the label at the start of `bytes`, if it is whole and intact.
    pub(super) fn from_bytes(bytes: &[u8]) -> Option<Self> {
        let [_, id, stripe, data_len, lead, data_shards, parity_shards, flags, index, _] = OFFSETS;
        let bytes: &[u8; LABEL_LEN] = bytes.first_chunk()?;
        let label = Self {
            identity: Identity {
                id: LittleEndian::read_u32(&bytes[id..]),
                lead: LittleEndian::read_u16(&bytes[lead..]),
            },
            stripe: LittleEndian::read_u32(&bytes[stripe..]),
            data_len: LittleEndian::read_u32(&bytes[data_len..]),
            data_shards: bytes[data_shards],
            parity_shards: bytes[parity_shards],
            is_last: bytes[flags] & LAST != 0,
            group_log: bytes[flags] & MAX_GROUP_LOG,
            index: bytes[index],
        };
        // Writing the label again checks the marker, the unused flags and the CRC at once.
        (label.to_bytes() == *bytes).then_some(label)
    }
}

/// What tells the shards of one stream from those of any other, such as a stream that is stored
/// inside it.
///
/// The writer chooses it, and a reader finds it in the labels:
///
/// ```
/// use otik_ecc::shield::{Identity, Shield};
///
/// let mut file = b"header".to_vec();
/// let identity = Identity::new(0x1234_5678, 6);
/// Shield::new().sender(identity).finish(&mut |slices| {
///     file.extend(slices.concat());
///     Ok::<(), otik_ecc::Error>(())
/// })?;
///
/// file[..20].fill(0);
/// assert_eq!(Identity::find(&mut &file[..])?, Some(identity));
/// # Ok::<(), otik_ecc::Error>(())
/// ```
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

    /// The number that tells the stream from others.
    pub fn id(self) -> u32 {
        self.id
    }

    /// How many bytes come before the stream in its file.
    pub fn lead(self) -> u16 {
        self.lead
    }
}
