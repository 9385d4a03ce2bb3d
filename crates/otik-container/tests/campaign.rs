//! The damage that a default archive promises to survive, in seeded campaigns.
//!
//! `OTIK_CAMPAIGN=N` runs N rounds of each kind in place of a few, and adds larger archives.

mod common;

use std::io::{self, Cursor, Read, Seek, SeekFrom};

use common::{restore, restore_from};
use otik_container::{BadSectors, Error, Options, ReadOptions, compress, repair, write_version_0};
use otik_testkit::data::{Rng, flip_bits, noise};

const SECTOR: usize = 4096;
const SPAN: usize = 32 << 20;

/// Calls `each` with the data, its archive and the number of the round.
fn campaign(least_len: usize, mut each: impl FnMut(&[u8], &[u8], usize, &mut Rng)) {
    let rounds = std::env::var("OTIK_CAMPAIGN").ok().map(|text| text.parse::<usize>().unwrap());
    // The least that the promise covers; labels for each shard; and several stripes.
    let lens = [least_len, 2 * least_len, 17 << 20, 100 << 20];
    for (len, share) in
        lens.into_iter().zip([1, 1, 5, 25]).take(if rounds.is_some() { 4 } else { 2 })
    {
        let data = noise(len, len as u64);
        let (archive, mut rng) = (compress(&data, &Options::new()).unwrap(), Rng(len as u64));
        (0..rounds.unwrap_or(12).div_ceil(share))
            .for_each(|round| each(&data, &archive, round, &mut rng));
    }
}

/// Each damaged archive must give its data, and be repaired to its old bytes.
fn survives(damage: impl Fn(&mut Vec<u8>, usize, &mut Rng)) {
    campaign(998_000, |data, archive, round, rng| {
        let (mut damaged, mut repaired) = (archive.to_vec(), Vec::new());
        damage(&mut damaged, round, rng);
        assert!(!restore(&damaged, data).is_none());
        assert!(repair(&damaged[..], &mut repaired).is_ok() && repaired == archive);
    });
}

fn burst(archive: &mut [u8], percent: usize, round: usize, rng: &mut Rng) {
    let len = archive.len().min(SPAN) * percent / 100;
    let last = archive.len() - len;
    let at = [0, last].get(round / 2).copied().unwrap_or_else(|| rng.below(last));
    archive[at..at + len].copy_from_slice(&if round.is_multiple_of(2) {
        vec![0; len]
    } else {
        noise(len, rng.word())
    });
}

#[test]
fn a_burst_of_four_percent() {
    survives(|archive, round, rng| burst(archive, 4, round, rng));
}

#[test]
fn one_bit_in_ten_thousand() {
    survives(|archive, _, rng| flip_bits(archive, 10_000, rng));
}

#[test]
fn a_burst_and_flipped_bits() {
    survives(|archive, round, rng| {
        burst(archive, 1, round, rng);
        flip_bits(archive, 100_000, rng);
    });
}

#[test]
fn the_end_cut_off() {
    survives(|archive, round, rng| {
        let most = archive.len().min(SPAN) * 3 / 100;
        archive.truncate(archive.len() - if round == 0 { most } else { 1 + rng.below(most) });
    });
}

#[test]
fn bytes_dropped_or_inserted_in_two_places() {
    survives(|archive, round, rng| {
        for place in 0..2 {
            let count = if round % 3 == 0 { SECTOR } else { 1 + rng.below(SECTOR) };
            let drops = round >> place & 1 == 1;
            let room = archive.len() - if drops { count - 1 } else { 0 };
            let at = match (round / 4 % 3, place) {
                (0, 0) => rng.below(80),
                (1, 1) => room - 1 - rng.below(40),
                _ => rng.below(room),
            };
            archive.splice(
                at..at + if drops { count } else { 0 },
                noise(if drops { 0 } else { count }, rng.word()),
            );
        }
    });
}

#[test]
fn bytes_inserted_anywhere_in_the_header_or_the_last_label() {
    let data = noise(60_000, 1);
    let archive = compress(&data, &Options::new()).unwrap();
    for at in (0..90).chain(archive.len() - 30..archive.len()) {
        for stray in [noise(1, at as u64), noise(SECTOR, 2), vec![0; if at > 0 { 100 } else { 9 }]]
        {
            restore(&[&archive[..at], &stray, &archive[at..]].concat(), &data);
        }
    }
}

/// A disk with sectors that fail. As a stream, it passes over each after failing once.
struct Disk<'a> {
    bytes: Cursor<&'a [u8]>,
    bad: Vec<usize>,
    is_stream: bool,
}

impl Read for Disk<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let start = self.bytes.position() as usize;
        let touched = |sector: &&usize| {
            (start / SECTOR..(start + buffer.len()).div_ceil(SECTOR)).contains(*sector)
        };
        match self.bad.iter().filter(touched).min().map(|sector| sector * SECTOR) {
            Some(bad) if self.is_stream && bad > start => {
                self.bytes.read(&mut buffer[..bad - start])
            }
            Some(bad) => {
                self.bytes.set_position(if self.is_stream { bad + SECTOR } else { start } as u64);
                Err(io::Error::other("bad sector"))
            }
            None => self.bytes.read(buffer),
        }
    }
}

impl Seek for Disk<'_> {
    fn seek(&mut self, position: SeekFrom) -> io::Result<u64> {
        self.bytes.seek(position)
    }
}

#[test]
fn five_sectors_that_fail_to_read() {
    campaign(4_000_000, |data, archive, round, rng| {
        let sectors = archive.len().div_ceil(SECTOR);
        let mut bad: Vec<_> = (0..5).map(|_| rng.below(sectors)).collect();
        if round < 2 {
            bad[..2].copy_from_slice(&[0, sectors - 1]);
        }
        let disk = Disk { bytes: Cursor::new(archive), bad, is_stream: round % 2 == 0 };
        let source: Box<dyn Read> =
            if disk.is_stream { Box::new(disk) } else { Box::new(BadSectors::new(disk)) };
        assert!(!restore_from(source, data).is_none());
    });
}

#[test]
fn where_nothing_heals_a_bad_sector_it_is_the_error() {
    let mut stored = Vec::new();
    write_version_0(&[7; 50_000][..], 50_000, &mut stored).unwrap();
    for archive in [stored, compress(&noise(50_000, 1), &common::with_ecc("none")).unwrap()] {
        let disk = Disk { bytes: Cursor::new(&archive), bad: vec![3], is_stream: false };
        let result = otik_container::test(BadSectors::new(disk), &ReadOptions::new());
        assert!(matches!(result, Err(Error::Read(error)) if error.to_string() == "bad sector"));
    }
}
