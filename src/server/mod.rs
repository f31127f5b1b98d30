//! Starts the service, the workers and the janitor, and stops them in time.

mod gate;
mod limits;
mod paging;
mod reads;
mod service;
mod settings;
mod status;
mod upload;

use std::{net::SocketAddr, sync::Arc, time::Duration};

use anyhow::{Context, anyhow, ensure};
use axum::{http::header::CONTENT_TYPE, middleware::from_fn_with_state, routing::get};
use gate::Gate;
use limits::Limits;
use service::Service;
pub(crate) use settings::Settings;
use tokio::{net::TcpListener, sync::watch, task::JoinSet, time};
use tokio_util::sync::CancellationToken;
use tonic::{
    service::Routes,
    transport::{Certificate, Identity, Server, ServerTlsConfig, server::TcpIncoming},
};
use tonic_health::{ServingStatus, server::HealthReporter};

use crate::{
    janitor::Janitor,
    metrics::Metrics,
    proto::{
        self,
        v1::batch_plan_service_server::{BatchPlanServiceServer, SERVICE_NAME},
    },
    solver,
    store::{Location, Store, StoreSettings},
    token::read_file,
    worker::Workers,
};

/// How long calls and workers get to end; a peer that is silent or not reading is then cut off.
const GRACE: Duration = Duration::from_secs(4);
const CLOSE_TIMEOUT: Duration = Duration::from_secs(3);
const KEEPALIVE: Duration = Duration::from_secs(60);

