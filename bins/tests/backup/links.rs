//! The contents of a hard link always come back.

use crate::desk::Desk;

#[test]
fn a_link_has_its_contents_without_its_twin() {
    let desk = Desk::with_files("t/a");
    desk.ok("ln t/a t/b && ln t/a t/c && otik t && cat t.otik t.otik > twice.otik");
    for source in ["t.otik", "< t.otik", "twice.otik"] {
        desk.ok(&format!(
            "rm -rf out && otik -d --exclude a -C out {source} && test out/t/b -ef out/t/c"
        ));
        assert_eq!(desk.lines("cat out/t/*"), "t/a t/a");
        assert_eq!(desk.lines(&format!("otik -dc --only t/c {source} | tar xO | head -1")), "t/a");
        desk.says(
            &format!("rm out/t/* && echo mine > out/t/a && otik -d -C out {source}"),
            1,
            "t/a: already",
        );
        assert_eq!(desk.lines("cat out/t/*"), "mine t/a t/a");
    }
}

#[test]
fn an_archive_that_does_not_count_names_gives_its_links_too() {
    let desk = Desk::with_files("");
    let golden = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/golden");
    desk.ok(&format!("otik -d --only tree/Привет -C . < '{golden}/tree.otik'"));
    desk.ok(&format!("head -c 2500 '{golden}/plain' | cmp - tree/Привет"));
}

#[test]
fn links_to_symbolic_links_and_pipes_stay_links() {
    let desk = Desk::with_files("t/a");
    desk.ok("cd t && ln -s a soft && ln -P soft soft2 && mkfifo pipe && ln pipe pipe2 && cd .. && otik --rm t");
    let facts = desk.lines("otik -d t.otik && stat -c '%F %h' t/pipe2 t/soft2 && stat -c %h t/a");
    assert_eq!(facts, "fifo 2 symbolic link 2 1");
    assert_eq!(desk.lines("otik -d --only t/soft2 -C out < t.otik && readlink out/t/soft2"), "a");
}
