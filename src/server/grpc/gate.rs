//! What every call passes through: the token check, and timing.

use std::{sync::Arc, time::Instant};

use axum::{
    extract::{Request, State},
    http::header::AUTHORIZATION,
    middleware::Next,
    response::Response,
};
use subtle::ConstantTimeEq;
use tonic::{Code, Status};

use crate::metrics::Metrics;

pub(super) struct Gate {
    pub token: Option<String>,
    pub metrics: Arc<Metrics>,
}

pub(super) async fn pass(State(gate): State<Arc<Gate>>, request: Request, next: Next) -> Response {
    let (start, uri) = (Instant::now(), request.uri().clone());
    let response = if uri.path().starts_with("/grpc.health.v1.Health/") || gate.admits(&request) {
        next.run(request).await
    } else {
        Status::unauthenticated("the bearer token is missing or wrong").into_http()
    };
    if let Some(method) = uri.path().strip_prefix("/batchplan.v1.BatchPlanService/") {
        let status = response.headers().get("grpc-status");
        let code = status.map_or(Code::Ok, |status| Code::from_bytes(status.as_bytes()));
        // These two can come with any path, and each distinct label would be kept for ever.
        let known = !matches!(code, Code::Unimplemented | Code::Unauthenticated);
        gate.metrics.answered(if known { method } else { "other" }, code, start.elapsed());
    }
    response
}

impl Gate {
    fn admits(&self, request: &Request) -> bool {
        let Some(token) = &self.token else { return true };
        let header = request.headers().get(AUTHORIZATION).map(|value| value.as_bytes());
        header.and_then(|header| header.split_at_checked(7)).is_some_and(|(scheme, given)| {
            scheme.eq_ignore_ascii_case(b"bearer ") && bool::from(given.ct_eq(token.as_bytes()))
        })
    }
}
