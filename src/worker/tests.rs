use std::sync::Arc;

use tokio_util::sync::CancellationToken;

use super::scheduler::{Assignment, Scheduler};
use super::*;
use crate::job::{Job, new_id};
use crate::metrics::Metrics;
use crate::problem::{Decimal, Plan, Problem, Spec, Tasks};
use crate::solver::{Control, SolveError};
use crate::store::{Blob, Claim, Location, NewJob, Origin, Store, StoreSettings, TaskSummary};

/// Panics at a setup time of 13, and lies about the cost at 14.
fn faulty_solver(problem: &Problem, control: &Control) -> Result<Plan, SolveError> {
    assert_ne!(problem.spec.setup_time, 13);
    let mut plan = crate::solve(problem, control)?;
    if problem.spec.setup_time == 14 {
        plan.total_cost = Decimal::default();
    }
    Ok(plan)
}

async fn open_store(folder: &tempfile::TempDir) -> Store {
    let location = Location::Sqlite(folder.path().join("jobs.db"));
    Store::open(&location, StoreSettings::default()).await.unwrap()
}

async fn new_job(store: &Store, spec: Spec, task_count: usize, memory_bytes: u64) -> NewJob {
    let tasks = Tasks::new(vec![2; task_count], vec![3; task_count]);
    let Problem { spec, tasks, .. } = Problem::new(spec, &tasks).unwrap();
    let writer = store.list_writer();
    let blob = Blob::of_tasks(writer.list(), 0, &tasks.chunks[0]);
    let origin = Origin::Upload { list: writer.finish(Some(blob)).await.unwrap(), digest: 0 };
    let tasks = TaskSummary { decimals: spec.decimals, totals: tasks.totals };
    NewJob { plan: None, is_long_search: false, id: new_id(), spec, tasks, origin, memory_bytes }
}

async fn queue(store: &Store, setup_time: i64, memory_bytes: u64) -> String {
    let new = new_job(store, Spec { setup_time, ..Spec::default() }, 1, memory_bytes).await;
    store.create(new).await.unwrap().header.id
}

async fn ended(store: &Store, id: &str) -> Job {
    let mut watch = store.watch(id);
    while !watch.current().await.unwrap().header.state.is_final() {
        watch.changed().await;
    }
    store.with_spec(store.find(id).await.unwrap()).await.unwrap().into_job()
}

#[tokio::test]
async fn a_job_that_cannot_be_solved_fails_alone() {
    let folder = tempfile::tempdir().unwrap();
    let store = open_store(&folder).await;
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
    tokio::spawn(dispatch(worker, 1));

    for (id, why) in doomed {
        let failure = ended(&store, &id).await.failure.unwrap();
        assert!(failure.reason == "INTERNAL" && failure.message.contains(why), "{failure}");
    }
    assert_eq!(ended(&store, &sound).await.result.unwrap().total_cost.to_string(), "9");
}

const MIB: u64 = 1 << 20;

/// A scheduler with 100 MiB, over a real queue. Its jobs run until the test ends them.
struct Schedule {
    store: Store,
    scheduler: Scheduler,
    running: Vec<(Assignment, Vec<Claim>)>,
    _folder: tempfile::TempDir,
}

impl Schedule {
    async fn new(workers: usize) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let scheduler = Scheduler { workers, memory_bytes: 100 * MIB, passes: 0 };
        Self { store: open_store(&folder).await, scheduler, running: Vec::new(), _folder: folder }
    }

    /// A job whose name starts with "search" is a long search.
    async fn add(&self, name: &str, task_count: usize, mebibytes: u64) {
        let spec = Spec { name: name.to_owned(), ..Spec::default() };
        let mut new = new_job(&self.store, spec, task_count, mebibytes * MIB).await;
        new.is_long_search = name.starts_with("search");
        self.store.create(new).await.unwrap();
    }

    /// Starts all that may start, and names the jobs of each claim in turn.
    async fn start(&mut self) -> Vec<String> {
        let mut started = Vec::new();
        loop {
            let busy: Vec<_> = self.running.iter().map(|(work, _)| work).collect();
            let claimed = self.store.claim(self.scheduler.choices(&busy)).await.unwrap();
            let Some((choice, claims)) = claimed else { return started };
            let names: Vec<_> = claims.iter().map(|claim| &*claim.stored.spec.name).collect();
            started.push(names.join("+"));
            self.running.push((self.scheduler.start(choice, &claims), claims));
        }
    }

    fn end(&mut self, name: &str) {
        self.running.retain(|(_, claims)| claims[0].stored.spec.name != name);
    }

    /// Drops every claim, as a crash does, and has the jobs queued again.
    async fn crash(&mut self) {
        self.running.clear();
        self.store.rescue_jobs(u32::MAX).await.unwrap();
    }
}

