//! The bit readers and writers against `bitstream-io`; varints and the histogram against known answers.

use bitstream_io::{BigEndian, BitWrite, Endianness, LittleEndian};
use otik_bits::{BitOrder, BitReader, BitWriter, Error, Lsb, MAX_WIDTH, Msb, histogram, varint};
use otik_testkit::{data, seeded};
use proptest::prelude::*;

fn agrees_with_oracle<O: BitOrder>(endianness: impl Endianness, fields: &[(u64, u32)]) {
    let kept = |value: u64, width: u32| value % (1 << width);
    let mut oracle = bitstream_io::BitWriter::endian(vec![0xee], endianness);
    let mut bytes = vec![0xee];
    let mut writer = BitWriter::<O>::new(&mut bytes);
    for &(value, width) in fields {
        oracle.write_var(width, kept(value, width)).unwrap();
    }
    let (singly, together) = fields.split_at(fields.len() / 3);
    singly.iter().for_each(|&(value, width)| writer.write(value, width));
    writer.write_all(together.iter().copied());
    let bits: u64 = fields.iter().map(|&(_, width)| u64::from(width)).sum();
    assert_eq!(writer.position(), bits);
    writer.finish();
    oracle.byte_align().unwrap();
    assert_eq!(bytes, oracle.into_writer());

    let mut reader = BitReader::<O>::new(&bytes[1..]);
    for &(value, width) in fields {
        assert_eq!(reader.read(width), Ok(kept(value, width)));
    }
    assert_eq!((reader.position(), reader.rest()), (bits, &[][..]));
    assert_eq!(reader.peek(MAX_WIDTH), 0);
    assert_eq!(reader.read(8), Err(Error::Truncated));
    assert_eq!(reader.remaining(), bits.wrapping_neg() % 8);
}

proptest! {
    #![proptest_config(seeded(500))]

    #[test]
    fn both_orders_match_bitstream_io(
        fields in prop::collection::vec((any::<u64>(), 0..=MAX_WIDTH), 0..400),
    ) {
        agrees_with_oracle::<Msb>(BigEndian, &fields);
        agrees_with_oracle::<Lsb>(LittleEndian, &fields);
    }

    #[test]
    fn histogram_counts_every_byte(bytes in data::any_data(12)) {
        let mut expected = [0; 256];
        bytes.iter().for_each(|&byte| expected[usize::from(byte)] += 1);
        assert_eq!(histogram(&bytes), expected);
    }
}

#[test]
fn varints_have_known_bytes() {
    let max = [0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0x01];
    let known: [(u64, &[u8]); 5] =
        [(0, &[0]), (127, &[0x7f]), (128, &[0x80, 1]), (300, &[0xac, 2]), (u64::MAX, &max)];
    for (value, mut bytes) in known {
        let mut written = Vec::new();
        varint::write(&mut written, value);
        assert_eq!(written, bytes);
        assert_eq!(varint::read(&mut bytes), Ok(value));
        assert!(bytes.is_empty());
    }
}

#[test]
fn bad_varints_are_refused() {
    let last_byte = |value| Err(Error::InvalidField { name: "last byte of a varint", value });
    assert_eq!(varint::read(&mut &[0x80][..]), Err(Error::Truncated));
    assert_eq!(varint::read(&mut &[0x80, 0][..]), last_byte(0));
    assert_eq!(varint::read(&mut &[0xff; 11][..]), last_byte(0xff));
    let too_large = varint::read_size(&mut &[9][..], "count", 8);
    assert_eq!(too_large, Err(Error::InvalidField { name: "count", value: 9 }));
}

#[test]
fn every_simd_level_counts_alike() {
    use otik_testkit::data;
    for len in [0, 63, 64, 129, 16_384, 16_449, 100_000] {
        for bytes in [data::noise(len, 1), data::text(len, 1), vec![0; len], vec![255; len]] {
            let count =
                |value| bytes.iter().filter(|&&byte| usize::from(byte) == value).count() as u64;
            let expected: [u64; 256] = std::array::from_fn(count);
            for simd in otik_core::cpu::Simd::available() {
                assert_eq!(otik_bits::histogram_with(simd, &bytes), expected);
            }
        }
    }
}

#[test]
fn readers_and_writers_give_access_to_their_bytes() {
    let mut bytes = vec![1];
    let mut writer = BitWriter::<Msb>::new(&mut bytes);
    writer.write(2, 8);
    writer.get_mut().push(3);
    writer.write(0xf, 4);
    assert_eq!(writer.get_ref(), &[1, 2, 3]);
    assert_eq!(writer.position(), 20);
    assert_eq!(writer.into_inner(), &[1, 2, 3, 0xf0]);

    let mut reader = BitReader::<Msb>::new(&bytes);
    reader.skip(9).unwrap();
    assert_eq!(reader.get_ref(), bytes);
    assert_eq!(reader.into_inner(), bytes);

    let mut writer = BitWriter::<Msb>::new(&mut bytes);
    writer.write(1, 1);
    writer.get_mut().clear();
    assert_eq!(writer.position(), 1);
    assert_eq!(writer.into_inner(), &[0x80]);
}

#[test]
fn readers_and_writers_are_sync_and_debug_shows_no_data() {
    fn debug(value: impl Send + Sync + std::fmt::Debug) -> String {
        format!("{value:?}")
    }
    let mut bytes = vec![0; 5000];
    assert_eq!(debug(BitReader::<Lsb>::new(&bytes)), "BitReader { len: 5000, position: 0, .. }");
    assert_eq!(
        debug(BitWriter::<Msb>::new(&mut bytes)),
        "BitWriter { len: 5000, pending_bits: 0, .. }"
    );
}
