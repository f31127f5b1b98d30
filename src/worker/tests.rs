use std::sync::Arc;

use tokio_util::sync::CancellationToken;

use super::*;
use crate::{
    job::{Job, new_id},
    metrics::Metrics,
    problem::{Decimal, Plan, Problem, Spec, Tasks},
    solver::{Control, SolveError},
    store::{Blob, Location, NewJob, Origin, Store, StoreSettings, TaskSummary},
};

/// Panics at a setup time of 13, and lies about the cost at 14.
fn faulty_solver(problem: &Problem, control: &Control) -> Result<Plan, SolveError> {
    assert_ne!(problem.spec.setup_time, 13);
    let mut plan = crate::solve(problem, control)?;
    if problem.spec.setup_time == 14 {
        plan.total_cost = Decimal::default();
    }
    Ok(plan)
}

async fn queue(store: &Store, setup_time: i64, memory_bytes: u64) -> String {
    let Problem { spec, tasks, .. } =
        Problem::new(Spec { setup_time, ..Spec::default() }, &Tasks::new(vec![2], vec![3]))
            .unwrap();
    let draft = store.draft();
    let blob = Blob::of_tasks(draft.list(), 0, &tasks.chunks[0]);
    let origin = Origin::Upload { list: draft.finish(Some(blob)).await.unwrap(), digest: 0 };
    let tasks = TaskSummary { decimals: spec.decimals, totals: tasks.totals };
    store
        .create(NewJob {
            plan: None,
            is_long_search: false,
            id: new_id(),
            spec,
            tasks,
            origin,
            memory_bytes,
        })
        .await
        .unwrap()
        .job
        .id
}

async fn ended(store: &Store, id: &str) -> Job {
    let mut watch = store.watch(id);
    while !watch.current().await.unwrap().stored.job.state.is_final() {
        watch.changed().await;
    }
    store.job(id).await.unwrap().job
}

#[tokio::test]
async fn a_job_that_cannot_be_solved_fails_alone() {
    let folder = tempfile::tempdir().unwrap();
    let store =
        Store::open(&Location::Sqlite(folder.path().join("jobs.db")), StoreSettings::default())
            .await
            .unwrap();
    let mut doomed = Vec::new();
    for (setup_time, memory_bytes, why) in
        [(13, 1, "panicked"), (14, 1, "did not pass its check"), (1, 2000, "--solve-memory")]
    {
        doomed.push((queue(&store, setup_time, memory_bytes).await, why));
    }
    let sound = queue(&store, 1, 1).await;
    let (metrics, shutdown) = (Arc::new(Metrics::new()), CancellationToken::new());
    let worker = Worker {
        store: store.clone(),
        metrics,
        memory_bytes: 1000,
        solve: faulty_solver,
        shutdown,
    };
    tokio::spawn(Workers { worker, count: 1 }.run());

    for (id, why) in doomed {
        let failure = ended(&store, &id).await.failure.unwrap();
        assert!(failure.reason == "INTERNAL" && failure.message.contains(why), "{failure}");
    }
    assert_eq!(ended(&store, &sound).await.result.unwrap().total_cost.to_string(), "9");
}
