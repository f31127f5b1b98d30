//! Serves the metrics over HTTP.

use std::io;
use std::net::SocketAddr;
use std::sync::Arc;

use axum::http::header::CONTENT_TYPE;
use axum::routing::get;
use axum::serve::Listener;
use tokio::net::TcpListener;

use super::admission::{Admission, Connections, Pool, Socket};
use crate::metrics::Metrics;
use crate::store::Store;

const MAX_CONNECTIONS: u64 = 16;

pub(super) async fn serve(
    listener: TcpListener,
    metrics: Arc<Metrics>,
    admission: Arc<Admission>,
    store: Store,
) {
    let scrape = async move || {
        admission.report(&metrics);
        let text = metrics.render(&store).await.unwrap_or_default();
        ([(CONTENT_TYPE, "application/openmetrics-text; version=1.0.0; charset=utf-8")], text)
    };
    let app = axum::Router::new().route("/metrics", get(scrape));
    let _ =
        axum::serve(Connections::new(listener, Arc::new(Pool::new(MAX_CONNECTIONS))), app).await;
}

impl Listener for Connections {
    type Io = Socket;
    type Addr = Option<SocketAddr>;

    async fn accept(&mut self) -> (Socket, Self::Addr) {
        (Connections::accept(self).await, None)
    }

    fn local_addr(&self) -> io::Result<Self::Addr> {
        self.listener.local_addr().map(Some)
    }
}
