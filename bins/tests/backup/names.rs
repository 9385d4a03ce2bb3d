//! Everything that is named comes back under a name of its own.

use crate::desk::Desk;

#[test]
fn paths_that_end_alike_all_survive() {
    let desk = Desk::with_files("etc/web/main log/web/main log/other in/web/main in/x");
    let cases = [
        ("-o all.otik etc/web log/web", "etc/web/main log/web/main"),
        ("-c etc/web log/web log/other > all.otik", "etc/web/main log/web/main other"),
        ("-o all.otik \"$PWD/etc/web\" \"$PWD/log/web\"", "etc/web/main log/web/main"),
        ("-o all.otik \"$PWD/etc/web/main\" \"$PWD/log/web/main\"", "etc/web/main log/web/main"),
        ("-o all.otik etc etc/web etc/web/main ./etc", "etc/web/main"),
    ];
    for (arguments, files) in cases {
        desk.ok(&format!("rm -rf out all.otik && otik -q {arguments} && otik -d all.otik -C out"));
        assert_eq!(desk.files("out"), files, "{arguments}");
        assert_eq!(desk.lines("cat out/etc/web/main"), "etc/web/main");
    }
    desk.says("cd in && otik -o ../up.otik web/main ../etc/web", 0, "is stored as etc/web");
    assert_eq!(
        desk.lines("otik -d up.otik -C up && cat up/web/main up/etc/web/main"),
        "in/web/main etc/web/main"
    );
}

#[test]
fn a_path_through_a_link_in_another_unpacks() {
    let desk = Desk::with_files("t/a real/f");
    desk.ok("ln -s ../real t/link && otik -qo x.otik t t/link/f && otik -d x.otik -C x");
    assert_eq!(desk.files("x"), "real/f t/a t/link");
    desk.ok("otik -o y.otik t t/link && otik -d y.otik -C y");
    assert_eq!(desk.files("y"), "t/a t/link/f");
}

#[test]
fn a_glob_that_matches_one_file_keeps_its_name() {
    let desk = Desk::with_files("report.txt");
    desk.says("otik --rm -o docs.otik *.txt", 0, "holds the one file report.txt");
    desk.says("otik -d docs.otik", 0, "docs: was packed as report.txt");
    assert_eq!(desk.lines("otik -dN docs.otik && cat docs report.txt"), "report.txt report.txt");
}

#[test]
fn files_that_are_joined_on_stdout_can_be_parted_again() {
    let desk = Desk::with_files("etc/conf log/conf other");
    desk.says("otik -c etc/conf log/conf other > all.otik", 0, "one stream");
    assert_eq!(desk.lines("otik -dc all.otik"), "etc/conf log/conf other");
    let parted = desk.lines("otik -dN all.otik -C out && cd out && cat conf conf.2 other");
    assert_eq!(parted, "etc/conf log/conf other");
}

#[test]
fn a_link_to_nothing_is_stored_and_the_output_is_not() {
    let desk = Desk::with_files("in/file");
    desk.ok("cd in && ln -s nowhere link && ln -s loop loop && otik -o x.otik *");
    desk.says("cd in && otik -f -o x.otik *", 0, "x.otik: left out: it is the archive itself");
    desk.says("cd in && otik -c * > x.otik", 0, "x.otik: left out: it is the archive itself");
    desk.says("cd in && otik -f --rm -o x.otik *", 1, "may be the only copy");
    desk.ok("otik -d in/x.otik -C out && otik --rm in/link && otik -d in/link.otik -C alone");
    assert_eq!(desk.files("out"), "file link loop");
    assert_eq!(desk.lines("readlink out/link out/loop alone/link"), "nowhere loop nowhere");
    desk.says("cd in && : > x.otik && otik -f --rm -o x.otik *", 0, "it is the archive itself");
    desk.says("otik -f -o in/x.otik in/x.otik", 1, "is the input as well");
}

#[test]
fn another_name_of_the_older_archive_is_stored() {
    let desk = Desk::with_files("t/a");
    desk.ok("otik t && ln t.otik t/monday && otik -f t && otik -d t.otik -C out");
    assert_eq!(desk.files("out"), "t/a t/monday");
}

#[test]
fn the_longest_path_that_packs_also_unpacks() {
    let desk = Desk::with_files("t/a");
    let (part, last) = ("d".repeat(255), "f".repeat(254));
    // The file's path in the tree has 4096 bytes.
    let descend = format!("for _ in $(seq 15); do mkdir -p {part} && cd -P {part}; done");
    desk.ok(&format!(
        "cd t && {descend} && echo deep > {last} && ln {last} hard && ln -s hard soft"
    ));
    let out = "o".repeat(200);
    desk.ok(&format!("otik \"$PWD/t\" && otik -d t.otik -C {out} && otik -df t.otik -C {out}"));
    let found =
        desk.lines(&format!("cd {out}/t && {descend} && cat {last} soft && stat -c %h hard"));
    assert_eq!(found, "deep deep 2");
    desk.ok("otik -f --rm t && test ! -e t");
}
