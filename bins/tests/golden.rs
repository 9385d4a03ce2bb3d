//! Archives that every later build must read, and others that it must refuse. Add files; never change one.
#![cfg(unix)]

mod desk;

use std::collections::HashSet;
use std::fs;

use desk::{Desk, text};
use otik_container::{Options, ReadOptions, Reader, registry};

const GOLDEN: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/golden");

fn golden(name: &str) -> Vec<u8> {
    fs::read(format!("{GOLDEN}/{name}")).unwrap()
}

/// Each file, the exit code of its test, and its length or its refusal.
fn index() -> impl Iterator<Item = [&'static str; 3]> {
    let rows = include_str!("golden/index.tsv").lines().skip(1);
    rows.map(|row| Vec::from_iter(row.split('\t')).try_into().unwrap())
}

#[test]
fn each_is_read_or_refused_within_512_mib() {
    let desk = Desk::new(golden("plain"));
    for [name, code, expected] in index() {
        let otik = format!(
            "ulimit -v 524288; otik -T2 --password-file '{GOLDEN}/password' '{GOLDEN}/{name}'"
        );
        if code == "1" {
            desk.says(&format!("{otik} -d -o out"), 1, expected);
            assert_eq!(desk.names(), ["data"], "{name}");
            continue;
        }
        assert_eq!(desk.shell(&format!("{otik} -t")).status.code(), code.parse().ok(), "{name}");
        for simd in ["portable", "avx2", "avx512"] {
            let data = desk.ok(&format!("export OTIK_SIMD={simd}; {otik} -qdc"));
            assert!(data == desk.data[..expected.parse().unwrap()], "{name}");
        }
    }
}

#[test]
fn a_tree_and_a_name_are_restored() {
    let desk = Desk::new(golden("plain"));
    desk.ok(&format!(
        "otik -d '{GOLDEN}/tree.otik' && cp '{GOLDEN}/named.otik' . && otik -dN named.otik"
    ));
    let found = desk.ok("export LC_ALL=C; find tree hard -printf '%p %y %m %T@ %l\\n' | sort");
    let expected = [
        ("hard f 640", ""),
        ("tree d 750", ""),
        ("tree/empty d 750", ""),
        ("tree/hard f 640", ""),
        ("tree/soft l 777", "hard"),
        ("tree/Привет f 640", ""),
    ];
    let line = |(facts, link)| format!("{facts} 1700000000.1234567890 {link}\n");
    assert_eq!(text(&found), String::from_iter(expected.map(line)));
    desk.ok("test tree/hard -ef tree/Привет");
    assert!(desk.read("tree/soft") == desk.data[..2500]);
}

#[test]
fn every_codec_and_level_has_one() {
    let options = ReadOptions::new();
    let stages = index().filter_map(|[name, ..]| {
        Some(Reader::new(&golden(name)[..], &options).ok()?.summary().stages.clone())
    });
    let ids: HashSet<_> =
        stages.flat_map(|it| Vec::from_iter(it.iter().map(|spec| spec.codec().id()))).collect();
    assert_eq!(ids, registry::codecs().iter().map(registry::Codec::id).collect());
    assert!(
        Options::LEVELS
            .into_iter()
            .all(|level| index().any(|[name, ..]| name == format!("level-{level}.otik")))
    );
}
