//! What reading a form found: the file's first rows, notes, and the faults of its fields.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::FormValues;
use super::fields::{Section, field};
use super::wording::LinkedSentence;
use crate::input::Preview;
use crate::message::{Message, Part, Phrase, Place};
use crate::output::text::shortened;
use crate::problem::Spec;

const MOST_SHEETS: usize = 200;
const MOST_NOTES: usize = 40;

#[derive(Default, Serialize, Deserialize)]
pub(in crate::server::web) struct Findings {
    pub(super) sheets: Vec<String>,
    /// Each column's header, and the value that chooses the column in a field.
    pub(super) columns: Vec<(String, String)>,
    /// The file's first rows, each with its number.
    pub(super) rows: Vec<(usize, Vec<String>)>,
    /// The columns that were chosen for the user, who has yet to see them.
    pub guesses: FormValues,
    pub(super) task_count: Option<u64>,
    pub(super) notes: Vec<LinkedSentence>,
    /// The first fault of each input, by its name. The empty name is for the form as a whole.
    pub(super) faults: BTreeMap<String, LinkedSentence>,
    /// Set if there is no fault.
    pub spec: Option<Spec>,
}

impl Findings {
    pub fn add_notes(&mut self, notes: &[Message]) {
        let room = MOST_NOTES.saturating_sub(self.notes.len());
        self.notes.extend(notes.iter().take(room).map(LinkedSentence::from));
    }

    pub(super) fn add_fault(&mut self, input_name: &str, message: &Message) {
        self.faults.entry(input_name.to_owned()).or_insert_with(|| message.into());
    }

    /// Puts an error beside the first field that it names. It passes over the table's columns,
    /// which a rerun's form does not show.
    pub fn blame(&mut self, mut error: Message) {
        let parts = error.phrase().0;
        let mut fields = parts.iter().filter_map(Part::setting).filter_map(field);
        let Some(field) = fields.find(|field| field.section != Section::Table) else {
            return self.add_fault("", &error);
        };
        // Beside its field a message needs no place, but "is -1" still needs a subject.
        if error.places == [Place::Setting(field.setting)] {
            error.places.clear();
            let verbs = ["is ", "are ", "has ", "must ", "needs ", "takes "];
            if let Some(Part::Words(words)) = error.cause.0.first()
                && verbs.iter().any(|verb| words.starts_with(verb))
            {
                error.cause = Phrase::from(format!("“{}” ", field.label)) + error.cause;
            }
        }
        self.add_fault(field.name, &error);
    }

    /// Turns a form that was read without fault into one that makes no job.
    pub fn refuse(&mut self, error: Message) {
        self.spec = None;
        self.notes.clear();
        self.blame(error);
    }

    pub(super) fn show(&mut self, preview: Preview) {
        for (column, header) in preview.headers.iter().enumerate() {
            self.columns.push((shortened(header, 60).into_owned(), preview.flag_value(column)));
        }
        self.rows = preview.rows;
        let sheets = preview.sheets.iter().take(MOST_SHEETS);
        self.sheets = sheets.map(|name| name.chars().take(200).collect()).collect();
    }
}
