//! Splits text such as `40 kg` or `1h 30m` into numbers and units, leaving the numbers unparsed.

use super::time_unit::TimeUnit;

const CURRENCY_SIGNS: &str = "$€£¥₹₩₽₺₪₫฿￥";
/// Suffixes that are no units: `5k` is not 5, `1st` is a rank, and `1e` lacks its exponent.
const NOT_UNITS: [&str; 11] = ["k", "K", "M", "mio", "bn", "st", "nd", "rd", "th", "e", "E"];

#[derive(Debug, PartialEq)]
pub(crate) enum Quantity<'a> {
    /// `12`, `$3.00` or `40 kg`. The unit is empty if there is none.
    Amount { number: &'a str, unit: &'a str },
    /// `6 min`, `1h 30m` or `PT1H30M`.
    Times(Vec<(&'a str, TimeUnit)>),
    /// `1:30:00`, or `2 days 01:30:00`, where a day is 24 hours.
    Clock { days: u32, clock: &'a str },
}

pub(crate) fn split_quantity(text: &str) -> Option<Quantity<'_>> {
    if text.contains(':') {
        return Some(clock(text));
    }
    let (start, end) = (text.find(is_digit)?, text.rfind(is_digit)? + 1);
    let before = text[..start].trim_end_matches(['-', '−', '+', '.', ',']);
    let after = text[end..].strip_prefix(['.', ',']).unwrap_or(&text[end..]);
    let number = &text[before.len()..text.len() - after.len()];
    if let Some(parts) = times(text) {
        return Some(Quantity::Times(parts));
    }
    match (before.trim(), after.trim()) {
        ("", unit) if unit.is_empty() || is_unit(unit) => Some(Quantity::Amount { number, unit }),
        (unit, "" | "-") if is_currency(unit) => Some(Quantity::Amount { number, unit }),
        _ => None,
    }
}

fn is_digit(c: char) -> bool {
    c.is_ascii_digit()
}

fn is_unit(text: &str) -> bool {
    let is_part = |c: char| c.is_alphabetic() || CURRENCY_SIGNS.contains(c) || "/%²³.".contains(c);
    text.len() <= 16 && text.chars().all(is_part) && !NOT_UNITS.contains(&text)
}

/// Only a currency may stand before a number, since `P1` is a priority and `A4` a paper size.
fn is_currency(text: &str) -> bool {
    const CODES: &str = "USD EUR GBP CHF JPY CNY INR CAD AUD SEK NOK DKK PLN kr kr. Fr. Rs Rs.";
    let country = text.trim_end_matches(|c| CURRENCY_SIGNS.contains(c));
    CODES.split(' ').any(|code| code == text)
        || (country != text
            && country.len() <= 2
            && country.bytes().all(|byte| byte.is_ascii_uppercase()))
}

fn clock(text: &str) -> Quantity<'_> {
    let colon = text.find(':').unwrap_or(0);
    let days = text[..colon].rfind([' ', '.']).and_then(|gap| {
        let (count, word) = text[..gap].split_at(text[..gap].find(|c| !is_digit(c)).unwrap_or(gap));
        let word = word.trim_matches([' ', ',']);
        let is_days = TimeUnit::named(word) == Some(TimeUnit::Days)
            || (word.is_empty() && text[gap..].starts_with('.') && text.matches(':').count() == 2);
        Some((count.parse().ok().filter(|_| is_days)?, &text[gap + 1..]))
    });
    let (days, clock) = days.unwrap_or((0, text));
    Quantity::Clock { days, clock }
}

/// Splits `1h 30m` into its parts. Each unit must be smaller than the one before.
fn times(text: &str) -> Option<Vec<(&str, TimeUnit)>> {
    let (mut rest, mut parts) = (text.strip_prefix("PT").unwrap_or(text), Vec::new());
    while !rest.is_empty() {
        let (number, word) = rest.split_at(rest.find(char::is_alphabetic)?);
        let (word, next) = word.split_at(word.find(is_digit).unwrap_or(word.len()));
        let unit = TimeUnit::named(word.trim_end_matches([' ', ',']))?;
        if !number.contains(is_digit) || parts.last().is_some_and(|(_, before)| unit >= *before) {
            return None;
        }
        parts.push((number.trim_end(), unit));
        rest = next;
    }
    Some(parts)
}
