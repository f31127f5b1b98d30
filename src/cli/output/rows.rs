//! Writes rows as an aligned table, CSV or JSON. All users' text passes through here.

use std::{
    borrow::Cow,
    collections::BTreeMap,
    io::{self, Write},
};

use unicode_width::UnicodeWidthStr;

use super::text::{inert, printable, printable_json};
use crate::{cli::args::RowsFormat, problem::Decimal};

/// A table is aligned this many rows at a time, so that any length fits in memory.
const ALIGNED_ROWS: usize = 10_000;

#[derive(Clone, Debug, PartialEq)]
pub(in crate::cli) enum Value {
    Missing,
    Number(Decimal),
    /// A string in JSON, because it can pass 64 bits.
    Cost(Decimal),
    Text(String),
    List(Vec<String>),
    Map(BTreeMap<String, Value>),
}

pub(in crate::cli) type Field = (&'static str, Value);

impl From<u64> for Value {
    fn from(count: u64) -> Self {
        Self::Number(Decimal::new(count, 0))
    }
}

impl From<Decimal> for Value {
    fn from(number: Decimal) -> Self {
        Self::Number(number)
    }
}

impl From<String> for Value {
    fn from(text: String) -> Self {
        Self::Text(text)
    }
}

impl From<&str> for Value {
    fn from(text: &str) -> Self {
        Self::Text(text.to_owned())
    }
}

impl<T: Into<Value>> From<Option<T>> for Value {
    fn from(value: Option<T>) -> Self {
        value.map_or(Self::Missing, Into::into)
    }
}

impl Value {
    /// Not yet escaped for anywhere.
    pub fn plain(&self) -> Cow<'_, str> {
        match self {
            Self::Missing => "".into(),
            Self::Number(number) | Self::Cost(number) => number.to_string().into(),
            Self::Text(text) => text.into(),
            Self::List(items) => items.join("; ").into(),
            Self::Map(map) => map
                .iter()
                .map(|(key, value)| format!("{key}={}", value.plain()))
                .collect::<Vec<_>>()
                .join(", ")
                .into(),
        }
    }

    pub fn is_number(&self) -> bool {
        matches!(self, Self::Number(_) | Self::Cost(_))
    }

    fn write_json(&self, out: &mut dyn Write) -> io::Result<()> {
        match self {
            Self::Missing => write!(out, "null"),
            Self::Number(number) => write!(out, "{number}"),
            Self::Cost(cost) => write!(out, "\"{cost}\""),
            Self::Text(text) => write_json(text, out),
            Self::List(items) => write_json(items, out),
            Self::Map(map) => {
                write!(out, "{{")?;
                write_members(map.iter().map(|(key, value)| (key.as_str(), value)), out)?;
                write!(out, "}}")
            }
        }
    }
}

fn write_json(value: &impl serde::Serialize, out: &mut dyn Write) -> io::Result<()> {
    out.write_all(printable_json(&serde_json::to_string(value)?).as_bytes())
}

/// The inside of a JSON object.
pub(super) fn write_members<'a>(
    members: impl Iterator<Item = (&'a str, &'a Value)>,
    out: &mut dyn Write,
) -> io::Result<()> {
    for (index, (key, value)) in members.enumerate() {
        out.write_all(if index > 0 { b"," } else { b"" })?;
        write_json(&key, out)?;
        out.write_all(b":")?;
        value.write_json(out)?;
    }
    Ok(())
}

/// A field's name for people.
pub(super) fn label(name: &str) -> String {
    name.replace('_', " ")
}

/// Writes one record: as lines of name and value, a CSV header and row, or a JSON object.
pub(in crate::cli) fn record(
    format: RowsFormat,
    fields: &[Field],
    out: &mut dyn Write,
) -> io::Result<()> {
    match format {
        RowsFormat::Json => {
            write!(out, "{{")?;
            write_members(fields.iter().map(|(name, value)| (*name, value)), out)?;
            writeln!(out, "}}")
        }
        RowsFormat::Csv => {
            let (names, values): (Vec<_>, Vec<_>) = fields.iter().cloned().unzip();
            let mut rows = Rows::new(format, &names, out)?;
            rows.push(&values)?;
            rows.finish()
        }
        RowsFormat::Table => {
            let shown: Vec<_> =
                fields.iter().filter(|(_, value)| !value.plain().is_empty()).collect();
            let width = shown.iter().map(|(name, _)| name.len()).max().unwrap_or(0);
            for (name, value) in shown {
                let lines = if let Value::List(items) = value {
                    items.clone()
                } else {
                    vec![value.plain().into_owned()]
                };
                for (index, line) in lines.iter().enumerate() {
                    writeln!(
                        out,
                        "{:width$}  {}",
                        if index == 0 { label(name) } else { String::new() },
                        printable(line)
                    )?;
                }
            }
            Ok(())
        }
    }
}

