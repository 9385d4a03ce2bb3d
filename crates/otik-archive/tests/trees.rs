//! Trees in and out of archives, hostile and damaged ones too.
#![cfg(unix)]

use std::collections::BTreeMap;
use std::ffi::OsStr;
use std::fs::{self, File};
use std::io::{Cursor, Read};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{MetadataExt, PermissionsExt, symlink};
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use otik_archive::{Catalog, Error, ExtractOptions, Kind, Packer, Report, Selection, Tree, escape};
use otik_container::registry::Stage;
use otik_container::{Content, Index, OnLoss, Options, ReadOptions, Reader, compress, decompress};
use otik_testkit::data::noise;
use tempfile::{TempDir, tempdir};

/// Mode, time, number of names, and contents or target.
type Facts = (u32, (i64, i64), u64, Vec<u8>);

fn snapshot(root: &Path) -> BTreeMap<PathBuf, Facts> {
    let (mut found, mut folders) = (BTreeMap::new(), vec![root.to_owned()]);
    while let Some(folder) = folders.pop() {
        for path in fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
            let it = fs::symlink_metadata(&path).unwrap();
            let target = fs::read_link(&path).map(|target| target.as_os_str().as_bytes().into());
            let contents =
                if it.is_file() { fs::read(&path).unwrap() } else { target.unwrap_or_default() };
            let facts = (
                it.mode(),
                (it.mtime(), it.mtime_nsec()),
                if it.is_dir() { 0 } else { it.nlink() },
                contents,
            );
            found.insert(path.strip_prefix(root).unwrap().into(), facts);
            folders.extend(it.is_dir().then_some(path));
        }
    }
    found
}

fn names(root: &Path) -> Vec<String> {
    snapshot(root).keys().map(|path| path.display().to_string()).collect()
}

fn notices(report: &Report) -> Vec<String> {
    report.notices.iter().map(ToString::to_string).collect()
}

/// A folder that holds the tree `t`, with one of everything.
fn sample() -> TempDir {
    let desk = tempdir().unwrap();
    let at = |name: &str| desk.path().join("t").join(name);
    let long = format!("{0}/{0}", "n".repeat(200));
    ["empty", "locked", "src/target", &long]
        .into_iter()
        .for_each(|folder| fs::create_dir_all(at(folder)).unwrap());
    for name in [
        "a",
        "locked/b",
        "src/main.c",
        "src/main.o",
        "src/target/x",
        "Привет\n",
        &format!("{long}/deep"),
    ] {
        fs::write(at(name), name.repeat(3)).unwrap();
    }
    fs::write(at("").join(OsStr::from_bytes(&[0xe9; 150])), "").unwrap();
    fs::write(
        at("sparse"),
        [noise(5000, 1), vec![0; 3 << 20], noise(9, 1), vec![0; 1 << 20]].concat(),
    )
    .unwrap();
    fs::hard_link(at("a"), at("src/a2")).and(fs::hard_link(at("a"), at("src/a3"))).unwrap();
    symlink(format!("../{long}"), at("link")).unwrap();
    File::open(at("a"))
        .unwrap()
        .set_modified(SystemTime::UNIX_EPOCH - Duration::new(86_400, 123_456_789))
        .unwrap();
    for (name, mode) in [("a", 0o4750), ("locked/b", 0o400), ("locked", 0o500)] {
        fs::set_permissions(at(name), PermissionsExt::from_mode(mode)).unwrap();
    }
    desk
}

fn pack(desk: &Path, options: &Options) -> Vec<u8> {
    let mut packer = Packer::new(Vec::new(), options);
    packer.add(&desk.join("t"), b"t").unwrap();
    let (archive, packed) = packer.finish().unwrap();
    assert_eq!(notices(packed.report()), [""; 0]);
    archive
}

fn streamed(archive: &[u8]) -> Tree<'_> {
    Tree::from_reader(
        Reader::new(archive, &ReadOptions::new().with_on_loss(OnLoss::Salvage)).unwrap(),
    )
}

fn indexed(archive: &[u8]) -> Tree<'_> {
    Tree::from_index(Index::open(Cursor::new(archive), &ReadOptions::new()).unwrap().unwrap())
}

fn extract(tree: Tree, folder: &Path) -> Report {
    tree.extract(folder, &ExtractOptions::new()).unwrap()
}

#[test]
fn everything_comes_back_by_either_way() {
    let desk = sample();
    let (solid, apart) =
        (pack(desk.path(), &Options::new()), pack(desk.path(), &Options::new().with_solid(false)));
    assert!(
        solid == pack(desk.path(), &Options::new().with_threads(1)) && solid.len() < apart.len()
    );
    for tree in [streamed(&solid), indexed(&solid), streamed(&apart), indexed(&apart)] {
        let out = tempdir().unwrap();
        assert!(extract(tree, out.path()).is_complete());
        assert!(snapshot(out.path()) == snapshot(desk.path()));
        assert!(fs::metadata(out.path().join("t/sparse")).unwrap().blocks() < 200);
    }
}

