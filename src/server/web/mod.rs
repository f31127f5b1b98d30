//! The web front: pages rendered here, over the same operations on jobs as gRPC.

mod assets;
mod compare;
mod downloads;
mod form;
mod gate;
mod history;
mod job;
mod page;
mod plan;
mod planning;
mod request;
mod session;
mod site;
mod trouble;

use std::{
    net::{Ipv4Addr, SocketAddr},
    sync::Arc,
};

use axum::{
    Router,
    http::StatusCode,
    middleware::from_fn_with_state,
    routing::{get, post},
};
pub(crate) use form::read_form;
use trouble::Trouble;

use super::{Token, Web, jobs::Jobs};

/// What every request needs.
struct Front {
    jobs: Jobs,
    token: Option<Token>,
    settings: Web,
    has_tls: bool,
}

pub(super) fn routes(jobs: Jobs, token: Option<Token>, settings: Web, has_tls: bool) -> Router {
    Router::new()
        .route("/", get(planning::blank))
        .route("/example", get(planning::example))
        .route("/check", post(planning::check))
        .route("/jobs", get(history::list).post(planning::submit))
        .route("/jobs/{id}", get(job::show))
        .route("/jobs/{id}/standing", get(job::standing))
        .route("/jobs/{id}/stop", post(job::stop))
        .route("/jobs/{id}/cancel", post(job::cancel))
        .route("/jobs/{id}/delete", get(job::confirm_deletion).post(job::delete))
        .route("/jobs/{id}/rerun", get(planning::variant).post(planning::rerun))
        .route("/jobs/{id}/check", post(planning::check_variant))
        .route("/jobs/{id}/report", get(plan::report))
        .route("/jobs/{id}/batches/{number}", get(plan::batch))
        .route("/jobs/{id}/plan.xlsx", get(downloads::workbook))
        .route("/jobs/{id}/batches.csv", get(downloads::batches))
        .route("/jobs/{id}/tasks.csv", get(downloads::tasks))
        .route("/compare", get(compare::show))
        .route(session::SIGN_IN, get(session::ask).post(session::sign_in))
        .route("/sign-out", post(session::sign_out))
        .route("/assets/{name}", get(assets::serve))
        .fallback(async || Trouble::no_such_page())
        .method_not_allowed_fallback(async || {
            Trouble::new(StatusCode::METHOD_NOT_ALLOWED, "this address is not used that way")
        })
        .layer(from_fn_with_state(Arc::new(Front { jobs, token, settings, has_tls }), gate::pass))
}

/// Where to point a browser on this machine.
pub(super) fn url(settings: &Web, mut address: SocketAddr, has_tls: bool) -> String {
    if address.ip().is_unspecified() {
        address.set_ip(Ipv4Addr::LOCALHOST.into());
    }
    match (has_tls, settings.hosts.first()) {
        (true, Some(host)) => format!("https://{}:{}/", site::name_in(host), address.port()),
        (true, None) => format!("https://{address}/"),
        (false, _) => format!("http://{address}/"),
    }
}
