//! `Chain`, with the real codecs of all three stages.

use otik_core::{Chain, Decoder, Encoder, Error, Repairs};
use otik_dict::{Delta, Lz};
use otik_ecc::{Hamming, ReedSolomon, Shield};
use otik_entropy::Huffman;
use otik_testkit::{contract, data};

/// Stores its input, in sections of two bytes.
#[derive(Clone, Default)]
struct Pairs(Vec<usize>);

impl Encoder for Pairs {
    fn encode(&mut self, input: &[u8], output: &mut Vec<u8>) -> Result<(), Error> {
        self.0 = (2..input.len()).step_by(2).collect();
        output.extend(input);
        Ok(())
    }

    fn sections(&self) -> &[usize] {
        &self.0
    }
}

impl Decoder for Pairs {
    fn decode(&mut self, input: &[u8], len: usize, output: &mut Vec<u8>) -> Result<Repairs, Error> {
        if input.len() != len {
            return Err(Error::WrongLength { expected: len, found: input.len() });
        }
        output.extend(input);
        Ok(Repairs::NONE)
    }
}

#[test]
fn the_layouts_are_as_documented() {
    let mut plain = Chain::new(Pairs::default(), Delta::new());
    contract::check(&plain, &[5, 6, 9, 9, 1], &[3, 2, 2, 2, 2, 1, 1, 5, 1, 9, 0, 1]);
    contract::encode(&mut plain, &[5, 6, 9, 9, 1]);
    assert_eq!(plain.sections(), [9, 11]);
    contract::check(&plain, b"", &[0]);

    // The top 24 bits of 4 × 0x9e3779b97f4a7c15 are 0x78dde6.
    let copy = [3, 0, 0, 0, 0, 0xe6, 0xdd, 0x78];
    let code = [&copy[..], &copy, b"abc", &copy, &copy].concat();
    contract::check(&Chain::protected(Pairs::default(), Pairs::default()), b"abc", &code);
}

#[test]
fn sections_reach_the_entropy_coder_through_any_nesting() {
    let text = data::text(400_000, 1);
    let mut lz_code = Vec::new();
    Lz::new().encode(&text, &mut lz_code).unwrap();
    let in_one_piece = contract::encode(&mut Huffman::new(), &lz_code).len();

    let direct =
        contract::round_trip(|simd| Chain::new(Lz::new().with_simd(simd), Huffman::new()), &text);
    assert!(direct.len() < in_one_piece, "{} and {in_one_piece}", direct.len());
    let stored = || Chain::protected(Pairs::default(), Delta::new());
    let mut nested = Chain::new(Lz::new(), Chain::new(Delta::new(), Huffman::new()));
    let mut long = Chain::new(stored(), Lz::new()).then(Huffman::new());
    for chain in [&mut nested as &mut dyn otik_container::registry::Coder, &mut long] {
        let code = contract::encode(chain, &text);
        let mut back = vec![0xaa; text.len()];
        chain.decode_into(&code, &mut back).unwrap();
        assert!(back == text);
    }
    assert!(long.get_ref().0.sections().len() > 3);
}

#[test]
fn a_protected_chain_heals_wherever_its_code_does() {
    let text = data::text(3000, 2);
    let compressor = || Chain::new(Lz::new(), Huffman::new());
    let mut by_words = compressor().with_ecc(ReedSolomon::qr(255, 223).unwrap());
    let code = contract::encode(&mut by_words, &text);
    for start in 0..=code.len() - 16 {
        let mut damaged = code.clone();
        damaged[start..start + 16].iter_mut().for_each(|byte| *byte = !*byte);
        let (back, repairs) = contract::decode(&mut by_words, &damaged, text.len()).unwrap();
        assert!(back == text && !repairs.is_none(), "a burst at {start}");
    }

    // One bit of every copy of the length is flipped.
    let mut by_bits = compressor().with_ecc(Hamming::new());
    let mut code = contract::encode(&mut by_bits, &text);
    for (bit, at) in [0, 8, code.len() - 16, code.len() - 8, 100].into_iter().enumerate() {
        code[at] ^= 1 << bit;
    }
    assert_eq!(contract::decode(&mut by_bits, &code, text.len()).unwrap().1.units, 5);

    let noise = data::noise(200_000, 3);
    let mut shielded = compressor().with_ecc(Shield::new());
    let code = contract::encode(&mut shielded, &noise);
    for damaged in [&code[..code.len() - 5], &code[..code.len() - 3000], &code[500..]] {
        assert!(contract::decode(&mut shielded, damaged, noise.len()).unwrap().0 == noise);
    }
}

#[test]
fn a_forged_length_is_refused_before_anything_is_allocated() {
    let mut chain = Chain::new(Lz::new(), Huffman::new());
    let huge = [1, 0x80, 0x80, 0x80, 0x80, 0x80, 0x20, 1, 0];
    let refusal = Error::InvalidField { name: "section length", value: 1 << 40 };
    assert_eq!(contract::decode(&mut chain, &huge, 100), Err(refusal));

    let text = data::text(5000, 4);
    let code = contract::encode(&mut chain, &text);
    let refused = (0..300).filter(|&seed| {
        contract::decode(&mut chain, &contract::mangle(&code, seed), 5000).is_err()
    });
    assert!(refused.count() > 100);

    let mut growing = Chain::new(ReedSolomon::qr(255, 1).unwrap(), Huffman::new());
    let limit = 32 * 5000 + (128 << 10);
    assert_eq!(growing.encode(&text, &mut Vec::new()), Err(Error::LimitExceeded { limit }));
    contract::round_trip(|_| growing.clone().with_growth_limit(255), &text);
}
