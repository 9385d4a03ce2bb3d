//! Encrypted archives.

mod common;

use common::with_ecc;
use otik_container::{
    Content, Error, FileInfo, KeyCost, Options, Password, ReadOptions, Reader, Timestamp, compress,
    repair,
};
use otik_testkit::data;

fn locked(options: Options) -> Options {
    options.with_password(Password::new("right"), KeyCost::new(64, 1).unwrap())
}

fn open(archive: &[u8], password: &str) -> Result<Vec<u8>, String> {
    let mut data = Vec::new();
    let reader = Reader::new(archive, &ReadOptions::new().with_password(Password::new(password)));
    reader
        .and_then(|mut reader| reader.append_to(&mut data))
        .map(|()| data)
        .map_err(|error| error.to_string())
}

/// An archive without error correction, as its header and its records' kinds and payloads.
fn take_apart(archive: &[u8]) -> (&[u8], Vec<(u8, Vec<u8>)>) {
    let (header, mut rest) = archive.split_at(20 + usize::from(archive[8]));
    let mut records = Vec::new();
    while let Some(head) = rest.split_off(..20) {
        let len = u32::from_le_bytes(head[8..12].try_into().unwrap());
        records.push((head[3], rest.split_off(..len as usize).unwrap().to_vec()));
    }
    (header, records)
}

/// What someone without the password can make of them: all numbers and CRCs are right.
fn put_together(header: &[u8], records: &[(u8, Vec<u8>)]) -> Vec<u8> {
    let id = u32::from_le_bytes(header[16..20].try_into().unwrap());
    let records = (0..)
        .zip(records)
        .flat_map(|(number, (kind, payload))| common::record(id, *kind, number, payload));
    header.iter().copied().chain(records).collect()
}

#[test]
fn a_wrong_password_damage_and_a_cut_are_told_apart() {
    let plain = data::text(5000, 1);
    let archive = compress(&plain, &locked(with_ecc("none"))).unwrap();
    assert_eq!(open(&archive, "right").unwrap(), plain);
    assert_eq!(open(&archive, "wrong").unwrap_err(), "wrong password");
    assert_eq!(
        open(&archive[..archive.len() - 1], "right").unwrap_err(),
        "the archive is cut short"
    );
    let mut damaged = archive.clone();
    damaged[500] ^= 1;
    assert!(open(&damaged, "right").unwrap_err().ends_with("record 0 fails its checksum"));
    assert!(matches!(otik_container::decompress(&archive, 5000), Err(Error::PasswordNeeded)));
    assert_eq!(open(&compress(b"", &locked(Options::new())).unwrap(), "right").unwrap(), b"");
}

#[test]
fn nothing_of_the_data_or_its_name_shows() {
    let (plain, name) = (data::noise(3000, 1), b"a telling name");
    let file = FileInfo::new(name, 0o600, Timestamp { seconds: -5, nanoseconds: 7 });
    let options = locked(Options::new()).with_content(Content::File(file.clone()));
    let [first, second] = [(); 2].map(|()| compress(&plain, &options).unwrap());
    let checksum = twox_hash::XxHash3_64::oneshot(&plain).to_le_bytes();
    let is_secret = |word: &[u8]| {
        [&plain[..], name, &checksum].iter().any(|it| it.windows(8).any(|it| it == word))
    };
    assert!(!first.windows(8).any(is_secret));
    assert!(first.iter().zip(&second).filter(|(a, b)| a == b).count() < first.len() / 8);
    let reader =
        Reader::new(&first[..], &ReadOptions::new().with_password(Password::new("right"))).unwrap();
    assert_eq!(reader.summary().content, Content::File(file));
}

#[test]
fn records_cannot_be_swapped_dropped_altered_or_added() {
    let (plain, options) =
        (data::noise(4096, 1), locked(with_ecc("none").with_block_size(1024).unwrap()));
    let [archive, other] = [(); 2].map(|()| compress(&plain, &options).unwrap());
    let (header, records) = take_apart(&archive);
    assert_eq!(put_together(header, &records), archive);
    type Records = Vec<(u8, Vec<u8>)>;
    let forged = |forge: &dyn Fn(&mut Records)| {
        let mut records = records.clone();
        forge(&mut records);
        open(&put_together(header, &records), "right").unwrap_err()
    };
    let message = "record 1 was altered or moved after it was encrypted";
    assert!(forged(&|it| it.swap(1, 2)).ends_with(message));
    assert!(forged(&|it| drop(it.remove(1))).ends_with(message));
    assert!(forged(&|it| drop(it.drain(1..5))).ends_with(message));
    assert!(forged(&|it| it[1].1[30] ^= 1).ends_with(message));
    assert!(forged(&|it| it[1].0 = b'M').ends_with(message));
    assert!(forged(&|it| it[1] = take_apart(&other).1[1].clone()).ends_with(message));
    assert_eq!(open(&[&archive[..], &other].concat(), "right").unwrap(), plain.repeat(2));
    let clear = compress(b"planted", &Options::new()).unwrap();
    assert_eq!(
        open(&[archive, clear].concat(), "right").unwrap_err(),
        "an encrypted archive is joined to one that is not"
    );
}

#[test]
fn testing_and_repair_need_no_password() {
    let archive = compress(&data::noise(100_000, 1), &locked(Options::new())).unwrap();
    let (mut damaged, mut repaired) = (archive.clone(), Vec::new());
    damaged[..2000].fill(0);
    let summary = &otik_container::test(&damaged[..], &ReadOptions::new()).unwrap()[0];
    assert!(summary.is_encrypted && summary.data_len.is_none() && !summary.repairs.is_none());
    assert!(repair(&damaged[..], &mut repaired).is_ok() && repaired == archive);
}

#[test]
fn more_blocks_than_one_index_holds() {
    let plain = data::records(4100 << 10, 1);
    let archive =
        compress(&plain, &locked(with_ecc("none").with_block_size(1024).unwrap())).unwrap();
    assert!(open(&archive, "right").unwrap() == plain);
}

#[test]
fn text_opens_in_any_normal_form_and_a_key_only_as_it_is() {
    let [composed, decomposed, mixed] = ["\u{e9}\u{e9}", "e\u{301}e\u{301}", "\u{e9}e\u{301}"];
    let opens = |locking: Password, opening: Password| {
        let options = Options::new().with_password(locking, KeyCost::new(64, 1).unwrap());
        let archive = compress(b"secret", &options).unwrap();
        otik_container::test(&archive[..], &ReadOptions::new().with_password(opening)).is_ok()
    };
    for typed in [composed, decomposed, mixed] {
        assert!(opens(Password::from_text(mixed), Password::from_text(typed)));
        assert!(opens(Password::new(decomposed), Password::new(typed)));
        assert!(opens(Password::new(typed), Password::from_text(typed)));
    }
    assert!(!opens(Password::from_key(composed), Password::from_key(decomposed)));
    assert!(!opens(Password::from_text(composed), Password::from_text("ee")));
    assert!(opens(Password::new("old"), Password::new("new").or(&Password::new("old"))));
    assert!(!opens(Password::new("new").or(&Password::new("old")), Password::new("old")));
}
