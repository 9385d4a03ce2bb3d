//! Reading a typed table of probabilities, and finding out which form it has.

use std::collections::HashSet;

use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::{One, Signed, ToPrimitive};

use crate::Error;
use crate::typed::{self, Line, Number};

/// The most symbols of a source. Each must fit a byte.
pub(super) const MAX_SYMBOLS: usize = 256;

/// The first of so many `symbols` in a table that names none: `a` if the alphabet is long enough, or else 0.
pub(super) fn default_first(symbols: usize) -> u8 {
    if symbols <= 26 { b'a' } else { 0 }
}

/// How a table is laid out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Form {
    /// A symbol and its probability on each line.
    Column,
    /// A row of symbols over a row of probabilities.
    Rows,
    /// Probabilities alone, after the code of the first symbol if there is one.
    List,
    /// A square matrix, whose row i gives the probabilities after symbol i. Its rows and columns may be labelled.
    Matrix,
}

/// What a table says about its symbols.
pub(super) enum Symbols {
    Unnamed,
    /// The symbols count up from this byte.
    From(u8),
    Codes(Vec<u8>),
    Names(Vec<String>),
}

pub(super) struct Table {
    pub(super) symbols: Symbols,
    /// One row for a memoryless source, or one for each symbol. Each row adds up to 1, but for rounding.
    pub(super) rows: Vec<Vec<Number>>,
}

type Cell<'a> = (&'a Line, &'a str);

fn cells_of(line: &Line) -> impl Iterator<Item = Cell<'_>> {
    line.cells.iter().map(move |cell| (line, &cell[..]))
}

fn is_number(cell: &str) -> bool {
    Number::parse(cell).is_some()
}

pub(super) fn is_space(cell: &str) -> bool {
    matches!(&cell.to_lowercase()[..], "space" | "пробел" | "␣")
}

/// The byte that `cell` names, in decimal or after `0x`.
fn code(cell: &str) -> Option<u8> {
    cell.strip_prefix("0x")
        .or(cell.strip_prefix("0X"))
        .map_or(cell.parse(), |digits| u8::from_str_radix(digits, 16))
        .ok()
}

fn symbols<'a>(cells: impl Iterator<Item = Cell<'a>>) -> Result<Symbols, Error> {
    let mut names = Vec::new();
    let mut seen = HashSet::new();
    let cells: Vec<_> = cells.collect();
    let are_codes = cells.iter().all(|(_, cell)| code(cell).is_some())
        && cells.iter().any(|(_, cell)| cell.len() > 1);
    for (line, cell) in cells {
        let name = if is_space(cell) { " " } else { cell };
        if !are_codes && cell.len() > 1 && is_number(cell) {
            return line.fault(format!("{cell:?} is neither a symbol nor a code from 0 to 255"));
        } else if !seen.insert(code(name).filter(|_| are_codes).ok_or(name)) {
            return line.fault(format!("the symbol {name:?} comes twice"));
        }
        names.push(name.to_owned());
    }
    Ok(if are_codes {
        Symbols::Codes(names.iter().filter_map(|name| code(name)).collect())
    } else {
        Symbols::Names(names)
    })
}

/// The numbers in `cells`, which must add up to 1, or would have before they were rounded.
fn probabilities<'a>(
    cells: impl Iterator<Item = Cell<'a>>,
    last: &Line,
) -> Result<Vec<Number>, Error> {
    let mut numbers = Vec::new();
    for (line, cell) in cells {
        match Number::parse(cell) {
            _ if numbers.len() == MAX_SYMBOLS => {
                return line.fault(format!("a table has at most {MAX_SYMBOLS} symbols"));
            }
            Some(number) if !number.value.is_negative() && number.value <= BigRational::one() => {
                numbers.push(number)
            }
            Some(_) => return line.fault(format!("{cell} is not a probability from 0 to 1")),
            None => return line.fault(format!("{cell:?} is not a number")),
        }
    }
    check_sum(&numbers).or_else(|cause| last.fault(cause)).map(|()| numbers)
}

