//! A plain decoder for undamaged default archives, written from `docs/format.md` and the pages it
//! links. It shares no code with the crates, so it fails when they and the documents part ways.

mod archive;
mod block;
mod checks;
mod filters;
mod geometry;
mod header;
mod huffman;
mod input;
mod long_code;
mod long_shield;
mod long_shield_tests;
mod lz;
mod lzp;
mod message;
mod paths;
mod shield;
mod wavelet;

use otik_container::registry::Stage;
use otik_container::{Dictionary, Options, compress};
use otik_testkit::data::{self, Rng};

use paths::Path::{self, *};
use paths::Paths;

const KIB: usize = 1 << 10;
const MIB: usize = 1 << 20;

/// Asserts that `archive` decodes to `data`, by way of each of the `expected` paths.
#[track_caller]
fn assert_decodes(archive: &[u8], data: &[u8], expected: &[Path]) {
    let mut paths = Paths::default();
    assert!(archive::decode(archive, &mut paths) == data, "other data came back");
    let missed: Vec<_> = expected.iter().filter(|&&path| !paths.has(path)).collect();
    assert!(missed.is_empty(), "paths not taken: {missed:?}");
}

#[track_caller]
fn round_trip_with(options: &Options, data: &[u8], expected: &[Path]) {
    assert_decodes(&compress(data, options).unwrap(), data, expected);
}

#[track_caller]
fn round_trip(data: &[u8], expected: &[Path]) {
    round_trip_with(&Options::new(), data, expected);
}

/// Calls and loads of a few addresses, each relative to the next instruction, among other bytes.
fn machine_code(len: usize, seed: u64) -> Vec<u8> {
    const OPCODES: [&[u8]; 4] = [b"\xE8", b"\x48\x8B\x05", b"\x48\x8D\x3D", b"\xFF\x15"];
    let (mut rng, mut code) = (Rng(seed), Vec::new());
    while code.len() < len {
        code.extend(data::skewed(rng.below(12), rng.below(64) as u64));
        code.extend(OPCODES[rng.below(OPCODES.len())]);
        let is_far = rng.below(16) == 0;
        let target = if is_far { rng.word() as i32 } else { 1000 * rng.skewed(8) as i32 };
        code.extend(target.wrapping_sub(code.len() as i32 + 4).to_le_bytes());
    }
    code.truncate(len);
    code
}

#[test]
fn the_checks_give_their_published_values() {
    assert_eq!(checks::crc(&[b"1234", b"56789"]), 0xCBF4_3926);
    assert_eq!(checks::xxh3(b"", 0), 0x2D06_8005_38D3_94C2);
}

#[test]
fn empty() {
    round_trip(b"", &[NoBlock]);
}

#[test]
fn tiny() {
    round_trip(b"a", &[EmptyChain, NoEntropyCodec, PaddedStripe]);
    for kind in data::KINDS {
        (2..300).step_by(7).for_each(|len| round_trip(&kind(len, len as u64), &[]));
    }
}

#[test]
fn constant() {
    round_trip(&[7; 100_000], &[NoEntropyCodec, Repeat, LongMatch, Overflow, OverlappingMatch]);
}

#[test]
fn random() {
    round_trip(&data::noise(2 * MIB, 1), &[EmptyChain, NoEntropyCodec]);
}

#[test]
fn text() {
    let by_lz = Options::new().with_stage(Stage::Context, "lz").unwrap();
    round_trip_with(&by_lz, &data::text(1000, 1), &[Fork, ChunkWithTable, RanksFromByteBefore]);
    round_trip_with(&by_lz, &data::text(10_000, 2), &[SingleByte, StoredSection, CodedSection]);
    round_trip(&data::text(100_000, 3), &[NewDistance, LongLiterals]);
    round_trip(&data::text(MIB, 4), &[LaterTree]);
}

#[test]
fn messages() {
    round_trip(&data::text(300, 1), &[BuiltInCode]);
    round_trip(&data::skewed(5000, 1), &[OwnCode, FourLanes]);
    data::KINDS.into_iter().for_each(|kind| round_trip(&kind(20_000, 1), &[]));
    let by_message = Options::new().with_stage(Stage::Context, "message").unwrap();
    round_trip_with(
        &by_message.with_stage(Stage::Entropy, "none").unwrap(),
        &data::text(100_000, 1),
        &[MessageInSections],
    );
    let primed =
        Options::new().with_dictionary(&Dictionary::from_bytes(block::DICTIONARY).unwrap());
    round_trip_with(&primed, &block::DICTIONARY[1000..1300], &[DictionaryCode, MatchInDictionary]);
}