#[test]
fn another_reader_of_tar_agrees() {
    let desk = sample();
    let stream = decompress(&pack(desk.path(), &Options::new()), usize::MAX).unwrap();
    let mut expected = snapshot(desk.path());
    for mut entry in tar::Archive::new(&stream[..]).entries().unwrap().map(Result::unwrap) {
        let (mode, _, _, contents) = expected.remove(&*entry.path().unwrap()).unwrap();
        let mut found = entry.link_name_bytes().unwrap_or_default().to_vec();
        entry.read_to_end(&mut found).unwrap();
        assert_eq!(entry.header().mode().unwrap(), mode & 0o7777);
        assert!(
            found == contents || (entry.header().entry_type().is_hard_link() && found == b"t/a")
        );
    }
    assert!(expected.is_empty());
}

#[test]
fn a_selection_takes_folders_whole_and_patterns_at_any_depth() {
    let desk = sample();
    let archive = pack(desk.path(), &Options::new());
    let selection =
        Selection::new().with_only(b"./t/src/").with_only(b"t/sr").with_exclusion("*.o").unwrap();
    let selection = selection.with_exclusion("src/targ?t/").unwrap();
    for tree in [indexed(&archive), streamed(&archive)] {
        let out = tempdir().unwrap();
        let report = extract(tree.with_selection(selection.clone()), out.path());
        assert_eq!(names(out.path()), ["t", "t/src", "t/src/a2", "t/src/a3", "t/src/main.c"]);
        assert_eq!(notices(&report), ["t/sr: is not in the archive"]);
        let (found, packed) = (snapshot(out.path()), snapshot(desk.path()));
        assert!(matches!(&found[Path::new("t/src/a3")], (_, _, 2, contents) if contents == b"aaa"));
        assert_eq!(found[Path::new("t")], packed[Path::new("t")]);
    }
}

#[test]
fn only_what_collides_is_replaced_and_only_if_asked() {
    let (desk, out) = (sample(), tempdir().unwrap());
    let archive = pack(desk.path(), &Options::new());
    fs::create_dir_all(out.path().join("t/sparse")).unwrap();
    ["t/src", "t/link", "t/mine"]
        .into_iter()
        .for_each(|name| fs::write(out.path().join(name), "old").unwrap());
    let read = |name: &str| fs::read_to_string(out.path().join(name)).unwrap();
    let report = extract(streamed(&archive), out.path());
    assert_eq!(
        notices(&report)[..3],
        [
            "t/link: already exists",
            "t/sparse: left out: a folder has its name",
            "t/src: already exists"
        ]
    );
    assert_eq!(["t/src", "t/link", "t/a"].map(read), ["old", "old", "aaa"]);

    fs::remove_dir(out.path().join("t/sparse")).unwrap();
    assert!(
        streamed(&archive)
            .extract(out.path(), &ExtractOptions::new().with_replacing(true))
            .unwrap()
            .is_complete()
    );
    let mut found = snapshot(out.path());
    assert_eq!(found.remove(Path::new("t/mine")).unwrap().3, b"old");
    assert!(found == snapshot(desk.path()));
}

/// An archive of members with these type flags, paths, and links or contents.
fn forged(members: &[(u8, &str, &str)]) -> Vec<u8> {
    let mut builder = tar::Builder::new(Vec::new());
    for &(flag, path, text) in members {
        let (mut header, (link, contents)) =
            (tar::Header::new_ustar(), if flag == b'0' { ("", text) } else { (text, "") });
        header.as_mut_bytes()[..path.len()].copy_from_slice(path.as_bytes());
        header.set_link_name_literal(link).unwrap();
        header.set_entry_type(tar::EntryType::new(flag));
        header.set_mode(0o6777);
        header.set_uid(4321);
        header.set_gid(4321);
        header.set_size(contents.len() as u64);
        header.set_cksum();
        builder.append(&header, contents.as_bytes()).unwrap();
    }
    compress(&builder.into_inner().unwrap(), &Options::new().with_content(Content::Tree)).unwrap()
}

