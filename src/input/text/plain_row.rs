//! A fast lane for delimited rows with no quotes and only short, plain numbers.
//!
//! It takes a row only if the general reader would take it the same way, and else leaves it.

use super::digits;
use crate::{
    input::{cell::trimmed, collector::Task, options::Mark, survey::may_be_label, table::Table},
    problem::{Column, NumberColumn, TextColumn, limits::MAX_FAMILY_BYTES},
};

const POWERS: [i64; 10] =
    [1, 10, 100, 1_000, 10_000, 100_000, 1_000_000, 10_000_000, 100_000_000, 1_000_000_000];

pub(super) struct PlainRows {
    /// One for each of the file's columns; empty if the lane is closed.
    fields: Vec<Field>,
    /// Each column's role and decimals, if they are all numbers; else empty.
    numbers: Vec<(NumberColumn, u32)>,
    delimiter: u8,
    mark: Option<u8>,
}

#[derive(Clone, Copy)]
enum Field {
    Number { role: NumberColumn, places: u32, may_be_negative: bool },
    Text { role: TextColumn, may_be_empty: bool },
    Unused,
}

impl PlainRows {
    pub fn new(table: &Table<'_>, delimiter: u8) -> Self {
        let (layout, style) = (table.layout, table.values.style);
        let field = |column| match layout.role_of(column) {
            Some(Column::Number(role)) => Field::Number {
                role,
                places: style.decimals.of(role.facts().unit),
                may_be_negative: role.facts().may_be_negative,
            },
            Some(Column::Text(role)) => Field::Text { role, may_be_empty: !role.facts().groups },
            None => Field::Unused,
        };
        let shares_a_column = Column::all().any(|role| {
            layout.column(role).is_some_and(|column| layout.role_of(column) != Some(role))
        });
        let is_closed = shares_a_column
            || delimiter == b'-'
            || table.late_factor.is_some()
            || !table.may_take_plain_rows();
        let width = if is_closed { 0 } else { layout.headers.len() };
        let mark = style.mark.map(|mark| if mark == Mark::Point { b'.' } else { b',' });
        let fields: Vec<_> = (0..width).map(field).collect();
        let numbers = fields.iter().map(|field| match *field {
            Field::Number { role, places, .. } => Some((role, places)),
            Field::Text { .. } | Field::Unused => None,
        });
        Self {
            numbers: numbers.collect::<Option<_>>().unwrap_or_default(),
            fields,
            delimiter,
            mark: mark.filter(|mark| *mark != delimiter),
        }
    }

    /// Takes rows from `at`, which is on `line`, and returns where it stopped.
    pub fn take(
        &self,
        text: &str,
        mut at: usize,
        mut line: usize,
        table: &mut Table<'_>,
    ) -> anyhow::Result<(usize, usize)> {
        if !table.values.takes_bare_times() || self.fields.is_empty() {
            return Ok((at, line));
        }
        let mut task = Task { numbers: table.defaults, ..Task::default() };
        let (next_left_out, mut cells) = (table.next_left_out(), Vec::new());
        loop {
            // The last line feed of a CRLF is left over from the row before.
            let feed = usize::from(text.as_bytes().get(at) == Some(&b'\n'));
            let most = table.tasks.room().min(next_left_out.saturating_sub(line + feed));
            if let (rows @ 1.., end) =
                self.rows_of_numbers(text.as_bytes(), at + feed, most, &mut cells)
            {
                (at, line) = (end, line + feed + rows);
                table.tasks.push_numbers(line - 1, &self.numbers, &cells, &table.defaults);
                continue;
            }
            let end = self.row(text, at + feed, &mut task).filter(|_| line + feed < next_left_out);
            let Some(end) = end else { return Ok((at, line)) };
            table.tasks.push(line + feed, &task)?;
            let before_feed =
                text.as_bytes()[end] == b'\r' && text.as_bytes().get(end + 1) == Some(&b'\n');
            (at, line) = (end + 1, line + feed + usize::from(!before_feed));
        }
    }

    /// Fills `cells` from up to `most` lines that each hold only numbers of at least 0. Returns how
    /// many those are, and where the next starts.
    #[inline(always)]
    fn rows_of_numbers(
        &self,
        bytes: &[u8],
        mut at: usize,
        most: usize,
        cells: &mut Vec<i64>,
    ) -> (usize, usize) {
        let Some(((_, last_places), others)) = self.numbers.split_last() else { return (0, at) };
        let row = |mut at: usize, cells: &mut Vec<i64>| {
            for (_, places) in others {
                let (value, end) = self
                    .number(bytes, at, *places)
                    .filter(|(_, end)| bytes[*end] == self.delimiter)?;
                cells.push(value);
                at = end + 1;
            }
            let (value, end) = self.number(bytes, at, *last_places)?;
            cells.push(value);
            match bytes[end..] {
                [b'\n', ..] => Some(end + 1),
                [b'\r', b'\n', ..] => Some(end + 2),
                _ => None,
            }
        };
        cells.clear();
        let mut rows = 0;
        while rows < most
            && let Some(next) = row(at, cells)
        {
            (rows, at) = (rows + 1, next);
        }
        cells.truncate(rows * self.numbers.len());
        (rows, at)
    }

    /// Reads the row at `at` into `task`, and returns where its line ending is.
    #[inline(always)]
    fn row<'a>(&self, text: &'a str, mut at: usize, task: &mut Task<'a>) -> Option<usize> {
        let bytes = text.as_bytes();
        for (column, field) in self.fields.iter().enumerate() {
            if column > 0 {
                (*bytes.get(at)? == self.delimiter).then_some(())?;
                at += 1;
            }
            if let Field::Number { role, places, may_be_negative } = *field {
                let negative = may_be_negative && *bytes.get(at)? == b'-';
                let (value, end) = self.number(bytes, at + usize::from(negative), places)?;
                (task.numbers[role], at) = (if negative { -value } else { value }, end);
                continue;
            }
            let len = bytes[at..]
                .iter()
                .position(|byte| *byte == self.delimiter || matches!(byte, b'\r' | b'\n' | b'"'))?;
            let cell = trimmed(&text[at..at + len]);
            at += len;
            if len > MAX_FAMILY_BYTES
                || may_be_label(cell)
                || (column == 0 && cell.starts_with(['#', '/']))
            {
                return None;
            }
            if let Field::Text { role, may_be_empty } = *field {
                task.texts[role] =
                    Some(Some(cell).filter(|cell| may_be_empty || !cell.is_empty())?);
            }
        }
        matches!(bytes.get(at)?, b'\r' | b'\n').then_some(at)
    }

    #[inline(always)]
    fn number(&self, bytes: &[u8], at: usize, places: u32) -> Option<(i64, usize)> {
        let (whole, len) = digits::leading(bytes.get(at..)?)?;
        let (value, at) = (whole * POWERS[places as usize], at + len);
        if Some(bytes[at]) != self.mark {
            return Some((value, at));
        }
        let (fraction, len) = digits::leading(&bytes[at + 1..])?;
        Some((value + fraction * POWERS[(places as usize).checked_sub(len)?], at + 1 + len))
    }
}
