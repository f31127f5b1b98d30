//! Jobs and specs as named values in the user's units.

use std::{collections::BTreeMap, time::SystemTime};

use super::{
    text::shortened,
    value::{Field, Value, label},
    wall_clock::WallClock,
};
use crate::{
    input::TimeUnit,
    job::{Job, JobResult},
    problem::{BatchTime, Decimal, Edge, Ending, Provenance, Rule, Spec},
    solver::BestSoFar,
};

pub(crate) fn moment(time: SystemTime) -> Value {
    humantime::format_rfc3339_seconds(time).to_string().into()
}

/// In UTC.
pub(crate) fn minute(time: SystemTime) -> String {
    moment(time).plain().replace('T', " ").chars().take("2027-01-08 12:40".len()).collect()
}

/// What decides the plan.
pub(crate) fn of_rules(spec: &Spec) -> Vec<Field> {
    let times = |by_family: &BTreeMap<String, i64>| {
        Value::Map(
            by_family
                .iter()
                .map(|(family, time)| (family.clone(), spec.time(*time).into()))
                .collect(),
        )
    };
    let batch_cost = spec.parsed_batch_cost().ok().filter(|cost| *cost != Decimal::default());
    let mut fields = vec![
        ("setup_time", spec.time(spec.setup_time).into()),
        ("family_setup_times", times(&spec.family_setup_times)),
        ("batch_cost", batch_cost.map(Value::Cost).into()),
    ];
    fields.extend(Rule::all().map(|rule| {
        let limit =
            spec.rules.limit(rule).map(|limit| spec.decimals.value(limit, rule.facts().unit));
        (rule.name(), limit.into())
    }));
    let changeovers = spec.changeovers.iter().map(|(from, row)| (from.clone(), times(row)));
    let unless_unset = |value: Value| value.clone().usual_if(value == Value::Missing);
    let time_limit = spec.search.time_limit.map(|limit| Decimal::new(limit.as_nanos() as i128, 9));
    fields.extend([
        (
            "batch_time",
            Value::from(spec.batch_time.name()).usual_if(spec.batch_time == BatchTime::Sum),
        ),
        ("changeovers", Value::Map(changeovers.collect()).usual_if(spec.changeovers.is_empty())),
        (
            "repeat_setup_time",
            unless_unset(spec.repeat_setup_time.map(|time| spec.time(time)).into()),
        ),
        ("initial_family", unless_unset(spec.initial_family.as_deref().into())),
        ("reorder", Value::Flag(spec.reorder).usual_if(!spec.reorder)),
        ("seed", Value::from(spec.search.seed).usual_if(spec.search.seed == 0)),
        ("time_limit_seconds", unless_unset(time_limit.into())),
    ]);
    fields.extend(of_calendar(spec));
    fields
}

fn of_calendar(spec: &Spec) -> [Field; 4] {
    let calendar = spec.calendar.as_ref();
    let unit = |length| {
        TimeUnit::lasting(length)
            .map_or_else(|| humantime::format_duration(length).to_string(), |unit| unit.to_string())
    };
    let list = |items: &Vec<String>| Value::Text(items.join("; "));
    let fields = [
        ("calendar_start", calendar.map(|it| it.start.replace('T', " ")).into()),
        ("calendar_unit", calendar.map(|it| unit(it.unit)).into()),
        ("working_hours", calendar.map(|it| list(&it.working_hours)).into()),
        ("closed_dates", calendar.map(|it| list(&it.closed_dates)).into()),
    ];
    fields.map(|(name, value): Field| (name, value.usual_if(calendar.is_none())))
}

/// Any job may have these, so CSV leaves them out, to keep its columns as they were.
pub(crate) fn of_provenance(spec: &Spec) -> [Field; 3] {
    let Provenance { source, variation, time_unit } = &spec.provenance;
    [("source", source), ("variation", variation), ("time_unit", time_unit)]
        .map(|(name, text)| (name, text.as_str().into()))
}

pub(crate) fn of_finish_clock(spec: &Spec, finish_time: Option<i64>) -> Field {
    let finish = WallClock::of(spec)
        .zip(finish_time)
        .and_then(|(clock, time)| clock.text(time, Edge::Finish));
    ("finish_clock", Value::from(finish).usual_if(spec.calendar.is_none()))
}

/// What `after` changes, in a few words. The field that is `swept` is named even if it is the same.
pub(crate) fn variation(before: &Spec, after: &Spec, swept: Option<&str>) -> String {
    let changed = of_rules(before).into_iter().zip(of_rules(after));
    let changed = changed
        .map(|((name, old), (_, new))| (name, old.shown(), new.shown()))
        .filter(|(name, old, new)| old != new || swept == Some(name));
    let worded = changed.map(|(name, _, new)| {
        let name = label(&name.replace("setup_time", "setup"));
        match new {
            Value::Map(_) => name,
            Value::Flag(is_set) => {
                if is_set {
                    name
                } else {
                    format!("no {name}")
                }
            }
            _ if new.plain().is_empty() => format!("no {}", name.trim_end_matches(" seconds")),
            value => format!("{name} {}", value.plain()),
        }
    });
    shortened(&worded.collect::<Vec<_>>().join(", "), 200).into_owned()
}

pub(crate) fn of_spec(spec: &Spec) -> Vec<Field> {
    let labels = spec.labels.iter().map(|(key, value)| (key.clone(), value.as_str().into()));
    [
        vec![("name", spec.name.as_str().into()), ("labels", Value::Map(labels.collect()))],
        of_rules(spec),
    ]
    .concat()
}

pub(crate) fn of_result(spec: &Spec, result: Option<JobResult>) -> Vec<Field> {
    let is_proved = result.is_none_or(|result| result.ending == Ending::Optimal);
    let [late_task_count, late_cost] =
        of_lateness(result.map(|result| (result.late_task_count, result.late_cost)));
    vec![
        ("total_cost", result.map(|result| Value::Cost(result.total_cost)).into()),
        ("batch_count", result.map(|result| result.batch_count).into()),
        ("finish_time", result.map(|result| spec.time(result.finish_time)).into()),
        of_finish_clock(spec, result.map(|result| result.finish_time)),
        late_task_count,
        late_cost,
        (
            "lower_bound",
            Value::from(result.map(|result| Value::Cost(result.lower_bound))).usual_if(is_proved),
        ),
        ("ending", Value::from(result.map(|result| result.ending.name())).usual_if(is_proved)),
        (
            "submitted_order_cost",
            Value::from(result.and_then(|result| result.submitted_order_cost).map(Value::Cost))
                .usual_if(!spec.reorder),
        ),
    ]
}

/// From the count of late tasks and their cost, if there is a plan.
pub(crate) fn of_lateness(late: Option<(u64, Decimal)>) -> [Field; 2] {
    let (count, cost) = late.unzip();
    let is_usual = count.unwrap_or(0) == 0;
    [
        ("late_task_count", Value::from(count).usual_if(is_usual)),
        ("late_cost", Value::from(cost.map(Value::Cost)).usual_if(is_usual)),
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
    let best = |name, cost: fn(BestSoFar) -> Decimal| {
        (
            name,
            Value::from(job.best_so_far.map(cost).map(Value::Cost))
                .usual_if(job.best_so_far.is_none()),
        )
    };
    let history = vec![
        ("progress", Decimal::new((job.progress * 1000.0) as i64, 3).into()),
        best("best_cost_so_far", |best| best.total_cost),
        best("lower_bound_so_far", |best| best.lower_bound),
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
