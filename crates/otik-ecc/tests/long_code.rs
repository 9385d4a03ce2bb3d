//! The code over GF(2^16), against a naive implementation of its definition.

use std::collections::BTreeSet;
use std::ops::Range;

use otik_ecc::cpu::Simd;
use otik_ecc::long_code::{Corrections, Corrector, Sums, WrongSymbol};
use otik_ecc::{Error, LongCode, Repairs};
use otik_testkit::data::{Rng, noise};

/// The code as `docs/codecs.md` defines it.
mod naive {
    const BASIS: [u16; 16] = [
        0x0001, 0x00bc, 0x005c, 0x000c, 0x00ae, 0x005a, 0x000e, 0x0084, 0x0100, 0xbcc0, 0x5c90,
        0x0c26, 0xaed8, 0x5a4c, 0x0ef6, 0x8494,
    ];

    fn mul_bytes(left: u16, right: u16) -> u16 {
        let product = (0..8).fold(0, |sum, bit| sum ^ ((left << bit) * ((right >> bit) & 1)));
        (0..7).rev().fold(product, |rest, bit| rest ^ ((0x11b << bit) * (rest >> (bit + 8))))
    }

    fn mul(left: u16, right: u16) -> u16 {
        let [a, b, c, d] = [left & 255, left >> 8, right & 255, right >> 8];
        let low = mul_bytes(a, c) ^ mul_bytes(0x84, mul_bytes(b, d));
        low | (mul_bytes(a, d) ^ mul_bytes(b, c) ^ mul_bytes(b, d)) << 8
    }

    /// The 65,534th power.
    fn inverse(element: u16) -> u16 {
        let half = (0..15).fold(1, |power, _| mul(mul(power, power), element));
        mul(half, half)
    }

    fn point(position: usize) -> u16 {
        (0..16).filter(|bit| (position >> bit) & 1 == 1).fold(0, |sum, bit| sum ^ BASIS[bit])
    }

    /// Parity shard `index` of the data shards from number `first` on, padded to `len` bytes.
    pub(crate) fn parity(index: usize, first: usize, data: &[Vec<u8>], len: usize) -> Vec<u8> {
        let mut sums = vec![0; len / 2];
        for (number, shard) in (first..).zip(data) {
            let factor = inverse(point(number) ^ point(65_535 - index));
            for (sum, bytes) in sums.iter_mut().zip(shard.chunks(2)) {
                *sum ^= mul(factor, u16::from_le_bytes([bytes[0], *bytes.get(1).unwrap_or(&0)]));
            }
        }
        sums.into_iter().flat_map(u16::to_le_bytes).collect()
    }
}

/// Data shards, parity shards and their length. The last ones have data and parity in one block.
const SHAPES: [(usize, usize, usize); 16] = [
    (1, 1, 2),
    (1, 9, 6),
    (2, 2, 64),
    (3, 4, 4226),
    (7, 3, 62),
    (5, 70, 66),
    (100, 5, 130),
    (257, 16, 192),
    (300, 33, 2),
    (952, 48, 70),
    (700, 300, 1100),
    (4100, 205, 64),
    (20_000, 1030, 4),
    (65_534, 1, 2),
    (65_530, 5, 66),
    (64_935, 600, 4),
];

fn slices(shards: &[Vec<u8>]) -> Vec<&[u8]> {
    shards.iter().map(Vec::as_slice).collect()
}

fn random_shards(count: usize, len: usize, seed: u64) -> Vec<Vec<u8>> {
    noise(count * len, seed).chunks(len).map(<[u8]>::to_vec).collect()
}

fn encoded(code: LongCode, (data, parity, len): (usize, usize, usize)) -> Vec<Vec<u8>> {
    let mut shards = random_shards(data + parity, len, 7);
    let (data, parity) = shards.split_at_mut(data);
    code.encode(data, parity).unwrap();
    shards
}

fn codes(data: usize, parity: usize) -> impl Iterator<Item = LongCode> {
    Simd::available().map(move |simd| LongCode::new(data, parity).unwrap().with_simd(simd))
}

/// Picks `count` shards, in ascending order, that are not in the sorted list `taken`.
fn pick(rng: &mut Rng, count: usize, shards: Range<usize>, taken: &[usize]) -> Vec<usize> {
    let mut picked = BTreeSet::new();
    while picked.len() < count {
        let shard = shards.start + rng.below(shards.len());
        if taken.binary_search(&shard).is_err() {
            picked.insert(shard);
        }
    }
    picked.into_iter().collect()
}

fn spoil(shard: &mut [u8], column: usize, rng: &mut Rng) -> u16 {
    let difference = 1 + rng.below(65_535) as u16;
    shard[2 * column] ^= difference as u8;
    shard[2 * column + 1] ^= (difference >> 8) as u8;
    difference
}

fn written(sums: &mut Sums, count: usize, len: usize) -> Vec<Vec<u8>> {
    let mut parity = vec![vec![0xaa; len]; count];
    sums.write(&mut parity.iter_mut().map(Vec::as_mut_slice).collect::<Vec<_>>());
    parity
}

