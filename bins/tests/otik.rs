//! The `otik` program, run as a user would run it.
#![cfg(unix)]

mod desk;

use std::fs::{self, File};
use std::io::Read;
use std::os::unix::fs::PermissionsExt;
use std::os::unix::process::ExitStatusExt;
use std::process::{Command, Stdio};

use desk::{Desk, OTIK, text};
use otik_testkit::data;

#[test]
fn the_main_job() {
    let desk = Desk::new(data::mixed(10 << 20, 1));
    desk.ok("otik data && otik -t data.otik");
    assert!(desk.read("data.otik").len() < desk.data.len() / 2);
    desk.edit("data.otik", |bytes| {
        let len = bytes.len();
        bytes[len / 3..][..len / 50].fill(0);
    });
    desk.says("otik -t data.otik", 3, "data.otik: damaged but repairable");
    desk.says("otik -d data.otik -o back", 0, "warning: data.otik: healed");
    assert!(desk.read("back") == desk.data);
    assert!(desk.ok("cat data.otik | otik -qd") == desk.data);
    assert_eq!(desk.names(), ["back", "data", "data.otik"]);
}

#[test]
fn every_thread_count_and_simd_level_writes_the_same_archive() {
    let desk = Desk::new(data::mixed(13 << 20, 2));
    let expected = desk.ok("otik -c data");
    for simd in ["portable", "avx2", "avx512"] {
        for threads in ["-T1", "-T 2", "--threads=5"] {
            assert!(desk.ok(&format!("cat data | OTIK_SIMD={simd} otik {threads}")) == expected);
        }
        assert!(desk.ok(&format!("otik -c data | OTIK_SIMD={simd} otik -d -")) == desk.data);
    }
}

#[test]
fn an_output_that_is_stdout_is_written_not_replaced() {
    let desk = Desk::new(b"new".to_vec());
    desk.ok("otik data && echo old > log && otik -d data.otik -o /dev/stdout >> log");
    assert_eq!(desk.read("log"), b"old\nnew");
}

#[test]
fn options_choose_what_the_listing_shows() {
    let desk = Desk::new(data::text(100_000, 1));
    let cases = [
        ("", "lz:level=3 -> huffman-wavelet -> long-shield:parity=5,span=auto\n"),
        ("--ecc shield", "lz:level=3 -> huffman-wavelet -> shield:parity=5,span=32M\n"),
        ("--span all", "lz:level=3 -> huffman-wavelet -> long-shield:parity=5,span=all\n"),
        (
            "-3 -k -1 --ecc 20%",
            "lz:level=1 -> huffman-wavelet -> long-shield:parity=20,span=auto\n",
        ),
        ("--context lz:level=2 --entropy none --ecc none --force-codec", "lz:level=2\n"),
        ("-q9 --ecc none", "bwt-fast -> cm\n"),
        ("--format 0", "version 0\n"),
    ];
    for (options, line) in cases {
        let listing = desk.ok(&format!("cat data | otik {options} > a.otik && otik -l a.otik"));
        assert!(
            text(&listing).contains(line) && text(&listing).contains("100000 bytes"),
            "{options}"
        );
        assert!(desk.ok("otik -dc a.otik") == desk.data);
    }
    assert!(text(&desk.ok("otik --list-codecs")).contains("span=32M (1M..256M)"));
    desk.says("otik -v data", 0, "data: 100000 bytes -> data.otik: ");
}

#[test]
fn bad_archives_each_have_a_message_and_leave_no_file() {
    let desk = Desk::new(data::noise(9 << 20, 1));
    desk.ok("otik -c data > cut.otik && cp cut.otik hit.otik && cp cut.otik long.otik");
    desk.edit("cut.otik", |bytes| bytes.truncate(7 << 20));
    desk.edit("hit.otik", |bytes| bytes[5 << 20..6 << 20].fill(0));
    desk.edit("long.otik", |bytes| bytes.extend(b"junk"));
    fs::write(desk.path("new.otik"), b"\x89OTIK\n\x07\0 from the future").unwrap();
    let before = desk.names();
    let cases = [
        ("data", "data: not an otik archive"),
        ("new.otik", "new.otik: unknown format version 7"),
        (
            "cut.otik",
            "cut.otik: the archive is cut short; lost are the data's bytes 4194304 to the end",
        ),
        ("hit.otik", "hit.otik: the archive is damaged beyond repair"),
        ("long.otik", "what follows is not an otik archive"),
        ("missing.otik", "missing.otik: No such file"),
    ];
    for (name, words) in cases {
        desk.says(&format!("otik -d {name} -o back"), 1, words);
        desk.says(&format!("otik -t {name}"), 1, words);
    }
    desk.says("otik -df hit.otik -o data", 1, "beyond repair");
    assert_eq!(desk.names(), before);
    assert!(desk.read("data") == desk.data);
}

