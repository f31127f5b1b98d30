//! Jobs and specs as named values in the user's units.

use std::collections::BTreeMap;
use std::time::SystemTime;

use super::closures::{self, ClosureList};
use super::lengths::working_time_note;
use super::machines;
use super::replanned;
use super::rows::Format;
use super::text::shortened;
use super::value::{Field, Value, label};
use super::wall_clock::WallClock;
use crate::input::TimeUnit;
use crate::job::{Job, JobResult};
use crate::message::Vocabulary;
use crate::problem::{BatchTime, Decimal, Edge, Ending, Provenance, Rule, Spec};

pub(crate) fn moment(time: SystemTime) -> Value {
    humantime::format_rfc3339_seconds(time).to_string().into()
}

/// Such as `2027-01-08 12:40`, in UTC.
pub(crate) fn minute(time: SystemTime) -> String {
    moment(time).plain().replace('T', " ").chars().take("2027-01-08 12:40".len()).collect()
}

pub(crate) fn cost(cost: Option<Decimal>) -> Value {
    cost.map(Value::Cost).into()
}

/// Tables and CSV show the value only if there is one.
fn unless_unset(value: Value) -> Value {
    let is_missing = value == Value::Missing;
    value.json_only_if(is_missing)
}

/// The fields of a spec that decide its plan, and its calendar, for people.
pub(crate) fn of_rules(spec: &Spec) -> Vec<Field> {
    rules_in(Format::Table, spec)
}

/// A table has long lists of dates and downtimes cut short.
fn rules_in(format: Format, spec: &Spec) -> Vec<Field> {
    let times = |by_family: &BTreeMap<String, i64>| {
        let times = by_family.iter().map(|(name, time)| (name.clone(), spec.time(*time).into()));
        Value::Map(times.collect())
    };
    let batch_cost = spec.parsed_batch_cost().ok().filter(|cost| *cost != Decimal::default());
    let mut fields = vec![
        ("setup_time", spec.time(spec.setup_time).into()),
        ("family_setup_times", times(&spec.family_setup_times)),
        ("batch_cost", cost(batch_cost)),
    ];
    fields.extend(Rule::all().map(|rule| {
        let limit =
            spec.rules.limit(rule).map(|limit| spec.decimals.value(limit, rule.facts().unit));
        (rule.name(), limit.into())
    }));
    let changeovers = spec.changeovers.iter().map(|(from, row)| (from.clone(), times(row)));
    let changeovers = Value::Map(changeovers.collect());
    let time_limit = spec.search.time_limit.map(|limit| Decimal::new(limit.as_nanos() as i128, 9));
    let batch_time = Value::from(spec.batch_time.name());
    let repeat_setup = spec.repeat_setup_time.map(|time| spec.time(time));
    fields.extend([
        ("batch_time", batch_time.json_only_if(spec.batch_time == BatchTime::Sum)),
        ("changeovers", changeovers.json_only_if(spec.changeovers.is_empty())),
        ("repeat_setup_time", unless_unset(repeat_setup.into())),
        ("initial_family", unless_unset(spec.initial_family.as_deref().into())),
        ("reorder", Value::Flag(spec.reorder).json_only_if(!spec.reorder)),
        ("seed", Value::from(spec.search.seed).json_only_if(spec.search.seed == 0)),
        ("time_limit_seconds", unless_unset(time_limit.into())),
    ]);
    fields.extend(of_calendar(spec));
    fields.extend(closures::fields(spec, format));
    let machines = spec.machines.iter().map(|machine| machines::settings(spec, machine));
    let machines = Value::Records(machines.collect());
    fields.push(("machines", machines.json_only_if(spec.machines.is_empty())));
    fields
}

fn of_calendar(spec: &Spec) -> [Field; 2] {
    let calendar = spec.calendar.as_ref();
    let unit = |length| {
        TimeUnit::lasting(length)
            .map_or_else(|| humantime::format_duration(length).to_string(), |unit| unit.to_string())
    };
    let fields = [
        ("calendar_start", spec.shown_start().map(|it| it.replace('T', " ")).into()),
        ("calendar_unit", calendar.map(|it| unit(it.unit)).into()),
    ];
    fields.map(|(name, value): Field| (name, value.json_only_if(calendar.is_none())))
}

/// Where a job came from. A job's CSV leaves these out, because they would add columns to every job.
pub(crate) fn of_provenance(spec: &Spec) -> [Field; 3] {
    let Provenance { source, variation, time_unit, .. } = &spec.provenance;
    [("source", source), ("variation", variation), ("time_unit", time_unit)]
        .map(|(name, text)| (name, text.as_str().into()))
}

/// Says so if the job's times leave out the closed hours. It is only for people.
pub(crate) fn of_working_time(spec: &Spec, vocabulary: &dyn Vocabulary) -> Option<Field> {
    working_time_note(spec).map(|note| ("times_in", note.in_words(vocabulary).into()))
}

pub(crate) fn of_finish_clock(spec: &Spec, finish_time: Option<i64>) -> Field {
    let finish = finish_time.and_then(|time| WallClock::of(spec)?.text(time, Edge::Finish));
    ("finish_clock", Value::from(finish).json_only_if(spec.calendar.is_none()))
}

