//! LZ78 and LZW, against a dictionary that is a plain list of phrases, and against weezl.

use otik_bits::{BitWriter, Lsb, Msb};
use otik_dict::lz78::Full;
use otik_dict::{Decoder, Error, Lz78, Lzw, LzwDialect};
use otik_testkit::bits::{pack, unpack, width_for};
use otik_testkit::contract::{check, decode, encode};
use otik_testkit::vectors::hex;
use otik_testkit::{data, seeded};
use proptest::prelude::*;
use weezl::BitOrder;

struct Dictionary {
    /// Each phrase, how often its index was written, and when it was added.
    entries: Vec<(Vec<u8>, usize, usize)>,
    fixed: usize,
    size: usize,
    full: Full,
}

impl Dictionary {
    fn new(phrases: impl Iterator<Item = Vec<u8>>, size: usize, full: Full) -> Self {
        let entries: Vec<_> = phrases.map(|phrase| (phrase, 0, 0)).collect();
        Self { fixed: entries.len(), entries, size, full }
    }

    /// The index and the length of the longest phrase that starts `text`.
    fn longest(&self, text: &[u8]) -> (usize, usize) {
        let found = self.entries.iter().enumerate().filter(|(_, it)| text.starts_with(&it.0));
        found.map(|(index, it)| (index, it.0.len())).max_by_key(|it| it.1).unwrap()
    }

    fn add(&mut self, parent: usize, phrase: &[u8], time: usize) {
        self.entries[parent].1 += 1;
        let new = (phrase.to_vec(), 0, time);
        match self.full {
            _ if self.entries.len() < self.size => self.entries.push(new),
            Full::Clear => self.entries.truncate(self.fixed),
            Full::Singles => self.entries.retain(|it| it.0.len() <= 1),
            Full::Evict => {
                let extends =
                    |long: &[u8], short: &[u8]| long.len() > short.len() && long.starts_with(short);
                let is_leaf = |&index: &usize| {
                    index != parent
                        && !self.entries.iter().any(|it| extends(&it.0, &self.entries[index].0))
                };
                let leaves = (self.fixed..self.size).filter(is_leaf);
                if let Some(index) =
                    leaves.min_by_key(|&it| (self.entries[it].1, self.entries[it].2))
                {
                    self.entries[index] = new;
                }
            }
            _ => {}
        }
    }
}

fn lz78_model(symbols: &[u8], bits: u32, size: usize, full: Full) -> Vec<u8> {
    let (mut dictionary, mut fields, mut at) =
        (Dictionary::new([vec![]].into_iter(), size, full), Vec::new(), 0);
    while at < symbols.len() {
        let (index, len) = dictionary.longest(&symbols[at..symbols.len() - 1]);
        fields.extend([(index, width_for(size)), (symbols[at + len].into(), bits)]);
        dictionary.add(index, &symbols[at..=at + len], at);
        at += len + 1;
    }
    pack(&fields)
}

fn lzw_model(input: &[u8], size: usize, full: Full, max_len: usize) -> Vec<u8> {
    let (mut dictionary, mut fields, mut at) =
        (Dictionary::new((0..=255).map(|it| vec![it]), size, full), Vec::new(), 0);
    while at < input.len() {
        let (index, len) = dictionary.longest(&input[at..]);
        fields.push((index, width_for(size)));
        if at + len < input.len() && len < max_len {
            dictionary.add(index, &input[at..=at + len], at);
        }
        at += len;
    }
    pack(&fields)
}

#[test]
fn the_classroom_pairs_of_bits() {
    let bits: Vec<_> = "101100110001111000".bytes().map(|digit| digit == b'1').collect();
    let codec = Lz78::over_bits().with_size(8).unwrap().with_full(Full::Freeze);
    let pairs: Vec<_> =
        codec.tokens_of_bits(&bits).map(|it| (it.index, it.symbol.unwrap())).collect();
    assert_eq!(pairs, [(0, 1), (0, 0), (1, 1), (2, 0), (3, 0), (4, 1), (3, 1), (4, 0)]);
}

