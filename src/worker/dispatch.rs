//! Takes jobs from the database as workers and memory come free.

use std::collections::HashMap;

use futures_util::future::join_all;
use tokio::task::JoinSet;
use tokio::time;

use super::attempt::Worker;
use super::error::RETRY;
use super::scheduler::{Assignment, Scheduler};

/// Runs `workers` workers. It returns after shutdown, once their jobs are back in the queue.
pub(crate) async fn dispatch(worker: Worker, workers: usize) {
    let mut scheduler = Scheduler { workers, memory_bytes: worker.memory_bytes, passes: 0 };
    let mut running = JoinSet::new();
    let mut assignments = HashMap::new();
    let mut failure = None;
    while !worker.shutdown.is_cancelled() {
        let busy: Vec<&Assignment> = assignments.values().collect();
        let bytes_in_use = busy.iter().map(|work| work.memory_bytes).sum();
        worker.metrics.memory.set("solves", bytes_in_use, worker.memory_bytes);
        let choices = scheduler.choices(&busy);
        let claimed = if choices.is_empty() { Ok(None) } else { worker.store.claim(choices).await };
        let earlier_failure = failure.take();
        match claimed {
            Ok(None) => {}
            Ok(Some((choice, claims))) => {
                let assignment = scheduler.start(choice, &claims);
                let attempts = claims.into_iter().map(|claim| worker.clone().attempt(claim));
                assignments.insert(running.spawn(join_all(attempts)).id(), assignment);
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
                assignments.remove(&id);
            }
            () = worker.store.queue_changed() => {}
            () = time::sleep(RETRY), if failure.is_some() => {}
            () = worker.shutdown.cancelled() => {}
        }
    }
    while running.join_next().await.is_some() {}
}
