//! Reading a password from the terminal, byte for byte, in whatever encoding that has.

use std::io;

use zeroize::Zeroizing;

#[cfg(unix)]
const INTERRUPT: u8 = 0x03;
#[cfg(unix)]
const END_OF_FILE: u8 = 0x04;
const BACKSPACE: u8 = 0x08;
const ERASE_LINE: u8 = 0x15;
const ERASE_WORD: u8 = 0x17;
const ESCAPE: u8 = 0x1b;
const DELETE: u8 = 0x7f;

/// Room for all keys that may sensibly be pressed, so that a buffer leaves no copies behind as it grows.
const MAX_KEYS: usize = 64 << 10;

pub(super) type Secret = Zeroizing<Vec<u8>>;

fn buffer() -> Secret {
    Zeroizing::new(Vec::with_capacity(MAX_KEYS))
}

/// Applies `key` to `line` if it is one that erases, and returns whether it was.
fn erase(line: &mut Vec<u8>, key: u8) -> bool {
    let kept = match key {
        BACKSPACE | DELETE => match str::from_utf8(line) {
            Ok(text) => text.char_indices().last().map_or(0, |(at, _)| at),
            Err(_) => line.len() - 1,
        },
        ERASE_LINE => 0,
        ERASE_WORD => {
            line.trim_ascii_end().iter().rposition(|&it| it == b' ').map_or(0, |at| at + 1)
        }
        _ => return false,
    };
    line.truncate(kept);
    true
}

/// The line that `keys` leave. Every key that does not erase is part of it.
pub(super) fn line_of(keys: &[u8]) -> Secret {
    let mut line = buffer();
    for &key in keys {
        if !erase(&mut line, key) {
            line.push(key);
        }
    }
    line
}

/// What the prompt of format 1's first release made of `keys`, which the archives of that time need. It
/// read them as UTF-8, with U+FFFD for what is not, and dropped escape sequences and control characters.
pub(super) fn lossy_line_of(keys: &[u8]) -> Secret {
    let mut rest = keys;
    let mut letters = std::iter::from_fn(|| {
        let len = match *rest.first()? {
            0xc2..=0xdf => 2,
            0xe0..=0xef => 3,
            0xf0..=0xf4 => 4,
            _ => 1,
        };
        let bytes = rest.split_off(..len.min(rest.len()))?;
        Some(str::from_utf8(bytes).ok().and_then(|it| it.chars().next()).unwrap_or('\u{fffd}'))
    });
    let mut line = buffer();
    while let Some(letter) = letters.next() {
        match u8::try_from(letter) {
            Ok(ESCAPE) => {
                if matches!(letters.next(), Some('[' | 'O')) {
                    letters.find(|last| ('\x40'..='\x7e').contains(last));
                }
            }
            Ok(key) if letter.is_control() => _ = erase(&mut line, key),
            _ => line.extend(letter.encode_utf8(&mut [0; 4]).as_bytes()),
        }
    }
    line
}

/// Shows `prompt`, and returns the keys that are pressed up to Enter. Nothing is echoed.
#[cfg(unix)]
pub(super) fn read_keys(prompt: &str) -> io::Result<Secret> {
    use std::io::{Read, Write};

    use rustix::termios::{LocalModes, OptionalActions, SpecialCodeIndex, tcgetattr, tcsetattr};

    let mut terminal = &std::fs::File::options().read(true).write(true).open("/dev/tty")?;
    let before = tcgetattr(terminal)?;
    let mut raw = before.clone();
    // Ctrl-C comes as a key too, so that the echo is back on before the program ends.
    raw.local_modes -=
        LocalModes::ECHO | LocalModes::ICANON | LocalModes::ISIG | LocalModes::IEXTEN;
    raw.special_codes[SpecialCodeIndex::VMIN] = 1;
    raw.special_codes[SpecialCodeIndex::VTIME] = 0;
    tcsetattr(terminal, OptionalActions::Now, &raw)?;

    let mut read = || {
        terminal.write_all(prompt.as_bytes())?;
        let mut keys = buffer();
        let mut key = Zeroizing::new([0]);
        loop {
            terminal.read_exact(&mut *key)?;
            match key[0] {
                b'\n' | b'\r' => return Ok(keys),
                INTERRUPT => return Err(io::ErrorKind::Interrupted.into()),
                END_OF_FILE if keys.is_empty() => return Err(io::ErrorKind::UnexpectedEof.into()),
                _ if keys.len() == MAX_KEYS => {
                    return Err(io::Error::other("the password is too long"));
                }
                other => keys.push(other),
            }
        }
    };
    let result: io::Result<Secret> = read();
    tcsetattr(terminal, OptionalActions::Now, &before)?;
    terminal.write_all(b"\n")?;
    if result.as_ref().is_err_and(|error| error.kind() == io::ErrorKind::Interrupted) {
        signal_hook::low_level::raise(signal_hook::consts::SIGINT)?;
    }
    result
}

/// Shows `prompt`, and returns the line that is typed. The console gives it as Unicode.
#[cfg(not(unix))]
pub(super) fn read_keys(prompt: &str) -> io::Result<Secret> {
    Ok(rpassword::prompt_password(prompt)?.into_bytes().into())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn keys_are_taken_as_typed_and_as_they_used_to_be() {
        // The third is "пароль" in CP1251.
        let cases: [(&[u8], &[u8], &str); 5] = [
            (b"a\tb", b"a\tb", "ab"),
            ("junk\x15one two\x17я\x7f2".as_bytes(), b"one 2", "one 2"),
            (b"\xef\xe0\xf0\xee\xeb\xfc", b"\xef\xe0\xf0\xee\xeb\xfc", "\u{fffd}\u{fffd}"),
            (b"caf\xe9\xe9\x08", b"caf\xe9", "caf\u{fffd}"),
            (b"a\x1b[Db", b"a\x1b[Db", "ab"),
        ];
        for (keys, typed, lossy) in cases {
            assert_eq!((&line_of(keys)[..], &lossy_line_of(keys)[..]), (typed, lossy.as_bytes()));
        }
    }
}
