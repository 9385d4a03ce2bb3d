//! What a dictionary gives to the coders: text before the data, tables to find matches in it, and codes.

use alloc::vec::Vec;

use super::code::Code;

/// The lengths of the keys of a primer's tables.
pub(super) const KEY_LENS: [u32; 2] = [5, 10];

/// Which of a step's positions are looked up in each.
pub(super) const PRIMER_PROBES: [&[usize]; 2] = [&[0, 2], &[1]];

/// An odd number near 2⁶⁴ divided by the golden ratio.
const GOLDEN: u64 = 0x9e37_79b1_85eb_ca87;

/// A hash of so many `bits`, of the low `key_len` bytes of `word`.
#[inline(always)]
pub(crate) fn hash(word: u64, key_len: u32, bits: u32) -> usize {
    word.wrapping_mul(GOLDEN << (64 - 8 * key_len)).wrapping_shr(u64::BITS - bits) as usize
}

/// Like [`hash`], of the first `key_len` of `bytes`, which may be up to 16.
#[inline(always)]
pub(super) fn hash_bytes(bytes: &[u8; 16], key_len: u32, bits: u32) -> usize {
    let both = u128::from_le_bytes(*bytes);
    match key_len {
        ..=8 => hash(both as u64, key_len, bits),
        _ => {
            let rest = ((both >> 64) as u64) << (128 - 8 * key_len);
            hash((both as u64).wrapping_mul(GOLDEN) ^ rest.rotate_left(32), 8, bits)
        }
    }
}

pub(crate) struct Primer {
    pub(crate) content: Vec<u8>,
    pub(crate) codes: [Code; 3],
    /// The distances that count as recent at the start.
    pub(crate) recent: [u32; 2],
    /// For each length of key, the last position in the content that has each hash.
    pub(super) tables: [Vec<u32>; 2],
    pub(super) hash_bits: u32,
}

impl Primer {
    pub(crate) fn new(content: Vec<u8>, codes: [Code; 3], recent: [u32; 2]) -> Self {
        // Waiting for these tables is most of the encoder's time, so large ones have a slot for only every fourth byte.
        let slots = content.len().clamp(256, 16 << 10).max(content.len() / 4);
        let hash_bits = slots.next_power_of_two().ilog2();
        let tables = KEY_LENS.map(|key_len| {
            let mut table = alloc::vec![0; 1 << hash_bits];
            for position in 0..(content.len() + 1).saturating_sub(key_len as usize) {
                let mut key = [0; 16];
                key[..key_len as usize].copy_from_slice(&content[position..][..key_len as usize]);
                table[hash_bytes(&key, key_len, hash_bits)] = position as u32;
            }
            table
        });
        Self { content, codes, recent, tables, hash_bits }
    }
}
