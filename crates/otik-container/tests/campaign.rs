//! The damage that an archive with 5% of parity promises to survive, in seeded campaigns.
//!
//! `OTIK_CAMPAIGN=N` runs N rounds of each kind in place of a few, and adds larger archives.

mod common;

use std::io::{self, Cursor, Read, Seek, SeekFrom};

use common::{restore, restore_from, with_ecc};
use otik_container::{BadSectors, Error, ReadOptions, compress, repair, write_version_0};
use otik_testkit::data::{Rng, flip_bits, noise};

const SECTOR: usize = 4096;

/// The lengths of data whose archives are just 1, 2 and 16 MB long.
const MB_1: usize = 948_000;
const MB_2: usize = 1_900_000;
const MB_16: usize = 15_200_000;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Code {
    Long,
    Old,
}

const BOTH: &[Code] = &[Code::Long, Code::Old];
const LONG: &[Code] = &[Code::Long];

/// One try at one archive.
struct Round<'a> {
    code: Code,
    number: usize,
    rng: &'a mut Rng,
}

impl Round<'_> {
    /// This many thousandths of the part of `archive` that the promises are shares of.
    fn share(&self, archive: &[u8], thousandths: usize) -> usize {
        let span = if self.code == Code::Old { 32 << 20 } else { archive.len() };
        archive.len().min(span) * thousandths / 1000
    }

    /// Where `len` bytes of damage start: at either end, across the start of the parity, or anywhere.
    fn place(&mut self, archive: &[u8], len: usize) -> usize {
        let last = archive.len() - len;
        match self.number / 2 % 5 {
            0 => 0,
            1 => last,
            2 => (archive.len() * 950 / 1000 - self.rng.below(len)).min(last),
            _ => self.rng.below(last),
        }
    }

    /// Overwrites these bytes with zeros or with noise.
    fn wipe(&mut self, bytes: &mut [u8]) {
        match self.number % 2 {
            0 => bytes.fill(0),
            _ => bytes.copy_from_slice(&noise(bytes.len(), self.rng.word())),
        }
    }

    fn burst(&mut self, archive: &mut [u8], thousandths: usize) {
        let len = self.share(archive, thousandths);
        let at = self.place(archive, len);
        self.wipe(&mut archive[at..at + len]);
    }
}

/// Calls `each` with data of at least `least_len` bytes and its archive.
fn campaign(codes: &[Code], least_len: usize, mut each: impl FnMut(&[u8], &[u8], &mut Round)) {
    let rounds = std::env::var("OTIK_CAMPAIGN").ok().map(|text| text.parse::<usize>().unwrap());
    for &code in codes {
        let least_len = if code == Code::Old { least_len.max(998_000) } else { least_len };
        // Just past a power of two the shards are fewest. The longest is written with shards of a fixed length.
        let lens = [least_len, least_len.next_power_of_two(), 34 << 20, 129 << 20];
        let count = if rounds.is_some() { 4 } else { 2 - usize::from(least_len >= MB_16) };
        for (len, share) in lens.into_iter().zip([1, 1, 5, 15]).take(count) {
            let data = noise(len, len as u64);
            let ecc = if code == Code::Old { "shield" } else { "5%" };
            let archive = compress(&data, &with_ecc(ecc)).unwrap();
            let mut rng = Rng(len as u64);
            let few = if len >= MB_16 { 6 } else { 12 };
            for number in 0..rounds.unwrap_or(few).div_ceil(share) {
                println!("round {number} on {len} bytes with {ecc}");
                each(&data, &archive, &mut Round { code, number, rng: &mut rng });
            }
        }
    }
}

/// Each damaged archive must give its data, and be repaired to its old bytes.
fn survives(codes: &[Code], least_len: usize, damage: impl Fn(&mut Vec<u8>, &mut Round)) {
    campaign(codes, least_len, |data, archive, round| {
        let mut damaged = archive.to_vec();
        damage(&mut damaged, round);
        assert!(!restore(&damaged, data).is_none());
        let mut repaired = Vec::new();
        assert!(repair(&damaged[..], &mut repaired).is_ok() && repaired == archive);
    });
}

#[test]
fn one_burst() {
    survives(BOTH, MB_1, |archive, round| round.burst(archive, 43));
}

#[test]
fn one_missing_piece() {
    let drop_piece = |archive: &mut Vec<u8>, round: &mut Round| {
        let len = round.share(archive, 43);
        let at = round.place(archive, len);
        archive.drain(at..at + len);
    };
    survives(LONG, MB_1, drop_piece);
    survives(&[Code::Old], MB_2 + 100_000, drop_piece);
}

