//! The commands that weigh a job against alternatives: price and compare.

use std::io::Write;

use super::{
    args::{Format, OwnPlan, Subject},
    planning::result_of,
    reading::read_problem,
    remote::Remote,
    stderr::say,
};
use crate::{
    job::{Job, JobResult},
    output::{
        Value, differences, facts,
        rows::{self, Rows},
        text::saving,
    },
    problem::{Ending, Price, Spec, Split, checked_order},
};

impl OwnPlan {
    fn into_split(self) -> Split {
        match self.tasks_per_batch {
            Some(length) => Split::Every(length as u64),
            None => Split::Lengths(self.batches.into_iter().map(|length| length as u64).collect()),
        }
    }
}

/// A plan of the user's own, beside ours or the reason that there is none.
struct Priced<'a> {
    spec: &'a Spec,
    lengths: Box<dyn Iterator<Item = u64> + Send>,
    price: Price,
    ours: Result<JobResult, String>,
}

pub(super) fn price_job(
    remote: &Remote,
    job: &Job,
    plan: OwnPlan,
    order: Vec<i64>,
    format: Format,
    out: &mut dyn Write,
) -> anyhow::Result<()> {
    let split = plan.into_split();
    let price = remote.run(remote.client.price(&job.id, split.clone(), order))?;
    let ours = job.result.ok_or_else(|| format!("the job's state is {}", job.state));
    print_price(
        Priced { spec: &job.spec, lengths: split.into_lengths(job.task_count), price, ours },
        format,
        out,
    )
}

pub(super) fn price_file(
    subject: &Subject,
    plan: OwnPlan,
    order: &[i64],
    format: Format,
    out: &mut dyn Write,
) -> anyhow::Result<()> {
    let (problem, _) = read_problem(subject.source.as_ref(), &subject.spec, &subject.input)?;
    let (split, count) = (plan.into_split(), problem.tasks.totals.count);
    split.check(count)?;
    let lengths = || split.clone().into_lengths(count);
    let price = if order.is_empty() {
        problem.price(lengths())
    } else {
        let mut clock = problem.evaluator(lengths());
        problem
            .tasks
            .in_order(&checked_order(order, count)?)
            .for_each(|chunk| clock.run(&chunk, |_| ()));
        clock.price()
    };
    // The cost alone needs nothing to compare with.
    let ours = if format == Format::Cost { Err(String::new()) } else { result_of(&problem) };
    print_price(Priced { spec: &problem.spec, lengths: lengths(), price, ours }, format, out)
}

fn print_price(
    Priced { spec, lengths, price, ours }: Priced<'_>,
    format: Format,
    out: &mut dyn Write,
) -> anyhow::Result<()> {
    let Some(format) = format.for_rows() else {
        price.violations.iter().for_each(say);
        return Ok(writeln!(out, "{}", price.total_cost)?);
    };
    let ours = ours
        .inspect_err(|why| say(format_args!("there is no optimum to compare with: {why}")))
        .ok();
    let planned = ours.map(|result| result.total_cost);
    let saved = planned.map_or(Value::Missing, |planned| match format {
        rows::Format::Table
            if price.total_cost.is_below(planned) && price.violations.is_empty() =>
        {
            "nothing; yours is cheaper".into()
        }
        rows::Format::Table if price.total_cost.is_below(planned) => {
            "nothing; yours is cheaper only by breaking the rules below".into()
        }
        rows::Format::Table => saving(price.total_cost, planned).into(),
        _ => price.total_cost.checked_sub(planned).map(Value::Cost).into(),
    });
    let mut fields = vec![
        ("total_cost", Value::Cost(price.total_cost)),
        ("batch_count", (lengths.size_hint().0 as u64).into()),
        ("finish_time", spec.time(price.finish_time).into()),
        facts::of_finish_clock(spec, Some(price.finish_time)),
    ];
    fields.extend(facts::of_lateness(Some((price.late_task_count, price.late_cost))));
    let planned = Value::from(planned.map(Value::Cost));
    match ours.filter(|result| result.ending != Ending::Optimal) {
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

pub(super) fn compare(
    jobs: &[Job; 2],
    format: rows::Format,
    out: &mut dyn Write,
) -> anyhow::Result<()> {
    let mut rows = Rows::new(format, &["field", "first", "second", "change"], out)?;
    differences(jobs).iter().try_for_each(|row| rows.push(row))?;
    Ok(rows.finish()?)
}
