//! Hands a job's tasks and plan to the process that reads a form, so that it can replan them.
//!
//! A call may not wait for memory while it holds the process's, and reading from the store does
//! wait. So the server reads everything first, and keeps it as lines of JSON.

use std::io::BufRead;
use std::pin::pin;

use futures_util::TryStreamExt;
use serde::{Deserialize, Serialize};

use super::task_piece::TaskPiece;
use crate::job::Job;
use crate::offload::offload_if_large;
use crate::problem::{Batch, Spec};
use crate::replan::Earlier;
use crate::server::admission::{Account, RequestMemory};
use crate::server::jobs::JobsError;
use crate::server::web::request::Call;

/// A replan holds the tasks as they were, on the new clock, merged with the news, and packed.
const COPIES: usize = 4;
/// A batch as it was read, in the earlier plan, as a pin or one to start from, and in the answer.
const BYTES_PER_BATCH: usize = 640;

#[derive(Serialize, Deserialize)]
enum Line {
    /// Each one's machine, task count, start and finish.
    Batches(Vec<(u32, u64, i64, i64)>),
    Tasks(TaskPiece),
    /// The last line, with the job's id.
    End(String),
}

pub(in crate::server::web) struct StoredPlan {
    pub(super) lines: Vec<Vec<u8>>,
    /// The memory that the process needs to replan it.
    pub(super) process_bytes: u64,
    room: RequestMemory,
}

impl StoredPlan {
    /// Refuses a job as soon as it turns out too large for the process's memory.
    pub async fn read(call: &Call, job: &Job) -> Result<Self, JobsError> {
        let (jobs, account) = (call.jobs(), &call.account);
        let process_bytes = (COPIES * job.spec.held_bytes()) as u64;
        let mut plan = Self { lines: Vec::new(), process_bytes, room: account.keep(0)? };
        // This fails for a job with no plan, so the tasks below come in the plan's order.
        let mut pieces = Box::pin(jobs.plan(account.clone(), &job.id, 0).await?);
        while let Some(batches) = pieces.try_next().await? {
            let fields = |it: &Batch| (it.machine, it.task_count, it.start_time, it.finish_time);
            let line = Line::Batches(batches.iter().map(fields).collect());
            plan.push(account, line, BYTES_PER_BATCH * batches.len()).await?;
        }
        drop(pieces);
        let mut pieces = pin!(jobs.tasks(account.clone(), &job.id, 0, false).await?);
        while let Some(tasks) = pieces.try_next().await? {
            let piece = TaskPiece::from(tasks);
            let bytes = COPIES * piece.held_bytes();
            plan.push(account, Line::Tasks(piece), bytes).await?;
        }
        plan.push(account, Line::End(job.id.clone()), 0).await?;
        Ok(plan)
    }

    async fn push(
        &mut self,
        account: &Account,
        line: Line,
        process_bytes: usize,
    ) -> Result<(), JobsError> {
        self.process_bytes += process_bytes as u64;
        // The process gets two thirds of a call's memory, and its files need some of that.
        let remedy = "use `batchplan replan` on the command line";
        account.check_fits(2 * self.process_bytes, "replanning this job", remedy)?;
        let encode = move || {
            let mut json = serde_json::to_vec(&line).expect("a plan is plain data");
            json.push(b'\n');
            json.shrink_to_fit();
            json
        };
        self.lines.push(offload_if_large(process_bytes / 16, encode).await);
        Ok(self.room.grow_to(self.lines.iter().map(|line| line.len() as u64).sum())?)
    }
}

/// In the process: reads the lines of a [`StoredPlan`] for a job with this `spec`.
pub(super) fn receive(given: impl BufRead, spec: &Spec) -> anyhow::Result<Earlier> {
    let (mut pieces, mut batches) = (Vec::new(), Vec::<Batch>::new());
    for line in given.lines() {
        match serde_json::from_str(&line?)? {
            Line::Batches(more) => {
                for (machine, task_count, start_time, finish_time) in more {
                    let first_task = batches.last().map_or(0, |last| last.end());
                    let times = Batch { start_time, finish_time, ..Batch::default() };
                    batches.push(Batch { machine, first_task, task_count, ..times });
                }
            }
            Line::Tasks(piece) => pieces.push(piece.into()),
            Line::End(id) => return Ok(Earlier::new(&id, spec, pieces, &batches)?),
        }
    }
    anyhow::bail!("the plan was cut short")
}
