//! One cell of a table, from text or from a spreadsheet.

use std::borrow::Cow;

use super::{
    number,
    options::{ClockForm, Mark},
    quantity::{self, Written},
};
use crate::problem::{Decimal, limits::quoted};

#[derive(Clone, Debug)]
pub(super) enum Cell<'a> {
    /// Trimmed, and perhaps empty.
    Text(Cow<'a, str>),
    Number(Decimal),
    /// From a cell formatted as a time, with its form if it is known to show just two parts.
    Seconds(Decimal, Option<ClockForm>),
    /// A formula that has never been worked out, as in a file that a script wrote.
    Uncalculated,
}

impl<'a> Cell<'a> {
    pub fn of_text(text: &'a str) -> Self {
        Self::Text(trimmed(text).into())
    }

    pub fn into_owned(self) -> Cell<'static> {
        match self {
            Self::Text(text) => Cell::Text(text.into_owned().into()),
            Self::Number(value) => Cell::Number(value),
            Self::Seconds(value, form) => Cell::Seconds(value, form),
            Self::Uncalculated => Cell::Uncalculated,
        }
    }

    pub fn text(&self) -> Cow<'_, str> {
        match self {
            Self::Text(text) => text.as_ref().into(),
            Self::Number(value) | Self::Seconds(value, _) => value.to_string().into(),
            Self::Uncalculated => "".into(),
        }
    }

    pub fn is_empty(&self) -> bool {
        matches!(self, Self::Text(text) if text.is_empty())
    }

    /// Such as `#DIV/0!`.
    pub fn is_error(&self) -> bool {
        matches!(self, Self::Text(text) if text.starts_with('#')
            && (text == "#N/A" || (text.ends_with(['!', '?']) && !text.contains(char::is_lowercase))))
    }

    /// The error for this cell, which is at `place`.
    pub fn refusal(&self, place: &str, cause: &str) -> anyhow::Error {
        let text = self.text();
        let content = if text.is_empty() { "the cell".to_owned() } else { quoted(&text) };
        anyhow::anyhow!("{place}: {content} {cause}")
    }

    /// Whether it is a number or a time, perhaps with a currency or a unit of time.
    pub fn looks_numeric(&self) -> bool {
        let Self::Text(text) = self else { return true };
        let is_number = |text: &str| number::parse_either(text, Mark::Point).is_some();
        match quantity::split(text) {
            Some(Written::Clock { clock, .. }) => is_number(&clock.replace(':', "")),
            Some(Written::Times(parts)) => parts.iter().all(|(number, _)| is_number(number)),
            Some(Written::Amount { number, unit }) => {
                is_number(number) && !unit.starts_with(char::is_alphabetic)
            }
            None => false,
        }
    }
}

pub(super) fn trimmed(text: &str) -> &str {
    text.trim_matches(|c: char| {
        c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}' | '\u{1a}')
    })
}
