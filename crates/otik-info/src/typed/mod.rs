//! Tables and numbers as people type them in an editor or paste them from a spreadsheet.
//!
//! Cells may be set apart by tabs, spaces, semicolons or commas, and be quoted. Numbers may have a decimal
//! comma, or be fractions or percentages. The text may be UTF-8, UTF-16 or Windows-1251, with any line
//! ends, blank lines, and a title or a header.

mod number;

use otik_ecc::Linear;

use crate::error::{check_size, unsuitable};
use crate::{Charset, Error};
pub(crate) use number::Number;
pub use number::{parse_probabilities, parse_probability};

/// The longest table or matrix, in bytes.
pub const MAX_LEN: usize = 4 << 20;

/// The distance from an ASCII character to its full-width form, which East Asian keyboards type.
const FULL_WIDTH_SHIFT: u32 = 0xfee0;

/// A line that is not blank.
#[derive(Clone, Debug)]
pub(crate) struct Line {
    pub(crate) number: usize,
    pub(crate) cells: Vec<String>,
}

impl Line {
    pub(crate) fn fault<T>(&self, cause: impl Into<String>) -> Result<T, Error> {
        Err(Error::Typed { line: self.number, cause: cause.into() })
    }
}

/// The text in `bytes`, however an editor has saved it.
pub(crate) fn decode(bytes: &[u8]) -> String {
    let (charset, mark) = Charset::of_mark(bytes).unwrap_or_else(|| {
        let narrow = if str::from_utf8(bytes).is_ok() {
            Charset::UTF_8
        } else {
            Charset::standard(encoding_rs::WINDOWS_1251)
        };
        (crate::charset::wide_charset(bytes).filter(|_| bytes.contains(&0)).unwrap_or(narrow), 0)
    });
    let narrow = |letter: char| match letter {
        '０'..='９' | '．' | '，' | '／' => {
            char::from((u32::from(letter) - FULL_WIDTH_SHIFT) as u8)
        }
        _ => letter,
    };
    charset.decode(&bytes[mark..]).chars().map(narrow).collect()
}

/// Takes the first cell from `rest`, which starts with it.
fn take_cell<'a>(rest: &mut &'a str, is_first: bool) -> &'a str {
    let first = rest.chars().next().map_or(0, char::len_utf8);
    if let Some(quote @ ('"' | '\'')) = rest.chars().next()
        && let Some((end, _)) = rest.char_indices().skip(2).find(|&(_, letter)| letter == quote)
    {
        let cell = &rest[1..end];
        *rest = &rest[end + 1..];
        return cell;
    }
    // A separator that opens a line and stands alone is itself the symbol, as in `, 0.25`.
    let start = if is_first { first } else { 0 };
    let word = rest[start..]
        .find(|it: char| it.is_whitespace() || it == ';')
        .map_or(*rest, |end| &rest[..start + end]);
    let bare = word.strip_suffix([',', ':', '=']).filter(|it| !it.is_empty()).unwrap_or(word);
    let is_decimal = bare.matches(',').count() == 1 && Number::parse(bare).is_some();
    let end = bare[first.min(bare.len())..]
        .find([',', ':', '='])
        .filter(|_| !is_decimal)
        .map_or(bare.len(), |end| first + end);
    let cell = &rest[..end];
    *rest = rest[end..].strip_prefix([':', '=']).unwrap_or(&rest[end..]);
    cell
}

fn cells(line: &str) -> Vec<String> {
    let is_gap = |letter: char| letter.is_whitespace() || matches!(letter, ';' | ',' | '|');
    let joined = (0..10).fold(line.replace(" / ", "/"), |line, digit| {
        line.replace(&format!("{digit} %"), &format!("{digit}%"))
    });
    let mut rest = &joined[..];
    let mut cells = Vec::new();
    // A spreadsheet does not quote a cell that is one space, so a space before the separator is a symbol.
    if let Some(after) = rest
        .strip_prefix(" \t")
        .or(rest.strip_prefix(" ;"))
        .filter(|it| Number::parse(it.trim()).is_some())
    {
        rest = after;
        cells = vec![" ".into()];
    }
    let opens_with_sign = rest.split_once([' ', '\t']).is_some_and(|(sign, after)| {
        matches!(sign, ";" | "," | "|") && Number::parse(after.trim()).is_some()
    });
    loop {
        let is_first = cells.is_empty() && opens_with_sign;
        rest = if is_first { rest } else { rest.trim_start_matches(is_gap) };
        if rest.is_empty() {
            return cells;
        }
        cells.push(take_cell(&mut rest, is_first).into());
    }
}

