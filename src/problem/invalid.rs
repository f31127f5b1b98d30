//! The error for input that breaks the contract or passes a limit.

use super::text::quoted;
use crate::message::{Fields, Message, Phrase, Place, Setting};

/// Input that breaks the contract or passes a limit.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{field}: {cause}")]
#[non_exhaustive]
pub struct Invalid {
    /// The field at fault, as the wire contract names it.
    pub field: String,
    /// What is wrong with it.
    pub cause: String,
    /// The same error as a value, which the command line and the page put into their own words.
    pub(crate) message: Box<Message>,
}

impl Invalid {
    pub(crate) fn new(field: impl Into<String>, cause: impl Into<Phrase>) -> Self {
        let field = field.into();
        let place = Setting::of_field(&field).map_or(Place::Named(field.clone()), Place::Setting);
        let message = Box::new(Message::new(cause).at(place));
        Self { field, cause: message.cause.in_words(&Fields), message }
    }

    /// Narrows the fault to one key of a map, as in `spec.family_setup_times["red"]`.
    pub(super) fn for_key(mut self, key: &str) -> Self {
        self.field += &format!("[{}]", quoted(key));
        self.message.cause = Phrase::from(quoted(key) + " ") + self.message.cause;
        self
    }

    /// Refuses `text` if it is longer than `limit` bytes.
    pub(crate) fn unless_short(field: &str, text: &str, limit: usize) -> Result<(), Self> {
        if text.len() <= limit {
            return Ok(());
        }
        let cause = format!("{} is {} bytes long; the limit is {limit}", quoted(text), text.len());
        Err(Self::new(field, cause))
    }
}

impl From<Invalid> for Message {
    fn from(invalid: Invalid) -> Self {
        *invalid.message
    }
}
