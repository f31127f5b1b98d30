//! Writes rows as an aligned table, CSV or JSON. A plan's CSV and JSON take a faster path, in
//! `encoder.rs`.

use std::borrow::Cow;
use std::io::{self, Write};

use super::table::{Table, WIDTH, wrapped};
use super::text::{csv_safe, printable};
use super::value::{Field, Value, label, write_object};

/// A shortened table cuts each text to this length.
pub(super) const TABLE_TEXT_CHARS: usize = 32;

#[derive(clap::ValueEnum, Clone, Copy, PartialEq)]
pub(crate) enum Format {
    Table,
    Json,
    Csv,
}

/// Writes one record: as lines of name and value, a CSV header and row, or a JSON object.
pub(crate) fn record(format: Format, fields: &[Field], out: &mut dyn Write) -> io::Result<()> {
    match format {
        Format::Json => {
            write_object(fields.iter().map(|(name, value)| (*name, value)), out)?;
            writeln!(out)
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
                    let label = if index == 0 { label(name) } else { String::new() };
                    writeln!(out, "{label:width$}  {line}")?;
                }
            }
            Ok(())
        }
    }
}

/// Writes records with the same fields as rows. A table or CSV has a column for a field unless
/// that field is JSON-only in every record.
pub(crate) fn records(
    format: Format,
    records: Vec<Vec<Field>>,
    out: &mut dyn Write,
) -> io::Result<()> {
    let is_shown = |field: &usize| {
        format == Format::Json || records.iter().any(|record| !record[*field].1.is_json_only())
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
    state: FormatState<'a>,
}

enum FormatState<'a> {
    Table(Table<'a>),
    Csv(Box<csv::Writer<&'a mut dyn Write>>),
    Json { out: &'a mut dyn Write, is_empty: bool },
}

/// Unwraps an I/O error, so that the command line can still recognise a closed pipe.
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
        let state = match format {
            Format::Table => FormatState::Table(Table::new(columns, out)),
            Format::Json => FormatState::Json { out, is_empty: true },
            Format::Csv => {
                let mut writer = csv::Writer::from_writer(out);
                writer.write_record(columns).map_err(csv_error)?;
                FormatState::Csv(Box::new(writer))
            }
        };
        Ok(Self { columns: columns.to_vec(), state })
    }

    pub fn push(&mut self, row: &[Value]) -> io::Result<()> {
        match &mut self.state {
            FormatState::Table(table) => table.push(row.to_vec()),
            FormatState::Csv(writer) => {
                for value in row {
                    let text = value.plain();
                    let cell = if value.is_number() { Cow::from(&*text) } else { csv_safe(&text) };
                    writer.write_field(cell.as_bytes()).map_err(csv_error)?;
                }
                writer.write_record(None::<&[u8]>).map_err(csv_error)
            }
            FormatState::Json { out, is_empty } => {
                out.write_all(if std::mem::take(is_empty) { b"[\n" } else { b",\n" })?;
                write_object(self.columns.iter().copied().zip(row), out)
            }
        }
    }

    pub fn finish(self) -> io::Result<()> {
        match self.state {
            FormatState::Table(table) => table.finish().map(drop),
            FormatState::Csv(mut writer) => writer.flush(),
            FormatState::Json { out, is_empty: true } => writeln!(out, "[]"),
            FormatState::Json { out, is_empty: false } => writeln!(out, "\n]"),
        }
    }
}
