//! A task in a message. A program knows it by its position, and a person by its name and its row.

use std::fmt;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct TaskMention {
    /// Its submitted position, from 0.
    pub position: u64,
    /// Its name, already in quotes.
    pub quoted_name: Option<String>,
    /// Its row in the file, if the file is at hand.
    pub row: Option<usize>,
}

/// In a person's words, as in `task "Gates" (row 7)`.
impl fmt::Display for TaskMention {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.quoted_name.as_deref().filter(|name| *name != "\"\""), self.row) {
            (Some(name), Some(row)) => write!(formatter, "task {name} (row {row})"),
            (Some(name), None) => write!(formatter, "task {name}"),
            (None, Some(row)) => write!(formatter, "the task in row {row}"),
            (None, None) => write!(formatter, "task {}", self.position.saturating_add(1)),
        }
    }
}
