//! Patterns, lists and the other options that choose members.

use crate::desk::Desk;

const PROJECT: &str = "p/build/top p/src/build/deep p/src/a.o p/src/a.c";

/// The files that `script` has packed into `x.otik`.
#[track_caller]
fn packed(desk: &Desk, script: &str) -> String {
    desk.lines(&format!(
        "rm -f x.otik; ({script}) && otik -dc x.otik | tar t | grep -v /$ | LC_ALL=C sort"
    ))
}

/// The files that `options` take out of `archive`. A file and a pipe, the disk and tar, must all agree.
#[track_caller]
fn unpacked(desk: &Desk, archive: &str, options: &str) -> String {
    let ways = [
        format!("otik -d {options} {archive} -C out"),
        format!("cat {archive} | otik -d {options} -C out"),
        format!("mkdir out && cat {archive} | otik -d {options} | tar x -C out"),
    ];
    let [first, others @ ..] = ways.map(|way| {
        desk.ok(&format!("rm -rf out && {way}"));
        desk.files("out")
    });
    assert_eq!(others, [first.clone(), first.clone()], "{options}");
    first
}

#[test]
fn an_anchored_pattern_applies_at_the_top_alone() {
    let desk = Desk::with_files(PROJECT);
    desk.ok("ln -s p link && mkdir elsewhere");
    for script in [
        "cd p && otik --exclude ./build . -o ../x.otik",
        "otik --exclude ./build p -o x.otik",
        "otik --exclude /build/ p -o x.otik",
        "otik --exclude ./p/build p -o x.otik",
        "otik --exclude \"$PWD/p/build\" p -o x.otik",
        "otik --exclude \"$PWD/link/b*\" \"$PWD/p\" -o x.otik",
        "cd elsewhere && otik --exclude ../p/build ../p -o ../x.otik",
        "cd elsewhere && otik --exclude /p/build ../p -o ../x.otik",
    ] {
        assert_eq!(packed(&desk, script), "p/src/a.c p/src/a.o p/src/build/deep", "{script}");
    }
    assert_eq!(packed(&desk, "otik --exclude build --exclude '*.o' p -o x.otik"), "p/src/a.c");
    let among_several = packed(&desk, "cd p && otik -q --exclude ./build -o ../x.otik *");
    assert!(among_several.contains("src/build/deep"));

    desk.ok("otik p && cd p && otik -o ../two.otik src build");
    for pattern in ["./build", "/p/build", "\"$PWD/p/build\""] {
        let files = unpacked(&desk, "p.otik", &format!("--exclude {pattern}"));
        assert_eq!(files, "p/src/a.c p/src/a.o p/src/build/deep");
    }
    assert_eq!(unpacked(&desk, "two.otik", "--exclude ./build"), "src/a.c src/a.o src/build/deep");
}

#[test]
fn no_pattern_excludes_what_is_named() {
    let desk = Desk::with_files("build/file build/build/inner a.o");
    desk.says(
        "otik --exclude build build",
        0,
        "build: matches a pattern to exclude, but is stored",
    );
    assert_eq!(unpacked(&desk, "build.otik", ""), "build/file");
    assert_eq!(
        packed(&desk, "otik -q --exclude '*' -o x.otik a.o build build/file"),
        "a.o build/file"
    );
    assert_eq!(unpacked(&desk, "build.otik", "-q --only build --exclude build"), "build/file");
    desk.says("otik -d build.otik --exclude build -C none", 1, "leave out every member");
}

#[test]
fn a_pattern_that_matches_nothing_is_named() {
    let desk = Desk::with_files(PROJECT);
    desk.says("otik --exclude '*.o' --exclude biuld p", 0, "nothing was excluded by: biuld\n");
    desk.says("otik -d --exclude '*.c' --exclude ./no p.otik -C out", 0, "excluded by: ./no\n");
    desk.ok("otik -f --exclude top --exclude deep p/build p/src");
}

#[test]
fn only_takes_an_exact_name_before_a_pattern() {
    let desk = Desk::with_files("t/a1 t/a[1] t/b/c.jpg t/d.jpg t/a/t/z t/z");
    desk.ok("otik t");
    assert_eq!(unpacked(&desk, "t.otik", "--only 't/a[1]'"), "t/a[1]");
    assert_eq!(unpacked(&desk, "t.otik", "--only 't/a[12]'"), "t/a1");
    assert_eq!(unpacked(&desk, "t.otik", "--only t/z"), "t/z");
    assert_eq!(unpacked(&desk, "t.otik", "--only '*.jpg' --only t/a1"), "t/a1 t/b/c.jpg t/d.jpg");
    assert_eq!(desk.lines("cat out/t/b/c.jpg"), "t/b/c.jpg");
    assert_eq!(desk.lines("cat t.otik | otik -l --only '*.jpg' | wc -l"), "2");
    desk.says("otik -d t.otik --only '*.png' -C out", 1, "*.png: is not in the archive");
}

