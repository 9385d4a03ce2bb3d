//! Past repair: what is named as lost, and what is kept.

mod common;

use std::ops::Range;

use common::{SHIELDS, restore, with_ecc};
use otik_container::{Error, OnLoss, Options, ReadOptions, Reader, compress, repair};
use otik_testkit::data::{Rng, flip_bits, noise};

const BLOCK: usize = 16 << 10;

fn archive_of(data: &[u8], ecc: &str) -> Vec<u8> {
    compress(data, &with_ecc(ecc).with_block_size(BLOCK).unwrap()).unwrap()
}

/// What is lost. All else must come out right when salvaging, and all before it when surveying.
#[track_caller]
fn losses(archive: &[u8], data: &[u8]) -> Vec<Range<u64>> {
    let read = |on_loss| {
        let mut back = Vec::new();
        let reader = Reader::new(archive, &ReadOptions::new().with_on_loss(on_loss));
        (reader.and_then(|mut reader| reader.append_to(&mut back)), back)
    };
    let (Err(Error::Lost { ranges, .. }), back) = read(OnLoss::Salvage) else {
        panic!("nothing was lost")
    };
    let mut expected = data.to_vec();
    for range in &ranges {
        match range.end {
            u64::MAX => expected.truncate(range.start as usize),
            end => expected[range.start as usize..end as usize].fill(0),
        }
    }
    assert!(back == expected);
    let (result, start) = read(OnLoss::Survey);
    assert!(result.is_err() && data.starts_with(&start));
    assert!(start.len() as u64 <= ranges.first().map_or(u64::MAX, |first| first.start));
    assert!(repair(archive, Vec::new()).is_err());
    ranges
}

fn blocks(numbers: Range<usize>) -> Range<u64> {
    (numbers.start * BLOCK) as u64..(numbers.end * BLOCK) as u64
}

fn heads(archive: &[u8]) -> Vec<usize> {
    archive.windows(3).enumerate().filter(|(_, it)| it == b"\xf5RC").map(|(at, _)| at).collect()
}

#[test]
fn only_the_blocks_that_were_hit_are_lost() {
    let data = noise(10 * BLOCK, 1);
    let archive = archive_of(&data, "none");
    let at = heads(&archive);
    let after = |damage: &dyn Fn(&mut Vec<u8>)| {
        let mut damaged = archive.clone();
        damage(&mut damaged);
        losses(&damaged, &data)
    };
    assert_eq!(after(&|it| it[at[2] + 99] ^= 1), [blocks(2..3)]);
    assert_eq!(after(&|it| it[at[3] - 1..at[3] + 9].fill(0)), [blocks(2..4)]);
    assert_eq!(
        after(&|it| [at[0], at[9]].into_iter().for_each(|at| it[at] = 0)),
        [blocks(0..1), blocks(9..10)]
    );
    assert_eq!(after(&|it| drop(it.drain(at[4] + 50..at[4] + 9000))), [blocks(4..5)]);
    assert_eq!(after(&|it| drop(it.splice(at[4] + 50..at[4] + 50, [0; 70_000]))), [blocks(4..5)]);
    assert_eq!(after(&|it| it[at[5]..at[7]].rotate_left(at[6] - at[5])), [blocks(5..6)]);
    assert_eq!(after(&|it| it[..4096].fill(0)), [blocks(0..1)]);
    assert_eq!(after(&|it| it[at[10] + 22] ^= 1), []);
    assert_eq!(
        after(&|it| it.truncate(at[6] + 500)).as_slice(),
        std::slice::from_ref(&(blocks(0..6).end..u64::MAX))
    );
}

#[test]
fn a_stripe_past_repair_keeps_its_other_blocks() {
    for ecc in SHIELDS {
        let (data, mut rng) = (noise(5 << 20, 2), Rng(2));
        let archive = archive_of(&data, &format!("{ecc}:span=1M"));
        for round in 0..24 {
            let len = [100_000, 400_000, 1_300_000][round % 3];
            let at = if round < 6 { 0 } else { rng.below(archive.len() - len - 150_000) };
            let mut damaged = archive.clone();
            match round % 2 {
                0 => damaged[at..at + len].fill(0),
                _ if at == 0 => damaged[..len].copy_from_slice(&noise(len, 1)),
                _ => drop(damaged.drain(at..at + len)),
            }
            if otik_container::decompress(&damaged, usize::MAX).is_err() {
                let lost: u64 =
                    losses(&damaged, &data).iter().map(|range| range.end - range.start).sum();
                assert!(lost as usize <= len + 2 * BLOCK, "{lost} bytes for {len} at {at}");
            }
        }
        assert!(losses(&archive[..3 << 20], &data)[0].start > 2_900_000);
    }
}

