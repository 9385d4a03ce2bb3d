//! What may follow an archive: another one, padding, or a read error. Also archives that passed for text.

mod common;

use std::io::{self, Cursor, Read, Seek, SeekFrom, Write};

use common::{SHIELDS, read, refusal, restore, with_ecc};
use otik_container::{
    BadSectors, Content, Error, FileInfo, Index, Options, ReadOptions, Reader, Timestamp, Writer,
    compress, repair, write_version_0,
};
use otik_testkit::data::noise;

fn padded(archive: &[u8], block_len: usize) -> Vec<u8> {
    let mut bytes = archive.to_vec();
    bytes.resize(archive.len().next_multiple_of(block_len), 0);
    bytes
}

fn every_kind(data: &[u8]) -> Vec<Vec<u8>> {
    let mut stored = Vec::new();
    write_version_0(data, data.len() as u64, &mut stored).unwrap();
    let coded =
        ["5%", "none", "hamming", "shield"].map(|ecc| compress(data, &with_ecc(ecc)).unwrap());
    coded.into_iter().chain([stored]).collect()
}

#[test]
fn padding_is_accepted_after_and_between_archives_and_survives_repair() {
    let data = noise(70_000, 1);
    for (archive, block_len) in every_kind(&data).iter().zip([512, 10_240, 1000, 4096, 1 << 20]) {
        let one = padded(archive, block_len);
        assert!(restore(&one, &data).is_none());
        assert!(restore(&one.repeat(2), &data.repeat(2)).is_none());
        let summary = &otik_container::test(&one[..], &ReadOptions::new()).unwrap()[0];
        let lens = (archive.len() as u64, (one.len() - archive.len()) as u64);
        assert_eq!((summary.archive_len, summary.padding_len), lens);
        let mut repaired = Vec::new();
        repair(&one[..], &mut repaired).unwrap();
        assert!(repaired == one);
    }
}

#[test]
fn padding_longer_than_any_lookahead_is_accepted() {
    let archive = compress(b"short", &Options::new()).unwrap();
    assert!(restore(&padded(&archive, 70 << 20), b"short").is_none());
}

#[test]
fn a_padded_archive_heals_and_keeps_its_index() {
    let data = noise(300_000, 2);
    for ecc in ["5%", "shield", "none"] {
        let bytes = padded(&compress(&data, &with_ecc(ecc)).unwrap(), 10_240);
        let mut index = Index::open(Cursor::new(&bytes), &ReadOptions::new()).unwrap().unwrap();
        assert!(index.read_at(299_000).unwrap() == &data[299_000..]);
    }
    let archive = compress(&data, &Options::new()).unwrap();
    assert!(!restore(&padded(&archive[..archive.len() - 5000], 1 << 20), &data).is_none());
}

#[test]
fn a_wiped_archive_does_not_pass_for_padding_in_silence() {
    for ecc in SHIELDS {
        let data = noise(300_000, 3);
        let archive = compress(&data, &with_ecc(ecc)).unwrap();
        let twice = archive.repeat(2);
        // The start of the second is wiped up to any copy of its header, and then further.
        let copy_at =
            archive.windows(6).skip(1).position(|it| it == b"\x89OTIK\n").map_or(40, |at| at + 1);
        for wiped in [copy_at, 4096] {
            let mut bytes = twice.clone();
            bytes[archive.len()..][..wiped].fill(0);
            assert!(!restore(&bytes, &data.repeat(2)).is_none());
        }
        let blank = vec![0; archive.len()];
        let middle = [&archive[..], &blank, &archive].concat();
        assert!(refusal(&middle, &data).contains("what follows is not an otik archive"));

        for (bytes, is_odd) in
            [([&archive[..], &blank].concat(), true), (padded(&archive, 512), false)]
        {
            let mut reader = Reader::new(&bytes[..], &ReadOptions::new()).unwrap();
            assert_eq!(io::copy(&mut reader, &mut io::sink()).unwrap(), 300_000);
            assert_eq!(reader.has_odd_padding(), is_odd);
        }
        let mut from_its_version_on = padded(&archive, 512);
        from_its_version_on[6..].fill(0);
        assert!(read(&from_its_version_on[..]).1.is_err());
    }
}

/// Bytes of which those from `bad` on fail to read. A stream fails once and then ends.
struct Failing {
    bytes: Cursor<Vec<u8>>,
    bad: u64,
    is_stream: bool,
}

impl Read for Failing {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let good = self.bad.saturating_sub(self.bytes.position());
        if good > 0 {
            return (&mut self.bytes).take(good).read(buffer);
        }
        if self.is_stream {
            self.bad = u64::MAX;
            self.bytes.seek(SeekFrom::End(0))?;
        }
        Err(io::Error::other("the medium failed"))
    }
}

