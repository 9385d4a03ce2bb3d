//! What a folder holds, and what could be got out of it. Tar streams are read by another crate than ours.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::io::Read;
use std::path::{Path, PathBuf};

use otik_container::{Content, ReadOptions, Reader};

/// Each file's contents, by its path from the top. A link stands as its target.
pub(super) type Files = BTreeMap<PathBuf, Vec<u8>>;

fn link_to(target: &Path) -> Vec<u8> {
    format!("link to {}", target.display()).into()
}

pub(super) fn files_in(top: &Path) -> Files {
    let (mut files, mut folders) = (Files::new(), vec![top.to_owned()]);
    while let Some(folder) = folders.pop() {
        for path in fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
            let contents = match fs::read_link(&path) {
                Ok(target) => link_to(&target),
                Err(_) if path.is_dir() => {
                    folders.push(path);
                    continue;
                }
                Err(_) => fs::read(&path).unwrap(),
            };
            files.insert(path.strip_prefix(top).unwrap().into(), contents);
        }
    }
    files
}

/// One file of an archive. No file of the model is empty, so a folder stands as one that is.
pub(super) struct Stored {
    /// Its path in a tree, or the name of a single file if that is stored.
    pub(super) path: Option<PathBuf>,
    pub(super) is_member: bool,
    pub(super) contents: Vec<u8>,
}

/// The files in `archive`, which may be several joined. `None` if it is no sound archive.
pub(super) fn stored_in(archive: &[u8]) -> Option<Vec<Stored>> {
    let mut reader =
        Reader::new(archive, &ReadOptions::new().with_threads(1)).ok()?.one_archive_at_a_time();
    let mut stored: Vec<Stored> = Vec::new();
    loop {
        let mut data = Vec::new();
        reader.read_to_end(&mut data).ok()?;
        match &reader.current_summary().content {
            Content::Tree => {
                for mut entry in tar::Archive::new(&data[..]).entries().unwrap().map(Result::unwrap)
                {
                    let (kind, mut contents) = (entry.header().entry_type(), Vec::new());
                    entry.read_to_end(&mut contents).unwrap();
                    match entry.link_name().unwrap() {
                        Some(target) if kind.is_symlink() => contents = link_to(&target),
                        Some(target) => {
                            let original =
                                stored.iter().rfind(|it| it.path.as_deref() == Some(&target));
                            contents.clone_from(&original.unwrap().contents);
                        }
                        None => {}
                    }
                    stored.push(Stored {
                        path: Some(entry.path().unwrap().into()),
                        is_member: true,
                        contents,
                    });
                }
            }
            Content::File(file) => {
                let path = Some(str::from_utf8(&file.name).unwrap().into());
                stored.push(Stored { path, is_member: false, contents: data });
            }
            _ => stored.push(Stored { path: None, is_member: false, contents: data }),
        }
        if !reader.next_archive().ok()? {
            return Some(stored);
        }
    }
}

/// All that can be got out of `contents`, through any number of archives. Plain files consist of whole
/// lines, so those are what counts: joining files loses none.
pub(super) fn recoverable<'a>(
    contents: impl IntoIterator<Item = &'a Vec<u8>>,
) -> BTreeSet<Vec<u8>> {
    let mut lines = BTreeSet::new();
    for bytes in contents {
        match stored_in(bytes) {
            Some(stored) => {
                lines.extend(recoverable(Vec::from_iter(stored.iter().map(|it| &it.contents))))
            }
            None => lines.extend(bytes.split_inclusive(|&byte| byte == b'\n').map(Vec::from)),
        }
    }
    lines
}
