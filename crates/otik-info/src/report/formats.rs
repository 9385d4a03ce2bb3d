//! A report as text, as JSON and as CSV.

use std::fmt;

use serde_json::Value;

use super::{Cell, Part, Report, Table, is_safe};

/// `text` with its control characters spelled out.
fn escape_controls(text: &str) -> String {
    let mut shown = String::new();
    for letter in text.chars() {
        if is_safe(letter) {
            shown.push(letter);
        } else {
            shown.extend(letter.escape_default());
        }
    }
    shown
}

/// How one column of a table is set in text.
struct Layout {
    column: usize,
    width: usize,
    is_right_aligned: bool,
}

impl Table {
    /// Writes the table in aligned columns. `hint` follows the remark on rows that are left out.
    fn write_text(&self, f: &mut fmt::Formatter<'_>, hint: &str) -> fmt::Result {
        let rows = &self.rows[..self.rows.len().min(self.most_shown.unwrap_or(usize::MAX))];
        let headings = self.columns.iter().map(|(_, heading)| escape_controls(heading)).collect();
        let body =
            rows.iter().map(|row| row.iter().map(|cell| escape_controls(&cell.text)).collect());
        let lines: Vec<Vec<_>> = [headings].into_iter().chain(body).collect();
        // A column of numbers is aligned right, and a column with nothing in it is left out.
        let layout = |column: usize| {
            let cells = || rows.iter().map(|row| &row[column]);
            let is_used = rows.is_empty() || cells().any(|cell| !cell.text.is_empty());
            is_used.then(|| Layout {
                column,
                width: lines.iter().map(|line| line[column].chars().count()).max().unwrap_or(0),
                is_right_aligned: cells().all(|it| !it.value.is_string() && !it.value.is_array()),
            })
        };
        let layouts: Vec<_> = (0..self.columns.len()).filter_map(layout).collect();
        if !self.title.is_empty() {
            writeln!(f, "{}", escape_controls(&self.title))?;
        }
        for line in &lines {
            let mut text = String::new();
            for &Layout { column, width, is_right_aligned } in &layouts {
                let cell = &line[column];
                let padding = " ".repeat(width - cell.chars().count());
                text.extend(if is_right_aligned {
                    ["  ", &padding, cell]
                } else {
                    ["  ", cell, &padding]
                });
            }
            writeln!(f, "{}", text.trim_end())?;
        }
        match self.rows.len() - rows.len() {
            0 => Ok(()),
            more => writeln!(f, "  and {more} more rows{}", escape_controls(hint)),
        }
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let is_shown = |part: &&Part| match part {
            Part::Fact { value, .. } => !value.text.is_empty(),
            Part::Table(table) => !table.rows.is_empty(),
            _ => true,
        };
        let parts: Vec<_> = self.parts.iter().filter(is_shown).collect();
        let is_one_paragraph = |a: &&Part, b: &&Part| {
            !matches!((a, b), (Part::Table(_), _) | (_, Part::Table(_) | Part::Heading(_)))
        };
        let paragraphs =
            parts.chunk_by(is_one_paragraph).filter(|it| !matches!(it, [Part::Heading(_)]));
        for (number, paragraph) in paragraphs.enumerate() {
            f.write_str(if number > 0 { "\n" } else { "" })?;
            let label_len = |part: &&Part| {
                if let Part::Fact { label, .. } = part { label.chars().count() } else { 0 }
            };
            let width = paragraph.iter().map(label_len).max().unwrap_or(0);
            let indent = if let Part::Heading(_) = paragraph[0] { "  " } else { "" };
            for part in paragraph {
                match part {
                    Part::Heading(text) => writeln!(f, "{}", escape_controls(text))?,
                    Part::Note(text) => writeln!(f, "{indent}{}", escape_controls(text))?,
                    Part::Fact { label, value, .. } if label.is_empty() => {
                        value.text.lines().try_for_each(|line| {
                            writeln!(f, "{indent}{}", escape_controls(line))
                        })?;
                    }
                    Part::Fact { label, value, .. } => {
                        writeln!(f, "{indent}{label:width$}  {}", escape_controls(&value.text))?
                    }
                    Part::MoreBytes => {
                        writeln!(f, "{indent}{}", escape_controls(&self.more_bytes()))?
                    }
                    Part::Table(table) => table.write_text(f, &self.rows_hint)?,
                }
            }
        }
        Ok(())
    }
}

