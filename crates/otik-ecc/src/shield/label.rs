//! Labels and shard CRCs: how the parts of a stripe say who they are.
//!
//! A label is, little-endian: marker:4, id:4, stripe:4, data length:4, lead:2, data shards:1,
//! parity shards:1, flags:1, index:1, and the CRC-32 of those.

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
pub(super) const LAST: u8 = 0x80;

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

    /// The number that tells the stream from others.
    pub fn id(self) -> u32 {
        self.id
    }

    /// How many bytes come before the stream in its file.
    pub fn lead(self) -> u16 {
        self.lead
    }
}
