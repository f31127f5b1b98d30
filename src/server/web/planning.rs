//! Makes jobs of forms: new ones, and reruns.

use axum::{
    extract::{Path, Request},
    response::{IntoResponse, Response},
};
use futures_util::TryStreamExt;

use super::{
    Trouble,
    form::{
        EXAMPLE, File, Findings, Purpose, ReadRequest, Reader, Submission, Values, form,
        keep_the_calendar, values_of,
    },
    job::{go_to, title},
    page::Page,
    request::Call,
};
use crate::{
    flags::Unseen,
    job::Job,
    output::facts,
    problem::Spec,
    server::{admission::Need, jobs::JobsError},
};

/// The form with a wide file's first rows, and the lists of its columns.
const FORM: Need = Need { message: 512 << 10, work: 1 << 20 };
const EXAMPLE_VALUES: [(&str, &str); 9] = [
    (EXAMPLE, "1"),
    ("setup", "15"),
    ("batch-time", "longest"),
    ("max-batch-size", "300"),
    ("late-factor", "10"),
    ("start", "2027-01-08T06:00"),
    ("hours", "Mon-Fri 06:00-14:00"),
    ("reorder", "on"),
    ("name", "A powder coater's morning"),
];

pub(super) async fn blank(call: Call) -> Result<Page, Trouble> {
    page(&call, Purpose::NewJob, &Values::new(), &Findings::default()).await
}

pub(super) async fn example(call: Call) -> Result<Page, Trouble> {
    let values = EXAMPLE_VALUES.map(|(flag, value)| (flag.to_owned(), value.to_owned()));
    page(&call, Purpose::NewJob, &values.into(), &Findings::default()).await
}

pub(super) async fn variant(call: Call, Path(id): Path<String>) -> Result<Page, Trouble> {
    let job = call.jobs().get(&call.account, &id).await?;
    let _room = call.account.keep(job.spec.held_bytes() as u64)?;
    let mut values = values_of(&job.spec);
    guard_dates(&call, &job, &mut values).await?;
    page(&call, Purpose::Rerun(&job), &values, &Findings::default()).await
}

async fn guard_dates(call: &Call, job: &Job, values: &mut Values) -> Result<(), JobsError> {
    if job.spec.calendar.is_some() && call.jobs().has_dates(&job.id).await? {
        keep_the_calendar(values);
    }
    Ok(())
}

pub(super) async fn check(call: Call, request: Request) -> Result<Response, Trouble> {
    new_job(&call, request, true).await
}

pub(super) async fn submit(call: Call, request: Request) -> Result<Response, Trouble> {
    new_job(&call, request, false).await
}

pub(super) async fn check_variant(
    call: Call,
    Path(id): Path<String>,
    request: Request,
) -> Result<Response, Trouble> {
    new_rerun(&call, &id, request, true).await
}

pub(super) async fn rerun(
    call: Call,
    Path(id): Path<String>,
    request: Request,
) -> Result<Response, Trouble> {
    new_rerun(&call, &id, request, false).await
}

async fn page(
    call: &Call,
    purpose: Purpose<'_>,
    values: &Values,
    findings: &Findings,
) -> Result<Page, Trouble> {
    call.account.reply(FORM).await?;
    let title = match purpose {
        Purpose::NewJob => "New plan".to_owned(),
        Purpose::Rerun(job) => format!("Change a rule: {}", title(job)),
    };
    Ok(Page::new(title, form(purpose, values, findings, call.front.settings.max_upload_bytes)))
}

fn read_request(
    call: &Call,
    submission: &Submission,
    base: Option<Spec>,
    only_checks: bool,
) -> ReadRequest {
    ReadRequest {
        values: submission.values.clone(),
        base,
        only_checks,
        max_tasks: call.jobs().limits.max_tasks,
    }
}

async fn new_job(call: &Call, request: Request, only_checks: bool) -> Result<Response, Trouble> {
    let mut submission = Submission::receive(call, request).await?;
    if submission.tasks.is_none() && submission.values.contains_key(EXAMPLE) {
        let bundled =
            |name: &str, text: &'static str| File { name: name.to_owned(), bytes: text.into() };
        submission.tasks = Some(bundled("oven.csv", include_str!("../../../examples/oven.csv")));
        submission
            .changeovers
            .get_or_insert(bundled("colours.csv", include_str!("../../../examples/colours.csv")));
    }
    let (reader, mut findings) =
        Reader::start(call, read_request(call, &submission, None, only_checks), &submission)
            .await?;
    // Nothing is planned on columns that the user has not seen.
    let made = match findings.spec.take().filter(|_| !only_checks && findings.guesses.is_empty()) {
        Some(spec) => upload(call, spec, reader).await.map(Some),
        None => {
            drop(reader);
            Ok(None)
        }
    };
    answer(call, Purpose::NewJob, &submission, findings, made).await
}

async fn upload(call: &Call, spec: Spec, mut reader: Reader) -> Result<Job, JobsError> {
    let mut upload = call.jobs().upload(&call.account, spec).await?;
    while let Some(tasks) = reader.next_tasks().await? {
        upload = upload.push("tasks", tasks).await?;
    }
    drop(reader);
    upload.commit_without_reply(None).await
}

async fn new_rerun(
    call: &Call,
    id: &str,
    request: Request,
    only_checks: bool,
) -> Result<Response, Trouble> {
    let mut submission = Submission::receive(call, request).await?;
    let source = call.jobs().get(&call.account, id).await?;
    guard_dates(call, &source, &mut submission.values).await?;
    let _source_room = call.account.keep(2 * source.spec.held_bytes() as u64)?;
    let asked = read_request(call, &submission, Some(source.spec.clone()), only_checks);
    let (_, mut findings) = Reader::start(call, asked, &submission).await?;
    let made = match findings.spec.take() {
        None => Ok(None),
        Some(spec) if only_checks => {
            unseen_families(call, id, &spec).await.map(|notes| findings.note(&notes)).map(|()| None)
        }
        Some(mut spec) => {
            spec.provenance.variation = facts::variation(&source.spec, &spec, None);
            call.jobs().rerun(&call.account, id, spec).await.map(Some)
        }
    };
    answer(call, Purpose::Rerun(&source), &submission, findings, made).await
}

async fn unseen_families(call: &Call, id: &str, spec: &Spec) -> Result<Vec<String>, JobsError> {
    let _room = call.account.keep(2 * spec.held_bytes() as u64)?;
    let (mut unseen, mut pieces) =
        (Unseen::of(spec), Box::pin(call.jobs().tasks(call.account.clone(), id, 0, true).await?));
    while !unseen.is_empty()
        && let Some(piece) = pieces.try_next().await?
        && !piece.families.is_empty()
    {
        unseen.see(piece.families.iter().map(String::as_str));
    }
    Ok(unseen.warnings())
}

/// Goes to the job if one was made, and else shows the form again.
async fn answer(
    call: &Call,
    purpose: Purpose<'_>,
    submission: &Submission,
    mut findings: Findings,
    made: Result<Option<Job>, JobsError>,
) -> Result<Response, Trouble> {
    match made {
        Ok(Some(job)) => return Ok(go_to(&job).into_response()),
        Ok(None) => {}
        Err(JobsError::Invalid(invalid)) => findings.blame(&invalid.into()),
        Err(error) => return Err(error.into()),
    }
    Ok(page(call, purpose, &submission.values, &findings).await?.into_response())
}
