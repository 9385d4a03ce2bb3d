//! `otik --protect`, and `-t`, `-l` and `--repair` on what it writes.
#![cfg(unix)]

mod desk;

use std::fs::{self, File};

use desk::{Desk, text};
use otik_testkit::data::noise;
use serde_json::{Value, json};

const MB: usize = 1_000_000;

/// Lists everything under `t` with its kind, mode, time and contents. A folder's time moves with what is made in it.
const STATE: &str =
    "find t -type f -printf '%p %m %T@ ' -exec cksum {} ';' -o -printf '%p %y %m\\n' | sort";

/// Changes the file with this `name` as a failing disk does, without moving its time.
fn decay(desk: &Desk, name: &str, damage: impl FnOnce(&mut Vec<u8>)) {
    let time = desk.path(name).metadata().unwrap().modified().unwrap();
    desk.edit(name, damage);
    File::options().write(true).open(desk.path(name)).unwrap().set_modified(time).unwrap();
}

/// A desk with `data`, which is old and is protected.
fn with_file() -> Desk {
    let desk = Desk::new(noise(MB, 1));
    desk.ok("chmod 640 data && touch -d '2020-01-02 03:04:05.5' data && otik --protect data");
    desk
}

/// A desk with the folder `t`, which is old and is protected, and the [`STATE`] of that.
fn with_folder() -> (Desk, String) {
    let desk = Desk::with_files("t/a.txt t/sub/b.txt t/sub/deep/c.txt");
    for (name, len) in
        [("t/big", MB), ("t/sub/large", 300_000), ("t/sub/small", 9000), ("t/empty", 0)]
    {
        fs::write(desk.path(name), noise(len, len as u64)).unwrap();
    }
    desk.ok("mkdir -m 750 t/void && chmod 711 t/sub/deep && chmod 751 t/sub/small");
    desk.ok("find t -exec touch -d '2020-01-02 03:04:05.5' {} + && otik --protect t/");
    let state = desk.lines(STATE);
    (desk, state)
}

fn json_of(desk: &Desk, script: &str) -> Value {
    serde_json::from_slice(&desk.shell(script).stdout).unwrap()
}

#[test]
fn a_slip_is_mended_in_a_file_that_repeats_itself() {
    for period in [1_500_000, 1024, 1000] {
        let desk = Desk::new(noise(period, 1).repeat(3 * MB / period));
        desk.ok("otik --protect data");
        for at in [700_000, 2_500_000] {
            decay(&desk, "data", |bytes| _ = bytes.remove(at));
            desk.ok("otik -q --repair data.otik-parity");
            assert!(desk.read("data") == desk.data);
        }
    }
}

#[test]
fn a_file_is_left_as_it_is_and_its_parity_is_small_and_always_the_same() {
    let desk = with_file();
    assert_eq!(desk.names(), ["data", "data.otik-parity"]);
    assert!(desk.read("data") == desk.data);
    let len = desk.read("data.otik-parity").len();
    assert!((MB * 5 / 100..MB * 55 / 1000 + 3000).contains(&len), "{len}");
    // Others may not read the file, so they may not read its parity.
    assert_eq!(desk.lines("stat -c %a data.otik-parity"), "600");
    desk.ok("OTIK_SIMD=portable otik -T1 --protect -c data | cmp - data.otik-parity");
    desk.ok("otik -T7 --protect data -o /dev/stdout | cmp - data.otik-parity");
    desk.ok("otik --protect --ecc 20% data -o more");
    assert!((MB / 5..MB * 21 / 100).contains(&desk.read("more").len()));

    let before = desk.lines("stat -c '%i %y %z' data data.otik-parity .");
    desk.ok("otik -t data.otik-parity more && otik --repair data.otik-parity");
    desk.ok("otik --repair --in-place data.otik-parity");
    assert_eq!(desk.lines("stat -c '%i %y %z' data data.otik-parity ."), before);
}

#[test]
fn nothing_is_replaced_by_mistake() {
    let (desk, state) = with_folder();
    desk.says("otik --protect t", 1, "t.otik-parity: already exists; use -f");
    desk.says("otik -f --protect t -o t/big", 1, "is the input as well");
    desk.says("otik -f --protect t/big -o t/../t/big", 1, "is the input as well");
    desk.says("otik -f --protect t.otik-parity -o t.otik-parity", 1, "is the input as well");
    desk.says("otik -f --protect t t.otik-parity", 1, "an input of this run");
    desk.says("otik --protect -c t/big >> t/big", 1, "is the input as well");
    desk.says("otik --protect nothing", 1, "nothing: No such file");
    desk.says("otik --protect /dev/null -o p", 1, "neither a file nor a folder");
    desk.says("ulimit -f 20; otik -f --protect t", 1, "t.otik-parity: File too large");
    assert_eq!(desk.lines(STATE), state);
    assert_eq!(desk.names(), ["t", "t.otik-parity"]);
    desk.ok("otik -t t.otik-parity && otik -f --protect t");
}

