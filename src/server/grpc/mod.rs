//! The gRPC front: the transport, the services, and the gate that calls pass through.

mod contract;
mod gate;
mod health;
mod inflow;
mod outflow;
mod service;
mod status;
mod upload;

use std::{convert::Infallible, sync::Arc, time::Duration};

use anyhow::Context;
use axum::middleware::from_fn_with_state;
use futures_util::stream;
use gate::Gate;
use tokio::{net::TcpListener, sync::watch};
use tonic::{
    service::Routes,
    transport::{Certificate, Identity, Server, ServerTlsConfig},
};
use tonic_health::{
    pb::health_server::HealthServer,
    server::{HealthReporter, HealthService},
};

use super::{
    admission::{Connections, GREETING_TIMEOUT},
    config::Tls,
    jobs::Jobs,
};
use crate::proto::{self, v1::batch_plan_service_server::BatchPlanServiceServer};

const KEEPALIVE: Duration = Duration::from_secs(60);
/// Calls that their client gave up on during a stall arrive all at once, each with its reset. Past
/// this many, HTTP/2 takes them for an attack and ends the connection.
const MAX_RESETS_AT_ONCE: usize = 10_000;

pub(super) struct Grpc {
    transport: Server,
    token: Option<String>,
}

impl Grpc {
    pub fn new(
        tls: Option<Tls>,
        token: Option<String>,
        upload_idle: Duration,
    ) -> anyhow::Result<Self> {
        // Only whole frames show that an upload is moving, and a slow link has 2 KiB a second.
        let frame_bytes = (upload_idle.as_secs() << 11).clamp(16 << 10, 64 << 10) as u32;
        let mut transport = Server::builder()
            .initial_stream_window_size(proto::STREAM_WINDOW)
            .initial_connection_window_size(proto::CONNECTION_WINDOW)
            .max_frame_size(frame_bytes)
            .http2_max_pending_accept_reset_streams(Some(MAX_RESETS_AT_ONCE))
            .http2_keepalive_interval(Some(KEEPALIVE))
            .http2_keepalive_timeout(Some(KEEPALIVE));
        if let Some(Tls { cert_pem, key_pem, client_ca_pem }) = tls {
            let identity = Identity::from_pem(cert_pem, key_pem);
            let mut tls = ServerTlsConfig::new().identity(identity).timeout(GREETING_TIMEOUT);
            if let Some(authority) = client_ca_pem {
                tls = tls.client_ca_root(Certificate::from_pem(authority));
            }
            transport = transport
                .tls_config(tls)
                .context("cannot use the TLS certificate, key or client authority")?;
        }
        Ok(Self { transport, token })
    }

    /// Answers calls until shutdown, and then until those in progress have ended.
    pub async fn serve(
        mut self,
        listener: TcpListener,
        jobs: Jobs,
        healthy: watch::Receiver<bool>,
    ) -> anyhow::Result<()> {
        let (reporter, shutdown) = (HealthReporter::new(), jobs.shutdown.clone());
        health::report(&reporter, true).await;
        let (admission, metrics) = (jobs.admission.clone(), jobs.metrics.clone());
        let connections = Connections::new(listener, admission.connections.clone());
        let sockets = stream::unfold(connections, |mut connections| async move {
            Some((Ok::<_, Infallible>(connections.accept().await), connections))
        });
        let gate = Gate { token: self.token, admission, metrics };
        let calls = self
            .transport
            .add_routes(routes(jobs, reporter.clone(), gate)?)
            .serve_with_incoming_shutdown(sockets, health::follow(reporter, healthy, shutdown));
        Ok(calls.await?)
    }
}

fn routes(jobs: Jobs, health: HealthReporter, gate: Gate) -> anyhow::Result<Routes> {
    let reflection = || {
        tonic_reflection::server::Builder::configure()
            .register_encoded_file_descriptor_set(proto::DESCRIPTORS)
            .register_encoded_file_descriptor_set(tonic_health::pb::FILE_DESCRIPTOR_SET)
    };
    let routes = Routes::new(BatchPlanServiceServer::new(jobs))
        .add_service(HealthServer::new(HealthService::from_health_reporter(health)))
        .add_service(reflection().build_v1()?)
        .add_service(reflection().build_v1alpha()?);
    Ok(routes.into_axum_router().layer(from_fn_with_state(Arc::new(gate), gate::pass)).into())
}
