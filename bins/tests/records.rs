//! `--long`, `--train`, `-D` and `--bare`.
#![cfg(unix)]

mod desk;

use desk::Desk;
use otik_testkit::data;

/// A desk whose `data` has 300 lines, each also in a file of its own under `records`, and the dictionary `d`.
fn with_records() -> Desk {
    let line = |it| {
        format!("{it}: the parcel for customer {} has left the warehouse in Lisbon\n", it * 7919)
    };
    let desk = Desk::new(String::from_iter((0..300).map(line)).into_bytes());
    desk.ok("mkdir records && split -l1 data records/ && otik --train records --dict-size 2K -o d");
    desk
}

#[test]
fn far_copies_are_found_and_parts_stay_correct() {
    let desk = Desk::new(data::noise(5 << 20, 1));
    desk.ok("mkdir t && cp data t/a && cp data t/b && echo last > t/c && otik --long --ecc none t");
    assert!(desk.read("t.otik").len() < 5_300_000);
    desk.ok("otik -d t.otik --only t/b -C one && cmp one/t/b data && otik -d t.otik -C all && diff -r t all/t");
    desk.ok("cat data data | otik --long=8M | otik -d --range 5M:5M | cmp - data");

    desk.edit("t.otik", |bytes| bytes[1 << 20] ^= 1);
    for member in ["t/a", "t/b"] {
        desk.says("rm -rf saved; otik -d --salvage t.otik -C saved", 1, member);
    }
    assert_eq!(desk.read("saved/t/c"), b"last\n");
}

#[test]
fn a_large_window_must_be_allowed() {
    let desk = Desk::new(data::text(1000, 1));
    desk.ok("cp data copy && otik --long=2G --rm copy && otik -l copy.otik | grep -q 'window    2147483648'");
    desk.says("otik -dc copy.otik", 1, "allow it with --long=2048M");
    desk.ok("otik -dc --long=2048M copy.otik | cmp - data");
    desk.says("otik --long=3G data", 2, "--long: window must be in");
}

#[test]
fn a_dictionary_serves_archives_and_trees() {
    let desk = with_records();
    desk.ok("otik --train --lines data --dict-size 2K -o same && cmp d same");
    desk.ok("otik --no-solid records -o plain && otik --no-solid -D d records");
    assert!(desk.read("records.otik").len() < desk.read("plain").len());
    desk.ok(
        "otik -l records.otik | grep -q 'needs     the dictionary' && otik -t -D d records.otik",
    );
    desk.ok("otik -d -D d records.otik -C back && diff -r records back/records");
    desk.says("otik -d records.otik -C none", 1, "name its file with -D");
    desk.ok("otik --train records --dict-size 1K -o other");
    desk.says("otik -t -D other records.otik", 1, ", not ");
    desk.says("otik -D data -c data", 1, "data: not an otik dictionary");
    desk.edit("other", |bytes| bytes[700] ^= 1);
    desk.says("otik -D other -c data", 1, "other: the dictionary is damaged");
}

#[test]
fn nothing_replaces_a_dictionary_or_a_sample() {
    let desk = with_records();
    let before = desk.read("d");
    desk.says("otik -f -D d data -o d", 1, "name another output");
    desk.says("otik -f --train records -o records/aa", 1, "name another output");
    desk.says("otik -D d -c data >> d", 1, "name another output");
    desk.says("otik -D d < data >> d", 1, "name another output");
    desk.says("otik --train --lines -f -o data < data", 1, "name another output");
    desk.says("otik --train --lines -c data >> data", 1, "name another output");
    assert!(desk.read("data") == desk.data);
    desk.ok("otik --train records -o records/d && chmod 600 records/aa && otik -f --train records -o records/d");
    assert_eq!(desk.lines("stat -c %a records/d"), "600");
    desk.shell("otik -D d --rm d");
    assert_eq!(desk.read("d"), before);
    desk.says("otik --train data -o new", 1, "at least 8 samples of 8 bytes or more, and got 1");
    desk.says("otik --train records", 2, "--train needs -o");
}

#[test]
fn a_bare_message_has_nothing_but_its_data() {
    let desk = with_records();
    assert_eq!(desk.ok("printf a | otik --bare"), [4, b'a']);
    desk.ok("otik --bare -D d records/ab -o m && otik -d --bare -D d -c m | cmp - records/ab");
    assert!(desk.read("m").len() < 20);
    desk.says("otik -d --bare -c m", 1, "name that with -D");
    desk.says(
        "otik --bare -c data | otik -d --bare --max-output 100",
        1,
        "--max-output allows more",
    );
    desk.says("otik -c data | otik -d --bare", 1, "is an archive");
    for wrong in [
        "data",
        "--rm -c data",
        "-c data data",
        "--ecc 5% -c data",
        "-9 -c data",
        "--encrypt -c data",
    ] {
        desk.says(&format!("otik --bare {wrong}"), 2, "--bare");
    }
}
