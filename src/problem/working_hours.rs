//! Reads a week's shifts, such as `Mon-Fri 06:00-14:00`.

use std::ops::Range;

use super::limits::quoted;

pub(super) const DAY: i64 = 86_400;
const WEEKDAYS: [&str; 7] =
    ["Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday"];
const MOST_ENTRIES: usize = 64;
const LONGEST_ENTRY: usize = 128;

/// By weekday from Monday, in order and apart, in seconds from its midnight.
pub(super) fn parse(entries: &[String]) -> Result<[Vec<Range<i64>>; 7], String> {
    if entries.len() > MOST_ENTRIES {
        return Err(format!("are more than the limit of {MOST_ENTRIES}"));
    }
    let mut week = [(); 7].map(|()| Vec::from_iter(entries.is_empty().then_some(0..DAY)));
    for text in entries {
        let (days, shifts) = entry(text).ok_or_else(|| {
            format!(
                "{} is not like Mon-Fri 06:00-14:00, or Sat,Sun 08:00-12:00,22:00-06:00",
                quoted(text)
            )
        })?;
        days.into_iter().for_each(|day| week[day].extend_from_slice(&shifts));
    }
    for shifts in &mut week {
        shifts.sort_by_key(|shift| shift.start);
        shifts.dedup_by(|later, earlier| {
            let touches = later.start <= earlier.end;
            earlier.end = if touches { earlier.end.max(later.end) } else { earlier.end };
            touches
        });
    }
    for (day, name) in WEEKDAYS.iter().enumerate() {
        let night = week[(day + 6) % 7].last().zip(week[day].first());
        if night.is_some_and(|(before, first)| before.end - DAY > first.start) {
            return Err(format!("a shift past midnight runs into {name}'s first"));
        }
    }
    Ok(week)
}

fn entry(text: &str) -> Option<(Vec<usize>, Vec<Range<i64>>)> {
    (text.len() <= LONGEST_ENTRY).then_some(())?;
    let text = text.replace('–', "-");
    let (days, shifts) = text.split_at(text.find(|c: char| c.is_ascii_digit())?);
    let days = if days.trim().is_empty() { "Mon-Sun" } else { days };
    let days = days.split(',').map(|span| {
        let (first, last) = span.split_once('-').unwrap_or((span, span));
        let (first, last) = (weekday(first)?, weekday(last)?);
        Some((0..=(last + 7 - first) % 7).map(move |later| (first + later) % 7))
    });
    let shifts = shifts.split(',').map(|shift| {
        let (start, end) = shift.split_once('-')?;
        let (start, end) = (second(start).filter(|start| *start < DAY)?, second(end)?);
        Some(start..if end > start { end } else { end + DAY })
    });
    Some((
        days.collect::<Option<Vec<_>>>()?.into_iter().flatten().collect(),
        shifts.collect::<Option<_>>()?,
    ))
}

fn weekday(name: &str) -> Option<usize> {
    let name = name.trim().to_lowercase();
    WEEKDAYS.iter().position(|day| name.len() >= 2 && day.to_lowercase().starts_with(&name))
}

fn second(time: &str) -> Option<i64> {
    let (hours, minutes) = time.trim().split_once(':').filter(|(_, minutes)| minutes.len() == 2)?;
    let (hours, minutes) =
        (hours.parse::<u8>().ok()?, minutes.parse::<u8>().ok().filter(|minutes| *minutes < 60)?);
    Some(3600 * i64::from(hours) + 60 * i64::from(minutes)).filter(|second| *second <= DAY)
}
