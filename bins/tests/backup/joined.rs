//! Archives that are joined, padded or mangled.

use otik_testkit::data::noise;

use crate::desk::Desk;

#[test]
fn any_mix_of_trees_and_files_comes_out() {
    let desk = Desk::with_files("one/f two/f note named");
    desk.ok("otik one two note && otik -N named");
    let cases = [
        ("one two", "one/f two/f"),
        ("one note two named", "all.2 named one/f two/f"),
        ("note one named two", "all named one/f two/f"),
    ];
    for (parts, files) in cases {
        desk.ok(&format!("for part in {parts}; do cat $part.otik; done > all.otik"));
        desk.ok("rm -rf out && otik -t all.otik && otik -l all.otik | grep -q two/f && otik -d all.otik -C out");
        assert_eq!(desk.files("out"), files);
        assert_eq!(
            desk.lines("cat out/* out/*/f 2>/dev/null | sort").split(' ').count(),
            parts.split(' ').count()
        );
    }
    desk.says("otik -dc all.otik > /dev/null", 0, "where tar will not find it");
    for command in
        ["otik -dc one.otik note.otik two.otik", "cat one.otik note.otik two.otik | otik -d"]
    {
        assert_eq!(desk.lines(&format!("{command} | tar xO")), "one/f note two/f");
    }
    assert_eq!(desk.lines("otik -dc --only '*/f' one.otik two.otik | tar xO"), "one/f two/f");
}

#[test]
fn every_version_of_a_member_survives() {
    let desk = Desk::with_files("t/changed t/same t/was-file t/was-folder/x");
    desk.ok("otik -c t > all.otik && cd t && echo new > changed && rm -r was-* && mkdir was-file && echo > was-folder");
    desk.says("otik -c t >> all.otik && otik -d --rm all.otik -C out", 0, "kept as t/changed.~1~");
    assert_eq!(
        desk.files("out/t"),
        "changed changed.~1~ same was-file.~1~ was-folder.~1~ was-folder/x"
    );
    assert_eq!(desk.lines("cat out/t/changed*"), "new t/changed");
}

#[test]
fn a_joined_archive_that_is_lost_fails_the_run() {
    let desk = Desk::new(noise(100_000, 1));
    desk.ok("mkdir a b && cp data a && cp data b && otik --ecc none a b data");
    let first_len = desk.read("a.otik").len();
    for (parts, at) in [
        ("a b", first_len - 10),
        ("a b", first_len + 20),
        ("a b", first_len + 999),
        ("a data", first_len + 999),
        ("data a", 999),
    ] {
        desk.ok(&format!("for part in {parts}; do cat $part.otik; done > all.otik"));
        desk.edit("all.otik", |bytes| bytes[at..at + 9].fill(0xaa));
        desk.says("otik -d --rm all.otik -C out", 1, "all.otik: the archive is damaged");
        assert_eq!(desk.files("out"), "", "{parts}, {at}");
    }
}

#[test]
fn padding_is_accepted_by_every_command() {
    let desk = Desk::with_files("t/a");
    desk.ok("otik t && dd if=t.otik of=p.otik bs=10240 conv=sync status=none && cp p.otik before");
    desk.ok("otik -t p.otik && otik -l p.otik | grep -q survives && otik --repair p.otik && cmp p.otik before");
    assert_eq!(desk.lines("cat p.otik p.otik | otik -d | tar xO"), "t/a t/a");
    desk.says(
        "printf '\\0' >> p.otik && otik -d --rm p.otik -C out",
        0,
        "zeros that fill no block",
    );
    desk.ok("test -f p.otik -a -f out/t/a");
}

#[test]
fn a_text_mode_transfer_is_named() {
    let desk = Desk::new(noise(300_000, 1));
    desk.says("otik data && sed 's/$/\\r/' data.otik | otik -t", 1, "changed its line endings; ");
    desk.edit("data.otik", |bytes| {
        *bytes = [0xff, 0xfe].into_iter().chain(bytes.iter().flat_map(|&it| [it, 0])).collect()
    });
    for action in ["-t", "-l", "-dc", "--repair"] {
        desk.says(&format!("otik {action} data.otik"), 1, "PowerShell's >");
    }
}
