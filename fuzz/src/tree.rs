//! Trees with any members, extracted beside a file that must stay as it is.

use std::fs;
use std::io::Cursor;
use std::path::Path;

use otik_archive::{ExtractOptions, Owners, Selection, Tree};
use otik_container::registry::Stage;
use otik_container::{Content, Index, Options, ReadOptions, Reader, Writer};

use crate::Choices;

const BLOCK_LEN: usize = 512;

fn path(choices: &mut Choices, outside: &Path) -> String {
    let parts = ["a", "b", "..", ".", "", "door", "outside", "kept"];
    let start =
        if choices.below(8) == 7 { format!("{}/", outside.display()) } else { String::new() };
    start + &Vec::from_iter((0..=choices.below(4)).map(|_| *choices.one_of(&parts))).join("/")
}

/// A tar member, and its entry in the catalog.
fn add_member(choices: &mut Choices, outside: &Path, tar: &mut Vec<u8>, catalog: &mut Vec<u8>) {
    let (name, link, flag) =
        (path(choices, outside), path(choices, outside), *choices.one_of(b"0125x3LKg"));
    let mut body = choices.bytes(40).to_vec();
    if flag == b'x' {
        let key = choices.one_of(&[
            "path=",
            "linkpath=",
            "size=",
            "mtime=",
            "uid=",
            "SCHILY.xattr.user.a=",
            "SCHILY.acl.access=user:",
            "comment=otik names=",
        ]);
        body =
            [format!("{:02} {key}", key.len() + body.len() + 4).as_bytes(), &body, b"\n"].concat();
    }
    let (mut header, size) = ([0; BLOCK_LEN], format!("{:011o}", body.len()));
    let fields =
        [(0, &name[..]), (100, "0000700"), (124, &size), (157, &link), (257, "ustar\x0000")];
    fields
        .iter()
        .for_each(|&(at, text)| header[at..][..text.len()].copy_from_slice(text.as_bytes()));
    header[156] = flag;
    for _ in 0..choices.below(3) {
        // Past the name, so that no absolute path but the test's own is ever tried.
        header[108 + choices.below(48)] = choices.byte();
    }
    header[148..156].fill(b' ');
    let sum: u32 = header.iter().copied().map(u32::from).sum();
    header[148..155].copy_from_slice(format!("{sum:06o}\0").as_bytes());

    catalog.extend([(tar.len() / BLOCK_LEN) as u8, 1, flag, body.len() as u8, 0o100, 0, 0, 0, 0]);
    [name, link]
        .iter()
        .for_each(|text| catalog.extend([&[text.len() as u8], text.as_bytes()].concat()));
    tar.extend(header.iter().chain(&body));
    tar.resize(tar.len().next_multiple_of(BLOCK_LEN), 0);
}

/// Nothing outside the destination may change, though a link in it already leads there. A pax record can
/// name any path, so run this as a user who owns nothing.
pub fn extract(input: &[u8]) {
    let (mut choices, desk) = (Choices(input), tempfile::tempdir().unwrap());
    let (inside, outside) = (desk.path().join("inside"), desk.path().join("outside"));
    [&inside, &outside].into_iter().try_for_each(fs::create_dir).unwrap();
    fs::write(outside.join("kept"), "kept").unwrap();
    std::os::unix::fs::symlink(&outside, inside.join("door")).unwrap();
    let state = || {
        let describe = |path: &Path| {
            fs::symlink_metadata(path)
                .map(|it| (it.permissions(), it.len(), it.modified().ok()))
                .ok()
        };
        let links =
            std::os::unix::fs::MetadataExt::nlink(&fs::metadata(outside.join("kept")).unwrap());
        (
            describe(&outside),
            describe(&outside.join("kept")),
            links,
            [desk.path(), &outside].map(|it| fs::read_dir(it).unwrap().count()),
        )
    };
    let before = state();

    let [uses_index, replaces, salvages, selects, keeps_versions, strips] =
        [(); 6].map(|()| choices.below(2) == 1);
    let (mut tar, mut catalog) = (Vec::new(), Vec::new());
    (0..choices.below(7)).for_each(|_| add_member(&mut choices, &outside, &mut tar, &mut catalog));
    tar.extend([0; 2 * BLOCK_LEN]);
    let options = Options::new()
        .with_threads(1)
        .with_content(Content::Tree)
        .with_stage(Stage::Ecc, "none")
        .unwrap();
    let mut writer = Writer::new(Vec::new(), &options.with_stage(Stage::Context, "none").unwrap());
    writer.write_from(&choices.patched(&tar)[..]).unwrap();
    writer.add_to_catalog(&choices.patched(&catalog)).unwrap();
    let (archive, options) = (writer.finish().unwrap(), ReadOptions::new().with_threads(1));

    let tree = || {
        let tree = match uses_index {
            true => {
                Tree::from_index(Index::open(Cursor::new(&archive), &options).unwrap().unwrap())
            }
            false => Tree::from_reader(Reader::new(&archive[..], &options).unwrap()),
        };
        let selection =
            if selects { Selection::new().with_only_matching(b"a") } else { Selection::new() };
        tree.with_limit(1 << 20)
            .with_salvage(salvages)
            .with_selection(selection)
            .with_stripped_parts(strips.into())
    };
    drop((tree().list(|_| {}), tree().write_tar(std::io::sink())));
    let options =
        ExtractOptions::new().with_replacing(replaces).with_earlier_versions(keeps_versions);
    drop(tree().extract(&inside, &options.with_owners(Owners::ByName)));
    assert_eq!(state(), before);
}
