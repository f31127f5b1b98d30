//! Makes a problem, or a spec, of files and flags.

use std::{
    fs::File,
    io::{self, Read},
    path::Path,
};

use anyhow::Context;

use super::{
    exit::BadInput,
    families::Unseen,
    spec_flags::SpecFlags,
    stderr::{self, say},
};
use crate::{
    input::{self, Changeovers, Input, InputOptions, Notation, OwnRows, TimeUnit},
    problem::{Problem, Spec, limits::quoted},
};

/// With the file's own rows, if `options` ask for them.
pub(super) fn read_problem(
    file: &Path,
    flags: &SpecFlags,
    options: &InputOptions,
) -> anyhow::Result<(Problem, Option<OwnRows>)> {
    let name = name_of(file);
    if is_stdin(file) && flags.changeovers_file().is_some_and(is_stdin) {
        return Err(BadInput(
            "the tasks and the changeovers cannot both come from stdin".to_owned(),
        )
        .into());
    }
    let options = InputOptions {
        needs_sizes: flags.limits_sizes(),
        timing: flags.calendar.timing()?,
        ..options.clone()
    };
    let Input { tasks, decimals, setup, time_unit, own_rows, notes } =
        read(file, |file| input::read(file, &options))?;
    let time_unit = flags.calendar.time_unit(time_unit)?;
    notes.iter().for_each(|note| say(format_args!("{name}: {note}")));
    if setup.is_none() && flags.setup.is_none() {
        return Err(
            BadInput(format!("{name}: a table has no setup time; give one with --setup")).into()
        );
    }
    let changeovers = read_changeovers(flags, &options.notation)?;
    if changeovers.as_ref().is_some_and(|changeovers| changeovers.in_seconds) && time_unit.is_none()
    {
        let cause = "the changeovers are clock times, but the durations are plain numbers; write both one way, or head the durations as in Duration (min)";
        return Err(BadInput(cause.to_owned()).into());
    }
    if let Some((ours, theirs)) =
        changeovers.as_ref().and_then(|changeovers| changeovers.time_unit).zip(time_unit)
        && ours != theirs
    {
        say(format_args!(
            "the changeovers are converted from {ours} to {theirs}, the durations' unit"
        ));
    }
    let setup_time = setup.and_then(|setup| setup.units_at(0)).unwrap_or(0) as i64;
    let mut spec =
        apply(flags, &Spec { setup_time, decimals, ..Spec::default() }, changeovers, time_unit)?;
    if let Some(source) = file.file_name().filter(|_| !is_stdin(file)) {
        spec.provenance.source = source.to_string_lossy().chars().take(255).collect();
    }
    let mut unseen = Unseen::of(&spec);
    if !tasks.totals.has_families() && (!unseen.is_empty() || spec.repeat_setup_time.is_some()) {
        say(format_args!("{name}: no column is read as the families; --family-column names one"));
    }
    unseen.see(tasks.families());
    unseen.warn(&name);
    let tasks = tasks.shifted(decimals.shift_to(spec.decimals)?)?;
    Ok((Problem::from_list(spec, tasks)?, own_rows))
}

pub(super) fn read_spec(
    flags: &SpecFlags,
    notation: &Notation,
    base: &Spec,
) -> anyhow::Result<Spec> {
    let (changeovers, unit) =
        (read_changeovers(flags, notation)?, flags.calendar.time_unit(unit_of(base))?);
    if changeovers.as_ref().is_some_and(|changeovers| changeovers.in_seconds) && unit.is_none() {
        let cause =
            "the changeovers are clock times, but the job's unit is not known; give it with --unit";
        return Err(BadInput(cause.to_owned()).into());
    }
    if base.calendar.is_some() && flags.calendar.moves_the_clock() {
        say(
            "any release and due times are kept in working time, so their dates move with the calendar; submit the file again to keep them",
        );
    }
    apply(flags, base, changeovers, unit)
}

pub(super) fn unit_of(spec: &Spec) -> Option<TimeUnit> {
    TimeUnit::named(&spec.provenance.time_unit)
}

fn apply(
    flags: &SpecFlags,
    base: &Spec,
    changeovers: Option<Changeovers>,
    unit: Option<TimeUnit>,
) -> anyhow::Result<Spec> {
    let spec = flags.apply(base, changeovers.as_ref(), unit)?;
    let overrides_repeat = |(from, to, setup): &(&str, &str, i64)| {
        from == to && spec.repeat_setup_time.is_some_and(|repeat| repeat != *setup)
    };
    if let Some((family, ..)) = spec.each_changeover().find(overrides_repeat) {
        say(format_args!(
            "the changeovers give a time from {} to itself, which wins over --repeat-setup; leave such cells empty to use that",
            quoted(family)
        ));
    }
    Ok(spec)
}

fn read_changeovers(flags: &SpecFlags, notation: &Notation) -> anyhow::Result<Option<Changeovers>> {
    let Some(path) = flags.changeovers_file() else { return Ok(None) };
    let sheet = flags.changeovers_sheet.as_deref();
    let changeovers = read(path, |file| input::read_changeovers(file, sheet, notation))?;
    changeovers.notes.iter().for_each(|note| say(format_args!("{}: {note}", name_of(path))));
    Ok(Some(changeovers))
}

/// Gives `reader` the file, with a progress bar, and blames the file for any error.
fn read<T>(
    path: &Path,
    reader: impl FnOnce(&mut dyn Read) -> anyhow::Result<T>,
) -> anyhow::Result<T> {
    let open_and_read = || {
        if is_stdin(path) {
            return reader(&mut stderr::bar("reading", None).wrap_read(io::stdin().lock()));
        }
        let file = File::open(path)?;
        reader(&mut stderr::bar("reading", Some(file.metadata()?.len())).wrap_read(file))
    };
    open_and_read().context(BadInput(name_of(path)))
}

fn is_stdin(path: &Path) -> bool {
    path.as_os_str() == "-"
}

fn name_of(path: &Path) -> String {
    if is_stdin(path) { "stdin".to_owned() } else { path.display().to_string() }
}
