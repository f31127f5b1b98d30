//! The text of a shop's file, and errors that name their line in it.

use std::ops::Range;

use toml::Spanned;
use toml::de::{DeString, DeValue};

use crate::message::{Message, Place};
use crate::output::text::printable;
use crate::problem::text::quoted;

pub(super) type Key<'a> = Spanned<DeString<'a>>;
pub(super) type Value<'a> = Spanned<DeValue<'a>>;

#[derive(Clone, Copy)]
pub(super) struct Source<'a>(pub &'a str);

impl Source<'_> {
    pub fn fault(self, at: Range<usize>, cause: impl Into<String>) -> Message {
        let line = 1 + self.0.bytes().take(at.start).filter(|byte| *byte == b'\n').count();
        Message::new(cause.into()).at(Place::Named(format!("line {line}")))
    }

    pub fn bad_value(self, at: Range<usize>, name: &str, text: &str, cause: &str) -> Message {
        self.fault(at, format!("{name} cannot be {}: {}", quoted(text), printable(cause)))
    }

    pub fn unknown_key<'k>(self, key: &Key<'_>, known: impl Iterator<Item = &'k str>) -> Message {
        let typed = String::from_iter(key.get_ref().chars().take(100)).to_lowercase();
        let typed = typed.replace('_', "-");
        // `due` is fewer edits from `down` than from `due-column`, but it is a part of the second.
        let distance = |name: &&str| {
            let edits = strsim::osa_distance(&typed, name);
            (edits > 1, !name.contains(&typed), edits)
        };
        let nearest = known.min_by_key(distance).unwrap_or_default();
        let cause = format!("there is no setting {}", quoted(key.get_ref()));
        self.fault(key.span(), format!("{cause}; the nearest is {nearest}"))
    }

    /// A single value as it would be typed after its flag. A number keeps all its digits.
    pub fn text(self, value: &Value<'_>) -> Result<String, Message> {
        match value.get_ref() {
            DeValue::String(text) => Ok(text.to_string()),
            DeValue::Integer(number) => Ok(number.to_string()),
            DeValue::Float(number) => Ok(number.as_str().to_owned()),
            DeValue::Datetime(_) => Ok(self.0[value.span()].to_owned()),
            _ => Err(self.fault(value.span(), "expected one number, or one text in quotes")),
        }
    }
}
