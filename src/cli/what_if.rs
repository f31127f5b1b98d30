//! The commands that weigh a job against alternatives: price, sweep and compare.

use std::{collections::BTreeMap, io::Write};

use super::{
    args::{Format, OwnPlan},
    remote::Remote,
    spec_flags::SpecFlags,
    stderr::say,
};
use crate::{
    job::Job,
    output::{
        Value, facts,
        rows::{self, Rows},
        text::saving,
    },
    problem::{Decimal, Ending, Split},
};

pub(super) fn price(
    remote: &Remote,
    job: &Job,
    plan: OwnPlan,
    order: Vec<i64>,
    format: Format,
    out: &mut dyn Write,
) -> anyhow::Result<()> {
    let split = match plan.tasks_per_batch {
        Some(length) => Split::Every(length as u64),
        None => Split::Lengths(plan.batches.into_iter().map(|length| length as u64).collect()),
    };
    let batch_count = split.clone().into_lengths(job.task_count).size_hint().0 as u64;
    let price = remote.run(remote.client.price(&job.id, split, order))?;
    let Some(format) = format.for_rows() else {
        price.violations.iter().for_each(say);
        return Ok(writeln!(out, "{}", price.total_cost)?);
    };
    let planned = job.result.map(|result| result.total_cost);
    let saved = planned.map_or(Value::Missing, |planned| match format {
        rows::Format::Table
            if price.total_cost.is_below(planned) && price.violations.is_empty() =>
        {
            "nothing; yours is cheaper".into()
        }
        rows::Format::Table if price.total_cost.is_below(planned) => {
            "nothing, but it keeps the rules".into()
        }
        rows::Format::Table => saving(price.total_cost, planned).into(),
        _ => price.total_cost.checked_sub(planned).map(Value::Cost).into(),
    });
    if planned.is_none() {
        say(format_args!("there is no optimum to compare with: the job's state is {}", job.state));
    }
    let mut fields = vec![
        ("total_cost", Value::Cost(price.total_cost)),
        ("batch_count", batch_count.into()),
        ("finish_time", job.spec.time(price.finish_time).into()),
    ];
    fields.extend(facts::of_lateness(Some((price.late_task_count, price.late_cost))));
    let planned = Value::from(planned.map(Value::Cost));
    match job.result.filter(|result| result.ending != Ending::Optimal) {
        None => fields.extend([("optimal_cost", planned), ("optimum_saves", saved)]),
        Some(unproved) => fields.extend([
            ("optimal_cost", Value::Missing),
            ("optimum_saves", Value::Missing),
            ("planned_cost", planned),
            ("plan_saves", saved),
            ("lower_bound", Value::Cost(unproved.lower_bound)),
        ]),
    }
    fields.push(("violations", Value::List(price.violations)));
    Ok(rows::record(format, &fields, out)?)
}

pub(super) fn sweep(
    remote: &Remote,
    job: &Job,
    setups: &[Decimal],
    format: rows::Format,
    out: &mut dyn Write,
) -> anyhow::Result<()> {
    // A bad value is refused before any job is made.
    let specs = setups.iter().map(|setup| {
        SpecFlags { setup: Some((*setup).into()), ..SpecFlags::default() }
            .apply(&job.spec, None, None)
    });
    let specs = specs.collect::<Result<Vec<_>, _>>()?;
    remote.warn_of_unseen_families(&job.id, &job.spec)?;
    if !job.spec.family_setup_times.is_empty() {
        say("families with their own setup time keep it");
    }
    if !job.spec.changeovers.is_empty() || job.spec.repeat_setup_time.is_some() {
        say("the changeovers and the repeat setup stay as they are");
    }
    let reruns = specs.into_iter().map(|spec| remote.run(remote.client.rerun(&job.id, spec)));
    let mut records = Vec::new();
    for (setup, rerun) in setups.iter().zip(reruns.collect::<Result<Vec<_>, _>>()?) {
        let rerun = remote.wait(&rerun.id, |_| ())?;
        let failure = rerun.failure.map(|failure| failure.to_string());
        let change = rerun
            .result
            .zip(job.result)
            .and_then(|(new, old)| new.total_cost.checked_sub(old.total_cost));
        let mut fields = vec![("setup_time", (*setup).into())];
        fields.extend(facts::of_result(&rerun.spec, rerun.result));
        fields.insert(2, ("change", change.map(Value::Cost).into()));
        fields.push(("id", rerun.id.into()));
        fields.push((
            "failure",
            failure.or(rerun.result.is_none().then(|| rerun.state.to_string())).into(),
        ));
        records.push(fields);
    }
    Ok(rows::records(format, records, out)?)
}

pub(super) fn compare(
    jobs: [Job; 2],
    format: rows::Format,
    out: &mut dyn Write,
) -> anyhow::Result<()> {
    let [first, second] = jobs.each_ref().map(|job| {
        let mut fields =
            vec![("id", job.id.as_str().into()), ("task_count", job.task_count.into())];
        fields.extend(facts::of_spec(&job.spec));
        fields.extend(facts::of_outcome(job));
        fields
    });
    let mut rows = Rows::new(format, &["field", "first", "second", "change"], out)?;
    for ((field, first), (_, second)) in first.into_iter().zip(second) {
        if field == "changeovers" {
            for (pair, [first, second]) in
                changeovers_of(&jobs).into_iter().filter(|(_, [first, second])| first != second)
            {
                rows.push(&difference(
                    format!("changeover {} to {}", pair.0, pair.1),
                    first.into(),
                    second.into(),
                ))?;
            }
        } else if !(first.is_usual() && second.is_usual()) {
            let (first, second) = (first.shown(), second.shown());
            // The cost is what people compare, so it shows even if it is the same.
            if first != second || field == "total_cost" {
                rows.push(&difference(field.to_owned(), first, second))?;
            }
        }
    }
    Ok(rows.finish()?)
}

/// Each job's time for every pair of families that either gives.
fn changeovers_of(jobs: &[Job; 2]) -> BTreeMap<(&str, &str), [Option<Decimal>; 2]> {
    let mut pairs = BTreeMap::<_, [_; 2]>::new();
    for (side, Job { spec, .. }) in jobs.iter().enumerate() {
        for (from, to, time) in spec.each_changeover() {
            pairs.entry((from, to)).or_default()[side] = Some(spec.time(time));
        }
    }
    pairs
}

fn difference(field: String, first: Value, second: Value) -> [Value; 4] {
    let change = match (&first, &second) {
        (Value::Number(first), Value::Number(second)) => {
            second.checked_sub(*first).map(Value::Number)
        }
        (Value::Cost(first), Value::Cost(second)) => second.checked_sub(*first).map(Value::Cost),
        _ => None,
    };
    [field.into(), first, second, change.into()]
}
