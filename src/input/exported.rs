//! The table that `batchplan tasks` writes. It is known by its first header, and is read back
//! exactly: every row is a task, every column is used, and texts keep each character.

use std::borrow::Cow;

use super::{InputOptions, cell::trimmed, row::Row};
use crate::problem::Column;

pub(crate) const FIRST_HEADER: &str = "batchplan_task";

/// The same for its table of changeovers.
pub(crate) const CHANGEOVER_HEADERS: [&str; 3] = ["batchplan_from", "to", "time"];

pub(crate) fn header(column: Column) -> String {
    column.facts().noun.replace(' ', "_")
}

/// An apostrophe goes before what a spreadsheet would run. What a reader would trim or a terminal
/// obey follows one as a JSON string.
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

pub(super) fn read(text: &str) -> String {
    let Some(guarded) = text.strip_prefix('\'') else { return text.to_owned() };
    serde_json::from_str(guarded).unwrap_or_else(|_| guarded.to_owned())
}

/// The options to read it with, if `head` starts such a table.
pub(super) fn options(head: &[Row<'_>], given: &InputOptions) -> Option<InputOptions> {
    let headers = head
        .first()
        .map(Row::texts)
        .filter(|headers| headers.first().is_some_and(|first| first == FIRST_HEADER))?;
    let mut options = InputOptions { is_exported: true, ..given.clone() };
    for (column, flag) in &mut options.columns.0 {
        if flag.as_deref() != Some("none") {
            *flag = Some(header(column)).filter(|header| headers.contains(header));
        }
    }
    let [due, late_weight] =
        [crate::problem::NumberColumn::Due, crate::problem::NumberColumn::LateWeight]
            .map(Column::Number);
    if options.column(due) == Some("none") {
        options.columns.0[late_weight] = None;
    }
    options.keep_rows =
        "2-".parse().ok().filter(|_| given.skip_rows.is_empty()).unwrap_or_default();
    Some(options)
}
