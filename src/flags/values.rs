//! Parsers for the values of the spec's flags. The web form's fields go through the same ones.

use std::fmt::Display;
use std::num::IntErrorKind;
use std::str::FromStr;
use std::time::Duration;

use crate::input::TimeUnit;
use crate::input::flag_value::{self, Amount, Pairs};
use crate::problem::{BatchTime, Decimal, Rule, ShiftEnd, Unit};

pub(super) const BATCH_TIMES: [BatchTime; 2] = [BatchTime::Sum, BatchTime::Longest];
pub(super) const SHIFT_ENDS: [(&str, Option<ShiftEnd>); 4] = [
    ("pause", Some(ShiftEnd::Pause)),
    ("finish-before", Some(ShiftEnd::FinishBefore)),
    ("run-on", Some(ShiftEnd::RunOn)),
    ("none", None),
];

/// A value, or the word `none`, which removes the value that a rerun's job had.
#[derive(Clone, Copy)]
pub(crate) struct OrNone<T>(pub Option<T>);

fn or_none<T, E>(text: &str, parse: impl Fn(&str) -> Result<T, E>) -> Result<OrNone<T>, E> {
    Ok(OrNone(if text == "none" { None } else { Some(parse(text)?) }))
}

impl<T: FromStr> FromStr for OrNone<T> {
    type Err = T::Err;

    fn from_str(text: &str) -> Result<Self, T::Err> {
        or_none(text, str::parse)
    }
}

pub(crate) fn key_value<T: FromStr<Err: Display>>(text: &str) -> Result<(String, T), String> {
    let (key, value) = text.split_once('=').ok_or("expected a name, then =, then a value")?;
    Ok((key.to_owned(), value.parse().map_err(|error: T::Err| error.to_string())?))
}

pub(crate) fn family_setups(text: &str) -> Result<Pairs<OrNone<Amount>>, String> {
    flag_value::pairs(text, str::parse)
}

pub(crate) fn number_or_none(text: &str) -> Result<OrNone<Decimal>, String> {
    or_none(text, flag_value::number)
}

/// A rule's limit: a time such as `15min`, another number, or a count.
pub(crate) fn limit(rule: Rule, text: &str) -> Result<OrNone<Amount>, String> {
    or_none(text, |text| match rule.facts().unit {
        Some(Unit::Time) => text.parse(),
        Some(_) => flag_value::number(text).map(Amount::from),
        None => match text.parse::<i64>() {
            Ok(count) => Ok(Decimal::new(count, 0).into()),
            Err(error) if *error.kind() != IntErrorKind::InvalidDigit => Err(error.to_string()),
            Err(_) => Err("expected a whole number".to_owned()),
        },
    })
}

pub(crate) fn batch_time(name: &str) -> Result<BatchTime, &'static str> {
    BATCH_TIMES.into_iter().find(|kind| kind.name() == name).ok_or("choose one of these")
}

pub(crate) fn shift_end(name: &str) -> Result<OrNone<ShiftEnd>, &'static str> {
    let found = SHIFT_ENDS.into_iter().find(|(known, _)| *known == name);
    found.map(|(_, end)| OrNone(end)).ok_or("choose one of these")
}

pub(crate) fn shift_end_name(end: Option<ShiftEnd>) -> &'static str {
    SHIFT_ENDS.into_iter().find(|(_, known)| *known == end).map_or("none", |(name, _)| name)
}

pub(crate) fn unit(text: &str) -> Result<Duration, &'static str> {
    let named = TimeUnit::named(text).map(TimeUnit::length);
    let length = named.or(humantime::parse_duration(text).ok()).filter(|length| !length.is_zero());
    length.ok_or("expected a unit such as s, min or h, or a length such as 15min")
}
