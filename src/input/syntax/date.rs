//! Reads a date, perhaps with a time, as people write it.

use jiff::civil::{Date, Time};

/// How each month's name starts, in English and in other West European languages.
const MONTHS: [&str; 12] = [
    "jan ene gen jän",
    "feb fév fev",
    "mar mär mrz",
    "apr avr abr",
    "may mai mag mei",
    "jun juin giu",
    "jul juil lug",
    "aug aoû ago",
    "sep set",
    "oct okt ott out",
    "nov",
    "dec dez déc dic",
];
const WEEKDAYS: &str = "mon tue wed thu fri sat sun";

#[derive(clap::ValueEnum, Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum DateOrder {
    /// Day, month, year
    Dmy,
    /// Month, day, year
    Mdy,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Moment {
    pub date: Date,
    pub time: Option<Time>,
}

/// `order` matters only for a date such as `03/04/2027`, with two numbers before the year.
pub(crate) fn parse(text: &str, order: DateOrder) -> Option<Moment> {
    if text.len() > 48 {
        return None;
    }
    let text = text.to_lowercase();
    let (date, time) = match text.find(':') {
        None => (&*text, None),
        Some(colon) => {
            let (date, time) =
                text.split_at(text[..colon].trim_end_matches(|c: char| c.is_ascii_digit()).len());
            (date.trim_end_matches('t'), Some(time_of_day(time)?))
        }
    };
    let is_weekday = |word: &&str| WEEKDAYS.split(' ').any(|day| word.starts_with(day));
    let words = date.split(|c: char| !c.is_alphanumeric() || "年月日".contains(c));
    let words: Vec<_> = words
        .filter(|word| !matches!(*word, "" | "of" | "de" | "at" | "a") && !is_weekday(word))
        .collect();
    let [first, second, third] = words[..] else { return None };
    let [year, month, day] = match (month_named(first), month_named(second), order) {
        _ if first.len() == 4 && number(first).is_some() => [first, second, third],
        (Some(_), ..) | (_, None, DateOrder::Mdy) => [third, first, second],
        (_, Some(_), _) | (.., DateOrder::Dmy) => [third, second, first],
    };
    let year = match year.len() {
        2 => 2000 + number(year)?,
        4 => number(year).filter(|year| *year > 0)?,
        _ => return None,
    };
    let day =
        ["st", "nd", "rd", "th"].iter().find_map(|ending| day.strip_suffix(ending)).unwrap_or(day);
    let (month, day) = (month_named(month).or(number(month))?, number(day)?);
    Some(Moment { date: Date::new(year, month.try_into().ok()?, day.try_into().ok()?).ok()?, time })
}

fn number(word: &str) -> Option<i16> {
    word.parse().ok()
}

fn month_named(word: &str) -> Option<i16> {
    let names_it = |starts: &&str| starts.split(' ').any(|start| word.starts_with(start));
    MONTHS.iter().position(names_it).map(|index| index as i16 + 1)
}

/// Reads `14:30` or `2:30 pm`. A time with a zone is refused, since the shop's zone is unknown.
fn time_of_day(text: &str) -> Option<Time> {
    let clock = text.trim_end_matches(|c: char| c.is_alphabetic() || c == ' ' || c == '.');
    let mut parts = clock.split('.').next()?.split(':').map(|part| part.parse::<i8>().ok());
    let (hour, minute, second) = (parts.next()??, parts.next()??, parts.next().unwrap_or(Some(0))?);
    if parts.next().is_some() || clock.contains(['+', '-']) {
        return None;
    }
    let hour = match (&*text[clock.len()..].replace([' ', '.'], ""), hour) {
        ("" | "h" | "uhr", _) => hour,
        ("am", 1..=12) => hour % 12,
        ("pm", 1..=12) => hour % 12 + 12,
        _ => return None,
    };
    Time::new(hour, minute, second, 0).ok()
}
