//! A job's page until it has a plan, and stopping, cancelling and deleting a job.

use axum::extract::Path;
use axum::http::StatusCode;
use axum::response::{Html, IntoResponse, Redirect, Response};
use maud::{Markup, html};

use super::form::Labels;
use super::job_parts::{actions, go_to, state, title};
use super::page::{Page, sentence};
use super::request::{Call, Query};
use super::{WebError, plan};
use crate::flags::reordering_remedy;
use crate::job::{Job, JobFailure, JobState};
use crate::message::{Message, Phrase};
use crate::output::facts;
use crate::output::report::definitions;
use crate::output::text::{gap, grouped, printable, scope};

pub(super) async fn show(
    call: Call,
    Path(id): Path<String>,
    query: Query,
) -> Result<Page, WebError> {
    let job = call.jobs().get(&call.account, &id).await?;
    if job.result.is_some() {
        return plan::page(&call, job, &query).await;
    }
    let body = html! {
        p.facts {
            span { "Job " (job.id) }
            span { (grouped(job.task_count)) " tasks" }
            span { "Created " (facts::minute(job.create_time)) " UTC" }
        }
        @if job.state.is_final() { (without_plan(&job)) } @else { (in_progress(&job)) }
        section { h2 { "Rules" } (definitions(&facts::of_rules(&job.spec))) }
    };
    Ok(Page::new(title(&job), body))
}

fn without_plan(job: &Job) -> Markup {
    let why = |failure: &JobFailure| {
        let mut message = Message::new(Phrase::from_server_text(&failure.message));
        if failure.reason == JobFailure::INFEASIBLE {
            message.remedies.extend(reordering_remedy(&job.spec));
        }
        sentence(&printable(&message.phrase().in_words(&Labels)))
    };
    html! {
        p { (state(job)) }
        @match &job.failure {
            Some(failure) => p.fault { "There is no plan. " (why(failure)) },
            None => p { "It was given up, and has no plan." },
        }
        div.actions { (actions(job)) }
    }
}

fn in_progress(job: &Job) -> Markup {
    let url = format!("/jobs/{}", job.id);
    html! {
        section #progress data-part data-live="500" data-from={ (url) "/progress" } { (figures(job)) }
        figure #chart hidden {
            svg viewBox="0 0 100 100" preserveAspectRatio="none" aria-hidden="true" { polyline.bound {} polyline.cost {} }
            figcaption { "Since this page opened: the best cost (solid) falls toward the bound (dashed), below which no plan can be." }
        }
        form.actions method="post" action={ (url) "/stop" } {
            button.main { "Stop and keep the best" }
            button.harmful formaction={ (url) "/cancel" } { "Cancel, with no plan" }
        }
    }
}

fn figures(job: &Job) -> Markup {
    html! {
        p { (state(job)) " " progress value=(job.progress) aria-label="Progress" {} }
        @if let Some(best) = job.best_so_far {
            @let rest = best.still_to_do();
            dl #best data-cost=(rest.total_cost) data-bound=(rest.lower_bound) {
                div { dt { "best cost so far" (scope(best)) } dd { (grouped(rest.total_cost)) } }
                div { dt { "no plan costs less than" } dd { (grouped(rest.lower_bound)) } }
            }
            p { "It is " (gap(best)) "." }
        } @else if job.state == JobState::Queued {
            p { "It is waiting for a worker. You may leave this page; the history will have it." }
        }
    }
}

/// The figures that the script polls for. Once the job has ended, a 204 makes it reload the page.
pub(super) async fn progress(call: Call, Path(id): Path<String>) -> Result<Response, WebError> {
    let job = call.jobs().get(&call.account, &id).await?;
    if job.state.is_final() {
        return Ok(StatusCode::NO_CONTENT.into_response());
    }
    let parts = html! { p #error data-part {} section #progress data-part { (figures(&job)) } };
    Ok(Html(parts.into_string()).into_response())
}

pub(super) async fn stop(call: Call, Path(id): Path<String>) -> Result<Redirect, WebError> {
    Ok(go_to(&call.jobs().stop(&call.account, &id).await?))
}

pub(super) async fn cancel(call: Call, Path(id): Path<String>) -> Result<Redirect, WebError> {
    Ok(go_to(&call.jobs().cancel(&call.account, &id).await?))
}

pub(super) async fn confirm_deletion(call: Call, Path(id): Path<String>) -> Result<Page, WebError> {
    let job = call.jobs().get(&call.account, &id).await?;
    let body = html! {
        p {
            strong { (title(&job)) } ", job " (job.id) " of " (facts::minute(job.create_time))
            " UTC, will be removed with its plan. This cannot be undone. Its reruns and replans stay."
        }
        form.actions method="post" {
            button.main.harmful { "Delete the job" }
            a.button href={ "/jobs/" (job.id) } { "Keep it" }
        }
    };
    Ok(Page::new("Delete this job?", body))
}

pub(super) async fn delete(call: Call, Path(id): Path<String>) -> Result<Redirect, WebError> {
    call.jobs().delete(&id).await?;
    Ok(Redirect::to("/jobs?deleted=1"))
}
