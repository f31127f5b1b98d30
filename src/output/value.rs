//! The values in a row or a record, and their JSON.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::io::{self, Write};

use super::text::{printable_json, shortened};
use crate::problem::Decimal;

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Value {
    Missing,
    Flag(bool),
    Number(Decimal),
    /// A string in JSON, because it can pass 64 bits.
    Cost(Decimal),
    Text(String),
    List(Vec<String>),
    Map(BTreeMap<String, Value>),
    /// Things of one kind, such as machines. Each one's first field is its name.
    Records(Vec<Vec<Field>>),
    /// A value that tables and CSV leave out, such as `reorder` when it is off. A job that uses
    /// nothing newer than release 0.1 thereby keeps that release's columns.
    JsonOnly(Box<Value>),
}

pub(crate) type Field = (&'static str, Value);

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
    pub fn json_only_if(self, condition: bool) -> Self {
        if condition { Self::JsonOnly(Box::new(self)) } else { self }
    }

    pub fn is_json_only(&self) -> bool {
        matches!(self, Self::JsonOnly(_))
    }

    /// Removes any `JsonOnly` wrapper, so that every format shows the value.
    pub fn shown(self) -> Self {
        match self {
            Self::JsonOnly(value) => *value,
            value => value,
        }
    }

    /// The value on one line. The caller must escape it.
    pub fn plain(&self) -> Cow<'_, str> {
        match self {
            Self::Missing | Self::JsonOnly(_) => "".into(),
            Self::Flag(flag) => flag.to_string().into(),
            Self::Number(number) | Self::Cost(number) => number.to_string().into(),
            Self::Text(text) => text.into(),
            Self::List(items) => items.join("; ").into(),
            Self::Records(records) => {
                records.iter().map(|it| described(it)).collect::<Vec<_>>().join("; ").into()
            }
            Self::Map(map) => {
                let entries = map.iter().map(|(key, value)| match value {
                    Self::Map(_) => format!("{key} to ({})", value.plain()),
                    _ => format!("{key}={}", value.plain()),
                });
                entries.collect::<Vec<_>>().join(", ").into()
            }
        }
    }

    /// A line for each item of a list, or for the first records or the first rows of a map of maps.
    /// The caller escapes them.
    pub fn lines(&self) -> Vec<String> {
        const ROWS: usize = 12;
        const ROW_CHARS: usize = 200;
        match self {
            Self::List(items) => items.clone(),
            Self::Records(records) => {
                let line =
                    |record: &Vec<Field>| shortened(&described(record), ROW_CHARS).into_owned();
                let mut lines: Vec<_> = records.iter().take(ROWS).map(line).collect();
                if records.len() > ROWS {
                    lines.push(format!("and {} more", records.len() - ROWS));
                }
                let has_only_names = records.iter().all(|record| details(record).is_empty());
                if has_only_names { vec![lines.join(", ")] } else { lines }
            }
            Self::Map(rows) if rows.values().all(|row| matches!(row, Self::Map(_))) => {
                let line = |(from, row): (&String, &Self)| {
                    format!("{from} to {}", shortened(&row.plain(), ROW_CHARS))
                };
                let more =
                    (rows.len() > ROWS).then(|| format!("and {} more rows", rows.len() - ROWS));
                rows.iter().take(ROWS).map(line).chain(more).collect()
            }
            _ => vec![self.plain().into_owned()],
        }
    }

    pub fn is_number(&self) -> bool {
        matches!(self, Self::Number(_) | Self::Cost(_))
    }

    fn write_json(&self, out: &mut dyn Write) -> io::Result<()> {
        match self {
            Self::Missing => write!(out, "null"),
            Self::JsonOnly(value) => value.write_json(out),
            Self::Flag(flag) => write!(out, "{flag}"),
            Self::Number(number) => write!(out, "{number}"),
            Self::Cost(cost) => write!(out, "\"{cost}\""),
            Self::Text(text) => write_json(text, out),
            Self::List(items) => write_json(items, out),
            Self::Map(map) => write_object(map.iter().map(|(key, value)| (&**key, value)), out),
            Self::Records(records) => {
                out.write_all(b"[")?;
                for (index, record) in records.iter().enumerate() {
                    out.write_all(if index > 0 { b"," } else { b"" })?;
                    write_object(record.iter().map(|(key, value)| (*key, value)), out)?;
                }
                out.write_all(b"]")
            }
        }
    }
}

/// Such as `Oven (max batch size 300, speed percent 150)`.
fn described(record: &[Field]) -> String {
    let (name, details) = (record[0].1.plain(), details(record));
    if details.is_empty() { name.into_owned() } else { format!("{name} ({details})") }
}

/// The fields that a record has set, apart from its name.
pub(super) fn details(record: &[Field]) -> String {
    let set = record[1..].iter().filter(|(_, value)| !value.plain().is_empty());
    let set = set.map(|(name, value)| format!("{} {}", label(name), value.plain()));
    set.collect::<Vec<_>>().join(", ")
}

pub(super) fn write_json(value: &impl serde::Serialize, out: &mut dyn Write) -> io::Result<()> {
    out.write_all(printable_json(&serde_json::to_string(value)?).as_bytes())
}

pub(super) fn write_object<'a>(
    members: impl Iterator<Item = (&'a str, &'a Value)>,
    out: &mut dyn Write,
) -> io::Result<()> {
    write_unclosed_object(members, out)?;
    out.write_all(b"}")
}

/// Writes a JSON object without its closing brace, so that the caller can add to it.
pub(super) fn write_unclosed_object<'a>(
    members: impl Iterator<Item = (&'a str, &'a Value)>,
    out: &mut dyn Write,
) -> io::Result<()> {
    out.write_all(b"{")?;
    for (index, (key, value)) in members.enumerate() {
        out.write_all(if index > 0 { b"," } else { b"" })?;
        write_json(&key, out)?;
        out.write_all(b":")?;
        value.write_json(out)?;
    }
    Ok(())
}

/// A field's name for people.
pub(crate) fn label(name: &str) -> String {
    name.replace('_', " ")
}
