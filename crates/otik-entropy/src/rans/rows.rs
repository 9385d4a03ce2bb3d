//! The shape of a section, which the plain coder and the SIMD kernels share.
//!
//! A *row* is one symbol for each lane. Within a row, the lanes take their words in order.

use crate::split::PIECE_LEN;

/// A section of order 0 is read twice, to count it and to code it, so it should fit the cache.
pub(super) const SECTION_LEN: usize = 100 * PIECE_LEN;

pub(super) const MAX_LANES: usize = 128;

/// A state lies in `LOW..LOW << 16`. The encoder starts every lane at `LOW`, so the decoder must end there.
pub(super) const LOW: u32 = 1 << 15;

/// The most bytes that one row reads or writes: a word for every lane.
pub(super) const ROW_ROOM: usize = 2 * MAX_LANES;

/// Rows of order 1 are decoded this many at a time, into one `u32` for each lane.
pub(super) const QUAD: usize = 4;

/// How many lanes a section has. Each costs about three bytes, so a short section has few.
pub(super) fn lane_count(section_len: usize) -> usize {
    match section_len {
        ..1024 => 1,
        1024..16_384 => 4,
        16_384..131_072 => 16,
        131_072..524_288 => 64,
        _ => MAX_LANES,
    }
}

/// Where decoded rows go.
pub(super) enum Rows<'a> {
    /// Order 0: a byte for each lane of each row.
    Bytes(&'a mut [u8]),
    /// Order 1: four bytes for each lane of each [`QUAD`] rows, the first lowest. The top byte of
    /// `last` is each lane's context.
    Quads { quads: &'a mut [u32], last: &'a mut [u32] },
}

impl Rows<'_> {
    pub(super) fn is_empty(&self) -> bool {
        match self {
            Self::Bytes(bytes) => bytes.is_empty(),
            Self::Quads { quads, .. } => quads.is_empty(),
        }
    }
}
