//! The files that `--files-from` and `--exclude-from` name: one path or pattern to a line.

use std::fs;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use super::text::{Strictness, decoded};

/// What ends an entry.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Separator {
    Newline,
    Null,
}

/// The entries of the list at `path`, or on stdin for `-`.
pub(super) fn read(path: &Path, separator: Separator) -> io::Result<Vec<Vec<u8>>> {
    let mut bytes = Vec::new();
    match path.as_os_str() == "-" {
        true => _ = io::stdin().read_to_end(&mut bytes)?,
        false => bytes = fs::read(path)?,
    }
    parse(&bytes, separator)
}

fn parse(bytes: &[u8], separator: Separator) -> io::Result<Vec<Vec<u8>>> {
    let text = decoded(bytes, Strictness::Exact)?;
    if separator == Separator::Null {
        // A program wrote this, so every other byte is meant. An editor may still have ended the file.
        let is_ending = |rest: &&[u8]| text.contains(&0) && matches!(*rest, b"\n" | b"\r\n");
        let mut entries: Vec<_> = text.split(|&byte| byte == 0).collect();
        entries.pop_if(|last| is_ending(last));
        return Ok(entries.into_iter().filter(|it| !it.is_empty()).map(Vec::from).collect());
    }
    if text.contains(&0) {
        return Err(io::Error::other(
            "it holds zero bytes; add --null if they end its entries, or else save it as UTF-8",
        ));
    }
    // Classic Mac OS ended lines with a carriage return alone.
    let ending = if text.contains(&b'\n') { b'\n' } else { b'\r' };
    let lines = text.split(|&byte| byte == ending).map(|it| it.strip_suffix(b"\r").unwrap_or(it));
    Ok(lines.filter(|line| !line.trim_ascii().is_empty()).map(Vec::from).collect())
}

/// The path that an entry spells.
pub(super) fn to_path(entry: Vec<u8>) -> PathBuf {
    #[cfg(unix)]
    return <std::ffi::OsString as std::os::unix::ffi::OsStringExt>::from_vec(entry).into();
    #[cfg(not(unix))]
    String::from_utf8_lossy(&entry).into_owned().into()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_list_reads_the_same_however_it_was_saved() {
        let utf16: Vec<_> =
            "\u{feff}a b\r\n я \r\n".encode_utf16().flat_map(u16::to_be_bytes).collect();
        let saved =
            ["a b\n я ", "\u{feff}a b\r\n\r\n  \r\n я \r\n", "a b\r я \r"].map(str::as_bytes);
        for bytes in saved.into_iter().chain([&utf16[..]]) {
            assert_eq!(
                parse(bytes, Separator::Newline).unwrap(),
                ["a b", " я "].map(str::as_bytes)
            );
        }
        assert_eq!(parse(b"a\r\n\0\0 \0\n", Separator::Null).unwrap(), [&b"a\r\n"[..], b" "]);
        assert!(parse(b"a\0b\0", Separator::Newline).unwrap_err().to_string().contains("--null"));
    }
}
