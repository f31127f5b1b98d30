//! Keeps a table's rows with all their columns, so that an output workbook can repeat them.

use jiff::civil::DateTime;

use crate::input::columns::Layout;
use crate::input::syntax::{DateOrder, Mark, date, number};
use crate::input::table::{Cell, Row};
use crate::input::values::NumberStyle;
use crate::problem::Column;

/// One row for each task, in the submitted order.
#[derive(Debug, PartialEq)]
pub(crate) struct OwnRows {
    pub headers: Vec<String>,
    pub rows: Vec<Vec<OwnCell>>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum OwnCell {
    Text(String),
    Number(f64),
    Seconds(f64),
    Date(DateTime),
    DateAndTime(DateTime),
}

pub(super) fn cells(row: &Row<'_>, layout: &Layout, style: NumberStyle) -> Vec<OwnCell> {
    let own = |(column, cell): (usize, &Cell<'_>)| match cell {
        Cell::Number(value) => OwnCell::Number(value.approximate()),
        Cell::Seconds(value, _) => OwnCell::Seconds(value.approximate()),
        text => {
            let text = text.text();
            // Text in a spreadsheet stays text unless it was read as a number. CSV has no types.
            let number = match layout.role_of(column) {
                Some(Column::Number(_)) => as_number(&text, style.mark, true),
                None if row.marks.is_delimited => as_number(&text, style.mark, false),
                _ => None,
            };
            let typed = number.or_else(|| as_date(&text, style.date_order));
            typed.unwrap_or_else(|| OwnCell::Text(text.into_owned()))
        }
    };
    row.cells.iter().enumerate().take(layout.headers.len()).map(own).collect()
}

/// In a column that is not read, codes such as `007`, `1E5` and long runs of digits stay text.
fn as_number(text: &str, mark: Option<Mark>, is_read: bool) -> Option<OwnCell> {
    let digits = text.strip_prefix('-').unwrap_or(text);
    let is_plain = digits.len() <= 15
        && digits.bytes().all(|byte| byte.is_ascii_digit() || b".,".contains(&byte))
        && !(digits.starts_with('0') && digits.as_bytes().get(1).is_some_and(u8::is_ascii_digit));
    let [point, comma] = [Mark::Point, Mark::Comma].map(|mark| number::parse(text, mark));
    let value = match mark {
        Some(Mark::Point) => point,
        Some(Mark::Comma) => comma,
        None => point.xor(comma).or(point.filter(|_| point == comma)),
    };
    value.filter(|_| is_read || is_plain).map(|value| OwnCell::Number(value.approximate()))
}

fn as_date(text: &str, order: Option<DateOrder>) -> Option<OwnCell> {
    let [dmy, mdy] =
        [DateOrder::Dmy, DateOrder::Mdy].map(|it| date::parse(text, order.unwrap_or(it)));
    // A code such as 1.2.10 would pass for a date.
    let moment = dmy.filter(|_| dmy == mdy && (text.len() >= 8 || text.contains('/')))?;
    Some(moment.time.map_or(OwnCell::Date(moment.date.into()), |time| {
        OwnCell::DateAndTime(moment.date.to_datetime(time))
    }))
}
