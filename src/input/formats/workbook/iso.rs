//! ISO 8601 times and dates, as XML spreadsheets write them.

use crate::input::syntax::number;
use crate::input::table::CellValue;

/// Excel stores dates and lengths of time alike, as days. More days than this mean a date.
pub(super) const LONGEST_DAYS: f64 = 366.0;

fn days_of(clock: &str) -> Option<f64> {
    Some(number::parse_clock(clock, None).ok()?.approximate() / 86_400.0)
}

/// Reads a length of time such as `PT26H30M00S`.
pub(super) fn duration(text: &str) -> CellValue<&str> {
    let clock = text.replace("PT", "").replace(['H', 'M'], ":").replace('S', "");
    days_of(&clock).map_or(CellValue::Text(text), CellValue::Days)
}

/// Reads a date. Excel writes a length of time as a date in January 1900 or just before.
pub(super) fn moment(text: &str) -> CellValue<&str> {
    moment_from("1899-12-31", text)
}

/// Like [`moment`], with lengths of time counted from the date `zero`, in December 1899.
pub(super) fn moment_from<'a>(zero: &str, text: &'a str) -> CellValue<&'a str> {
    let (date, clock) = text.split_once('T').unwrap_or((text, "0:00:00"));
    let day = |date: &str| match date.rsplit_once('-')? {
        ("1899-12", day) => Some(day.parse::<f64>().ok()? - 31.0),
        ("1900-01", day) => day.parse().ok(),
        _ => None,
    };
    let days = || Some((day(date)? - day(zero)?).max(0.0) + days_of(clock)?);
    // A spreadsheet has no way to tell midnight from no time at all.
    let shown = if days_of(clock) == Some(0.0) { date } else { text };
    days().map_or(CellValue::Text(shown), CellValue::Days)
}
