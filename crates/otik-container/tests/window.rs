//! The long window, and archives with a dictionary.

mod common;

use std::io::{Cursor, Read, Write};

use common::{restore, with_ecc};
use otik_container::{
    DataReader, Dictionary, Error, Index, OnLoss, Options, ReadOptions, Reader, Unpacker, Writer,
    compress, decompress, describe, list, repair,
};
use otik_testkit::data::{self, Rng};
use otik_testkit::seeded;
use proptest::prelude::*;

const BLOCK_LEN: usize = 8192;

fn long(window: u64) -> Options {
    with_ecc("none").with_block_size(BLOCK_LEN).unwrap().with_window(window).unwrap()
}

/// Noise, and copies of any earlier part of it with a byte changed here and there.
fn versions(len: usize, seed: u64) -> Vec<u8> {
    let mut rng = Rng(seed);
    let mut bytes = data::noise(3000, seed);
    while bytes.len() < len {
        bytes.extend(data::noise(rng.skewed(12), rng.word()));
        let start = rng.below(bytes.len());
        let period = 20 + rng.skewed(14);
        for at in start..start + rng.skewed(15) {
            bytes.push(bytes[at] ^ u8::from(at % period == 0));
        }
    }
    bytes.truncate(len);
    bytes
}

#[test]
fn a_copy_within_the_window_costs_little_and_one_beyond_it_is_not_found() {
    let copy = data::noise(50_000, 1);
    let plain = [&copy[..], &data::noise(100_001, 2), &copy].concat();
    let size = |window| {
        let archive = compress(&plain, &long(window)).unwrap();
        restore(&archive, &plain);
        archive.len()
    };
    assert!(size(150_001) < 153_000);
    assert!(size(150_000) > plain.len());
}

#[test]
fn an_edited_copy_costs_about_its_edits() {
    let mut plain = data::noise(100_000, 1).repeat(2);
    plain[100_000..].iter_mut().step_by(100).for_each(|byte| *byte ^= 0x55);
    let archive = compress(&plain, &long(1 << 20)).unwrap();
    restore(&archive, &plain);
    assert!(archive.len() < 106_000, "{}", archive.len());
    assert!(describe(&archive).iter().all(|field| !field.name.contains("not understood")));
}

#[test]
fn a_window_over_the_limit_is_refused_but_listed_and_repaired() {
    let archive = compress(b"small", &Options::new().with_window(2 << 30).unwrap()).unwrap();
    let refusal = decompress(&archive, 100);
    assert!(matches!(
        refusal,
        Err(Error::WindowTooLarge { window: 0x8000_0000, limit: 0x800_0000 })
    ));
    assert_eq!(list(&archive[..], &ReadOptions::new()).unwrap()[0].window, Some(2 << 30));
    assert!(repair(&archive[..], Vec::new()).unwrap().is_none());
    let mut data = Vec::new();
    Unpacker::new(&ReadOptions::new().with_window_limit(2 << 30))
        .unpack(&archive, &mut data)
        .unwrap();
    assert_eq!(data, b"small");
}

#[test]
fn salvage_loses_a_block_and_exactly_its_copies() {
    let plain = [data::noise(4 * BLOCK_LEN, 1).repeat(2), data::noise(BLOCK_LEN, 2)].concat();
    let mut archive = compress(&plain, &long(1 << 20)).unwrap();
    archive[BLOCK_LEN * 3 / 2] ^= 1;
    let (_, losses) = salvage(&archive, OnLoss::Salvage);
    let block = |number: u64| number * BLOCK_LEN as u64..(number + 1) * BLOCK_LEN as u64;
    assert_eq!(losses, [block(1), block(5)]);
}

fn salvage(archive: &[u8], on_loss: OnLoss) -> (Vec<u8>, Vec<std::ops::Range<u64>>) {
    let mut reader = Reader::new(archive, &ReadOptions::new().with_on_loss(on_loss)).unwrap();
    let mut back = Vec::new();
    match reader.append_to(&mut back) {
        Err(Error::Lost { ranges, .. }) => (back, ranges),
        other => panic!("{other:?}"),
    }
}

