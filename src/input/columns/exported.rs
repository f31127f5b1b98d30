//! The table that `batchplan tasks` writes. It is recognised by its first header and read back
//! exactly: every row is a task, every column is used, and texts keep every character.

use std::borrow::Cow;

use crate::input::options::InputOptions;
use crate::input::syntax::names;
use crate::input::table::{Row, trimmed};
use crate::problem::{Column, NumberColumn};

pub(crate) const FIRST_HEADER: &str = "batchplan_task";

/// The headers by which an exported table of changeovers is recognised.
pub(crate) const CHANGEOVER_HEADERS: [&str; 3] = ["batchplan_from", "to", "time"];

/// The headers of an exported table of machines, which is recognised by the first.
pub(crate) const MACHINE_HEADERS: [&str; 6] =
    ["batchplan_machine", "capacity", "most_tasks", "speed", "families", "initial_family"];

pub(crate) fn header(column: Column) -> String {
    column.facts().noun.replace(' ', "_")
}

/// Starts a detail's header, so that a detail such as `due` is not read back as the due times.
pub(crate) const DETAIL_PREFIX: &str = "detail:";

pub(crate) fn read_detail_header(header: &str) -> Option<String> {
    header.strip_prefix(DETAIL_PREFIX).map(read)
}

/// Escapes a text. `=A1` becomes `'=A1`, so that no spreadsheet runs it as a formula. A text that
/// is empty, has spaces at an end or is not printable becomes an apostrophe and a JSON string.
pub(crate) fn written(text: &str, is_printable: bool) -> Cow<'_, str> {
    if !is_printable || text.is_empty() || trimmed(text) != text {
        let escapes = text.encode_utf16().map(|unit| match u8::try_from(unit) {
            Ok(byte @ (b' '..=b'~')) if !b"\"\\".contains(&byte) => char::from(byte).to_string(),
            _ => format!("\\u{unit:04x}"),
        });
        return format!("'\"{}\"", escapes.collect::<String>()).into();
    }
    if text.starts_with(['=', '+', '-', '@', '\'']) {
        format!("'{text}").into()
    } else {
        text.into()
    }
}

/// Undoes [`written`].
pub(crate) fn read(text: &str) -> String {
    let Some(guarded) = text.strip_prefix('\'') else { return text.to_owned() };
    serde_json::from_str(guarded).unwrap_or_else(|_| guarded.to_owned())
}

/// Names in one text: with commas between them, or as a JSON array if that would lose something.
pub(crate) fn written_list(names: &[String]) -> String {
    let joined = names.join(",");
    if read_list(&joined) == names { joined } else { serde_json::json!(names).to_string() }
}

/// Undoes [`written_list`].
pub(crate) fn read_list(text: &str) -> Vec<String> {
    serde_json::from_str(text).unwrap_or_else(|_| names::split(text).map(str::to_owned).collect())
}

/// If `head` starts an exported table, the options that read it back exactly.
pub(crate) fn options(head: &[Row<'_>], given: &InputOptions) -> Option<InputOptions> {
    let headers = head.first()?.texts();
    if headers.first()? != FIRST_HEADER {
        return None;
    }
    let mut options = InputOptions { is_exported: true, ..given.clone() };
    for (column, flag) in &mut options.columns.0 {
        if flag.as_deref() != Some("none") {
            *flag = Some(header(column)).filter(|header| headers.contains(header));
        }
    }
    if options.column(Column::Number(NumberColumn::Due)) == Some("none") {
        options.columns.0[Column::Number(NumberColumn::LateWeight)] = None;
    }
    options.keep_rows =
        "2-".parse().ok().filter(|_| given.skip_rows.is_empty()).unwrap_or_default();
    Some(options)
}
