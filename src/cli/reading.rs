//! Reads the files that the flags name, and says how they were understood.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use anyhow::{Context, bail};

use super::output_file::is_dash;
use super::stderr::{self, say};
use crate::flags::{BadInput, SpecFlags};
use crate::input::{self, Changeovers, InputOptions, Notation, OwnRows};
use crate::message::Message;
use crate::problem::{Problem, Spec};

/// Also returns the file's own rows, if `options` ask for them.
pub(super) fn read_problem(
    file: &Path,
    flags: &SpecFlags,
    options: &InputOptions,
) -> anyhow::Result<(Problem, Option<OwnRows>)> {
    if is_dash(file) && flags.changeovers_file().is_some_and(is_dash) {
        bail!(Message::new("the tasks and the changeovers cannot both come from stdin"));
    }
    let options = flags.input_options(options)?;
    let mut input = read(file, |file| input::read(file, &options))?;
    say_notes(file, &input.notes);
    let changeovers = read_changeovers(flags, &options.notation)?;
    let own_rows = input.own_rows.take();
    let source = file.file_name().filter(|_| !is_dash(file)).unwrap_or_default().to_string_lossy();
    let mut notes = Vec::new();
    let problem = flags.problem(&source, input, changeovers.as_ref(), &mut notes);
    say_notes(file, &notes);
    Ok((problem?, own_rows))
}

/// The spec for a rerun of a job whose spec is `base`.
pub(super) fn read_spec(
    flags: &SpecFlags,
    notation: &Notation,
    base: &Spec,
) -> anyhow::Result<Spec> {
    let mut notes = Vec::new();
    let spec = flags.rerun_spec(base, read_changeovers(flags, notation)?.as_ref(), &mut notes);
    notes.iter().for_each(say);
    Ok(spec?)
}

fn say_notes(file: &Path, notes: &[impl std::fmt::Display]) {
    notes.iter().for_each(|note| say(format_args!("{}: {note}", name_of(file))));
}

fn read_changeovers(flags: &SpecFlags, notation: &Notation) -> anyhow::Result<Option<Changeovers>> {
    let Some(path) = flags.changeovers_file() else { return Ok(None) };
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
