//! Keeps a table's other columns, such as the customer, as the tasks' details.
//!
//! Whether they fit the limits is known only at the last row. So they are gathered apart from the
//! tasks, and join them at the end.

use std::borrow::Cow;

use jiff::civil::DateTime;

use crate::input::columns::{Layout, columns_named, exported};
use crate::input::options::{ClockForm, InputOptions};
use crate::input::table::{Cell, Row, at_row};
use crate::message::{Message, Phrase, Setting};
use crate::problem::limits::{
    MAX_DETAIL_BYTES, MAX_DETAIL_COLUMNS, MAX_DETAIL_HEADER_BYTES, MAX_TASKS,
};
use crate::problem::text::quoted;
use crate::problem::{Chunker, DetailColumn, Invalid, NumberColumn, TaskList, Tasks, TextColumn};

/// A longer file keeps only the columns that are asked for.
const MOST_ROWS_UNASKED: usize = 100_000;
const BLOCK_ROWS: usize = 1024;

/// The cells of up to [`BLOCK_ROWS`] rows, row by row.
#[derive(Default)]
struct Block {
    text: String,
    lengths: Vec<u16>,
}

pub(super) struct DetailCollector {
    /// The table's columns that are kept. It is emptied if they turn out not to fit.
    pub columns: Vec<usize>,
    is_asked_for: bool,
    is_exported: bool,
    blocks: Vec<Block>,
    row_count: usize,
    pub notes: Vec<Message>,
}

impl DetailCollector {
    pub fn new(layout: &Layout, options: &InputOptions) -> Result<Self, Message> {
        let mut details = Self {
            columns: Vec::new(),
            is_asked_for: !options.keep_columns.is_empty(),
            is_exported: options.is_exported,
            blocks: Vec::new(),
            row_count: 0,
            notes: Vec::new(),
        };
        let headers = details.headers_of(layout);
        if !details.is_asked_for {
            let is_other = |column: &usize| {
                layout.role_of(*column).is_none()
                    && !layout.headers[*column].is_empty()
                    && layout.headers[*column] != exported::FIRST_HEADER
            };
            details.columns = (0..headers.len()).filter(is_other).collect();
        }
        for wanted in options.keep_columns.iter().filter(|wanted| *wanted != "none") {
            let found = columns_named(wanted, &headers);
            if found.is_empty() {
                let cause = format!(" {} is none of the file's columns", quoted(wanted));
                details.notes.push(Message::warning(Phrase::from(Setting::KeepColumns) + cause));
            }
            for column in found {
                if !details.columns.contains(&column) {
                    details.columns.push(column);
                }
            }
        }
        let count = details.columns.len();
        if count > MAX_DETAIL_COLUMNS {
            let cause = format!("there are {count} to keep, and the limit is {MAX_DETAIL_COLUMNS}");
            if details.is_asked_for {
                return Err(Message::about(Setting::KeepColumns, cause));
            }
            details.give_up(cause);
        }
        Ok(details)
    }

    fn headers_of(&self, layout: &Layout) -> Vec<String> {
        let own = |header: &String| match exported::read_detail_header(header) {
            Some(header) if self.is_exported => header,
            _ => header.clone(),
        };
        layout.headers.iter().map(own).collect()
    }

    fn give_up(&mut self, reason: String) {
        (self.columns, self.blocks) = Default::default();
        let note = Message::new(format!("the other columns are not kept, since {reason}"));
        self.notes.push(note.remedy(Setting::KeepColumns.choose() + " to keep some of them"));
    }

    pub fn push_row(&mut self, row: &Row<'_>) -> Result<(), Message> {
        let text = |column: &usize| match row.cell(*column) {
            cell if self.is_exported => exported::read(&cell.text()).into(),
            cell if row.marks.is_delimited => cell.text(),
            cell => shown(cell),
        };
        let cells = Vec::from_iter(self.columns.iter().map(text));
        self.push(row.number, &cells)
    }

    /// Adds one task's `cells`, one for each of [`Self::columns`].
    #[inline(always)]
    pub fn push(&mut self, row: usize, cells: &[impl AsRef<str>]) -> Result<(), Message> {
        if self.columns.is_empty() { Ok(()) } else { self.keep(row, cells) }
    }

    fn keep(&mut self, row: usize, cells: &[impl AsRef<str>]) -> Result<(), Message> {
        let bytes: usize = cells.iter().map(|cell| cell.as_ref().len()).sum();
        if bytes > MAX_DETAIL_BYTES {
            let limit = format!("and the limit is {MAX_DETAIL_BYTES}");
            if self.is_asked_for {
                let cause = Phrase::from("the cells for ") + Setting::KeepColumns;
                return Err(at_row(row, cause + format!(" hold {bytes} bytes, {limit}")));
            }
            self.give_up(format!("in row {row} they hold {bytes} bytes, {limit}"));
            return Ok(());
        }
        if self.row_count == MOST_ROWS_UNASKED && !self.is_asked_for {
            self.give_up(format!("the file has over {MOST_ROWS_UNASKED} tasks"));
            return Ok(());
        }
        if self.row_count.is_multiple_of(BLOCK_ROWS) {
            self.blocks.push(Block::default());
        }
        let block = &mut self.blocks[self.row_count / BLOCK_ROWS];
        for cell in cells {
            block.text.push_str(cell.as_ref());
            block.lengths.push(cell.as_ref().len() as u16);
        }
        self.row_count += 1;
        Ok(())
    }

