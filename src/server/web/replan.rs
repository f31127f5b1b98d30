//! Shows the form for a replan, and turns a submitted one into the job that follows.

use axum::extract::{Path, Request};
use axum::http::StatusCode;
use axum::response::Response;

use super::WebError;
use super::form::{Action, Findings, FormProcess, Purpose, StoredPlan, Submission, values_of};
use super::page::Page;
use super::planning::{answer, page, refuse_moving_dates, upload};
use super::request::Call;

pub(super) async fn form(call: Call, Path(id): Path<String>) -> Result<Page, WebError> {
    let job = call.jobs().get(&call.account, &id).await?;
    if job.result.is_none() {
        let message = format!("job {id} has no plan to carry forward: its state is {}", job.state);
        return Err(WebError::new(StatusCode::CONFLICT, message));
    }
    let _room = call.account.keep(job.spec.held_bytes() as u64)?;
    page(&call, Purpose::Replan(&job), &values_of(&job.spec), &Findings::default()).await
}

pub(super) async fn submit(
    call: Call,
    Path(id): Path<String>,
    request: Request,
    action: Action,
) -> Result<Response, WebError> {
    let submission = Submission::receive(&call, request).await?;
    let earlier = call.jobs().get(&call.account, &id).await?;
    let has_dates = call.jobs().has_dates(&id).await?;
    let _earlier_room = call.account.keep(2 * earlier.spec.held_bytes() as u64)?;
    let plan = StoredPlan::read(&call, &earlier).await?;
    let (process, mut findings) =
        FormProcess::start_replan(&call, &submission, earlier.spec.clone(), plan, action).await?;
    if has_dates {
        refuse_moving_dates(&earlier.spec, &mut findings);
    }
    let created = if let Some(spec) = findings.spec.take().filter(|_| action == Action::Plan) {
        upload(&call, spec, process).await.map(Some)
    } else {
        drop(process);
        Ok(None)
    };
    answer(&call, Purpose::Replan(&earlier), &submission, findings, created).await
}
