//! The serve command: logging, sockets and signals around the server.

use std::io::{self, IsTerminal};

use anyhow::{Context, ensure};
use tokio::net::TcpListener;
use tokio::runtime::Builder;
use tracing_subscriber::EnvFilter;

use super::environment;
use super::settings::ServerSettings;
use crate::flags::BadInput;
use crate::server::{self, Listeners};
use crate::store::Location;

#[derive(clap::ValueEnum, Clone, Copy)]
pub(super) enum LogFormat {
    Text,
    Json,
}

pub(super) fn serve(
    settings: &ServerSettings,
    filter: &str,
    format: LogFormat,
) -> anyhow::Result<()> {
    environment::prepare(&[&Location::parse(&settings.database)?], Some(settings.budget().total))?;
    // sqlx logs only errors, because its warnings quote unknown URL parameters, which may be secrets.
    let filter =
        EnvFilter::try_new(format!("{filter},sqlx=error")).context(BadInput("--log".to_owned()))?;
    let logger = tracing_subscriber::fmt()
        .with_env_filter(filter)
        .with_target(false)
        .with_writer(io::stderr)
        .log_internal_errors(false);
    match format {
        LogFormat::Text => logger.with_ansi(io::stderr().is_terminal()).init(),
        LogFormat::Json => logger.json().flatten_event(true).with_span_list(false).init(),
    }
    let config = settings.config()?;
    let runtime = Builder::new_multi_thread()
        .max_blocking_threads(config.blocking_threads())
        .enable_all()
        .build()?;
    let outcome = runtime.block_on(async {
        let stop = stop_signal()?;
        let calls = bind(settings, config.token.is_some()).await?;
        let mut metrics = None;
        if let Some(address) = settings.metrics_listen {
            let bound = TcpListener::bind(address).await;
            metrics = Some(bound.with_context(|| format!("cannot serve metrics on {address}"))?);
        }
        server::run(Listeners { calls, metrics }, config, stop).await
    });
    runtime.shutdown_background();
    outcome
}

async fn bind(settings: &ServerSettings, has_token: bool) -> anyhow::Result<TcpListener> {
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

#[cfg(unix)]
fn stop_signal() -> io::Result<impl Future<Output = ()>> {
    use tokio::signal::unix::{SignalKind, signal};
    // Past a file size limit, a write should fail as on a full disk instead of ending the process.
    drop(signal(SignalKind::from_raw(rustix::process::Signal::XFSZ.as_raw()))?);
    let (mut interrupt, mut terminate) =
        (signal(SignalKind::interrupt())?, signal(SignalKind::terminate())?);
    Ok(async move {
        tokio::select! {
            _ = interrupt.recv() => {}
            _ = terminate.recv() => {}
        }
    })
}

#[cfg(not(unix))]
fn stop_signal() -> io::Result<impl Future<Output = ()>> {
    Ok(async { drop(tokio::signal::ctrl_c().await) })
}