#[test]
#[cfg(target_os = "linux")]
fn what_cannot_be_read_or_written_is_named() {
    let (desk, state) = with_folder();
    // Without its capabilities, root is bound by modes like anyone else.
    let otik = "$(test $(id -u) = 0 && echo setpriv --bounding-set -all --inh-caps -all) otik";
    desk.ok("chmod 555 t && chmod 444 t/big");
    desk.says(&format!("{otik} --protect t/big"), 1, "put the parity file elsewhere with -o");
    desk.ok(&format!("{otik} --protect t/big -o p && {otik} -t p -C t && chmod 755 t"));

    desk.ok("chmod 644 t/big");
    decay(&desk, "t/big", |bytes| bytes[7] ^= 1);
    desk.ok("chmod 444 t/big");
    desk.says(&format!("{otik} --repair --in-place p -C t"), 1, "not repaired: Permission denied");
    desk.says(&format!("{otik} --repair p -C t"), 0, "t/big: damaged; repaired");
    assert_eq!(desk.lines("stat -c %a t/big && chmod --reference t/empty t/big"), "444");
    assert_eq!(desk.lines(STATE), state);

    desk.ok("chmod 0 t/a.txt");
    desk.says(&format!("{otik} --protect t -o q"), 1, "t/a.txt: Permission denied");
    desk.says(&format!("{otik} -f --repair t.otik-parity"), 1, "t/a.txt: cannot be read");
    assert_eq!(desk.names(), ["p", "t", "t.otik-parity"]);
}

#[test]
fn wrong_usage_is_named() {
    let desk = with_file();
    let cases = [
        ("--protect < data", "not stdin"),
        ("--protect --ecc none data", "--ecc 1% to --ecc 100%"),
        ("--protect --ecc hamming data", "--ecc 1% to --ecc 100%"),
        ("--protect --rm data", "--rm"),
        ("--protect --encrypt data", "--encrypt"),
        ("--repair data.otik-parity -o other", "mended where they are"),
        ("-t -C . data", "-C goes with"),
        ("-C . data", "-C goes with"),
        ("--copy data data", "--copy goes with"),
        ("-t --copy data a b", "--copy takes one archive"),
        ("-t --in-place data", "--in-place goes with --repair"),
        ("--repair --in-place < data", "not stdin"),
        ("--span 1M --ecc none data", "has no span"),
        ("--span 1M --ecc hamming data", "hamming has no span"),
        ("--span lots data", "--span: "),
    ];
    for (arguments, words) in cases {
        desk.says(&format!("otik {arguments}"), 2, words);
    }
    desk.says("otik -d data.otik-parity", 1, "is a parity file");
}

#[test]
fn span_reaches_either_shield() {
    let desk = Desk::new(noise(1000, 1));
    let codec = |options: &str| {
        let listing =
            json_of(&desk, &format!("otik -f {options} data && otik -l --json data.otik"));
        listing["archives"][0]["codecs"]
            .as_array()
            .unwrap()
            .last()
            .unwrap()
            .as_str()
            .unwrap()
            .to_owned()
    };
    assert_eq!(codec("--span all"), codec("--ecc long-shield:span=all"));
    assert_eq!(codec("--span 8M --ecc 20%"), codec("--ecc long-shield:parity=20,span=8M"));
    assert_eq!(codec("--span 2M --ecc shield:span=4M"), codec("--ecc shield:span=2M"));
    assert_ne!(codec("--span all"), codec(""));
}

#[test]
fn damage_is_patched_in_place_and_keeps_links_mode_and_time() {
    let desk = with_file();
    desk.ok("ln data other");
    let before = desk.lines("stat -c '%i %a %y %s' data");
    let accidents: [fn(&mut Vec<u8>); 3] =
        [|it| it[1234..41_234].fill(7), |it| it.truncate(MB - 40_000), |it| it.extend(b"more")];
    for (accident, option) in accidents.into_iter().flat_map(|it| [(it, ""), (it, "--in-place")]) {
        decay(&desk, "data", accident);
        let damaged = desk.read("data");
        desk.says("otik -t data.otik-parity", 3, "data: damaged");
        assert!(desk.read("data") == damaged);
        desk.says(&format!("otik --repair {option} data.otik-parity"), 0, "; repaired");
        assert!(desk.read("other") == desk.data);
        assert_eq!(desk.lines("stat -c '%i %a %y %s' data"), before);
    }
}

