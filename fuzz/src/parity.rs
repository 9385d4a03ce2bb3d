//! Parity files that are damaged or forged, used on a folder beside one that must stay as it is.

use std::fs::{self, File};
use std::io::Cursor;
use std::path::Path;
use std::time::UNIX_EPOCH;

use otik_archive::protect::{
    CheckOptions, Fate, FileSet, ParityFile, Resources, ScanOptions, Verdict, is_parity_file,
};
use otik_testkit::data::noise;
use twox_hash::XxHash3_64;

use crate::Choices;

const NAMES: [&str; 3] = ["a", "b", "sub/c"];

/// The signature and the version of a manifest, and where its length lies.
const MANIFEST_START: &[u8; 10] = b"\x8fotikpar\x01\x00";
const FRAME_LEN: usize = 14;
const CHECKSUM_LEN: usize = 8;

/// Writes a file with a fixed time, so that an input always gives the same parity file.
fn write(path: &Path, bytes: &[u8]) {
    fs::write(path, bytes).unwrap();
    File::open(path).unwrap().set_modified(UNIX_EPOCH).unwrap();
}

/// `bytes` after a few accidents: pieces of them are wiped, dropped, repeated or overwritten.
fn damaged(choices: &mut Choices, bytes: &[u8]) -> Vec<u8> {
    let mut bytes = bytes.to_vec();
    for _ in 0..choices.below(4) {
        let start = choices.below(bytes.len() + 1);
        let piece = start..start + choices.below(bytes.len() - start + 1);
        let replacement = match choices.below(4) {
            0 => vec![0; piece.len()],
            1 => Vec::new(),
            2 => bytes[piece.clone()].repeat(2),
            _ => choices.bytes(40).to_vec(),
        };
        bytes.splice(piece, replacement);
    }
    choices.patched(&bytes)
}

/// A manifest with this `body`, and with the length and the checksum that make it pass.
fn sealed(body: &[u8]) -> Vec<u8> {
    let len = (FRAME_LEN + body.len() + CHECKSUM_LEN) as u32;
    let mut bytes = [&MANIFEST_START[..], &len.to_le_bytes(), body].concat();
    bytes.extend(XxHash3_64::oneshot(&bytes).to_le_bytes());
    bytes
}

fn repair_with(path: &Path, stays_in_place: bool) -> Option<Verdict> {
    is_parity_file(path);
    let parity = ParityFile::open(path, &[], 1).ok()?;
    assert!(parity.members().all(|it| it.path.split(|&byte| byte == b'/').all(|it| it != b"..")));
    parity.protection();
    let options = CheckOptions {
        repairs: true,
        undoes_edits: true,
        stays_in_place,
        ..CheckOptions::default()
    };
    parity.check(&options, &|_| {}).ok()
}

/// Nothing outside the folder may change, though a link in it leads there. Unless the manifest is forged, each file
/// ends up either right or as it was, and is said to be mended only if it is right.
pub fn repair(input: &[u8]) {
    let mut choices = Choices(input);
    let desk = tempfile::tempdir().unwrap();
    let root = desk.path().join("inside/set");
    let outside = desk.path().join("outside");
    [&root.join("sub"), &outside].into_iter().try_for_each(fs::create_dir_all).unwrap();
    write(&outside.join("kept"), b"kept");
    let originals = NAMES.map(|_| noise(choices.below(20_000), choices.byte().into()));
    NAMES.iter().zip(&originals).for_each(|(name, bytes)| write(&root.join(name), bytes));
    for folder in [&root, &root.join("sub")] {
        File::open(folder).unwrap().set_modified(UNIX_EPOCH).unwrap();
    }
    let mut sound = Cursor::new(Vec::new());
    let resources = Resources { threads: 1, ..Resources::default() };
    let files = FileSet::scan(&[&root], &ScanOptions::default()).unwrap();
    files.write_parity(*choices.one_of(&[5, 30, 100]), &resources, &|_| {}, &mut sound).unwrap();
    let sound = sound.into_inner();
    for folder in [&root, &desk.path().join("inside")] {
        std::os::unix::fs::symlink(&outside, folder.join("door")).unwrap();
    }

    let before = [0, 1, 2].map(|number| {
        let path = root.join(NAMES[number]);
        write(&path, &damaged(&mut choices, &originals[number]));
        if choices.below(8) == 7 {
            fs::remove_file(&path).unwrap();
        }
        fs::read(path).ok()
    });
    let stays_in_place = choices.below(2) == 1;
    let manifest_len =
        u32::from_le_bytes(sound[MANIFEST_START.len()..FRAME_LEN].try_into().unwrap());
    let (manifest, rest) = sound.split_at(manifest_len as usize);
    let body = &manifest[FRAME_LEN..manifest.len() - CHECKSUM_LEN];
    let kind = choices.below(4);
    let parity = match kind {
        0 => damaged(&mut choices, &sound),
        1 => [&sealed(&damaged(&mut choices, body)), rest].concat(),
        2 => sealed(choices.0),
        _ => choices.0.to_vec(),
    };
    let parity_path = desk.path().join("inside/set.otik-parity");
    write(&parity_path, &parity);
    let verdict = repair_with(&parity_path, stays_in_place);

    assert_eq!(fs::read(outside.join("kept")).unwrap(), b"kept");
    assert_eq!([desk.path(), &outside].map(|it| fs::read_dir(it).unwrap().count()), [2, 1]);
    let (0, Some(verdict)) = (kind, verdict) else { return };
    for ((name, original), before) in NAMES.iter().zip(originals).zip(before) {
        let path = root.join(name);
        let finding = verdict.findings.iter().find(|it| it.path == path);
        let is_right = finding.is_none_or(|it| matches!(it.fate, Fate::Mended));
        assert!(
            fs::read(&path).ok() == if is_right { Some(original) } else { before },
            "{finding:?}"
        );
    }
    let is_right = verdict.parity_fate.is_none_or(|fate| matches!(fate, Fate::Mended));
    assert!(fs::read(&parity_path).unwrap() == if is_right { sound } else { parity });
}
