//! A table's own rows and columns, kept so that a plan can be handed back in them.

use jiff::civil::DateTime;

use super::{
    cell::Cell,
    date,
    layout::Layout,
    number,
    options::{DateOrder, Mark},
    row::Row,
    values::Style,
};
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

pub(super) fn cells(row: &Row<'_>, layout: &Layout, style: Style) -> Vec<OwnCell> {
    let own = |(column, cell): (usize, &Cell<'_>)| match cell {
        Cell::Number(value) => OwnCell::Number(value.approximate()),
        Cell::Seconds(value, _) => OwnCell::Seconds(value.approximate()),
        text => {
            let (text, role) = (text.text(), layout.role_of(column));
            // What a spreadsheet holds as text was meant as text, unless it has been read as more.
            let may_be_more =
                matches!(role, Some(Column::Number(_))) || (role.is_none() && row.marks.can_shift);
            let typed = may_be_more.then(|| as_number(&text, style.mark, role.is_some())).flatten();
            typed
                .or_else(|| as_date(&text, style.date_order))
                .unwrap_or_else(|| OwnCell::Text(text.into_owned()))
        }
    };
    row.cells.iter().enumerate().take(layout.headers.len()).map(own).collect()
}

/// In a column that is not read, `007`, `1E5` and long codes stay as they are.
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
