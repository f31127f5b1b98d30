//! Shows the form, and turns a submitted one into a new job or a rerun.

use std::sync::Arc;

use axum::extract::{Path, Request};
use axum::response::{IntoResponse, Response};
use futures_util::TryStreamExt;

use super::WebError;
use super::form::{
    Action, Findings, FormProcess, FormValues, Purpose, Submission, UploadedFile, form, values_of,
};
use super::job_parts::{go_to, title};
use super::page::Page;
use super::request::Call;
use crate::flags::{KeptDates, unseen_families};
use crate::job::Job;
use crate::message::{Message, Setting};
use crate::offload::offload_if_large;
use crate::output::facts;
use crate::problem::Spec;
use crate::server::admission::MemoryNeed;
use crate::server::jobs::JobsError;

/// The memory to draw the form with a wide file's first rows and the lists of its columns.
const FORM: MemoryNeed = MemoryNeed { message: 512 << 10, work: 1 << 20 };
/// Converting a task's dates takes about as long as decoding so many bytes.
const BYTES_PER_DATE: usize = 64;
const EXAMPLE_VALUES: [(Setting, &str); 8] = [
    (Setting::Setup, "15"),
    (Setting::BatchTime, "longest"),
    (Setting::MaxBatchSize, "300"),
    (Setting::LateFactor, "10"),
    (Setting::Start, "2027-01-08T06:00"),
    (Setting::Hours, "Mon-Fri 06:00-14:00"),
    (Setting::Reorder, "on"),
    (Setting::Name, "A powder coater's morning"),
];

pub(super) async fn blank_form(call: Call) -> Result<Page, WebError> {
    page(&call, Purpose::NewJob, &FormValues::new(), &Findings::default()).await
}

pub(super) async fn example_form(call: Call) -> Result<Page, WebError> {
    let values = EXAMPLE_VALUES.map(|(setting, value)| (setting, value.to_owned()));
    page(&call, Purpose::Example, &values.into(), &Findings::default()).await
}

pub(super) async fn rerun_form(call: Call, Path(id): Path<String>) -> Result<Page, WebError> {
    let job = call.jobs().get(&call.account, &id).await?;
    let _room = call.account.keep(job.spec.held_bytes() as u64)?;
    page(&call, Purpose::Rerun(&job), &values_of(&job.spec), &Findings::default()).await
}

/// The fault in a rerun that would turn the job's release and due times into other dates, or none.
fn on_moving_dates(before: &Spec, after: &Spec) -> Option<Message> {
    before.calendar.as_ref()?;
    if after.calendar.is_none() {
        return Some(Message::about(Setting::Start, "is needed, since the tasks have dates"));
    }
    if before.shifts.is_some() || after.shifts.is_some() || before.calendar == after.calendar {
        return None;
    }
    let cause = "this job's dates are kept in working time, so they would move with the calendar";
    let keep = Setting::ShiftEnd.to("pause") + " to keep them";
    Some(Message::new(cause).remedy(keep).remedy("plan the file again"))
}

pub(super) async fn page(
    call: &Call,
    purpose: Purpose<'_>,
    values: &FormValues,
    findings: &Findings,
) -> Result<Page, WebError> {
    call.account.reply(FORM).await?;
    let title = match purpose {
        Purpose::NewJob | Purpose::Example => "New plan".to_owned(),
        Purpose::Rerun(job) => format!("Change a rule: {}", title(job)),
        Purpose::Replan(job) => format!("Replan: {}", title(job)),
    };
    Ok(Page::new(title, form(purpose, values, findings, call.state.settings.max_upload_bytes)))
}

pub(super) async fn new_job(
    call: Call,
    request: Request,
    action: Action,
) -> Result<Response, WebError> {
    let mut submission = Submission::receive(&call, request).await?;
    if submission.is_example && submission.tasks.is_none() {
        let file =
            |name: &str, text: &'static str| UploadedFile { name: name.into(), bytes: text.into() };
        let colours = file("colours.csv", include_str!("../../../examples/colours.csv"));
        submission.tasks = Some(file("oven.csv", include_str!("../../../examples/oven.csv")));
        submission.changeovers.get_or_insert(colours);
    }
    let (process, mut findings) = FormProcess::start(&call, &submission, None, action).await?;
    // Nothing is planned on columns that the user has not seen.
    let may_plan = action == Action::Plan && findings.guesses.is_empty();
    let created = if let Some(spec) = findings.spec.take().filter(|_| may_plan) {
        upload(&call, spec, process).await.map(Some)
    } else {
        drop(process);
        Ok(None)
    };
    let purpose = if submission.is_example { Purpose::Example } else { Purpose::NewJob };
    answer(&call, purpose, &submission, findings, created).await
}

