//! Reading parts of an archive.

mod common;

use std::cell::Cell;
use std::io::{self, Cursor, Read, Seek, SeekFrom, Write};

use common::with_ecc;
use otik_container::{Index, KeyCost, Password, ReadOptions, Writer, compress, list};
use otik_testkit::data::{self, Rng};

struct Counted<'a>(Cursor<&'a [u8]>, &'a Cell<usize>);

impl Read for Counted<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).inspect(|len| self.1.set(self.1.get() + len))
    }
}

impl Seek for Counted<'_> {
    fn seek(&mut self, position: SeekFrom) -> io::Result<u64> {
        self.0.seek(position)
    }
}

#[test]
fn any_byte_and_the_catalog_cost_only_their_blocks() {
    let (plain, mut rng, password) = (data::noise(5000 << 10, 1), Rng(1), Password::new("right"));
    let locked = with_ecc("5%").with_password(password.clone(), KeyCost::new(64, 1).unwrap());
    let reading = ReadOptions::new().with_password(password);
    for options in [with_ecc("none"), with_ecc("shield:span=1M"), locked] {
        let mut writer = Writer::new(Vec::new(), &options.with_block_size(1024).unwrap());
        for (number, piece) in plain.chunks(1 << 20).enumerate() {
            writer.write_all(piece).unwrap();
            writer.add_to_catalog(&vec![number as u8; 400_000]).unwrap();
        }
        let (archive, count) = (writer.finish().unwrap(), Cell::new(0));
        let mut index =
            Index::open(Counted(Cursor::new(&archive), &count), &reading).unwrap().unwrap();
        assert_eq!(*index.summary(), list(&archive[..], &reading).unwrap()[0]);
        for at in (0..50).map(|_| rng.below(plain.len())).chain([0, plain.len() - 1]) {
            assert_eq!(
                index.read_at(at as u64).unwrap(),
                &plain[at..(at + 1).next_multiple_of(1024)]
            );
        }
        assert!(index.read_at(plain.len() as u64).unwrap().is_empty());
        let pieces: Vec<_> =
            (0..4).map(|number| index.catalog_piece(number).unwrap().map(|it| it.len())).collect();
        assert_eq!(pieces, [Some(800_000), Some(800_000), Some(400_000), None]);
        assert!(count.get() < 100_000);
    }
}

#[test]
fn where_the_index_cannot_be_trusted_there_is_none() {
    let plain = data::noise(50_000, 1);
    let open = |archive: Vec<u8>| Index::open(Cursor::new(archive), &ReadOptions::new()).unwrap();
    for ecc in ["none", "5%"] {
        let mut archive = compress(&plain, &with_ecc(ecc)).unwrap();
        for other in [
            archive.repeat(2),
            archive[..archive.len() - 1].into(),
            archive[9..].into(),
            Vec::new(),
        ] {
            assert!(open(other).is_none());
        }
        archive[9000] ^= 1;
        assert!(open(archive).unwrap().read_at(0).unwrap_err().is_damage());
    }
}