#[test]
fn z_files_of_compress() {
    let mut codec = LzwDialect::z(16).unwrap();
    check(&codec, b"abababab", &hex("1f9d9061c4041c2806"));
    assert_eq!(encode(&mut codec, b""), hex("1f9d90"));
    // a, clear and six codes of padding, b; then a file from before there was a clear.
    assert_eq!(decode(&mut codec, &hex("1f9d906100020000000000006200"), 2).unwrap().0, b"ab");
    assert_eq!(decode(&mut codec, &hex("1f9d10610002"), 3).unwrap().0, b"aaa");
}

#[test]
fn faults_are_typed() {
    let undefined = |index, entries| Err(Error::UndefinedIndex { index, entries });
    assert_eq!(decode(&mut Lz78::new(), &[0, 0x10, 0], 1), undefined(1, 1));
    assert_eq!(decode(&mut Lzw::new(), &[0x06, 0x11, 0x01], 3), undefined(257, 257));
    assert_eq!(
        decode(&mut Lzw::new(), &[0x06, 0x11, 0x00], 2),
        Err(Error::WrongLength { expected: 2, found: 3 })
    );
    let mut z = LzwDialect::z(16).unwrap();
    assert_eq!(decode(&mut z, &hex("1f9d900101"), 1), undefined(257, 257));
    assert_eq!(
        decode(&mut z, &hex("1f9d91"), 1),
        Err(Error::InvalidField { name: "code width", value: 17 })
    );
    assert_eq!(
        decode(&mut z, &hex("1f8b08"), 1),
        Err(Error::InvalidField { name: "signature of a .Z file", value: 0x1f8b })
    );

    let (mut gif, mut output) = (LzwDialect::gif(8).unwrap(), vec![1]);
    let code = encode(&mut gif, &[0; 100_000]);
    assert_eq!(
        gif.decode_to_end(&code, 99_999, &mut output),
        Err(Error::LimitExceeded { limit: 99_999 })
    );
    assert_eq!(
        gif.with_strict_end(true).decode_to_end(&code[..code.len() - 1], 1 << 20, &mut output),
        Err(Error::Truncated)
    );
    assert_eq!(
        (Lzw::new().decode_to_end(&[], 0, &mut output), output),
        (Err(Error::LengthNeeded), vec![1])
    );
}

/// The stream that `codec` writes for `plain`, less its end code.
fn without_end_code<O: otik_bits::BitOrder>(codec: LzwDialect, plain: &[u8]) -> Vec<u8> {
    let mut fields: Vec<_> = codec.tokens(plain).map(|it| (it.index.into(), it.width)).collect();
    fields.pop();
    let mut code = Vec::new();
    let mut writer = BitWriter::<O>::new(&mut code);
    writer.write_all(fields);
    writer.finish();
    code
}

fn decode_to_end(mut codec: LzwDialect, code: &[u8]) -> Result<Vec<u8>, Error> {
    let mut plain = Vec::new();
    codec.decode_to_end(code, 1 << 20, &mut plain).map(|_| plain)
}

