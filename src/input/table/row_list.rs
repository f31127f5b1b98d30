//! Lists of row numbers, and the notes that name them.

use std::fmt;

use crate::message::{Message, Phrase, Setting};

/// Row numbers, pushed in order, that print as `rows 2, 5-9`.
#[derive(Clone, Debug, Default)]
pub(crate) struct RowList {
    runs: Vec<(usize, usize)>,
    /// How many further rows there are, once the list is too long to print.
    more: usize,
}

impl RowList {
    pub fn push(&mut self, number: usize) {
        const MOST_RUNS: usize = 100;
        let is_full = self.runs.len() == MOST_RUNS;
        match self.runs.last_mut() {
            Some((_, last)) if *last + 1 == number => *last = number,
            _ if is_full => self.more += 1,
            _ => self.runs.push((number, number)),
        }
    }

    /// `None` if it has no rows.
    pub fn if_any(&self) -> Option<&Self> {
        (!self.runs.is_empty()).then_some(self)
    }

    /// A note such as `left out as a footer: rows 8-9`, unless the list is empty.
    pub fn note(&self, what: impl Into<Phrase>) -> Option<Message> {
        self.if_any().map(|rows| Message::new(what.into() + format!(": {rows}")))
    }

    /// A note that these rows were read as tasks despite a `doubt`, and that `skip` names them.
    pub fn note_doubt(&self, doubt: &str, skip: impl ToString) -> Option<Message> {
        let note = self.note(format!("read as tasks, though {doubt}"))?;
        Some(note.remedy(Setting::SkipRows.to(skip) + " to leave them out"))
    }
}

impl FromIterator<usize> for RowList {
    fn from_iter<T: IntoIterator<Item = usize>>(numbers: T) -> Self {
        let mut list = Self::default();
        numbers.into_iter().for_each(|number| list.push(number));
        list
    }
}

impl fmt::Display for RowList {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let noun =
            if matches!(*self.runs, [(first, last)] if first == last) { "row" } else { "rows" };
        let runs = self.runs.iter().map(|&(first, last)| {
            if first == last { first.to_string() } else { format!("{first}-{last}") }
        });
        write!(f, "{noun} {}", runs.collect::<Vec<_>>().join(", "))?;
        if self.more > 0 { write!(f, " and {} more", self.more) } else { Ok(()) }
    }
}