/// What `after` changes, such as `setup 5, no max batches`. The field that a sweep varies is named
/// even if it has not changed.
pub(crate) fn variation(before: &Spec, after: &Spec, swept: Option<&str>) -> String {
    // JSON has this text, so a job with no shifts or downtime keeps its dates listed one by one.
    let is_brief = before.has_closures() || after.has_closures();
    let format = if is_brief { Format::Table } else { Format::Csv };
    let differs = |name: &str, old: &Value, new: &Value| match ClosureList::named(name) {
        Some(list) if is_brief => list.differences([before, after]).is_some(),
        _ => old != new,
    };
    let changed = rules_in(format, before).into_iter().zip(rules_in(format, after));
    let changed = changed
        .map(|((name, old), (_, new))| (name, old.shown(), new.shown()))
        .filter(|(name, old, new)| differs(name, old, new) || swept == Some(name));
    let worded = changed.map(|(name, _, new)| {
        let is_swept = swept == Some(name);
        let name = label(&name.replace("setup_time", "setup"));
        match new {
            Value::Map(_) | Value::Flag(true) => name,
            Value::Records(_) => match after.machine_count() {
                count if count == before.machine_count() && !is_swept => "other machines".into(),
                1 => "1 machine".into(),
                count => format!("{count} machines"),
            },
            Value::Flag(false) => format!("no {name}"),
            _ if new.plain().is_empty() => format!("no {}", name.trim_end_matches(" seconds")),
            value => format!("{name} {}", value.plain()),
        }
    });
    shortened(&worded.collect::<Vec<_>>().join(", "), 200).into_owned()
}

/// With every list in full.
pub(crate) fn of_spec(spec: &Spec) -> Vec<Field> {
    spec_in(Format::Csv, spec)
}

pub(super) fn spec_in(format: Format, spec: &Spec) -> Vec<Field> {
    let labels = spec.labels.iter().map(|(key, value)| (key.clone(), value.as_str().into()));
    let about = vec![("name", spec.name.as_str().into()), ("labels", Value::Map(labels.collect()))];
    [about, rules_in(format, spec)].concat()
}

/// `is_narrow` hides the least useful fields, so that the rest fit in one row of a table.
pub(crate) fn of_result(spec: &Spec, result: Option<JobResult>, is_narrow: bool) -> Vec<Field> {
    let is_proved = result.is_none_or(|it| it.ending == Ending::Optimal);
    let finish_time = Value::from(result.map(|it| spec.time(it.finish_time)));
    let [late_count, late_cost] = of_lateness(result.map(|it| (it.late_task_count, it.late_cost)));
    let submitted_order_cost = cost(result.and_then(|it| it.submitted_order_cost));
    let submitted_order_bound = cost(result.and_then(|it| it.submitted_order_bound));
    vec![
        ("total_cost", cost(result.map(|it| it.total_cost))),
        ("batch_count", result.map(|it| it.batch_count).into()),
        ("finish_time", finish_time.json_only_if(is_narrow && spec.calendar.is_some())),
        of_finish_clock(spec, result.map(|it| it.finish_time)),
        late_count,
        late_cost,
        ("lower_bound", cost(result.map(|it| it.lower_bound)).json_only_if(is_proved)),
        ("ending", Value::from(result.map(|it| it.ending.name())).json_only_if(is_proved)),
        ("submitted_order_cost", submitted_order_cost.json_only_if(is_narrow || !spec.reorder)),
        // It would add a column to the CSV of every reordered job.
        ("submitted_order_bound", submitted_order_bound.json_only_if(true)),
    ]
}

/// `late` is the count of late tasks and their cost, if there is a plan.
pub(crate) fn of_lateness(late: Option<(u64, Decimal)>) -> [Field; 2] {
    let (count, late_cost) = late.unzip();
    let fields = [("late_task_count", count.into()), ("late_cost", cost(late_cost))];
    fields.map(|(name, value)| (name, value.json_only_if(count.unwrap_or(0) == 0)))
}

pub(crate) fn of_outcome(job: &Job) -> Vec<Field> {
    let failure = job.failure.as_ref();
    let mut fields = vec![("state", job.state.name().into())];
    fields.extend(of_result(&job.spec, job.result, false));
    fields.push(("failure_reason", failure.map(|failure| failure.reason.as_str()).into()));
    fields.push(("failure_message", failure.map(|failure| failure.message.as_str()).into()));
    fields
}

pub(crate) fn of_job(job: &Job, format: Format) -> Vec<Field> {
    let solve_seconds =
        job.result.map(|result| Decimal::new(result.solve_duration.as_micros() as i128, 6));
    let history = vec![
        ("progress", Decimal::new((job.progress * 1000.0) as i64, 3).into()),
        ("best_cost_so_far", unless_unset(cost(job.best_so_far.map(|best| best.total_cost)))),
        ("lower_bound_so_far", unless_unset(cost(job.best_so_far.map(|best| best.lower_bound)))),
        ("attempts", u64::from(job.attempts).into()),
        ("create_time", moment(job.create_time)),
        ("start_time", job.start_time.map(moment).into()),
        ("end_time", job.end_time.map(moment).into()),
        ("solve_seconds", solve_seconds.into()),
        ("request_id", job.spec.request_id.as_str().into()),
        ("source_job_id", job.source_job_id.as_deref().into()),
    ];
    let id = vec![("id", job.id.as_str().into())];
    let task_count = vec![("task_count", job.task_count.into())];
    let costs = replanned::costs(job.result.map(JobResult::standing).or(job.best_so_far)).into();
    let spec = [spec_in(format, &job.spec), replanned::fields(&job.spec).into()].concat();
    [id, of_outcome(job), costs, task_count, spec, history].concat()
}
