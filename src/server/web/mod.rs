//! The web pages. The server renders them, using the same operations on jobs as gRPC does.

mod assets;
mod compare;
mod downloads;
mod error;
mod form;
mod gate;
mod history;
mod job;
mod job_parts;
mod origin;
mod page;
mod plan;
mod planning;
mod replan;
mod request;
mod session;
mod state;

use std::net::{Ipv4Addr, SocketAddr};
use std::sync::Arc;

use axum::Router;
use axum::http::StatusCode;
use axum::middleware::from_fn_with_state;
use axum::routing::{get, post};
use error::WebError;
use form::Action::{Check, Plan};
pub(crate) use form::read_form;
use state::WebState;

use super::jobs::Jobs;
use super::{Token, Web};

pub(super) fn routes(jobs: Jobs, token: Option<Token>, settings: Web, has_tls: bool) -> Router {
    let state = Arc::new(WebState { jobs, token, settings, has_tls });
    Router::new()
        .route("/", get(planning::blank_form))
        .route("/example", get(planning::example_form))
        .route("/check", post(|call, form| planning::new_job(call, form, Check)))
        .route("/jobs", get(history::list).post(|call, form| planning::new_job(call, form, Plan)))
        .route("/jobs/{id}", get(job::show))
        .route("/jobs/{id}/progress", get(job::progress))
        .route("/jobs/{id}/stop", post(job::stop))
        .route("/jobs/{id}/cancel", post(job::cancel))
        .route("/jobs/{id}/delete", get(job::confirm_deletion).post(job::delete))
        .route("/jobs/{id}/rerun", get(planning::rerun_form))
        .route("/jobs/{id}/rerun", post(|call, id, form| planning::rerun(call, id, form, Plan)))
        .route("/jobs/{id}/check", post(|call, id, form| planning::rerun(call, id, form, Check)))
        .route("/jobs/{id}/replan", get(replan::form))
        .route("/jobs/{id}/replan", post(|call, id, form| replan::submit(call, id, form, Plan)))
        .route(
            "/jobs/{id}/replan/check",
            post(|call, id, form| replan::submit(call, id, form, Check)),
        )
        .route("/jobs/{id}/report", get(plan::report))
        .route("/jobs/{id}/batches/{number}", get(plan::batch))
        .route("/jobs/{id}/plan.xlsx", get(downloads::workbook))
        .route("/jobs/{id}/batches.csv", get(|call, id| downloads::csv(call, id, false)))
        .route("/jobs/{id}/tasks.csv", get(|call, id| downloads::csv(call, id, true)))
        .route("/compare", get(compare::show))
        .route(session::SIGN_IN, get(session::show_form).post(session::sign_in))
        .route("/sign-out", post(session::sign_out))
        .route("/assets/{name}", get(assets::serve))
        .fallback(async || WebError::no_such_page())
        .method_not_allowed_fallback(async || {
            WebError::new(StatusCode::METHOD_NOT_ALLOWED, "this address is not used that way")
        })
        .layer(from_fn_with_state(state, gate::guard))
}

/// Where to point a browser on this machine.
pub(super) fn url(settings: &Web, mut address: SocketAddr, has_tls: bool) -> String {
    if address.ip().is_unspecified() {
        address.set_ip(Ipv4Addr::LOCALHOST.into());
    }
    match (has_tls, settings.hosts.first()) {
        (true, Some(host)) => format!("https://{}:{}/", origin::name_in(host), address.port()),
        (true, None) => format!("https://{address}/"),
        (false, _) => format!("http://{address}/"),
    }
}
