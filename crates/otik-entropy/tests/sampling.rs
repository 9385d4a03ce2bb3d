//! The fast coders judge most of their input by samples. Data that misleads them must still come back.

use otik_entropy::{Encoder, Huffman, HuffmanWavelet, Rans};
use otik_testkit::contract::round_trip;
use otik_testkit::data;

const PIECE_LEN: usize = 10 << 10;

/// Whether the byte at `position` is looked at, if the pieces are all alike.
fn is_sampled(position: usize) -> bool {
    position < PIECE_LEN || position % PIECE_LEN % 127 < 32
}

fn code_lens(plain: &[u8]) -> [usize; 3] {
    [
        round_trip(|simd| Huffman::new().with_simd(simd), plain).len(),
        round_trip(|simd| HuffmanWavelet::new().with_simd(simd), plain).len(),
        round_trip(|simd| Rans::new().with_simd(simd), plain).len(),
    ]
}

#[test]
fn one_other_byte_between_the_samples_is_kept() {
    for position in [PIECE_LEN + 32, 5 * PIECE_LEN + 100, 8 * PIECE_LEN - 1] {
        for mut plain in [vec![b'a'; 8 * PIECE_LEN], data::text(8 * PIECE_LEN, 1)] {
            plain[position] = 0xfe;
            assert!(code_lens(&plain).iter().all(|&len| len < plain.len() * 3 / 4));
        }
    }
}

#[test]
fn noise_between_the_samples_stays_within_the_bounds() {
    let mut plain = data::noise(100 * PIECE_LEN, 1);
    for (position, byte) in plain.iter_mut().enumerate() {
        if position % (25 * PIECE_LEN) < PIECE_LEN || is_sampled(position) {
            *byte = 0;
        }
    }
    let [huffman, wavelet, rans] = code_lens(&plain);
    assert!(huffman.max(wavelet) <= Huffman::new().max_encoded_len(plain.len()).unwrap());
    assert!(rans <= Rans::new().max_encoded_len(plain.len()).unwrap());
}

#[test]
fn steady_data_comes_within_a_percent_of_its_entropy() {
    let plain = data::skewed(100 * PIECE_LEN, 1);
    let [.., rans] = code_lens(&plain);
    assert!((rans as f64) < data::entropy_len(&plain) * 1.01, "{rans}");
}
