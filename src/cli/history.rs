//! The commands that look at stored jobs: list, show, watch, stop and compare.

use std::io::Write;
use std::time::SystemTime;

use clap::Args;

use super::exit::NoPlan;
use super::print::{self, Format};
use super::remote::Remote;
use super::stderr::say;
use crate::explain::{NoList, changes_between};
use crate::flags::values::key_value;
use crate::job::{Job, JobFilter, JobState};
use crate::message::{Flags, for_people};
use crate::output::rows::{self, Rows};
use crate::output::text::proof;
use crate::output::{Value, Workloads, facts, write_comparison};
use crate::problem::Ending;

const TABLE_JOBS: usize = 50;
const PAGE_JOBS: usize = 1000;

/// A column's name, and how to fill it.
type JobColumn = (&'static str, fn(&Job) -> Value);

const JSON_COLUMNS: [JobColumn; 9] = [
    ("id", |job| job.id.as_str().into()),
    ("state", |job| job.state.name().into()),
    ("create_time", |job| facts::moment(job.create_time)),
    ("task_count", |job| job.task_count.into()),
    ("batch_count", |job| job.result.map(|result| result.batch_count).into()),
    ("total_cost", |job| facts::cost(job.result.map(|result| result.total_cost))),
    ("name", |job| job.spec.name.as_str().into()),
    ("source", |job| job.spec.provenance.source.as_str().into()),
    ("variation", |job| job.spec.provenance.variation.as_str().into()),
];
/// CSV has only the first columns, those of release 0.1, because scripts may rely on their number.
const CSV_COLUMN_COUNT: usize = 7;
const TABLE_COLUMNS: [JobColumn; 6] = [
    ("id", |job| job.id.as_str().into()),
    ("state", |job| match job.result {
        Some(result) if result.ending != Ending::Optimal => "unproved".into(),
        _ => job.state.name().into(),
    }),
    ("created_(UTC)", |job| facts::minute(job.create_time).into()),
    ("tasks", |job| job.task_count.into()),
    ("cost", |job| facts::cost(job.result.map(|result| result.total_cost))),
    ("job", |Job { spec, .. }| {
        let parts = [&*spec.name, &spec.provenance.source, &spec.provenance.variation];
        parts.into_iter().filter(|part| !part.is_empty()).collect::<Vec<_>>().join(", ").into()
    }),
];

#[derive(Args)]
pub(super) struct ListArgs {
    /// Only these states: queued, running, succeeded, failed, cancelled
    #[arg(long, value_delimiter = ',', value_parser = job_state)]
    state: Vec<JobState>,
    /// Only jobs with this label; may be repeated
    #[arg(long, value_name = "KEY=VALUE", value_parser = key_value::<String>)]
    label: Vec<(String, String)>,
    /// Only jobs whose name contains this text
    #[arg(long, value_name = "TEXT")]
    name: Option<String>,
    /// Only jobs created since a UTC date or time, or an age such as 7d
    #[arg(long, value_name = "TIME", value_parser = moment)]
    since: Option<SystemTime>,
    /// Only jobs created before it
    #[arg(long, value_name = "TIME", value_parser = moment)]
    before: Option<SystemTime>,
    /// At most this many jobs [default: 50 in a table, else all]
    #[arg(long, value_name = "N")]
    limit: Option<usize>,
    /// How to print them
    #[arg(long, default_value = "table")]
    format: rows::Format,
}

fn job_state(name: &str) -> Result<JobState, &'static str> {
    JobState::from_name(&name.to_lowercase())
        .ok_or("expected queued, running, succeeded, failed or cancelled")
}

fn moment(text: &str) -> Result<SystemTime, &'static str> {
    let age = humantime::parse_duration(text).ok();
    let ago = age.and_then(|age| SystemTime::now().checked_sub(age));
    let parse = |text: &str| humantime::parse_rfc3339_weak(text).ok();
    let exact = parse(text).or_else(|| parse(&format!("{text} 00:00:00")));
    exact.or(ago).ok_or("expected a date such as 2026-03-01, a time such as 2026-03-01T08:00:00Z, or an age such as 7d")
}