#[test]
fn the_documented_example_holds() {
    for code in codes(3, 2) {
        let mut parity = [[0; 4]; 2];
        code.encode(&[b"wort", b"h ke", b"epin"], &mut parity).unwrap();
        assert_eq!(parity, [[0x38, 0x94, 0xb4, 0x09], [0xc5, 0x5b, 0x55, 0xf2]]);
    }
}

#[test]
fn every_level_encodes_by_the_definition() {
    for shape @ (data, parity, len) in SHAPES.into_iter().chain([(3, 65_532, 2)]) {
        let results: Vec<_> = codes(data, parity).map(|code| encoded(code, shape)).collect();
        assert!(results.iter().all(|shards| *shards == results[0]), "{shape:?}");
        let step = 1 + parity * data * (len + 60) / 3_000_000;
        for index in (0..parity).rev().step_by(step).chain([0]) {
            let expected = naive::parity(index, 0, &results[0][..data], len);
            assert_eq!(results[0][data + index], expected, "{shape:?}, parity shard {index}");
        }
    }
}

#[test]
fn as_many_lost_shards_as_parity_are_rebuilt() {
    let mut rng = Rng(1);
    for shape @ (data, parity, _) in SHAPES.into_iter().chain([(3, 65_532, 2)]) {
        let all = data + parity;
        for code in codes(data, parity) {
            let sound = encoded(code, shape);
            assert_eq!(code.verify(&sound), Ok(true));
            let some = 1 + rng.below(parity);
            for lost in [
                (0..parity).collect(),
                (data..all).collect(),
                (data.saturating_sub(some)..all).take(parity).rev().collect(),
                pick(&mut rng, parity, 0..all, &[]),
                pick(&mut rng, some, 0..all, &[]),
            ] {
                let mut shards = sound.clone();
                lost.iter().for_each(|&index| shards[index].iter_mut().for_each(|it| *it ^= 0x5a));
                assert_eq!(code.verify(&shards), Ok(false));
                code.rebuild(&mut shards, &lost).unwrap();
                assert!(shards == sound, "{shape:?}");
            }
        }
    }
}

#[test]
fn errors_and_erasures_are_corrected_up_to_the_bound() {
    let mut rng = Rng(2);
    for shape @ (data, parity, len) in SHAPES {
        for code in codes(data, parity) {
            let sound = encoded(code, shape);
            for errors in [0, parity / 2, rng.below(parity / 2 + 1)] {
                let mut shards = sound.clone();
                let lost = pick(&mut rng, parity - 2 * errors, 0..data + parity, &[]);
                lost.iter().for_each(|&index| shards[index].fill(0x5a));
                let mut damaged = BTreeSet::from_iter(lost.clone());
                for column in (0..len / 2).step_by(1 + len / 200) {
                    let count = if column % 3 == 0 { errors } else { rng.below(errors + 1) };
                    for index in pick(&mut rng, count, 0..data + parity, &lost) {
                        spoil(&mut shards[index], column, &mut rng);
                        damaged.insert(index);
                    }
                }
                let repairs = Repairs::new(damaged.len() as u64, (damaged.len() * len) as u64);
                assert_eq!(code.correct(&mut shards, &lost), Ok(repairs), "{shape:?}");
                assert!(shards == sound, "{shape:?}");
            }
        }
    }
}

#[test]
fn damage_beyond_the_bound_is_refused_and_left_alone() {
    let mut rng = Rng(3);
    for shape @ (data, parity, len) in SHAPES.into_iter().filter(|shape| shape.1 >= 30) {
        for code in codes(data, parity) {
            for excess in [1, 2] {
                let mut shards = encoded(code, shape);
                let errors = parity / 2 - rng.below(3);
                let lost = pick(&mut rng, parity + excess - 2 * errors, 0..data + parity, &[]);
                lost.iter().for_each(|&index| shards[index].fill(0));
                for index in pick(&mut rng, errors, 0..data + parity, &lost) {
                    spoil(&mut shards[index], len / 2 - 1, &mut rng);
                }
                let before = shards.clone();
                assert_eq!(code.correct(&mut shards, &lost), Err(Error::Uncorrectable));
                assert!(shards == before, "{shape:?}");
            }
        }
    }
}

/// The same error in an aligned run of shards makes the first checks come out as zero.
#[test]
fn errors_that_hide_from_the_first_checks_are_found() {
    for code in codes(1000, 256) {
        let sound = encoded(code, (1000, 256, 2));
        for count in [2, 32, 128] {
            let mut shards = sound.clone();
            shards[256..256 + count].iter_mut().for_each(|shard| shard[0] ^= 0xff);
            assert_eq!(code.correct(&mut shards, &[]).unwrap().units, count as u64);
            assert!(shards == sound);
        }
    }
}

