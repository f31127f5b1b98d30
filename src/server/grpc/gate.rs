//! What every call passes through: the token check, admission and timing.

use std::{sync::Arc, time::Instant};

use axum::{
    body::HttpBody,
    extract::{Request, State},
    http::{HeaderValue, header::AUTHORIZATION},
    middleware::Next,
    response::Response,
};
use prost_types::MethodDescriptorProto;
use subtle::ConstantTimeEq;
use tonic::{
    Code, Status,
    transport::server::{Connected, TlsConnectInfo},
};

use super::{contract, inflow::Inflow, outflow::Outflow};
use crate::{
    metrics::Metrics,
    server::admission::{Admission, Peer, Socket},
};

pub(super) struct Gate {
    pub token: Option<String>,
    pub admission: Arc<Admission>,
    pub metrics: Arc<Metrics>,
}

pub(super) async fn pass(State(gate): State<Arc<Gate>>, request: Request, next: Next) -> Response {
    let (start, method) = (Instant::now(), contract::method(request.uri().path()));
    let mut response = gate.answer(method, request, next).await.unwrap_or_else(Status::into_http);
    response
        .headers_mut()
        .insert("grpc-accept-encoding", HeaderValue::from_static("identity,gzip"));
    if let Some(method) = method {
        let status = response.headers().get("grpc-status");
        let code = status.map_or(Code::Ok, |status| Code::from_bytes(status.as_bytes()));
        gate.metrics.answered(method.name(), code, start.elapsed());
        if code == Code::ResourceExhausted && gate.admission.refusals.is_due() {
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
        if !request.uri().path().starts_with("/grpc.health.v1.Health/") && !self.admits(&request) {
            return Err(Status::unauthenticated("the bearer token is missing or wrong"));
        }
        let (account, visit) = (self.admission.open_account()?, peer(&request).map(Peer::visit));
        let (mut head, body) = request.into_parts();
        // tonic would unpack a message and decode it in one step, with no admission in between.
        let takes_gzip =
            head.headers.get("grpc-encoding").is_some_and(|encoding| encoding == "gzip");
        if takes_gzip {
            head.headers.remove("grpc-encoding");
        }
        head.extensions.insert(account.clone());
        let inflow =
            Inflow::new(body, method, takes_gzip, account.clone(), self.admission.clone())?;
        let response = next.run(Request::from_parts(head, inflow.into_body())).await;
        if response.body().is_end_stream() {
            return Ok(response);
        }
        let outflow = Outflow { account, admission: self.admission.clone(), visit };
        let is_stream = method.is_some_and(MethodDescriptorProto::server_streaming);
        Ok(response.map(|reply| outflow.into_body(reply, is_stream)))
    }

    fn admits(&self, request: &Request) -> bool {
        let Some(token) = &self.token else { return true };
        let header = request.headers().get(AUTHORIZATION).map(|value| value.as_bytes());
        header.and_then(|header| header.split_at_checked(7)).is_some_and(|(scheme, given)| {
            scheme.eq_ignore_ascii_case(b"bearer ") && bool::from(given.ct_eq(token.as_bytes()))
        })
    }
}

impl Connected for Socket {
    type ConnectInfo = Arc<Peer>;

    fn connect_info(&self) -> Arc<Peer> {
        self.peer.clone()
    }
}

fn peer(request: &Request) -> Option<&Arc<Peer>> {
    let over_tls = request.extensions().get::<TlsConnectInfo<Arc<Peer>>>();
    over_tls.map(TlsConnectInfo::get_ref).or_else(|| request.extensions().get())
}
