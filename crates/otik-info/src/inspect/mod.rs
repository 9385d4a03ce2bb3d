//! Looking at bytes: those of a file, and those of a number.

mod number;

use std::io::Read;

use otik_container::{SIGNATURE, describe};

use crate::digits::hex;
use crate::error::check_size;
use crate::report::{Cell, Table, row};
use crate::{Error, Report};
pub use number::number;

/// The most bytes that a dump shows.
pub const MAX_DUMP_LEN: usize = 1 << 20;

/// The most of an archive whose fields are labelled.
const MAX_LABELLED_LEN: usize = 64 << 20;

const LINE_LEN: usize = 16;

fn line(offset: u64, bytes: &[u8]) -> Vec<Cell> {
    let letters: String = bytes
        .iter()
        .map(|&byte| if byte.is_ascii_graphic() || byte == b' ' { byte.into() } else { '.' })
        .collect();
    row![Cell::new(format!("{offset:08X}"), offset), hex(bytes, " "), letters]
}

/// A hex view of `len` bytes of `source` from `start` on. Without a length, an `.otik` archive is shown
/// field by field, and of any other file the first 4 KiB.
///
/// ```
/// let report = otik_info::inspect::dump(&b"Hello"[..], 1, Some(2))?;
/// assert!(report.to_string().contains("00000001  65 6C  el"));
/// # Ok::<(), otik_info::Error>(())
/// ```
///
/// # Errors
///
/// [`Error::Io`] if reading fails, and [`Error::TooLarge`] if `len` is more than [`MAX_DUMP_LEN`].
pub fn dump(mut source: impl Read, start: u64, len: Option<usize>) -> Result<Report, Error> {
    check_size("a dump", len.unwrap_or(0), MAX_DUMP_LEN, "bytes at a time")?;
    let mut report = Report::of_one_table();
    let mut bytes = Vec::new();
    let shown = len.unwrap_or(4096);
    std::io::copy(&mut source.by_ref().take(start), &mut std::io::sink())?;
    source.by_ref().take(shown as u64 + 1).read_to_end(&mut bytes)?;
    let columns = [
        ("offset", "offset"),
        ("hex", "bytes"),
        ("text", "text"),
        ("length", "length"),
        ("field", "field"),
        ("value", "value"),
    ];

    if (start, len) == (0, None) && bytes.starts_with(&SIGNATURE) {
        source.take(MAX_LABELLED_LEN as u64).read_to_end(&mut bytes)?;
        let rows = describe(&bytes).into_iter().map(|field| {
            let start = field.place.start;
            let len = field.place.len();
            [
                line(start as u64, &bytes[start..start + len.min(LINE_LEN)]),
                row![len, field.name, field.value],
            ]
            .concat()
        });
        report.table(
            Table::new("fields", "Each field, with up to 16 of its bytes", &columns)
                .with_rows(rows)
                .abridged(200),
        );
    } else {
        let rows = (start..)
            .step_by(LINE_LEN)
            .zip(bytes[..shown.min(bytes.len())].chunks(LINE_LEN))
            .map(|(at, bytes)| line(at, bytes));
        report.table(Table::new("lines", "", &columns[..3]).with_rows(rows));
        if len.is_none() && bytes.len() > shown {
            report.note_more_bytes();
        }
    }
    Ok(report)
}