#[test]
fn the_end_cut_off() {
    survives(BOTH, MB_1, |archive, round| {
        let most = round.share(archive, if round.code == Code::Old { 46 } else { 47 });
        let len = if round.number == 0 { most } else { 1 + round.rng.below(most) };
        archive.truncate(archive.len() - len);
    });
}

#[test]
fn fifty_holes_of_three_percent() {
    survives(LONG, MB_16, |archive, round| {
        let total = round.share(archive, 30);
        let mut cuts: Vec<_> = match round.number / 2 % 3 {
            0 => (1..50).map(|hole| hole * total / 50).collect(),
            // One hole has nearly all of the damage, and each of the others still spoils a cell or two.
            1 => (1..50).map(|hole| hole * 8).collect(),
            _ => (1..50).map(|_| round.rng.below(total)).collect(),
        };
        cuts.extend([0, total]);
        cuts.sort_unstable();
        for len in cuts.windows(2).map(|pair| pair[1] - pair[0]) {
            let at = round.rng.below(archive.len() - len);
            round.wipe(&mut archive[at..at + len]);
        }
    });
}

#[test]
fn one_dead_sector_in_sixty_four() {
    survives(LONG, MB_16, |archive, round| {
        for sector in archive.chunks_mut(SECTOR) {
            if round.rng.below(64) == 0 {
                round.wipe(sector);
            }
        }
    });
}

#[test]
fn bits_flipped_at_random() {
    survives(BOTH, MB_1, |archive, round| {
        flip_bits(archive, if round.code == Code::Old { 10_000 } else { 2000 }, round.rng);
    });
}

#[test]
fn a_burst_of_one_percent_and_a_few_flipped_bits() {
    survives(BOTH, MB_1, |archive, round| {
        round.burst(archive, 10);
        flip_bits(archive, 100_000, round.rng);
    });
}

#[test]
fn a_burst_of_two_percent_and_one_bit_in_ten_thousand() {
    survives(LONG, MB_16, |archive, round| {
        round.burst(archive, 20);
        flip_bits(archive, 10_000, round.rng);
    });
}

#[test]
fn twelve_wrong_bytes() {
    survives(BOTH, MB_1, |archive, round| {
        // Bytes that lie a multiple of a shard apart fall into one column.
        let stride = [1, 128, 4096, 1 + round.rng.below(80_000)][round.number % 4];
        let first = round.place(archive, 12 * stride);
        (0..12).for_each(|byte| archive[first + byte * stride] ^= 0x55);
    });
}

#[test]
fn a_mebibyte_inserted() {
    survives(BOTH, MB_2 + 100_000, |archive, round| {
        let at = 10_000 + round.rng.below(archive.len() - 50_000);
        let mut inserted = vec![0; 1 << 20];
        round.wipe(&mut inserted);
        archive.splice(at..at, inserted);
    });
}

#[test]
fn bytes_dropped_or_inserted_in_two_places() {
    survives(BOTH, MB_1, |archive, Round { number: round, rng, .. }| {
        let round = *round;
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
    for ecc in ["5%", "shield"] {
        let archive = compress(&data, &with_ecc(ecc)).unwrap();
        for at in (0..90).chain(archive.len() - 40..archive.len()) {
            for stray in
                [noise(1, at as u64), noise(SECTOR, 2), vec![0; if at > 0 { 100 } else { 9 }]]
            {
                restore(&[&archive[..at], &stray, &archive[at..]].concat(), &data);
            }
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
    campaign(BOTH, 4_000_000, |data, archive, Round { number: round, rng, .. }| {
        let round = *round;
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
fn one_sector_in_sixty_four_that_fails_to_read() {
    campaign(LONG, MB_16, |data, archive, round| {
        let bad =
            (0..archive.len().div_ceil(SECTOR)).filter(|_| round.rng.below(64) == 0).collect();
        let disk = Disk { bytes: Cursor::new(archive), bad, is_stream: round.number % 2 == 0 };
        let source: Box<dyn Read> =
            if disk.is_stream { Box::new(disk) } else { Box::new(BadSectors::new(disk)) };
        assert!(!restore_from(source, data).is_none());
    });
}

#[test]
fn where_nothing_heals_a_bad_sector_it_is_the_error() {
    let mut stored = Vec::new();
    write_version_0(&[7; 50_000][..], 50_000, &mut stored).unwrap();
    for archive in [stored, compress(&noise(50_000, 1), &with_ecc("none")).unwrap()] {
        let disk = Disk { bytes: Cursor::new(&archive), bad: vec![3], is_stream: false };
        let result = otik_container::test(BadSectors::new(disk), &ReadOptions::new());
        assert!(matches!(result, Err(Error::Read(error)) if error.to_string() == "bad sector"));
    }
}
