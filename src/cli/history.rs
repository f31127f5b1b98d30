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

pub(super) fn list(remote: &Remote, args: ListArgs, out: &mut dyn Write) -> anyhow::Result<()> {
    let filter = JobFilter {
        states: args.state,
        labels: args.label.into_iter().collect(),
        name_contains: args.name.unwrap_or_default(),
        created_from: args.since,
        created_before: args.before,
    };
    let is_table = args.format == RowsFormat::Table;
    let mut left = args.limit.unwrap_or(if is_table { TABLE_JOBS } else { usize::MAX });
    let mut rows = Rows::new(
        args.format.into(),
        &["id", "state", "create_time", "task_count", "batch_count", "total_cost", "name"],
        out,
    )?;
    let mut token = String::new();
    while left > 0 {
        let jobs;
        (jobs, token) =
            remote.run(remote.client.list(&filter, left.min(PAGE_JOBS) as i32, token))?;
        left = left.saturating_sub(jobs.len());
        for job in jobs {
            let is_unproved = job.result.is_some_and(|result| result.ending != Ending::Optimal);
            rows.push(&[
                job.id.into(),
                if is_table && is_unproved { "succeeded, unproved" } else { job.state.name() }
                    .into(),
                facts::moment(job.create_time),
                job.task_count.into(),
                job.result.map(|result| result.batch_count).into(),
                job.result.map(|result| Value::Cost(result.total_cost)).into(),
                job.spec.name.into(),
            ])?;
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
    match format.for_rows() {
        Some(format) => Ok(rows::record(format, &facts::of_job(job), out)?),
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
