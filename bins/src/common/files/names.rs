//! The names that outputs get from their inputs.

use std::ffi::OsString;
use std::fs;
use std::io;
use std::path::{Component, Path, PathBuf};

const EXTENSION: &str = "otik";

/// Most file systems allow no longer name.
const MAX_NAME_LEN: usize = 255;

/// `notes.txt` goes into `notes.txt.otik`.
pub(crate) fn for_archive(input: &Path) -> PathBuf {
    input.with_added_extension(EXTENSION)
}

/// `photos/` goes into `photos.otik`, and `.` into an archive beside the current folder.
pub(crate) fn for_tree(input: &Path) -> io::Result<PathBuf> {
    Ok(for_archive(&match input.file_name() {
        Some(_) => input.components().collect(),
        None => fs::canonicalize(input)?,
    }))
}

/// `notes.txt.otik` comes out as `notes.txt`. `None` for any other ending.
pub(crate) fn for_data(archive: &Path) -> Option<PathBuf> {
    archive.extension().filter(|it| it.eq_ignore_ascii_case(EXTENSION))?;
    Some(archive.with_file_name(archive.file_stem()?))
}

/// `path` moved into `folder`, if there is one.
pub(crate) fn in_folder(folder: Option<&Path>, path: PathBuf) -> PathBuf {
    folder.zip(path.file_name()).map(|(folder, name)| folder.join(name)).unwrap_or(path)
}

/// A `name` from an archive as a path, if it is that of a file and leads to no other folder.
pub(crate) fn plain(name: &[u8]) -> Option<&Path> {
    #[cfg(unix)]
    let path = Path::new(<std::ffi::OsStr as std::os::unix::ffi::OsStrExt>::from_bytes(name));
    #[cfg(not(unix))]
    let path = Path::new(str::from_utf8(name).ok()?);
    path.components().eq([Component::Normal(path.as_os_str())]).then_some(path)
}

/// A free name for an incomplete output that must not replace `path`: `photos.incomplete.otik` for
/// `photos.otik`, and then `photos.incomplete-2.otik`.
pub(crate) fn for_incomplete(path: &Path) -> PathBuf {
    let (stem, ending) = match for_data(path) {
        Some(stem) => (stem, format!(".{EXTENSION}")),
        None => (path.into(), String::new()),
    };
    let candidate = |number: u64| {
        let number = if number == 1 { String::new() } else { format!("-{number}") };
        let suffix = format!(".incomplete{number}{ending}");
        let mut name = OsString::from(stem.file_name().unwrap_or_default());
        if name.len() + suffix.len() > MAX_NAME_LEN {
            let text = name.to_string_lossy();
            name = text[..text.floor_char_boundary(MAX_NAME_LEN - suffix.len())].into();
        }
        name.push(suffix);
        path.with_file_name(name)
    };
    let is_free = |path: &PathBuf| fs::symlink_metadata(path).is_err();
    (1..).map(candidate).find(is_free).expect("a folder holds only so many names")
}
