//! Single Reed-Solomon words.

use otik_ecc::word::{correct, protect};
use otik_ecc::{Error, Repairs};

/// The version 1-M QR symbol for "HELLO WORLD": 16 data bytes and 10 check bytes.
const QR: [u8; 26] = [
    32, 91, 11, 120, 209, 114, 220, 77, 67, 64, 236, 17, 236, 17, 236, 17, 196, 35, 39, 119, 235,
    215, 231, 226, 93, 23,
];

#[test]
fn check_bytes_are_those_of_qr_codes() {
    let mut word = QR;
    word[16..].fill(0);
    protect(&mut word, 10).unwrap();
    assert_eq!(word, QR);
    assert_eq!(correct(&mut word, 10), Ok(Repairs::NONE));
}

#[test]
fn every_single_error_is_corrected_and_double_ones_are_detected() {
    let mut clean = *b"a short header....";
    protect(&mut clean, 4).unwrap();
    for (at, error) in (0..clean.len()).flat_map(|at| (1..=255).map(move |error| (at, error))) {
        let mut damaged = clean;
        damaged[at] ^= error;
        for other in 0..at {
            let mut twice = damaged;
            twice[other] ^= error.rotate_left(other as u32);
            assert_eq!(correct(&mut twice, 4), Err(Error::Uncorrectable));
        }
        assert_eq!(correct(&mut damaged, 4), Ok(Repairs::new(1, 1)));
        assert_eq!(damaged, clean);
    }
}

#[test]
fn impossible_shapes_are_refused() {
    let parameter = |name, value, min, max| Error::Parameter { name, value, min, max };
    assert_eq!(protect(&mut [0; 256], 4), Err(parameter("word length", 256, 3, 255)));
    assert_eq!(correct(&mut [0; 4], 4), Err(parameter("check bytes", 4, 2, 3)));
}
