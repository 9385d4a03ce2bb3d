//! Messages, dictionaries and the long window.

use std::sync::LazyLock;

use otik_container::message::{Compressor, Decompressor, max_compressed_len};
use otik_container::registry::Stage;
use otik_container::{Dictionary, Error, OnLoss, Options, ReadOptions, Unpacker, compress};
use otik_testkit::data;

use crate::Choices;

const LIMIT: usize = 1 << 17;

static TRAINED: LazyLock<Dictionary> = LazyLock::new(|| {
    let samples: Vec<_> = (0..50).map(|seed| data::text(300, seed)).collect();
    Dictionary::train(&samples, 2048).unwrap()
});

/// Decodes any bytes as a message, and makes a message of them, which is then patched and decoded too.
pub fn message(input: &[u8]) {
    let mut choices = Choices(input);
    let dictionary = (choices.byte() % 2 == 1).then(|| &*TRAINED);
    with(dictionary, choices);
}

fn with(dictionary: Option<&Dictionary>, mut choices: Choices) {
    let mut compressor = dictionary.map_or_else(Compressor::new, Compressor::with_dictionary);
    let mut decompressor = dictionary.map_or_else(Decompressor::new, Decompressor::with_dictionary);
    let mut patches = Choices(choices.bytes(16));
    let plain = choices.0;
    let mut message = Vec::new();
    compressor.compress(plain, &mut message);
    assert!(message.len() <= max_compressed_len(plain.len()));
    let mut back = Vec::new();
    decompressor.decompress(&message, plain.len(), &mut back).unwrap();
    assert!(back == plain);
    for forged in [plain, &patches.patched(&message)] {
        back.clear();
        let result = decompressor.decompress(forged, LIMIT, &mut back);
        assert!(back.len() <= if result.is_ok() { LIMIT } else { 0 });
    }
}

/// Uses a dictionary that is forged under a valid checksum, or now and then one that is trained on the input.
pub fn dictionary(input: &[u8]) {
    let mut choices = Choices(input);
    let dictionary = if choices.byte() == 255 {
        let sample_len = 1 + choices.below(200);
        Dictionary::train(&Vec::from_iter(choices.0.chunks(sample_len)), 1024)
    } else {
        let file = TRAINED.as_bytes();
        let mut forged = choices.patched(&file[..file.len() - 4]);
        forged.extend(crc32fast::hash(&forged).to_le_bytes());
        Dictionary::from_bytes(&forged)
    };
    if let Ok(dictionary) = dictionary {
        with(Some(&Dictionary::from_bytes(dictionary.as_bytes()).unwrap()), choices);
    }
}

/// Packs edited copies with a long window and damages the archive. Salvage must give the true bytes or named zeros.
pub fn window(input: &[u8]) {
    let mut choices = Choices(input);
    let options = Options::new().with_stage(Stage::Ecc, "none").unwrap().with_threads(1);
    let options = options.with_block_size(1024 + choices.below(4096)).unwrap();
    let options = options.with_window(1024 + choices.below(30_000) as u64).unwrap();
    let hits: Vec<_> = (0..choices.below(4)).map(|_| choices.below(1 << 16)).collect();
    let mut plain = data::noise(1000, 1);
    while !choices.0.is_empty() && plain.len() < 40_000 {
        plain.extend(choices.bytes(40));
        let start = choices.below(plain.len());
        (start..start + choices.below(4000)).for_each(|at| plain.push(plain[at]));
    }
    let mut archive = compress(&plain, &options).unwrap();
    let len = archive.len();
    hits.iter().for_each(|hit| archive[hit % len] ^= 1);

    let mut back = Vec::new();
    let reading = ReadOptions::new().with_threads(1).with_on_loss(OnLoss::Salvage);
    match Unpacker::new(&reading).unpack(&archive, &mut back) {
        Ok(_) => {}
        Err(Error::Lost { ranges, .. }) => {
            for lost in ranges {
                match lost.end {
                    u64::MAX => plain.truncate(lost.start as usize),
                    end => plain[lost.start as usize..end as usize].fill(0),
                }
            }
        }
        Err(_) => return assert!(hits.len() > 1 && plain.starts_with(&back)),
    }
    assert!(back == plain);
}
