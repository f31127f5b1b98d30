//! The machines that the flags describe: so many alike, a table, or those that the tasks name.

use std::collections::{BTreeSet, HashMap};
use std::path::PathBuf;
use std::str::FromStr;

use crate::message::{Message, Phrase, Setting};
use crate::problem::limits::MAX_MACHINES;
use crate::problem::text::{letters, quoted};
use crate::problem::{Chunk, MachineSpec, Spec, TaskList};

const MOST_SHOWN: usize = 8;

/// The value of `--machines`.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum MachineChoice {
    /// One machine with no name, which takes every task.
    None,
    Alike(usize),
    Table(PathBuf),
}

impl MachineChoice {
    /// Parses a choice that names no file.
    pub fn count(text: &str) -> Result<Self, String> {
        match text.parse() {
            Ok(count @ 1..=MAX_MACHINES) => Ok(Self::Alike(count)),
            _ if text == "none" => Ok(Self::None),
            _ => Err(format!("expected a whole number from 1 to {MAX_MACHINES}, or none")),
        }
    }
}

impl FromStr for MachineChoice {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let is_numeric = text.chars().all(|c| c.is_ascii_digit() || "+-.,".contains(c));
        if text == "none" || (is_numeric && text != "-") {
            return Self::count(text);
        }
        Ok(Self::Table(text.into()))
    }
}

/// What all the `machines` have in common if they differ only in name, as a machine with no name.
fn common_model(machines: &[MachineSpec]) -> Option<MachineSpec> {
    let unnamed = |it: &MachineSpec| MachineSpec { name: String::new(), ..it.clone() };
    let model = machines.first().map(unnamed).unwrap_or_default();
    machines.iter().all(|machine| unnamed(machine) == model).then_some(model)
}

/// Machines named 1, 2 and so on. They are like the job's `present` ones if those are all alike,
/// so that a second oven holds as much as the first.
pub(super) fn alike(count: usize, present: &[MachineSpec]) -> Vec<MachineSpec> {
    let model = common_model(present).unwrap_or_default();
    (1..=count).map(|number| MachineSpec { name: number.to_string(), ..model.clone() }).collect()
}

/// The number that describes all there is to the job's machines, if one does.
pub(crate) fn machine_count_of(spec: &Spec) -> Option<usize> {
    let count = spec.machines.len();
    (count > 0 && spec.machines == alike(count, &[])).then_some(count)
}

/// What becomes of the `present` machines' own settings when a number replaces them.
pub(super) fn on_replacing(present: &[MachineSpec]) -> Option<Message> {
    match common_model(present) {
        Some(model) if model == MachineSpec::default() => None,
        Some(_) => Some(Message::new("each machine is like those that the job had")),
        None => {
            let cause =
                "the job's machines differ, so their own limits, speeds and families are dropped";
            Some(Message::warning(cause).remedy("give a table of machines to keep them"))
        }
    }
}

/// The names in the tasks' column of machines, each at least once.
pub(crate) fn names_in(tasks: &TaskList) -> impl Iterator<Item = &str> {
    let lists = tasks.chunks.iter().filter_map(Chunk::machines).flat_map(|it| it.distinct.iter());
    lists.flat_map(|list| list.split(',')).filter(|name| !name.is_empty())
}

/// The machines for a job that describes none: those that its tasks name.
pub(super) fn named_by(
    tasks: &TaskList,
    notes: &mut Vec<Message>,
) -> Result<Vec<MachineSpec>, Message> {
    let mut names = BTreeSet::new();
    for name in names_in(tasks) {
        // This puts `Oven 9` before `Oven 10`.
        names.insert((name.trim_end_matches(|c: char| c.is_ascii_digit()), name.len(), name));
        if names.len() > MAX_MACHINES {
            let cause = format!("names more machines than the limit of {MAX_MACHINES}");
            return Err(Message::new(Phrase::from(Setting::MachineColumn) + " " + cause));
        }
    }
    let names: Vec<_> = names.into_iter().map(|(.., name)| name).collect();
    let note = match names.len() {
        0 => "no task names a machine, so there is one".to_owned(),
        _ => format!("the machines are those that the tasks name, all alike: {}", listed(&names)),
    };
    notes.push(Message::new(note).remedy(Setting::Machines.choose() + " to describe them"));
    notes.extend(on_look_alikes(&names));
    Ok(names.into_iter().map(MachineSpec::new).collect())
}

/// For two machines that may be one, typed in two ways.
fn on_look_alikes(names: &[&str]) -> Option<Message> {
    let mut seen = HashMap::new();
    names.iter().find_map(|name| {
        let first = seen.insert(letters(name), name)?;
        let cause = format!("{} and {} count as different machines", quoted(first), quoted(name));
        Some(Message::warning(cause).remedy("if they are one, spell them the same way"))
    })
}

fn listed(names: &[impl AsRef<str>]) -> String {
    let shown: Vec<_> = names.iter().take(MOST_SHOWN).map(|name| quoted(name.as_ref())).collect();
    shown.join(", ") + if names.len() > MOST_SHOWN { " and more" } else { "" }
}

/// The names that tasks give and no machine has, which are usually typos.
pub(crate) struct UnknownMachines<'a> {
    spec: &'a Spec,
    known: BTreeSet<&'a str>,
    /// At most one more than a warning shows.
    unknown: Vec<String>,
}

impl<'a> UnknownMachines<'a> {
    pub fn of(spec: &'a Spec) -> Self {
        let known = spec.machines.iter().map(|machine| machine.name.as_str()).collect();
        Self { spec, known, unknown: Vec::new() }
    }

    /// Whether more tasks could change the warning. With no machines, the names are ignored.
    pub fn is_looking(&self) -> bool {
        !self.known.is_empty() && self.unknown.len() <= MOST_SHOWN
    }

    pub fn see<'n>(&mut self, names: impl Iterator<Item = &'n str>) {
        for name in names {
            if !self.is_looking() {
                return;
            }
            let is_known = name.is_empty() || self.known.contains(name);
            if !is_known && !self.unknown.iter().any(|other| other == name) {
                self.unknown.push(name.to_owned());
            }
        }
    }

    pub fn warning_for_file(&self) -> Option<Message> {
        let without = Phrase::from("leave out ") + Setting::MachineColumn;
        Some(self.warning()?.remedy("make the names match").remedy(without))
    }

    pub fn warning_for_job(&self) -> Option<Message> {
        let export = "export the tasks with `batchplan tasks`, and plan that file without its column of machines";
        Some(self.warning()?.remedy(export).remedy("with the names changed"))
    }

    fn warning(&self) -> Option<Message> {
        if self.unknown.is_empty() {
            return None;
        }
        let known: Vec<_> = self.spec.machines.iter().map(|machine| &machine.name).collect();
        let (unknown, known) = (listed(&self.unknown), listed(&known));
        Some(Message::warning(format!(
            "the tasks name machines that the job lacks: {unknown}; its machines are {known}"
        )))
    }
}
