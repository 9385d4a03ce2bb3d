//! The shield under every kind of damage that it promises to survive, and some that it does not.

use otik_ecc::cpu::Simd;
use otik_ecc::shield::{Identity, Map, Protection};
use otik_ecc::{Error, Repairs, Shield};
use otik_testkit::contract::{decode, decode_everywhere, encode, mangle, round_trip};
use otik_testkit::data::{Rng, flip_bits, noise};
use otik_testkit::seeded;
use proptest::prelude::*;

const SPAN: usize = 1 << 20;

fn shield(simd: Simd) -> Shield {
    Shield::new().with_span(SPAN).unwrap().with_simd(simd)
}

struct Sample {
    data: Vec<u8>,
    code: Vec<u8>,
    protection: Protection,
}

impl Sample {
    fn new(data: Vec<u8>, percent: u8) -> Self {
        let code = encode(&mut shield(Simd::detect()).with_parity(percent).unwrap(), &data);
        let mut source = &code[..];
        let mut receiver = Shield::new().receiver(Identity::find(&mut source).unwrap().unwrap());
        while receiver.receive(&mut source).unwrap().is_some() {}
        Self { protection: receiver.protection(), data, code }
    }

    fn map(&self) -> Map {
        Map::new(self.code.first_chunk().unwrap(), self.code.last_chunk().unwrap()).unwrap()
    }

    fn after(&self, damage: impl FnOnce(&mut Vec<u8>)) -> Result<Repairs, Error> {
        let mut code = self.code.clone();
        damage(&mut code);
        let (data, repairs) = decode(&mut Shield::new(), &code, self.data.len())?;
        assert!(data == self.data, "wrong data passed as good");
        assert_eq!(repairs.is_none(), code == self.code);
        Ok(repairs)
    }
}

fn invert(bytes: &mut [u8]) {
    bytes.iter_mut().for_each(|byte| *byte = !*byte);
}

#[test]
fn a_known_code() {
    let code = round_trip(shield, b"otik");
    let id = crc32fast::hash(b"otik").to_le_bytes();
    let head = |index| {
        [b"\xf5SH\x8d", &id[..], &[0; 4], &[4, 0, 0, 0], &[0, 0], &[1, 2, 0x81, index]].concat()
    };
    let label = |index| [head(index), crc32fast::hash(&head(index)).to_le_bytes().into()].concat();
    let slot = |index, shard: &[u8]| {
        [shard, &crc32fast::hash(&[&head(index), shard].concat()).to_le_bytes()].concat()
    };
    // The generator is (z + 1)(z + 2) = z^2 + 3z + 2, so the parity is 3 and 2 times the data.
    let (thrice, twice) = (b"otik".map(|byte| byte ^ byte << 1), b"otik".map(|byte| byte << 1));
    let parts = [label(0), slot(0, b"otik"), slot(1, &thrice), label(2), slot(2, &twice), label(3)];
    assert_eq!(code, parts.concat());
}

#[test]
fn streams_and_blocks_share_their_bytes() {
    for len in [0, 1, 1000, 2_021_759, 2_021_760, 2_021_761, 3_500_000] {
        let data = noise(len, 1);
        let code = round_trip(shield, &data);
        let mut sender =
            shield(Simd::detect()).sender(Identity::find(&mut &code[..]).unwrap().unwrap());
        let mut sent = Vec::new();
        let mut sink = |slices: &[&[u8]]| std::io::Write::write_all(&mut sent, &slices.concat());
        data.chunks(77_777).for_each(|piece| sender.send(piece, &mut sink).unwrap());
        sender.finish(&mut sink).unwrap();
        assert!(sent == code);
    }
}

