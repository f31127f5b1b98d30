//! How the pages show a job and link to it.

use axum::response::Redirect;
use maud::{Markup, html};

use crate::job::{Job, is_id};
use crate::output::report::user_text;
use crate::problem::Ending;

pub(super) fn title(job: &Job) -> String {
    let mut names = [&job.spec.name, &job.spec.provenance.source].into_iter();
    let name = names.find(|name| !name.trim().is_empty());
    name.map_or_else(|| format!("Job {}", job.id), |name| user_text(name))
}

pub(super) fn state(job: &Job) -> Markup {
    let is_unproved = job.result.is_some_and(|result| result.ending != Ending::Optimal);
    html! {
        span.state.(job.state) { (job.state) }
        @if is_unproved { small { "not proved optimal" } }
    }
}

/// The links that any job has.
pub(super) fn actions(job: &Job) -> Markup {
    let id = &job.id;
    // Any caller can write this, so it is checked before it goes into an address.
    let followed = Some(&job.spec.provenance.replanned_job_id).filter(|id| is_id(id));
    html! {
        @if job.result.is_some() { a.button href={ "/jobs/" (id) "/replan" } { "Replan" } }
        a.button href={ "/jobs/" (id) "/rerun" } { "Change a rule" }
        @if let Some(source) = &job.source_job_id {
            a.button href={ "/compare?job=" (source) "&job=" (id) } { "Compare with the original" }
        }
        @if let Some(earlier) = followed {
            a.button href={ "/jobs/" (earlier) } { "The plan before" }
            a.button href={ "/compare?job=" (earlier) "&job=" (id) } { "What changed" }
        }
        a.button.harmful href={ "/jobs/" (id) "/delete" } { "Delete" }
    }
}

pub(super) fn go_to(job: &Job) -> Redirect {
    Redirect::to(&format!("/jobs/{}", job.id))
}
