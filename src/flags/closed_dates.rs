//! Closed dates, which people give in ranges and a job lists one by one.

use jiff::civil::Date;

use crate::message::{Message, Setting};
use crate::problem::limits::MAX_CLOSED_DATES;
use crate::problem::text::quoted;

/// A date written exactly as `2027-01-11`.
pub(super) fn iso_date(text: &str) -> Option<Date> {
    let date = text.parse::<Date>().ok()?;
    (date.year() > 0 && date.to_string() == text).then_some(date)
}

/// Replaces each range by its dates, both ends included. The spec's own check judges other items.
pub(super) fn expanded(items: Vec<String>) -> Result<Vec<String>, Message> {
    let mut dates = Vec::new();
    for item in items {
        let Some((first, last)) = item.split_once("..") else {
            dates.push(item);
            continue;
        };
        let refuse = |cause: &str| Message::about(Setting::Closed, quoted(&item) + cause);
        let Some((first, last)) = iso_date(first.trim()).zip(iso_date(last.trim())) else {
            return Err(refuse(" is no range of dates such as 2027-01-11..2027-01-15"));
        };
        if last < first {
            return Err(refuse(" ends before it starts"));
        }
        let days = std::iter::successors(Some(first), |date| date.tomorrow().ok());
        for date in days.take_while(|date| *date <= last) {
            if dates.len() >= MAX_CLOSED_DATES {
                return Err(refuse(&format!(
                    " makes more dates than the limit of {MAX_CLOSED_DATES}"
                )));
            }
            dates.push(date.to_string());
        }
    }
    Ok(dates)
}

/// The dates as a user would type them, with a range for three or more in a row.
pub(super) fn written(dates: &[String]) -> String {
    let follows = |one: &String, next: &String| {
        let tomorrow = iso_date(one).and_then(|date| date.tomorrow().ok());
        tomorrow.is_some() && tomorrow == iso_date(next)
    };
    let runs = dates.chunk_by(follows).map(|run| match run {
        [first, _, .., last] => format!("{first}..{last}"),
        _ => run.join(","),
    });
    runs.collect::<Vec<_>>().join(",")
}