#[test]
fn small_codes_survive_any_flipped_bit_and_their_stated_burst_and_cut() {
    for len in [0, 1, 100, 3000] {
        let sample = Sample::new(noise(len, 2), 5);
        let (burst, cut) = (sample.protection.burst as usize, sample.protection.cut as usize);
        for at in 0..sample.code.len() {
            sample.after(|code| code[at] ^= 1 << (at % 8)).unwrap();
            let end = sample.code.len().min(at + burst);
            sample.after(|code| invert(&mut code[at..end])).unwrap();
        }
        let keep = sample.code.len() - cut;
        sample.after(|code| code.truncate(keep)).unwrap();
        assert_eq!(sample.after(|code| code.truncate(keep - 1)), Err(Error::Truncated));
    }
}

#[test]
fn four_percent_bursts_anywhere() {
    for len in [1_000_000, 3_300_000] {
        let (sample, mut rng) = (Sample::new(noise(len, 3), 5), Rng(3));
        let burst = sample.protection.burst as usize;
        assert!(burst >= sample.code.len().min(SPAN) / 25);
        let last = sample.code.len() - burst;
        let across_stripes = (SPAN - burst / 2).min(last);
        for at in [0, last, across_stripes].into_iter().chain((0..30).map(|_| rng.below(last))) {
            let repairs = sample.after(|code| code[at..at + burst].fill(at as u8)).unwrap();
            assert!((burst as u64..2 * burst as u64).contains(&repairs.bytes));
        }
    }
}

#[test]
fn bytes_dropped_or_inserted_in_two_places() {
    for len in [1_000_000, 3_300_000] {
        let (sample, mut rng) = (Sample::new(noise(len, 4), 5), Rng(4));
        for round in 0..60 {
            let shift = |code: &mut Vec<u8>| {
                for place in 0..2 {
                    let count = 1 + rng.below(4096);
                    let at = if round < 8 { round * 5 } else { rng.below(code.len() - count) };
                    match round >> place & 1 {
                        0 => drop(code.drain(at..at + count)),
                        _ => drop(code.splice(at..at, noise(count, 9))),
                    }
                }
            };
            sample.after(shift).unwrap();
        }
    }
}

#[test]
fn a_sector_written_to_the_wrong_place_does_not_pass() {
    let sample = Sample::new(noise(1_000_000, 5), 5);
    sample.after(|code| code.copy_within(100_000..120_000, 500_000)).unwrap();
    sample.after(|code| code.copy_within(500_000..520_000, 100_000)).unwrap();
    sample.after(|code| code.copy_within(..20_000, 500_000)).unwrap();
    sample.after(|code| code.copy_within(sample.code.len() - 20_000.., 500_000)).unwrap();
}

#[test]
fn as_many_wrong_bytes_in_a_column_as_the_parity_and_no_more() {
    let sample = Sample::new(noise(1_000_000, 6), 5);
    let shards: Vec<_> = sample.map().shards().map(|shard| shard.place.start as usize).collect();
    let flips = |count, step| {
        let shards = &shards;
        move |code: &mut Vec<u8>| (0..count).for_each(|n| code[shards[n] + n * step] ^= 1 + n as u8)
    };
    assert_eq!(sample.protection.bytes, 12);
    assert_eq!(sample.after(flips(12, 0)).unwrap().units, 12);
    assert_eq!(sample.after(flips(13, 0)), Err(Error::TooManyErasures { lost: 13, parity: 12 }));
    assert_eq!(sample.after(flips(255, 1)).unwrap().units, 255);
    assert_eq!(sample.after(|code| code.fill(0)), Err(Error::Uncorrectable));
    assert_eq!(sample.after(|code| code.push(0)), Err(Error::TrailingBytes { count: 1 }));
}

#[test]
fn flips_at_the_stated_rate_are_healed_at_any_size_and_percentage() {
    let mut rng = Rng(5);
    for (len, percent) in [100, 3000, 70_000, 1_000_000]
        .into_iter()
        .flat_map(|len| [1, 5, 20, 100].map(|it| (len, it)))
    {
        let sample = Sample::new(noise(len, 5), percent);
        for _ in 0..if len < 100_000 { 30 } else { 2 } {
            sample
                .after(|code| flip_bits(code, sample.protection.bits_per_flip, &mut rng))
                .unwrap();
        }
    }
    assert!(Sample::new(noise(1_000_000, 5), 5).protection.bits_per_flip <= 7000);
}

