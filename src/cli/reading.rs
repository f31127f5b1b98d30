//! Makes a problem of a file and the flags.

use std::{fs::File, io, path::Path};

use anyhow::Context;

use super::{
    args::FileArgs,
    exit::BadInput,
    stderr::{self, say},
};
use crate::{
    input::{self, Input, InputOptions},
    problem::{Problem, Spec, limits::quoted},
};

pub(super) fn read_problem(args: &FileArgs) -> anyhow::Result<Problem> {
    let is_stdin = args.file.as_os_str() == "-";
    let name = if is_stdin { "stdin".to_owned() } else { args.file.display().to_string() };
    let input = read_tasks((!is_stdin).then_some(&args.file), &args.input);
    let Input { tasks, decimals, setup, notes } = input.context(BadInput(name.clone()))?;
    for note in notes {
        say(format_args!("{name}: {note}"));
    }
    if setup.or(args.spec.setup).is_none() {
        return Err(
            BadInput(format!("{name}: a table has no setup time; give one with --setup")).into()
        );
    }
    let setup_time = setup.and_then(|setup| setup.units_at(0)).unwrap_or(0) as i64;
    let spec = args.spec.apply(&Spec { setup_time, decimals, ..Spec::default() })?;
    for family in spec.family_setup_times.keys().filter(|_| tasks.totals.has_families()) {
        if !tasks.families().any(|known| known == family) {
            say(format_args!(
                "{name}: no task has the family {} of --family-setup",
                quoted(family)
            ));
        }
    }
    let tasks = tasks.shifted(decimals.shift_to(spec.decimals)?)?;
    Ok(Problem::from_list(spec, tasks)?)
}

/// With no path, it reads stdin.
fn read_tasks(path: Option<&Path>, options: &InputOptions) -> anyhow::Result<Input> {
    let Some(path) = path else {
        return input::read(stderr::bar("reading", None).wrap_read(io::stdin().lock()), options);
    };
    let file = File::open(path)?;
    input::read(stderr::bar("reading", Some(file.metadata()?.len())).wrap_read(file), options)
}
