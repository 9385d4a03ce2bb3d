//! The per-codec programs.
#![cfg(unix)]

mod desk;

use desk::Desk;
use otik_container::registry::codecs;
use otik_testkit::data;

#[test]
fn every_codec_goes_through_its_program_and_through_otik() {
    let desk = Desk::new(data::text(20_000, 1));
    for codec in codecs() {
        let (program, name) = (format!("otik-{}", codec.family()), codec.name());
        desk.ok(&format!("{program} encode -f --codec {name} data code"));
        assert!(
            desk::text(&desk.ok("otik -l code"))
                .contains(&format!("codecs    {}\n", codec.default_spec()))
        );
        assert!(desk.ok(&format!("{program} decode < code")) == desk.data, "{name}");
        assert!(desk.ok("otik -dc code") == desk.data, "{name}");
        let raw = format!("{program} --raw --codec {name}");
        assert!(
            desk.ok(&format!("{raw} encode data | {raw} decode --length 20000")) == desk.data,
            "{name}"
        );
    }
}

#[test]
fn a_raw_code_is_the_bare_code() {
    let desk = Desk::new(b"abca".to_vec());
    assert_eq!(desk.ok("otik-fixed encode --raw data"), b"\x03abc\x24");
    assert_eq!(desk.ok("otik-rans encode --raw < /dev/null"), b"");
}

#[test]
fn chains_and_codes_with_their_own_end() {
    let desk = Desk::new(data::mixed(600_000, 1));
    assert!(
        desk.ok("otik-bwt encode --codec bwt:block=2048+mtf data | otik-bwt decode") == desk.data
    );
    for spec in ["lzw-z", "lzw-z:bits=10", "lzw-gif", "lzw-tiff"] {
        let raw = format!("otik-lzw --raw --codec {spec}");
        assert!(desk.ok(&format!("{raw} encode data | {raw} decode")) == desk.data);
    }
    desk.says("otik-rle encode --codec rle-naive:k=3 data", 1, "does not fit 3 bits");
    desk.says("otik-rle encode --codec rle-naive:k=3,count-bits=16 data", 2, "must be 8, not 3");
}

#[test]
fn gzip_reads_our_z_files() {
    let desk = Desk::new(data::mixed(1_500_000, 1));
    for bits in 10..=16 {
        assert!(
            desk.ok(&format!("otik-lzw encode --raw --codec lzw-z:bits={bits} data | gzip -d"))
                == desk.data
        );
    }
    assert_eq!(desk.ok("otik-lzw encode --raw --codec lzw-z < /dev/null | gzip -d"), b"");
}

#[test]
fn a_codec_is_kept_even_where_it_expands() {
    let desk = Desk::new(data::noise(1000, 1));
    let code =
        desk.ok("otik-huffman encode --codec huffman-classic:table=counts,count-bits=64 data");
    assert!(code.len() > 256 * 8 + 900);
}

#[test]
fn a_bare_code_says_what_it_corrected_and_which_blocks_it_could_not() {
    let desk = Desk::new(vec![0b1001_0010, 0b1010_0110, 0b1101_0010, 0b1011_0100]);
    let decode = "otik-linear decode --raw --codec hamming84 --length 2 data out";
    desk.says(decode, 1, "cannot correct these blocks, counting from 0: 1; --salvage");
    assert_eq!(desk.names(), ["data"]);
    desk.says(&format!("{decode} --salvage"), 1, "corrected 1 damaged piece");
    assert_eq!(desk.read("out"), [0b1101_1010, 0b1101_1011]);
}

#[test]
fn mistakes_are_named() {
    let desk = Desk::new(data::text(1000, 1));
    desk.ok("otik data && otik-fano encode data fano && otik-fano encode --raw data bare");
    let cases = [
        (
            "otik-rans decode fano out",
            1,
            "otik-rans: fano: its codecs are fano; use otik-fano decode",
        ),
        ("otik-huffman decode data.otik out", 1, "use otik -d"),
        ("otik-fano decode data out", 1, "not an otik archive"),
        ("otik-fano decode --raw --length 999 bare out", 1, "1000 bytes where 999 were expected"),
        ("head -c 200 bare | otik-fano decode --raw --length 1000 - out", 1, "ends too early"),
        ("otik-fano encode data fano", 1, "already exists"),
        ("otik-fano encode -f data data", 1, "is the input as well"),
        ("otik-fano decode --raw bare out", 2, "--length N"),
        ("otik-fano decode --length 5 fano out", 2, "--raw"),
        ("otik-fano encode --codec rans data out", 2, "rans belongs to otik-rans"),
        ("otik-arith encode --codec zip data out", 2, "choose from arith, arith-adaptive, range"),
        ("otik-huffman encode --codec huffman-adaptive:rule=x", 2, "one of fgk, vitter"),
        ("otik-fano", 2, "Usage: otik-fano"),
    ];
    for (script, code, words) in cases {
        desk.says(script, code, words);
    }
    assert_eq!(desk.names(), ["bare", "data", "data.otik", "fano"]);
}
