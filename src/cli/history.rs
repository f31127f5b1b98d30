//! The commands that look at stored jobs: list, show and watch.

use std::io::Write;

use super::{
    args::{Format, ListArgs, RowsFormat},
    exit::NoPlan,
    print,
    remote::Remote,
    stderr::say,
};
use crate::{
    job::{Job, JobFilter, JobState},
    output::{
        Value, facts,
        rows::{self, Rows},
        text::proof,
    },
    problem::Ending,
};

const TABLE_JOBS: usize = 50;
const PAGE_JOBS: usize = 1000;
const COLUMNS: [&str; 9] = [
    "id",
    "state",
    "create_time",
    "task_count",
    "batch_count",
    "total_cost",
    "name",
    "source",
    "variation",
];
/// Those of release 0.1, which a script may count on.
const CSV_COLUMNS: usize = 7;

pub(super) fn list(remote: &Remote, args: ListArgs, out: &mut dyn Write) -> anyhow::Result<()> {
    let filter = JobFilter {
        states: args.state,
        labels: args.label.into_iter().collect(),
        name_contains: args.name.unwrap_or_default(),
        created_from: args.since,
        created_before: args.before,
        ..JobFilter::default()
    };
    let is_table = args.format == RowsFormat::Table;
    let mut left = args.limit.unwrap_or(if is_table { TABLE_JOBS } else { usize::MAX });
    let columns: &[_] = match args.format {
        RowsFormat::Table => &["id", "state", "created_(UTC)", "tasks", "cost", "job"],
        RowsFormat::Csv => &COLUMNS[..CSV_COLUMNS],
        RowsFormat::Json => &COLUMNS,
    };
    let mut rows = Rows::new(args.format.into(), columns, out)?;
    let mut token = String::new();
    while left > 0 {
        let jobs;
        (jobs, token) =
            remote.run(remote.client.list(&filter, left.min(PAGE_JOBS) as i32, token))?;
        left = left.saturating_sub(jobs.len());
        for job in jobs {
            rows.push(&if is_table { table_row(job) } else { full_row(job) }[..columns.len()])?;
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

fn full_row(job: Job) -> Vec<Value> {
    vec![
        job.id.into(),
        job.state.name().into(),
        facts::moment(job.create_time),
        job.task_count.into(),
        job.result.map(|result| result.batch_count).into(),
        job.result.map(|result| Value::Cost(result.total_cost)).into(),
        job.spec.name.into(),
        job.spec.provenance.source.into(),
        job.spec.provenance.variation.into(),
    ]
}

fn table_row(job: Job) -> Vec<Value> {
    let is_unproved = job.result.is_some_and(|result| result.ending != Ending::Optimal);
    let about = [job.spec.name, job.spec.provenance.source, job.spec.provenance.variation];
    vec![
        job.id.into(),
        if is_unproved { "unproved" } else { job.state.name() }.into(),
        facts::minute(job.create_time).into(),
        job.task_count.into(),
        job.result.map(|result| Value::Cost(result.total_cost)).into(),
        about.into_iter().filter(|part| !part.is_empty()).collect::<Vec<_>>().join(", ").into(),
    ]
}

pub(super) fn show(job: &Job, format: Format, out: &mut dyn Write) -> anyhow::Result<()> {
    match format.for_rows() {
        Some(format) => {
            let mut fields = facts::of_job(job);
            fields.extend(
                facts::of_provenance(&job.spec).into_iter().filter(|_| format != rows::Format::Csv),
            );
            Ok(rows::record(format, &fields, out)?)
        }
        None => {
            let result = job.result.ok_or_else(|| NoPlan::of(job))?;
            print::cost(result.total_cost, result.lower_bound, out)
        }
    }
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
    let job = remote.wait(id, |job| {
        if state.replace(job.state) != Some(job.state) && !job.state.is_final() {
            say(format_args!("job {} is {}", job.id, job.state));
        }
    })?;
    show(&job, Format::Table, out)?;
    if let Some(result) = job.result.filter(|result| result.ending != Ending::Optimal) {
        out.flush()?;
        say(format_args!("the plan is {}. `batchplan plan {id}` prints it.", proof(&result)));
    }
    Ok(remote.solved(&job).map(drop)?)
}
