//! Gives a job's input back as files, with the flags that plan them the same way.

use std::{io::Write, path::Path};

use super::{output_file, remote::Remote, spec_flags::flag_of, stderr::say};
use crate::{
    job::Job,
    output::{write_changeovers, write_tasks},
    problem::{BatchTime, Spec},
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
    let time = |units| spec.time(units).to_string();
    let length = |length| humantime::format_duration(length).to_string();
    let families = spec
        .family_setup_times
        .iter()
        .map(|(family, setup)| ("family-setup", format!("{family}={}", time(*setup))));
    let optional = [
        ("setup", Some(time(spec.setup_time))),
        ("changeovers", (!spec.changeovers.is_empty()).then(|| "changeovers.csv".to_owned())),
        ("repeat-setup", spec.repeat_setup_time.map(time)),
        ("initial-family", spec.initial_family.clone()),
        (
            "batch-time",
            (spec.batch_time != BatchTime::Sum).then(|| spec.batch_time.name().to_owned()),
        ),
        ("batch-cost", Some(spec.batch_cost.clone()).filter(|cost| !cost.is_empty())),
        ("seed", (spec.search.seed != 0).then(|| spec.search.seed.to_string())),
        ("time-limit", spec.search.time_limit.map(length)),
    ];
    let calendar = spec.calendar.iter().flat_map(|calendar| {
        let hours = calendar.working_hours.iter().map(|hours| ("hours", hours.clone()));
        let closed = (!calendar.closed_dates.is_empty())
            .then(|| ("closed", calendar.closed_dates.join(",")));
        [("start", calendar.start.clone()), ("unit", length(calendar.unit))]
            .into_iter()
            .chain(hours)
            .chain(closed)
    });
    let given = optional
        .into_iter()
        .filter_map(|(flag, value)| Some((flag, value?)))
        .chain(families)
        .chain(calendar);
    let rules = spec.rules.in_force().map(|(rule, limit)| {
        typed(&flag_of(rule), &spec.decimals.value(limit, rule.facts().unit).to_string())
    });
    given
        .map(|(flag, value)| typed(flag, &value))
        .chain(rules)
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
