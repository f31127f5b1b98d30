//! A plan as a file.

use axum::{
    body::Body,
    extract::Path,
    http::header::{CONTENT_DISPOSITION, CONTENT_TYPE},
    response::{IntoResponse, Response},
};
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};

use super::{Trouble, job::title, request::Call};
use crate::{
    job::Job,
    output::{self, PlanView, rows::Format},
    server::{admission::Need, jobs::Appetite},
};

const WORKBOOK: &str = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet";
/// A task's place in the plan with a usual name, and its share of the packed file.
const WORKBOOK_BYTES_PER_TASK: u64 = 400;
const PACKED_BYTES_PER_TASK: u64 = 64;
const EMPTY_WORKBOOK_BYTES: u64 = 1 << 20;

pub(super) async fn workbook(call: Call, Path(id): Path<String>) -> Result<Response, Trouble> {
    let job = call.jobs().get(&call.account, &id).await?;
    output::check_fits_a_sheet(job.task_count)
        .map_err(|invalid| Trouble::bad_request(invalid.cause))?;
    let (count, attachment) = (job.task_count, attachment(job, "plan.xlsx"));
    let text_bytes = call.jobs().text_bytes(&id).await?;
    let need = Need {
        message: count * PACKED_BYTES_PER_TASK + text_bytes,
        work: EMPTY_WORKBOOK_BYTES + count * WORKBOOK_BYTES_PER_TASK + 3 * text_bytes,
    };
    let appetite = Appetite { need, prices: true, remedy: "download it as CSV instead" };
    let bytes = call
        .jobs()
        .render(&call.account, &id, appetite, |solved| output::workbook(solved, None))
        .await?;
    Ok(([(CONTENT_TYPE, WORKBOOK), (CONTENT_DISPOSITION, &attachment)], bytes).into_response())
}

pub(super) async fn batches(call: Call, Path(id): Path<String>) -> Result<Response, Trouble> {
    csv(&call, &id, false).await
}

pub(super) async fn tasks(call: Call, Path(id): Path<String>) -> Result<Response, Trouble> {
    csv(&call, &id, true).await
}

async fn csv(call: &Call, id: &str, by_task: bool) -> Result<Response, Trouble> {
    let job = call.jobs().get(&call.account, id).await?;
    let attachment = attachment(job, if by_task { "tasks.csv" } else { "batches.csv" });
    let view = PlanView { format: Format::Csv, by_task, in_full: true };
    let pieces = call
        .jobs()
        .render_stream(&call.account, id, move |solved, out| output::write_plan(solved, view, out));
    let headers = [(CONTENT_TYPE, "text/csv; charset=utf-8"), (CONTENT_DISPOSITION, &attachment)];
    Ok((headers, Body::from_stream(pieces.await?)).into_response())
}

/// The file is named after the job, in letters and digits alone.
fn attachment(job: Job, ending: &str) -> String {
    let title: String = title(&job).chars().take(60).collect();
    let words = title.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty());
    let stem: String =
        words.map(|word| format!("{}-", utf8_percent_encode(word, NON_ALPHANUMERIC))).collect();
    format!("attachment; filename=\"{}-{ending}\"; filename*=UTF-8''{stem}{ending}", job.id)
}
