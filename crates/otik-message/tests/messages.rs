//! Messages, with and without a dictionary.

use otik_message::cpu::Simd;
use otik_message::{
    Compressor, Decompressor, Dictionary, DictionaryError, Error, Message, compress, decompress,
    max_compressed_len,
};
use otik_testkit::contract::{decode, mangle, round_trip};
use otik_testkit::data::{self, Rng};
use otik_testkit::seeded;
use proptest::prelude::*;

fn records(count: usize, seed: u64) -> Vec<String> {
    let mut rng = Rng(seed);
    let record = |_| {
        let city = ["Lisbon", "Oslo", "Tbilisi", "Quito"][rng.below(4)];
        format!(
            r#"{{"id": {}, "city": "{city}", "status": "delivered", "weight": {}}}"#,
            rng.below(99_999),
            rng.below(50)
        )
    };
    (0..count).map(record).collect()
}

fn dictionary() -> &'static Dictionary {
    static TRAINED: std::sync::LazyLock<Dictionary> =
        std::sync::LazyLock::new(|| Dictionary::train(&records(2000, 1), 4096).unwrap());
    &TRAINED
}

/// A compact message of `len` bytes that starts with these bits for the number of `literals`, and ends in the bytes `back`.
fn by_hand(len: u8, literals: &str, back: &[u8]) -> Vec<u8> {
    // Each code has base 0. The literals are 0 and 1, the tokens 16 and 17, and the distance symbols 0 and 1.
    let two_words = "11111 0001 11111 0001";
    let bits =
        format!("{literals} 0001 {two_words} 0001 110 000010000 {two_words} 0001 {two_words}");
    let bits: Vec<_> =
        bits.bytes().filter(|&it| it != b' ').map(|it| (usize::from(it - b'0'), 1)).collect();
    [&[4 * len + 1][..], &otik_testkit::bits::pack(&bits), back].concat()
}

#[test]
fn short_or_random_data_is_stored_after_its_head() {
    assert_eq!(compress(b""), [0]);
    assert_eq!(compress(b"a"), [4, b'a']);
    for len in [31, 32, 4095, 4096, 100_000] {
        let noise = data::noise(len, 1);
        let message = compress(&noise);
        assert_eq!(message.len(), max_compressed_len(len));
        assert!(message.ends_with(&noise) && message.len() <= len + 3);
    }
}

#[test]
fn wrong_messages_are_named() {
    assert_eq!(decompress(&[], 10), Err(Error::Truncated));
    assert_eq!(decompress(&[8, 1], 10), Err(Error::Truncated));
    assert_eq!(decompress(&[4, 1, 2], 10), Err(Error::TrailingBytes { count: 1 }));
    assert_eq!(
        decompress(&[0xfd, 0xff, 0xff, 0xff, 0x0f], 10),
        Err(Error::LimitExceeded { limit: 10 })
    );
    let too_long =
        Error::InvalidField { name: "length of a compact message", value: (1 << 20) + 1 };
    assert_eq!(decompress(&[0x85, 0x80, 0x80, 0x02, 0], usize::MAX), Err(too_long));
    // It has no literals, so its first token asks for one that is not there.
    assert!(matches!(
        decompress(&by_hand(31, "00000", &[0]), 31),
        Err(Error::WrongLength { expected: 31, .. })
    ));
    let message = compress(&data::text(300, 1));
    assert!((0..message.len()).all(|len| decompress(&message[..len], 300).is_err()));
}

#[test]
fn every_length_around_the_thresholds_survives() {
    let lens = (0..300).chain([1023, 4096, 16_384, 16_385, 32_768, 32_769]);
    for (len, kind) in lens.zip(data::KINDS.into_iter().cycle()) {
        round_trip(|simd| Message::new().with_simd(simd), &kind(len, len as u64));
    }
    for len in [512 << 10, (512 << 10) + 1] {
        for plain in
            [data::mixed(len, 1), vec![7; len], [data::noise(len - 100, 1), vec![0; 100]].concat()]
        {
            round_trip(|simd| Message::with_dictionary(dictionary()).with_simd(simd), &plain);
        }
    }
}

#[test]
fn a_dictionary_makes_held_out_records_three_times_smaller() {
    let mut compressor = Compressor::with_dictionary(dictionary());
    let mut with = Vec::new();
    let mut without = 0;
    for record in records(200, 2) {
        compressor.compress(record.as_bytes(), &mut with);
        without += compress(record.as_bytes()).len();
    }
    assert!(3 * with.len() < without, "{} against {without}", with.len());
}

