//! A fast path for delimited rows with no quotes and only short, plain numbers.
//!
//! It takes a row only if [`RowReader::row`] would read it the same way, and leaves it every other.

use super::collector::Task;
use super::row_reader::RowReader;
use crate::input::syntax::{Mark, digits, names};
use crate::input::table::{Delimited, RowParser, may_be_label, trimmed};
use crate::input::values::PassResult;
use crate::problem::limits::{MAX_DETAIL_COLUMNS, MAX_FAMILY_BYTES};
use crate::problem::{Column, NumberColumn, TextColumn};

const POWERS: [i64; 10] =
    [1, 10, 100, 1_000, 10_000, 100_000, 1_000_000, 10_000_000, 100_000_000, 1_000_000_000];

/// Gives `reader` every row of `text`. After each, the fast path takes as many as it can.
pub(super) fn read_all(text: Delimited<'_>, reader: &mut RowReader<'_>) -> PassResult<()> {
    let mut rows = RowParser::new(text);
    let plain = PlainRows::new(reader, text.delimiter);
    while let Some(row) = rows.next()? {
        if !row.is_empty() {
            reader.row(&row)?;
            (rows.at, rows.line) = plain.take(text.text, rows.at, rows.line, reader)?;
        }
    }
    Ok(())
}

/// Whether the general reader would keep the cell as it is. One such as `#N/A` it refuses.
#[inline(never)]
fn is_plain_machine_list(cell: &str) -> bool {
    !cell.starts_with('#') && names::machine_list(cell) == cell
}

struct PlainRows {
    /// One for each of the file's columns, or none if the fast path cannot be used.
    fields: Vec<Field>,
    /// Each column's role and decimal places, or nothing unless all the columns are numbers.
    numbers: Vec<(NumberColumn, u32)>,
    delimiter: u8,
    mark: Option<u8>,
}

#[derive(Clone, Copy)]
enum Field {
    Number {
        role: NumberColumn,
        places: u32,
        may_be_negative: bool,
    },
    Text(TextColumn),
    /// Its place among the details.
    Detail(usize),
    Unused,
}

impl PlainRows {
    fn new(reader: &RowReader<'_>, delimiter: u8) -> Self {
        let (layout, style) = (reader.layout, reader.values.style());
        let field = |column| match layout.role_of(column) {
            Some(Column::Number(role)) => Field::Number {
                role,
                places: style.decimals.of(role.facts().unit),
                may_be_negative: role.facts().may_be_negative,
            },
            Some(Column::Text(role)) => Field::Text(role),
            None => {
                let place = reader.details.columns.iter().position(|kept| *kept == column);
                place.map_or(Field::Unused, Field::Detail)
            }
        };
        let shares_a_column = Column::all().any(|role| {
            layout.column(role).is_some_and(|column| layout.role_of(column) != Some(role))
        });
        let is_closed = shares_a_column || delimiter == b'-' || reader.must_see_every_row();
        let width = if is_closed { 0 } else { layout.headers.len() };
        let mark = style.mark.map(|mark| if mark == Mark::Point { b'.' } else { b',' });
        let fields: Vec<_> = (0..width).map(field).collect();
        let numbers = fields.iter().map(|field| match *field {
            Field::Number { role, places, .. } => Some((role, places)),
            Field::Text(_) | Field::Detail(_) | Field::Unused => None,
        });
        Self {
            numbers: numbers.collect::<Option<_>>().unwrap_or_default(),
            fields,
            delimiter,
            mark: mark.filter(|mark| *mark != delimiter),
        }
    }

    /// Takes rows from offset `at`, which is on `line`. Returns the offset and line reached.
    fn take(
        &self,
        text: &str,
        mut at: usize,
        mut line: usize,
        reader: &mut RowReader<'_>,
    ) -> anyhow::Result<(usize, usize)> {
        if !reader.values.takes_bare_times() || self.fields.is_empty() {
            return Ok((at, line));
        }
        let mut task = Task { numbers: reader.defaults, ..Task::default() };
        let mut details = [""; MAX_DETAIL_COLUMNS];
        let details = &mut details[..reader.details.columns.len()];
        let (next_left_out, mut cells) = (reader.next_left_out(), Vec::new());
        loop {
            // If the row before ended in CRLF, its line feed is still to be skipped.
            let feed = usize::from(text.as_bytes().get(at) == Some(&b'\n'));
            let most = reader.tasks.room().min(next_left_out.saturating_sub(line + feed));
            if let (rows @ 1.., end) =
                self.rows_of_numbers(text.as_bytes(), at + feed, most, &mut cells)
            {
                (at, line) = (end, line + feed + rows);
                reader.tasks.push_numbers(line - 1, &self.numbers, &cells, &reader.defaults);
                continue;
            }
            let end = self
                .row(text, at + feed, &mut task, details)
                .filter(|_| line + feed < next_left_out);
            let Some(end) = end else { return Ok((at, line)) };
            reader.details.push(line + feed, details)?;
            reader.tasks.push(line + feed, &task)?;
            let before_feed =
                text.as_bytes()[end] == b'\r' && text.as_bytes().get(end + 1) == Some(&b'\n');
            (at, line) = (end + 1, line + feed + usize::from(!before_feed));
        }
    }

    /// Fills `cells` from up to `most` lines that hold only numbers of at least 0. Returns the
    /// count of those lines, and the offset of the next.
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

    /// Reads the row at `at` into `task` and `details`, and returns where its line ending is.
    #[inline(always)]
    fn row<'a>(
        &self,
        text: &'a str,
        mut at: usize,
        task: &mut Task<'a>,
        details: &mut [&'a str],
    ) -> Option<usize> {
        let bytes = text.as_bytes();
        for (column, field) in self.fields.iter().enumerate() {
            if column > 0 {
                if *bytes.get(at)? != self.delimiter {
                    return None;
                }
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
            if let Field::Text(role) = *field {
                let is_plain = match role {
                    TextColumn::Name => true,
                    TextColumn::Family => !cell.is_empty(),
                    TextColumn::Machine => is_plain_machine_list(cell),
                };
                if !is_plain {
                    return None;
                }
                task.texts[role] = Some(cell);
            } else if let Field::Detail(place) = *field
                && let Some(detail) = details.get_mut(place)
            {
                *detail = cell;
            }
        }
        matches!(bytes.get(at)?, b'\r' | b'\n').then_some(at)
    }

    /// The number at `at`, scaled to `places` decimals, and the offset at which it ends.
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
