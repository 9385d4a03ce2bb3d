//! Passwords from the terminal and from files, and key files.

use std::fs::{self, File};
use std::io::{Read, Write};
use std::process::Command;

use crate::desk::{Desk, OTIK};

/// Runs otik on a terminal, types each of `lines` at a prompt, and returns the exit code and all that it said.
fn typing(desk: &Desk, arguments: &str, lines: &[&[u8]]) -> (i32, String) {
    let pty = nix::pty::openpty(None, None).unwrap();
    let mut command = Command::new("setsid");
    command.args(["--ctty", "--wait", OTIK]).args(arguments.split(' ')).current_dir(&desk.folder);
    let mut child =
        command.stdin(pty.slave.try_clone().unwrap()).stderr(pty.slave).spawn().unwrap();
    drop(command);
    let (mut terminal, mut said) = (File::from(pty.master), Vec::new());
    for line in lines {
        let start = said.len();
        while !said[start..].ends_with(b": ") {
            let mut byte = [0];
            terminal.read_exact(&mut byte).unwrap();
            said.extend(byte);
        }
        terminal.write_all(&[line, &b"\r"[..]].concat()).unwrap();
    }
    let code = child.wait().unwrap().code().unwrap();
    // Other tests' children may hold the terminal open, so only what has come is taken.
    rustix::io::ioctl_fionbio(&terminal, true).unwrap();
    let _ = terminal.read_to_end(&mut said);
    (code, String::from_utf8_lossy(&said).into())
}

/// Two words of six letters in CP1251.
const PASSWORD: &[u8] = b"\xef\xe0\xf0\xee\xeb\xfc";
const MODEL: &[u8] = b"\xec\xee\xe4\xe5\xeb\xfc";

#[test]
fn the_prompt_takes_what_is_typed_and_agrees_with_a_file() {
    for (typed, other) in [(PASSWORD, MODEL), (b"a\tb", b"ab")] {
        let desk = Desk::with_files("f");
        assert_eq!(typing(&desk, "--encrypt --rm f", &[typed, typed]).0, 0);
        let (code, said) = typing(&desk, "-d f.otik", &[other]);
        assert!(code == 1 && said.contains("wrong password"), "{said}");
        fs::write(desk.path("saved"), [typed, b"\n"].concat()).unwrap();
        assert_eq!(desk.lines("otik -dc --password-file saved f.otik"), "f");
        assert_eq!(typing(&desk, "-d f.otik", &[&[b"x\x7f", typed].concat()]).0, 0);
    }
    let (code, said) = typing(&Desk::with_files("f"), "--encrypt f", &[b"ab\x1b[Dc"]);
    assert!(code == 1 && said.contains("control key"), "{said}");
}

#[test]
fn archives_from_the_lossy_prompt_open_with_what_was_typed() {
    let desk = Desk::with_files("");
    for (name, typed) in
        [("cp1251", PASSWORD), ("tab", b"a\tb"), ("decomposed", "cafe\u{301}".as_bytes())]
    {
        let archive = format!("{}/tests/golden/typed-{name}.otik", env!("CARGO_MANIFEST_DIR"));
        fs::copy(archive, desk.path("x.otik")).unwrap();
        assert_eq!(typing(&desk, "-df x.otik", &[typed]).0, 0, "{name}");
        assert_eq!(desk.read("x"), b"typed\n");
    }
    assert_eq!(typing(&desk, "-df x.otik", &["caf\u{e9}".as_bytes()]).0, 0);
}

#[test]
fn a_key_file_counts_to_its_last_byte() {
    let desk = Desk::with_files("f");
    let key = [&b"\xff\xfe\n\0"[..], &otik_testkit::data::noise(100_000, 1)].concat();
    fs::write(desk.path("key"), &key)
        .and(fs::write(desk.path("short"), &key[..key.len() - 1]))
        .unwrap();
    assert_eq!(desk.lines("otik --key-file key f && otik -dc --key-file key f.otik"), "f");
    desk.says("otik -dc --key-file short f.otik", 1, "wrong password");
    desk.says("otik -f --key-file /dev/null f", 1, "the key file is empty");
    desk.says(
        "printf 'one\\ntwo' > lines && otik -qf --password-file lines f",
        0,
        "only its first line",
    );
    assert_eq!(desk.lines("echo one > one && otik -dc --password-file one f.otik"), "f");
}
