//! What a cell should hold, and how to word the error if it does not.

use crate::input::timing::Timing;
use crate::message::{Message, Phrase};
use crate::problem::{Decimal, Edge, Unit};

pub(crate) const UNCALCULATED: &str = "is a formula with no calculated result; open the file in a \
    spreadsheet, recalculate all of it and save it";

pub(crate) struct Expected<'a> {
    pub noun: &'a str,
    pub unit: Unit,
    pub may_be_negative: bool,
    /// Set for a release or due time, which may be a date or else is in the durations' unit. The
    /// edge says whether a date with no time means the start or the end of that day's work.
    pub dates: Option<(&'a Timing, Edge)>,
    /// Words that stand for numbers, such as `high` for 3.
    pub words: &'a [(String, Decimal)],
    /// What to try, other than correcting the cell, if it holds no such value.
    pub remedies: &'a [Phrase],
    /// Gives a fault such as `is negative` its place, and the cell as its subject.
    pub locate: &'a dyn Fn(Message) -> Message,
}

impl Expected<'_> {
    pub fn refuse(&self, cause: impl Into<Phrase>) -> Message {
        (self.locate)(Message::new(cause))
    }

    /// The error for a cell that holds no such value. `mend` is the first remedy.
    pub(super) fn refuse_content(&self, cause: &str, mend: &str) -> Message {
        let to = self.dates.map_or("", |_| " to a date, or a number in the durations' unit");
        let mut error = self.refuse(cause).remedy(format!("{mend}{to}"));
        error.remedies.extend_from_slice(self.remedies);
        error
    }
}
