//! Lines rows up for a terminal of 80 columns.
//!
//! A table that is too wide first has its headers on two lines. Then its texts wrap, those of the
//! first column last, and a text that would have too little room goes on lines of its own. Numbers
//! are never cut. Tasks' details get only the room that is then left.

use std::io::{self, Write};

use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};

use super::text::printable;
use super::value::{Value, label};

pub(super) const WIDTH: usize = 80;
/// A table is aligned this many rows at a time, so that any length fits in memory.
const ALIGNED_ROWS: usize = 10_000;
const GAP: usize = 2;
/// Wide enough for an id or a date and time, so that those never wrap.
const NARROWEST_TEXT: usize = 19;
/// The name of a column of sentences, which always go on lines below their row.
pub(super) const NOTE: &str = "note";
const INDENT: &str = "       ";

pub(super) struct Table<'a> {
    names: Vec<&'static str>,
    /// The headers of the details with which each row ends.
    details: &'a [String],
    /// Whether details that do not fit go on lines below their row. Otherwise they are left out.
    keeps_details: bool,
    hides_details: bool,
    waiting: Vec<Vec<Value>>,
    out: &'a mut dyn Write,
}

impl<'a> Table<'a> {
    pub fn new(names: &[&'static str], out: &'a mut dyn Write) -> Self {
        Self {
            names: names.to_vec(),
            details: &[],
            keeps_details: false,
            hides_details: false,
            waiting: Vec::new(),
            out,
        }
    }

    pub fn with_details(self, details: &'a [String], keeps_details: bool) -> Self {
        Self { details, keeps_details, ..self }
    }

    pub fn push(&mut self, row: Vec<Value>) -> io::Result<()> {
        if self.waiting.len() == ALIGNED_ROWS {
            self.write_waiting()?;
        }
        self.waiting.push(row);
        Ok(())
    }

    /// Returns whether it left out any details.
    pub fn finish(mut self) -> io::Result<bool> {
        self.write_waiting()?;
        Ok(self.hides_details)
    }

    fn write_waiting(&mut self) -> io::Result<()> {
        let rows = std::mem::take(&mut self.waiting);
        let mut columns = aligned_columns(&self.names, &rows);
        let notes = columns.pop_if(|column| column.header == NOTE);
        let mut below_row = fit(&mut columns);
        for (index, header) in (self.names.len()..).zip(self.details) {
            let column = AlignedColumn::of_details(header, rows.iter().map(|row| &row[index]));
            if column.widest_cell() == 0 {
                continue;
            }
            columns.push(column);
            if overflow(&columns) > 0 {
                below_row.extend(columns.pop().filter(|_| self.keeps_details));
                self.hides_details = !self.keeps_details;
            }
        }
        write_rows(rows.len(), &columns, &below_row, notes.as_ref(), self.out)
    }
}

struct AlignedColumn {
    header: String,
    cells: Vec<String>,
    is_numeric: bool,
    width: usize,
    /// Wrapping makes it no narrower than this.
    narrowest: usize,
}

impl AlignedColumn {
    fn of_details<'a>(header: &str, values: impl Iterator<Item = &'a Value>) -> Self {
        let header = printable(header).into_owned();
        let cells = Vec::from_iter(values.map(|value| printable(&value.plain()).into_owned()));
        let width = cells.iter().map(|cell| cell.width()).fold(header.width(), usize::max);
        Self { header, cells, is_numeric: false, width, narrowest: width }
    }

    fn widest_cell(&self) -> usize {
        self.cells.iter().map(|cell| cell.width()).max().unwrap_or(0)
    }

    fn can_wrap(&self) -> bool {
        self.width > self.narrowest
    }
}

fn longest_word(text: &str) -> usize {
    text.split(' ').map(UnicodeWidthStr::width).max().unwrap_or(0)
}

fn overflow(columns: &[AlignedColumn]) -> usize {
    columns.iter().map(|column| column.width + GAP).sum::<usize>().saturating_sub(WIDTH + GAP)
}

