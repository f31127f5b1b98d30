//! One cell of a table, from text or from a spreadsheet.

use std::borrow::Cow;

use crate::input::syntax::{ClockForm, Mark, Quantity, number, split_quantity};
use crate::message::{Message, Phrase, Place};
use crate::problem::Decimal;
use crate::problem::text::quoted;

#[derive(Clone, Debug)]
pub(crate) enum Cell<'a> {
    /// Trimmed, and perhaps empty.
    Text(Cow<'a, str>),
    Number(Decimal),
    /// A cell that is formatted as a time, with its format if that shows just two parts.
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

    /// Whether it shows a spreadsheet's error, such as `#DIV/0!`.
    pub fn is_error(&self) -> bool {
        matches!(self, Self::Text(text) if text.starts_with('#')
            && (text == "#N/A" || (text.ends_with(['!', '?']) && !text.contains(char::is_lowercase))))
    }

    /// Makes this cell the subject of `fault`, so that `is negative` becomes `"-5" is negative`.
    pub fn refusal(&self, place: Place, fault: Message) -> Message {
        let text = self.text();
        let subject = if text.is_empty() { "the cell".to_owned() } else { quoted(&text) };
        Message { cause: Phrase::from(subject + " ") + fault.cause, ..fault }.at(place)
    }

    /// Whether it is a number or a time, perhaps with a currency or a unit of time.
    pub fn looks_numeric(&self) -> bool {
        let Self::Text(text) = self else { return true };
        let is_number = |text: &str| number::parse_either(text, Mark::Point).is_some();
        match split_quantity(text) {
            Some(Quantity::Clock { clock, .. }) => is_number(&clock.replace(':', "")),
            Some(Quantity::Times(parts)) => parts.iter().all(|(number, _)| is_number(number)),
            Some(Quantity::Amount { number, unit }) => {
                is_number(number) && !unit.starts_with(char::is_alphabetic)
            }
            None => false,
        }
    }
}

/// Trims spaces, and the invisible characters that exports leave behind.
pub(crate) fn trimmed(text: &str) -> &str {
    text.trim_matches(|c: char| {
        c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}' | '\u{1a}')
    })
}