/// Checks that `numbers` add up to 1, within the rounding of the digits that were typed.
pub(super) fn check_sum(numbers: &[Number]) -> Result<(), String> {
    // A spreadsheet drops zeros at the end, so the longest number shows the precision.
    let rounded = numbers.iter().filter_map(|number| number.decimals);
    let slack = rounded
        .clone()
        .max()
        .map(|decimals| Number::half_unit(decimals) * BigInt::from(rounded.count()));
    // A sum that is off by 0.1 is more likely a mistake than rounding, unless all numbers are equal, as
    // in 0.3 0.3 0.3.
    let are_alike = numbers.iter().all(|number| number.value == numbers[0].value);
    let slack = slack.map(|slack| {
        if are_alike { slack } else { slack.min(Number::half_unit(0) / BigInt::from(5)) }
    });
    let sum: BigRational = numbers.iter().map(|number| &number.value).sum();
    if !sum.is_one()
        && (!sum.is_positive()
            || slack.is_none_or(|slack| (&sum - BigRational::one()).abs() >= slack))
    {
        return Err(format!(
            "the probabilities add up to {}, not 1",
            sum.to_f64().unwrap_or(f64::NAN)
        ));
    }
    Ok(())
}

fn check_width(line: &Line, width: usize, why: &str) -> Result<(), Error> {
    let count = line.cells.len();
    if count == width {
        Ok(())
    } else {
        line.fault(format!("there should be {width} cells, {why}, not {count}"))
    }
}

impl Form {
    const ALL: [Self; 4] = [Self::Column, Self::Rows, Self::List, Self::Matrix];

    fn name(self) -> &'static str {
        match self {
            Self::Column => "column",
            Self::Rows => "rows",
            Self::List => "list",
            Self::Matrix => "matrix",
        }
    }

    fn read(self, lines: &[Line]) -> Result<Table, Error> {
        let first = &lines[0];
        let last = &lines[lines.len() - 1];
        let (symbols, row) = match self {
            Self::Column => {
                lines
                    .iter()
                    .try_for_each(|line| check_width(line, 2, "a symbol and its probability"))?;
                let column = |index| lines.iter().filter_map(move |line| cells_of(line).nth(index));
                (symbols(column(0))?, probabilities(column(1), last)?)
            }
            Self::Rows if lines.len() != 2 => {
                return last.fault("there should be two rows, of symbols and of probabilities");
            }
            Self::Rows => {
                check_width(last, first.cells.len(), "as in the row of symbols")?;
                let labels = usize::from(
                    last.cells.len() > 2 && last.cells[0].starts_with(char::is_alphabetic),
                );
                (
                    symbols(cells_of(first).skip(labels))?,
                    probabilities(cells_of(last).skip(labels), last)?,
                )
            }
            Self::List => {
                let cells = || lines.iter().flat_map(cells_of);
                match code(&first.cells[0]).filter(|_| cells().count() > 1) {
                    Some(start) => (Symbols::From(start), probabilities(cells().skip(1), last)?),
                    None => (Symbols::Unnamed, probabilities(cells(), last)?),
                }
            }
            Self::Matrix => return read_matrix(lines),
        };
        Ok(Table { symbols, rows: vec![row] })
    }

    /// The form that `lines` look most like, to say what is wrong with them.
    fn likeliest(lines: &[Line]) -> Self {
        let first = &lines[0].cells;
        let widest = lines.iter().map(|line| line.cells.len()).max().unwrap_or(0);
        let has_names = lines
            .iter()
            .filter(|line| !is_number(&line.cells[0]) || code(&line.cells[0]).is_some())
            .count()
            * 2
            > lines.len();
        match lines.len() {
            2 if first.len() == 2 && lines.iter().all(|line| !is_number(&line.cells[0])) => {
                Self::Column
            }
            2 if first.len() > 1
                && first.iter().all(|cell| !is_number(cell) || code(cell).is_some()) =>
            {
                Self::Rows
            }
            _ if has_names
                && lines.iter().filter(|line| line.cells.len() == 2).count() * 2 >= lines.len() =>
            {
                Self::Column
            }
            count if count == 1 || widest == 1 || first.len() == 1 => Self::List,
            _ => Self::Matrix,
        }
    }
}

