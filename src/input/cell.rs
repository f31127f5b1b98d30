//! One cell of a table, from text or from a spreadsheet.

use std::borrow::Cow;

use super::{number, options::Mark};
use crate::problem::{Decimal, limits::quoted};

#[derive(Clone, Debug)]
pub(super) enum Cell<'a> {
    /// Trimmed, and perhaps empty.
    Text(Cow<'a, str>),
    Number(Decimal),
    /// From a cell formatted as a time.
    Seconds(Decimal),
}

impl<'a> Cell<'a> {
    pub fn of_text(text: &'a str) -> Self {
        Self::Text(
            text.trim_matches(|c: char| {
                c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}' | '\u{1a}')
            })
            .into(),
        )
    }

    pub fn into_owned(self) -> Cell<'static> {
        match self {
            Self::Text(text) => Cell::Text(text.into_owned().into()),
            Self::Number(value) => Cell::Number(value),
            Self::Seconds(value) => Cell::Seconds(value),
        }
    }

    pub fn text(&self) -> Cow<'_, str> {
        match self {
            Self::Text(text) => text.as_ref().into(),
            Self::Number(value) | Self::Seconds(value) => value.to_string().into(),
        }
    }

    pub fn is_empty(&self) -> bool {
        matches!(self, Self::Text(text) if text.is_empty())
    }

    /// The error for this cell, which is at `place`.
    pub fn refusal(&self, place: &str, cause: &str) -> anyhow::Error {
        let content = if self.is_empty() { "the cell".to_owned() } else { quoted(&self.text()) };
        anyhow::anyhow!("{place}: {content} {cause}")
    }

    pub fn looks_numeric(&self) -> bool {
        let Self::Text(text) = self else { return true };
        let text = text.replace(':', "");
        [Mark::Point, Mark::Comma].into_iter().any(|mark| number::parse(&text, mark).is_some())
    }
}
