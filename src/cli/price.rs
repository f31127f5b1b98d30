//! The price command: what the user's own plan costs, beside the best one.

use std::io::Write;

use clap::{Args, value_parser};

use super::local::{self, JobOrFile};
use super::print::Format;
use super::reading::{Reading, read_file};
use super::remote::Remote;
use super::stderr::say;
use crate::job::{JobResult, without_started};
use crate::message::{Setting, TaskMention};
use crate::output::text::{saving, scope};
use crate::output::{Value, Workloads, facts, labelled_violation, rows};
use crate::problem::text::quoted;
use crate::problem::{Ending, Invalid, Price, Spec, Split, checked_machines, checked_order};

/// An error lists no more of a job's machines than this.
const NAMED_MACHINES: usize = 8;

#[derive(Args)]
pub(super) struct PriceArgs {
    #[command(flatten)]
    plan: OwnPlan,
    /// Each task's submitted position from 0, as CSV gives it, in the order to run them [default: as submitted]
    #[arg(long, value_delimiter = ',', value_name = "TASK,...", value_parser = value_parser!(i64).range(0..))]
    order: Vec<i64>,
    /// Each batch's machine, by name; needed if the job has several
    #[arg(long, value_delimiter = ',', value_name = "NAME,...")]
    batch_machines: Vec<String>,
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

/// Turns the name of each batch's machine into its index.
fn machine_indices(names: &[String], spec: &Spec, batch_count: u64) -> Result<Vec<u32>, Invalid> {
    let refuse = |cause: String| Invalid::new(Setting::BatchMachines.field(), cause);
    let count = spec.machines.len();
    let known = spec.machines.iter().take(NAMED_MACHINES).map(|machine| quoted(&machine.name));
    let mut known = known.collect::<Vec<_>>().join(", ");
    if count > NAMED_MACHINES {
        known += &format!(" and {} more", count - NAMED_MACHINES);
    }
    if names.is_empty() && count > 1 {
        return Err(refuse(format!(
            "is needed, since the job has {count} machines; name one for each batch, {batch_count} in all, from {known}"
        )));
    }
    if !names.is_empty() && count == 0 {
        return Err(refuse("the job lists no machines, so leave it out".to_owned()));
    }
    let index_of = |name: &str| spec.machines.iter().position(|machine| machine.name == name);
    let indices = names.iter().enumerate().map(|(place, name)| {
        let index = index_of(name).or_else(|| index_of(name.trim()));
        index.map(|index| index as u32).ok_or_else(|| {
            let (number, name) = (place + 1, quoted(name));
            refuse(format!("name {number} is {name}, but the job's machines are {known}"))
        })
    });
    indices.collect()
}

pub(super) fn job(remote: &Remote, args: PriceArgs, out: &mut dyn Write) -> anyhow::Result<()> {
    let job = remote.job(&args.subject.source)?;
    let split = args.plan.into_split();
    let batch_count = split.batch_count(job.task_count);
    let machines = machine_indices(&args.batch_machines, &job.spec, batch_count)?;
    let mut price =
        remote.run(remote.client.price(&job.id, split, args.order, machines.clone()))?;
    let identify = |task: &mut TaskMention| {
        let tasks = remote.client.submitted_tasks(&job.id, task.position);
        let piece = remote.blocking_pieces(tasks).next().and_then(Result::ok);
        task.quoted_name = piece.and_then(|piece| piece.names.first().map(|name| quoted(name)));
    };
    label_violations(&mut price, args.format, &job.spec, &machines, &identify);
    let ours = job.result.ok_or_else(|| format!("the job's state is {}", job.state));
    print(&job.spec, price, batch_count, || Ok(ours), args.format, out)
}

pub(super) fn file(mut args: PriceArgs, out: &mut dyn Write) -> anyhow::Result<()> {
    args.subject.spec.has_own_plan = true;
    let JobOrFile { source, spec, input } = &args.subject;
    let Reading { problem, rows, .. } = read_file(source.as_ref(), spec, input)?;
    let task_count = problem.tasks.totals.count;
    let split = args.plan.into_split();
    split.check(task_count)?;
    let batch_count = split.batch_count(task_count);
    let machines = machine_indices(&args.batch_machines, &problem.spec, batch_count)?;
    let checked = checked_machines(&machines, batch_count, problem.spec.machine_count())?;
    let mut evaluator =
        problem.evaluator(split.into_lengths(task_count)).on_machines(checked.into());
    if args.order.is_empty() {
        problem.tasks.chunks.iter().for_each(|chunk| evaluator.run(chunk, drop));
    } else {
        let order = checked_order(&args.order, task_count)?;
        problem.tasks.in_order(&order).for_each(|chunk| evaluator.run(&chunk, drop));
    }
    let mut price = evaluator.price();
    let identify = |task: &mut TaskMention| {
        let located = problem.tasks.locate(task.position as usize);
        task.quoted_name = located.and_then(|(chunk, row)| chunk.name(row)).map(quoted);
        rows.place(task);
    };
    label_violations(&mut price, args.format, &problem.spec, &machines, &identify);
    print(&problem.spec, price, batch_count, || local::outcome(&problem), args.format, out)
}

/// CSV and JSON keep the API's words, since programs may read them.
fn label_violations(
    price: &mut Price,
    format: Format,
    spec: &Spec,
    batch_machines: &[u32],
    identify: &dyn Fn(&mut TaskMention),
) {
    if matches!(format, Format::Table | Format::Cost) {
        for violation in &mut price.violations {
            *violation = labelled_violation(violation, spec, batch_machines, identify);
        }
    }
}

/// What our plan saves over the user's, which must have the same started batches.
fn saved_by(ours: JobResult, price: &Price, format: rows::Format) -> Value {
    if price.started_cost != ours.started_cost {
        say("no saving is given, since this plan does not keep the batches that have started");
        return Value::Missing;
    }
    let theirs = without_started(price.total_cost, price.started_cost);
    let cost = ours.still_to_do().total_cost;
    if format != rows::Format::Table {
        facts::cost(theirs.checked_sub(cost))
    } else if !theirs.is_below(cost) {
        saving(theirs, cost).map(|saved| saved + scope(ours.standing())).into()
    } else if price.violations.is_empty() {
        "nothing; yours is cheaper".into()
    } else {
        "nothing; yours is cheaper only by breaking the rules below".into()
    }
}

/// `ours` gives our result, or the reason that there is none. The cost alone does not need it.
fn print(
    spec: &Spec,
    price: Price,
    batch_count: u64,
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
    let saved = ours.map_or(Value::Missing, |ours| saved_by(ours, &price, format));
    let mut fields = vec![
        ("total_cost", Value::Cost(price.total_cost)),
        ("batch_count", batch_count.into()),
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
    Ok(Workloads::new(spec, &price.machines).write_with(format, fields, out)?)
}
