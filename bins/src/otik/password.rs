//! Getting the secret from a file or from the terminal.

use std::fs::File;
use std::io::{self, IsTerminal, Read};
use std::path::Path;
use std::sync::OnceLock;

use otik_container::Password;
use zeroize::Zeroizing;

use super::prompt::{self, Secret};
use super::text::{Strictness, decoded};

const MAX_LEN: usize = 4096;

/// How much of a password file is read: the longest password, even in UTF-16, and a little more.
const MAX_FILE_LEN: u64 = 3 * MAX_LEN as u64;

/// The largest key file. A limit keeps `/dev/urandom` from filling the memory.
const MAX_KEY_LEN: u64 = 256 << 20;

/// Whether the secret is to lock a new archive. Whatever once locked one must still be taken to open it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Use {
    Locking,
    Opening,
}

fn checked(bytes: &[u8]) -> io::Result<Password> {
    match bytes.len() {
        0 => Err(io::Error::other("the password is empty")),
        1..=MAX_LEN => Ok(Password::from_text(bytes)),
        _ => Err(io::Error::other(format!("the password is longer than {MAX_LEN} bytes"))),
    }
}

/// Up to `limit` bytes of the file at `path`, and one more if it has them.
fn read(path: &Path, limit: u64) -> io::Result<Secret> {
    let file = File::open(path)?;
    // With all its room from the start, a buffer leaves no copies behind as it grows.
    let room = file.metadata()?.len().clamp(MAX_FILE_LEN, limit) + 2;
    let mut bytes = Zeroizing::new(Vec::with_capacity(room as usize));
    file.take(limit + 1).read_to_end(&mut bytes)?;
    Ok(bytes)
}

/// The first line of a file, however an editor has saved it, and whether more follows that line.
pub(super) fn from_first_line(path: &Path, purpose: Use) -> io::Result<(Password, bool)> {
    let bytes = read(path, MAX_FILE_LEN)?;
    let is_cut = bytes.len() as u64 > MAX_FILE_LEN;
    let is_strict = purpose == Use::Locking && !is_cut;
    let text = decoded(&bytes, if is_strict { Strictness::Exact } else { Strictness::Lossy })
        .map_err(|error| io::Error::other(format!("{error}; if it is a key, use --key-file")))?;
    let (line, rest) = text.split_at(text.iter().position(|&it| it == b'\n').unwrap_or(text.len()));
    let has_more = is_cut || rest.iter().any(|byte| !b"\r\n".contains(byte));
    Ok((checked(line.strip_suffix(b"\r").unwrap_or(line))?, has_more))
}

/// All of a file, whatever its bytes are.
pub(super) fn from_key_file(path: &Path) -> io::Result<Password> {
    let mut bytes = read(path, MAX_KEY_LEN)?;
    match bytes.len() as u64 {
        0 => Err(io::Error::other("the key file is empty")),
        1..=MAX_KEY_LEN => Ok(Password::from_key(std::mem::take(&mut *bytes))),
        _ => {
            Err(io::Error::other(format!("the key file is larger than {} MiB", MAX_KEY_LEN >> 20)))
        }
    }
}

/// Whether there is someone to ask.
pub(super) fn can_ask() -> bool {
    io::stdin().is_terminal() || io::stderr().is_terminal()
}

fn ask(question: &str, purpose: Use) -> io::Result<Password> {
    if !can_ask() {
        return Err(io::Error::other("there is no terminal to ask on; use --password-file"));
    }
    // A progress bar may be on this line.
    let keys = prompt::read_keys(&format!("\r\x1b[K{question}: "))?;
    let line = prompt::line_of(&keys);
    let password = checked(&line)?;
    match purpose {
        Use::Opening => Ok(password.or(&Password::new(&prompt::lossy_line_of(&keys)[..]))),
        // The user cannot see that an arrow key has gone into the password, and would not type it again.
        Use::Locking if line.iter().any(|&key| key.is_ascii_control() && key != b'\t') => Err(
            io::Error::other("the password holds a control key, such as an arrow; type it without"),
        ),
        Use::Locking => Ok(password),
    }
}

/// Asks for a new password, twice.
pub(super) fn choose() -> io::Result<Password> {
    let password = ask("Password", Use::Locking)?;
    (ask("The same again", Use::Locking)? == password)
        .then_some(password)
        .ok_or(io::Error::other("the two passwords differ"))
}

/// Asks the first time that it is called, and remembers the answer.
pub(super) fn on_demand() -> impl Fn() -> io::Result<Password> + Send + Sync {
    let known = OnceLock::new();
    move || match known.get() {
        Some(password) => Ok(Password::clone(password)),
        None => ask("Password", Use::Opening).inspect(|password| _ = known.set(password.clone())),
    }
}
