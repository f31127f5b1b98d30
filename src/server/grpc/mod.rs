//! The gRPC interface: its services, and the middleware that every call passes through.

mod contract;
mod gate;
pub(super) mod health;
mod request_body;
mod service;
mod status;
mod upload;

use std::sync::Arc;

use axum::Router;
use axum::middleware::from_fn_with_state;
use gate::Gate;
use tonic::service::Routes;
use tonic_health::pb::health_server::HealthServer;
use tonic_health::server::{HealthReporter, HealthService};

use super::Token;
use super::jobs::Jobs;
use crate::proto::v1::batch_plan_service_server::BatchPlanServiceServer;
use crate::proto::{self};

pub(super) fn routes(
    jobs: Jobs,
    token: Option<Token>,
    health: HealthReporter,
) -> anyhow::Result<Router> {
    let gate = Gate { token, admission: jobs.admission.clone(), metrics: jobs.metrics.clone() };
    let reflection = || {
        tonic_reflection::server::Builder::configure()
            .register_encoded_file_descriptor_set(proto::DESCRIPTORS)
            .register_encoded_file_descriptor_set(tonic_health::pb::FILE_DESCRIPTOR_SET)
    };
    let routes = Routes::new(BatchPlanServiceServer::new(jobs))
        .add_service(HealthServer::new(HealthService::from_health_reporter(health)))
        .add_service(reflection().build_v1()?)
        .add_service(reflection().build_v1alpha()?);
    Ok(routes.into_axum_router().layer(from_fn_with_state(Arc::new(gate), gate::pass)))
}
