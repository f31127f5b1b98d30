//! Gives a job's input back as files, with the flags that plan them the same way.

use std::{io::Write, path::Path};

use super::{output_file, remote::Remote, stderr::say};
use crate::{
    flags::{flags_of, unit_of},
    job::Job,
    output::{write_changeovers, write_tasks},
    problem::Spec,
};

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
    let tasks = || remote.pull(remote.client.submitted_tasks(&job.id, 0));
    output_file::write(output, &|file| write_tasks(&job.spec, tasks(), file), out)?;
    if !job.spec.changeovers.is_empty() {
        say(format_args!(
            "its changeovers: batchplan tasks {} --changeovers -o changeovers.csv",
            job.id
        ));
    }
    say(format_args!("its flags: {}", flags(&job.spec).join(" ")));
    Ok(())
}

fn flags(spec: &Spec) -> Vec<String> {
    let changeovers =
        (!spec.changeovers.is_empty()).then(|| typed("changeovers", "changeovers.csv"));
    let flags = flags_of(spec).into_iter().map(|(flag, value)| typed(&flag, &value));
    // The exported headers name no unit. A calendar has its own.
    let unit = unit_of(spec)
        .filter(|_| spec.calendar.is_none())
        .map(|unit| typed("unit", &unit.to_string()));
    flags
        .chain(unit)
        .chain(changeovers)
        .chain(spec.reorder.then(|| "--reorder".to_owned()))
        .collect()
}

/// As a POSIX shell takes it.
fn typed(flag: &str, value: &str) -> String {
    let joint = if value.starts_with('-') { '=' } else { ' ' };
    if !value.is_empty() && value.chars().all(|c| c.is_ascii_alphanumeric() || "-.,:=_".contains(c))
    {
        return format!("--{flag}{joint}{value}");
    }
    format!("--{flag}{joint}'{}'", value.replace('\'', r"'\''"))
}
