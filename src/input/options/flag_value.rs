//! Parses numbers and times as people type them in flags and in the web form.

use std::str::FromStr;

use crate::input::syntax::{Mark, Quantity, TimeUnit, number, split_quantity};
use crate::problem::Decimal;

/// A point or a comma may separate the decimals.
pub(crate) fn number(text: &str) -> Result<Decimal, String> {
    let exact = text.parse::<Decimal>();
    if exact.is_ok() || !text.contains(',') {
        return exact.map_err(|error| format!("{error}, with no unit"));
    }
    match (number::parse(text, Mark::Point), number::parse(text, Mark::Comma)) {
        (Some(one), Some(other)) if one != other => Err(format!("type {one} or {other}")),
        (Some(value), _) | (_, Some(value)) => Ok(value),
        (None, None) => Err("expected a number such as 12 or 0.25".to_owned()),
    }
}

/// A number, and its unit if it is a time that names one.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Amount {
    pub value: Decimal,
    pub unit: Option<TimeUnit>,
}

impl From<Decimal> for Amount {
    fn from(value: Decimal) -> Self {
        Self { value, unit: None }
    }
}

impl Amount {
    /// Converts to the durations' unit. An error is worded to follow the setting's name.
    pub fn in_unit(self, durations: Option<TimeUnit>) -> Result<Decimal, String> {
        let (value, Some(unit)) = (self.value, self.unit) else { return Ok(self.value) };
        let Some(durations) = durations else {
            return Err(format!(
                "the durations' unit is not known; type a plain number in it: {value} if they are in {unit}"
            ));
        };
        unit.convert(value, durations).map_err(|cause| format!("{value} {unit} {cause}"))
    }
}

impl FromStr for Amount {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let expected =
            || "expected a number such as 12.5, or a time such as 15min or 1h30m".to_owned();
        match split_quantity(text) {
            Some(Quantity::Times(parts)) => {
                let (unit, mut value) = (parts[parts.len() - 1].1, Decimal::default());
                for (part, its_unit) in parts {
                    let part = its_unit.convert(number(part)?, unit).ok();
                    value = part.and_then(|part| value.checked_add(part)).ok_or_else(expected)?;
                }
                Ok(Self { value, unit: Some(unit) })
            }
            Some(Quantity::Clock { days: 0, clock }) => {
                let value = number::parse_clock(clock, None).map_err(|_| expected())?;
                Ok(Self { value, unit: Some(TimeUnit::Seconds) })
            }
            Some(Quantity::Amount { unit: "", .. }) => number(text).map(Self::from),
            _ => Err(expected()),
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Pairs<T>(pub Vec<(String, T)>);

/// Reads `a=1,b=2`. A name may hold commas, and a value a decimal comma.
pub(crate) fn pairs<T>(
    text: &str,
    value: impl Fn(&str) -> Result<T, String>,
) -> Result<Pairs<T>, String> {
    let expected = "expected a name, then =, then a value, as in a=1,b=2";
    let ((mut name, mut rest), mut pairs) = (text.split_once('=').ok_or(expected)?, Vec::new());
    while let Some((middle, after)) = rest.split_once('=') {
        let mut commas = middle.rmatch_indices(',').map(|(comma, _)| comma);
        let found =
            commas.find_map(|comma| Some((value(&middle[..comma]).ok()?, &middle[comma + 1..])));
        let (parsed, next_name) = found.ok_or(expected)?;
        pairs.push((name.to_owned(), parsed));
        (name, rest) = (next_name.trim_start(), after);
    }
    pairs.push((name.to_owned(), value(rest)?));
    Ok(Pairs(pairs))
}