#[test]
fn an_archive_inside_a_lost_block_is_not_taken_for_the_data() {
    let inner = compress(&noise(3000, 1), &with_ecc("none")).unwrap();
    let data = [noise(5000, 2), inner, noise(2 * BLOCK, 3)].concat();
    let mut archive = archive_of(&data, "none");
    archive[..200].fill(0);
    assert_eq!(losses(&archive, &data), [blocks(0..1)]);
}

#[test]
fn joined_archives_keep_their_places() {
    let data = noise(80 * BLOCK, 4);
    for ecc in ["none", "5%", "shield"] {
        let mut joined =
            [archive_of(&data[..40 * BLOCK], ecc), archive_of(&data[40 * BLOCK..], ecc)].concat();
        joined[100_000..200_000].fill(0);
        assert_eq!(losses(&joined, &data), [blocks(6..13)]);
    }
}

#[test]
fn block_codes_heal_an_archive_and_fail_safely() {
    let (data, mut rng) = (noise(600_000, 5), Rng(5));
    for (ecc, bits) in [
        ("hamming", 200_000),
        ("hamming:block=7", 200_000),
        ("hamming84", 50_000),
        ("rs:dvb", 3000),
        ("rs", 1000),
    ] {
        let archive = archive_of(&data, ecc);
        let (mut damaged, mut repaired) = (archive.clone(), Vec::new());
        flip_bits(&mut damaged, bits, &mut rng);
        assert!(restore(&damaged, &data).units > 10, "{ecc}");
        assert!(repair(&damaged[..], &mut repaired).is_ok() && repaired == archive);
        damaged[300_000..300_100].fill(0x5a);
        assert!(
            matches!(&losses(&damaged, &data)[..], [lost] if lost.end - lost.start == BLOCK as u64),
            "{ecc}"
        );
    }
}

#[test]
fn repair_gives_back_every_kind_of_archive() {
    let mut stored = Vec::new();
    otik_container::write_version_0(&b"abc"[..], 3, &mut stored).unwrap();
    let parts = [
        archive_of(b"bare", "none"),
        stored,
        compress(&noise(50_000, 1), &Options::new()).unwrap(),
    ];
    let (whole, mut repaired) = (parts.concat(), Vec::new());
    let mut damaged = whole.clone();
    damaged[3] ^= 1;
    damaged[whole.len() - 500] ^= 1;
    assert_eq!(repair(&damaged[..], &mut repaired).unwrap().units, 2);
    assert!(repaired == whole);
}

#[test]
fn an_archive_after_stray_bytes_is_salvaged_whole() {
    let data = noise(5 * BLOCK, 9);
    for (ecc, stray) in ["none", "5%", "shield", "hamming"]
        .into_iter()
        .flat_map(|ecc| [(ecc, vec![0; 4096]), (ecc, noise(100_000, 1))])
    {
        assert_eq!(
            losses(&[stray, archive_of(&data, ecc)].concat(), &data),
            [blocks(0..0)],
            "{ecc}"
        );
    }
}

#[test]
fn the_blocks_of_a_later_archive_with_the_same_start_are_not_borrowed() {
    let first = noise(3 * BLOCK, 1);
    let second = [&first[..BLOCK], &noise(2 * BLOCK, 2)].concat();
    for ecc in ["none", "5%"] {
        let cut = &archive_of(&first, ecc)[..BLOCK + BLOCK / 2];
        let lost = losses(&[cut, &archive_of(&second, ecc)].concat(), &first);
        assert_eq!((lost[0].start, lost[0].end), (BLOCK as u64, u64::MAX));
    }
}

#[test]
fn damage_to_the_version_does_not_make_a_teaching_file() {
    let mut archive = archive_of(b"data", "none");
    archive[6..14].fill(0);
    assert!(common::refusal(&archive, &[]).contains("header is unreadable"));

    let mut archive = archive_of(b"data", "5%");
    archive[6] = 0;
    archive[8..].iter_mut().for_each(|byte| *byte ^= 0x10);
    assert!(common::refusal(&archive, &[]).contains("header is unreadable"));
}

#[test]
fn a_short_file_cannot_claim_to_have_lost_terabytes() {
    let archive = compress(b"x", &with_ecc("none").with_block_size(64 << 20).unwrap()).unwrap();
    let (id, at) = (u32::from_le_bytes(*archive[16..].first_chunk().unwrap()), heads(&archive)[0]);
    let end = [1u64 << 45, 0, 0, 0].map(u64::to_le_bytes);
    let forged = [&archive[..at], &common::record(id, b'E', 1 << 20, end.as_flattened())].concat();
    assert_eq!(losses(&forged, &[])[0], 0..u64::MAX);
}