fn numbered_lines(text: &str) -> impl Iterator<Item = (usize, &str)> {
    let lines = text.lines().flat_map(|line| line.trim_end_matches(['\r', '\u{1a}']).split('\r'));
    (1..).zip(lines).filter(|(_, line)| !line.starts_with("```"))
}

pub(crate) fn lines(bytes: &[u8]) -> Result<Vec<Line>, Error> {
    check_size("a typed table", bytes.len(), MAX_LEN, "bytes")?;
    let lines: Vec<_> = numbered_lines(&decode(bytes))
        .map(|(number, line)| Line { number, cells: cells(line) })
        .collect();
    let lines: Vec<_> = lines.into_iter().filter(|line| !line.cells.is_empty()).collect();
    if lines.is_empty() { unsuitable("the table is empty") } else { Ok(lines) }
}

/// `cell` without decimals that are all zero: a spreadsheet may write a bit as `1.0` or `0.00`.
fn without_decimals(cell: &str) -> &str {
    let is_zero = |decimals: &str| {
        decimals.trim_end_matches([' ', '\t', ',', ';']).bytes().all(|it| it == b'0')
    };
    cell.split_once('.')
        .filter(|&(bit, decimals)| bit.len() == 1 && is_zero(decimals))
        .map_or(cell, |it| it.0)
}

/// The code with this generator matrix: a row of zeros and ones on each line, or rows set apart by `/`.
///
/// ```
/// let code = otik_info::typed::parse_generator(b"1 0 1 1\n0 1 0 1")?;
/// assert_eq!((code.n(), code.k(), code.min_distance()), (4, 2, 2));
/// # Ok::<(), otik_info::Error>(())
/// ```
///
/// # Errors
///
/// [`Error::Typed`] with the line of a row that is malformed or depends on those before it,
/// [`Error::Unsuitable`] if there is no row, [`Error::Codec`] if [`Linear`] does not take a code of this size,
/// and [`Error::TooLarge`] for more than [`MAX_LEN`] bytes.
pub fn parse_generator(bytes: &[u8]) -> Result<Linear, Error> {
    check_size("a typed matrix", bytes.len(), MAX_LEN, "bytes")?;
    let text = decode(bytes);
    let mut rows = Vec::<(usize, String)>::new();
    for (line, text) in numbered_lines(&text) {
        let fault = |cause: String| Err(Error::Typed { line, cause });
        let text = text
            .strip_prefix(['G', 'g'])
            .and_then(|it| it.trim_start().strip_prefix('='))
            .unwrap_or(text);
        let words = text.split(|it: char| !it.is_alphanumeric());
        // A row with O, l or I typed for a digit must be reported as a mistake, and not skipped as a title.
        let has_only_lookalikes = text.contains(['0', '1'])
            && text.chars().all(|it| !it.is_alphanumeric() || "01OoОоlI".contains(it));
        let is_like_a_row = has_only_lookalikes
            || words.clone().any(|word| word.matches(['0', '1']).count() > 3)
            || words.filter(|it| matches!(*it, "0" | "1")).count() > 2;
        if rows.is_empty() && text.contains(char::is_alphabetic) && !is_like_a_row {
            continue;
        }
        for row in text.split('/') {
            let cells = row.split_inclusive([' ', '\t', ',', ';']).map(without_decimals);
            let digits: String = cells
                .flat_map(str::chars)
                .filter(|&it| !it.is_whitespace() && !",;|[]()\"".contains(it))
                .collect();
            match (digits.chars().find(|digit| !matches!(digit, '0' | '1')), rows.first()) {
                (Some(other), _) => return fault(format!("{other:?} is neither 0 nor 1")),
                _ if digits.is_empty() => {}
                _ if digits.len() > Linear::MAX_LEN => {
                    return fault(format!(
                        "a row has at most {} digits, not {}",
                        Linear::MAX_LEN,
                        digits.len()
                    ));
                }
                (_, Some((_, first))) if first.len() != digits.len() => {
                    return fault(format!(
                        "this row has {} digits, and the first has {}",
                        digits.len(),
                        first.len()
                    ));
                }
                _ => rows.push((line, digits)),
            }
        }
    }
    let Some(n) = rows.first().map(|(_, row)| row.len()) else {
        return unsuitable("the matrix has no row of zeros and ones");
    };
    let numbers: Vec<_> = rows
        .iter()
        .map(|(_, row)| row.bytes().fold(0, |bits, digit| bits << 1 | u64::from(digit - b'0')))
        .collect();
    Linear::new(n, &numbers).map_err(|error| match error {
        otik_core::Error::DependentRow { row } => {
            Error::Typed { line: rows[row - 1].0, cause: error.to_string() }
        }
        error => error.into(),
    })
}