#[test]
fn lists_name_paths_patterns_and_members() {
    let desk = Desk::with_files(PROJECT);
    desk.ok(r"printf '\357\273\277p/src/a.c\r\n\r\np/build\r\n' > list; printf '*.o\r\n./build\n' > skip");
    assert_eq!(packed(&desk, "otik --files-from list -o x.otik"), "p/build/top p/src/a.c");
    assert_eq!(
        packed(&desk, "otik --exclude-from - p -o x.otik < skip"),
        "p/src/a.c p/src/build/deep"
    );
    let by_find = "cd p && ln -sf src link && find . -print0 | otik --null --files-from - --exclude '*.o' -c > ../x.otik";
    assert_eq!(packed(&desk, by_find), "build/top link src/a.c src/build/deep");
    let shallow = "printf 'p/src\np/src/a.c\n' | otik --no-recursion --files-from - -o x.otik";
    assert_eq!(packed(&desk, shallow), "p/src/a.c");
    let absolute = packed(&desk, "echo \"$PWD/p/build\" | otik --files-from - -o x.otik");
    assert_eq!(format!("/{absolute}"), desk.path("p/build/top").display().to_string());

    desk.ok("otik p");
    assert_eq!(unpacked(&desk, "p.otik", "--files-from list"), "p/build/top p/src/a.c");
    desk.says("echo gone >> list && otik --files-from list -o y.otik", 1, "gone: left out");
    desk.says("otik --files-from /dev/null -o z.otik && otik -d z.otik", 0, "the list is empty");
    desk.says("otik -f --files-from /dev/null -o p.otik", 1, "nothing to pack");
    desk.says(
        "otik -f --files-from list --exclude src -o z.otik",
        1,
        "p/src/a.c: matches a pattern",
    );
    desk.says("otik -d --files-from -", 2, "stdin can be read only once");
    desk.says("otik -d --rm --files-from list p.otik", 2, "--rm would delete");
}

#[test]
fn gitignore_files_apply_by_the_rules_of_git() {
    let desk = Desk::with_files(
        "r/.git/x.log r/a.log r/keep.log r/out/f r/s/out/f r/s/b.log r/s/c.tmp r/s/dir r/dir/f r/{a,b} r/a \
         r/inner/.git r/inner/d.log",
    );
    desk.ok(r"printf '# note\n*.log\n!keep.log\n/out\ndir/\n{a,b}\n' > r/.gitignore");
    desk.ok(r"printf '!b.log\r\n*.tmp\r\n' > r/s/.gitignore && echo > r/s/e.log");
    let inside = "s/.gitignore s/b.log s/dir s/out/f";
    assert_eq!(packed(&desk, "otik --exclude-vcs-ignores r/s -o x.otik"), inside);
    let all = packed(&desk, "otik --exclude-vcs-ignores r -o x.otik").replace(" r/", " ");
    assert_eq!(all, format!("r/.git/x.log .gitignore a inner/.git inner/d.log keep.log {inside}"));
}

#[test]
fn stripping_loses_nothing_in_silence() {
    let desk = Desk::with_files("t/a/x t/b/x t/b/y t/top");
    desk.ok("ln t/top t/b/z && ln t/a/x t/b/w && otik t");
    assert_eq!(unpacked(&desk, "t.otik", "--strip-components 1"), "a/x b/w b/x b/y b/z top");
    desk.says("otik -d --rm --strip-components 2 t.otik -C two", 0, "kept as x.~1~");
    assert_eq!(
        desk.lines("cd two && cat w x x.~1~ z && ls ../t.otik"),
        "t/a/x t/b/x t/a/x t/top ../t.otik"
    );
}

#[test]
#[ignore = "needs root"]
fn a_pattern_from_a_pipe_takes_no_more_room_than_its_members() {
    let desk = Desk::new(otik_testkit::data::noise(6 << 20, 1));
    let unpack = "mount -t tmpfs -o size=10m none small && otik -d --only d?ta -C small < t.otik";
    desk.ok(&format!("mkdir t small && cp data t && otik t && unshare -m sh -fc '{unpack} && cmp data small/t/data'"));
}

#[test]
#[ignore = "needs root"]
fn one_file_system_keeps_the_mount_point_and_what_is_named() {
    let desk = Desk::with_files("t/a t/m/hidden");
    let mounted = |command: &str| {
        let script = format!("mount -t tmpfs none t/m && echo > t/m/b && {command}");
        packed(&desk, &format!("unshare -m sh -c '{script}'"))
    };
    assert_eq!(mounted("otik --one-file-system t -o x.otik"), "t/a");
    desk.ok("otik -l x.otik | grep -q ' t/m/$'");
    assert_eq!(mounted("otik --one-file-system t t/m -o x.otik"), "t/a t/m/b");
    assert_eq!(mounted("otik t -o x.otik"), "t/a t/m/b");
}
