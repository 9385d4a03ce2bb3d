//! What a file is: its format by its signature, and the encoding of its text by its letters.

mod russian;
mod signatures;

use std::cmp::Reverse;
use std::io::Read;

use crate::charset::{is_control, wide_charset};
use crate::measure::Counts;
use crate::message::{Notation, visible};
use crate::read::for_each_piece;
use crate::report::{Cell, Table, row};
use crate::{Charset, Error, Report};

/// How much of a file its format and encoding are judged by.
pub const SAMPLE_LEN: usize = 1 << 20;

/// What a file is found to be.
///
/// ```
/// use otik_info::Charset;
/// use otik_info::identify::Identity;
///
/// assert_eq!(Identity::of(b"\x89PNG\r\n\x1a\n").format, "png");
///
/// let koi8: Charset = "koi8-r".parse()?;
/// let found = Identity::of(&koi8.encode("Привет, как дела?")?);
/// assert_eq!(found.charset, Some(koi8));
/// assert!(found.is_russian);
/// # Ok::<(), otik_info::Error>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Identity {
    /// A short name such as `png`; or `text`, `empty` or `unknown`.
    pub format: &'static str,
    /// The encoding of text, if it can be told.
    pub charset: Option<Charset>,
    /// Other encodings that fit as well.
    pub rivals: Vec<Charset>,
    /// Whether the text starts with a byte-order mark.
    pub has_mark: bool,
    /// Whether it is Russian text.
    pub is_russian: bool,
}

/// Whether `bytes` are UTF-8, but for a letter cut in two at either end.
fn is_utf8(bytes: &[u8]) -> bool {
    let cut = bytes.iter().take(3).take_while(|&&byte| byte & 0xc0 == 0x80).count();
    let whole = match str::from_utf8(&bytes[cut..]) {
        Ok(_) => &bytes[cut..],
        Err(error) if error.error_len().is_none() => &bytes[cut..cut + error.valid_up_to()],
        Err(_) => return false,
    };
    whole.len() == bytes.len() || !whole.is_ascii()
}

impl Identity {
    /// Judges by `bytes`, which are a file or its first [`SAMPLE_LEN`].
    pub fn of(bytes: &[u8]) -> Self {
        let mark = Charset::of_mark(bytes);
        let body = &bytes[mark.map_or(0, |(_, len)| len)..];
        let mut found = Self {
            format: "text",
            charset: mark.map(|it| it.0),
            has_mark: mark.is_some(),
            ..Self::default()
        };
        let is_narrow = !body.iter().any(|&byte| is_control(byte.into()));
        match signatures::format(bytes, is_narrow) {
            _ if bytes.is_empty() => found.format = "empty",
            _ if found.has_mark => {}
            Some(format) => return Self { format, ..found },
            None if is_narrow && is_utf8(body) => found.charset = Some(Charset::UTF_8),
            None if is_narrow => {
                let mut fitting = russian::single_byte_charsets(body).into_iter();
                found.charset = fitting.next();
                found.rivals = fitting.collect();
            }
            None => {
                found.charset = wide_charset(body);
                found.format = if found.charset.is_some() { "text" } else { "unknown" };
            }
        }
        found.is_russian =
            found.charset.is_some_and(|charset| russian::is_russian(&charset.decode(body)));
        found
    }
}

/// Reads `source` through, and reports its [`Identity`] and its commonest bytes.
///
/// # Errors
///
/// [`Error::Io`] if reading fails.
pub fn identify(source: impl Read) -> Result<Report, Error> {
    let mut sample = Vec::new();
    let mut counts = Counts::without_pairs();
    for_each_piece(source, |piece, _| {
        sample.extend(piece.iter().take(SAMPLE_LEN - sample.len()));
        counts.add(piece);
        Ok(())
    })?;
    let found = Identity::of(&sample);
    let mut report = Report::default();
    let is_text = found.format == "text";
    report.fact("format", "format", found.format);
    report.fact("encoding", "encoding", found.charset.map(|it| it.to_string()));
    report.fact(
        "also",
        "or just as well",
        found.rivals.iter().map(Charset::to_string).collect::<Cell>(),
    );
    let of_text = |value: bool| if is_text { value.into() } else { Cell::new("", value) };
    report.fact("byte_order_mark", "byte-order mark", of_text(found.has_mark));
    report.fact("russian", "Russian", of_text(found.is_russian));
    match found.charset {
        _ if !is_text => {}
        None => report.note("The text is not Russian, so its single-byte encoding cannot be told."),
        _ if !found.rivals.is_empty() => {
            report.note("These encodings cannot be told apart on this text.")
        }
        _ if sample.is_ascii() && found.charset == Some(Charset::UTF_8) => {
            report.note("The text is plain ASCII and not Russian. UTF-8 and the single-byte encodings cannot be told apart on it.");
        }
        _ if !found.is_russian => report.note("The text is not Russian."),
        _ => {}
    }

    let mut symbols = Vec::from_iter(counts.symbols());
    let notation = found.charset.map_or(Notation::Bytes, Notation::Text);
    symbols.sort_by_key(|&(_, count)| Reverse(count));
    // In UTF-16 and UTF-32 a single byte is no letter.
    let is_wide = Charset::WIDE.map(Some).contains(&found.charset);
    let lists = [
        ("commonest", "The commonest bytes", 0..0),
        ("commonest_outside_ascii", "The commonest outside printable ASCII", 0x20..0x7f),
    ];
    for (key, title, left_out) in lists {
        let listed = symbols.iter().filter(|(byte, _)| !left_out.contains(byte)).take(4);
        let rows = listed.map(|&(byte, count)| {
            let letter = notation.letter(byte as u8).and_then(visible).filter(|_| !is_wide);
            let share = Cell::fixed(count as f64 / counts.len() as f64, 4);
            row![Cell::new(format!("{byte:02X}"), byte), letter.map(String::from), count, share]
        });
        let columns =
            [("byte", "byte"), ("symbol", "letter"), ("count", "count"), ("share", "share")];
        report.table(Table::new(key, title, &columns).with_rows(rows));
    }
    Ok(report)
}