pub(super) async fn upload(
    call: &Call,
    spec: Spec,
    mut process: FormProcess,
) -> Result<Job, JobsError> {
    let mut upload = call.jobs().upload(&call.account, spec).await?;
    while let Some(tasks) = process.next_tasks().await? {
        upload = upload.push("tasks", tasks).await?;
    }
    drop(process);
    upload.commit_without_reply(None).await
}

pub(super) fn refuse_moving_dates(before: &Spec, findings: &mut Findings) {
    if let Some(fault) = findings.spec.as_ref().and_then(|spec| on_moving_dates(before, spec)) {
        findings.refuse(fault);
    }
}

pub(super) async fn rerun(
    call: Call,
    Path(id): Path<String>,
    request: Request,
    action: Action,
) -> Result<Response, WebError> {
    let submission = Submission::receive(&call, request).await?;
    let source = call.jobs().get(&call.account, &id).await?;
    let has_dates = call.jobs().has_dates(&id).await?;
    let _source_room = call.account.keep(2 * source.spec.held_bytes() as u64)?;
    let base = Some(source.spec.clone());
    let (_, mut findings) = FormProcess::start(&call, &submission, base, action).await?;
    if has_dates {
        refuse_moving_dates(&source.spec, &mut findings);
    }
    let mut created = Ok(None);
    match (findings.spec.take(), action) {
        (None, _) => {}
        (Some(spec), Action::Check) => {
            let _room = call.account.keep(2 * spec.held_bytes() as u64)?;
            let tasks = call.jobs().tasks(call.account.clone(), &id, 0, true).await?;
            findings.add_notes(&unseen_families(&spec, tasks).await?);
        }
        (Some(mut spec), Action::Plan) => {
            spec.provenance.variation = facts::variation(&source.spec, &spec, None);
            let dates = KeptDates::between(&source.spec, &spec).map_err(JobsError::from)?;
            created = match dates.filter(|_| has_dates) {
                Some(dates) => resubmit(&call, &id, dates, spec).await.map(Some),
                None => call.jobs().rerun(&call.account, &id, spec).await.map(Some),
            };
        }
    }
    answer(&call, Purpose::Rerun(&source), &submission, findings, created).await
}

/// Makes a new job of another's tasks, with their dates converted. It reads them twice, since the
/// last date may be the one that needs more decimals.
async fn resubmit(
    call: &Call,
    id: &str,
    mut dates: KeptDates,
    spec: Spec,
) -> Result<Job, JobsError> {
    let read = || call.jobs().tasks(call.account.clone(), id, 0, true);
    let mut pieces = Box::pin(read().await?);
    while let Some(tasks) = pieces.try_next().await? {
        let bytes = tasks.len() * BYTES_PER_DATE;
        dates = offload_if_large(bytes, move || dates.see(&tasks).map(|()| dates)).await?;
    }
    drop(pieces);
    let spec = dates.fitted(spec);
    let (dates, decimals) = (Arc::new(dates), spec.decimals);
    let mut pieces = Box::pin(read().await?);
    let mut upload = call.jobs().upload(&call.account, spec).await?;
    while let Some(tasks) = pieces.try_next().await? {
        let (dates, bytes) = (dates.clone(), tasks.len() * BYTES_PER_DATE);
        upload =
            upload.push_encoded("tasks", bytes, move || dates.convert(tasks, decimals)).await?;
    }
    upload.commit_without_reply(None).await
}

/// Goes to the job if one was created, and otherwise shows the form again with its faults.
pub(super) async fn answer(
    call: &Call,
    purpose: Purpose<'_>,
    submission: &Submission,
    mut findings: Findings,
    created: Result<Option<Job>, JobsError>,
) -> Result<Response, WebError> {
    match created {
        Ok(Some(job)) => return Ok(go_to(&job).into_response()),
        Ok(None) => {}
        // A remedy here would be to choose another column, which a rerun cannot do.
        Err(JobsError::Invalid(invalid)) => {
            findings.blame(Message { remedies: Vec::new(), ..invalid.into() });
        }
        Err(error) => return Err(error.into()),
    }
    Ok(page(call, purpose, &submission.values, &findings).await?.into_response())
}
