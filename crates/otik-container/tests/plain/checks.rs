//! The three checks of the format: CRC-32, XXH3 and Reed-Solomon words.

use std::array::from_fn;
use std::sync::LazyLock;

use twox_hash::XxHash3_64;

/// The polynomial of zlib's CRC-32, lowest power in the highest bit.
const CRC_POLYNOMIAL: u32 = 0xEDB8_8320;
/// x⁸+x⁴+x³+x²+1, without its x⁸.
const FIELD_POLYNOMIAL: u8 = 0x1D;

static CRC_OF_BYTE: LazyLock<[u32; 256]> = LazyLock::new(|| {
    let shift = |crc: u32, _| (crc >> 1) ^ ((crc & 1) * CRC_POLYNOMIAL);
    from_fn(|byte| (0..8).fold(byte as u32, shift))
});

/// The CRC of `parts` joined.
pub(crate) fn crc(parts: &[&[u8]]) -> u32 {
    let table = &*CRC_OF_BYTE;
    let add = |crc: u32, &byte: &u8| (crc >> 8) ^ table[usize::from(crc as u8 ^ byte)];
    !parts.iter().copied().flatten().fold(!0, add)
}

pub(crate) fn xxh3(bytes: &[u8], seed: u64) -> u64 {
    XxHash3_64::oneshot_with_seed(seed, bytes)
}

fn double(element: u8) -> u8 {
    (element << 1) ^ ((element >> 7) * FIELD_POLYNOMIAL)
}

/// Asserts that byte j of every row, in order, is a word with `check_len` check bytes.
pub(crate) fn assert_columns_are_words(rows: &[&[u8]], check_len: usize) {
    let mut times_root: [u8; 256] = from_fn(|element| element as u8);
    for power in 0..check_len {
        // Horner's rule, for all columns at once.
        let mut values = vec![0; rows[0].len()];
        for &row in rows {
            for (value, byte) in values.iter_mut().zip(row) {
                *value = times_root[usize::from(*value)] ^ byte;
            }
        }
        assert!(values.iter().all(|&value| value == 0), "2^{power} is not a root of a word");
        times_root = times_root.map(double);
    }
}

/// The data of a word, once its check bytes are found to hold.
pub(crate) fn data_of_word(word: &[u8], check_len: usize) -> &[u8] {
    assert_columns_are_words(&word.chunks(1).collect::<Vec<_>>(), check_len);
    &word[..word.len() - check_len]
}
