//! Reads a claimed job's problem from the store.

use std::ops::Range;

use futures_util::future::try_join_all;

use super::error::{Result, retry_in_outage};
use crate::offload::offload_if_large;
use crate::problem::{Chunk, Problem, TaskList};
use crate::solver::Control;
use crate::store::{Claim, Store};

/// A large job is read in parts side by side, so that one is decoded while another is fetched.
const MOST_PARTS: u64 = 3;
const TASKS_PER_PART: u64 = 1 << 20;

pub(super) async fn load(store: &Store, claim: &Claim, control: &Control) -> Result<Problem> {
    let job = &claim.stored.header;
    let count = job.task_count;
    let parts = (count / TASKS_PER_PART).clamp(1, MOST_PARTS);
    let start = |index| count * index / parts;
    let part = |index| chunks_that_start_in(start(index)..start(index + 1), store, claim, control);
    let chunks: Vec<_> = try_join_all((0..parts).map(part)).await?.into_iter().flatten().collect();
    if chunks.iter().map(|chunk| chunk.len() as u64).sum::<u64>() != count {
        return Err(job.damaged("its chunks do not add up to its task count").into());
    }
    let spec = claim.stored.spec.clone();
    // The solver picks its integer widths from the totals, so count them again to be safe.
    let check = || Problem::from_list(spec, TaskList::counted(chunks)?);
    let problem = offload_if_large(count as usize * 4, check).await;
    Ok(problem.map_err(|error| job.damaged(error))?)
}

async fn chunks_that_start_in(
    mut tasks: Range<u64>,
    store: &Store,
    claim: &Claim,
    control: &Control,
) -> Result<Vec<Chunk>> {
    let mut chunks = Vec::new();
    while !tasks.is_empty() {
        let (chunk, row) =
            retry_in_outage(control, || store.claimed_tasks(claim, tasks.start)).await?;
        tasks.start += (chunk.len() - row) as u64;
        chunks.extend((row == 0).then(|| chunk.for_solver()));
    }
    Ok(chunks)
}
