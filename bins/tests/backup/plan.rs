//! No output replaces an input or another output, and `--rm` deletes only what is safe.

use crate::AS_USER;
use crate::desk::Desk;

#[test]
fn an_output_never_replaces_another_input() {
    for inputs in ["foo foo.otik", "foo.otik foo", "./foo \"$PWD/foo.otik\"", "foo here/foo.otik"] {
        let desk = Desk::with_files("foo foo.otik bar");
        desk.says(&format!("ln -s . here && otik -f --rm {inputs} bar"), 1, "an input of this run");
        assert_eq!(desk.lines("cat foo foo.otik && otik -dc bar.otik"), "foo foo.otik bar");
        assert_eq!(desk.names(), ["bar.otik", "foo", "foo.otik", "here"]);
    }
    let desk = Desk::with_files("t/a t/a.otik f");
    desk.says("otik -f t/a t", 1, "would replace t/a.otik");
    desk.says("otik -f t -o t/a", 1, "is the input as well");
    desk.says("otik f && otik -N f.otik && otik -df f.otik.otik f.otik", 1, "would replace f.otik");
    desk.says("otik -c f t/a >> t/a", 1, "is the input as well");
    desk.says("otik -c t f >> f", 1, "is the input as well");
    assert_eq!(desk.lines("cat t/a t/a.otik f"), "t/a t/a.otik f");
}

#[test]
fn two_inputs_never_share_an_output() {
    let desk = Desk::with_files("a/f b/f a/t/x b/t/x a/t/same key");
    desk.ok("cp a/t/same b/t && otik a/f b/f a/t b/t");
    desk.says("otik -df --rm a/f.otik b/f.otik -C out", 1, "has the same output, out/f");
    desk.ok("test -f a/f.otik -a -f b/f.otik -a ! -e out");

    // The members of a tree, and a name under a password, show only once they are read.
    let output = desk.shell("otik -df --rm a/t.otik b/t.otik -C out");
    let expected = "otik: t/x: left out: it would replace an input or an output of this run\n";
    assert!(output.stderr.starts_with(expected.as_bytes()) && output.status.code() == Some(1));
    assert_eq!(desk.lines("cat out/t/x && ls b/t.otik"), "a/t/x b/t.otik");
    desk.ok("otik -f --key-file key a/f b/f");
    desk.says("otik -df --rm --key-file key a/f.otik b/f.otik -C out", 1, "an output of this run");
    assert_eq!(desk.lines("cat out/f && ls b/f.otik"), "a/f b/f.otik");
}

#[test]
fn a_member_never_replaces_its_own_archive() {
    let desk = Desk::with_files("x.otik other");
    desk.ok("otik -o new.otik x.otik other && mv new.otik x.otik && cp x.otik copy");
    desk.says("otik -df --rm x.otik", 1, "x.otik: left out: it would replace an input");
    desk.ok("cmp x.otik copy && otik other && otik -o both.otik other.otik copy");
    desk.says("otik -df --rm both.otik other.otik && test -f other.otik", 0, "other.otik: kept");
}

#[test]
fn a_path_that_is_named_twice_is_done_once() {
    let desk = Desk::with_files("f t/a");
    desk.ok("otik --rm f ./f t t/ && otik -d --rm f.otik t.otik \"$PWD/f.otik\"");
    assert_eq!(desk.files("."), "f t/a");
}

#[test]
fn a_run_that_fails_keeps_the_older_archive_and_names_the_new() {
    let desk = Desk::with_files("t/one t/two");
    desk.ok("otik t && cp t.otik older && chmod 0 t/two");
    for name in ["t.incomplete.otik", "t.incomplete-2.otik"] {
        let words = format!("t.otik: is kept as it was; the incomplete new one is {name}");
        desk.says(&format!("{AS_USER} otik -qf --rm t"), 1, &words);
        assert_eq!(desk.lines(&format!("cmp t.otik older && otik -dc {name} | tar t")), "t/ t/one");
    }
    desk.says(&format!("{AS_USER} otik t -o new.otik"), 1, "new.otik: is incomplete");
    assert_eq!(desk.files("t"), "one two");
}

#[test]
fn what_is_salvaged_replaces_no_file() {
    let desk = Desk::new(otik_testkit::data::noise(5 << 20, 1));
    desk.ok("otik --ecc none data");
    desk.edit("data.otik", |bytes| bytes[1000] ^= 1);
    desk.says("otik -df --salvage data.otik", 1, "the incomplete new one is data.incomplete");
    assert!(desk.read("data") == desk.data);
    assert!(desk.read("data.incomplete")[4 << 20..] == desk.data[4 << 20..]);
}

#[test]
fn rm_deletes_through_no_link() {
    let desk = Desk::with_files("real/deep/f real/deep/t/a other");
    desk.ok("ln -s real link && ln -s real/deep/f soft && otik -N real/deep/f -o real/g.otik");
    for arguments in
        ["link/deep/f", "link/deep/t", "-o x.otik other link/deep/t", "soft", "-d link/g.otik"]
    {
        desk.says(&format!("otik --rm {arguments}"), 0, "--rm removes nothing through a link");
    }
    desk.ok("test -L soft && ls other real/deep/f real/deep/t/a real/g.otik");
}

#[test]
fn the_key_is_neither_deleted_nor_replaced() {
    let desk = Desk::with_files("t/key t/a f");
    desk.says("otik --rm --key-file t/key t", 0, "t/key: was not removed");
    desk.says("otik --rm --password-file t/key t/key", 0, "kept");
    desk.says("otik -f --key-file t/key f -o t/key", 1, "an input or an output");
    desk.ok("otik -df --key-file t/key t.otik && test -f t/a");
}

#[test]
fn a_signal_that_was_ignored_stays_ignored() {
    let desk = Desk::new(otik_testkit::data::noise(16 << 20, 1));
    desk.ok("mkdir t && ln data t/a && otik --ecc none t && mkfifo pipe");
    for signal in ["INT", "TERM", "HUP"] {
        // Once the first part has been taken, the temporary folder and its handler are there.
        desk.ok(&format!(
            "trap '' {signal}; otik -T1 -d pipe -C {signal} & exec > pipe; head -c 15M t.otik
             kill -{signal} $!; tail -c +15728641 t.otik; exec >&-; wait $! && cmp data {signal}/t/a"
        ));
    }
    desk.says("trap '' PIPE; otik -dc t.otik | true", 0, "stdout: Broken pipe");
}
