//! Times and dates as XML spreadsheets write them.

use super::sheet::Value;
use crate::input::number;

/// A time of more days than this is a date.
pub(super) const LONGEST_DAYS: f64 = 366.0;

fn days_of(clock: &str) -> Option<f64> {
    Some(number::parse_clock(clock, None).ok()?.approximate() / 86_400.0)
}

/// Such as `PT26H30M00S`.
pub(super) fn duration(text: &str) -> Value<&str> {
    let clock = text.replace("PT", "").replace(['H', 'M'], ":").replace('S', "");
    days_of(&clock).map_or(Value::Text(text), Value::Days)
}

/// A date, unless it is in January 1900 or just before, where Excel puts a length of time.
pub(super) fn moment(text: &str) -> Value<&str> {
    moment_from("1899-12-31", text)
}

/// `zero` is the last or the second last day of 1899.
pub(super) fn moment_from<'a>(zero: &str, text: &'a str) -> Value<&'a str> {
    let (date, clock) = text.split_once('T').unwrap_or((text, "0:00:00"));
    let day = |date: &str| match date.rsplit_once('-')? {
        ("1899-12", day) => Some(day.parse::<f64>().ok()? - 31.0),
        ("1900-01", day) => day.parse().ok(),
        _ => None,
    };
    let days = || Some((day(date)? - day(zero)?).max(0.0) + days_of(clock)?);
    // A spreadsheet has no way to tell midnight from no time at all.
    days().map_or(Value::Text(if days_of(clock) == Some(0.0) { date } else { text }), Value::Days)
}