pub(super) fn list(remote: &Remote, args: ListArgs, out: &mut dyn Write) -> anyhow::Result<()> {
    let filter = JobFilter {
        states: args.state,
        labels: args.label.into_iter().collect(),
        name_contains: args.name.unwrap_or_default(),
        created_from: args.since,
        created_before: args.before,
        ..JobFilter::default()
    };
    let (columns, default_limit): (&[_], _) = match args.format {
        rows::Format::Table => (&TABLE_COLUMNS, TABLE_JOBS),
        rows::Format::Csv => (&JSON_COLUMNS[..CSV_COLUMN_COUNT], usize::MAX),
        rows::Format::Json => (&JSON_COLUMNS, usize::MAX),
    };
    let mut left = args.limit.unwrap_or(default_limit);
    let names: Vec<_> = columns.iter().map(|(name, _)| *name).collect();
    let mut rows = Rows::new(args.format, &names, out)?;
    let mut token = String::new();
    while left > 0 {
        let jobs;
        (jobs, token) =
            remote.run(remote.client.list(&filter, left.min(PAGE_JOBS) as i32, token))?;
        left = left.saturating_sub(jobs.len());
        for job in jobs {
            rows.push(&columns.iter().map(|(_, cell)| cell(&job)).collect::<Vec<_>>())?;
        }
        if token.is_empty() {
            break;
        }
    }
    rows.finish()?;
    out.flush()?;
    if !token.is_empty() && args.limit.is_none() {
        say("there are older jobs; --limit shows more");
    }
    Ok(())
}

pub(super) fn show(job: &Job, format: Format, out: &mut dyn Write) -> anyhow::Result<()> {
    let Some(format) = format.for_rows() else {
        return print::cost(&job.result.ok_or_else(|| NoPlan::of(job))?, out);
    };
    let mut fields = facts::of_job(job, format);
    if format != rows::Format::Csv {
        fields.extend(facts::of_provenance(&job.spec));
    }
    if format == rows::Format::Table {
        fields.extend(facts::of_working_time(&job.spec, &Flags));
        if let Some((_, shown)) = fields.iter_mut().find(|(name, _)| *name == "failure_message") {
            *shown = job.failure.as_ref().map(|failure| for_people(&failure.message)).into();
        }
    }
    Ok(Workloads::new(&job.spec, &job.machines).write_with(format, fields, out)?)
}

pub(super) fn stop(remote: &Remote, id: &str, out: &mut dyn Write) -> anyhow::Result<()> {
    let job = remote.run(remote.client.stop(id))?;
    if job.state != JobState::Queued {
        return watch(remote, id, out);
    }
    say(format_args!("job {id} is still queued; it will end with its first plan"));
    show(&job, Format::Table, out)
}

pub(super) fn watch(remote: &Remote, id: &str, out: &mut dyn Write) -> anyhow::Result<()> {
    let mut state = None;
    let job = remote.run(remote.watch(id, |job| {
        if state.replace(job.state) != Some(job.state) && !job.state.is_final() {
            say(format_args!("job {} is {}", job.id, job.state));
        }
    }))?;
    show(&job, Format::Table, out)?;
    if let Some(result) = job.result.filter(|result| result.ending != Ending::Optimal) {
        out.flush()?;
        let proof = proof(&result).in_words(&Flags);
        say(format_args!("the plan is {proof}. `batchplan plan {id}` prints it."));
    }
    Ok(remote.solved(&job).map(drop)?)
}

pub(super) fn compare(
    remote: &Remote,
    jobs: &[Job; 2],
    format: rows::Format,
    in_full: bool,
    out: &mut dyn Write,
) -> anyhow::Result<()> {
    let changes = || match jobs.each_ref().map(|job| remote.solved(job).map_err(|_| &job.id)) {
        [Ok(before), Ok(after)] => changes_between(&before, &after),
        [Err(id), _] | [_, Err(id)] => Ok(Err(NoList::NoPlan(format!("job {id}")))),
    };
    write_comparison(jobs, changes, format, in_full, out)
}
