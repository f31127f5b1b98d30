//! Puts remembered settings under the flags that the user typed.

use std::collections::BTreeSet;
use std::ffi::OsString;

use clap::error::ErrorKind;
use clap::parser::ValueSource;
use clap::{Arg, ArgMatches, Args, Command};

use super::definition::{LIKE, flag_named};
use crate::cli::local::is_file;
use crate::cli::stderr::say;
use crate::flags::{BadInput, MachineChoice, SpecFlags, Tables};
use crate::input::InputOptions;
use crate::message::Setting;

/// What one shop's file or one job says.
#[derive(Default)]
pub(super) struct Settings {
    pub entries: Vec<Entry>,
    /// Each of these has an entry too, with no values.
    pub tables: Tables,
}

pub(super) struct Entry {
    /// A flag's name, without the dashes.
    pub name: String,
    /// One for each use of the flag.
    pub values: Vec<OsString>,
    /// For a flag that takes no value.
    pub is_on: bool,
}

impl Entry {
    pub fn new(name: &str, values: Vec<OsString>) -> Self {
        Self { name: name.to_owned(), values, is_on: false }
    }

    pub fn is(&self, setting: Setting) -> bool {
        self.name == setting.flag()
    }
}

/// Whose tasks the command plans.
pub(super) enum Subject {
    File,
    Job(String),
}

pub(super) struct Layers {
    pub definition: Command,
    /// The program, the command, and then the flags with the weakest first.
    arguments: Vec<OsString>,
    /// The flags that a layer has settled with no argument, as `reorder = false` does.
    settled: BTreeSet<String>,
    tables: Tables,
}

impl Layers {
    /// The second of `typed` names one of the commands.
    pub fn new(definition: Command, typed: Vec<OsString>) -> Self {
        Self { definition, arguments: typed, settled: BTreeSet::new(), tables: Tables::default() }
    }

    fn command(&self) -> &Command {
        self.definition.find_subcommand(&self.arguments[1]).expect("the caller has found it")
    }

    /// The command's flags so far. A layer that is still to come may bring one that it requires.
    pub fn flags(&self) -> ArgMatches {
        self.exit_on_a_faulty_flag();
        let lenient = self.definition.clone().ignore_errors(true);
        let mut matches = lenient.get_matches_from(&self.arguments);
        matches.remove_subcommand().expect("the caller has found it").1
    }

    fn exit_on_a_faulty_flag(&self) {
        if let Err(error) = self.definition.clone().try_get_matches_from(&self.arguments)
            && error.kind() != ErrorKind::MissingRequiredArgument
        {
            error.exit();
        }
    }

    pub fn subject(&self) -> Subject {
        let flags = self.flags();
        let text = |id| flags.try_get_one::<String>(id).ok().flatten().cloned();
        let job = text("job").or(text("source").filter(|source| !is_file(source)));
        job.map_or(Subject::File, Subject::Job)
    }

    /// What the layers so far give for a flag, unless they leave it open.
    pub fn given(&self, flags: &ArgMatches, name: &str) -> Option<Vec<OsString>> {
        let id = flag_named(self.command(), name)?.get_id().as_str();
        if flags.value_source(id) != Some(ValueSource::CommandLine) {
            return self.settled.contains(name).then(Vec::new);
        }
        Some(flags.get_raw(id)?.map(OsString::from).collect())
    }

