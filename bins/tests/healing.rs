//! `--copy`, `--repair --in-place` and `--span`, and archives that were split.
#![cfg(unix)]

mod desk;

use std::fs;
use std::process::{Command, Stdio};
use std::time::Duration;

use desk::{Desk, OTIK};
use otik_testkit::data::{Rng, flip_bits, noise};

const MB: usize = 1_000_000;

/// Each layout that an archive can have.
const LAYOUTS: [&str; 6] = [
    "--ecc 5%",
    "--ecc 5% --span 1M",
    "--ecc shield",
    "--ecc shield --span 1M",
    "--ecc none",
    "--ecc rs",
];

/// A desk with `good`, an archive of `len` bytes of noise, and the copies `a`, `b` and `c` of it.
fn with_copies(len: usize, options: &str) -> Desk {
    let desk = Desk::new(noise(len, 7));
    desk.ok(&format!("otik {options} < data > good && cp good a && cp good b && cp good c"));
    desk
}

/// Overwrites the part of a file between these percentages with noise.
fn spoil(desk: &Desk, name: &str, from: usize, to: usize) {
    desk.edit(name, |bytes| {
        let part = bytes.len() * from / 100..bytes.len() * to / 100;
        bytes[part.clone()].copy_from_slice(&noise(part.len(), from as u64));
    });
}

#[test]
fn two_copies_that_are_each_past_repair_give_the_whole() {
    for options in LAYOUTS {
        let desk = with_copies(4 * MB, options);
        spoil(&desk, "a", 0, 40);
        spoil(&desk, "b", 50, 100);
        desk.says("otik -t a", 1, "a: ");
        desk.says("otik -t b", 1, "b: ");
        desk.says("otik -t a --copy b", 3, "otik --repair with the same copies");
        desk.says("otik -dc b --copy a | cmp - data", 0, "the data is exact");
        desk.ok("cat a | otik -qd --copy b | cmp - data");
        desk.ok("cat b | otik -qdc a --copy /dev/stdin | cmp - data");
        desk.says("otik --repair b --copy a -o mended && cmp mended good", 0, "repaired");
        desk.says("cp a c && otik --repair c --copy b && cmp c good", 0, "repaired");
        desk.says("otik --repair --in-place b --copy a && cmp b good", 0, "repaired");
        desk.says("otik -t a", 1, "a: ");
    }
}

#[test]
fn copies_help_each_other_when_bytes_have_moved() {
    // The words of a block code do not say where they belong.
    for options in LAYOUTS.into_iter().filter(|&it| it != "--ecc rs") {
        let desk = with_copies(4 * MB, options);
        desk.edit("a", |bytes| drop(bytes.drain(MB / 2..MB + 13)));
        desk.edit("b", |bytes| bytes.truncate(2 * MB));
        desk.says("otik --repair a --copy b -o first && cmp first good", 0, "repaired");
        desk.says("otik --repair b --copy a -o second && cmp second good", 0, "repaired");
    }
}

#[test]
fn parity_heals_what_no_copy_has() {
    for options in ["--ecc 5%", "--ecc shield"] {
        let desk = with_copies(4 * MB, options);
        spoil(&desk, "a", 10, 42);
        spoil(&desk, "b", 40, 70);
        desk.says("otik --repair a --copy b -o mended && cmp mended good", 0, "repaired");
        spoil(&desk, "b", 30, 40);
        desk.says("cp a c && otik --repair a --copy b", 1, "lost are the data's bytes");
        desk.ok("cmp a c");
    }
}

#[test]
fn three_copies_outvote_more_flipped_bits_than_parity_heals() {
    let desk = with_copies(2 * MB, "");
    let mut rng = Rng(3);
    for name in ["a", "b", "c"] {
        desk.edit(name, |bytes| flip_bits(bytes, 300, &mut rng));
    }
    desk.says("otik -t a", 1, "a: ");
    desk.says("otik --repair a --copy b --copy c && cmp a good", 0, "repaired");
}

#[test]
fn a_tree_is_extracted_from_two_copies() {
    let desk = Desk::new(noise(2 * MB, 1));
    desk.ok("mkdir t && cp data t/big && echo hi > t/small && otik t -o a && cp a b");
    spoil(&desk, "a", 10, 30);
    spoil(&desk, "b", 60, 80);
    desk.says("otik -d a --copy b -C all && diff -r t all/t", 0, "healed");
    desk.says("otik -d a --copy b -C one --only t/big && cmp data one/t/big", 0, "healed");
}

#[test]
fn a_copy_of_something_else_is_refused_or_is_of_no_help() {
    let desk = with_copies(MB, "");
    spoil(&desk, "a", 20, 60);
    fs::write(desk.path("other"), noise(MB, 8)).unwrap();
    desk.ok("cp a before && otik other && mkdir folder");
    desk.says("otik --repair a --copy other.otik", 1, "other.otik: is no copy of a");
    desk.says("otik --repair --in-place a --copy other.otik", 1, "other.otik: is no copy of a");
    desk.says("otik --repair a --copy other", 1, "lost");
    desk.says("otik --repair a --copy missing", 1, "missing: No such file");
    desk.says("otik --repair a --copy folder", 1, "folder: is a folder");
    desk.says("otik -df a --copy b -o b", 1, "b: is an input");
    desk.ok("cmp a before && cmp b good");
}