fn read_matrix(lines: &[Line]) -> Result<Table, Error> {
    let has_header = lines.len() > 2
        && !lines[0].cells.iter().skip(1).any(|cell| is_number(cell))
        && lines[0].cells.len() > 1;
    let (header, lines) = lines.split_at(has_header.into());
    let size = lines.len();
    let labels = usize::from(lines.iter().all(|line| !is_number(&line.cells[0])));
    if size < 2 {
        return lines[0].fault("a matrix has two rows or more");
    }
    lines.iter().try_for_each(|line| {
        check_width(line, size + labels, &format!("for a matrix of {size} rows"))
    })?;
    let rows = lines
        .iter()
        .map(|line| probabilities(cells_of(line).skip(labels), line))
        .collect::<Result<_, _>>()?;
    let columns = header.first().and_then(|line| {
        Some(cells_of(line).skip(line.cells.len().checked_sub(size)?).collect::<Vec<_>>())
    });
    let names: Option<Vec<_>> =
        (labels > 0).then(|| lines.iter().flat_map(|line| cells_of(line).next()).collect());
    let are_letters = |cells: &Vec<Cell>| {
        cells.iter().all(|(_, cell)| cell.chars().count() == 1 || is_space(cell))
    };
    let symbols = match (names.filter(are_letters), columns.filter(are_letters)) {
        (Some(names), Some(columns))
            if !names.iter().map(|it| it.1).eq(columns.iter().map(|it| it.1)) =>
        {
            return header[0]
                .fault("the columns must have the symbols of the rows, in their order");
        }
        (Some(cells), _) | (_, Some(cells)) => symbols(cells.into_iter())?,
        _ => Symbols::Unnamed,
    };
    Ok(Table { symbols, rows })
}

/// Whether a line can be passed over as a title or a header: it has a word, or no number.
fn may_be_title(line: &Line) -> bool {
    let is_word = |cell: &String| {
        !is_space(cell)
            && code(cell).is_none()
            && cell.chars().filter(|it| it.is_alphabetic()).count() > 2
    };
    let is_entry =
        matches!(&line.cells[..], [_, value] if is_number(value) && code(value).is_none());
    // A number that is mistyped still starts like one.
    let is_like_a_number =
        |cell: &String| is_number(cell) || cell.starts_with(|it: char| it.is_ascii_digit());
    (line.cells.iter().any(is_word) && !is_entry) || !line.cells.iter().any(is_like_a_number)
}

/// Whether a line is the sum under a column.
fn is_total(line: &Line) -> bool {
    let is_label = |cell: &str| matches!(cell, "total" | "sum" | "итого" | "всего" | "сумма");
    line.cells.len() == 2 && is_label(&line.cells[0].to_lowercase())
}

/// Reads the table in `form`, or in the one form that fits. Up to four lines of titles are skipped, as few as
/// it takes. If nothing fits, the error is that of the likeliest form.
pub(super) fn parse(bytes: &[u8], form: Option<Form>) -> Result<Table, Error> {
    let mut lines = typed::lines(bytes)?;
    if lines.len() > 1 && lines.last().is_some_and(is_total) {
        lines.pop();
    }
    let titles =
        lines.iter().take(4.min(lines.len() - 1)).take_while(|line| may_be_title(line)).count();
    let forms = form.as_ref().map_or(&Form::ALL[..], std::slice::from_ref);
    // A row of single letters may be skipped only as the header of a column. Elsewhere it names the symbols.
    let are_symbols = |line: &Line| line.cells.iter().all(|cell| cell.chars().count() == 1);
    let may_skip = |skipped: usize, form: Form| {
        skipped == 0
            || form == Form::Column
            || !are_symbols(&lines[skipped - 1])
            || lines[skipped - 1].cells.len() == 1
    };
    for skipped in 0..=titles {
        let rest = &lines[skipped..];
        let readings = forms
            .iter()
            .filter(|&&form| may_skip(skipped, form))
            .filter_map(|&form| Some((form, form.read(rest).ok()?)));
        let mut readings: Vec<_> = readings.collect();
        // Several lines of several numbers count as a list only if the caller asked for that form.
        readings.retain(|&(it, _)| {
            it != Form::List || form.is_some() || rest.len() == 1 || rest[0].cells.len() == 1
        });
        if readings.len() > 1 {
            let names = Vec::from_iter(readings.iter().map(|(form, _)| form.name()));
            return Err(Error::ambiguous_form(rest[0].number, &names));
        } else if let Some((_, table)) = readings.pop() {
            return Ok(table);
        }
    }
    let is_kept = titles > 0
        && are_symbols(&lines[titles - 1])
        && Form::likeliest(&lines[titles..]) != Form::Column;
    let (skipped, rest) = lines.split_at(titles - usize::from(is_kept));
    let fault = form.unwrap_or(Form::likeliest(rest)).read(rest);
    // A first entry that is mistyped looks like a title, and then the rest seems to be at fault.
    match (fault, skipped.last()) {
        (Err(Error::Typed { line, cause }), Some(title)) => Err(Error::Typed {
            line,
            cause: format!("{cause} (line {} is taken for a title)", title.number),
        }),
        (fault, _) => fault.and_then(|_| rest[0].fault("the table is in none of the four forms")),
    }
}
