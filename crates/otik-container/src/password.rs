//! A password, and the other spellings of it that may have locked an archive.
//!
//! Unicode can write `é` as one character (composed, NFC) or as `e` and an accent (decomposed, NFD).
//! Keyboards and systems differ in which they produce, and a user cannot see the difference.

use std::fmt;
use std::sync::Arc;

use unicode_normalization::UnicodeNormalization;
use zeroize::Zeroizing;

type Secret = Zeroizing<Vec<u8>>;

/// No character grows by more than this factor when it is normalised.
const MAX_GROWTH: usize = 3;

/// The secret that locks an archive. Its memory is wiped when the last clone is dropped.
///
/// ```
/// use otik_container::{KeyCost, Options, Password, ReadOptions, compress, test};
///
/// let options = Options::new().with_password(Password::from_text("caf\u{e9}"), KeyCost::new(64, 1)?);
/// let archive = compress(b"worth hiding", &options)?;
/// let decomposed = ReadOptions::new().with_password(Password::from_text("cafe\u{301}"));
/// assert_eq!(test(&archive[..], &decomposed)?[0].data_len, Some(12));
/// # Ok::<(), otik_container::Error>(())
/// ```
#[derive(Clone, PartialEq, Eq)]
pub struct Password {
    /// The first spelling locks. All are tried, in order, to unlock.
    spellings: Vec<Arc<Secret>>,
}

impl Password {
    /// A password that locks with these bytes as they are. If they are UTF-8, it also opens archives
    /// that were locked with their composed or decomposed form.
    pub fn new(bytes: impl Into<Vec<u8>>) -> Self {
        let mut password = Self::from_key(bytes);
        for form in normal_forms(password.locking()).into_iter().flatten() {
            password.add(Arc::new(form));
        }
        password
    }

    /// A password that a person has typed. It is like [`new`](Self::new), but locks with the composed
    /// form, so that every way of typing it opens the archive.
    pub fn from_text(bytes: impl Into<Vec<u8>>) -> Self {
        let typed = Self::new(bytes);
        match normal_forms(typed.locking()) {
            Some([composed, _]) => Self { spellings: vec![Arc::new(composed)] }.or(&typed),
            None => typed,
        }
    }

    /// A secret that is no text, such as the contents of a key file. Only these very bytes match.
    pub fn from_key(bytes: impl Into<Vec<u8>>) -> Self {
        Self { spellings: vec![Arc::new(Zeroizing::new(bytes.into()))] }
    }

    /// A password that locks as this one does, and also opens whatever `other` opens. Each spelling
    /// that has to be tried costs one key derivation.
    #[must_use]
    pub fn or(mut self, other: &Self) -> Self {
        for spelling in &other.spellings {
            self.add(Arc::clone(spelling));
        }
        self
    }

    fn add(&mut self, spelling: Arc<Secret>) {
        if !self.spellings.contains(&spelling) {
            self.spellings.push(spelling);
        }
    }

    /// The bytes that lock a new archive.
    pub(crate) fn locking(&self) -> &[u8] {
        &self.spellings[0]
    }

    /// All the bytes to try on an archive.
    pub(crate) fn spellings(&self) -> impl Iterator<Item = &[u8]> {
        self.spellings.iter().map(|spelling| &spelling[..])
    }
}

/// The composed and the decomposed form of `bytes`, if they are UTF-8.
fn normal_forms(bytes: &[u8]) -> Option<[Secret; 2]> {
    let text = str::from_utf8(bytes).ok()?;
    let collect = |letters: &mut dyn Iterator<Item = char>| {
        // With all its room from the start, the buffer leaves no copies behind as it grows.
        let mut form = String::with_capacity(MAX_GROWTH * text.len());
        form.extend(letters);
        Zeroizing::new(form.into_bytes())
    };
    Some([collect(&mut text.nfc()), collect(&mut text.nfd())])
}

impl fmt::Debug for Password {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Password(..)")
    }
}
