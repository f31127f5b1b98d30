//! A job that has no plan to show, and what can be done to any job.

use axum::{
    extract::Path,
    http::StatusCode,
    response::{Html, IntoResponse, Redirect, Response},
};
use maud::{Markup, html};

use super::{
    Trouble,
    form::in_labels,
    page::{Page, sentence},
    plan,
    request::{Call, Query},
};
use crate::{
    flags::{in_flags, offer_to_reorder},
    job::{Job, JobFailure, JobState},
    output::{
        facts,
        report::{definitions, user_text},
        text::{gap, grouped, printable},
    },
    problem::Ending,
};

pub(super) fn title(job: &Job) -> String {
    let names = [&job.spec.name, &job.spec.provenance.source];
    names
        .into_iter()
        .find(|name| !name.trim().is_empty())
        .map_or_else(|| format!("Job {}", job.id), |name| user_text(name))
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
    html! {
        a.button href={ "/jobs/" (id) "/rerun" } { "Change a rule" }
        @if let Some(source) = &job.source_job_id {
            a.button href={ "/compare?job=" (source) "&job=" (id) } { "Compare with the original" }
        }
        a.button.harmful href={ "/jobs/" (id) "/delete" } { "Delete" }
    }
}

pub(super) async fn show(
    call: Call,
    Path(id): Path<String>,
    query: Query,
) -> Result<Page, Trouble> {
    let job = call.jobs().get(&call.account, &id).await?;
    if job.result.is_some() {
        return plan::page(&call, job, query.position("batch")?).await;
    }
    let body = html! {
        p.facts {
            span { "Job " (job.id) }
            span { (grouped(job.task_count)) " tasks" }
            span { "Created " (facts::minute(job.create_time)) " UTC" }
        }
        @if job.state.is_final() { (ending(&job)) } @else { (search(&job)) }
        section { h2 { "Rules" } (definitions(&facts::of_rules(&job.spec))) }
    };
    Ok(Page::new(title(&job), body))
}

fn ending(job: &Job) -> Markup {
    let why = |failure: &JobFailure| {
        let offer =
            if failure.reason == JobFailure::INFEASIBLE { offer_to_reorder(&job.spec) } else { "" };
        sentence(&in_labels(&in_flags(&printable(&format!("{}{offer}", failure.message)))))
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

fn search(job: &Job) -> Markup {
    let url = format!("/jobs/{}", job.id);
    html! {
        section #standing data-part data-live="500" data-from={ (url) "/standing" } { (figures(job)) }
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
            dl #best data-cost=(best.total_cost) data-bound=(best.lower_bound) {
                div { dt { "best cost so far" } dd { (grouped(best.total_cost)) } }
                div { dt { "no plan costs less than" } dd { (grouped(best.lower_bound)) } }
            }
            p { "It is " (gap(best.total_cost, best.lower_bound)) "." }
        } @else if job.state == JobState::Queued {
            p { "It is waiting for a worker. You may leave this page; the history will have it." }
        }
    }
}

/// The part of a job's page that changes, or nothing once the whole page has.
pub(super) async fn standing(call: Call, Path(id): Path<String>) -> Result<Response, Trouble> {
    let job = call.jobs().get(&call.account, &id).await?;
    if job.state.is_final() {
        return Ok(StatusCode::NO_CONTENT.into_response());
    }
    let parts = html! { p #trouble data-part {} section #standing data-part { (figures(&job)) } };
    Ok(Html(parts.into_string()).into_response())
}

pub(super) fn go_to(job: &Job) -> Redirect {
    Redirect::to(&format!("/jobs/{}", job.id))
}

pub(super) async fn stop(call: Call, Path(id): Path<String>) -> Result<Redirect, Trouble> {
    Ok(go_to(&call.jobs().stop(&call.account, &id).await?))
}

pub(super) async fn cancel(call: Call, Path(id): Path<String>) -> Result<Redirect, Trouble> {
    Ok(go_to(&call.jobs().cancel(&call.account, &id).await?))
}

pub(super) async fn confirm_deletion(call: Call, Path(id): Path<String>) -> Result<Page, Trouble> {
    let job = call.jobs().get(&call.account, &id).await?;
    let body = html! {
        p {
            strong { (title(&job)) } ", job " (job.id) " of " (facts::minute(job.create_time))
            " UTC, will be removed with its plan. This cannot be undone. Its reruns stay."
        }
        form.actions method="post" {
            button.main.harmful { "Delete the job" }
            a.button href={ "/jobs/" (job.id) } { "Keep it" }
        }
    };
    Ok(Page::new("Delete this job?", body))
}

pub(super) async fn delete(call: Call, Path(id): Path<String>) -> Result<Redirect, Trouble> {
    call.jobs().delete(&id).await?;
    Ok(Redirect::to("/jobs?deleted=1"))
}
