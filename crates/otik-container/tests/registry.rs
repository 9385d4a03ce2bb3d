//! What holds for every codec in the registry, and how specs are read.

mod common;

use std::collections::HashSet;

use otik_container::cpu::Simd;
use otik_container::registry::{Stage, codecs, parse_size};
use otik_container::{Options, Spec, SpecError, compress};
use otik_testkit::contract::{decode_everywhere, mangle, round_trip};
use otik_testkit::{data, seeded, vectors};
use proptest::prelude::*;

/// Each codec with its defaults, and with each example of each parameter.
fn specs() -> Vec<Spec> {
    let mut specs: Vec<_> = codecs().iter().map(|codec| codec.default_spec()).collect();
    for codec in codecs() {
        for parameter in codec.parameters() {
            let typed = |value| format!("{}:{}={value}", codec.name(), parameter.key());
            let parsed = parameter.examples().into_iter().map(|it| typed(it).parse());
            // Some values do not go with the defaults of the other parameters.
            specs.extend(
                parsed
                    .filter(|it| !matches!(it, Err(SpecError::Conflict { .. })))
                    .map(Result::unwrap),
            );
        }
    }
    specs
}

/// `plain`, cut down to two bits a byte if the codec takes only narrow symbols.
fn fitted(spec: &Spec, plain: &[u8]) -> Vec<u8> {
    let is_narrow = spec.build(Simd::PORTABLE).unwrap().encode(&[255], &mut Vec::new()).is_err();
    plain.iter().map(|&byte| if is_narrow { byte % 4 } else { byte }).collect()
}

#[test]
fn exact_codes_match_their_vectors() {
    let rows = vectors::exact().inspect(|row| {
        let spec: Spec = row.spec.parse().unwrap();
        assert!(round_trip(|simd| spec.build(simd).unwrap(), &row.input) == row.code, "{spec}");
    });
    assert_eq!(rows.count(), 54);
}

fn stages(stage: Stage, text: &str) -> Result<String, String> {
    let options = Options::new().with_stage(stage, text).map_err(|error| error.to_string())?;
    Ok(options.stages().of(stage).iter().map(Spec::to_string).collect::<Vec<_>>().join("+"))
}

#[test]
fn names_and_ids_are_unique_and_specs_print_as_they_parse() {
    assert_eq!(codecs().iter().map(|it| it.id()).collect::<HashSet<_>>().len(), codecs().len());
    assert_eq!(codecs().iter().map(|it| it.name()).collect::<HashSet<_>>().len(), codecs().len());
    for spec in specs() {
        assert_eq!(spec.to_string().parse(), Ok(spec));
    }
}

#[test]
fn specs_are_read_as_people_type_them() {
    for text in ["10%", "10", " 10 % ", "Long-Shield: Parity = 10%, span = AUTO"] {
        assert_eq!(stages(Stage::Ecc, text).unwrap(), "long-shield:parity=10,span=auto");
    }
    for (text, span) in [("All", "all"), ("2 GiB", "2G"), ("1048577", "1048577")] {
        let spec = stages(Stage::Ecc, &format!("long-shield:span={text}")).unwrap();
        assert_eq!(spec, format!("long-shield:parity=5,span={span}"));
    }
    for text in ["Shield: Parity = 10%,", "shield:span=32768 KiB,parity=10"] {
        assert_eq!(stages(Stage::Ecc, text).unwrap(), "shield:parity=10,span=32M");
    }
    assert_eq!(stages(Stage::Context, "lz:level=1 + LZ").unwrap(), "lz:level=1+lz:level=3");
    for text in ["dvb", "RS:DVB", "rs:preset=dvb", "rs:qr,k=188,n=204,poly=285"] {
        assert_eq!(
            stages(Stage::Ecc, text).unwrap(),
            "rs:n=204,k=188,poly=0x11d,first-root=0,prim=1"
        );
    }
    for text in
        ["linear", "hamming74", "linear:g=hamming74", "linear:g=1000011 / 0100101/0010110/0001111"]
    {
        assert_eq!(
            stages(Stage::Ecc, text).unwrap(),
            "linear:mode=correct,g=1000011/0100101/0010110/0001111"
        );
    }
    assert_eq!(stages(Stage::Entropy, "\u{feff}None\r\n").unwrap(), "");
    assert_eq!(
        ["0", "7B", "2k", "3 MB", "1GiB"].map(|it| parse_size(it).unwrap()),
        [0, 7, 2 << 10, 3 << 20, 1 << 30]
    );
    for text in ["", "K", "1.5M", "-1", "1T", "1iB", "99999999999G", "1 000"] {
        assert!(parse_size(text).is_err(), "{text}");
    }
}