    /// `tasks` with their details. They are cut into chunks again, since details take room in one.
    pub fn join(&mut self, tasks: TaskList, layout: &Layout) -> Result<TaskList, Invalid> {
        if self.columns.is_empty() {
            return Ok(tasks);
        }
        let headers = distinct_headers(&self.columns, &self.headers_of(layout));
        let details = headers.into_iter().map(|header| DetailColumn::new(header, Vec::new()));
        let mut piece = Tasks { details: details.collect(), ..Tasks::default() };
        let (mut chunker, mut chunks, mut first) = (Chunker::new(MAX_TASKS), Vec::new(), 0);
        for block in self.blocks.drain(..) {
            let count = block.lengths.len() / self.columns.len();
            copy_tasks(&tasks, first, count, &mut piece);
            // The strings of the block before are filled again, which saves an allocation a cell.
            piece.details.iter_mut().for_each(|it| it.values.resize(count, String::new()));
            let mut rest = block.text.as_str();
            for (row, lengths) in block.lengths.chunks(self.columns.len()).enumerate() {
                for (column, length) in piece.details.iter_mut().zip(lengths) {
                    let cell;
                    (cell, rest) = rest.split_at(usize::from(*length));
                    cell.clone_into(&mut column.values[row]);
                }
            }
            chunks.extend(chunker.push(&piece)?);
            first += count;
        }
        Ok(chunker.into_list(chunks))
    }
}

/// Replaces all but the details of `piece` by `count` of `tasks`.
fn copy_tasks(tasks: &TaskList, first: usize, count: usize, piece: &mut Tasks) {
    NumberColumn::all().for_each(|column| piece[column].clear());
    TextColumn::all().for_each(|column| piece[column].clear());
    for (chunk, rows) in tasks.slices(first..first + count) {
        for (column, values) in &chunk.numbers {
            if let Some(values) = values {
                piece[column].extend(rows.clone().map(|row| values.get(row)));
            }
        }
        for (column, texts) in &chunk.texts {
            if let Some(texts) = texts {
                piece[column].extend(rows.clone().map(|row| texts.get(row).to_owned()));
            }
        }
    }
}

/// A job's details need short headers that differ: a second `Note` becomes `Note (2)`.
fn distinct_headers(columns: &[usize], headers: &[String]) -> Vec<String> {
    let mut distinct = Vec::new();
    for &column in columns {
        let whole = match &*headers[column] {
            "" => format!("Column {}", column + 1),
            header => header.to_owned(),
        };
        let mut header = whole[..whole.floor_char_boundary(MAX_DETAIL_HEADER_BYTES)].to_owned();
        let mut copy = 1;
        while distinct.contains(&header) {
            copy += 1;
            let suffix = format!(" ({copy})");
            let end = whole.floor_char_boundary(MAX_DETAIL_HEADER_BYTES - suffix.len());
            header = whole[..end].to_owned() + &suffix;
        }
        distinct.push(header);
    }
    distinct
}

/// A spreadsheet's cell as a person would write it. A time is not a count of seconds.
fn shown<'a>(cell: &'a Cell<'_>) -> Cow<'a, str> {
    if let Cell::Seconds(seconds, form) = cell {
        let sign = if seconds.is_negative() { "-" } else { "" };
        let all = seconds.approximate().abs().round() as u64;
        let (hours, minutes, seconds) = (all / 3600, all / 60 % 60, all % 60);
        return Cow::Owned(match form {
            Some(ClockForm::MinutesSeconds) => format!("{sign}{}:{seconds:02}", all / 60),
            Some(_) if seconds == 0 => format!("{sign}{hours}:{minutes:02}"),
            _ => format!("{sign}{hours}:{minutes:02}:{seconds:02}"),
        });
    }
    // The spreadsheet readers give a date with a time in ISO 8601, to the second or finer.
    let text = cell.text();
    let whole = text.strip_suffix(".000").unwrap_or(&text);
    let moment = Some(whole).filter(|it| it.len() == 19).and_then(|it| it.parse::<DateTime>().ok());
    match moment {
        Some(moment) if moment.second() == 0 => moment.strftime("%F %R").to_string().into(),
        Some(moment) => moment.strftime("%F %T").to_string().into(),
        None => text,
    }
}
