//! Reads a file of tasks: picks the reader for its format, and collects the tasks.

mod collector;
mod details;
mod from_table;
mod input;
mod own_rows;
mod plain_rows;
mod preview;
mod row_reader;
mod task_rows;
mod warnings;

use std::io::Read;

use anyhow::{Context, bail};
use from_table::read_table;
pub(crate) use input::Input;
pub(crate) use own_rows::{OwnCell, OwnRows};
pub(crate) use preview::Preview;
pub(crate) use task_rows::TaskRows;
pub(crate) use warnings::{on_merges, on_two_spellings};

use super::columns::{TableStart, separators};
use super::formats::{
    Opener, SheetChoice, Source, TextStream, Workbook, encoding, is_workbook_or_packed, judge,
};
use super::limits::MAX_LINE_BYTES;
use super::options::{InputFormat, InputOptions};
use super::table::{Grid, Sheet};
use crate::message::{Message, Setting};
use crate::problem::{Decimal, Decimals};

pub(crate) fn read(file: impl Read, options: &InputOptions) -> anyhow::Result<Input> {
    let mut input = read_with_preview(file, options, None).map_err(|mut error| {
        if let Some(message) = error.downcast_mut() {
            options.reword_if_remembered(message);
        }
        error
    })?;
    input.notes.iter_mut().for_each(|note| options.reword_if_remembered(note));
    Ok(input)
}

/// Fills in as much of `preview` as it can, even if the file is then refused.
pub(crate) fn read_with_preview<'p>(
    file: impl Read,
    options: &InputOptions,
    preview: impl Into<Option<&'p mut Preview>>,
) -> anyhow::Result<Input> {
    let mut preview = preview.into();
    let mut opener = Opener { notation: &options.notation, notes: Vec::new() };
    let mut settled = options.clone();
    let mut input = match opener.open(file)? {
        Source::Workbook(workbook) => {
            let (input, sheet) = read_workbook(workbook, options, preview)?;
            // The next export is read with no machines, whose sheet might then pass for the tasks'.
            if options.sheet_of_machines.is_some() {
                settled.sheet.get_or_insert(sheet);
            }
            input
        }
        Source::Text(text) if is_judge(&encoding::decode_head(&text.head), options) => {
            read_judge(text, &mut opener, options.task_limit())?
        }
        Source::Text(text) => {
            let text = opener.read_text(text, MAX_LINE_BYTES)?;
            let read = |grid: Grid<'_>| read_table(grid, options, preview.as_deref_mut());
            separators::split(text, options, read)?
        }
    };
    input.notes.extend(opener.notes);
    // The next export may have no date, such as 13/01, that shows the order.
    settled.notation.date_order = settled.notation.date_order.or(input.date_order);
    match settled.read_with() {
        Some(flags) => input.read_with = flags,
        None => input.notes.push(Message::new("the settings that read it are too long to store")),
    }
    Ok(input)
}

/// Also returns the name of the sheet that it chose.
fn read_workbook(
    workbook: Workbook,
    options: &InputOptions,
    mut preview: Option<&mut Preview>,
) -> anyhow::Result<(Input, String)> {
    let holds_machines = |sheet: &Sheet| options.sheet_of_machines.as_ref() == Some(&sheet.name);
    let fit = &|sheet: &Sheet| {
        let has_header = TableStart::find(&Grid::Sheet(sheet).head(options), options).is_some();
        if holds_machines(sheet) { 0 } else { 1 + u8::from(has_header) }
    };
    let name = options.sheet.as_deref();
    let choice = SheetChoice { name, setting: Setting::Sheet, holds: "tasks", fit };
    let names = if let Some(preview) = &mut preview { &mut preview.sheets } else { &mut vec![] };
    let sheet = workbook.find(&choice, options.notation.unpacked_limit(), names)?;
    drop(workbook);
    if holds_machines(&sheet) {
        let cause = format!("{} cannot hold both the tasks and the machines", sheet.describe());
        bail!(Message::new(cause).remedy("give the machines a sheet of their own"));
    }
    let mut input = read_table(Grid::Sheet(&sheet), options, preview).context(sheet.describe())?;
    input.notes.insert(0, Message::new(sheet.describe()));
    Ok((input, sheet.name))
}

fn read_judge(text: TextStream<'_>, opener: &mut Opener<'_>, limit: u64) -> anyhow::Result<Input> {
    let (tasks, setup) = match encoding::marked_encoding(&text.head) {
        // Lines get no limit here, since all the numbers may be on one.
        Some(marked) if marked != encoding_rs::UTF_8 => {
            judge::read(opener.read_text(text, usize::MAX - 1)?.as_bytes(), limit)?
        }
        _ => {
            let head = text.head.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&text.head);
            judge::read(head.chain(text.rest), limit)?
        }
    };
    let setup = Some(Decimal::new(setup, 0));
    let decimals = Decimals::default();
    Ok(Input {
        tasks,
        decimals,
        setup,
        time_unit: None,
        size_unit: None,
        own_rows: None,
        rows: TaskRows::default(),
        date_order: None,
        read_with: Vec::new(),
        notes: Vec::new(),
    })
}

/// Whether a file that starts with `head` could be someone's tasks.
pub(crate) fn starts_like_tasks(head: &[u8]) -> bool {
    let text = encoding::decode_head(head);
    let options = InputOptions::default();
    is_workbook_or_packed(head)
        || separators::has_header(&text, &options)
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
        && !separators::has_header(head, options)
}