#[test]
fn a_slip_takes_a_second_copy() {
    let desk = with_file();
    let before = desk.lines("stat -c '%a %y %s' data");
    decay(&desk, "data", |bytes| _ = bytes.remove(1000));
    let damaged = desk.read("data");
    desk.says("otik --repair --in-place data.otik-parity", 1, "leave out --in-place");
    desk.says("ulimit -f 100; otik --repair data.otik-parity", 1, "not repaired: File too large");
    assert!(desk.read("data") == damaged);
    desk.says("otik --repair data.otik-parity", 0, "999999 bytes in place of 1000000; repaired");
    assert!(desk.read("data") == desk.data);
    assert_eq!(desk.lines("stat -c '%a %y %s' data"), before);
    assert_eq!(desk.names(), ["data", "data.otik-parity"]);
}

#[test]
fn a_repair_in_place_that_is_cut_off_is_finished_by_the_next() {
    let desk = with_file();
    decay(&desk, "data", |bytes| [100, MB - 100].into_iter().for_each(|at| bytes[at] ^= 1));
    desk.says("ulimit -f 100; otik -T1 --repair --in-place data.otik-parity", 1, "File too large");
    assert!(desk.read("data")[..MB / 2] == desk.data[..MB / 2]);
    desk.says("otik --repair --in-place data.otik-parity", 0, "data: damaged; repaired");
    assert!(desk.read("data") == desk.data);
}

#[test]
fn deleted_files_and_folders_come_back() {
    let (desk, state) = with_folder();
    desk.ok("rm -r t/sub/deep t/sub/small t/empty t/void t/a.txt && echo new > t/new");
    desk.says("otik -t t.otik-parity", 3, "t/sub/deep/c.txt: missing; repairable");
    desk.says("otik --repair t.otik-parity", 0, "t/sub/small: missing; rebuilt");
    desk.ok("otik -t t.otik-parity && rm t/new");
    assert_eq!(desk.lines(STATE), state);
    assert_eq!(desk.lines("find t/void t/sub/deep -newermt 2021-01-01"), "");

    desk.ok("otik -f --protect --ecc 100% t/a.txt -o a.parity && rm -r t");
    desk.says("otik --repair a.parity", 0, "a.txt: missing; rebuilt");
    assert_eq!(desk.read("a.txt"), b"t/a.txt\n");
}

#[test]
fn an_edited_file_is_left_alone_unless_forced() {
    let (desk, state) = with_folder();
    desk.ok("touch t/big && otik -t t.otik-parity && touch -r t/a.txt t/big");
    desk.ok("echo edit >> t/a.txt");
    decay(&desk, "t/sub/large", |bytes| bytes[..20_000].fill(0));
    desk.says("otik -t t.otik-parity", 3, "t/a.txt: its contents and its time have changed");
    desk.says("otik -q --repair t.otik-parity", 1, "otik --repair -f restores it");
    assert_eq!(desk.read("t/a.txt"), b"t/a.txt\nedit\n");
    assert!(desk.read("t/sub/large") == noise(300_000, 300_000));
    desk.says("otik --repair -f t.otik-parity", 0, "restored, as -f asks");
    assert_eq!(desk.lines(STATE), state);
}

#[test]
fn renamed_files_are_recognised_and_kept() {
    let (desk, state) = with_folder();
    desk.ok("mkdir t/new && mv t/big t/new/huge && mv t/sub t/bus");
    decay(&desk, "t/bus/large", |bytes| bytes[..20_000].fill(0));
    let damaged = desk.read("t/bus/large");
    desk.says("otik -t t.otik-parity", 3, "t/big: missing; found renamed or moved to t/new/huge");
    desk.says("otik --repair t.otik-parity", 0, "moved to t/bus/large; restored from that file");
    assert!(desk.read("t/bus/large") == damaged);
    desk.ok("cmp t/big t/new/huge && rm -r t/new t/bus");
    assert_eq!(desk.lines(STATE), state);

    // Each of two files has the name of the other.
    desk.ok("mv t/big x && mv t/sub/large t/big && mv x t/sub/large");
    desk.says("otik --repair t.otik-parity", 0, "moved to t/sub/large");
    assert_eq!(desk.lines(STATE), state);
}

