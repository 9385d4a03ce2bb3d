//! What an outside program expects of the types: seeking, accessors, `Sync`, short `Debug` and plain errors.

use std::error::Error as _;
use std::io::{self, Cursor, ErrorKind, Read, Seek, SeekFrom, Write};

use otik_container::{
    BadSectors, DataReader, Error, Index, Options, ReadOptions, Reader, Writer, compress, describe,
};
use otik_entropy::Huffman;
use otik_testkit::data::{self, Rng};

#[test]
fn the_data_seeks_as_a_file_does() {
    let data = data::text(50_000, 1);
    let archive = compress(&data, &Options::new().with_block_size(4096).unwrap()).unwrap();
    let index = Index::open(Cursor::new(&archive), &ReadOptions::new()).unwrap().unwrap();
    let mut ours = DataReader::new(index);
    let mut rng = Rng(1);
    for window in [0..50_000, 4000..9000, 49_000..60_000] {
        ours.set_window(window.start as u64..window.end as u64);
        let mut model = Cursor::new(&data[window.start..window.end.min(data.len())]);
        for _ in 0..300 {
            let step = rng.below(2 * window.len()) as i64 - window.len() as i64;
            let targets = [
                SeekFrom::Start(step.unsigned_abs()),
                SeekFrom::End(step),
                SeekFrom::Current(step),
            ];
            let target = targets[rng.below(3)];
            assert_eq!(ours.seek(target).ok(), model.seek(target).ok());
            let len = rng.below(9000) as u64;
            let [found, expected] = [&mut ours as &mut dyn Read, &mut model].map(|reader| {
                let mut bytes = Vec::new();
                reader.take(len).read_to_end(&mut bytes).map(|_| bytes).unwrap()
            });
            assert!(found == expected);
        }
    }
    assert_eq!(ours.into_inner().into_inner().into_inner(), &archive);
}

/// A source of which every call fails in one way.
#[derive(Debug)]
struct Failing(fn() -> io::Error);

impl Read for Failing {
    fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
        Err(self.0())
    }
}

impl Seek for Failing {
    fn seek(&mut self, _: SeekFrom) -> io::Result<u64> {
        Err(self.0())
    }
}

#[test]
fn an_error_of_the_source_is_told_once_and_is_not_taken_for_a_missing_index() {
    let open = |error| Index::open(Failing(error), &ReadOptions::new());
    let error = open(|| ErrorKind::PermissionDenied.into()).unwrap_err();
    assert!(matches!(&error, Error::Read(cause) if cause.kind() == ErrorKind::PermissionDenied));
    assert_eq!(error.to_string(), "cannot read");
    assert_eq!(error.source().unwrap().to_string(), "permission denied");
    assert!(open(|| ErrorKind::NotSeekable.into()).unwrap().is_none());
    #[cfg(unix)]
    assert!(open(|| io::Error::from_raw_os_error(5)).unwrap().is_none());

    let damaged = Error::from(otik_container::Damage::Header);
    assert!(
        damaged.to_string().ends_with("its header is unreadable") && damaged.source().is_none()
    );
}

#[test]
fn adapters_are_sync_show_no_buffers_and_give_their_ends_back() {
    fn check(value: &(impl Send + Sync + std::fmt::Debug)) {
        assert!(format!("{value:?}").len() < 2000, "{value:?}");
    }
    let data = data::noise(300_000, 1);
    let mut writer = Writer::new(io::sink(), &Options::new());
    writer.write_all(&data).unwrap();
    check(&writer);
    let mut frames = otik_core::io::Writer::new(Huffman::new(), io::sink());
    frames.write_all(&data).unwrap();
    check(&frames);

    let archive = compress(&data, &Options::new()).unwrap();
    let mut reader =
        Reader::new(BadSectors::new(Cursor::new(&archive)), &ReadOptions::new()).unwrap();
    assert_eq!(io::copy(&mut reader, &mut io::sink()).unwrap(), 300_000);
    check(&reader);
    assert_eq!(reader.get_ref().get_ref().position(), archive.len() as u64);
    let index =
        Index::open(reader.into_inner().into_inner(), &ReadOptions::new()).unwrap().unwrap();
    check(&DataReader::new(index));

    let code = [&otik_core::compress(&mut Huffman::new(), &data).unwrap()[..], b"rest"].concat();
    let mut frames = otik_core::io::Reader::new(Huffman::new(), &code[..]);
    io::copy(&mut frames, &mut io::sink()).unwrap();
    check(&frames);
    assert_eq!(*frames.get_ref(), b"rest");
}

#[test]
fn the_fields_cover_any_file_however_it_is_damaged() {
    let mut padded = compress(&data::text(3000, 1), &Options::new()).unwrap();
    padded.resize(4096, 0);
    let fields = describe(&padded);
    let value = |name: &str| &fields.iter().find(|field| field.name == name).unwrap().value;
    assert_eq!(
        (&value("record 0: length of its data")[..], &value("header: ecc codec")[..]),
        ("3000", "long-shield")
    );
    assert_eq!(fields.last().unwrap().name, "padding");
    for ecc in ["5%", "none", "hamming"] {
        let options = Options::new().with_stage(otik_container::registry::Stage::Ecc, ecc).unwrap();
        let archive = compress(&data::text(300, 1), &options).unwrap();
        for seed in 0..500 {
            let damaged = otik_testkit::contract::mangle(&archive, seed);
            let end = describe(&damaged).iter().fold(0, |end, field| {
                assert_eq!(field.place.start, end);
                field.place.end
            });
            assert_eq!(end, damaged.len());
        }
    }
}
