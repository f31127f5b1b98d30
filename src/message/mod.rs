//! Errors and warnings as values: a place, a cause, and remedies that name settings.
//!
//! One message reads differently to each audience. A remedy of "set `TotalsRow` to `skip`" is
//! `give --totals-row skip` on the command line, and names the field "Rows of totals" on the page.
//! A [`Vocabulary`] supplies those words, so no code edits a message once it is text.

mod phrase;
mod setting;

use std::fmt;

pub(crate) use phrase::{Fields, Flags, Phrase, Vocabulary};
use serde::{Deserialize, Serialize};
pub(crate) use setting::Setting;

/// An error, a warning, or a note on how a file was understood. It displays in the words of the
/// command line.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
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
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Place {
    Setting(Setting),
    /// A table's row, counted from 1, and perhaps one column of it in words.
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

    /// The message inside `error`, with each context that was added on the way up as a place.
    pub fn of(error: &anyhow::Error) -> Self {
        let mut message = match error.root_cause().downcast_ref::<Self>() {
            Some(message) => message.clone(),
            None => Self::new(error.root_cause().to_string()),
        };
        let contexts = error.chain().rev().skip(1);
        for context in contexts {
            message = message.at(Place::Named(context.to_string()));
        }
        message
    }

    /// Adds a place around those that it has.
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