    /// Adds the settings that this command can use, and that no stronger layer has settled.
    pub fn add_below(&mut self, settings: Settings) -> Result<(), BadInput> {
        let Settings { mut entries, tables } = settings;
        self.keep_what_applies(&mut entries)?;
        let flags = self.flags();
        let has_machines_file = entries.iter().any(|entry| {
            let choice = entry.values.first().map(|value| value.to_string_lossy().parse());
            entry.is(Setting::Machines) && matches!(choice, Some(Ok(MachineChoice::Table(_))))
        });
        // A sheet of machines may be in a remembered workbook, but it replaces any other machines.
        if !has_machines_file && self.given(&flags, Setting::MachinesSheet.flag()).is_some() {
            entries.retain(|entry| !entry.is(Setting::Machines));
        }
        entries.retain(|entry| !self.is_overruled(&flags, entry));
        let has = |setting| entries.iter().any(|entry| entry.is(setting));
        if has(Setting::Machines) {
            self.tables.machines = tables.machines;
        }
        if has(Setting::Changeovers) {
            self.tables.changeovers = tables.changeovers;
        }
        let mut added = Vec::new();
        if entries.iter().any(|entry| entry.is(Setting::Reorder) && !entry.is_on)
            && !entries.iter().any(|entry| entry.name == "keep-order")
        {
            added.push("--keep-order".into());
        }
        for Entry { name, values, is_on } in entries {
            if is_on {
                added.push(format!("--{name}").into());
            }
            for value in values {
                added.push(OsString::from_iter([format!("--{name}=").into(), value]));
            }
            self.settled.insert(name);
        }
        self.arguments.splice(2..2, added);
        Ok(())
    }

    /// One file serves every command, so a setting that is for another is passed over.
    fn keep_what_applies(&self, entries: &mut Vec<Entry>) -> Result<(), BadInput> {
        entries.retain(|entry| flag_named(self.command(), &entry.name).is_some());
        let Subject::Job(_) = self.subject() else { return Ok(()) };
        let name = self.command().get_name();
        if matches!(name, "price" | "sweep") {
            drop_group::<InputOptions>(entries);
        }
        if name == "price" {
            if self.given(&self.flags(), LIKE).is_some() {
                let cause = "here --like is for a file; a stored job is taken as it is";
                return Err(BadInput(cause.to_owned()));
            }
            drop_group::<SpecFlags>(entries);
            say("a stored job is priced under its own settings, not those of the shop's file");
        }
        if name == "replan" {
            // The batches that have started are placed from the job's own start.
            entries.retain(|entry| !entry.is(Setting::Start));
        }
        Ok(())
    }

    fn is_overruled(&self, flags: &ArgMatches, entry: &Entry) -> bool {
        use Setting::*;
        let command = self.command();
        let is_given = |setting: Setting| self.given(flags, setting.flag()).is_some();
        let is_none = |setting: Setting| {
            self.given(flags, setting.flag()).is_some_and(|values| values == ["none"])
        };
        let setting = Setting::ALL.iter().copied().find(|setting| entry.is(*setting));
        let goes_with_another = match setting {
            // These add up, as in a rerun, and for each name the stronger layer's value comes last.
            Some(FamilySetups | Labels) => return false,
            Some(MachinesSheet) => is_given(Machines),
            Some(ChangeoversSheet) => is_given(Changeovers),
            Some(Hours | Closed | ShiftEnd) => is_none(Start),
            Some(ExtraShifts) => is_none(Start) || is_none(ShiftEnd),
            Some(LateFactor | LateWeightColumn) => is_none(DueColumn),
            _ => false,
        };
        let Some(flag) = flag_named(command, &entry.name) else { return true };
        let mut rivals = command.get_arguments().filter(|it| excludes(command, flag, it));
        goes_with_another
            || rivals
                .any(|rival| rival.get_long().is_some_and(|name| self.given(flags, name).is_some()))
    }

    pub fn finish(self) -> (ArgMatches, Tables) {
        (self.definition.get_matches_from(self.arguments), self.tables)
    }
}

fn drop_group<Flags: Args>(entries: &mut Vec<Entry>) {
    let group = Flags::augment_args(Command::new(""));
    entries.retain(|entry| flag_named(&group, &entry.name).is_none());
}

/// Whether the two are one flag, or cannot be given together.
fn excludes(command: &Command, one: &Arg, other: &Arg) -> bool {
    let conflicts = |one, other: &Arg| command.get_arg_conflicts_with(one).contains(&other);
    let are_alternatives = command.get_groups().any(|group| {
        let has = |flag: &Arg| group.get_args().any(|id| id == flag.get_id());
        has(one) && has(other) && !group.clone().is_multiple()
    });
    one == other || conflicts(one, other) || conflicts(other, one) || are_alternatives
}
