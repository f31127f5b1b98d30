//! Reads tasks and changeovers from files: the judge format, delimited text and spreadsheets, told apart by content.

mod cell;
mod changeovers;
mod collector;
mod delimited;
mod digits;
mod header;
mod judge;
mod number;
mod options;
mod plain_row;
mod sheet;
mod table;
#[cfg(test)]
mod tests;
mod text;
mod totals_row;
mod values;

use std::io::Read;

pub(crate) use changeovers::{Changeovers, read_changeovers};
use options::InputFormat;
pub(crate) use options::{InputOptions, Notation};

use crate::problem::{Decimal, Decimals, TaskList};

/// Enough of a file to tell its kind.
pub(crate) const HEAD_BYTES: u64 = 16 << 10;

#[derive(Debug, PartialEq)]
pub(crate) struct Input {
    pub tasks: TaskList,
    pub decimals: Decimals,
    /// Only the judge format has one.
    pub setup: Option<Decimal>,
    /// Whether the durations were clock times.
    pub in_seconds: bool,
    /// The unit that the durations' header names.
    pub time_unit: Option<&'static str>,
    /// How the file was understood, for its owner to check.
    pub notes: Vec<String>,
}

pub(crate) fn read(mut source: impl Read, options: &InputOptions) -> anyhow::Result<Input> {
    let mut bytes = Vec::new();
    source.by_ref().take(HEAD_BYTES).read_to_end(&mut bytes)?;
    if sheet::is_workbook(&bytes) {
        source.read_to_end(&mut bytes)?;
        return sheet::read(&bytes, options);
    }
    let encoding = text::marked_encoding(&bytes).unwrap_or(encoding_rs::UTF_8);
    let is_judge = is_judge(&encoding.decode_with_bom_removal(&bytes).0, options);
    if is_judge && encoding == encoding_rs::UTF_8 {
        let head = bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&bytes);
        return judge::read(head.chain(source), options.task_limit());
    }
    // Refuse what is not text before reading all of it.
    text::check_is_text(&bytes)?;
    source.read_to_end(&mut bytes)?;
    let mut notes = Vec::new();
    let text = text::decode(&bytes, options.notation.encoding.as_deref(), &mut notes)?;
    let mut input = if is_judge {
        judge::read(text.as_bytes(), options.task_limit())?
    } else {
        delimited::read(&text, options)?
    };
    input.notes.extend(notes);
    Ok(input)
}

pub(crate) fn starts_like_tasks(head: &[u8]) -> bool {
    let text =
        text::marked_encoding(head).unwrap_or(encoding_rs::UTF_8).decode_with_bom_removal(head).0;
    let options = InputOptions::default();
    sheet::is_workbook(head)
        || delimited::has_header(&text, &options)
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
        && !delimited::has_header(head, options)
}
