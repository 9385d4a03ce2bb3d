//! The parts on `bitstream-io` streams, against the same parts on `otik-bits`.
#![cfg(feature = "bitstream-io")]

use std::io::{self, ErrorKind};

use otik_entropy::adaptive::{Rule, Tree};
use otik_entropy::arith::{ArithDecoder, ArithEncoder, BitstreamDecoder, BitstreamEncoder};
use otik_entropy::bits::{self, BitOrder, Lsb, Msb};
use otik_entropy::bitstream_io::{
    BigEndian, BitRead, BitReader, BitWrite, BitWriter, Endianness, LittleEndian,
};
use otik_entropy::model::{AdaptiveModel, ExactModel};
use otik_entropy::prefix::PrefixCode;
use otik_entropy::{Encoder, Error, HuffmanAdaptive};
use otik_testkit::{data, seeded};
use proptest::prelude::*;

/// A field that follows a code, to show that the reader stopped at the right bit.
const TRAILER: u16 = 0x1a5b;

fn inner(error: io::Error) -> Error {
    error.downcast().unwrap()
}

fn check_prefix_code<O: BitOrder>(
    endianness: impl Endianness + Copy,
    code: &PrefixCode,
    symbols: &[usize],
) {
    let mut expected = Vec::new();
    let mut own = bits::BitWriter::<O>::new(&mut expected);
    let mut writer = BitWriter::endian(Vec::new(), endianness);
    for &symbol in symbols {
        code.write(symbol, &mut own).unwrap();
        code.write_to(symbol, &mut writer).unwrap();
    }
    own.write(TRAILER.into(), 13);
    own.finish();
    writer.write::<13, u16>(TRAILER).unwrap();
    writer.byte_align().unwrap();
    assert_eq!(writer.into_writer(), expected);

    let mut reader = BitReader::endian(&expected[..], endianness);
    for &symbol in symbols {
        assert_eq!(code.read_from(&mut reader).unwrap(), symbol);
    }
    assert_eq!(reader.read::<13, u16>().unwrap(), TRAILER);
}

/// Codes `symbols` with a trailer after them, checks that both decode, and returns the bytes.
fn arith_round_trip(
    endianness: impl Endianness + Copy,
    model: &AdaptiveModel,
    symbols: &[u8],
) -> Vec<u8> {
    let mut encoder = BitstreamEncoder::new(BitWriter::endian(Vec::new(), endianness));
    let mut learning = model.clone();
    for &symbol in symbols {
        encoder.encode(&mut learning, symbol.into()).unwrap();
    }
    let mut writer = encoder.finish().unwrap();
    writer.write::<13, u16>(TRAILER).unwrap();
    writer.byte_align().unwrap();
    let bytes = writer.into_writer();

    let mut reader = BitReader::endian(&bytes[..], endianness);
    let mut decoder = BitstreamDecoder::new(&mut reader);
    let mut learning = model.clone();
    for &symbol in symbols {
        assert_eq!(decoder.decode(&mut learning).unwrap(), symbol.into());
    }
    decoder.finish().unwrap();
    assert_eq!(reader.read::<13, u16>().unwrap(), TRAILER);
    bytes
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn prefix_codes_have_the_same_bits(shifts in prop::collection::vec(0..63u32, 1..300)) {
        let counts: Vec<u64> = shifts.iter().map(|shift| 1 << shift).collect();
        let symbols: Vec<usize> = (0..counts.len()).collect();
        for build in [PrefixCode::optimal, PrefixCode::shannon, PrefixCode::fano] {
            let code = build(&counts).unwrap();
            check_prefix_code::<Msb>(BigEndian, &code, &symbols);
            check_prefix_code::<Lsb>(LittleEndian, &code, &symbols);
        }
    }

    #[test]
    fn arithmetic_codes_have_the_same_bits(symbols in data::any_data(9), step in 1..5000u32) {
        let model = AdaptiveModel::new(256).unwrap().with_pace(step, 1 << 24).unwrap();
        arith_round_trip(LittleEndian, &model, &symbols);
        let bytes = arith_round_trip(BigEndian, &model, &symbols);

        let mut expected = Vec::new();
        let mut encoder = ArithEncoder::new(&mut expected);
        let mut learning = model.clone();
        symbols.iter().for_each(|&symbol| encoder.encode(&mut learning, symbol.into()).unwrap());
        let bits = encoder.finish() as usize;
        let bit = |bytes: &[u8], at: usize| bytes[at / 8] << (at % 8) >> 7;
        assert!((0..bits).all(|at| bit(&bytes, at) == bit(&expected, at)));
        assert_eq!(bytes.len(), (bits + 13).div_ceil(8));
    }

    #[test]
    fn both_arithmetic_decoders_accept_the_same_codes(
        bytes in prop::collection::vec(any::<u8>(), 0..12),
        counts in prop::collection::vec(1..1000u64, 1..20),
        len in 0..20usize,
    ) {
        let mut model = ExactModel::new(&counts).unwrap();
        let mut own = ArithDecoder::new(&bytes);
        let expected: Option<Vec<_>> = (0..len).map(|_| own.decode(&mut model).ok()).collect();
        let mut decoder = BitstreamDecoder::new(BitReader::endian(&bytes[..], BigEndian));
        let symbols: Option<Vec<_>> = (0..len).map(|_| decoder.decode(&mut model).ok()).collect();
        assert_eq!(
            symbols.filter(|_| decoder.finish().is_ok()),
            expected.filter(|_| own.finish().is_ok()),
        );
    }
}

