//! Files that change while they are read, and files with holes.

use otik_testkit::data::noise;

use crate::desk::Desk;

#[test]
fn a_file_that_changes_is_reported_even_if_its_time_is_put_back() {
    let desk = Desk::new(noise(24 << 20, 1));
    // The full pipe holds otik in the middle of the file.
    let change = "head -c 1 >/dev/null; cp -p data old; echo x | dd of=data conv=notrunc status=none; touch -r old data";
    for input in ["data", "< data"] {
        let script = format!(
            "(otik -c -T1 --ecc none {input}; echo $? > code) | {{ {change}; cat >/dev/null; }}"
        );
        desk.says(&script, 0, "changed while it was being read");
        assert_eq!(desk.lines("cat code"), "1");
    }
    desk.ok("otik -c /proc/self/status | otik -d | grep -q ^Name");
}

#[test]
fn holes_are_not_read_and_change_nothing_in_the_archive() {
    let desk = Desk::with_files("t/small");
    desk.ok("truncate -s 20M t/disk && echo middle >> t/disk && truncate -s 50M t/disk");
    for input in ["t", "t/disk", "--format 0 t/disk", "< t/disk"] {
        let read =
            desk.lines(&format!("otik -c {input} > x.otik; sed -n 's/^rchar: //p' /proc/$$/io"));
        assert!(read.parse::<u64>().unwrap() < 1 << 20, "{input}: {read} bytes");
    }
    desk.ok("cat t/disk | otik | cmp - x.otik && otik t && otik -d t.otik -C out && cmp t/disk out/t/disk");
    // Were its zeros coded, this would take many minutes.
    desk.ok("truncate -s 256G t/disk && echo end >> t/disk && otik -f t/disk");
    assert_eq!(desk.lines("otik -d --range 256G: t/disk.otik"), "end");
}
