//! The writer and the reader on undamaged data.

mod common;

use std::io::{self, Read, Write};

use common::{refusal, restore, with_ecc};
use otik_container::registry::Stage;
use otik_container::{
    Error, Options, ReadOptions, Reader, Writer, compress, decompress, list, write_version_0,
};
use otik_testkit::data;

/// Hands out a few bytes at a time, with interruptions, and in the end an error if it has one.
struct Trickle<'a>(&'a [u8], Option<io::ErrorKind>, usize);

impl Read for Trickle<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.2 += 1;
        match self.1 {
            _ if self.2.is_multiple_of(5) => Err(io::ErrorKind::Interrupted.into()),
            Some(kind) if self.0.is_empty() => Err(kind.into()),
            _ => self.0.by_ref().take(1 + self.2 as u64 % 3001).read(buffer),
        }
    }
}

#[test]
fn edge_inputs_round_trip_at_every_level() {
    let inputs =
        [vec![], vec![7], vec![0; 2 << 20], data::noise(100_000, 1), data::text(300_000, 1)];
    for level in Options::LEVELS {
        for (ecc, plain) in
            ["5%", "none"].into_iter().flat_map(|ecc| inputs.iter().map(move |it| (ecc, it)))
        {
            let archive = compress(
                plain,
                &with_ecc(ecc).with_block_size(1 << 20).unwrap().with_level(level).unwrap(),
            )
            .unwrap();
            assert!(restore(&archive, plain).is_none());
        }
    }
}

#[test]
fn noise_barely_grows_and_parity_costs_what_was_asked() {
    for len in [0, 1, 100, 10_000, 123_456, 9 << 20] {
        let plain = data::noise(len, 1);
        let bare = compress(&plain, &with_ecc("none")).unwrap().len();
        assert!(bare < len + len / 1000 + 200, "{len} bytes became {bare}");
        for percent in [1, 5, 33, 100] {
            let overhead =
                compress(&plain, &with_ecc(&format!("{percent}%"))).unwrap().len() - bare;
            assert!(overhead <= bare * (2 * percent + 1) / 200 + 1024);
        }
    }
}

#[test]
fn stages_are_skipped_unless_they_shrink_or_are_forced() {
    let size = |plain: &[u8], options: Options| {
        let archive = compress(plain, &options).unwrap();
        restore(&archive, plain);
        archive.len()
    };
    let (noise, text) = (data::noise(50_000, 1), data::text(50_000, 1));
    let forced = with_ecc("none").with_forced_codecs(true);
    assert!(size(&noise, forced.clone()) > size(&noise, with_ecc("none")));
    assert!(size(&[0; 50_000], forced.clone()) < 250);
    let without = |stage| size(&text, with_ecc("none").with_stage(stage, "none").unwrap());
    assert!(size(&text, with_ecc("none")) < without(Stage::Context).min(without(Stage::Entropy)));
    size(&text, forced.with_stage(Stage::Context, "lz:level=1+lz+lz").unwrap());
}

#[test]
fn the_bytes_depend_on_neither_threads_nor_how_the_data_arrives() {
    let plain = data::mixed(9 << 20, 2);
    let options = with_ecc("shield:span=1M").with_block_size(100_000).unwrap();
    let expected = compress(&plain, &options.clone().with_threads(1)).unwrap();
    for threads in [0, 1, 2, 7] {
        let mut writer = Writer::new(Vec::new(), &options.clone().with_threads(threads));
        let (first, second) = plain.split_at(1_234_567);
        for piece in first.chunks(33_333) {
            writer.write_all(piece).and_then(|()| writer.flush()).unwrap();
        }
        assert_eq!(writer.write_from(Trickle(second, None, 0)).unwrap(), second.len() as u64);
        assert!(writer.finish().unwrap() == expected);

        let mut back = Vec::new();
        let mut reader =
            Reader::new(Trickle(&expected, None, 0), &ReadOptions::new().with_threads(threads))
                .unwrap();
        reader.read_to_end(&mut back).unwrap();
        assert!(back == plain);
    }
}

#[test]
fn many_blocks_take_several_index_records() {
    for blocks in [4095, 4096, 8193] {
        let plain = data::records(blocks << 10, 1);
        let archive = compress(&plain, &with_ecc("none").with_block_size(1024).unwrap()).unwrap();
        restore(&archive, &plain);
        assert_eq!(archive.windows(4).filter(|it| it == b"\xf5RCI").count(), blocks.div_ceil(4096));
    }
}

#[test]
fn joined_archives_decode_as_their_contents_joined() {
    let stored = |plain: &[u8]| {
        let mut archive = Vec::new();
        write_version_0(plain, plain.len() as u64, &mut archive).map(|()| archive)
    };
    let parts = [
        stored(b""),
        compress(b"one ", &Options::new()),
        stored(b"two "),
        compress(b"", &Options::new()),
        compress(b"three", &with_ecc("none")),
        stored(b""),
    ];
    let parts = parts.map(Result::unwrap);
    assert!(restore(&parts.concat(), b"one two three").is_none());
    let summaries = list(&parts.concat()[..], &ReadOptions::new()).unwrap();
    let facts: Vec<_> =
        summaries.iter().map(|it| (it.version, it.blocks.unwrap(), it.data_len.unwrap())).collect();
    assert_eq!(facts, [(0, 0, 0), (1, 1, 4), (0, 0, 4), (1, 0, 0), (1, 1, 5), (0, 0, 0)]);
    assert!(summaries.iter().zip(&parts).all(|(it, part)| it.archive_len == part.len() as u64));
    assert_eq!(summaries[1].stages, *Options::new().stages());
    assert_eq!(summaries[4].protection, None);
}

#[test]
fn the_limit_holds() {
    let archive = compress(&[0; 5000], &Options::new()).unwrap();
    assert_eq!(decompress(&archive, 5000).unwrap(), [0; 5000]);
    assert!(matches!(decompress(&archive, 4999), Err(Error::LimitExceeded { limit: 4999 })));
}

#[test]
fn failures_name_their_side_and_are_final() {
    let (plain, broken) = (data::noise(50_000, 1), Some(io::ErrorKind::TimedOut));
    let options = with_ecc("none").with_block_size(1024).unwrap();
    let mut sink = Vec::new();
    let mut writer = Writer::new(&mut sink, &options);
    assert!(matches!(writer.write_from(Trickle(&plain, broken, 0)), Err(Error::Read(_))));
    assert!(matches!(writer.finish(), Err(Error::AlreadyFailed)));
    assert!(sink.is_empty() || refusal(&sink, &plain) == "the archive is cut short");

    for options in [options.clone(), Options::new()] {
        let mut room = [0; 9000];
        let mut writer = Writer::new(&mut room[..], &options);
        let result = writer.write_from(&plain[..]).and_then(|_| writer.finish());
        assert!(matches!(result, Err(Error::Write(_))));
    }

    let archive = compress(&plain, &options).unwrap();
    let mut reader =
        Reader::new(Trickle(&archive[..20_000], broken, 0), &ReadOptions::new()).unwrap();
    let mut good = Vec::new();
    assert_eq!(reader.read_to_end(&mut good).unwrap_err().kind(), io::ErrorKind::TimedOut);
    assert_eq!(good.len(), 18 << 10);
    assert!(matches!(reader.next_block(), Err(Error::AlreadyFailed)));
}
