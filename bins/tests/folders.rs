//! `otik` on folders, parts of archives, and passwords.
#![cfg(unix)]

mod desk;

use desk::{Desk, text};
use otik_testkit::data;

/// A desk with the folder `t`, packed as `t.otik`.
fn packed(options: &str) -> Desk {
    let desk = Desk::new(data::noise(300_000, 1));
    desk.ok(
        "mkdir -p t/sub t/empty && cp data t/big && echo one > t/sub/a.txt && ln -s sub t/link",
    );
    desk.ok(&format!("otik {options} t/"));
    desk
}

#[test]
fn a_folder_goes_in_and_comes_out() {
    let desk = packed("");
    desk.ok("otik -d t.otik -C x && diff -r t x/t && otik -dC y < t.otik && diff -r t y/t");
    desk.ok("mkdir z && otik -dc t.otik | tar x -C z && diff -r t z/t && tar -I otik -tf t.otik");
    desk.says("otik -d t.otik", 1, "t/big: already exists; use -f");
    desk.ok("echo changed > t/big && otik -df t.otik && cmp data t/big");
    let listing = desk.ok("otik -l t.otik");
    assert!(
        [" t/link -> sub\n", "300000 ", "6 members", "survives"]
            .iter()
            .all(|it| text(&listing).contains(it))
    );
    assert!(listing.starts_with(&desk.ok("cat t.otik | otik -l")));
}

#[test]
fn several_paths_make_one_tree_and_never_the_archive_itself() {
    let desk = packed("");
    desk.ok(
        "otik -o all.otik data ./t/sub \"$PWD/t/big\" --exclude '*.txt' && otik -d all.otik -C x",
    );
    assert_eq!(text(&desk.ok("cd x && find . | sort")), ".\n./big\n./data\n./t\n./t/sub\n");
    desk.says("otik -f -o data data t", 1, "is the input as well");
    desk.says("otik -c t > t/self.otik", 0, "t/self.otik: left out: it is the archive itself");
    desk.says("otik -f t -o t/self.otik", 0, "it is the archive itself");
    desk.ok("cd t/sub && otik . && otik -l ../sub.otik | grep -q ' sub/a.txt'");
    let _socket = std::os::unix::net::UnixListener::bind(desk.path("t/socket")).unwrap();
    desk.says("otik -f t", 0, "warning: t/socket: left out");
}

#[test]
fn parts_come_out_with_the_index_without_it_and_through_damage() {
    let desk = packed("--no-solid");
    desk.ok("cp t.otik hit.otik && otik --ecc none t -o bare.otik");
    desk.edit("hit.otik", |bytes| bytes[299_000..303_000].fill(0));
    desk.edit("bare.otik", |bytes| bytes.truncate(bytes.len() - 70));
    for (number, source) in ["t.otik", "< t.otik", "hit.otik", "bare.otik"].iter().enumerate() {
        desk.ok(&format!("otik -qd --only t/sub --exclude none -C x{number} {source} && diff -r t/sub x{number}/t/sub"));
        assert_eq!(text(&desk.ok(&format!("ls x{number}/t"))), "sub\n");
        assert_eq!(desk.ok(&format!("otik -qdc --only t/sub/a.txt {source} | tar xO")), b"one\n");
        desk.ok(&format!("otik -ql {source} | grep -q a.txt"));
    }
    desk.says("otik -d --only t/none t.otik", 1, "t/none: is not in the archive");
    desk.says("otik -d --max-output 200K t.otik -C bomb", 1, "larger than the limit");
    assert_eq!(desk.ok("ls -A bomb"), b"");
}

#[test]
fn a_range_of_one_file() {
    let desk = Desk::new(data::noise(9 << 20, 1));
    desk.ok("otik data && cp data.otik hit.otik && cp data.otik lost.otik");
    desk.edit("hit.otik", |bytes| bytes[5 << 20] ^= 1);
    desk.edit("lost.otik", |bytes| bytes[1 << 20..2 << 20].fill(0));
    for source in ["data.otik", "< data.otik", "hit.otik"] {
        assert!(
            desk.ok(&format!("otik -qd --range 4000K:200K {source}"))
                == desk.data[4000 << 10..4200 << 10]
        );
        assert!(desk.ok(&format!("otik -qd --range 9437000: {source}")) == desk.data[9_437_000..]);
        desk.says(&format!("otik -d --range 10M:1 {source}"), 1, "the data has only 9437184 bytes");
    }
    assert!(desk.ok("otik -qd --range 5M:9 < lost.otik") == desk.data[5 << 20..][..9]);
    desk.says("otik -d --range 3M:9 lost.otik -o part", 1, "bytes 0 to 4194303");
    desk.says("otik -d --max-output 1M data.otik -o part", 1, "larger than the limit");
    assert!(!desk.path("part").exists());
}

#[test]
fn one_file_keeps_its_name_mode_and_time() {
    let desk = Desk::new(b"kept".to_vec());
    desk.ok("chmod 604 data && touch -t 200102030405 data && otik -Nc data > other.otik && otik -dN other.otik -C x");
    let facts = |name| {
        std::fs::metadata(desk.path(name))
            .map(|it| (it.permissions(), it.modified().unwrap()))
            .unwrap()
    };
    assert_eq!(facts("x/data"), facts("data"));
    desk.ok(
        "otik -qd other.otik && cmp data other && otik -l other.otik | grep -q 'name      data'",
    );
}

#[test]
fn a_password_file_reads_the_same_however_it_was_saved() {
    let desk = packed("");
    let utf16: Vec<u8> = "\u{feff}пароль\r\n".encode_utf16().flat_map(u16::to_le_bytes).collect();
    desk.ok(
        "printf 'пароль' > key && echo other > wrong && : > empty && otik -f --password-file key t",
    );
    for saved in ["пароль\n\n".as_bytes(), "\u{feff}пароль\r\n".as_bytes(), &utf16] {
        std::fs::write(desk.path("saved"), saved).unwrap();
        assert_eq!(
            desk.ok("otik -dc --password-file saved --only t/sub/a.txt t.otik | tar xO"),
            b"one\n"
        );
    }
    desk.says("otik -d --password-file wrong t.otik -C x", 1, "t.otik: wrong password");
    desk.says("otik -d t.otik -C x", 1, "needs its password; use --password-file");
    desk.says("otik -l t.otik", 1, "needs its password");
    desk.says("otik --password-file empty data", 1, "the password is empty");
    desk.says("otik --encrypt data", 1, "no terminal to ask on");
    desk.says("otik data && otik -t --password-file key data.otik", 0, "is not encrypted");
    desk.says("otik -tv t.otik", 0, "parity and CRCs are ok");
    assert!(!desk.path("x").exists());
}

#[test]
fn help_completions_and_the_manual() {
    let desk = Desk::new(Vec::new());
    let help = desk.ok("otik --help");
    assert!(
        text(&help).lines().count() < 95
            && text(&help).lines().nth(2).unwrap().starts_with("  otik photos/")
    );
    assert!(text(&desk.ok("otik --completions bash")).contains("--password-file"));
    assert!(text(&desk.ok("otik --man")).contains(".TH otik 1"));
}
