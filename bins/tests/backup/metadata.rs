//! Owners, devices, extended attributes, ACLs and capabilities.

use crate::AS_USER;
use crate::desk::Desk;

/// A desk with one of everything in `t`, packed as `t.otik`.
fn packed() -> Desk {
    let desk = Desk::with_files("t/shared t/tagged t/ping t/sub/f t/grouped");
    desk.ok("cd t && ln -s tagged soft && mkfifo pipe && mknod null c 1 3 && mknod disk b 259 70000
        ln null null2 && chown -h 1234:2345 soft null sub/f && chown daemon:adm ping grouped sub
        chmod 600 shared && setfacl -m u:1234:rw,g:adm:r shared && setfacl -m u:daemon:r pipe
        setfacl -dm u:1234:rx sub && chmod 6755 ping && setcap cap_net_raw+ep ping && chmod 640 grouped
        setfattr -n user.origin -v scanner tagged && setfattr -n user.binary -v 0x000aff3d tagged
        setfattr -n user.empty sub && setfattr -hn trusted.mark -v 1 soft && chmod 444 tagged
        cd .. && otik t");
    desk
}

/// All metadata of the tree `t` in `folder`.
fn facts(desk: &Desk, folder: &str) -> String {
    desk.lines(&format!(
        "cd {folder} && find t | sort | xargs stat -c '%n %F %a %u:%g %t,%T %h' \
         && find t | sort | xargs getfattr -hd -m - -e hex"
    ))
}

#[test]
#[ignore = "needs root, and the tools for attributes"]
fn everything_comes_back_from_otik_and_from_both_tars() {
    let desk = packed();
    for way in [
        "otik -d t.otik -C out",
        "otik -d --only t t.otik -C out",
        "otik -d --numeric-owner t.otik -C out && otik -df -C out < t.otik",
        "setfacl -dm u:99:rwx out && otik -d t.otik -C out",
        "otik -dc t.otik | tar x --acls --xattrs --xattrs-include='*' -C out",
        "otik -dc t.otik | bsdtar xp -C out",
    ] {
        desk.ok(&format!("rm -rf out && mkdir out && {way}"));
        assert_eq!(facts(&desk, "out"), facts(&desk, "."), "{way}");
    }
    desk.ok("otik -l t.otik | grep -q '^b.* t/disk device 259,70000$'");
}

#[test]
#[ignore = "needs root, and the tools for attributes"]
fn the_golden_tree_keeps_its_attributes() {
    let desk = packed();
    let golden = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/golden/tree-attributes.otik");
    desk.ok(&format!("otik -d '{golden}' -C out"));
    assert_eq!(facts(&desk, "out"), facts(&desk, "."));
}

#[test]
#[ignore = "needs root, and the tools for attributes"]
fn what_is_not_restored_leaves_access_no_wider() {
    let desk = packed();
    let modes =
        |folder| desk.lines(&format!("cd {folder}/t && stat -c '%a %u' shared ping grouped"));
    desk.ok("otik -d --no-xattrs t.otik -C a && otik -c --no-xattrs t | otik -d -C b");
    for folder in ["a", "b"] {
        assert_eq!(modes(folder), "600 0 6755 1 640 1");
        assert_eq!(desk.lines(&format!("getfattr -Rhd -m - {folder}")), "");
    }
    desk.ok("otik -d --no-same-owner t.otik -C c");
    assert_eq!(modes("c"), "660 0 755 0 640 0");

    let output = desk.shell(&format!("{AS_USER} otik -dv --rm t.otik -C d"));
    let said = String::from_utf8_lossy(&output.stderr);
    for words in [
        "t/null: left out",
        "security.capability cannot be set",
        "t/grouped: its owner",
        "t.otik: kept",
    ] {
        assert!(said.contains(words), "{words}: {said}");
    }
    assert_eq!(modes("d"), "660 65534 755 65534 600 65534");
    assert_eq!(desk.lines("getfattr --only-values -n user.origin d/t/tagged"), "scanner");
}

#[test]
#[ignore = "needs root, and the tools for attributes"]
fn owners_go_by_name_unless_numbers_are_asked_for() {
    let desk = packed();
    // On this other machine, `daemon` has another number.
    desk.ok("sed 's/^daemon:x:1:/daemon:x:777:/' /etc/passwd > passwd");
    let elsewhere = |options: &str| {
        let unpack = format!("mount --bind passwd /etc/passwd && otik -df {options} t.otik -C out");
        desk.lines(&format!("unshare -m sh -c '{unpack}' && stat -c %u out/t/ping && getfacl -n out/t/pipe | grep 'user:[0-9]'"))
    };
    assert_eq!(elsewhere(""), "777 user:777:r--");
    assert_eq!(elsewhere("--numeric-owner"), "1 user:1:r--");
}

#[test]
#[ignore = "needs root, and the tools for attributes"]
fn a_single_file_passes_its_attributes_to_its_archive_and_back() {
    let desk = packed();
    let before = facts(&desk, ".");
    desk.ok("otik --rm t/shared && otik -N --rm t/tagged && otik -dN --rm t/*.otik");
    assert_eq!(facts(&desk, "."), before);
    desk.says("otik --rm --key-file t/ping t/tagged", 0, "t/tagged: kept");
    assert_eq!(desk.lines("getfattr -d t/tagged.otik && ls t/tagged"), "t/tagged");
}

#[test]
#[ignore = "needs root, and the tools for attributes"]
fn a_member_whose_acl_is_lost_is_for_its_owner_alone() {
    let desk = Desk::new(otik_testkit::data::noise(5 << 20, 1));
    desk.ok("mkdir t && cp data t && chmod 600 t/data && setfacl -m u:1234:rw t/data && otik --ecc none t");
    desk.edit("t.otik", |bytes| bytes[5000] ^= 1);
    desk.says(
        "otik -d --salvage t.otik -C out",
        1,
        "t/data: its extended attributes and ACL are lost",
    );
    assert_eq!(desk.lines("stat -c %a out/t/data"), "600");
}

#[test]
fn the_folders_above_a_chosen_member_keep_their_modes() {
    let desk = Desk::with_files("t/private/f");
    desk.ok("chmod 700 t/private && otik t && otik -d --only t/private/f t.otik -C a && otik -d --only f -C b < t.otik");
    assert_eq!(desk.lines("stat -c %a a/t/private b/t/private"), "700 700");
    desk.says("rm a/t/private/f && chmod 755 a/t/private && otik -d t.otik -C a", 0, "wider");
}

#[test]
#[ignore = "needs root, and the tools for attributes"]
fn no_acl_of_the_destination_lets_anyone_in() {
    let desk = Desk::with_files("t/f single");
    desk.ok("chmod 750 t && chmod 640 single && otik t single && mkdir out && setfacl -m d:u:99:rx,u:99:rx t out");
    desk.ok("otik -df t.otik && otik -d --no-xattrs t.otik single.otik -C out && otik -N single -o out/a.otik");
    assert_eq!(desk.lines("getfacl -Rs t out/* && stat -c %a t out/single"), "750 640");
}

#[test]
fn a_replacement_is_no_wider_and_a_set_user_bit_is_not_lost() {
    let desk = Desk::with_files("t/f");
    assert_eq!(desk.lines("otik t && chmod 600 t.otik && otik -f t && stat -c %a t.otik"), "600");
    desk.says("chmod u+s t/f && otik --rm t/f && test -u t/f", 0, "t/f: kept");
}

#[test]
fn a_read_only_folder_is_written_to_and_keeps_its_mode() {
    let desk = Desk::with_files("t/locked/a t/z");
    let user = format!("{AS_USER} chown -R --reference=. t;");
    desk.ok(&format!("{user} chmod 555 t/locked && otik t && otik -df --only t/locked/a t.otik"));
    desk.says(&format!("{user} otik -df --max-output 32 t.otik"), 1, "larger than the limit");
    assert_eq!(desk.lines("stat -c %a t/locked && ls -A t/locked && chmod u+w t/locked"), "555 a");
}
