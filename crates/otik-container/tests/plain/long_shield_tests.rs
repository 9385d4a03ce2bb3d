//! Archives that take each way through the long shield's layout, and the numbers that its page gives.

use otik_container::long_shield::find_label;
use otik_container::registry::Stage;
use otik_container::{Options, compress};
use otik_testkit::data::{self, Rng};

use crate::geometry::{LABEL_LEN, Plan};
use crate::long_code::{multiply, point};
use crate::long_shield::Stripe;
use crate::paths::Path::*;
use crate::{KIB, MIB, assert_decodes, round_trip, round_trip_with};

const PAGE: &str = include_str!("../../../../docs/long-shield.md");

fn with_ecc(spec: &str) -> Options {
    Options::new().with_stage(Stage::Ecc, spec).unwrap()
}

#[test]
fn the_field_gives_the_values_on_the_page() {
    assert_eq!(multiply(0x0100, 0x0100), 0x0184);
    assert_eq!(multiply(0x1234, 0x5678), 0xF067);
    assert_eq!(multiply(0xA623, 0x9313), 0x4F89);
    assert_eq!([point(3), point(65_535)], [0x00BD, 0x9313]);
}

#[test]
fn the_example_on_the_page_is_an_archive() {
    let dump = PAGE.split("```").find_map(|block| block.strip_prefix("hex\n")).unwrap();
    let words = dump.lines().flat_map(|line| line.split('#').next().unwrap().split_whitespace());
    let archive: Vec<u8> = words.map(|word| u8::from_str_radix(word, 16).unwrap()).collect();
    assert_decodes(&archive, b"", &[FittedShards, TableWithoutParity]);
    assert_eq!(otik_container::decompress(&archive, 0).unwrap(), b"");
}

#[test]
fn one_stripe_of_any_length_and_parity() {
    for percent in [1, 5, 13, 50, 100] {
        let options = with_ecc(&format!("{percent}%"));
        for len in (0..24).map(|step| 30 * 3_usize.pow(step) / 2_usize.pow(step)) {
            round_trip_with(&options, &data::noise(len, 1), &[FittedShards]);
        }
    }
}

#[test]
fn the_table_gets_more_parity_as_the_stripe_grows() {
    round_trip(&data::noise(1000, 1), &[TableWithoutParity]);
    round_trip(&data::noise(300 * KIB, 2), &[TableWithLittleParity, ShortPacket]);
    round_trip(&data::noise(2 * MIB, 3), &[TableWithMuchParity]);
}

/// The default span would take over 1800 MiB to get here.
#[test]
fn several_stripes() {
    let options = with_ecc("long-shield:span=1M");
    round_trip_with(&options, &data::noise(MIB, 1), &[FixedShards]);
    round_trip_with(&options, &data::noise(2 * MIB, 2), &[LaterStripe, PlacesWrap]);
    let options = with_ecc("long-shield:parity=1,span=1100000");
    round_trip_with(&options, &data::noise(5 * MIB, 3), &[LaterStripe]);
}

#[test]
fn streams_that_end_at_a_multiple_of_the_span() {
    let options = with_ecc("long-shield:parity=1,span=1M");
    for (spans, stripes) in [(1, [1, 1]), (2, [1, 2]), (3, [2, 3])] {
        let sample = data::noise(spans * MIB - 1000, 1);
        let overhead = last_stripe(&compress(&sample, &options).unwrap()).0 - sample.len();
        for (excess, stripes) in stripes.into_iter().enumerate() {
            let data = data::noise(spans * MIB + excess - overhead, 1);
            let archive = compress(&data, &options).unwrap();
            assert_eq!(last_stripe(&archive), (spans * MIB + excess, stripes));
            assert_decodes(&archive, &data, &[]);
        }
    }
}

/// The length of the stream and its number of stripes, by the label that closes `archive`.
fn last_stripe(archive: &[u8]) -> (usize, u32) {
    let closing = (archive.len() - LABEL_LEN) as u64..archive.len() as u64;
    let stripe = find_label(&archive, closing, |_| true).unwrap().unwrap().stripe;
    (stripe.data().end as usize, stripe.number() + 1)
}

/// Stripes of terabytes cannot be written here, so this asks the library what it makes of their labels.
#[test]
fn the_library_derives_the_same_geometry_at_every_size() {
    let mut rng = Rng(1);
    let mut any_len = |least_bits: usize, most_bits: usize| {
        let power = 1 << (least_bits + rng.below(most_bits - least_bits));
        [power, power + 1, 2 * power - 1, power + rng.below(power)][rng.below(4)]
    };
    for round in 0..30_000 {
        let span = [0, 1 << 56, any_len(20, 34)][round % 3];
        let plan = Plan::new(&[1 + round / 3 % 100, span]);
        let full = Stripe::full(7, plan, if plan.span < 1 << 50 { round % 4 } else { 0 });
        for stripe in [Stripe::last(7, plan, any_len(0, 50)), full] {
            let label = stripe.label(0);
            let found = find_label(&&label[..], 0..LABEL_LEN as u64, |_| true).unwrap();
            let theirs = found.unwrap_or_else(|| panic!("{stripe:?} is refused")).stripe;
            let ours = stripe.geometry();
            assert_eq!(
                [theirs.shard_len(), theirs.cell_len(), theirs.record_len()].map(|it| it as usize),
                [ours.shard_len, ours.cell_len, ours.record_len],
                "{stripe:?}"
            );
            assert_eq!(
                [theirs.data_shards(), theirs.parity_shards(), theirs.packets().len()],
                [ours.data_shards, ours.parity_shards, ours.packets],
                "{stripe:?}"
            );
        }
    }
}

#[test]
fn the_page_has_the_geometry_of_its_sample_lengths() {
    for len in [1000, 1_000_000, 100_000_000, 1_000_000_000] {
        let it = Stripe::last(0, Plan::new(&[]), len).geometry();
        let numbers = [
            len,
            it.shard_len,
            it.data_shards,
            it.parity_shards,
            it.cell_len,
            it.packet_parity_len,
            it.packets,
            it.table_packets,
            it.piece_len,
            it.record_len,
        ];
        let row = format!("| {} |", numbers.map(|number| number.to_string()).join(" | "));
        assert!(PAGE.replace(',', "").contains(&row), "{row}");
    }
}
