//! A plan as a file.

use axum::body::Body;
use axum::extract::Path;
use axum::http::header::{CONTENT_DISPOSITION, CONTENT_TYPE};
use axum::response::{IntoResponse, Response};
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};

use super::WebError;
use super::job_parts::title;
use super::request::Call;
use crate::job::Job;
use crate::output::rows::Format;
use crate::output::{self, PlanView};

const WORKBOOK: &str = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet";

pub(super) async fn workbook(call: Call, Path(id): Path<String>) -> Result<Response, WebError> {
    let attachment = attachment(call.jobs().get(&call.account, &id).await?, "plan.xlsx");
    let bytes = call.jobs().workbook(&call.account, &id).await?;
    Ok(([(CONTENT_TYPE, WORKBOOK), (CONTENT_DISPOSITION, &attachment)], bytes).into_response())
}

/// One row for each batch or, if `by_task`, for each task.
pub(super) async fn csv(
    call: Call,
    Path(id): Path<String>,
    by_task: bool,
) -> Result<Response, WebError> {
    let job = call.jobs().get(&call.account, &id).await?;
    let attachment = attachment(job, if by_task { "tasks.csv" } else { "batches.csv" });
    let view = PlanView { format: Format::Csv, by_task, in_full: true, with_details: false };
    let pieces = call.jobs().render_stream(&call.account, &id, move |solved, out| {
        output::write_plan(solved, view, out)
    });
    let headers = [(CONTENT_TYPE, "text/csv; charset=utf-8"), (CONTENT_DISPOSITION, &attachment)];
    Ok((headers, Body::from_stream(pieces.await?)).into_response())
}

/// A `Content-Disposition` that names the file after the job, as in `week-2-tasks.csv`.
fn attachment(job: Job, ending: &str) -> String {
    let title: String = title(&job).chars().take(60).collect();
    let words = title.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty());
    let stem: String =
        words.map(|word| format!("{}-", utf8_percent_encode(word, NON_ALPHANUMERIC))).collect();
    format!("attachment; filename=\"{}-{ending}\"; filename*=UTF-8''{stem}{ending}", job.id)
}
