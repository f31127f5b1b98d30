mod links;

use std::sync::{Arc, mpsc};
use std::time::Duration;

use tokio::sync::oneshot;
use tokio_util::sync::CancellationToken;

use super::admission::{Admission, MemoryNeed};
use super::jobs::{JobLimits, Jobs, RenderCost};
use super::{Budget, Config};
use crate::metrics::Metrics;
use crate::problem::{Spec, Tasks};
use crate::store::{Location, Store, StoreSettings};
use crate::worker::Worker;

/// A server with 512 MiB and one slot for streams.
pub(super) fn config() -> Config {
    Config {
        database: Location::Sqlite("unused.db".into()),
        store: StoreSettings::default(),
        token: None,
        tls: None,
        web: None,
        workers: 1,
        budget: Budget::new(Some(512 << 20), None),
        retention: None,
        max_attempts: 5,
        max_tasks: 1000,
        max_time_limit: Duration::from_secs(60),
        max_uploads: 128,
        upload_idle: Duration::from_secs(60),
        max_streams: 1,
        stream_idle: Duration::from_secs(30),
        max_watchers: 128,
        max_connections: None,
    }
}

/// Nothing takes jobs from its queue, so only those that are solved at once ever end.
async fn jobs(folder: &tempfile::TempDir) -> Jobs {
    let config = config();
    let location = Location::Sqlite(folder.path().join("jobs.db"));
    let store = Store::open(&location, config.store).await.unwrap();
    let metrics = Arc::new(Metrics::new());
    let shutdown = CancellationToken::new();
    let memory_bytes = config.budget.solves;
    let worker = Worker {
        store: store.clone(),
        metrics: metrics.clone(),
        memory_bytes,
        solve: crate::solve,
        shutdown: shutdown.clone(),
    };
    let Config { max_tasks, max_time_limit, .. } = config;
    let limits = JobLimits { max_tasks, max_time_limit, memory_bytes };
    let admission = Arc::new(Admission::new(&config));
    Jobs { store, limits, worker: Some(worker), admission, metrics, shutdown }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_rendering_that_outlives_its_caller_keeps_its_room_and_reads_no_more() {
    let folder = tempfile::tempdir().unwrap();
    let jobs = jobs(&folder).await;
    let open_account = || jobs.admission.open_account().unwrap();
    let tasks = Tasks::new(vec![2], vec![3]);
    let id = jobs.solve(&open_account(), Spec::default(), tasks).await.unwrap().job.id;

    let (started, has_started) = oneshot::channel();
    let (resume, resumed) = mpsc::channel();
    let (read, was_read) = oneshot::channel();
    let caller = open_account();
    let work = caller.most_work() / 2;
    let cost = RenderCost { need: MemoryNeed { message: 0, work }, prices: false };
    let rendering = jobs.render(&caller, &id, cost, move |solved| {
        started.send(()).unwrap();
        resumed.recv()?;
        read.send(solved.source.batches(0).next().unwrap().is_ok()).unwrap();
        Ok(())
    });
    tokio::select! {
        _ = rendering => panic!("the rendering ended before it was resumed"),
        outcome = has_started => outcome.unwrap(),
    }
    drop(caller);

    assert!(jobs.admission.streams.take().is_err());
    let next_caller = open_account();
    let mut waiting = std::pin::pin!(next_caller.work(work));
    assert!(futures_util::FutureExt::now_or_never(waiting.as_mut()).is_none());
    resume.send(()).unwrap();
    assert!(!was_read.await.unwrap());
    waiting.await.unwrap();
}
