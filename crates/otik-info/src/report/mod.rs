//! Facts and tables, which are shown as text, as JSON and as CSV from one source.

mod cell;
mod formats;

use std::fmt;

pub(crate) use cell::{Cell, is_safe};

/// A result laid out for reading: it displays as text for a terminal, converts to JSON and to CSV, and
/// may have a plot. To compute with the figures, use the typed result that the report is made from.
///
/// ```
/// let report = otik_info::channel::diff(b"abc", b"abd");
/// assert!(report.to_string().contains("wrong bits             3"));
/// assert!(report.to_json().starts_with(r#"{"lengths":[3,3],"bits":24,"errors":3,"#));
/// assert!(report.to_csv().starts_with("lengths,bits,errors,"));
/// ```
#[derive(Clone, Default)]
pub struct Report {
    parts: Vec<Part>,
    plot: Option<String>,
    /// Whether its first table is all that a spreadsheet needs.
    is_one_table: bool,
    /// What follows the remark on [`Omission::Rows`].
    rows_hint: String,
    /// What follows the remark on [`Omission::Bytes`].
    bytes_hint: String,
}

/// Something that a report leaves out and remarks on. See [`Report::with_hint`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Omission {
    /// The end of a long table, which [`Report::unabridged`] shows. The remark is `and 12 more rows`.
    Rows,
    /// The bytes after those that a [dump](crate::inspect::dump) shows. The remark is `There is more`.
    Bytes,
}

#[derive(Clone, Debug)]
enum Part {
    Heading(String),
    Fact {
        key: &'static str,
        label: String,
        value: Cell,
    },
    Note(String),
    /// The note on [`Omission::Bytes`].
    MoreBytes,
    Table(Table),
}

impl fmt::Debug for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let keys = self.parts.iter().filter_map(|part| match part {
            Part::Fact { key, .. } | Part::Table(Table { key, .. }) => Some(key),
            _ => None,
        });
        f.debug_struct("Report")
            .field("keys", &Vec::from_iter(keys))
            .field("has_plot", &self.plot.is_some())
            .finish_non_exhaustive()
    }
}

/// A key for programs, and a heading for people.
pub(crate) type Column = (&'static str, &'static str);

#[derive(Clone, Debug, Default)]
pub(crate) struct Table {
    /// Tables with one key make one list in JSON.
    key: &'static str,
    pub(crate) title: String,
    pub(crate) columns: Vec<Column>,
    pub(crate) rows: Vec<Vec<Cell>>,
    /// How many rows the text shows.
    most_shown: Option<usize>,
}

/// The cells of a row, from anything that can be one.
macro_rules! row {
    ($($cell:expr),* $(,)?) => { vec![$($crate::report::Cell::from($cell)),*] };
}
pub(crate) use row;

impl Table {
    pub(crate) fn new(key: &'static str, title: impl Into<String>, columns: &[Column]) -> Self {
        Self { key, title: title.into(), columns: columns.into(), ..Self::default() }
    }

    pub(crate) fn with_rows(self, rows: impl IntoIterator<Item = Vec<Cell>>) -> Self {
        Self { rows: rows.into_iter().collect(), ..self }
    }

    pub(crate) fn abridged(self, rows: usize) -> Self {
        Self { most_shown: Some(rows), ..self }
    }
}

impl Report {
    pub(crate) fn of_one_table() -> Self {
        Self { is_one_table: true, ..Self::default() }
    }

    pub(crate) fn heading(&mut self, text: impl Into<String>) {
        self.parts.push(Part::Heading(text.into()));
    }

    pub(crate) fn fact(
        &mut self,
        key: &'static str,
        label: impl Into<String>,
        value: impl Into<Cell>,
    ) {
        self.parts.push(Part::Fact { key, label: label.into(), value: value.into() });
    }

    pub(crate) fn note(&mut self, text: impl Into<String>) {
        self.parts.push(Part::Note(text.into()));
    }

    pub(crate) fn note_more_bytes(&mut self) {
        self.parts.push(Part::MoreBytes);
    }

    pub(crate) fn table(&mut self, table: Table) {
        self.parts.push(Part::Table(table));
    }

    pub(crate) fn append(&mut self, mut other: Self) {
        self.parts.append(&mut other.parts);
        self.plot = other.plot.or(self.plot.take());
    }

    pub(crate) fn set_plot(&mut self, svg: String) {
        self.plot = Some(svg);
    }

    /// The curve or the tree that goes with the report, as SVG.
    pub fn plot(&self) -> Option<&str> {
        self.plot.as_deref()
    }

    /// Adds `hint` to the end of each remark on `omission`, so that a program can tell its user how to see
    /// the rest.
    ///
    /// ```
    /// use otik_info::{Omission, inspect};
    ///
    /// let report = inspect::dump(&[0; 5000][..], 0, None)?.with_hint(Omission::Bytes, "; scroll down");
    /// assert!(report.to_string().ends_with("There is more; scroll down.\n"));
    /// # Ok::<(), otik_info::Error>(())
    /// ```
    #[must_use]
    pub fn with_hint(mut self, omission: Omission, hint: &str) -> Self {
        match omission {
            Omission::Rows => self.rows_hint = hint.into(),
            Omission::Bytes => self.bytes_hint = hint.into(),
        }
        self
    }

    /// Makes the text show every row of the long tables too.
    #[must_use]
    pub fn unabridged(mut self) -> Self {
        for part in &mut self.parts {
            if let Part::Table(table) = part {
                table.most_shown = None;
            }
        }
        self
    }
}