#[test]
fn what_only_a_copy_has_after_its_end_is_taken_only_if_it_was_joined_to_the_same_archive() {
    for options in LAYOUTS {
        let desk = Desk::with_files("mine other");
        desk.ok(&format!("otik {options} < mine > a && otik {options} < other > b"));
        desk.ok("{ tr -c x x < a; cat b; } > foreign && { cat a; echo junk; } > junk");
        desk.ok("{ cat a; head -c 999 /dev/zero; } > padded && cat a b > joined");
        for copy in ["foreign", "junk", "padded"] {
            assert_eq!(desk.lines(&format!("otik -dc a --copy {copy}")), "mine");
        }
        assert_eq!(desk.lines("otik -qdc a --copy joined"), "mine other");
        desk.says("otik -t junk --copy a", 1, "junk: ");
        desk.says("otik --repair a --copy joined && cmp a joined", 0, "repaired");
    }
}

#[test]
fn repairing_a_sound_archive_writes_nothing() {
    for options in LAYOUTS {
        let desk = with_copies(3 * MB, options);
        let state = "stat -c '%i %y %z' a .";
        let before = desk.lines(state);
        // With no room for any file, even a temporary one would fail.
        desk.ok("ulimit -f 0 && otik --repair a && otik --repair --in-place a && otik --repair a --copy b");
        assert_eq!(desk.lines(state), before);
    }
}

#[test]
fn a_repair_in_place_keeps_the_file_and_its_other_names() {
    for options in &LAYOUTS[..4] {
        let desk = with_copies(4 * MB, options);
        desk.ok("ln a link");
        let damages: [fn(&mut Vec<u8>); 4] = [
            |bytes| bytes[..30_000].fill(0),
            |bytes| bytes[MB..MB + 30_000].copy_from_slice(&noise(30_000, 1)),
            |bytes| bytes.truncate(bytes.len() - 30_000),
            |bytes| flip_bits(bytes, 20_000, &mut Rng(1)),
        ];
        for damage in damages {
            desk.edit("a", damage);
            desk.says("TMPDIR=/nowhere otik --repair --in-place a && cmp link good", 0, "repaired");
        }
    }
}

#[test]
fn a_repair_in_place_writes_nothing_if_it_cannot_finish_safely() {
    let desk = with_copies(4 * MB, "");
    spoil(&desk, "a", 20, 40);
    desk.edit("b", |bytes| drop(bytes.drain(MB..MB + 100)));
    desk.ok("cksum a b > sums");
    desk.says("otik --repair --in-place a", 1, "lost are the data's bytes");
    desk.says("otik --repair --in-place b", 1, "repair it without --in-place");
    desk.ok("cksum a b | cmp - sums");
    desk.says("otik --repair b && cmp b good", 0, "repaired");
}

#[test]
fn a_repair_in_place_may_be_killed_at_any_moment() {
    let desk = with_copies(8 * MB, "--span 1M");
    let good = desk.read("good");
    desk.edit("a", |bytes| {
        flip_bits(bytes, 20_000, &mut Rng(5));
        bytes[3 * MB..][..15_000].copy_from_slice(&noise(15_000, 2));
    });
    let wrong = |bytes: &[u8]| bytes.iter().zip(&good).map(|(a, b)| a != b).collect::<Vec<_>>();
    let mut was_wrong = wrong(&desk.read("a"));
    // Each run is killed as soon as it has changed the file, until one gets to the end.
    while was_wrong.contains(&true) {
        let time = || desk.path("a").metadata().unwrap().modified().unwrap();
        let before = time();
        let mut command = Command::new(OTIK);
        command.args(["--repair", "--in-place"]).arg(desk.path("a")).stderr(Stdio::null());
        let mut child = command.spawn().unwrap();
        while time() == before && child.try_wait().unwrap().is_none() {
            std::thread::sleep(Duration::from_micros(200));
        }
        std::thread::sleep(Duration::from_millis(20));
        child.kill().unwrap();
        assert!(child.wait().unwrap().code().is_none_or(|code| code == 0));
        let is_wrong = wrong(&desk.read("a"));
        assert!(is_wrong.iter().zip(&was_wrong).all(|(now, before)| now <= before));
        desk.ok("otik -qdc a | cmp - data");
        was_wrong = is_wrong;
    }
    assert!(desk.read("a") == good);
}

#[test]
fn an_archive_that_was_split_heals_without_any_one_piece() {
    let desk = with_copies(4 * MB, "--ecc 15%");
    desk.ok("split -n 10 -d good part");
    for lost in 0..10 {
        let pieces = format!("cat $(ls part* | grep -v part0{lost})");
        desk.says(&format!("{pieces} | otik --repair | cmp - good"), 0, "repaired");
    }
}

#[test]
fn one_span_over_everything_is_the_same_in_a_file_and_in_a_pipe() {
    let desk = Desk::new(noise(140 * MB, 2));
    // A file is read back, so it needs no temporary copy. A pipe does.
    desk.ok("TMPDIR=/nowhere otik -1 --span all < data -o a");
    desk.ok("otik -1 -T1 --span all < data | cmp - a");
    desk.says(
        "TMPDIR=/nowhere otik -1 --span all < data > /dev/null",
        1,
        "temporary file in /nowhere",
    );
    desk.ok("otik -1 < data > b && TMPDIR=/nowhere otik --repair < b | cmp - b");
    desk.ok("cat a | TMPDIR=/nowhere otik -d | cmp - data && cp a good");
    spoil(&desk, "a", 50, 54);
    desk.says("cat a | TMPDIR=/nowhere otik -t", 1, "temporary file in /nowhere");
    desk.says("TMPDIR=/nowhere otik -t < a", 3, "repairable");
    desk.says("TMPDIR=/nowhere otik --repair a && cmp a good", 0, "repaired");
}
