//! Errors and warnings as values: a place, a cause, and remedies that name settings.
//!
//! One message reads differently to each audience. A remedy of "set `TotalsRow` to `skip`" is
//! `give --totals-row skip` on the command line, and names the field "Rows of totals" on the page.
//! A [`Vocabulary`] supplies those words, so no code edits a message once it is text.
//! Likewise a task is `task 3` to a program, and `task "Gates" (row 5)` to a person.

mod phrase;
mod server_text;
mod setting;
mod task;

use std::fmt;

pub(crate) use phrase::{Fields, Flags, Part, Phrase, Vocabulary};
pub(crate) use server_text::for_people;
pub(crate) use setting::Setting;
pub(crate) use task::TaskMention;

/// An error, a warning, or a note on how a file was understood. It displays in the words of the
/// command line.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Message {
    /// The outermost first, such as a sheet and then a row.
    pub places: Vec<Place>,
    pub cause: Phrase,
    /// Alternatives, any one of which settles the matter.
    pub remedies: Vec<Phrase>,
    /// Whether the plan may be wrong although the input was accepted.
    pub is_warning: bool,
}

/// Where the cause of a message lies.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Place {
    Setting(Setting),
    /// A table's row, counted from 1, and perhaps a column, such as `column 3 "Due"`.
    Row(usize, Option<String>),
    /// Any other place, such as `sheet "Orders"` or `line 7`.
    Named(String),
}

impl Message {
    pub fn new(cause: impl Into<Phrase>) -> Self {
        Self { cause: cause.into(), ..Self::default() }
    }

    pub fn warning(cause: impl Into<Phrase>) -> Self {
        Self { is_warning: true, ..Self::new(cause) }
    }

    /// A fault in a setting's value, as in `--setup: is -1; it must be at least 0`.
    pub fn about(setting: Setting, cause: impl Into<Phrase>) -> Self {
        Self::new(cause).at(Place::Setting(setting))
    }

    /// The message that is the root cause of `error`, or else that cause's text.
    pub fn of(error: &anyhow::Error) -> Self {
        let root = error.root_cause();
        let message = root.downcast_ref::<Self>().cloned();
        message.unwrap_or_else(|| Self::new(root.to_string())).in_contexts_of(error)
    }

    /// Adds as a place each context that `error` gathered on its way up, such as a file's name.
    pub fn in_contexts_of(self, error: &anyhow::Error) -> Self {
        let contexts = error.chain().rev().skip(1);
        contexts.map(|context| Place::Named(context.to_string())).fold(self, Self::at)
    }

    /// Adds an outer place, such as the sheet that holds the row.
    pub fn at(mut self, place: Place) -> Self {
        self.places.insert(0, place);
        self
    }

    /// Adds a remedy, usually one made with [`Setting::to`] or [`Setting::choose`].
    pub fn remedy(mut self, remedy: impl Into<Phrase>) -> Self {
        self.remedies.push(remedy.into());
        self
    }

    /// The whole message as one phrase: `place: cause; remedy, or remedy`.
    pub fn phrase(&self) -> Phrase {
        let mut whole = Phrase::from(if self.is_warning { "warning: " } else { "" });
        for place in &self.places {
            whole = match place {
                Place::Setting(setting) => whole + *setting + ": ",
                Place::Row(row, None) => whole + format!("row {row}: "),
                Place::Row(row, Some(column)) => whole + format!("row {row}, {column}: "),
                Place::Named(name) => whole + format!("{name}: "),
            };
        }
        whole = whole + self.cause.clone();
        for (index, remedy) in self.remedies.iter().enumerate() {
            whole = whole + if index == 0 { "; " } else { ", or " } + remedy.clone();
        }
        whole
    }
}

impl fmt::Display for Message {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.phrase().in_words(&Flags))
    }
}

impl std::error::Error for Message {}