#[test]
fn far_repeats() {
    let mut plain = data::text(100 * KIB, 1).repeat(3);
    plain.iter_mut().step_by(777).for_each(|byte| *byte ^= 1);
    let options =
        Options::new().with_block_size(64 * KIB).unwrap().with_window(MIB as u64).unwrap();
    round_trip_with(&options, &plain, &[FarRepeat, SameFarDistance]);
}

#[test]
fn words_in_parts() {
    let options = Options::new().with_stage(Stage::Entropy, "huffman").unwrap();
    round_trip_with(&options, &data::text(1000, 1), &[OnePart]);
    round_trip_with(&options, &data::text(10_000, 2), &[FourParts]);
    round_trip_with(&options, &data::text(100_000, 3), &[ThirtyTwoParts]);
    round_trip_with(&options, &data::text(MIB, 4), &[SixtyFourParts]);
}

#[test]
fn records() {
    round_trip(&data::records(MIB, 1), &[Repeat, RecentDistance]);
}

#[test]
fn matches_of_all_lengths_and_distances() {
    round_trip(&data::echoes(3 * MIB, 1), &[LongLiterals, LongMatch, Overflow, RecentDistance]);
}

#[test]
fn statistics_that_change() {
    let stretches = [data::text(300 * KIB, 1), data::noise(600 * KIB, 2)];
    round_trip(&stretches.concat(), &[RawChunk, TrailingLiterals]);
    round_trip(&data::mixed(3 * MIB, 1), &[RanksFromLastTable]);
}

#[test]
fn statistics_that_stay() {
    round_trip(&data::with_counts(&[5000; 128], 1), &[ChunkUnderLastTable, WidestLeaf]);
}

/// Every match overflows, so the section of long matches is all one byte.
#[test]
fn only_long_matches() {
    let pieces: Vec<_> = (0..200).map(|seed| data::noise(400, seed).repeat(3)).collect();
    round_trip(&pieces.concat(), &[RunChunk]);
}

#[test]
fn machine_code_as_it_is() {
    round_trip(&machine_code(300 * KIB, 1), &[CodedSection]);
}

#[test]
fn several_blocks() {
    round_trip(&data::mixed(9 * MIB, 2), &[LaterBlock]);
}

#[test]
fn joined_archives() {
    let parts = [data::text(5000, 1), Vec::new(), data::noise(100, 2)];
    let archives = parts.each_ref().map(|part| compress(part, &Options::new()).unwrap());
    assert_decodes(&archives.concat(), &parts.concat(), &[JoinedArchive]);
}

#[test]
fn the_shield_over_bytes() {
    let options = |spec| Options::new().with_stage(Stage::Ecc, spec).unwrap();
    round_trip_with(&options("shield"), b"", &[NoBlock]);
    round_trip_with(&options("shield"), b"a", &[PaddedStripe, ShardWithoutLabel]);
    for len in (2..300).step_by(7).chain([10_000, 100_000]) {
        round_trip_with(&options("shield"), &data::noise(len, 1), &[]);
    }
    round_trip_with(&options("shield"), &data::noise(2 * MIB, 1), &[LabelOnEveryShard]);
    round_trip_with(&options("shield:span=1M"), &data::noise(3 * MIB, 1), &[LaterStripe]);
}

/// The default block size would take over 16 GiB to get here.
#[test]
fn several_indexes() {
    let options = Options::new().with_block_size(KIB).unwrap();
    round_trip_with(&options, &data::periodic(4096 * KIB, 1), &[LaterBlock]);
    round_trip_with(&options, &data::periodic(4096 * KIB + 1, 1), &[LaterIndex]);
}

/// The default level has no filters; those from 4 up choose them.
#[test]
fn filters() {
    let options = |chain| Options::new().with_stage(Stage::Context, chain).unwrap();
    // Every place of the last stretch's end.
    for len in 8 * KIB..8 * KIB + 64 {
        let code = machine_code(len, len as u64);
        round_trip_with(&options("x86+lz"), &code, &[X86Call, X86Relative, X86FarOperand]);
    }
    round_trip_with(&options("delta:stride=24+lz"), &data::records(100 * KIB, 1), &[Delta]);
    let repeated = data::noise(20 * KIB, 1).repeat(3);
    round_trip_with(&options("lzp"), &repeated, &[PredictedMatch, EscapedByte]);
}
