//! The memory that the codec keeps between calls.

use alloc::vec::Vec;

use otik_core::cpu::Simd;

#[derive(Clone, Default)]
pub(super) struct Scratch {
    pub(super) simd: Simd,
    /// The encoder's words, written from the end.
    pub(super) words: Vec<u8>,
    /// A section's stored tables, while it is encoded.
    pub(super) tables: Vec<u8>,
    /// The decoder's entry for each slot, or the order-1 encoder's for each pair of bytes.
    pub(super) entries: Vec<u32>,
}