#[test]
fn shards_that_are_gone_cost_one_check_and_not_two() {
    let (sample, mut rng) = (Sample::new(noise(2_000_000, 6), 5), Rng(6));
    let seven_shards = sample.code.len() * 7 / 255;
    for simd in Simd::available() {
        let mut code = sample.code.clone();
        flip_bits(&mut code, 200_000, &mut rng);
        code[500_000..][..seven_shards].fill(0);
        assert!(decode(&mut shield(simd), &code, sample.data.len()).unwrap().0 == sample.data);
    }
    let cut = |code: &mut Vec<u8>| {
        flip_bits(code, 200_000, &mut rng);
        code.truncate(code.len() - seven_shards);
    };
    sample.after(cut).unwrap();
}

#[test]
fn far_more_bad_sectors_than_parity_shards() {
    let (sample, mut rng) = (Sample::new(noise(2_000_000, 7), 5), Rng(7));
    let wipe =
        |code: &mut Vec<u8>| (0..20).for_each(|_| code[rng.below(4000) * 512..][..512].fill(0));
    assert!(sample.after(wipe).unwrap().units > 12);
}

#[test]
fn the_map_finds_every_byte() {
    for len in [1, 3000, 3_300_000] {
        let sample = Sample::new(noise(len, 8), 5);
        let (map, mut data) = (sample.map(), Vec::<u8>::new());
        assert_eq!((map.data_len(), map.code_len()), (len as u64, sample.code.len() as u64));
        assert_eq!(map.protection(), sample.protection);
        while let Some(place) = map.locate(data.len() as u64) {
            data.extend(
                &sample.code[place.start as usize..place.end.min(place.start + 1000) as usize],
            );
        }
        assert!(data == sample.data);
    }
}

#[test]
fn a_lost_stripe_is_noticed() {
    let sample = Sample::new(noise(4_500_000, 7), 5);
    let opening = |code: &[u8], number: u8| {
        code.windows(9).position(|it| it[..8] == code[..8] && it[8] == number).unwrap()
    };
    let (second, third) = (opening(&sample.code, 1), opening(&sample.code, 2));
    assert_eq!(sample.after(|code| drop(code.drain(second..third))), Err(Error::Uncorrectable));
    assert_eq!(sample.after(|code| code.truncate(third)), Err(Error::Truncated));
}

#[test]
fn a_code_inside_the_data_fools_nobody() {
    let inner = Sample::new(noise(2000, 8), 5).code;
    let sample = Sample::new(inner.repeat(500), 5);
    for wiped in [1, 26, 100, 30_000] {
        sample.after(|code| code[..wiped].fill(0)).unwrap();
    }
}

#[test]
fn parameters_are_checked() {
    let error = Error::Parameter { name: "parity", value: 101, min: 1, max: 100 };
    assert_eq!(Shield::new().with_parity(101).unwrap_err(), error);
    let error = Error::Parameter { name: "span", value: 0, min: 1 << 20, max: 256 << 20 };
    assert_eq!(Shield::new().with_span(0).unwrap_err(), error);
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn any_percentage_survives_its_stated_burst(percent in 1..=100u8, seed: u64) {
        let mut rng = Rng(seed);
        let sample = Sample::new(noise(rng.skewed(21), seed), percent);
        let burst = sample.protection.burst as usize;
        let at = rng.below(sample.code.len() - burst + 1);
        prop_assert!(sample.after(|code| invert(&mut code[at..at + burst])).is_ok());
    }

    #[test]
    fn mangled_codes_give_the_data_or_an_error(len in 0..20_000usize, seed: u64) {
        let data = noise(len, seed);
        let mut code = round_trip(shield, &data);
        for round in 0..6 {
            code = mangle(&code, seed ^ round);
            prop_assert!(decode_everywhere(shield, &code, len).ok().is_none_or(|back| back == data));
        }
    }
}