#[tokio::test]
async fn jobs_start_oldest_first_as_workers_come_free() {
    let mut schedule = Schedule::new(2).await;
    for (name, tasks) in [("a", 900), ("b", 800), ("c", 700), ("d", 600)] {
        schedule.add(name, tasks, 20).await;
    }
    assert_eq!(schedule.start().await, ["a", "b"]);
    schedule.end("b");
    assert_eq!(schedule.start().await, ["c"]);
}

#[tokio::test]
async fn a_server_with_no_workers_starts_nothing() {
    let mut schedule = Schedule::new(0).await;
    schedule.add("tiny", 1, 0).await;
    assert!(schedule.start().await.is_empty());
}

#[tokio::test]
async fn eight_jobs_may_pass_one_that_waits_for_memory() {
    let mut schedule = Schedule::new(2).await;
    schedule.add("running", 300, 50).await;
    schedule.add("large", 300, 60).await;
    assert_eq!(schedule.start().await, ["running"]);
    for _ in 0..8 {
        schedule.add("later", 300, 20).await;
        assert_eq!(schedule.start().await, ["later"]);
        schedule.end("later");
    }
    schedule.add("ninth", 300, 20).await;
    assert!(schedule.start().await.is_empty());
    schedule.end("running");
    assert_eq!(schedule.start().await, ["large", "ninth"]);
    assert_eq!(schedule.scheduler.passes, 0);
}

#[tokio::test]
async fn the_express_worker_takes_the_smallest_job_that_fits_its_own_memory() {
    let mut schedule = Schedule::new(1).await;
    schedule.add("all memory", 900, 100).await;
    schedule.add("larger", 600, 16).await;
    schedule.add("smaller", 500, 16).await;
    schedule.add("too much memory", 400, 17).await;
    schedule.add("search", 300, 1).await;
    assert_eq!(schedule.start().await, ["all memory", "smaller"]);
    schedule.end("smaller");
    assert_eq!(schedule.start().await, ["larger"]);
    schedule.end("larger");
    assert!(schedule.start().await.is_empty());
}

#[tokio::test]
async fn a_spare_worker_takes_other_jobs_while_searches_wait_for_each_other() {
    let mut schedule = Schedule::new(1).await;
    for name in ["search 1", "search 2", "a", "b"] {
        schedule.add(name, 300, 20).await;
    }
    assert_eq!(schedule.start().await, ["search 1", "a"]);
    schedule.end("a");
    assert_eq!(schedule.start().await, ["b"]);
    schedule.end("b");
    assert!(schedule.start().await.is_empty());
    schedule.end("search 1");
    assert_eq!(schedule.start().await, ["search 2"]);
}

#[tokio::test]
async fn tiny_jobs_start_together_but_are_retried_apart() {
    let mut schedule = Schedule::new(1).await;
    schedule.add("a", 256, 0).await;
    schedule.add("older", 300, 20).await;
    schedule.add("b", 1, 0).await;
    assert_eq!(schedule.start().await, ["a+b"]);
    schedule.crash().await;
    assert_eq!(schedule.start().await, ["a", "b"]);
}

#[tokio::test]
async fn jobs_that_were_interrupted_twice_run_one_at_a_time() {
    let mut schedule = Schedule::new(3).await;
    schedule.add("a", 300, 20).await;
    schedule.add("b", 300, 20).await;
    for _ in 0..2 {
        assert_eq!(schedule.start().await, ["a", "b"]);
        schedule.crash().await;
    }
    schedule.add("new", 300, 20).await;
    assert_eq!(schedule.start().await, ["a", "new"]);
    schedule.end("a");
    assert_eq!(schedule.start().await, ["b"]);
}