impl Seek for Failing {
    fn seek(&mut self, position: SeekFrom) -> io::Result<u64> {
        self.bytes.seek(position)
    }
}

#[test]
fn a_read_error_just_after_a_whole_archive_is_the_result() {
    let data = noise(70_000, 4);
    for archive in every_kind(&data) {
        for bytes in [archive.clone(), archive.repeat(2), padded(&archive, 1 << 17)] {
            let failing = |is_stream| Failing {
                bytes: Cursor::new(bytes.clone()),
                bad: archive.len() as u64,
                is_stream,
            };
            for (back, result) in [read(failing(true)), read(BadSectors::new(failing(false)))] {
                assert!(data.starts_with(&back));
                assert!(
                    matches!(result, Err(Error::Read(it)) if it.to_string() == "the medium failed")
                );
            }
        }
    }
}

#[test]
fn joined_archives_come_one_at_a_time_with_their_names() {
    let named = |name: &[u8]| Content::File(FileInfo::new(name, 0o600, Timestamp::default()));
    let parts = [
        (named(b"a"), &b"one"[..]),
        (named(b"empty"), b""),
        (Content::Tree, b"3"),
        (named(b"b"), b"4"),
    ];
    let archive = |(content, data): &(Content, &[u8])| {
        compress(data, &Options::new().with_content(content.clone())).unwrap()
    };
    let joined: Vec<u8> = parts.iter().flat_map(archive).collect();
    for threads in [1, 3] {
        let options = ReadOptions::new().with_threads(threads);
        let mut reader = Reader::new(&joined[..], &options).unwrap().one_archive_at_a_time();
        for (number, (content, data)) in (0..).zip(&parts) {
            assert_eq!(&reader.current_summary().content, content);
            assert_eq!(reader.archives_passed(), number);
            // The third is passed over unread.
            if number != 2 {
                let mut found = Vec::new();
                reader.append_to(&mut found).unwrap();
                assert_eq!(found, *data);
            }
            assert_eq!(reader.next_archive().unwrap(), number < 3);
        }
    }
}

#[test]
fn an_archive_that_passed_for_text_says_so() {
    let data = noise(3 << 20, 5);
    for ecc in ["none", "1%", "shield:parity=1"] {
        let archive = compress(&data, &with_ecc(ecc)).unwrap();
        let map = |convert: &dyn Fn(u8) -> Vec<u8>| -> Vec<u8> {
            archive.iter().flat_map(|&byte| convert(byte)).collect()
        };
        let without_returns = archive.iter().zip(archive.iter().skip(1).chain([&0]));
        let line_endings = [
            map(&|byte| if byte == b'\r' { Vec::new() } else { vec![byte] }),
            map(&|byte| if byte == b'\n' { b"\r\n".into() } else { vec![byte] }),
            map(&|byte| vec![if byte == b'\n' { b'\r' } else { byte }]),
            without_returns.filter(|pair| *pair != (&b'\r', &b'\n')).map(|pair| *pair.0).collect(),
        ];
        for bytes in line_endings {
            assert!(refusal(&bytes, &data).ends_with("has changed its line endings"), "{ecc}");
        }
        let reencoded = [
            [&b"\xff\xfe"[..], &map(&|byte| vec![byte, 0])].concat(),
            String::from_utf8_lossy(&archive).as_bytes().into(),
            map(&|byte| char::from(byte).to_string().into()),
            map(&|byte| vec![byte & 0x7f]),
            map(&|byte| vec![if byte.is_ascii() { byte } else { b'?' }]),
        ];
        for bytes in reencoded {
            assert!(refusal(&bytes, &data).contains("re-encoded as text, as PowerShell's >"));
        }
        let mut wiped = archive.clone();
        wiped[1 << 20..2 << 20].fill(0);
        assert!(!refusal(&wiped, &data).contains("text"));
    }
}

#[test]
fn zeros_give_the_same_archive_however_they_are_added() {
    let options = Options::new().with_block_size(4096).unwrap();
    for (before, zeros) in [(0, 4096), (0, 40_000), (100, 3996), (5000, 1 << 20), (7, 0)] {
        let head = noise(before, 6);
        let mut writer = Writer::new(Vec::new(), &options);
        writer.write_all(&head).unwrap();
        writer.write_zeros(zeros as u64).unwrap();
        assert_eq!(writer.position(), (before + zeros) as u64);
        writer.write_all(b"end").unwrap();
        let data = [&head[..], &vec![0; zeros], b"end"].concat();
        assert!(writer.finish().unwrap() == compress(&data, &options).unwrap());
    }
}