#[test]
fn sums_take_any_shards_in_any_order() {
    let mut rng = Rng(4);
    for (first, count, parity, len, batch) in [
        (0, 2, 2, 64, 1),
        (5, 90, 5, 64, 256),
        (250, 300, 21, 2200, 16),
        (1000, 1100, 410, 66, 512),
        (65_000, 235, 300, 6, 1024),
    ] {
        let mut data = random_shards(count, len, 5);
        for index in pick(&mut rng, count / 3, 0..count, &[]) {
            data[index].truncate(rng.below(2) * rng.below(len));
        }
        let indexes = [0, parity / 2, parity - 1];
        let expected = indexes.map(|index| naive::parity(index, first, &data, len));
        for simd in Simd::available() {
            let [mut sums, mut other] = [(); 2].map(|()| Sums::new(simd, parity, len, batch));
            sums.add(0, &slices(&data));
            sums.clear();
            let cut = rng.below(count);
            sums.add(first + cut, &slices(&data[cut..]));
            written(&mut sums, parity, len);
            other.add(first + cut / 2, &slices(&data[cut / 2..cut]));
            other.add(first, &slices(&data[..cut / 2]));
            sums.merge(&other);
            let all = written(&mut sums, parity, len);
            assert_eq!(indexes.map(|index| all[index].clone()), expected);
            assert_eq!(written(&mut sums, parity / 2, len), all[..parity / 2]);
        }
    }
}

#[test]
fn a_corrector_reports_each_column_by_itself() {
    const LEN: usize = 300;
    let mut rng = Rng(5);
    for (data, parity) in [(0..40, 30), (777..2000, 64), (65_400..65_490, 45)] {
        let all = data.start..data.end + parity;
        for simd in Simd::available() {
            let mut corrector = Corrector::new(simd, data.clone(), parity);
            for lost_count in [0, 5, 5, 2] {
                // The code is linear, so the sound shards may as well be zeros.
                let mut shards = vec![vec![0; LEN]; all.len()];
                let lost = pick(&mut rng, lost_count, all.clone(), &[]);
                let rows = noise(lost_count * LEN, 6);
                for (&shard, row) in lost.iter().zip(rows.chunks(LEN)) {
                    shards[shard - all.start] = row.to_vec();
                }
                let mut expected = Corrections { lost: rows, errors: vec![], failed: vec![] };
                let bound = (parity - lost_count) / 2;
                for column in 0..LEN / 2 {
                    let count = [0, 1, bound, bound + 1, 2 * bound][rng.below(5)];
                    for shard in pick(&mut rng, count, all.clone(), &lost) {
                        let difference = spoil(&mut shards[shard - all.start], column, &mut rng);
                        let error =
                            WrongSymbol { column: column as u32, shard: shard as u16, difference };
                        expected.errors.extend((count <= bound).then_some(error));
                    }
                    if count > bound {
                        expected.failed.push(column);
                        expected
                            .lost
                            .chunks_mut(LEN)
                            .for_each(|row| row[2 * column..][..2].fill(0));
                    }
                }
                let mut sums = Sums::new(simd, parity, LEN, 64);
                sums.add(data.start, &slices(&shards[..data.len()]));
                let mut residuals = written(&mut sums, parity, LEN);
                for (residual, received) in residuals.iter_mut().zip(&shards[data.len()..]) {
                    residual.iter_mut().zip(received).for_each(|(sum, byte)| *sum ^= byte);
                }
                let mut found = corrector.correct(&slices(&residuals), &lost);
                found.errors.sort();
                assert_eq!(found, expected);
            }
        }
    }
}

#[test]
fn bad_arguments_are_refused() {
    let parameter = |name, value, min, max| Error::Parameter { name, value, min, max };
    assert_eq!(LongCode::new(0, 1).unwrap_err(), parameter("data shards", 0, 1, 65_534));
    assert_eq!(LongCode::new(65_000, 536).unwrap_err(), parameter("parity shards", 536, 1, 535));

    let code = LongCode::new(2, 1).unwrap();
    let odd = parameter("the length of a shard modulo 2", 1, 0, 0);
    assert_eq!(code.encode(&[[0; 3]; 2], &mut [[0; 3]]), Err(odd));
    let uneven = parameter("the length of every shard", 4, 2, 2);
    assert_eq!(code.encode(&[[0; 2]; 2], &mut [[0; 4]]), Err(uneven));
    assert_eq!(code.verify(&[[0; 2]; 4]), Err(parameter("the number of shards", 4, 3, 3)));

    let mut shards = [[0; 2]; 3];
    let outside = parameter("the index of a lost shard", 3, 0, 2);
    assert_eq!(code.rebuild(&mut shards, &[3]), Err(outside));
    let too_many = Error::TooManyErasures { lost: 2, parity: 1 };
    assert_eq!(code.correct(&mut shards, &[2, 0]), Err(too_many));
    assert_eq!(code.rebuild(&mut shards, &[1, 1]), Ok(()));
    assert_eq!(code.correct(&mut [[0; 0]; 3], &[1]), Ok(Repairs::new(1, 0)));
}
