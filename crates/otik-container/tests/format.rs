//! Archives put together by hand from `docs/format.md`: what must be written, and what refused.

mod common;

use common::{record, refusal, restore, with_crc, with_ecc};
use otik_container::registry::Stage;
use otik_container::{Error, compress, write_version_0};
use otik_testkit::contract::mangle;
use otik_testkit::data;
use twox_hash::XxHash3_64;

const SIGNATURE: &[u8] = b"\x89OTIK\n";
/// Bytes as content, blocks of 4 MiB, and no codec in any stage.
const PLAIN_FIELDS: [u8; 9] = [0, 0x80, 0x80, 0x80, 2, 0, 0, 0, 0];

fn header(version: u8, id: u32, fields: &[u8]) -> Vec<u8> {
    let protected = |bytes: &[u8], checks| {
        let mut word = [bytes, &vec![0; checks]].concat();
        otik_ecc::ReedSolomon::qr(word.len(), bytes.len()).unwrap().protect(&mut word).unwrap();
        word
    };
    let body = with_crc(&[&id.to_le_bytes(), fields].concat());
    let prefix = [SIGNATURE, &[version, 0, body.len() as u8, 0]].concat();
    [protected(&prefix, 6), protected(&body, 4)].concat()
}

/// A block's payload, for data shorter than 128 bytes at offset 0.
fn block(data: &[u8], stages_and_body: &[u8]) -> Vec<u8> {
    [&[0, data.len() as u8][..], &XxHash3_64::oneshot(data).to_le_bytes(), stages_and_body].concat()
}

/// A whole archive of one block.
fn archive(id: u32, data: &[u8], payload: &[u8]) -> Vec<u8> {
    let mut bytes = header(1, id, &PLAIN_FIELDS);
    let block_at = bytes.len() as u8;
    bytes.extend(record(id, b'B', 0, payload));
    let index_at = bytes.len() as u64;
    bytes.extend(record(id, b'I', 1, &[0, 2 * block_at, data.len() as u8]));
    let hash = XxHash3_64::oneshot(&XxHash3_64::oneshot(data).to_le_bytes());
    let end = [data.len() as u64, hash, index_at, bytes.len() as u64].map(u64::to_le_bytes);
    bytes.extend(record(id, b'E', 2, end.as_flattened()));
    bytes
}

#[test]
fn version_1_has_its_documented_bytes() {
    let options = with_ecc("none").with_stage(Stage::Context, "none").unwrap();
    let options = options.with_stage(Stage::Entropy, "none").unwrap();
    let blank_body = with_crc(&[&[0; 4][..], &PLAIN_FIELDS].concat());
    let id = XxHash3_64::oneshot_with_seed(XxHash3_64::oneshot(b"otik"), &blank_body) as u32;
    assert_eq!(
        compress(b"otik", &options).unwrap(),
        archive(id, b"otik", &block(b"otik", b"\0\0otik"))
    );
}

#[test]
fn a_block_names_its_own_codecs() {
    // lz at level 3 with a code of 9 bytes, then huffman over a coded section and a stored one.
    let stages = [1, 1, 1, 3, 9, 64, 0];
    let sections = [1, 2, 0, 0, 0, 1, b'a', 8, 255, 255, 255, 255, 0x89, 1, 1, 0, 0, 0, 0, 6];
    let payload = block(b"aaaaa", &[&stages[..], &sections].concat());
    assert!(restore(&archive(7, b"aaaaa", &payload), b"aaaaa").is_none());
}

#[test]
fn version_0_is_a_length_and_the_bytes() {
    let mut stored = Vec::new();
    write_version_0(&b"abc"[..], 3, &mut stored).unwrap();
    assert_eq!(stored, b"\x89OTIK\n\0\0\x03\0\0\0\0\0\0\0abc");
    restore(&stored, b"abc");
    assert_eq!(refusal(&stored[..18], b"abc"), "the archive is cut short");
    let claiming = |len: u64| refusal(&[&stored[..8], &len.to_le_bytes(), b"abc"].concat(), b"abc");
    assert_eq!(claiming((1 << 48) - 1), "the archive is cut short");
    assert!(claiming(u64::MAX).ends_with("its header is unreadable"));
    for wrong_len in [2, 4] {
        assert!(matches!(write_version_0(&b"abc"[..], wrong_len, Vec::new()), Err(Error::Read(_))));
    }
}

