//! Reads a number as people write it, exactly.

use crate::message::{Message, Setting};
use crate::problem::Decimal;

/// Thousands separators. Whichever of the point and the comma is not the decimal mark is one too.
const GROUPERS: [char; 6] = [' ', '\u{a0}', '\u{202f}', '\u{2009}', '\'', '’'];
/// A spreadsheet keeps this many digits; any more are left over from binary fractions.
const SPREADSHEET_DIGITS: u32 = 15;

/// The decimal mark.
#[derive(clap::ValueEnum, Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Mark {
    Point,
    Comma,
}

/// What a time with two parts, such as `1:30`, means.
#[derive(clap::ValueEnum, Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ClockForm {
    #[value(name = "h:mm")]
    HoursMinutes,
    #[value(name = "m:ss")]
    MinutesSeconds,
}

/// The number in `text`, if it is one when `mark` separates the decimals.
pub(crate) fn parse(text: &str, mark: Mark) -> Option<Decimal> {
    let (point, other) = if mark == Mark::Point { ('.', ',') } else { (',', '.') };
    let (sign, unsigned) = split_sign(text);
    let (mantissa, exponent) = match unsigned.split_once(['e', 'E']) {
        Some((mantissa, exponent)) => (mantissa, exponent.parse::<i16>().ok()?),
        None => (unsigned, 0),
    };
    let (whole, fraction) = mantissa.split_once(point).unwrap_or((mantissa, ""));
    let grouper = whole.chars().find(|c| *c == other || GROUPERS.contains(c));
    if whole.len() + fraction.len() == 0
        || grouper.is_some_and(|grouper| !is_grouped(whole, grouper))
    {
        return None;
    }
    let fraction = fraction.trim_end_matches('0');
    let mut digits = whole.chars().filter(|c| Some(*c) != grouper).chain(fraction.chars());
    let units = digits
        .try_fold(0_i128, |sum, c| sum.checked_mul(10)?.checked_add(c.to_digit(10)?.into()))?;
    let places = fraction.len() as i64 - i64::from(exponent);
    let units = units.checked_mul(10_i128.checked_pow((-places).max(0) as u32)?)?;
    Some(Decimal::new(sign * units, places.max(0) as u32))
}

/// Parses with the `likely` decimal mark, and failing that with the other.
pub(crate) fn parse_either(text: &str, likely: Mark) -> Option<Decimal> {
    let other = if likely == Mark::Point { Mark::Comma } else { Mark::Point };
    parse(text, likely).or_else(|| parse(text, other))
}

fn split_sign(text: &str) -> (i128, &str) {
    match text.strip_prefix(['-', '−']) {
        Some(rest) => (-1, rest),
        None => (1, text.strip_prefix('+').unwrap_or(text)),
    }
}

/// Whether the digits are grouped as in `1,234,567`, or in India's way, as in `12,34,567`.
fn is_grouped(whole: &str, grouper: char) -> bool {
    let lengths: Vec<_> = whole.split(grouper).map(str::len).collect();
    let [first, middle @ .., 3] = lengths.as_slice() else { return false };
    !whole.starts_with('0')
        && [2, 3]
            .iter()
            .any(|size| (1..=*size).contains(first) && middle.iter().all(|len| len == size))
}

/// The seconds in `1:30:00`, or in `1:30` if `form` is given. An error's cause has no subject: the
/// caller puts the text before it.
pub(crate) fn parse_clock(text: &str, form: Option<ClockForm>) -> Result<Decimal, Message> {
    let (sign, unsigned) = split_sign(text);
    if text.ends_with(['m', 'M']) {
        return Err(Message::new("is a time of day, not a length of time"));
    }
    let malformed = || Message::new("is not a duration of the form h:mm:ss");
    let parts: Vec<_> = unsigned.split(':').collect();
    let (hours, minutes, seconds) = match (&*parts, form) {
        (&[hours, minutes, seconds], _) => (Some(hours), minutes, seconds),
        (&[hours, minutes], Some(ClockForm::HoursMinutes)) => (Some(hours), minutes, "0"),
        (&[minutes, seconds], Some(ClockForm::MinutesSeconds)) => (None, minutes, seconds),
        ([_, _], None) => {
            let doubt = Message::new("could be hours and minutes, or minutes and seconds");
            return Err(doubt.remedy(Setting::Clock.to("h:mm")).remedy(Setting::Clock.to("m:ss")));
        }
        _ => return Err(malformed()),
    };
    let (seconds, fraction) = seconds.split_once(['.', ',']).unwrap_or((seconds, ""));
    let whole =
        |text: &str| text.parse::<u32>().ok().filter(|_| !text.starts_with('+')).map(i128::from);
    let parts = (whole(hours.unwrap_or("0")), whole(minutes), whole(seconds));
    let (Some(h), Some(m), Some(s @ ..60)) = parts else { return Err(malformed()) };
    if m >= 60 && hours.is_some() {
        return Err(malformed());
    }
    let minus = if sign < 0 { "-" } else { "" };
    format!("{minus}{}.{fraction}", h * 3600 + m * 60 + s).parse().map_err(|_| malformed())
}

/// The number that a spreadsheet shows for a binary fraction.
pub(crate) fn from_float(value: f64) -> Option<Decimal> {
    if value.fract() == 0.0 && value.abs() < 1e18 {
        return Some(Decimal::new(value as i64, 0));
    }
    parse(&format!("{value:.*e}", SPREADSHEET_DIGITS as usize - 1), Mark::Point)
}

/// Undoes an export that printed a binary fraction in full, as in 0.30000000000000004.
pub(crate) fn without_float_noise(value: Decimal) -> Decimal {
    let digits = value
        .units_at(value.places())
        .and_then(|units| units.unsigned_abs().checked_ilog10())
        .map_or(0, |log| log + 1);
    match digits.checked_sub(SPREADSHEET_DIGITS) {
        Some(extra @ 1..=2) => round(value, value.places().saturating_sub(extra)),
        _ => value,
    }
}

/// Rounds to `places` decimals, with halves away from zero.
pub(crate) fn round(value: Decimal, places: u32) -> Decimal {
    let (Some(extra @ 1..), Some(units)) =
        (value.places().checked_sub(places), value.units_at(value.places()))
    else {
        return value;
    };
    let Some(unit) = 10_i128.checked_pow(extra) else { return Decimal::default() };
    Decimal::new(units / unit + units % unit / (unit / 2), places)
}