/// One field of CSV. Text that starts like a formula gets an apostrophe, or a spreadsheet would run it.
fn csv_field(cell: &Cell) -> String {
    match &cell.value {
        Value::Null => String::new(),
        Value::Number(_) | Value::Bool(_) => cell.value.to_string(),
        Value::Array(items) if items.iter().all(Value::is_number) => {
            Vec::from_iter(items.iter().map(Value::to_string)).join(" ")
        }
        _ => {
            let guard =
                if cell.text.trim_start().starts_with(['=', '+', '-', '@']) { "'" } else { "" };
            format!("\"{guard}{}\"", escape_controls(&cell.text).replace('"', "\"\""))
        }
    }
}

/// The members of a JSON object, in the order in which their keys first came. `serde_json`'s own map sorts
/// its keys unless a feature is on, which would change that map for the whole program.
#[derive(Default)]
struct Members(Vec<(&'static str, Member)>);

/// A member's value, as JSON text.
enum Member {
    Single(String),
    List(Vec<String>),
}

impl Members {
    fn set(&mut self, key: &'static str, member: Member) {
        match self.0.iter_mut().find(|(known, _)| *known == key) {
            Some((_, old)) => *old = member,
            None => self.0.push((key, member)),
        }
    }

    /// Adds `items` to the list under `key`, which it starts if there is none.
    fn extend(&mut self, key: &'static str, items: impl IntoIterator<Item = String>) {
        match self.0.iter_mut().find(|(known, _)| *known == key) {
            Some((_, Member::List(list))) => list.extend(items),
            _ => self.set(key, Member::List(items.into_iter().collect())),
        }
    }
}

/// A JSON object, from values that display as JSON. Keys are this crate's own, and need no escapes.
fn json_object<'a>(members: impl Iterator<Item = (&'a str, impl fmt::Display)>) -> String {
    let members: Vec<_> = members.map(|(key, value)| format!("\"{key}\":{value}")).collect();
    format!("{{{}}}", members.join(","))
}

impl Report {
    fn more_bytes(&self) -> String {
        format!("There is more{}.", self.bytes_hint)
    }

    /// One JSON object. Each fact is a key, each table a list of objects, and remarks are under `notes`.
    /// The keys come in the order of the text.
    pub fn to_json(&self) -> String {
        let quoted = |text: &str| Value::from(text).to_string();
        let mut members = Members::default();
        for part in &self.parts {
            match part {
                Part::Heading(_) => {}
                Part::Fact { key, value, .. } => {
                    members.set(key, Member::Single(value.value.to_string()))
                }
                Part::Note(text) => members.extend("notes", [quoted(text)]),
                Part::MoreBytes => members.extend("notes", [quoted(&self.more_bytes())]),
                Part::Table(table) => {
                    let keys = || table.columns.iter().map(|&(key, _)| key);
                    let object = |row: &Vec<Cell>| {
                        json_object(keys().zip(row.iter().map(|cell| &cell.value)))
                    };
                    members.extend(table.key, table.rows.iter().map(object));
                }
            }
        }
        json_object(members.0.into_iter().map(|(key, member)| match member {
            Member::Single(text) => (key, text),
            Member::List(items) => (key, format!("[{}]", items.join(","))),
        }))
    }

    /// The facts as one row, and then the tables, with an empty line between two. Each has a header of its keys,
    /// and a first column names each table. A comparison, a sweep, a dump and a matrix are one bare table.
    pub fn to_csv(&self) -> String {
        let line = |fields: Vec<String>| fields.join(",") + "\n";
        let csv = |table: &Table, is_named: bool| {
            let named = |name: &str, mut fields: Vec<String>| {
                if is_named {
                    fields.insert(0, name.into());
                }
                line(fields)
            };
            let mut text =
                named("table", table.columns.iter().map(|(key, _)| (*key).into()).collect());
            for row in &table.rows {
                text += &named(table.key, row.iter().map(csv_field).collect());
            }
            text
        };
        let mut blocks = Vec::new();
        let mut facts = Table::default().with_rows([Vec::new()]);
        for part in &self.parts {
            match part {
                Part::Table(table) if self.is_one_table => return csv(table, false),
                Part::Table(table) => blocks.push(csv(table, true)),
                // A matrix is a fact whose value is a list of rows.
                Part::Fact { value: Cell { value: Value::Array(rows), .. }, .. }
                    if self.is_one_table =>
                {
                    let rows = rows.iter().filter_map(Value::as_array);
                    return rows
                        .map(|row| line(row.iter().map(Value::to_string).collect()))
                        .collect();
                }
                Part::Fact { key, value, .. } => {
                    facts.columns.push((key, ""));
                    facts.rows[0].push(value.clone());
                }
                _ => {}
            }
        }
        if !facts.columns.is_empty() {
            blocks.insert(0, csv(&facts, false));
        }
        blocks.join("\n")
    }
}
