//! Reads a claimed job's problem from the store.

use super::stop::{Stop, persist};
use crate::{
    offload::offload_if_large,
    problem::{Problem, TaskList},
    solver::Control,
    store::{Claim, Store},
};

pub(super) async fn load(store: &Store, claim: &Claim, control: &Control) -> Result<Problem, Stop> {
    let stored = &claim.stored;
    let (mut chunks, mut count) = (Vec::new(), 0);
    while count < stored.job.task_count {
        let (chunk, _) = persist(control, || store.claimed_tasks(claim, count)).await?;
        count += chunk.len() as u64;
        chunks.push(chunk.for_solver());
    }
    if count != stored.job.task_count {
        return Err(stored.damaged("its chunks do not add up to its task count").into());
    }
    // The solver's integer widths rest on the totals, so they are counted afresh.
    let tasks = offload_if_large(count as usize * 4, || TaskList::counted(chunks)).await;
    let problem = tasks.and_then(|tasks| Problem::from_list(stored.job.spec.clone(), tasks));
    Ok(problem.map_err(|error| stored.damaged(error))?)
}