#[test]
fn what_is_unknown_is_refused_by_number() {
    let with_stages = |stages: &[u8]| header(1, 7, &[&PLAIN_FIELDS[..5], stages].concat());
    let with_record = |record: Vec<u8>| [header(1, 7, &PLAIN_FIELDS), record].concat();
    let cases = [
        ([SIGNATURE, &[9, 0], &[0x55; 100]].concat(), "unknown format version 9"),
        ([SIGNATURE, &[0, 1]].concat(), "unknown format version 256"),
        (header(2, 7, &PLAIN_FIELDS), "unknown format version 2"),
        (with_stages(&[1, 63, 0, 0, 0, 0]), "unknown context codec 63"),
        (with_stages(&[0, 1, 0, 0, 0]), "unknown entropy codec 1"),
        (with_stages(&[0, 0, 129, 0, 0]), "unknown cipher codec 129"),
        (with_stages(&[0, 0, 128, 1, 0x80, 0x80, 0x40, 0]), "unknown key memory in KiB 1048576"),
        (with_stages(&[0, 0, 128, 2, 64, 17, 0]), "unknown number of key passes 17"),
        (with_stages(&[0, 0, 0, 255, 0]), "unknown ecc codec 255"),
        (with_stages(&[1, 1, 1, 99, 0, 0, 0]), "unknown level 99"),
        (with_stages(&[1, 1, 2, 3, 3, 0, 0, 0]), "unknown parameter count 2"),
        (with_stages(&[0, 0, 0, 0, 42]), "unknown header extension 42"),
        (header(1, 7, &[&[3], &PLAIN_FIELDS[1..]].concat()), "unknown kind of content 3"),
        (header(1, 7, &[0, 0x80, 0x80, 0x80, 0x40, 0, 0, 0, 0]), "unknown block size 134217728"),
        (with_record(record(7, b'Z', 0, b"")), "unknown kind of record 90"),
        (archive(7, b"a", &block(b"a", &[0, 100, 0])), "unknown entropy codec 100"),
    ];
    for (bytes, message) in cases {
        assert_eq!(refusal(&bytes, b""), message);
    }
}

#[test]
fn valid_checksums_do_not_excuse_wrong_contents() {
    let damage = |payload: &[u8]| {
        let message = refusal(&archive(7, b"a", payload), b"a");
        message.strip_prefix("the archive is damaged beyond repair: ").unwrap().to_owned()
    };
    assert_eq!(damage(&block(b"a", b"\0\0b")), "record 0 decodes to other data than was stored");
    assert_eq!(
        damage(&block(b"a", &[1, 1, 0, 0xff, 0xff, 0xff, 0x7f, 0])),
        "record 0 is malformed: 268435455 is not a valid code length"
    );
    assert_eq!(
        damage(&[0, 0x81, 0x80, 0x80, 2]),
        "record 0 is malformed: 4194305 is not a valid block length"
    );
    let shifted = [&[1], &block(b"a", b"\0\0a")[1..]].concat();
    assert_eq!(damage(&shifted), "record 0 is missing or out of order");
    let other_total = archive(7, b"b", &block(b"a", b"\0\0a"));
    assert!(refusal(&other_total, b"a").ends_with("end record does not match its blocks"));
}

#[test]
fn mangled_blocks_with_valid_checksums_never_give_wrong_data() {
    let plain = data::text(20_000, 1);
    let whole = compress(&plain, &with_ecc("none")).unwrap();
    let head_at = whole.windows(4).position(|it| it == b"\xf5RCB").unwrap();
    let len = u32::from_le_bytes(whole[head_at + 8..][..4].try_into().unwrap()) as usize;
    for seed in 0..3000 {
        let payload = mangle(&whole[head_at + 20..][..len], seed);
        refusal(&[header(1, 7, &PLAIN_FIELDS), record(7, b'B', 0, &payload)].concat(), &plain);
    }
}
