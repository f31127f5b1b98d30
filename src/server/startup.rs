//! Starts gRPC, the web page, the workers and the janitor, and shuts them down in bounded time.

use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use anyhow::anyhow;
use bytesize::ByteSize;
use tokio::net::TcpListener;
use tokio::sync::watch;
use tokio::task::JoinSet;
use tokio::time;
use tokio_util::sync::CancellationToken;
use tonic_health::server::HealthReporter;

use super::admission::{Admission, Connections};
use super::jobs::{JobLimits, Jobs};
use super::transport::Transport;
use super::{Config, grpc, scrape, web};
use crate::metrics::Metrics;
use crate::solver;
use crate::store::Store;
use crate::worker::{Janitor, Worker, dispatch};

/// How long calls and workers get to finish at shutdown, before their connections are cut.
const GRACE: Duration = Duration::from_secs(4);
const CLOSE_TIMEOUT: Duration = Duration::from_secs(3);

pub(crate) struct Listeners {
    pub calls: TcpListener,
    pub metrics: Option<TcpListener>,
}

/// Serves until `stop` is ready, or until a part of the server fails.
pub(crate) async fn run(
    listeners: Listeners,
    config: Config,
    stop: impl Future<Output = ()>,
) -> anyhow::Result<()> {
    let limits = JobLimits {
        max_tasks: config.max_tasks,
        max_time_limit: config.max_time_limit,
        memory_bytes: config.budget.solves,
    };
    let admission = Arc::new(Admission::new(&config));
    let has_tls = config.tls.is_some();
    let transport = Transport::new(config.tls, &admission)?;
    let mut stop = pin!(stop);
    let store = tokio::select! {
        store = Store::open(&config.database, config.store) => store?,
        () = &mut stop => return Ok(()),
    };
    let metrics = Arc::new(Metrics::new());
    let shutdown = CancellationToken::new();

    let (healthy, health) = watch::channel(true);
    let janitor = Janitor {
        store: store.clone(),
        metrics: metrics.clone(),
        period: (config.store.lease / 3).min(Duration::from_secs(1)),
        max_attempts: config.max_attempts,
        retention: config.retention,
        healthy,
    };
    // Jobs that a crash left running go back to the queue before the first call is answered.
    tokio::select! {
        () = janitor.round() => {}
        () = &mut stop => return Ok(()),
    }
    let worker = Worker {
        store: store.clone(),
        metrics: metrics.clone(),
        memory_bytes: limits.memory_bytes,
        solve: solver::solve,
        shutdown: shutdown.clone(),
    };
    let workers = config.workers;
    let jobs = Jobs {
        store: store.clone(),
        limits,
        worker: (workers > 0).then(|| worker.clone()),
        admission: admission.clone(),
        metrics: metrics.clone(),
        shutdown: shutdown.clone(),
    };

    let mut parts = JoinSet::new();
    if let Some(listener) = listeners.metrics {
        tracing::info!(metrics_address = %listener.local_addr()?, "serving metrics");
        let serving = scrape::serve(listener, metrics, admission.clone(), store.clone());
        parts.spawn(until_shutdown(shutdown.clone(), serving));
    }
    let address = listeners.calls.local_addr()?;
    parts.spawn(until_shutdown(shutdown.clone(), janitor.run()));
    parts.spawn(dispatch(worker, workers));
    let reporter = HealthReporter::new();
    grpc::health::report(&reporter, true).await;
    let url = config.web.as_ref().map(|web| web::url(web, address, has_tls));
    let web = config.web.map(|web| web::routes(jobs.clone(), config.token.clone(), web, has_tls));
    let grpc = grpc::routes(jobs, config.token, reporter.clone())?;
    let connections = Connections::new(listeners.calls, admission.connections.clone());
    let until_reported = grpc::health::follow(reporter, health, shutdown.clone());
    parts.spawn(async {
        if let Err(error) = transport.serve(connections, grpc, web, until_reported).await {
            tracing::error!(%error, "cannot serve");
        }
    });
    let (memory, solve_memory) = (ByteSize(config.budget.total), ByteSize(config.budget.solves));
    let (database, connections) = (&config.database, admission.connections.limit());
    if let Some(url) = url {
        tracing::info!(%url, "serving the web page");
    }
    tracing::info!(%address, %database, workers, %memory, %solve_memory, connections, "listening");
    if config.budget.is_overdrawn() {
        tracing::warn!("--solve-memory leaves too little for calls, so the process may run out");
    }

    // If any part stops, exit so that a supervisor restarts us, rather than appear healthy.
    let outcome = tokio::select! {
        () = stop => Ok(()),
        ended = parts.join_next() => Err(anyhow!("a part of the server stopped: {ended:?}")),
    };
    tracing::info!("shutting down");
    shutdown.cancel();
    let _ = time::timeout(GRACE, async { while parts.join_next().await.is_some() {} }).await;
    let _ = time::timeout(CLOSE_TIMEOUT, store.close()).await;
    outcome
}

async fn until_shutdown(shutdown: CancellationToken, part: impl Future<Output = ()>) {
    shutdown.run_until_cancelled(part).await;
}
