//! The why command: why one task of a stored job is late.

use std::io::Write;

use clap::{Args, ValueEnum};

use super::remote::Remote;
use crate::explain::{WholePlan, why};
use crate::flags::BadInput;
use crate::output::Explanation;
use crate::output::text::grouped;

/// The whole job is held in memory.
const MAX_TASKS: u64 = 2_000_000;

#[derive(Args)]
pub(super) struct WhyArgs {
    job: String,
    /// The task's name; if it has none of its own, its number among the job's tasks, from 1
    task: String,
    /// List every task that would become late, however many there are
    #[arg(long)]
    all: bool,
    /// How to print it
    #[arg(long, default_value = "table")]
    format: Format,
}

#[derive(ValueEnum, Clone, Copy)]
enum Format {
    Table,
    Json,
}

pub(super) fn run(remote: &Remote, args: &WhyArgs, out: &mut dyn Write) -> anyhow::Result<()> {
    let job = remote.job(&args.job)?;
    let (id, solved) = (&job.id, remote.solved(&job)?);
    if job.task_count > MAX_TASKS {
        let (count, most) = (grouped(job.task_count), grouped(MAX_TASKS));
        let cause = format!("job {id} has {count} tasks, and why explains jobs of up to {most}");
        return Err(BadInput(cause).into());
    }
    let plan = WholePlan::read(&solved)?;
    let task = plan.find(&args.task).map_err(|cause| BadInput(format!("job {id}: {cause}")))?;
    let answer = why(&plan, task)?;
    let explanation = Explanation::new(&plan, task, &answer);
    match args.format {
        Format::Table => explanation.write_table(args.all, out)?,
        Format::Json => explanation.write_json(out)?,
    }
    Ok(())
}