#[test]
fn a_dictionary_shrinks_small_blocks_and_must_be_the_right_one() {
    let samples: Vec<_> =
        (0..100).map(|seed| [data::noise(300, 7), data::text(200, seed)].concat()).collect();
    let [right, wrong] =
        [&samples[1..], &samples[50..]].map(|it| Dictionary::train(it, 4096).unwrap());
    for level in [1, 5, 9] {
        let options = with_ecc("none").with_level(level).unwrap();
        let archive = compress(&samples[0], &options.clone().with_dictionary(&right)).unwrap();
        assert!(archive.len() + 280 < compress(&samples[0], &options).unwrap().len());
        let read = |options: ReadOptions| {
            let mut by_index = Index::open(Cursor::new(&archive), &options).unwrap().unwrap();
            let by_index = by_index.read_at(0).map(<[u8]>::to_vec).map_err(|it| it.to_string());
            let mut data = Vec::new();
            let result = Unpacker::new(&options).unpack(&archive, &mut data);
            assert_eq!(result.map(|_| data).map_err(|it| it.to_string()), by_index);
            by_index
        };
        assert_eq!(read(ReadOptions::new().with_dictionary(&right)), Ok(samples[0].clone()));
        let needs = format!("the archive needs the dictionary {:08x}", right.id());
        assert_eq!(read(ReadOptions::new()), Err(needs.clone()));
        assert_eq!(
            read(ReadOptions::new().with_dictionary(&wrong)),
            Err(format!("{needs}, not {:08x}", wrong.id()))
        );
    }
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn any_way_of_writing_and_reading_agrees(len in 0..200_000_usize, window in 1024..300_000_u64, seed: u64) {
        let plain = versions(len, seed);
        let archive = compress(&plain, &long(window).with_threads(1))?;
        let mut writer = Writer::new(Vec::new(), &long(window).with_threads(3));
        plain.chunks(1 + seed as usize % 9000).try_for_each(|piece| writer.write_all(piece))?;
        prop_assert!(writer.finish()? == archive);

        let joined = archive.repeat(2);
        for threads in [1, 3] {
            let mut reader = Reader::new(&joined[..], &ReadOptions::new().with_threads(threads))?;
            let mut back = vec![0; len.min(seed as usize % 3 * 5000)];
            reader.read_exact(&mut back)?;
            reader.append_to(&mut back)?;
            prop_assert!(back == plain.repeat(2));
        }
        let mut data = DataReader::new(Index::open(Cursor::new(&archive), &ReadOptions::new())?.unwrap());
        let mut rng = Rng(seed);
        for _ in 0..5 {
            let start = rng.below(len + 1);
            let end = len.min(start + rng.skewed(15));
            data.set_window(start as u64..end as u64);
            let mut part = Vec::new();
            data.read_to_end(&mut part)?;
            prop_assert!(part == plain[start..end]);
        }
    }

    #[test]
    fn salvage_gives_the_true_bytes_or_named_zeros(seed: u64, hits in 1..4) {
        let plain = versions(300_000, seed);
        let mut archive = compress(&plain, &long(100_000))?;
        let mut rng = Rng(seed);
        let len = archive.len();
        (0..hits).for_each(|hit| archive[100 + rng.below(len - 500)] ^= 1 << hit);
        let (back, losses) = salvage(&archive, OnLoss::Salvage);
        let mut expected = plain.clone();
        losses.iter().for_each(|lost| expected[lost.start as usize..lost.end as usize].fill(0));
        prop_assert!(back == expected);
        prop_assert!(losses.is_sorted_by(|a, b| a.end <= b.start));
        let (start, surveyed) = salvage(&archive, OnLoss::Survey);
        prop_assert!(plain.starts_with(&start));
        prop_assert_eq!(surveyed, losses);
    }
}
