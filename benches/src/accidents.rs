//! The kinds of damage in the table of what survives. Each is the same in every run.

use std::ops::Range;

use fastrand::Rng;

use crate::damage::flips;

const SECTOR_LEN: usize = 4096;

pub(crate) struct Accident {
    pub(crate) name: &'static str,
    /// What happens to an archive, or to a file that has parity beside it.
    pub(crate) to_data: fn(&mut Vec<u8>),
    /// What happens to that parity. Damage that is spread over a disk does not spare it.
    pub(crate) to_parity: fn(&mut [u8]),
}

const fn local(name: &'static str, to_data: fn(&mut Vec<u8>)) -> Accident {
    Accident { name, to_data, to_parity: |_| {} }
}

/// So many thousandths of `bytes`, a third of the way in.
fn part(bytes: &[u8], thousandths: usize) -> Range<usize> {
    let start = bytes.len() / 3;
    start..start + bytes.len() / 1000 * thousandths
}

fn burst(bytes: &mut [u8], thousandths: usize) {
    let part = part(bytes, thousandths);
    Rng::with_seed(1).fill(&mut bytes[part]);
}

fn holes(bytes: &mut [u8]) {
    let mut rng = Rng::with_seed(2);
    let len = bytes.len() * 3 / 100 / 50;
    for _ in 0..50 {
        let start = rng.usize(..bytes.len() - len);
        bytes[start..][..len].fill(0);
    }
}

fn dead_sectors(bytes: &mut [u8]) {
    let mut rng = Rng::with_seed(3);
    bytes.chunks_mut(SECTOR_LEN).filter(|_| rng.u8(..64) == 0).for_each(|sector| sector.fill(0));
}

fn insert(bytes: &mut Vec<u8>) {
    let part = part(bytes, 100);
    bytes.splice(part.start..part.start, std::iter::repeat_n(0x55, part.len()));
}

fn swap_pieces(bytes: &mut [u8]) {
    let part = part(bytes, 400);
    let half = part.len() / 2;
    bytes[part].rotate_left(half);
}

pub(crate) static ALL: &[Accident] = &[
    local("a burst of 4.3%", |bytes| burst(bytes, 43)),
    local("a piece of 4.3% missing", |bytes| drop(bytes.drain(part(bytes, 43)))),
    local("4.3% cut off the end", |bytes| bytes.truncate(bytes.len() - part(bytes, 43).len())),
    local("50 holes, 3% in all", |bytes| holes(bytes)),
    Accident {
        name: "1 sector in 64 dead",
        to_data: |bytes| dead_sectors(bytes),
        to_parity: dead_sectors,
    },
    Accident {
        name: "1 bit in 2,000 flipped",
        to_data: |bytes| flips::<2000>(bytes),
        to_parity: flips::<2000>,
    },
    Accident {
        name: "a burst of 2%, and 1 bit in 10,000",
        to_data: |bytes| {
            burst(bytes, 20);
            flips::<10_000>(bytes);
        },
        to_parity: flips::<10_000>,
    },
    local("a burst of 4.9%", |bytes| burst(bytes, 49)),
    local("10% inserted", insert),
    local("two pieces of 20% swapped", |bytes| swap_pieces(bytes)),
];