/// Numbers go to the right and text to the left. A column with nothing in it is left out.
fn aligned_columns(names: &[&str], rows: &[Vec<Value>]) -> Vec<AlignedColumn> {
    let columns = names.iter().enumerate().map(|(index, name)| {
        let values = || rows.iter().map(|row| &row[index]);
        let cells: Vec<_> = values().map(|value| printable(&value.plain()).into_owned()).collect();
        let width = cells.iter().map(|cell| cell.width()).fold(name.len(), usize::max);
        let is_numeric = values().any(Value::is_number);
        let header = label(name);
        // Texts among numbers, as in a comparison, wrap between their words.
        let unbroken = |(value, cell): (&Value, &String)| match value.is_number() {
            true => cell.width(),
            false => longest_word(cell).min(NARROWEST_TEXT),
        };
        let narrowest = if is_numeric {
            values().zip(&cells).map(unbroken).fold(longest_word(&header), usize::max)
        } else {
            NARROWEST_TEXT
        };
        AlignedColumn { header, cells, is_numeric, width, narrowest }
    });
    columns.filter(|column| rows.is_empty() || column.widest_cell() > 0).collect()
}

fn write_rows(
    count: usize,
    columns: &[AlignedColumn],
    below_row: &[AlignedColumn],
    notes: Option<&AlignedColumn>,
    out: &mut dyn Write,
) -> io::Result<()> {
    write_row(columns, |column| &column.header, out)?;
    for row in 0..count {
        write_row(columns, |column| &column.cells[row], out)?;
        let texts = below_row.iter().filter(|column| !column.cells[row].is_empty());
        let texts: Vec<_> =
            texts.map(|column| format!("{}: {}", column.header, column.cells[row])).collect();
        let mut lines = wrapped(&texts.join("; "), WIDTH - INDENT.len());
        if let Some(notes) = notes {
            lines.extend(wrapped(&notes.cells[row], WIDTH - INDENT.len()));
        }
        for line in lines.iter().filter(|line| !line.is_empty()) {
            writeln!(out, "{INDENT}{line}")?;
        }
    }
    Ok(())
}

/// Narrows the columns to fit. Removes and returns those that must go on lines below their row.
fn fit(columns: &mut Vec<AlignedColumn>) -> Vec<AlignedColumn> {
    if overflow(columns) > 0 {
        for column in columns.iter_mut() {
            column.width = column.widest_cell().max(longest_word(&column.header));
        }
    }
    let mut below_row = Vec::new();
    loop {
        let slack: usize =
            columns.iter().filter(|it| it.can_wrap()).map(|it| it.width - it.narrowest).sum();
        // The first column identifies the row, so it stays. Wide columns go first, from the right.
        let texts = (1..columns.len()).filter(|index| !columns[*index].is_numeric);
        // A date and time stays in its row. Words, or a list of order numbers, need not.
        let can_move = |cell: &String| cell.contains(char::is_alphabetic) || cell.contains(", ");
        let is_free_text = |index: &usize| columns[*index].cells.iter().any(can_move);
        match texts.filter(is_free_text).max_by_key(|index| (columns[*index].width > 12, *index)) {
            Some(index) if overflow(columns) > slack => below_row.insert(0, columns.remove(index)),
            _ => break,
        }
    }
    while overflow(columns) > 0
        && let Some((_, widest)) = (columns.iter_mut().enumerate())
            .filter(|(_, it)| it.can_wrap())
            .max_by_key(|(index, it)| (*index > 0, it.width))
    {
        widest.width = (widest.width - 1).min(WIDTH);
    }
    below_row
}

fn write_row(
    columns: &[AlignedColumn],
    text: impl Fn(&AlignedColumn) -> &String,
    out: &mut dyn Write,
) -> io::Result<()> {
    let cells: Vec<_> = columns.iter().map(|column| wrapped(text(column), column.width)).collect();
    for index in 0..cells.iter().map(Vec::len).max().unwrap_or(1) {
        let mut line = String::new();
        for (column, cell) in columns.iter().zip(&cells) {
            let part = cell.get(index).map_or("", String::as_str);
            let padding = " ".repeat(column.width.saturating_sub(part.width()));
            let (left, right) =
                if column.is_numeric { (&*padding, part) } else { (part, &*padding) };
            line.extend([left, right, "  "]);
        }
        writeln!(out, "{}", line.trim_end())?;
    }
    Ok(())
}

/// Breaks text into lines of at most `width` columns, at a space where it can. Gives at least one.
pub(super) fn wrapped(mut text: &str, width: usize) -> Vec<String> {
    let mut lines = Vec::new();
    loop {
        let mut used = 0;
        let past = text.char_indices().find(|(at, c)| {
            used += c.width().unwrap_or(0);
            used > width && *at > 0
        });
        let Some((past, c)) = past else { break };
        let space = text[..past + c.len_utf8()].rfind(' ').filter(|space| *space > 0);
        lines.push(text[..space.unwrap_or(past)].to_owned());
        text = &text[space.map_or(past, |space| space + 1)..];
    }
    lines.push(text.to_owned());
    lines
}
