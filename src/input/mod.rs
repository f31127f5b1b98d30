//! Reads tasks and changeovers from files, told apart by their content.
//!
//! ```text
//! source -> text or workbook -> grid of rows -> layout -> survey -> table -> tasks
//! ```
//!
//! The layout says which column holds what, the survey which rows are tasks, and the table reads those.

mod cell;
mod changeovers;
mod collector;
mod date;
pub(crate) mod exported;
pub(crate) mod flag_value;
mod grid;
mod layout;
mod number;
pub(crate) mod options;
mod own_rows;
mod preview;
mod quantity;
mod remarks;
mod row;
mod row_choice;
mod shifts;
mod source;
mod survey;
mod table;
#[cfg(test)]
mod tests;
mod text;
mod time_unit;
mod values;
mod workbook;

use std::io::Read;

use anyhow::Context;
pub(crate) use changeovers::{Changeovers, read_changeovers};
use grid::Grid;
use layout::Start;
use options::InputFormat;
pub(crate) use options::{InputOptions, Notation, Timing};
pub(crate) use own_rows::{OwnCell, OwnRows};
pub(crate) use preview::Preview;
pub(crate) use source::HEAD_BYTES;
use source::{MAX_LINE_BYTES, Source, Unread};
use text::{encoding, judge};
pub(crate) use time_unit::TimeUnit;
use workbook::{Sheet, Wanted, Workbook};

use crate::{
    message::Message,
    problem::{Decimal, Decimals, TaskList, limits::quoted},
};

#[derive(Debug, PartialEq)]
pub(crate) struct Input {
    pub tasks: TaskList,
    pub decimals: Decimals,
    /// Only the judge format has one.
    pub setup: Option<Decimal>,
    /// The durations' unit, if their header or their cells say.
    pub time_unit: Option<TimeUnit>,
    /// If they were asked for, and it is a table.
    pub own_rows: Option<OwnRows>,
    /// How the file was understood, for its owner to check.
    pub notes: Vec<Message>,
}

pub(crate) fn read(file: impl Read, options: &InputOptions) -> anyhow::Result<Input> {
    read_with_preview(file, options, &mut Preview::default())
}

/// Fills in `preview` as far as it gets.
pub(crate) fn read_with_preview(
    file: impl Read,
    options: &InputOptions,
    preview: &mut Preview,
) -> anyhow::Result<Input> {
    let mut notes = Vec::new();
    let mut input = match source::open(file, &options.notation, &mut notes)? {
        Source::Workbook(workbook) => read_workbook(workbook, options, preview)?,
        Source::Text(text) if is_judge(&encoding::glimpse(&text.head), options) => {
            read_judge(text, options, &mut notes)?
        }
        Source::Text(text) => {
            text::read(text.read(MAX_LINE_BYTES, &options.notation, &mut notes)?, options, preview)?
        }
    };
    input.notes.extend(notes.into_iter().map(Message::new));
    Ok(input)
}

fn read_workbook(
    workbook: Workbook,
    options: &InputOptions,
    preview: &mut Preview,
) -> anyhow::Result<Input> {
    let has_tasks =
        |sheet: &Sheet| Start::find(&Grid::Sheet(sheet).head(options), options).is_some();
    let wanted = Wanted {
        name: options.sheet.as_deref(),
        flag: "--sheet",
        holds: "tasks",
        fits: &has_tasks,
    };
    let sheet = workbook.find(&wanted, options.notation.unpacked_limit(), &mut preview.sheets)?;
    drop(workbook);
    let place = format!("sheet {}", quoted(&sheet.name));
    let mut input = table::read(Grid::Sheet(&sheet), options, preview).context(place.clone())?;
    input.notes.insert(0, Message::new(place));
    Ok(input)
}

fn read_judge(
    text: Unread<'_>,
    options: &InputOptions,
    notes: &mut Vec<String>,
) -> anyhow::Result<Input> {
    if encoding::marked_encoding(&text.head).is_some_and(|marked| marked != encoding_rs::UTF_8) {
        // All its numbers may be on one line.
        let text = text.read(usize::MAX - 1, &options.notation, notes)?;
        return judge::read(text.as_bytes(), options.task_limit());
    }
    let head = text.head.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&text.head);
    judge::read(head.chain(text.rest), options.task_limit())
}

pub(crate) fn starts_like_tasks(head: &[u8]) -> bool {
    let (text, options) = (encoding::glimpse(head), InputOptions::default());
    source::is_workbook_or_packed(head)
        || text::has_header(&text, &options)
        || (is_judge(&text, &options) && text.split_ascii_whitespace().count() >= 4)
}

fn is_judge(head: &str, options: &InputOptions) -> bool {
    if let Some(format) = options.input_format {
        return format == InputFormat::Judge;
    }
    let is_integer =
        |word: &str| word.trim_start_matches(['-', '+']).bytes().all(|byte| byte.is_ascii_digit());
    options.columns.0.values().all(Option::is_none)
        && head.split_ascii_whitespace().next().is_none_or(is_integer)
        && !text::has_header(head, options)
}
