//! Getting a password from a file or from the terminal.

use std::fs::File;
use std::io::{self, IsTerminal, Read};
use std::path::Path;
use std::sync::OnceLock;

use otik_container::Password;
use zeroize::Zeroizing;

const MAX_LEN: usize = 4096;

fn checked(bytes: &[u8]) -> io::Result<Password> {
    match bytes.len() {
        0 => Err(io::Error::other("the password is empty")),
        1..=MAX_LEN => Ok(Password::new(bytes)),
        _ => Err(io::Error::other(format!("the password is longer than {MAX_LEN} bytes"))),
    }
}

/// The first line of a file, however an editor has saved it.
pub(super) fn from_file(path: &Path) -> io::Result<Password> {
    // With all its room from the start, a buffer leaves no copies behind as it grows.
    let (mut bytes, mut text) = (
        Zeroizing::new(Vec::with_capacity(4 * MAX_LEN)),
        Zeroizing::new(String::with_capacity(6 * MAX_LEN)),
    );
    File::open(path)?.take(3 * MAX_LEN as u64).read_to_end(&mut bytes)?;
    let mut decode = |units: &[u8], unit: fn([u8; 2]) -> u16| {
        let letters = char::decode_utf16(units.as_chunks().0.iter().copied().map(unit));
        text.extend(letters.map(|letter| letter.unwrap_or(char::REPLACEMENT_CHARACTER)));
    };
    match &bytes[..] {
        [0xff, 0xfe, units @ ..] => decode(units, u16::from_le_bytes),
        [0xfe, 0xff, units @ ..] => decode(units, u16::from_be_bytes),
        _ => {}
    }
    let all = if text.is_empty() {
        bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&bytes)
    } else {
        text.as_bytes()
    };
    let line = all.split(|&byte| byte == b'\n').next().unwrap_or_default();
    checked(line.strip_suffix(b"\r").unwrap_or(line))
}

/// Whether there is someone to ask.
pub(super) fn can_ask() -> bool {
    io::stdin().is_terminal() || io::stderr().is_terminal()
}

fn ask(prompt: &str) -> io::Result<Password> {
    if !can_ask() {
        return Err(io::Error::other("there is no terminal to ask on; use --password-file"));
    }
    // A progress bar may be on this line.
    let line = Zeroizing::new(rpassword::prompt_password(format!("\r\x1b[K{prompt}: "))?);
    checked(line.as_bytes())
}

/// Asks for a new password, twice.
pub(super) fn choose() -> io::Result<Password> {
    let password = ask("Password")?;
    (ask("The same again")? == password)
        .then_some(password)
        .ok_or(io::Error::other("the two passwords differ"))
}

/// Asks the first time that it is called, and remembers the answer.
pub(super) fn on_demand() -> impl Fn() -> io::Result<Password> + Send + Sync {
    let known = OnceLock::new();
    move || match known.get() {
        Some(password) => Ok(Password::clone(password)),
        None => ask("Password").inspect(|password| _ = known.set(password.clone())),
    }
}