#[test]
fn a_missing_dictionary_is_noticed_and_a_needless_one_does_no_harm() {
    let record = records(1, 2).remove(0).into_bytes();
    let mut message = Vec::new();
    Compressor::with_dictionary(dictionary()).compress(&record, &mut message);
    assert_eq!(decompress(&message, 1000), Err(Error::DictionaryNeeded));
    let mut back = Vec::new();
    Decompressor::with_dictionary(dictionary())
        .decompress(&compress(&record), 1000, &mut back)
        .unwrap();
    assert_eq!(back, record);
}

#[test]
fn threads_share_a_dictionary() {
    let message = || {
        let mut message = Vec::new();
        Compressor::with_dictionary(dictionary())
            .compress(records(1, 3)[0].as_bytes(), &mut message);
        message
    };
    assert_eq!(std::thread::spawn(message).join().unwrap(), message());
}

#[test]
fn training_is_repeatable_and_names_what_it_lacks() {
    assert_eq!(&Dictionary::train(&records(2000, 1), 4096).unwrap(), dictionary());
    assert!(dictionary().as_bytes().len() <= 4096);
    let few = [records(7, 1), vec!["short".into(); 100]].concat();
    assert_eq!(
        Dictionary::train(&few, 4096),
        Err(DictionaryError::TooFewSamples { count: 7, least: 8 })
    );
    assert_eq!(Dictionary::train(&records(10, 1), 1023), Err(DictionaryError::Size(1023)));
}

#[test]
fn any_damage_to_a_dictionary_is_noticed() {
    let file = dictionary().as_bytes();
    for at in 0..file.len() {
        let mut damaged = file.to_vec();
        damaged[at] ^= 1;
        let expected =
            if at < 8 { DictionaryError::NotADictionary } else { DictionaryError::Damaged };
        assert_eq!(Dictionary::from_bytes(&damaged), Err(expected.clone()));
        assert_eq!(Dictionary::from_bytes(&file[..at]), Err(expected));
    }
    let sealed = |at: usize, byte: u8| {
        let mut fields = file[..file.len() - 4].to_vec();
        fields[at] = byte;
        Dictionary::from_bytes(&[&fields[..], &crc32fast::hash(&fields).to_le_bytes()].concat())
    };
    assert_eq!(sealed(8, 2), Err(DictionaryError::UnknownVersion(2)));
    // A distance before the content, and a literal without a word.
    assert_eq!(sealed(13, 1), Err(DictionaryError::Damaged));
    assert_eq!(sealed(18, 0), Err(DictionaryError::Damaged));
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn a_message_does_not_depend_on_those_before(before in data::any_data(12), plain in data::any_data(12), is_primed: bool) {
        let new = |simd| if is_primed { Compressor::with_dictionary(dictionary()) } else { Compressor::new() }.with_simd(simd);
        let mut expected = Vec::new();
        new(Simd::PORTABLE).compress(&plain, &mut expected);
        prop_assert!(expected.len() <= max_compressed_len(plain.len()));
        let mut used = new(Simd::detect());
        let mut first = Vec::new();
        let mut second = Vec::new();
        used.compress(&before, &mut first);
        used.compress(&plain, &mut second);
        prop_assert_eq!(second, expected);
    }

    #[test]
    fn a_mangled_message_shows_nothing_of_those_before(plain in data::any_data(12), seed: u64) {
        let mut used = Message::with_dictionary(dictionary());
        let secret = data::text(5000, 9);
        decode(&mut used, &round_trip(|_| Message::with_dictionary(dictionary()), &secret), secret.len()).unwrap();
        let code = round_trip(|simd| Message::with_dictionary(dictionary()).with_simd(simd), &plain);
        let mangled = mangle(&code, seed);
        let fresh = decode(&mut Message::with_dictionary(dictionary()), &mangled, plain.len());
        prop_assert_eq!(decode(&mut used, &mangled, plain.len()).ok(), fresh.ok());
    }
}

proptest! {
    #![proptest_config(seeded(30))]

    #[test]
    fn any_samples_give_a_dictionary_that_works(samples in prop::collection::vec(data::any_data(10), 0..40)) {
        let trained = Dictionary::train(&samples, 1024);
        prop_assert_eq!(trained.is_ok(), samples.iter().filter(|sample| sample.len() >= 8).count() >= 8);
        for dictionary in trained.iter().map(|it| Dictionary::from_bytes(it.as_bytes()).unwrap()) {
            round_trip(|_| Message::with_dictionary(&dictionary), &samples.concat());
        }
    }
}
