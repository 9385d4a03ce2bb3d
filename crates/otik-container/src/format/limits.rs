//! The sizes that several layouts depend on.

use crate::registry::Parameter;

/// The most data in one block.
pub(crate) static BLOCK_SIZE: Parameter =
    Parameter::bytes("block size", 4 << 20, 1 << 10..=64 << 20);

/// How far apart the repeats of the long window may lie. The default is also the most that a reader takes unasked.
pub(crate) static WINDOW: Parameter = Parameter::bytes("window", 128 << 20, 1 << 10..=2 << 30);

/// The most of a catalog in one block.
pub(crate) const CATALOG_BLOCK_SIZE: usize = 1 << 20;

/// What encryption adds to a payload.
pub(crate) const TAG_LEN: usize = 16;

/// The length of an end record's payload, before any encryption.
pub(crate) const END_LEN: usize = 32;

/// The most that a stage may make of a block of `len` bytes, and the longest payload. Some taught codes expand
/// data many times over when they are forced.
pub(crate) fn max_code_len(len: usize) -> usize {
    (len * 32 + (128 << 10)).min(256 << 20)
}
