//! Takes jobs from the database as workers and memory come free.

use std::collections::HashMap;

use futures_util::future::join_all;
use tokio::{task::JoinSet, time};

use super::{attempt::Worker, lanes::Lanes, setback::RETRY};

pub(crate) struct Workers {
    pub worker: Worker,
    pub count: usize,
}

impl Workers {
    /// Returns after shutdown, once the running jobs are back in the queue.
    pub async fn run(self) {
        let Self { worker, count } = self;
        let mut lanes = Lanes { workers: count, memory_bytes: worker.memory_bytes, passes: 0 };
        let (mut running, mut loads, mut failure) = (JoinSet::new(), HashMap::new(), None);
        while !worker.shutdown.is_cancelled() {
            let busy: Vec<_> = loads.values().collect();
            worker.metrics.set_memory("solves", Lanes::bytes_in_use(&busy), worker.memory_bytes);
            let choices = lanes.choices(&busy);
            let claimed =
                if choices.is_empty() { Ok(None) } else { worker.store.claim(choices).await };
            let earlier_failure = failure.take();
            match claimed {
                Ok(None) => {}
                Ok(Some((wanted, claims))) => {
                    let load = lanes.start(wanted, &claims);
                    let attempts = claims.into_iter().map(|claim| worker.clone().attempt(claim));
                    loads.insert(running.spawn(join_all(attempts)).id(), load);
                    continue;
                }
                Err(error) => {
                    failure = Some(error.to_string());
                    // The janitor reports outages.
                    if !error.is_outage() && failure != earlier_failure {
                        tracing::error!(%error, "cannot take a job from the queue");
                    }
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
                () = worker.store.queue_changed() => {}
                () = time::sleep(RETRY), if failure.is_some() => {}
                () = worker.shutdown.cancelled() => {}
            }
        }
        while running.join_next().await.is_some() {}
    }
}
