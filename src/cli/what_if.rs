//! The commands that weigh a job against alternatives: price, sweep and compare.

use std::io::Write;

use super::{
    args::{Format, OwnPlan},
    planning,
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
    problem::{Decimal, Split},
};

pub(super) fn price(
    remote: &Remote,
    job: &Job,
    plan: OwnPlan,
    format: Format,
    out: &mut dyn Write,
) -> anyhow::Result<()> {
    let split = match plan.tasks_per_batch {
        Some(length) => Split::Every(length as u64),
        None => Split::Lengths(plan.batches.into_iter().map(|length| length as u64).collect()),
    };
    let batch_count = split.clone().into_lengths(job.task_count).size_hint().0 as u64;
    let price = remote.run(remote.client.price(&job.id, split))?;
    let Some(format) = format.for_rows() else {
        price.violations.iter().for_each(say);
        return Ok(writeln!(out, "{}", price.total_cost)?);
    };
    let optimum = job.result.map(|result| result.total_cost);
    let saved: Option<Value> = optimum.map(|optimum| match format {
        rows::Format::Table
            if !price.violations.is_empty() && price.total_cost.is_below(optimum) =>
        {
            "nothing, but it keeps the rules".into()
        }
        rows::Format::Table => saving(price.total_cost, optimum).into(),
        _ => price.total_cost.checked_sub(optimum).map(Value::Cost).into(),
    });
    if optimum.is_none() {
        say(format_args!("there is no optimum to compare with: the job's state is {}", job.state));
    }
    let fields = [
        ("total_cost", Value::Cost(price.total_cost)),
        ("batch_count", batch_count.into()),
        ("finish_time", job.spec.time(price.finish_time).into()),
        ("optimal_cost", optimum.map(Value::Cost).into()),
        ("optimum_saves", saved.into()),
        ("violations", Value::List(price.violations)),
    ];
    Ok(rows::record(format, &fields, out)?)
}

pub(super) fn sweep(
    remote: &Remote,
    job: &Job,
    setups: &[Decimal],
    format: rows::Format,
    out: &mut dyn Write,
) -> anyhow::Result<()> {
    let flags: Vec<_> = setups
        .iter()
        .map(|setup| SpecFlags { setup: Some(*setup), ..SpecFlags::default() })
        .collect();
    // A bad value is refused before any job is made.
    flags.iter().try_for_each(|flags| flags.apply(&job.spec).map(drop))?;
    if !job.spec.family_setup_times.is_empty() {
        say("families with their own setup time keep it");
    }
    let reruns = flags
        .iter()
        .map(|flags| planning::rerun(remote, job, flags))
        .collect::<Result<Vec<_>, _>>()?;
    let columns =
        ["setup_time", "total_cost", "change", "batch_count", "finish_time", "id", "failure"];
    let mut rows = Rows::new(format, &columns, out)?;
    for (setup, rerun) in setups.iter().zip(reruns) {
        let rerun = remote.wait(&rerun.id, |_| ())?;
        let failure = rerun.failure.map(|failure| failure.to_string());
        let change = rerun
            .result
            .zip(job.result)
            .and_then(|(new, old)| new.total_cost.checked_sub(old.total_cost));
        rows.push(&[
            (*setup).into(),
            rerun.result.map(|result| Value::Cost(result.total_cost)).into(),
            change.map(Value::Cost).into(),
            rerun.result.map(|result| result.batch_count).into(),
            rerun.result.map(|result| rerun.spec.time(result.finish_time)).into(),
            rerun.id.into(),
            failure.or(rerun.result.is_none().then(|| rerun.state.to_string())).into(),
        ])?;
    }
    Ok(rows.finish()?)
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
        // The cost is what people compare, so it shows even if it is the same.
        if first != second || field == "total_cost" {
            let change = match (&first, &second) {
                (Value::Number(first), Value::Number(second)) => {
                    second.checked_sub(*first).map(Value::Number)
                }
                (Value::Cost(first), Value::Cost(second)) => {
                    second.checked_sub(*first).map(Value::Cost)
                }
                _ => None,
            };
            rows.push(&[field.into(), first, second, change.into()])?;
        }
    }
    Ok(rows.finish()?)
}
