//! Jobs and specs as named values in the user's units.

use std::time::SystemTime;

use super::value::{Field, Value};
use crate::{
    job::{Job, JobResult},
    problem::{Decimal, Rule, Spec},
};

pub(crate) fn moment(time: SystemTime) -> Value {
    humantime::format_rfc3339_seconds(time).to_string().into()
}

/// What decides the plan.
pub(super) fn of_rules(spec: &Spec) -> Vec<Field> {
    let setups = spec
        .family_setup_times
        .iter()
        .map(|(family, time)| (family.clone(), spec.time(*time).into()));
    let batch_cost = spec.parsed_batch_cost().ok().filter(|cost| *cost != Decimal::default());
    let mut fields = vec![
        ("setup_time", spec.time(spec.setup_time).into()),
        ("family_setup_times", Value::Map(setups.collect())),
        ("batch_cost", batch_cost.map(Value::Cost).into()),
    ];
    fields.extend(Rule::all().map(|rule| {
        let limit =
            spec.rules.limit(rule).map(|limit| spec.decimals.value(limit, rule.facts().unit));
        (rule.name(), limit.into())
    }));
    fields
}

pub(crate) fn of_spec(spec: &Spec) -> Vec<Field> {
    let labels = spec.labels.iter().map(|(key, value)| (key.clone(), value.as_str().into()));
    [
        vec![("name", spec.name.as_str().into()), ("labels", Value::Map(labels.collect()))],
        of_rules(spec),
    ]
    .concat()
}

pub(super) fn of_result(spec: &Spec, result: Option<JobResult>) -> Vec<Field> {
    vec![
        ("total_cost", result.map(|result| Value::Cost(result.total_cost)).into()),
        ("batch_count", result.map(|result| result.batch_count).into()),
        ("finish_time", result.map(|result| spec.time(result.finish_time)).into()),
    ]
}

pub(crate) fn of_outcome(job: &Job) -> Vec<Field> {
    let failure = job.failure.as_ref();
    let mut fields = vec![("state", job.state.name().into())];
    fields.extend(of_result(&job.spec, job.result));
    fields.push(("failure_reason", failure.map(|failure| failure.reason.as_str()).into()));
    fields.push(("failure_message", failure.map(|failure| failure.message.as_str()).into()));
    fields
}

pub(crate) fn of_job(job: &Job) -> Vec<Field> {
    let solve_seconds =
        job.result.map(|result| Decimal::new(result.solve_duration.as_micros() as i128, 6));
    let history = vec![
        ("progress", Decimal::new((job.progress * 1000.0) as i64, 3).into()),
        ("attempts", u64::from(job.attempts).into()),
        ("create_time", moment(job.create_time)),
        ("start_time", job.start_time.map(moment).into()),
        ("end_time", job.end_time.map(moment).into()),
        ("solve_seconds", solve_seconds.into()),
        ("request_id", job.spec.request_id.as_str().into()),
        ("source_job_id", job.source_job_id.as_deref().into()),
    ];
    let (id, task_count) = (("id", job.id.as_str().into()), ("task_count", job.task_count.into()));
    [vec![id], of_outcome(job), vec![task_count], of_spec(&job.spec), history].concat()
}
