//! A report as text, as JSON and as CSV.

use std::fmt;

use serde_json::{Map, Value};

use super::{Cell, Part, Report, Table, is_safe};

/// `text` with its control characters spelled out, and then its width.
fn harmless(text: &str) -> (String, usize) {
    let shown: String = text
        .chars()
        .flat_map(|it| if is_safe(it) { vec![it] } else { it.escape_default().collect() })
        .collect();
    let width = shown.chars().count();
    (shown, width)
}

impl fmt::Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let rows = &self.rows[..self.rows.len().min(self.most_shown.unwrap_or(usize::MAX))];
        let headings = self.columns.iter().map(|(_, heading)| harmless(heading)).collect();
        let body = rows.iter().map(|row| row.iter().map(|cell| harmless(&cell.text)).collect());
        let lines: Vec<Vec<_>> = [headings].into_iter().chain(body).collect();
        // A column of numbers is set right, and one with nothing in it is left out.
        let layout = |column: usize| {
            let width = lines.iter().map(|line| line[column].1).max().unwrap_or(0);
            let is_used = rows.is_empty() || rows.iter().any(|row| !row[column].text.is_empty());
            is_used.then(|| {
                (
                    column,
                    width,
                    rows.iter()
                        .all(|row| !row[column].value.is_string() && !row[column].value.is_array()),
                )
            })
        };
        let layouts: Vec<_> = (0..self.columns.len()).filter_map(layout).collect();
        if !self.title.is_empty() {
            writeln!(f, "{}", harmless(&self.title).0)?;
        }
        for line in &lines {
            let mut text = String::new();
            for &(column, width, is_right) in &layouts {
                let (cell, padding) = (&line[column].0, " ".repeat(width - line[column].1));
                text.extend(if is_right { ["  ", &padding, cell] } else { ["  ", cell, &padding] });
            }
            writeln!(f, "{}", text.trim_end())?;
        }
        match self.rows.len() - rows.len() {
            0 => Ok(()),
            more => writeln!(f, "  and {more} more rows, which --all shows"),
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
                    Part::Heading(text) => writeln!(f, "{}", harmless(text).0)?,
                    Part::Note(text) => writeln!(f, "{indent}{}", harmless(text).0)?,
                    Part::Fact { label, value, .. } if label.is_empty() => {
                        value
                            .text
                            .lines()
                            .try_for_each(|line| writeln!(f, "{indent}{}", harmless(line).0))?;
                    }
                    Part::Fact { label, value, .. } => {
                        writeln!(f, "{indent}{label:width$}  {}", harmless(&value.text).0)?
                    }
                    Part::Table(table) => table.fmt(f)?,
                }
            }
        }
        Ok(())
    }
}

/// A spreadsheet would take text that starts like a formula for one.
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
            format!("\"{guard}{}\"", harmless(&cell.text).0.replace('"', "\"\""))
        }
    }
}

impl Report {
    /// One JSON object. Each fact is a key, each table a list of objects, and remarks are under `notes`.
    pub fn to_json(&self) -> String {
        fn list<'a>(object: &'a mut Map<String, Value>, key: &str) -> Option<&'a mut Vec<Value>> {
            object.entry(key).or_insert(Value::Array(Vec::new())).as_array_mut()
        }
        let mut object = Map::new();
        for part in &self.parts {
            match part {
                Part::Heading(_) => {}
                Part::Fact { key, value, .. } => {
                    _ = object.insert((*key).into(), value.value.clone())
                }
                Part::Note(text) => list(&mut object, "notes")
                    .into_iter()
                    .for_each(|notes| notes.push(text.clone().into())),
                Part::Table(table) => {
                    let entry = |row: &Vec<Cell>| {
                        table
                            .columns
                            .iter()
                            .zip(row)
                            .map(|((key, _), cell)| (*key, cell.value.clone()))
                            .collect()
                    };
                    list(&mut object, table.key)
                        .into_iter()
                        .for_each(|rows| rows.extend(table.rows.iter().map::<Value, _>(entry)));
                }
            }
        }
        Value::Object(object).to_string()
    }

    /// Its facts as one row and then its tables, each under its keys, with an empty line between two. A first
    /// column names each table. A comparison, a sweep, a dump and a matrix are one bare table.
    pub fn to_csv(&self) -> String {
        let line = |fields: Vec<String>| fields.join(",") + "\n";
        let csv = |table: &Table, is_named: bool| {
            let named = |name: &str, fields: Vec<String>| {
                line(is_named.then(|| name.into()).into_iter().chain(fields).collect())
            };
            let rows =
                table.rows.iter().map(|row| named(table.key, row.iter().map(csv_field).collect()));
            named("table", table.columns.iter().map(|(key, _)| (*key).into()).collect())
                + &rows.collect::<String>()
        };
        let (mut blocks, mut facts) = (Vec::new(), Table::default().with_rows([Vec::new()]));
        for part in &self.parts {
            match part {
                Part::Table(table) if self.is_one_table => return csv(table, false),
                Part::Table(table) => blocks.push(csv(table, true)),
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
        blocks.splice(..0, (!facts.columns.is_empty()).then(|| csv(&facts, false)));
        blocks.join("\n")
    }
}
