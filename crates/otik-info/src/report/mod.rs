//! What every job gives: facts and tables, which are shown in three ways from one source.

mod cell;
mod formats;

pub(crate) use cell::{Cell, is_safe};

/// The result of a job. It displays as text for a terminal.
#[derive(Clone, Debug, Default)]
pub struct Report {
    parts: Vec<Part>,
    plot: Option<String>,
    /// Whether its first table is all that a spreadsheet needs.
    is_one_table: bool,
}

#[derive(Clone, Debug)]
enum Part {
    Heading(String),
    Fact { key: &'static str, label: String, value: Cell },
    Note(String),
    Table(Table),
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

    /// Its curve or its tree, as SVG.
    pub fn plot(&self) -> Option<&str> {
        self.plot.as_deref()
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
