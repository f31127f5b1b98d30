//! Serves the metrics over HTTP.

use std::sync::Arc;

use axum::{http::header::CONTENT_TYPE, routing::get};
use tokio::net::TcpListener;

use crate::{metrics::Metrics, store::Store};

pub(super) async fn serve(listener: TcpListener, metrics: Arc<Metrics>, store: Store) {
    let scrape = async move || {
        let text = metrics.render(&store).await.unwrap_or_default();
        ([(CONTENT_TYPE, "application/openmetrics-text; version=1.0.0; charset=utf-8")], text)
    };
    let app = axum::Router::new().route("/metrics", get(scrape));
    let _ = axum::serve(listener, app).await;
}