pub(in crate::cli) struct Rows<'a> {
    columns: Vec<&'static str>,
    sink: Sink<'a>,
}

enum Sink<'a> {
    Table { out: &'a mut dyn Write, waiting: Vec<Vec<Value>> },
    Csv(Box<csv::Writer<&'a mut dyn Write>>),
    Json { out: &'a mut dyn Write, is_empty: bool },
}

/// Keeps the kind of an I/O error, by which a closed pipe is known.
fn csv_error(error: csv::Error) -> io::Error {
    match error.into_kind() {
        csv::ErrorKind::Io(error) => error,
        other => io::Error::other(format!("{other:?}")),
    }
}

impl<'a> Rows<'a> {
    pub fn new(
        format: RowsFormat,
        columns: &[&'static str],
        out: &'a mut dyn Write,
    ) -> io::Result<Self> {
        let sink = match format {
            RowsFormat::Table => Sink::Table { out, waiting: Vec::new() },
            RowsFormat::Json => Sink::Json { out, is_empty: true },
            RowsFormat::Csv => {
                let mut writer = csv::Writer::from_writer(out);
                writer.write_record(columns).map_err(csv_error)?;
                Sink::Csv(Box::new(writer))
            }
        };
        Ok(Self { columns: columns.to_vec(), sink })
    }

    pub fn push(&mut self, row: &[Value]) -> io::Result<()> {
        match &mut self.sink {
            Sink::Table { out, waiting } => {
                if waiting.len() == ALIGNED_ROWS {
                    write_aligned(&self.columns, &std::mem::take(waiting), out)?;
                }
                waiting.push(row.to_vec());
                Ok(())
            }
            Sink::Csv(writer) => {
                for value in row {
                    let text = value.plain();
                    let cell = if value.is_number() { Cow::from(&*text) } else { inert(&text) };
                    writer.write_field(cell.as_bytes()).map_err(csv_error)?;
                }
                writer.write_record(None::<&[u8]>).map_err(csv_error)
            }
            Sink::Json { out, is_empty } => {
                out.write_all(if std::mem::take(is_empty) { b"[\n{" } else { b",\n{" })?;
                write_members(self.columns.iter().copied().zip(row), out)?;
                out.write_all(b"}")
            }
        }
    }

    pub fn finish(self) -> io::Result<()> {
        match self.sink {
            Sink::Table { out, waiting } => write_aligned(&self.columns, &waiting, out),
            Sink::Csv(mut writer) => writer.flush(),
            Sink::Json { out, is_empty } => writeln!(out, "{}]", if is_empty { "[" } else { "\n" }),
        }
    }
}

/// Numbers go to the right and text to the left. A column with nothing in it is left out.
fn write_aligned(columns: &[&str], rows: &[Vec<Value>], out: &mut dyn Write) -> io::Result<()> {
    let mut lines = vec![String::new(); rows.len() + 1];
    for (column, name) in columns.iter().enumerate() {
        let values = rows.iter().map(|row| &row[column]);
        let cells: Vec<_> = [label(name)]
            .into_iter()
            .chain(values.clone().map(|value| printable(&value.plain()).into_owned()))
            .collect();
        if !rows.is_empty() && cells[1..].iter().all(String::is_empty) {
            continue;
        }
        let width = cells.iter().map(|cell| cell.width()).max().unwrap_or(0);
        let is_numeric = values.into_iter().any(Value::is_number);
        for (line, cell) in lines.iter_mut().zip(&cells) {
            let padding = " ".repeat(width - cell.width());
            line.extend(if is_numeric {
                [&*padding, cell, "  "]
            } else {
                [&**cell, &padding, "  "]
            });
        }
    }
    lines.iter().try_for_each(|line| writeln!(out, "{}", line.trim_end()))
}
