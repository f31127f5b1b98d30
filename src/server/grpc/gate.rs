//! The middleware for every gRPC call: the token check, admission and timing.

use std::sync::Arc;

use axum::body::{Bytes, HttpBody};
use axum::extract::{Request, State};
use axum::http::{HeaderMap, HeaderValue};
use axum::middleware::Next;
use axum::response::Response;
use http_body::Frame;
use prost_types::MethodDescriptorProto;
use tokio::time::Instant;
use tonic::{Code, Status};

use super::contract;
use super::request_body::RequestBody;
use crate::metrics::Metrics;
use crate::server::admission::Admission;
use crate::server::response_body::{ResponseBody, UnreadReply};
use crate::server::{Token, transport};

pub(super) struct Gate {
    pub token: Option<Token>,
    pub admission: Arc<Admission>,
    pub metrics: Arc<Metrics>,
}

pub(super) async fn pass(State(gate): State<Arc<Gate>>, request: Request, next: Next) -> Response {
    let start = Instant::now();
    let method = contract::method(request.uri().path());
    let mut response = gate.answer(method, request, next).await.unwrap_or_else(Status::into_http);
    let encodings = HeaderValue::from_static("identity,gzip");
    response.headers_mut().insert("grpc-accept-encoding", encodings);
    if let Some(method) = method {
        let status = response.headers().get("grpc-status");
        let code = status.map_or(Code::Ok, |status| Code::from_bytes(status.as_bytes()));
        gate.metrics.answered(method.name(), code, start.elapsed());
        if code == Code::ResourceExhausted && gate.admission.refusals.allows(Instant::now()) {
            let status = Status::from_header_map(response.headers());
            let cause = status.as_ref().map(Status::message);
            tracing::warn!(method = method.name(), cause, "refusing calls; the metrics count them");
        }
    }
    response
}

impl Gate {
    async fn answer(
        &self,
        method: Option<&'static MethodDescriptorProto>,
        request: Request,
        next: Next,
    ) -> Result<Response, Status> {
        let has_token =
            self.token.as_ref().is_none_or(|token| token.is_in_headers(request.headers()));
        if !has_token && !request.uri().path().starts_with("/grpc.health.v1.Health/") {
            return Err(Status::unauthenticated("the bearer token is missing or wrong"));
        }
        let account = self.admission.open_account()?;
        let call_guard = transport::begin_call(&request);
        let (mut head, body) = request.into_parts();
        // `RequestBody` decompresses instead of tonic, so that it can reserve memory for decoding.
        let takes_gzip =
            head.headers.get("grpc-encoding").is_some_and(|encoding| encoding == "gzip");
        if takes_gzip {
            head.headers.remove("grpc-encoding");
        }
        head.extensions.insert(account.clone());
        let body =
            RequestBody::new(body, method, takes_gzip, account.clone(), self.admission.clone())?;
        let response = next.run(Request::from_parts(head, body.into_body())).await;
        if response.body().is_end_stream() {
            return Ok(response);
        }
        let admission = self.admission.clone();
        let body = ResponseBody { account, admission, call_guard, last_frame: as_trailers };
        let is_stream = method.is_some_and(MethodDescriptorProto::server_streaming);
        Ok(response.map(|reply| body.into_body(reply, is_stream)))
    }
}

/// Reports a failure in mid-stream as gRPC requires: as a status in the trailers.
fn as_trailers(error: axum::Error) -> Result<Frame<Bytes>, axum::Error> {
    let status = match error.into_inner().downcast::<UnreadReply>() {
        Ok(unread) => Status::unavailable(unread.to_string()),
        Err(error) => Status::from_error(error),
    };
    let mut trailers = HeaderMap::new();
    status.add_header(&mut trailers).map_err(axum::Error::new)?;
    Ok(Frame::trailers(trailers))
}
