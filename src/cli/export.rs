//! Gives a job's input back as files, with the flags that plan them the same way.

use std::cell::Cell;
use std::io::Write;
use std::path::Path;

use super::output_file;
use super::remote::Remote;
use super::stderr::say;
use crate::flags::{ShiftFit, machine_count_of, settings_of, unit_of};
use crate::job::Job;
use crate::output::{write_changeovers, write_machines, write_tasks};
use crate::problem::Spec;

pub(super) fn job(
    remote: &Remote,
    job: &Job,
    with_details: bool,
    output: &Path,
    out: &mut dyn Write,
) -> anyhow::Result<()> {
    let names_machines = Cell::new(false);
    let tasks = || {
        let pieces = remote.blocking_pieces(remote.client.submitted_tasks(&job.id, 0));
        Box::new(pieces.inspect(|piece| {
            names_machines.set(piece.as_ref().is_ok_and(|piece| !piece.machines.is_empty()));
        }))
    };
    output_file::write(output, &|file| write_tasks(&job.spec, tasks(), with_details, file), out)?;
    let id = &job.id;
    if needs_machine_table(&job.spec) {
        say(format_args!("its machines: batchplan tasks {id} --machines -o machines.csv"));
    }
    if !job.spec.changeovers.is_empty() {
        say(format_args!("its changeovers: batchplan tasks {id} --changeovers -o changeovers.csv"));
    }
    if !ShiftFit::of(&job.spec)?.is_met_by(&job.spec) {
        say(
            "its shifts were shortened to fit its decimals; the flags keep them whole, so the plan may differ",
        );
    }
    say(format_args!("its flags: {}", flags(&job.spec, names_machines.get()).join(" ")));
    Ok(())
}

pub(super) fn changeovers(job: &Job, output: &Path, out: &mut dyn Write) -> anyhow::Result<()> {
    output_file::write(output, &|file| write_changeovers(&job.spec, file), out)
}

pub(super) fn machines(job: &Job, output: &Path, out: &mut dyn Write) -> anyhow::Result<()> {
    output_file::write(output, &|file| write_machines(&job.spec, file), out)
}

fn needs_machine_table(spec: &Spec) -> bool {
    !spec.machines.is_empty() && machine_count_of(spec).is_none()
}

/// `names_machines` says whether the tasks have a column of machines.
fn flags(spec: &Spec, names_machines: bool) -> Vec<String> {
    let mut flags: Vec<_> = settings_of(spec)
        .iter()
        .map(|(setting, value)| shell_flag(setting.flag(), value))
        .collect();
    // The exported headers name no unit, so a flag must. A calendar's flags include it already.
    if let (Some(unit), None) = (unit_of(spec), &spec.calendar) {
        flags.push(shell_flag("unit", &unit.to_string()));
    }
    if needs_machine_table(spec) {
        flags.push(shell_flag("machines", "machines.csv"));
    } else if spec.machines.is_empty() && names_machines {
        // The job ignores the column, whose names would otherwise become the machines.
        flags.push(shell_flag("machines", "none"));
    }
    flags
        .extend((!spec.changeovers.is_empty()).then(|| "--changeovers changeovers.csv".to_owned()));
    flags.extend(spec.reorder.then(|| "--reorder".to_owned()));
    flags
}

/// A flag and its value, quoted for a POSIX shell where that is needed.
fn shell_flag(flag: &str, value: &str) -> String {
    let separator = if value.starts_with('-') { '=' } else { ' ' };
    if !value.is_empty() && value.chars().all(|c| c.is_ascii_alphanumeric() || "-.,:=_".contains(c))
    {
        return format!("--{flag}{separator}{value}");
    }
    format!("--{flag}{separator}'{}'", value.replace('\'', r"'\''"))
}
