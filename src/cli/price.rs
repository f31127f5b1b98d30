//! The price command: what the user's own plan costs, beside the best one.

use std::io::Write;

use clap::{Args, value_parser};

use super::local::{self, JobOrFile};
use super::print::Format;
use super::reading::read_problem;
use super::remote::Remote;
use super::stderr::say;
use crate::job::JobResult;
use crate::output::text::saving;
use crate::output::{Value, facts, rows};
use crate::problem::{Ending, Price, Spec, Split, checked_order};

#[derive(Args)]
pub(super) struct PriceArgs {
    #[command(flatten)]
    plan: OwnPlan,
    /// Each task's submitted position from 0, in the order to run them [default: as submitted]
    #[arg(long, value_delimiter = ',', value_name = "TASK,...", value_parser = value_parser!(i64).range(0..))]
    order: Vec<i64>,
    /// How to print it
    #[arg(long, default_value = "table")]
    format: Format,
    #[command(flatten)]
    pub subject: JobOrFile,
}

#[derive(Args)]
#[group(required = true, multiple = false)]
struct OwnPlan {
    /// How many tasks each batch has
    #[arg(long, value_delimiter = ',', value_name = "N,...", value_parser = value_parser!(i64).range(1..))]
    batches: Vec<i64>,
    /// The same number of tasks in each batch; the last takes what is left
    #[arg(long, value_name = "N", value_parser = value_parser!(i64).range(1..))]
    tasks_per_batch: Option<i64>,
}

impl OwnPlan {
    fn into_split(self) -> Split {
        match self.tasks_per_batch {
            Some(length) => Split::Every(length as u64),
            None => Split::Lengths(self.batches.into_iter().map(|length| length as u64).collect()),
        }
    }
}

pub(super) fn job(remote: &Remote, args: PriceArgs, out: &mut dyn Write) -> anyhow::Result<()> {
    let job = remote.job(&args.subject.source)?;
    let split = args.plan.into_split();
    let price = remote.run(remote.client.price(&job.id, split.clone(), args.order, Vec::new()))?;
    let batch_count = split.into_lengths(job.task_count).size_hint().0;
    let ours = job.result.ok_or_else(|| format!("the job's state is {}", job.state));
    print(&job.spec, price, batch_count, || Ok(ours), args.format, out)
}

pub(super) fn file(args: PriceArgs, out: &mut dyn Write) -> anyhow::Result<()> {
    let JobOrFile { source, spec, input } = &args.subject;
    let (problem, _) = read_problem(source.as_ref(), spec, input)?;
    let task_count = problem.tasks.totals.count;
    let split = args.plan.into_split();
    split.check(task_count)?;
    let lengths = split.into_lengths(task_count);
    let batch_count = lengths.size_hint().0;
    let price = if args.order.is_empty() {
        problem.price(lengths)
    } else {
        let order = checked_order(&args.order, task_count)?;
        let mut evaluator = problem.evaluator(lengths);
        problem.tasks.in_order(&order).for_each(|chunk| evaluator.run(&chunk, drop));
        evaluator.price()
    };
    print(&problem.spec, price, batch_count, || local::outcome(&problem), args.format, out)
}

/// `ours` gives our result, or the reason that there is none. The cost alone does not need it.
fn print(
    spec: &Spec,
    price: Price,
    batch_count: usize,
    ours: impl FnOnce() -> anyhow::Result<Result<JobResult, String>>,
    format: Format,
    out: &mut dyn Write,
) -> anyhow::Result<()> {
    let Some(format) = format.for_rows() else {
        price.violations.iter().for_each(say);
        return Ok(writeln!(out, "{}", price.total_cost)?);
    };
    let ours = ours()?
        .inspect_err(|why| say(format_args!("there is no optimum to compare with: {why}")))
        .ok();
    let planned = ours.map(|result| result.total_cost);
    let saved = match planned {
        None => Value::Missing,
        Some(cost) if format != rows::Format::Table => {
            facts::cost(price.total_cost.checked_sub(cost))
        }
        Some(cost) if !price.total_cost.is_below(cost) => saving(price.total_cost, cost).into(),
        Some(_) if price.violations.is_empty() => "nothing; yours is cheaper".into(),
        Some(_) => "nothing; yours is cheaper only by breaking the rules below".into(),
    };
    let mut fields = vec![
        ("total_cost", Value::Cost(price.total_cost)),
        ("batch_count", (batch_count as u64).into()),
        ("finish_time", spec.time(price.finish_time).into()),
        facts::of_finish_clock(spec, Some(price.finish_time)),
    ];
    fields.extend(facts::of_lateness(Some((price.late_task_count, price.late_cost))));
    let planned = facts::cost(planned);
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
