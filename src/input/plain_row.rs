//! A fast lane for delimited rows with no quotes and only short, plain numbers.
//!
//! It takes a row only if the general reader would take it the same way, and else leaves it.

use super::{
    cell::Cell,
    digits,
    header::Role,
    options::Mark,
    table::{Table, is_total_label},
};
use crate::problem::limits::MAX_FAMILY_BYTES;

const POWERS: [i64; 10] =
    [1, 10, 100, 1_000, 10_000, 100_000, 1_000_000, 10_000_000, 100_000_000, 1_000_000_000];

pub(super) struct PlainRows {
    /// Each column's role; empty if the lane is closed.
    roles: Vec<Option<Role>>,
    delimiter: u8,
    mark: Option<u8>,
    places: [u32; 3],
}

#[derive(Default)]
struct Row<'a> {
    numbers: [i64; 3],
    name: Option<&'a str>,
    family: Option<&'a str>,
}

impl PlainRows {
    pub fn new(table: &Table<'_>, delimiter: u8) -> Self {
        let layout = table.layout;
        let role_of =
            |column| Role::ALL.into_iter().find(|role| layout.column(*role) == Some(column));
        let mut roles: Vec<_> = (0..layout.headers.len()).map(role_of).collect();
        let shares_a_column = roles.iter().flatten().count()
            != Role::ALL.into_iter().filter_map(|role| layout.column(role)).count();
        if shares_a_column || delimiter == b'-' {
            roles.clear();
        }
        let mark = table.style.mark.map(|mark| if mark == Mark::Point { b'.' } else { b',' });
        Self {
            roles,
            delimiter,
            mark: mark.filter(|mark| *mark != delimiter),
            places: table.style.places,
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
        if table.in_seconds != Some(false) || self.roles.is_empty() {
            return Ok((at, line));
        }
        loop {
            // The last line feed of a CRLF is left over from the row before.
            let feed = usize::from(text.as_bytes().get(at) == Some(&b'\n'));
            let Some((row, end)) = self.row(text, at + feed) else { return Ok((at, line)) };
            table.push(line + feed, row.numbers, row.name, row.family)?;
            let before_feed =
                text.as_bytes()[end] == b'\r' && text.as_bytes().get(end + 1) == Some(&b'\n');
            (at, line) = (end + 1, line + feed + usize::from(!before_feed));
        }
    }

    /// The row at `at`, and where its line ending is.
    #[inline(always)]
    fn row<'a>(&self, text: &'a str, mut at: usize) -> Option<(Row<'a>, usize)> {
        let bytes = text.as_bytes();
        let mut row = Row { numbers: [0, 1, 0], ..Row::default() };
        for (column, role) in self.roles.iter().enumerate() {
            if column > 0 {
                (*bytes.get(at)? == self.delimiter).then_some(())?;
                at += 1;
            }
            if let Some(role @ (Role::Duration | Role::Weight | Role::Size)) = *role {
                let negative = role == Role::Duration && *bytes.get(at)? == b'-';
                let (value, end) =
                    self.number(bytes, at + usize::from(negative), self.places[role as usize])?;
                (row.numbers[role as usize], at) = (if negative { -value } else { value }, end);
                continue;
            }
            let len = bytes[at..]
                .iter()
                .position(|byte| *byte == self.delimiter || matches!(byte, b'\r' | b'\n' | b'"'))?;
            let Cell::Text(std::borrow::Cow::Borrowed(cell)) = Cell::of_text(&text[at..at + len])
            else {
                return None;
            };
            at += len;
            match role {
                _ if len > MAX_FAMILY_BYTES || is_total_label(cell) => return None,
                Some(Role::Name) => row.name = Some(cell),
                Some(_) => row.family = Some(Some(cell).filter(|cell| !cell.is_empty())?),
                None => {}
            }
        }
        matches!(bytes.get(at)?, b'\r' | b'\n').then_some((row, at))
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