#[test]
fn nothing_is_written_outside_the_destination() {
    for may_replace in [false, true] {
        let desk = tempdir().unwrap();
        let (outside, out) = (desk.path().join("outside"), desk.path().join("out"));
        fs::create_dir(&outside)
            .and(fs::create_dir(&out))
            .and(fs::write(outside.join("secret"), "kept"))
            .unwrap();
        symlink("../outside", out.join("old"))
            .and(symlink("../outside/secret", out.join("old-file")))
            .unwrap();
        let (before, absolute) =
            (snapshot(&outside), outside.join("absolute").display().to_string());
        let archive = forged(&[
            (b'0', "../outside/up", "x"),
            (b'0', "a/../../outside/up", "x"),
            (b'0', &absolute, "x"),
            (b'2', "new", "../outside"),
            (b'0', "new/through", "x"),
            (b'5', "new", ""),
            (b'2', "new-file", "../outside/secret"),
            (b'0', "new-file", "x"),
            (b'0', "old/through", "x"),
            (b'0', "old-file", "x"),
            (b'1', "hard", "../outside/secret"),
            (b'1', "hard", "old/secret"),
            (b'1', "hard", "new/secret"),
            (b'3', "device", ""),
            (b'0', ".", "x"),
            (b'5', "old", ""),
        ]);
        let report = streamed(&archive)
            .extract(&out, &ExtractOptions::new().with_replacing(may_replace))
            .unwrap();
        assert_eq!(
            report.notices.len(),
            if may_replace { 11 } else { 13 },
            "{:?}",
            notices(&report)
        );
        assert!(snapshot(&outside) == before);
        assert_eq!(names(&out), ["new", "new-file", "old", "old-file"]);
        assert_eq!(fs::metadata(out.join("new-file")).unwrap().mode() & 0o7777, 0o777);
    }
}

#[test]
fn an_error_leaves_nothing_behind() {
    let (desk, out) = (sample(), tempdir().unwrap());
    let archive = pack(desk.path(), &Options::new().with_solid(false));
    let refusal =
        |tree: Tree| tree.extract(out.path(), &ExtractOptions::new()).unwrap_err().to_string();
    assert_eq!(
        refusal(streamed(&archive).with_limit(1 << 20)),
        "the data is larger than the limit of 1048576 bytes"
    );
    assert_eq!(refusal(streamed(&archive[..archive.len() / 2])), "the archive is cut short");
    assert_eq!(
        refusal(streamed(&compress(b"x", &Options::new()).unwrap())),
        "the archive holds no tree of files"
    );
    let junk = compress(&noise(2048, 1), &Options::new().with_content(Content::Tree)).unwrap();
    assert_eq!(refusal(streamed(&junk)), "the tar stream is malformed at byte 0");
    assert_eq!(names(out.path()), [""; 0]);
}

#[test]
fn salvage_names_what_is_lost_and_keeps_the_rest() {
    let desk = tempdir().unwrap();
    fs::create_dir(desk.path().join("t")).unwrap();
    // The last holds a tar stream, whose members must not be taken for the tree's.
    let inner = decompress(&forged(&[(b'0', "planted", "x")]), 9999).unwrap();
    let files = [
        noise(20_000, 1),
        noise(1000, 2),
        [noise(20_480, 3), inner, noise(20_000, 4)].concat(),
        noise(9000, 5),
    ];
    files
        .iter()
        .zip(["a", "b", "c", "d"])
        .for_each(|(file, name)| fs::write(desk.path().join("t").join(name), file).unwrap());
    let options =
        Options::new().with_stage(Stage::Ecc, "none").unwrap().with_block_size(8192).unwrap();
    let mut archive = pack(desk.path(), &options);
    let heads: Vec<_> = archive
        .windows(4)
        .enumerate()
        .filter(|(_, it)| it == b"\xf5RCB")
        .map(|(at, _)| at)
        .collect();
    archive[heads[2] + 99..heads[3] + 99].fill(0);

    let out = tempdir().unwrap();
    assert!(matches!(
        streamed(&archive).extract(out.path(), &ExtractOptions::new()),
        Err(Error::Archive(_))
    ));
    let report = extract(streamed(&archive).with_salvage(true), out.path());
    let expected = [
        "t/a: is damaged: 6688 of its bytes are lost, and are zeros",
        "t/b: is lost",
        "t/c: is damaged: 5120 of its bytes are lost, and are zeros",
    ];
    assert_eq!(
        (notices(&report), report.may_lack_members),
        (expected.map(String::from).to_vec(), false)
    );
    assert_eq!(names(out.path()), ["t", "t/a", "t/c", "t/d"]);
    let read = |name| fs::read(out.path().join("t").join(name)).unwrap();
    assert!(read("a") == [&files[0][..20_000 - 6688], &[0; 6688]].concat());
    assert!(read("c") == [&[0; 5120], &files[2][5120..]].concat() && read("d") == files[3]);

    let whole = extract(
        streamed(&archive).with_selection(Selection::new().with_only(b"t/d")),
        tempdir().unwrap().path(),
    );
    assert!(whole.is_complete() && whole.damage.is_some());
    let mut count = 0;
    assert!(
        streamed(&archive[..heads[9]])
            .with_salvage(true)
            .list(|_| count += 1)
            .unwrap()
            .may_lack_members
    );
    assert_eq!(count, 3);
}