#[test]
fn bad_specs_name_their_fault() {
    let cases = [
        (
            Stage::Ecc,
            "zip",
            r#"there is no codec "zip"; choose from hamming, linear, rs, shield, long-shield, none"#,
        ),
        (
            Stage::Ecc,
            "shield+",
            r#"there is no codec ""; choose from hamming, linear, rs, shield, long-shield, none"#,
        ),
        (Stage::Context, "huffman", "huffman belongs to the entropy stage, not to context"),
        (Stage::Context, "lz:lvl=1", r#"lz has no parameter "lvl"; it takes level"#),
        (Stage::Context, "lz:3", r#""3" is not of the form key=value"#),
        (Stage::Context, "lz:level=1,level=1", "level is given twice"),
        (Stage::Context, "lz:level=0", "level must be in 1..9, not 0"),
        (Stage::Entropy, "huffman+huffman", "the entropy stage takes at most 1, not 2 codecs"),
        (Stage::Ecc, "2,5%", r#"parity takes a whole number, not "2,5%""#),
        (
            Stage::Ecc,
            "linear:g=101/01",
            r#"row 2 of the matrix must be 3 digits, each 0 or 1, not "01""#,
        ),
        (
            Stage::Ecc,
            "linear:g=101/101",
            "linear: row 2 of the matrix is zero or a sum of rows before it",
        ),
        (Stage::Ecc, "rs:n=20", "rs: k must be from 1 to 19, not 223"),
        (Stage::Ecc, "101%", "parity must be in 1..100, not 101"),
        (
            Stage::Ecc,
            "long-shield:span=0",
            r#"span takes one of 1M or more in whole K, M or G, auto, all; not "0""#,
        ),
        (Stage::Ecc, "shield:span=1G", "span must be in 1M..256M, not 1G"),
    ];
    for (stage, text, message) in cases {
        assert_eq!(stages(stage, text).unwrap_err(), message);
    }
}

proptest! {
    #![proptest_config(seeded(12))]

    #[test]
    fn every_codec_keeps_the_contract(plain in data::any_data(14), seed: u64) {
        for spec in specs() {
            let plain = fitted(&spec, &plain);
            let make = |simd| spec.build(simd).unwrap();
            let code = round_trip(make, &plain);
            let _ = decode_everywhere(make, &mangle(&code, seed), plain.len());
            let _ = decode_everywhere(make, &plain, code.len());
        }
    }

    #[test]
    fn every_codec_works_in_an_archive(plain in data::any_data(14), is_forced: bool) {
        for spec in specs() {
            let plain = fitted(&spec, &plain);
            let options = Options::new().with_stage(spec.codec().stage(), &spec.to_string()).unwrap();
            let archive = compress(&plain, &options.with_forced_codecs(is_forced)).unwrap();
            prop_assert!(common::restore(&archive, &plain).is_none());
        }
    }

    #[test]
    fn no_text_makes_the_parser_panic(text in "(lz|shield|level|span|[:=,+% 0-9KMé-]){0,9}") {
        if let Ok(spec) = text.parse::<Spec>() {
            prop_assert_eq!(spec.to_string().parse(), Ok(spec));
        }
    }
}
