//! Writes rows as an aligned table, CSV or JSON. `encoder.rs` does the last two for plans, and
//! both escape users' text by `text.rs`.

use std::{
    borrow::Cow,
    io::{self, Write},
};

use super::{
    table::{WIDTH, wrapped, write_aligned},
    text::{inert, printable},
    value::{Field, Value, label, write_members},
};

/// A table is aligned this many rows at a time, so that any length fits in memory.
const ALIGNED_ROWS: usize = 10_000;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Format {
    Table,
    Json,
    Csv,
}

/// Writes one record: as lines of name and value, a CSV header and row, or a JSON object.
pub(crate) fn record(format: Format, fields: &[Field], out: &mut dyn Write) -> io::Result<()> {
    match format {
        Format::Json => {
            write!(out, "{{")?;
            write_members(fields.iter().map(|(name, value)| (*name, value)), out)?;
            writeln!(out, "}}")
        }
        Format::Csv => records(format, vec![fields.to_vec()], out),
        Format::Table => {
            let shown: Vec<_> =
                fields.iter().filter(|(_, value)| !value.plain().is_empty()).collect();
            let width = shown.iter().map(|(name, _)| name.len()).max().unwrap_or(0);
            for (name, value) in shown {
                let lines = value.lines();
                let lines =
                    lines.iter().flat_map(|line| wrapped(&printable(line), WIDTH - width - 2));
                for (index, line) in lines.enumerate() {
                    writeln!(
                        out,
                        "{:width$}  {line}",
                        if index == 0 { label(name) } else { String::new() }
                    )?;
                }
            }
            Ok(())
        }
    }
}

/// Writes records with the same fields as rows. A field that is usual in all is only in JSON.
pub(crate) fn records(
    format: Format,
    records: Vec<Vec<Field>>,
    out: &mut dyn Write,
) -> io::Result<()> {
    let is_shown = |field: &usize| {
        format == Format::Json || records.iter().any(|record| !record[*field].1.is_usual())
    };
    let shown: Vec<_> = (0..records.first().map_or(0, Vec::len)).filter(is_shown).collect();
    let names: Vec<_> = shown.iter().map(|field| records[0][*field].0).collect();
    let mut rows = Rows::new(format, &names, out)?;
    for record in &records {
        rows.push(&shown.iter().map(|field| record[*field].1.clone().shown()).collect::<Vec<_>>())?;
    }
    rows.finish()
}

pub(crate) struct Rows<'a> {
    columns: Vec<&'static str>,
    sink: Sink<'a>,
}

enum Sink<'a> {
    Table { out: &'a mut dyn Write, waiting: Vec<Vec<Value>> },
    Csv(Box<csv::Writer<&'a mut dyn Write>>),
    Json { out: &'a mut dyn Write, is_empty: bool },
}

/// Keeps the kind of an I/O error, by which a closed pipe is known.
pub(super) fn csv_error(error: csv::Error) -> io::Error {
    match error.into_kind() {
        csv::ErrorKind::Io(error) => error,
        other => io::Error::other(format!("{other:?}")),
    }
}

impl<'a> Rows<'a> {
    pub fn new(
        format: Format,
        columns: &[&'static str],
        out: &'a mut dyn Write,
    ) -> io::Result<Self> {
        let sink = match format {
            Format::Table => Sink::Table { out, waiting: Vec::new() },
            Format::Json => Sink::Json { out, is_empty: true },
            Format::Csv => {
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