#[test]
fn a_renamed_root_is_recognised() {
    let (desk, state) = with_folder();
    desk.ok("mv t u");
    desk.says("otik -t t.otik-parity", 3, "t/big: missing; found renamed or moved to u/big");
    desk.says("otik -t t.otik-parity -C u", 0, "found what it protects as u");
    desk.says("cp t.otik-parity u.otik-parity && otik -t u.otik-parity", 0, "as u");
    desk.says("otik --repair t.otik-parity", 0, "restored from that file");
    desk.ok("diff -r t u");
    assert_eq!(desk.lines(STATE), state);

    let desk = with_file();
    desk.ok("mv data renamed");
    desk.says("otik --repair --in-place data.otik-parity", 1, "leave out --in-place");
    desk.says("otik --repair data.otik-parity", 0, "found renamed or moved to renamed");
    assert!(desk.read("data") == desk.data && desk.read("renamed") == desk.data);
}

#[test]
fn the_files_are_found_beside_the_parity_or_in_a_chosen_folder() {
    let (desk, state) = with_folder();
    desk.ok("mkdir away && mv t.otik-parity away/p && rm t/sub/small");
    desk.says("otik --repair away/p", 1, "away/t is missing, and the parity alone cannot");
    assert_eq!(desk.lines("ls away"), "p");
    desk.says("otik -t away/p -C nowhere", 1, "cannot read nowhere");
    desk.says("cd away && otik --repair p -C ..", 0, "../t/sub/small: missing; rebuilt");
    assert_eq!(desk.lines(STATE), state);

    // A parity file inside the folder does not protect itself, nor the older one that it replaces.
    desk.ok("cd t && otik --protect . -o p && otik -f --protect . -o p && otik -qt p && otik -q -t ../t/p");
    assert!(!desk.lines("otik -l t/p").contains("Z t/p"));

    desk.ok("otik --protect t/big t/sub -o t/two && otik -t t/two");
    desk.says("otik --protect t/big t/sub/large -o three", 1, "lie in different folders");
    desk.ok("otik --protect t/big t/sub && otik -t t/big.otik-parity t/sub.otik-parity");
}

#[test]
fn exclusions_and_links_are_left_out() {
    let desk = Desk::with_files("t/a.txt t/a.o t/build/x t/log");
    desk.ok("echo log > t/.gitignore && ln -s a.txt t/link");
    let protect = "otik --protect t --exclude '*.o' --exclude ./build --exclude-vcs-ignores";
    desk.says(protect, 0, "t/link: left out");
    let listing = json_of(&desk, "otik -l --json t.otik-parity");
    let paths: Vec<_> =
        listing["members"].as_array().unwrap().iter().map(|it| &it["path"]).collect();
    assert_eq!(paths, ["t", "t/.gitignore", "t/a.txt"]);
}

#[test]
fn nothing_is_written_through_a_link() {
    let (desk, _) = with_folder();
    desk.ok("mkdir out && echo kept > out/kept && rm -r t/sub/deep t/a.txt");
    desk.ok("ln -s ../../out t/sub/deep && ln -s ../out/kept t/a.txt");
    desk.says("otik -f --repair t.otik-parity", 1, "t/sub/deep/c.txt: a link or something");
    assert_eq!(desk.lines("ls out && cat out/kept"), "kept kept");

    desk.ok("rm t/sub/deep t/a.txt && mv t real && ln -s real t");
    desk.says("otik -f --repair t.otik-parity", 1, "nothing is written through a symbolic link");
    assert!(!desk.path("real/a.txt").exists());
    desk.says("otik --repair t.otik-parity -C real", 0, "real/a.txt: missing; rebuilt");
    desk.ok("otik -t t.otik-parity");
}

#[test]
fn hard_links_and_twins_are_mended_alike() {
    let desk = Desk::new(noise(200_000, 1));
    desk.ok("mkdir t && cp data t/a && ln t/a t/b && cp data t/c && otik --protect t");
    decay(&desk, "t/a", |bytes| bytes[..150_000].fill(0));
    desk.says("otik --repair t.otik-parity", 0, "t/b: damaged; repaired");
    desk.ok("cmp data t/a && test t/a -ef t/b && otik -t t.otik-parity");
}