#[test]
#[cfg(target_os = "linux")]
fn a_file_that_misbehaves_is_named_and_the_archive_stays_valid() {
    let mut packer = Packer::new(Vec::new(), &Options::new());
    for path in ["/proc/self/status", "/dev/null", "/proc/self/none", "/proc/self/mem"] {
        packer.add(path.as_ref(), &path.as_bytes()[1..]).unwrap();
    }
    let (archive, packed) = packer.finish().unwrap();
    let words = ["changed while", "a socket, a device", "No such file", "only in part"];
    let told = notices(packed.report());
    assert!(
        told.len() == 4 && told.iter().zip(words).all(|(notice, words)| notice.contains(words)),
        "{told:?}"
    );
    assert_eq!(extract(streamed(&archive), tempdir().unwrap().path()).members, 2);
}

#[test]
fn only_what_was_packed_and_has_not_changed_is_removed() {
    let desk = tempdir().unwrap();
    let at = |name: &str| desk.path().join(name);
    fs::create_dir_all(at("t/sub")).unwrap();
    ["t/same", "t/sub/same", "t/grown", "t/skip.o"]
        .into_iter()
        .for_each(|name| fs::write(at(name), "1").unwrap());
    let mut packer = Packer::new(Vec::new(), &Options::new())
        .with_selection(Selection::new().with_exclusion("*.o").unwrap());
    packer.add(&at("t"), b"t").unwrap();
    fs::write(at("t/grown"), "12").and(fs::write(at("t/new"), "")).unwrap();
    assert_eq!(packer.finish().unwrap().1.remove_sources().len(), 1);
    assert_eq!(names(desk.path()), ["t", "t/grown", "t/new", "t/skip.o"]);
}

#[test]
fn names_are_safe_to_show() {
    assert_eq!(escape(b"a\n\x1b[2J\\\xff \xd0\xaf\xe2\x80\xae"), r"a\n\u{1b}[2J\\\xff Я\u{202e}");
}

#[test]
fn many_small_files_come_out_alike_on_any_number_of_threads() {
    let desk = tempdir().unwrap();
    for number in 0..3000 {
        let folder = desk.path().join(format!("t/{}", number % 7));
        fs::create_dir_all(&folder).unwrap();
        fs::write(folder.join(number.to_string()), noise(number % 900, number as u64)).unwrap();
    }
    let first = pack(desk.path(), &Options::new());
    let earlier = fs::read(desk.path().join("t/1/1")).unwrap();
    fs::write(desk.path().join("t/1/1"), "later").unwrap();
    let both = [first, pack(desk.path(), &Options::new())].concat();
    for threads in [1, 3] {
        let out = tempdir().unwrap();
        let options = ExtractOptions::new().with_threads(threads).with_earlier_versions(true);
        let report = streamed(&both).extract(out.path(), &options).unwrap();
        assert_eq!((report.members, report.notices.len()), (2 * 3008, 1));
        let mut found = snapshot(out.path());
        assert_eq!(found.remove(Path::new("t/1/1.~1~")).unwrap().3, earlier);
        assert!(found == snapshot(desk.path()));
    }
}

#[test]
fn a_catalog_opens_any_file_and_nothing_else() {
    let desk = sample();
    let archive = pack(desk.path(), &Options::new().with_block_size(4096).unwrap());
    let index = Index::open(Cursor::new(&archive), &ReadOptions::new()).unwrap().unwrap();
    let mut catalog = Catalog::new(index).unwrap();
    assert_eq!(catalog.members().len(), snapshot(desk.path()).len());
    for path in ["t/src/a3", "./t/sparse", "t/a"] {
        let mut contents = Vec::new();
        catalog.open(path.as_bytes()).unwrap().read_to_end(&mut contents).unwrap();
        assert!(contents == fs::read(desk.path().join(path)).unwrap(), "{path}");
    }
    let in_another_thread =
        || std::io::read_to_string(catalog.open_with(Cursor::new(&archive), b"t/a").unwrap());
    assert_eq!(
        std::thread::scope(|scope| scope.spawn(in_another_thread).join()).unwrap().unwrap(),
        "aaa"
    );
    assert_eq!(catalog.get(b"t/src/a3").unwrap().kind, Kind::HardLink(b"t/a".into()));
    for path in ["t/src", "t/link", "t/none"] {
        let refusal = catalog.open(path.as_bytes()).unwrap_err().to_string();
        assert_eq!(refusal, format!("the archive has no regular file {path}"));
    }
}
