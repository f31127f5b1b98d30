//! The one port that serves both gRPC and the web page: its connections, TLS and HTTP settings.

use std::convert::Infallible;
use std::sync::Arc;
use std::time::Duration;

use anyhow::Context;
use axum::Router;
use axum::extract::Request;
use axum::http::header::CONTENT_TYPE;
use axum::http::{StatusCode, Version};
use futures_util::stream;
use tonic::codegen::Service;
use tonic::transport::server::{Connected, TlsConnectInfo};
use tonic::transport::{Certificate, Identity, Server, ServerTlsConfig};

use super::admission::{Admission, CallGuard, Connections, GREETING_TIMEOUT, Peer, Socket};
use super::config::Tls;
use crate::proto;

const KEEPALIVE: Duration = Duration::from_secs(60);
/// After a stall, all the calls that a client gave up on arrive at once, each with its reset. Past
/// this many, h2 takes them for a rapid-reset attack and closes the connection.
const MAX_RESETS_AT_ONCE: usize = 10_000;

pub(super) struct Transport(Server);

impl Transport {
    pub fn new(tls: Option<Tls>, admission: &Admission) -> anyhow::Result<Self> {
        // We see only whole frames, so at 2 KiB a second one must arrive within the idle period.
        let frame_bytes = (admission.upload_idle.as_secs() << 11).clamp(16 << 10, 64 << 10) as u32;
        let mut transport = Server::builder()
            .initial_stream_window_size(admission.stream_window)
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
        Ok(Self(transport))
    }

    /// Answers until `shutdown`, and then until the calls in progress have ended.
    pub async fn serve(
        self,
        connections: Connections,
        grpc: Router,
        web: Option<Router>,
        shutdown: impl Future<Output = ()>,
    ) -> anyhow::Result<()> {
        let sockets = stream::unfold(connections, |mut connections| async move {
            Some((Ok::<_, Infallible>(connections.accept().await), connections))
        });
        let mut server = self.0.accept_http1(web.is_some());
        let others = web
            .unwrap_or_else(|| Router::new().fallback(async || StatusCode::UNSUPPORTED_MEDIA_TYPE));
        let routes = Router::new().fallback(move |request: Request| {
            if is_grpc(&request) { grpc.clone() } else { others.clone() }.call(request)
        });
        Ok(server.add_routes(routes.into()).serve_with_incoming_shutdown(sockets, shutdown).await?)
    }
}

/// tonic accepts any content type. We require gRPC's, which another site's page cannot send.
fn is_grpc(request: &Request) -> bool {
    let kind = request.headers().get(CONTENT_TYPE);
    request.version() == Version::HTTP_2
        && kind.is_some_and(|kind| kind.as_bytes().starts_with(b"application/grpc"))
}

impl Connected for Socket {
    type ConnectInfo = Arc<Peer>;

    fn connect_info(&self) -> Arc<Peer> {
        self.peer.clone()
    }
}

/// Marks the request's connection as in use.
pub(super) fn begin_call(request: &Request) -> Option<CallGuard> {
    let over_tls = request.extensions().get::<TlsConnectInfo<Arc<Peer>>>();
    let peer = over_tls.map(TlsConnectInfo::get_ref).or_else(|| request.extensions().get());
    peer.map(Peer::begin_call)
}
