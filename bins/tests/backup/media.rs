//! exFAT through FUSE: no hard links, no unnamed files, no flags for renaming, and names that ignore case.

use crate::desk::Desk;

/// A desk with a FUSE file system mounted on `card`.
struct Card(Desk);

impl Card {
    fn with_files(paths: &str) -> Self {
        let card = Self(Desk::with_files(paths));
        // Once detached, the loop device goes with the mount.
        card.0.ok("mkdir card && truncate -s 8M image && mkfs.exfat image && loop=$(losetup -f --show image)
            mount.exfat-fuse $loop card 2>&1; losetup -d $loop && mountpoint card");
        card
    }
}

impl Drop for Card {
    fn drop(&mut self) {
        self.0.shell("umount card");
    }
}

#[test]
#[ignore = "needs root and exfat-fuse"]
fn every_command_works() {
    let Card(desk) = &Card::with_files("f t/a t/sub/b");
    desk.ok("cp -r f t card && cd card && otik --rm f t && otik -d --rm f.otik t.otik && otik f t && otik -f f t");
    desk.edit("card/f.otik", |bytes| bytes[100] ^= 1);
    desk.ok("cd card && otik -q --repair f.otik && otik -t f.otik && otik -df f.otik t.otik && otik t -o t/in.otik");
    assert_eq!(desk.files("card"), "f f.otik t.otik t/a t/in.otik t/sub/b");
    desk.ok("ln t/a t/hard && chmod 600 t/sub/b && otik t");
    desk.says("otik -d t.otik -C card/out", 0, "t/hard: is a copy");
    desk.says("otik -df t.otik -C card/out", 0, "t/sub/b: is open to more users");
    desk.says(
        "otik -c t/sub/b > b.otik && chmod 600 b.otik && otik -d b.otik -C card/out",
        0,
        "more users",
    );
    desk.says(
        "mkfifo t/pipe && otik -f t && otik -d t.otik -C card/new",
        1,
        "t/pipe: cannot be made",
    );
    assert_eq!(desk.lines("cat card/out/t/hard && ls card/new/t"), "t/a a hard sub");
    desk.says(
        "head -c 9M /dev/urandom > t/big && otik -f --rm t -o card/t.otik",
        1,
        "No space left",
    );
    desk.ok("otik -t card/t.otik && test -f t/big && ! ls -A card | grep otik-");
}

#[test]
#[ignore = "needs root and exfat-fuse"]
fn names_that_differ_only_in_case_never_replace_each_other() {
    let Card(desk) = &Card::with_files("t/README t/Readme t/Docs/x t/docs/x t/docs/y a/É b/é");
    desk.ok("otik t a/É b/é");
    // The second time, the folders are there already.
    for force in ["", "-f"] {
        desk.says(
            &format!("otik -d {force} --rm t.otik -C card"),
            1,
            "t/Readme: left out: this file",
        );
        assert_eq!(desk.lines("cd card/t && cat README Docs/*"), "t/README t/Docs/x t/docs/y");
    }
    desk.says("otik -df --rm a/É.otik b/é.otik -C card", 1, "an output of this run");
    assert_eq!(desk.lines("cat card/é && ls t.otik b/é.otik"), "a/É b/é.otik t.otik");
    desk.ok("echo one > card/foo && echo two > card/foo.otik");
    desk.says("otik -f --rm card/foo -o card/FOO", 1, "card/FOO: is an input");
    desk.says("otik -f card/foo card/FOO.OTIK", 1, "an input of this run");
    assert_eq!(desk.lines("cat card/foo card/foo.otik"), "one two");
}

#[test]
#[ignore = "needs root and bindfs"]
fn a_second_view_of_a_folder_costs_nothing() {
    let Card(desk) = &Card(Desk::with_files("real/f real/t/a real/t/key"));
    desk.ok("ln real/t/a real/t/b && mkdir card && bindfs real card");
    desk.says("otik -f --rm card/f -o real/f", 1, "real/f: is an input");
    desk.says("otik -o real/t/x.otik card/t && otik -f --rm -o real/t/x.otik card/t", 1, "x.otik");
    desk.ok("otik -df --exclude x.otik real/t/x.otik -C card && otik card/t -o again.otik");
    desk.says("otik --rm --key-file card/t/key -o y.otik real/t", 0, "real/t/key: was not removed");
    assert_eq!(desk.lines("cat real/f real/t/key"), "real/f real/t/key");
}