#[test]
fn gif_and_tiff_may_lack_the_end_code_or_go_on_after_it() {
    let gif = LzwDialect::gif(8).unwrap();
    let tiff = LzwDialect::tiff();
    for len in (1..40).chain(250..260).chain([30_000]) {
        let plain = data::text(len, 1);
        let unended = [without_end_code::<Lsb>(gif, &plain), without_end_code::<Msb>(tiff, &plain)];
        for (mut codec, unended) in [gif, tiff].into_iter().zip(unended) {
            let whole = encode(&mut codec, &plain);
            let padded = [&whole[..], b"\0\xff\0"].concat();
            let mut strict = codec.with_strict_end(true);
            assert_eq!(decode(&mut strict, &whole, len).unwrap().0, plain);
            for (code, fault) in
                [(&unended, Error::Truncated), (&padded, Error::TrailingBytes { count: 3 })]
            {
                assert_eq!(decode_to_end(codec, code).unwrap(), plain);
                assert_eq!(decode(&mut codec, code, len).unwrap().0, plain);
                let mut partly = Vec::new();
                codec.decode_partly(code, len, &mut partly, &mut Vec::new()).unwrap();
                assert_eq!(partly, plain);
                assert_eq!(decode_to_end(strict, code), Err(fault.clone()));
                assert_eq!(decode(&mut strict, code, len), Err(fault));
            }
            for padding in [[0; 4], [0xff; 4]] {
                let code = [&unended[..], &padding].concat();
                assert_eq!(decode(&mut codec, &code, len).unwrap().0, plain);
            }

            // A wrong length is still an error.
            assert_eq!(decode(&mut codec, &unended, len + 1), Err(Error::Truncated));
            for wrong in [len - 1, len + 1] {
                assert!(matches!(
                    decode(&mut codec, &padded, wrong),
                    Err(Error::WrongLength { .. })
                ));
            }
        }
    }
}

#[test]
fn a_known_length_tells_padding_from_narrow_indexes() {
    // A clear and the symbols 1 and 2 in three bits each, and then seven zeros: two more indexes.
    let mut gif = LzwDialect::gif(2).unwrap();
    let code = without_end_code::<Lsb>(gif, &[1, 2]);
    assert_eq!(code, [0b1000_1100, 0]);
    assert_eq!(decode(&mut gif, &code, 2).unwrap().0, [1, 2]);
    assert_eq!(decode_to_end(gif, &code).unwrap(), [1, 2, 0, 0]);
}

#[test]
fn gif_and_tiff_go_both_ways_with_weezl() {
    // Every length of noise up to past a clear, so that the end code meets each change of width.
    let ends = [250..260, 760..775, 1790..1830, 3830..3990].into_iter().flatten().chain(0..40);
    let samples =
        ends.map(|len| data::noise(len, 1)).chain([data::mixed(300_000, 1), vec![0; 9 << 20]]);
    for (plain, bits) in samples.flat_map(|plain| [2, 5, 8, 9].map(|bits| (plain.clone(), bits))) {
        let plain: Vec<_> = plain.iter().map(|&byte| byte >> 8u8.saturating_sub(bits)).collect();
        let (mut ours, mut encoder, mut decoder) = match bits {
            9 => (
                LzwDialect::tiff(),
                weezl::encode::Encoder::with_tiff_size_switch(BitOrder::Msb, 8),
                weezl::decode::Decoder::with_tiff_size_switch(BitOrder::Msb, 8),
            ),
            _ => (
                LzwDialect::gif(bits.into()).unwrap(),
                weezl::encode::Encoder::new(BitOrder::Lsb, bits),
                weezl::decode::Decoder::new(BitOrder::Lsb, bits),
            ),
        };
        assert!(decoder.decode(&encode(&mut ours, &plain)).unwrap() == plain);
        let mut back = Vec::new();
        ours.decode_to_end(&encoder.encode(&plain).unwrap(), usize::MAX, &mut back).unwrap();
        assert!(back == plain);
    }
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn pairs(plain in data::any_data(10), size in 1..70usize) {
        for full in [Full::Clear, Full::Freeze, Full::Singles, Full::Evict] {
            check(&Lz78::new().with_size(size)?.with_full(full), &plain, &lz78_model(&plain, 8, size, full));
            let expected = lz78_model(&unpack(&plain), 1, size, full);
            check(&Lz78::over_bits().with_size(size)?.with_full(full), &plain, &expected);
        }
    }

    #[test]
    fn indexes(plain in data::any_data(11), size in 256..300usize, max_len in prop_oneof![1..6usize, Just(9999)]) {
        for full in [Full::Clear, Full::Freeze, Full::Evict] {
            let codec = Lzw::new().with_size(size)?.with_full(full).with_max_len(max_len)?;
            check(&codec, &plain, &lzw_model(&plain, size, full, max_len));
        }
    }
}
