//! Nothing is lost: repair, salvage, `--rm`, full disks and signals.
#![cfg(target_os = "linux")]

mod desk;

use std::io::Write;
use std::os::unix::process::ExitStatusExt;
use std::process::{Command, Stdio};

use desk::{Desk, OTIK};
use otik_testkit::data;
use serde_json::{Value, json};

fn report(desk: &Desk, script: &str, code: i32) -> Value {
    let output = desk.shell(script);
    assert_eq!(output.status.code(), Some(code), "{script}");
    serde_json::from_slice(&output.stdout).unwrap()
}

#[test]
fn damage_to_parity_alone_is_found_and_repaired() {
    let desk = Desk::new(data::noise(2 << 20, 1));
    desk.ok("otik data && chmod 640 data.otik && cp -p data.otik whole && ln -s data.otik link");
    let inode = desk.ok("otik --repair data.otik && stat -c %i data.otik");
    desk.edit("data.otik", |bytes| *bytes.iter_mut().nth_back(5000).unwrap() ^= 1);
    assert_eq!(report(&desk, "otik -t --json data.otik", 3)["status"], "repairable");
    desk.ok("otik -q --repair < data.otik | cmp - whole && otik -q --repair data.otik -o copy && cmp copy whole");
    assert_eq!(desk.ok("stat -c %i data.otik"), inode);
    assert_eq!(report(&desk, "otik --repair --json link", 0)["repairs"]["pieces"], 1);
    assert_eq!(desk.ok("cmp data.otik whole && test -L link && stat -c %a data.otik"), b"640\n");
    let expected = json!({ "path": "link", "status": "ok", "checked": "data", "data_bytes": 2 << 20, "repairs": { "pieces": 0, "bytes": 0 } });
    assert_eq!(report(&desk, "otik -t --json link", 0), expected);
    assert!(
        report(&desk, "otik -l --json link", 0)["archives"][0]["survives"]["burst_bytes"].as_u64()
            > Some(88_000)
    );
}

#[test]
fn past_repair_the_lost_ranges_are_named_and_the_rest_salvaged() {
    let desk = Desk::new(data::noise(13 << 20, 1));
    desk.ok("otik data");
    desk.edit("data.otik", |bytes| bytes[5 << 20..6 << 20].fill(0));
    let damaged = desk.read("data.otik");
    for action in ["-t", "--repair"] {
        let found = report(&desk, &format!("otik {action} --json data.otik"), 1);
        assert_eq!(
            (&found["status"], &found["lost"]),
            (&json!("damaged"), &json!([{ "start": 4 << 20, "end": 8 << 20 }]))
        );
    }
    desk.says("otik -d --rm data.otik -o back", 1, "bytes 4194304 to 8388607; otik -d --salvage");
    assert!(desk.read("data.otik") == damaged && desk.names() == ["data", "data.otik"]);
    desk.says("cat data.otik | otik -d --salvage > back", 1, "bytes 4194304 to 8388607");
    assert!(
        desk.read("back")
            == [&desk.data[..4 << 20], &vec![0; 4 << 20], &desk.data[8 << 20..]].concat()
    );
}

#[test]
fn inputs_go_only_when_the_output_is_safe() {
    let desk = Desk::new(data::noise(100_000, 1));
    desk.ok("mkdir t && cp data t/a && cp data file && otik --rm t file");
    assert_eq!(desk.names(), ["data", "file.otik", "t.otik"]);
    desk.ok("otik -d --rm t.otik file.otik && cmp data t/a && cmp data file && ln -s file soft && ln file hard");
    let before = desk.names();
    // A limit on the size of files stands in for a full disk.
    for script in ["--rm file", "--rm t", "-f --rm t -o file"] {
        desk.says(&format!("trap '' XFSZ; ulimit -f 20; otik {script}"), 1, "File too large");
    }
    desk.says("otik --rm -c file > /dev/full", 1, "stdout: No space left");
    desk.says("otik --rm -c file > /dev/null", 0, "file: kept");
    for output in ["file", "soft", "hard"] {
        desk.says(&format!("otik -f --rm file -o {output}"), 1, "is the input as well");
    }
    assert_eq!(desk.names(), before);
    desk.says("cmp data file && otik t && otik -d --rm t.otik", 1, "t/a: already exists");
    desk.says("trap '' XFSZ; ulimit -f 20; otik -df --rm t.otik", 1, "t/a: File too large");
    assert_eq!(desk.ok("cmp data t/a && otik -t t.otik && ls -A t"), b"a\n");
}

#[test]
fn a_signal_leaves_nothing_half_written() {
    let desk = Desk::new(data::noise(16 << 20, 1));
    desk.ok("mkdir t x && ln data t/a && otik --ecc none t && mkfifo pipe");
    let (before, archive) = (desk.names(), desk.read("t.otik"));
    for (signal, arguments) in
        [2, 15, 9].into_iter().flat_map(|it| [(it, "--ecc none pipe"), (it, "-d pipe -C x")])
    {
        let mut command = Command::new(OTIK);
        command.args(["-T1", "--rm"]).args(arguments.split(' ')).current_dir(&desk.folder);
        let mut child = command.stdin(Stdio::null()).spawn().unwrap();
        // Once this much has been taken, blocks have been written.
        let mut pipe = std::fs::File::create(desk.path("pipe")).unwrap();
        pipe.write_all(&archive[..15 << 20]).unwrap();
        desk.ok(&format!("kill -{signal} {}", child.id()));
        assert_eq!(child.wait().unwrap().signal(), Some(signal));
        assert_eq!(desk.names(), before);
        // Nothing can tidy up after the last, but what it leaves is hidden and plainly temporary.
        assert_eq!(desk.ok(if signal == 9 { "ls x" } else { "ls -A x" }), b"");
    }
}

#[test]
fn a_damaged_member_replaces_no_file_under_any_of_its_names() {
    let desk = Desk::new(data::noise(9 << 20, 7));
    desk.ok("mkdir t && cp data t/a && ln t/a t/b && otik --ecc none t && rm t/a");
    desk.edit("t.otik", |bytes| bytes[5 << 20] ^= 1);
    desk.says("otik -df --salvage t.otik", 1, "t/b: is lost");
    assert!(desk.read("t/b") == desk.data);
}

#[test]
fn rm_follows_no_link_and_a_size_limit_leaves_nothing() {
    let desk = Desk::new(data::noise(1 << 20, 8));
    desk.says("mkdir t && mv data t && ln -s t link && otik --rm link/", 0, "kept");
    assert!(desk.read("t/data") == desk.data);
    desk.says("ulimit -f 100; otik -d link.otik -C out", 1, "too large");
    assert_eq!(desk.ok("ls -A out"), b"");
}
