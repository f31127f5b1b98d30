//! The error for input that breaks the contract or passes a limit.

use super::text::quoted;

/// Input that breaks the contract or passes a limit.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{field}: {cause}")]
#[non_exhaustive]
pub struct Invalid {
    /// The field at fault, as the wire contract names it.
    pub field: String,
    /// What is wrong with it.
    pub cause: String,
}

impl Invalid {
    pub(crate) fn new(field: impl Into<String>, cause: impl Into<String>) -> Self {
        Self { field: field.into(), cause: cause.into() }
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