#[test]
fn the_longest_words_round_trip() {
    let lengths: Vec<u8> = (1..=127).chain([127]).collect();
    let code = PrefixCode::from_lengths(&lengths).unwrap();
    let symbols: Vec<usize> = (0..lengths.len()).collect();
    check_prefix_code::<Msb>(BigEndian, &code, &symbols);
    check_prefix_code::<Lsb>(LittleEndian, &code, &symbols);
}

#[test]
fn an_adaptive_tree_writes_and_reads_the_code_of_its_codec() -> io::Result<()> {
    let plain = data::text(3000, 1);
    for rule in [Rule::Fgk, Rule::Vitter] {
        let mut tree = Tree::new(rule);
        let mut writer = BitWriter::endian(Vec::new(), BigEndian);
        for &byte in &plain {
            let word = tree.word(byte);
            word.unwrap_or(tree.escape()).write_to(&mut writer)?;
            if word.is_none() {
                writer.write::<8, u8>(byte)?;
            }
            tree.update(byte);
        }
        writer.byte_align()?;
        let mut code = Vec::new();
        HuffmanAdaptive::new().with_rule(rule).encode(&plain, &mut code)?;
        assert_eq!(writer.into_writer(), code);

        let mut tree = Tree::new(rule);
        let mut reader = BitReader::endian(&code[..], BigEndian);
        for &byte in &plain {
            assert_eq!(
                tree.read_from(&mut reader)?.map_or_else(|| reader.read::<8, u8>(), Ok)?,
                byte
            );
            tree.update(byte);
        }
    }
    Ok(())
}

#[test]
fn errors_keep_their_kind_and_their_cause() {
    let code = PrefixCode::from_lengths(&[1, 0, 12]).unwrap();
    let read = |bytes: &[u8]| code.read_from(&mut BitReader::endian(bytes, BigEndian)).unwrap_err();
    assert_eq!(read(&[0x80]).kind(), ErrorKind::UnexpectedEof);
    assert_eq!(inner(read(&[0xff, 0xff])), Error::UnassignedWord);

    let mut full = BitWriter::endian(&mut [0u8; 0][..], BigEndian);
    assert_eq!(inner(code.write_to(1, &mut full).unwrap_err()), Error::UnknownSymbol { symbol: 1 });
    assert_eq!(code.write_to(2, &mut full).unwrap_err().kind(), ErrorKind::WriteZero);

    // The code of no symbols is 01.
    let decoder = BitstreamDecoder::new(BitReader::endian(&[0xff][..], BigEndian));
    assert_eq!(inner(decoder.finish().map(drop).unwrap_err()), Error::WrongEnding);
}

#[test]
fn arithmetic_coders_give_access_to_their_streams() {
    fn check(value: &(impl Send + Sync + std::fmt::Debug)) {
        assert!(format!("{value:?}").len() < 100);
    }
    let mut encoder = BitstreamEncoder::new(BitWriter::endian(vec![0; 1000], BigEndian));
    check(&encoder);
    encoder.get_mut().write::<8, u8>(7).unwrap();
    assert!(encoder.get_ref().byte_aligned());
    assert_eq!(encoder.into_inner().into_writer()[1000..], [7]);

    let mut decoder = BitstreamDecoder::new(BitReader::endian(&[7, 8][..], BigEndian));
    check(&decoder);
    assert_eq!(decoder.get_mut().read::<8, u8>().unwrap(), 7);
    assert!(decoder.get_ref().byte_aligned());
    assert_eq!(decoder.into_inner().into_reader(), [8]);
}