#[test]
fn existing_files_are_safe() {
    let desk = Desk::new(b"precious".to_vec());
    desk.ok("otik data && ln -s data soft && ln data hard && mkdir folder");
    desk.says("otik data", 1, "data.otik: already exists; use -f");
    desk.says("otik -d data.otik", 1, "data: already exists");
    desk.says("otik -d data", 1, "data: not an otik archive");
    desk.says("cp data.otik bare && otik -d bare", 1, "bare: does not end in .otik");
    desk.says("otik -d folder", 1, "folder: is a folder");
    for output in ["-o data", "-o soft", "-o hard", "-c >> data"] {
        desk.says(&format!("otik -f data {output}"), 1, "is the input as well");
    }
    assert_eq!(desk.read("data"), b"precious");
    desk.ok("otik -f data && echo old > data && otik -df data.otik && otik data -o /dev/null");
    assert_eq!(desk.read("data"), b"precious");
}

#[test]
fn one_bad_input_does_not_stop_the_others() {
    let desk = Desk::new(b"one".to_vec());
    desk.says("printf two > more && otik data missing more", 1, "missing: No such file");
    assert_eq!(
        desk.ok("otik -dc data.otik more.otik; cat more.otik data.otik | otik -d"),
        b"onetwotwoone"
    );
}

#[test]
fn outputs_take_the_mode_and_time_of_their_input() {
    let desk = Desk::new(b"secret".to_vec());
    desk.ok(
        "chmod 640 data && touch -t 200102030405 data && otik data && otik -d data.otik -o back",
    );
    let facts = |name| {
        let metadata = fs::metadata(desk.path(name)).unwrap();
        (metadata.permissions().mode() & 0o777, metadata.modified().unwrap())
    };
    assert_eq!([facts("data.otik"), facts("back")], [facts("data"); 2]);
}

#[test]
fn wrong_usage_exits_with_2() {
    let desk = Desk::new(Vec::new());
    desk.says("otik --ecc 0% data", 2, "--ecc: parity must be in 1..100");
    desk.says("otik --entropy zip data", 2, "--entropy: there is no codec \"zip\"");
    desk.says("otik --format 0 --ecc 5% data", 2, "--format 0 only stores");
    desk.says("otik -c -o x data", 2, "cannot be used with");
    desk.says("otik -d -o x data data", 2, "-o takes one archive");
    desk.says("otik --format 0 .", 2, "takes no folder");
    desk.says("otik --only a .", 2, "--only goes with -d or -l");
    desk.says("otik -d --range 5 data", 2, "a start and a length");
    desk.says("otik --exclude '[a' .", 2, "not a valid pattern");
    desk.says("OTIK_SIMD=fast otik data", 2, "OTIK_SIMD must be");
    assert_eq!(desk.names(), ["data"]);
}

#[test]
#[cfg(target_os = "linux")]
fn works_as_the_compressor_of_tar() {
    let desk = Desk::new(data::text(300_000, 1));
    desk.ok(
        "tar -I otik -cf a.tar.otik data && mkdir out && tar -I 'otik -9' -xf a.tar.otik -C out",
    );
    assert!(desk.read("out/data") == desk.data);
}

#[test]
fn a_closed_pipe_ends_the_program_quietly() {
    let desk = Desk::new(data::noise(8 << 20, 1));
    let mut command = Command::new(OTIK);
    command.stdin(File::open(desk.path("data")).unwrap());
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    child.stdout.take().unwrap().read_exact(&mut [0; 6]).unwrap();
    let output = child.wait_with_output().unwrap();
    assert_eq!((output.status.signal(), text(&output.stderr)), (Some(13), ""));
}
