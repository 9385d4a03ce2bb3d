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
            "ulimit -v 524288; otik -T2 --password-file '{GOLDEN}/password' -D '{GOLDEN}/plain.dictionary' '{GOLDEN}/{name}'"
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
    assert_tree_and_name_are_restored("tree.otik");
    assert_tree_and_name_are_restored("long-shield-tree.otik");
}

fn assert_tree_and_name_are_restored(tree: &str) {
    let desk = Desk::new(golden("plain"));
    desk.ok(&format!(
        "otik -d '{GOLDEN}/{tree}' && cp '{GOLDEN}/named.otik' . && otik -dN named.otik"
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
fn a_repair_gives_back_the_bytes_of_the_long_shield() {
    let desk = Desk::new(golden("plain"));
    for damage in ["wiped-start", "flipped-bits", "cut-end", "shifted"] {
        desk.ok(&format!("otik -qf --repair '{GOLDEN}/long-shield-{damage}.otik' -o mended"));
        assert!(desk.read("mended") == golden("long-shield.otik"), "{damage}");
    }
}

/// Two stripes take more than 2 MiB, so this archive lies in another, which compresses it.
#[test]
fn each_stripe_of_a_long_shield_is_healed() {
    let desk = Desk::new(golden("plain").repeat(62));
    desk.ok(&format!("otik -d '{GOLDEN}/long-shield-stripes.otik.otik' -o stripes.otik"));
    desk.ok("otik -t stripes.otik && otik -dc stripes.otik | cmp - data");
    let intact = desk.read("stripes.otik");
    desk.edit("stripes.otik", |bytes| {
        for start in [0, 1_500_000, bytes.len() - 20_000] {
            bytes[start..start + 2000].fill(0xAA);
        }
    });
    desk.ok("otik -qdc stripes.otik | cmp - data && otik -q --repair stripes.otik");
    assert!(desk.read("stripes.otik") == intact);
}

#[test]
fn a_parity_file_mends_its_files() {
    let desk = Desk::new(golden("plain"));
    let files = [
        ("set/large", desk.data.repeat(8)),
        ("set/empty", Vec::new()),
        ("set/sub/small", desk.data[..2500].to_vec()),
        ("set/sub/Привет", desk.data[2500..3000].to_vec()),
    ];
    desk.ok(&format!("mkdir -p set/sub && cp '{GOLDEN}/set.otik-parity' ."));
    files.iter().for_each(|(name, bytes)| fs::write(desk.path(name), bytes).unwrap());
    let set_times = "find set -exec touch -d @1700000000.123456789 {} +";
    desk.ok(&format!("{set_times} && otik -t set.otik-parity"));

    desk.edit("set/large", |bytes| bytes[100_000..103_000].fill(0xAA));
    desk.edit("set.otik-parity", |bytes| bytes[..100].fill(0));
    desk.ok(&format!("rm set/sub/small && {set_times}"));
    desk.says("otik -t set.otik-parity", 3, "small");
    desk.ok("otik -q --repair set.otik-parity");
    for (name, bytes) in files {
        assert!(desk.read(name) == bytes, "{name}");
    }
    assert!(desk.read("set.otik-parity") == golden("set.otik-parity"));
    assert_eq!(desk.lines("stat -c '%a %.9Y' set/sub/small"), "640 1700000000.123456789");
}

#[test]
fn messages_of_each_form_are_read() {
    let desk = Desk::new(golden("plain"));
    for (name, len) in [
        ("stored", 1),
        ("compact", 300),
        ("own-codes", 30_000),
        ("primed", 2500),
        ("sections", 33_979),
    ] {
        let data = desk.ok(&format!(
            "otik -dc --bare -D '{GOLDEN}/plain.dictionary' '{GOLDEN}/{name}.message'"
        ));
        assert!(data == desk.data[..len], "{name}");
    }
}

#[test]
fn far_repeats_are_put_back() {
    let plain = golden("plain").repeat(130);
    let desk = Desk::new([&plain[..], &plain[..100_000]].concat());
    desk.ok(&format!("otik -dc '{GOLDEN}/window.otik' | cmp - data"));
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
