//! Reads a week's shifts, such as `Mon-Fri 06:00-14:00`.

use std::ops::Range;

use super::text::quoted;

/// The seconds in a day.
pub(super) const DAY: i64 = 86_400;
const WEEKDAYS: [&str; 7] =
    ["Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday"];
const MOST_ENTRIES: usize = 64;
const LONGEST_ENTRY: usize = 128;

/// The shifts of each weekday from Monday, in seconds from that day's midnight. They are in order
/// and do not touch. A night shift ends after [`DAY`].
pub(super) type Week = [Vec<Range<i64>>; 7];

/// With no entries, work never stops.
pub(super) fn parse(entries: &[String]) -> Result<Week, String> {
    if entries.len() > MOST_ENTRIES {
        return Err(format!("there are {}; the limit is {MOST_ENTRIES}", entries.len()));
    }
    let mut week = [(); 7].map(|()| Vec::from_iter(entries.is_empty().then_some(0..DAY)));
    for text in entries {
        if text.len() > LONGEST_ENTRY || add_entry(&mut week, text).is_none() {
            let examples = "Mon-Fri 06:00-14:00, or Sat,Sun 08:00-12:00,22:00-06:00";
            return Err(format!("{} is not like {examples}", quoted(text)));
        }
    }
    let week = week.map(joined);
    for (day, name) in WEEKDAYS.iter().enumerate() {
        let night = week[(day + 6) % 7].last().zip(week[day].first());
        if night.is_some_and(|(before, first)| before.end - DAY > first.start) {
            return Err(format!("a shift past midnight runs into {name}'s first"));
        }
    }
    Ok(week)
}

/// Sorts the spans, and joins those that touch or overlap.
pub(super) fn joined(mut spans: Vec<Range<i64>>) -> Vec<Range<i64>> {
    spans.sort_by_key(|span| span.start);
    spans.dedup_by(|later, earlier| {
        let touches = later.start <= earlier.end;
        if touches {
            earlier.end = earlier.end.max(later.end);
        }
        touches
    });
    spans
}

/// Adds an entry such as `Sat,Sun 08:00-12:00` to the week, or returns `None` if it is malformed.
fn add_entry(week: &mut Week, text: &str) -> Option<()> {
    let text = text.replace('–', "-");
    let (days, shifts) = text.split_at(text.find(|c: char| c.is_ascii_digit())?);
    let days = if days.trim().is_empty() { "Mon-Sun" } else { days };
    let shifts = shifts.split(',').map(shift).collect::<Option<Vec<_>>>()?;
    for span in days.split(',') {
        let (first, last) = span.split_once('-').unwrap_or((span, span));
        let (first, last) = (weekday(first)?, weekday(last)?);
        for later in 0..=(last + 7 - first) % 7 {
            week[(first + later) % 7].extend_from_slice(&shifts);
        }
    }
    Some(())
}

/// `22:00-06:00`, in seconds from the midnight before it.
pub(super) fn shift(text: &str) -> Option<Range<i64>> {
    let (start, end) = text.split_once('-')?;
    let to_the_minute = |time: &str| second_of_day(time).filter(|_| time.matches(':').count() == 1);
    let (start, end) = (to_the_minute(start).filter(|start| *start < DAY)?, to_the_minute(end)?);
    Some(start..if end > start { end } else { end + DAY })
}

fn weekday(name: &str) -> Option<usize> {
    let name = name.trim().to_lowercase();
    WEEKDAYS.iter().position(|day| name.len() >= 2 && day.to_lowercase().starts_with(&name))
}

/// Reads a time from `0:00` to `24:00`, perhaps with seconds.
pub(crate) fn second_of_day(text: &str) -> Option<i64> {
    let (hours, rest) = text.trim().split_once(':')?;
    let (minutes, seconds) = rest.split_once(':').unwrap_or((rest, "00"));
    let sixtieths = |part: &str| part.parse::<u8>().ok().filter(|it| *it < 60 && part.len() == 2);
    let parts = [hours.parse::<u8>().ok()?, sixtieths(minutes)?, sixtieths(seconds)?];
    Some(parts.into_iter().fold(0, |sum, part| 60 * sum + i64::from(part))).filter(|it| *it <= DAY)
}
