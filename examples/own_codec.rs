//! A codec of your own, in a chain with Otik's.
//!
//! The data is 16-bit samples. Their high bytes change slowly and their low bytes fast, so the codec puts them
//! into two sections, and the entropy coder gives each its own table.
//!
//! ```sh
//! cargo run --example own_codec
//! ```

use otik_dict::Delta;
use otik_ecc::Shield;
use otik_entropy::{Chain, Decoder, Encoder, Error, Huffman, Repairs, compress};

/// Writes the bytes at even positions, and then those at odd ones.
#[derive(Default)]
struct BytePlanes {
    /// Where the second plane of the last code starts.
    cut: [usize; 1],
}

impl Encoder for BytePlanes {
    fn encode(&mut self, input: &[u8], output: &mut Vec<u8>) -> Result<(), Error> {
        output.extend(input.iter().step_by(2));
        output.extend(input.iter().skip(1).step_by(2));
        self.cut = [input.len().div_ceil(2)];
        Ok(())
    }

    fn sections(&self) -> &[usize] {
        &self.cut
    }
}

impl Decoder for BytePlanes {
    fn decode(&mut self, input: &[u8], len: usize, output: &mut Vec<u8>) -> Result<Repairs, Error> {
        if input.len() != len {
            return Err(Error::WrongLength { expected: len, found: input.len() });
        }
        let (even, odd) = input.split_at(len.div_ceil(2));
        output.extend((0..len).map(|at| if at % 2 == 0 { even[at / 2] } else { odd[at / 2] }));
        Ok(Repairs::NONE)
    }
}

fn main() -> Result<(), Error> {
    let wave = (0..200_000).map(|step| ((f64::from(step) / 90.0).sin() * 9000.0) as i16);
    let samples: Vec<u8> = wave.flat_map(i16::to_le_bytes).collect();

    let mut chain = Chain::new(Delta::new().with_stride(2)?, BytePlanes::default())
        .then(Huffman::new())
        .with_ecc(Shield::new());
    let mut code = Vec::new();
    chain.encode(&samples, &mut code)?;
    let alone = compress(&mut Huffman::new(), &samples)?.len();
    println!(
        "{} bytes become {alone} by Huffman alone, and {} by the chain",
        samples.len(),
        code.len()
    );
    assert!(code.len() < alone);

    code[..1000].fill(0);
    let mut back = Vec::new();
    let repairs = chain.decode(&code, samples.len(), &mut back)?;
    println!("its first 1000 bytes were wiped, and {} pieces were healed", repairs.units);
    assert!(back == samples);
    Ok(())
}

#[test]
fn it_runs() {
    main().unwrap();
}