/// Serves until `stop` is ready, or until a part of the server fails.
pub(crate) async fn serve(
    settings: Settings,
    stop: impl Future<Output = ()>,
) -> anyhow::Result<()> {
    let token = settings.token.read()?;
    let mut transport = transport(&settings)?;
    let location = Location::parse(&settings.database)?;
    let listener = bind(&settings, token.is_some()).await?;
    let address = listener.local_addr()?;
    let store = Store::open(
        &location,
        StoreSettings { lease: settings.lease, max_queued: settings.max_queued },
    )
    .await?;

    let (metrics, shutdown) = (Arc::new(Metrics::new()), CancellationToken::new());
    let limits = Arc::new(Limits::new(&settings));
    let (healthy, health) = watch::channel(true);
    let janitor = Janitor {
        store: store.clone(),
        metrics: metrics.clone(),
        period: (settings.lease / 3).min(Duration::from_secs(1)),
        max_attempts: settings.max_attempts,
        retention: settings.retention,
        healthy,
    };
    // Jobs left running by a crash are back in the queue before anyone asks.
    janitor.round().await;
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    let workers = Workers {
        store: store.clone(),
        metrics: metrics.clone(),
        count: settings.workers.unwrap_or(cores.max(2)),
        memory_bytes: limits.memory_bytes,
        solve: solver::solve,
        shutdown: shutdown.clone(),
    };
    let (worker_count, solve_memory) = (workers.count, bytesize::ByteSize(workers.memory_bytes));
    let service = Service {
        store: store.clone(),
        limits,
        metrics: metrics.clone(),
        shutdown: shutdown.clone(),
    };
    let reporter = HealthReporter::new();
    report(&reporter, true).await;
    let routes = routes(service, reporter.clone(), Gate { token, metrics: metrics.clone() })?;
    let incoming = TcpIncoming::from(listener).with_nodelay(Some(true));
    let grpc = transport
        .add_routes(routes)
        .serve_with_incoming_shutdown(incoming, shutdown.clone().cancelled_owned());

    let mut parts = JoinSet::new();
    if let Some(address) = settings.metrics_listen {
        spawn_part(&mut parts, &shutdown, serve_metrics(address, metrics, store.clone()).await?);
    }
    spawn_part(&mut parts, &shutdown, janitor.run());
    parts.spawn(report_health(reporter, health, shutdown.clone()));
    parts.spawn(workers.run());
    parts.spawn(async {
        drop(grpc.await.inspect_err(|error| tracing::error!(%error, "cannot serve")))
    });
    tracing::info!(%address, database = %location, workers = worker_count, %solve_memory, "listening");

    // A server with a part missing must not look well: it exits, for its supervisor to restart.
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

fn spawn_part(
    parts: &mut JoinSet<()>,
    shutdown: &CancellationToken,
    part: impl Future<Output = ()> + Send + 'static,
) {
    let part = shutdown.clone().run_until_cancelled_owned(part);
    parts.spawn(async { part.await.unwrap_or_default() });
}

async fn bind(settings: &Settings, has_token: bool) -> anyhow::Result<TcpListener> {
    let failed = || format!("cannot listen on {}", settings.listen);
    let addresses: Vec<_> =
        tokio::net::lookup_host(&settings.listen).await.with_context(failed)?.collect();
    let is_local = addresses.iter().all(|address| address.ip().to_canonical().is_loopback());
    ensure!(
        is_local || has_token || settings.tls_client_ca.is_some() || settings.allow_unauthenticated,
        "{} is open to other machines: set BATCHPLAN_TOKEN or --tls-client-ca, or pass --allow-unauthenticated",
        settings.listen
    );
    if !is_local && has_token && settings.tls_cert.is_none() {
        tracing::warn!("without --tls-cert, the token crosses the network in the clear");
    }
    TcpListener::bind(addresses.as_slice()).await.with_context(failed)
}

fn transport(settings: &Settings) -> anyhow::Result<Server> {
    let server = Server::builder()
        .initial_stream_window_size(proto::STREAM_WINDOW)
        .initial_connection_window_size(proto::CONNECTION_WINDOW)
        .max_frame_size(proto::FRAME_BYTES)
        .http2_keepalive_interval(Some(KEEPALIVE))
        .http2_keepalive_timeout(Some(KEEPALIVE));
    let (Some(cert), Some(key)) = (&settings.tls_cert, &settings.tls_key) else {
        return Ok(server);
    };
    let mut tls = ServerTlsConfig::new()
        .identity(Identity::from_pem(read_file(cert)?, read_file(key)?))
        .timeout(KEEPALIVE);
    if let Some(authority) = &settings.tls_client_ca {
        tls = tls.client_ca_root(Certificate::from_pem(read_file(authority)?));
    }
    server.tls_config(tls).context("cannot use the TLS certificate, key or client authority")
}

fn routes(service: Service, health: HealthReporter, gate: Gate) -> anyhow::Result<Routes> {
    let reflection = || {
        tonic_reflection::server::Builder::configure()
            .register_encoded_file_descriptor_set(proto::DESCRIPTORS)
            .register_encoded_file_descriptor_set(tonic_health::pb::FILE_DESCRIPTOR_SET)
    };
    let health = tonic_health::server::HealthService::from_health_reporter(health);
    let routes = Routes::new(BatchPlanServiceServer::new(service))
        .add_service(tonic_health::pb::health_server::HealthServer::new(health))
        .add_service(reflection().build_v1()?)
        .add_service(reflection().build_v1alpha()?);
    Ok(routes.into_axum_router().layer(from_fn_with_state(Arc::new(gate), gate::pass)).into())
}

async fn report(reporter: &HealthReporter, serving: bool) {
    let status = if serving { ServingStatus::Serving } else { ServingStatus::NotServing };
    for service in ["", SERVICE_NAME] {
        reporter.set_service_status(service, status).await;
    }
}

async fn report_health(
    reporter: HealthReporter,
    mut health: watch::Receiver<bool>,
    shutdown: CancellationToken,
) {
    let mut serving = true;
    let follow = async {
        while health.wait_for(|healthy| *healthy != serving).await.is_ok() {
            serving = !serving;
            report(&reporter, serving).await;
        }
    };
    shutdown.run_until_cancelled(follow).await;
    report(&reporter, false).await;
}

async fn serve_metrics(
    address: SocketAddr,
    metrics: Arc<Metrics>,
    store: Store,
) -> anyhow::Result<impl Future<Output = ()>> {
    let listener = TcpListener::bind(address)
        .await
        .with_context(|| format!("cannot serve metrics on {address}"))?;
    tracing::info!(metrics_address = %listener.local_addr()?, "serving metrics");
    let scrape = async move || {
        let text = metrics.render(&store).await.unwrap_or_default();
        ([(CONTENT_TYPE, "application/openmetrics-text; version=1.0.0; charset=utf-8")], text)
    };
    let app = axum::Router::new().route("/metrics", get(scrape));
    Ok(async { drop(axum::serve(listener, app).await) })
}
