//! Parsers for the values of the spec's flags.

use std::{fmt::Display, str::FromStr};

use clap::builder::{PossibleValuesParser, TypedValueParser};

use crate::{
    input::flag_value::{self, Amount, Pairs},
    problem::{BatchTime, Decimal},
};

/// A value, or the word `none`.
#[derive(Clone, Copy)]
pub(crate) struct OrNone<T>(pub Option<T>);

impl<T: FromStr> FromStr for OrNone<T> {
    type Err = T::Err;

    fn from_str(text: &str) -> Result<Self, T::Err> {
        (text != "none").then(|| text.parse()).transpose().map(Self)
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
    (text != "none").then(|| flag_value::number(text)).transpose().map(OrNone)
}

pub(crate) fn batch_time() -> impl TypedValueParser<Value = BatchTime> {
    let names = PossibleValuesParser::new([BatchTime::Sum.name(), BatchTime::Longest.name()]);
    names
        .map(|name| if name == BatchTime::Sum.name() { BatchTime::Sum } else { BatchTime::Longest })
}