#[test]
fn past_repair_the_rest_is_mended_and_the_lost_are_named() {
    let (desk, _) = with_folder();
    desk.ok("rm t/sub/large t/empty");
    decay(&desk, "t/big", |bytes| bytes.extend(b"junk"));
    desk.says("otik -t t.otik-parity", 1, "t/sub/large: missing; beyond repair");
    desk.says("otik --repair t.otik-parity", 1, "1 file beyond repair, and 2 repaired");
    assert!(desk.read("t/big") == noise(MB, MB as u64) && desk.read("t/empty").is_empty());
    assert!(!desk.path("t/sub/large").exists());
}

#[test]
fn the_parity_file_is_known_and_mended_without_its_start() {
    let desk = with_file();
    let parity = desk.read("data.otik-parity");
    for (name, option) in [("data.otik-parity", ""), ("unnamed", "--in-place")] {
        fs::write(desk.path(name), [&[0; 5000], &parity[5000..]].concat()).unwrap();
        desk.says(&format!("otik -t {name}"), 3, "the parity file itself has");
        decay(&desk, "data", |bytes| bytes[..30_000].fill(0));
        desk.says(&format!("otik --repair {option} {name}"), 0, "the parity file itself has");
        assert!(desk.read(name) == parity && desk.read("data") == desk.data);
    }
    desk.says("cp data x.otik-parity && otik -t x.otik-parity", 1, "not a parity file");
    // What merely holds a parity file is not one, and another that is joined to one is not dropped.
    desk.says("cat data unnamed > holder && otik --repair holder", 1, "holder: ");
    assert_eq!(desk.read("holder").len(), MB + parity.len());
    desk.says("cat unnamed unnamed > two && otik --repair two", 1, "joined to its end");
}

#[test]
fn damaged_copies_of_the_files_and_of_the_parity_add_up() {
    let desk = with_file();
    desk.ok("cp data twin && cp data.otik-parity twin.otik-parity");
    decay(&desk, "data", |bytes| bytes[..500_000].fill(0));
    desk.edit("twin", |bytes| bytes.truncate(460_000));
    desk.edit("data.otik-parity", |bytes| bytes.truncate(20_000));
    desk.edit("twin.otik-parity", |bytes| bytes[..15_000].fill(0));
    desk.says("otik -t data.otik-parity --copy twin", 1, "beyond repair");
    desk.says("otik --repair data.otik-parity --copy twin --copy twin.otik-parity", 0, "repaired");
    assert!(desk.read("data") == desk.data);
    desk.ok("otik -t data.otik-parity");
}

#[test]
fn listings_and_json_say_what_is_so() {
    let (desk, _) = with_folder();
    let listing = desk.ok("otik -l t.otik-parity");
    assert!(text(&listing).contains("-rwxr-x--x         9000 2020-01-0"), "{}", text(&listing));
    assert!(text(&listing).contains("  protects  7 files, 1309037 bytes\n"), "{}", text(&listing));
    assert_eq!(desk.lines("otik -l t.otik-parity --only t/sub/deep | grep -c Z"), "2");

    let listing = json_of(&desk, "otik -l --json t.otik-parity");
    let summary = &listing["archives"][0];
    assert_eq!((&listing["status"], &summary["content"]), (&json!("ok"), &json!("parity")));
    assert_eq!(summary["archive_bytes"], desk.read("t.otik-parity").len());
    let burst = summary["survives"]["burst_bytes"].as_u64().unwrap() as usize;
    assert!(burst > 1_309_037 * 43 / 1000);
    decay(&desk, "t/big", |bytes| bytes[333..][..burst].fill(9));

    let tested = json_of(&desk, "otik -t --json t.otik-parity");
    let file = json!({ "path": "t/big", "fault": "damaged", "status": "repairable", "found_as": null, "error": null });
    assert_eq!((&tested["status"], &tested["files"]), (&json!("repairable"), &json!([file])));
    assert_eq!(json_of(&desk, "otik --repair --json t.otik-parity")["status"], "repaired");
    assert_eq!(json_of(&desk, "otik -t --json t.otik-parity")["status"], "ok");
    assert_eq!(json_of(&desk, "rm t/big; otik -t --json t.otik-parity")["status"], "damaged");
}

#[test]
fn many_files_need_few_descriptors() {
    let desk = Desk::with_files("t/first");
    for number in 0..100 {
        fs::write(desk.path(&format!("t/{number}")), noise(70_000, number)).unwrap();
    }
    desk.ok("ulimit -n 32; otik -T4 --protect t && cp -a t before && rm t/7 t/50");
    desk.says("ulimit -n 32; otik -T4 --repair t.otik-parity", 0, "t/50: missing; rebuilt");
    desk.ok("diff -r t before");
}
