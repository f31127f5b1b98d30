//! Finds tasks by their names.

use std::collections::HashMap;

use crate::message::{Message, Phrase, Setting};
use crate::problem::text::{letters, quoted};

pub(super) struct Names<'a> {
    names: &'a [String],
    /// Each name's first position, and its second if it has one.
    positions: HashMap<&'a str, (usize, Option<usize>)>,
}

impl<'a> Names<'a> {
    pub fn new(names: &'a [String]) -> Self {
        let mut positions = HashMap::with_capacity(names.len());
        for (position, name) in names.iter().enumerate() {
            let (first, second) = positions.entry(name.trim()).or_insert((position, None));
            if *first != position {
                second.get_or_insert(position);
            }
        }
        positions.remove("");
        Self { names, positions }
    }

    /// Refuses a list in which some task has no name of its own. `whose` is such as `the export`.
    pub fn all_distinct(names: &'a [String], whose: &str) -> Result<Self, Message> {
        let refuse =
            |fault: Phrase| Message::new(Phrase::from("tasks are matched by name, but ") + fault);
        if names.is_empty() {
            let error = refuse(format!("{whose} has no names").into());
            return Err(error.remedy(Setting::NameColumn.choose() + " when its file is read"));
        }
        let task = |position: usize| Phrase::task(position as u64);
        let all = Self::new(names);
        for (position, name) in names.iter().enumerate() {
            let fault = match all.positions.get(name.trim()) {
                None => task(position) + " has none",
                Some((first, Some(second))) => {
                    task(*first) + " and " + task(*second) + " are both named " + quoted(name)
                }
                Some((_, None)) => continue,
            };
            let error = refuse(Phrase::from(format!("in {whose} ")) + fault);
            return Err(error.remedy("give each task a name of its own"));
        }
        Ok(all)
    }

    /// The first task with this name.
    pub fn get(&self, name: &str) -> Option<usize> {
        self.positions.get(name.trim()).map(|(first, _)| *first)
    }

    /// The one task with the name that the planner gave for `setting`.
    pub fn find(&self, name: &str, setting: Setting) -> Result<usize, Message> {
        let shown = quoted(name);
        let cause = match self.positions.get(name.trim()) {
            Some((position, None)) => return Ok(*position),
            Some(_) => format!("more than one task is named {shown}"),
            None if self.names.is_empty() => {
                format!("no task is named {shown}, since the job's tasks have no names")
            }
            None => {
                let key = letters(name);
                let alike =
                    self.names.iter().find(|other| !key.is_empty() && letters(other) == key);
                let hint = alike.map(|other| format!(", but one is named {}", quoted(other)));
                format!("no task is named {shown}{}", hint.unwrap_or_default())
            }
        };
        Err(Message::about(setting, cause))
    }
}
