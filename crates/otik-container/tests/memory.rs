//! Whole archives in memory are the same as those that streams make and read.

use std::io::{Read, Write};

use otik_container::registry::Stage;
use otik_container::{Error, Options, Packer, ReadOptions, Reader, Unpacker, Writer};
use otik_testkit::data::{self, Rng};

#[test]
fn a_packer_writes_what_a_writer_does_whatever_it_wrote_before() {
    for threads in [1, 3] {
        let options = Options::new().with_block_size(4096).unwrap().with_threads(threads);
        let mut packer = Packer::new(&options);
        for len in [50_000, 0, 1, 4095, 4096, 4097, 8192] {
            let plain = data::mixed(len, len as u64);
            let mut writer = Writer::new(b"before".to_vec(), &options);
            writer.write_all(&plain).unwrap();
            let mut archive = b"before".to_vec();
            packer.pack(&plain, &mut archive).unwrap();
            assert!(archive == writer.finish().unwrap(), "{len} bytes on {threads} threads");
        }
    }
}

#[test]
fn a_failed_packer_leaves_the_output_and_goes_on() {
    let options = Options::new().with_stage(Stage::Context, "rle-naive:k=4").unwrap();
    let options = options.with_forced_codecs(true).with_block_size(1024).unwrap();
    let mut packer = Packer::new(&options.with_threads(1));
    let mut archive = b"before".to_vec();
    let too_wide = [&[1; 3000][..], &[255]].concat();
    assert!(matches!(packer.pack(&too_wide, &mut archive), Err(Error::Codec { .. })));
    assert_eq!(archive, b"before");
    packer.pack(&[1; 10], &mut archive).unwrap();
    assert_eq!(otik_container::decompress(&archive[6..], 10).unwrap(), [1; 10]);
}

#[test]
fn an_unpacker_heals_and_fails_as_a_reader_does() {
    let plain = data::mixed(100_000, 1);
    let mut rng = Rng(1);
    let mut outcomes = [0; 2];
    for ecc in ["none", "long-shield", "shield", "rs"] {
        let options = Options::new().with_stage(Stage::Ecc, ecc).unwrap();
        let sound = otik_container::compress(&plain, &options.with_block_size(8192).unwrap());
        let sound = sound.unwrap().repeat(2);
        let options = ReadOptions::new().with_threads(1);
        let mut unpacker = Unpacker::new(&options);
        for round in 0..20 {
            let mut archive = sound.clone();
            (0..round % 4).for_each(|_| archive[rng.below(sound.len())] ^= 4);
            archive.truncate(sound.len() - if round % 3 == 0 { rng.skewed(14) } else { 0 });
            let mut streamed = Vec::new();
            let repairs = Reader::new(&archive[..], &options.clone().with_threads(2))
                .map_err(std::io::Error::from)
                .and_then(|mut reader| reader.read_to_end(&mut streamed).map(|_| reader.repairs()));
            let mut unpacked = Vec::new();
            assert_eq!(
                unpacker.unpack(&archive, &mut unpacked).ok(),
                repairs.as_ref().ok().copied()
            );
            assert!(unpacked == streamed, "{ecc} in round {round}");
            outcomes[usize::from(repairs.is_ok())] += 1;
        }
    }
    assert!(outcomes.iter().all(|&count| count > 10), "{outcomes:?}");
}
