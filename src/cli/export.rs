//! Gives a job's input back as files, with the flags that plan them the same way.

use std::io::Write;
use std::path::Path;

use super::output_file;
use super::remote::Remote;
use super::stderr::say;
use crate::flags::{settings_of, unit_of};
use crate::job::Job;
use crate::output::{write_changeovers, write_tasks};
use crate::problem::Spec;

pub(super) fn job(
    remote: &Remote,
    job: &Job,
    changeovers: bool,
    output: &Path,
    out: &mut dyn Write,
) -> anyhow::Result<()> {
    if changeovers {
        return output_file::write(output, &|file| write_changeovers(&job.spec, file), out);
    }
    let tasks = || remote.blocking_pieces(remote.client.submitted_tasks(&job.id, 0));
    output_file::write(output, &|file| write_tasks(&job.spec, tasks(), file), out)?;
    if !job.spec.changeovers.is_empty() {
        let id = &job.id;
        say(format_args!("its changeovers: batchplan tasks {id} --changeovers -o changeovers.csv"));
    }
    say(format_args!("its flags: {}", flags(&job.spec).join(" ")));
    Ok(())
}

fn flags(spec: &Spec) -> Vec<String> {
    let mut flags: Vec<_> = settings_of(spec)
        .iter()
        .map(|(setting, value)| shell_flag(setting.flag(), value))
        .collect();
    // The exported headers name no unit, so a flag must. A calendar's flags include it already.
    if let (Some(unit), None) = (unit_of(spec), &spec.calendar) {
        flags.push(shell_flag("unit", &unit.to_string()));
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
