//! Takes jobs from the database in order, as workers and memory allow.

use std::collections::HashMap;

use futures_util::future::join_all;
use tokio::{task::JoinSet, time};

use super::{attempt::Worker, stop::RETRY};
use crate::store::{Capacity, Claim};

/// A job interrupted this often may be what kills the server. Only one such runs at a time, so
/// that its neighbours do not use up their attempts with it.
const SUSPECT_ATTEMPTS: u32 = 2;

/// What the extra worker may take even when searches have reserved all the memory.
const EXTRA_WORKER_BYTES: u64 = 32 << 20;

pub(crate) struct Workers {
    pub worker: Worker,
    pub count: usize,
}

/// What one worker is busy with.
struct Load {
    memory_bytes: u64,
    suspect: bool,
    is_long_search: bool,
}

impl Workers {
    /// Returns after shutdown, once the running jobs are back in the queue.
    pub async fn run(self) {
        let mut running = JoinSet::new();
        let mut loads: HashMap<_, Load> = HashMap::new();
        while !self.worker.shutdown.is_cancelled() {
            let mut failed = false;
            if loads.len() < self.count || only_searches(loads.values()) {
                match self.worker.store.claim(self.capacity(loads.values())).await {
                    Ok(claims) if claims.is_empty() => {}
                    Ok(claims) => {
                        let load = self.load_of(&claims);
                        let attempts =
                            claims.into_iter().map(|claim| self.worker.clone().attempt(claim));
                        loads.insert(running.spawn(join_all(attempts)).id(), load);
                        continue;
                    }
                    // The janitor reports outages.
                    Err(_) => failed = true,
                }
            }
            tokio::select! {
                Some(ended) = running.join_next_with_id() => {
                    let id = ended.map(|(id, _)| id).unwrap_or_else(|error| {
                        tracing::error!(%error, "a worker stopped; its job will be retried");
                        error.id()
                    });
                    loads.remove(&id);
                }
                () = self.worker.store.queue_changed() => {}
                () = time::sleep(RETRY), if failed => {}
                () = self.worker.shutdown.cancelled() => {}
            }
        }
        while running.join_next().await.is_some() {}
    }

    fn capacity<'a>(&self, mut loads: impl Iterator<Item = &'a Load> + Clone) -> Capacity {
        let used = loads.clone().map(|load| load.memory_bytes).sum();
        let free_bytes = self.worker.memory_bytes.saturating_sub(used);
        let is_extra = only_searches(loads.clone()) && free_bytes < EXTRA_WORKER_BYTES;
        Capacity {
            free_bytes: if is_extra { EXTRA_WORKER_BYTES } else { free_bytes },
            takes_long_searches: loads.clone().count() < self.count && !is_extra,
            total_bytes: self.worker.memory_bytes,
            most_attempts: if loads.any(|load| load.suspect) {
                SUSPECT_ATTEMPTS - 1
            } else {
                u32::MAX
            },
        }
    }

    fn load_of(&self, claims: &[Claim]) -> Load {
        let needs = claims.iter().map(|claim| claim.stored.memory_bytes);
        Load {
            memory_bytes: needs.filter(|bytes| *bytes <= self.worker.memory_bytes).sum(),
            suspect: claims.iter().any(|claim| claim.stored.job.attempts > SUSPECT_ATTEMPTS),
            is_long_search: claims.iter().any(|claim| claim.stored.is_long_search),
        }
    }
}

/// Then one extra worker takes the jobs that are not long searches, so that they never wait for one.
fn only_searches<'a>(mut loads: impl Iterator<Item = &'a Load> + Clone) -> bool {
    loads.clone().next().is_some() && loads.all(|load| load.is_long_search)
}
