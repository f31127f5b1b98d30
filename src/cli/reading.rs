//! Reads the files that the flags name, and says how they were understood.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use anyhow::{Context, bail};

use super::output_file::is_dash;
use super::stderr::{self, say};
use crate::flags::{BadInput, SpecFlags, Tables, machine_effects, mean_duration};
use crate::input::{
    self, Changeovers, InputOptions, MachineTable, Notation, OwnRows, SizeUnit, TaskRows,
};
use crate::message::Message;
use crate::problem::{Problem, Spec};

pub(super) fn read_file(
    file: &Path,
    flags: &SpecFlags,
    options: &InputOptions,
) -> anyhow::Result<Reading> {
    let reading = read_base_problem(file, flags, options)?;
    let problem = &reading.problem;
    say_notes(file, &machine_effects(&problem.spec, Some(mean_duration(problem))));
    Ok(reading)
}

pub(super) struct Reading {
    pub problem: Problem,
    pub own_rows: Option<OwnRows>,
    pub rows: TaskRows,
    pub size_unit: Option<SizeUnit>,
}

/// Says nothing of the machines' effects, since a sweep has yet to change the spec.
pub(super) fn read_base_problem(
    file: &Path,
    flags: &SpecFlags,
    options: &InputOptions,
) -> anyhow::Result<Reading> {
    if is_dash(file) && flags.changeovers_file().is_some_and(is_dash) {
        bail!(Message::new("the tasks and the changeovers cannot both come from stdin"));
    }
    let shares_the_file = flags.has_machines_beside_tasks()
        || flags.machines_file().is_some_and(|machines| is_same_file(machines, file));
    // The machines come first, since their capacities decide whether the tasks need sizes.
    let notation = &options.notation;
    let (machines, mut input);
    if shares_the_file {
        // A pipe can be read only once. A workbook is held whole in any case.
        let mut bytes = Vec::new();
        read(file, |file| Ok(file.read_to_end(&mut bytes)?))?;
        let named = || BadInput(name_of(file));
        let sheet = flags.machines_sheet.as_deref();
        let table = input::read_machines(&*bytes, sheet, notation).with_context(named)?;
        if table.sheet.is_none() {
            let cause = "only a workbook can hold both the tasks and the machines";
            return Err(Message::new(cause)).with_context(named);
        }
        let mut options = flags.input_options(options, Some(&table))?;
        options.sheet_of_machines.clone_from(&table.sheet);
        say_notes(file, &table.notes);
        input = input::read(&*bytes, &options).with_context(named)?;
        machines = Some(table);
    } else {
        machines = read_machines(flags, notation)?;
        let options = flags.input_options(options, machines.as_ref())?;
        input = read(file, |file| input::read(file, &options))?;
    }
    say_notes(file, &input.notes);
    let tables = Tables { machines, changeovers: read_changeovers(flags, notation)? };
    let (own_rows, size_unit) = (input.own_rows.take(), input.size_unit.clone());
    let rows = input.rows.clone();
    let source = file.file_name().filter(|_| !is_dash(file)).unwrap_or_default().to_string_lossy();
    let mut notes = Vec::new();
    let problem = flags.problem(&source, input, &tables, &mut notes);
    say_notes(file, &notes);
    Ok(Reading { problem: problem?, own_rows, rows, size_unit })
}

/// Reads tasks for a job that has its spec already.
pub(super) fn read_tasks(file: &Path, options: &InputOptions) -> anyhow::Result<input::Input> {
    let input = read(file, |file| input::read(file, options))?;
    say_notes(file, &input.notes);
    Ok(input)
}

/// The spec for a rerun of a job whose spec is `base`.
pub(super) fn read_spec(
    flags: &SpecFlags,
    notation: &Notation,
    base: &Spec,
) -> anyhow::Result<Spec> {
    let mut notes = Vec::new();
    let machines = read_machines(flags, notation)?;
    let tables = Tables { machines, changeovers: read_changeovers(flags, notation)? };
    let spec = flags.rerun_spec(base, &tables, &mut notes);
    notes.iter().for_each(say);
    Ok(spec?)
}

fn say_notes(file: &Path, notes: &[impl std::fmt::Display]) {
    notes.iter().for_each(|note| say(format_args!("{}: {note}", name_of(file))));
}

fn is_same_file(one: &Path, other: &Path) -> bool {
    one == other || one.canonicalize().is_ok_and(|one| other.canonicalize().ok() == Some(one))
}

pub(super) fn read_machines(
    flags: &SpecFlags,
    notation: &Notation,
) -> anyhow::Result<Option<MachineTable>> {
    let Some(path) = flags.machines_file() else { return Ok(flags.remembered.machines.clone()) };
    if is_dash(path) && flags.changeovers_file().is_some_and(is_dash) {
        bail!(Message::new("the machines and the changeovers cannot both come from stdin"));
    }
    let sheet = flags.machines_sheet.as_deref();
    let table = read(path, |file| input::read_machines(file, sheet, notation))?;
    say_notes(path, &table.notes);
    Ok(Some(table))
}

fn read_changeovers(flags: &SpecFlags, notation: &Notation) -> anyhow::Result<Option<Changeovers>> {
    let Some(path) = flags.changeovers_file() else {
        return Ok(flags.remembered.changeovers.clone());
    };
    let sheet = flags.changeovers_sheet.as_deref();
    let changeovers = read(path, |file| input::read_changeovers(file, sheet, notation))?;
    say_notes(path, &changeovers.notes);
    Ok(Some(changeovers))
}

/// Runs `reader` on the file behind a progress bar. Any error starts with the file's name.
fn read<T>(
    path: &Path,
    reader: impl FnOnce(&mut dyn Read) -> anyhow::Result<T>,
) -> anyhow::Result<T> {
    let open_and_read = || {
        if is_dash(path) {
            return reader(&mut stderr::bar("reading", None).wrap_read(io::stdin().lock()));
        }
        let file = File::open(path)?;
        reader(&mut stderr::bar("reading", Some(file.metadata()?.len())).wrap_read(file))
    };
    open_and_read().context(BadInput(name_of(path)))
}

fn name_of(path: &Path) -> String {
    if is_dash(path) { "stdin".to_owned() } else { path.display().to_string() }
}
