//! Two jobs side by side.

use maud::{Markup, html};

use super::WebError;
use super::job_parts::{state, title};
use super::page::Page;
use super::request::{Call, Query};
use crate::explain::{Attribute, Change, Changes, NoList, PlanChanges, Roster};
use crate::job::{Job, Solved};
use crate::output::report::user_text;
use crate::output::text::{grouped, printable};
use crate::output::{ChangeList, Value, differences, label};
use crate::server::admission::{MemoryNeed, Refusal, RequestMemory};
use crate::server::jobs::{JobsError, RenderCost};

const MOST_ROWS: usize = 200;
/// For each kind of change.
const LISTED_TASKS: usize = 50;
const NAME_CHARS: usize = 48;
/// The HTML of a row with the longest names that are shown.
const ROW_BYTES: u64 = 1 << 10;
/// The memory for each plan's tasks. It holds about 60,000.
const ROSTER_BYTES: u64 = 16 << 20;

pub(super) async fn show(call: Call, query: Query) -> Result<Page, WebError> {
    let [one, other] = query.all("job").collect::<Vec<_>>()[..] else {
        return Err(WebError::bad_request("go back and tick two jobs to compare"));
    };
    let first = call.jobs().get(&call.account, one).await?;
    // Reading the second job releases the memory reserved for the first, so that is reserved again.
    let _first_room = call.account.keep(first.spec.held_bytes() as u64)?;
    let second = call.jobs().get(&call.account, other).await?;
    // Reading their plans does the same to the second.
    let _second_room = call.account.keep(second.spec.held_bytes() as u64)?;
    let mut jobs = [first, second];
    jobs.sort_by_key(|job| job.create_time);
    let (changes, _roster_room) = plan_changes(&call, &jobs).await?;
    let specs = jobs.each_ref().map(|job| &job.spec);
    let list = ChangeList::new(&changes, specs, LISTED_TASKS, NAME_CHARS);
    let mut rows = differences(&jobs, &changes);
    rows.retain(|[field, ..]| !matches!(&*field.plain(), "id" | "name"));
    let body = html! {
        p { "What differs between them, and their cost. The change is from the earlier to the later." }
        div.scrolls tabindex="0" role="region" aria-label="The differences" { table.list.pair {
            thead { tr {
                td {}
                @for job in &jobs { th.n { a href={ "/jobs/" (job.id) } { (title(job)) } small { (user_text(&job.spec.provenance.source)) " " (job.id) } (state(job)) } }
                th.n { "Change" }
            } }
            @for [field, first, second, change] in rows.iter().take(MOST_ROWS) {
                tr {
                    th scope="row" { (user_text(&label(&field.plain()))) }
                    td.n { (cell(first)) }
                    td.n { (cell(second)) }
                    td.n { @if change.is_number() { (signed(&change.plain())) } @else { (change.plain()) } }
                }
            }
        }
        }
        @if rows.len() > MOST_ROWS { p { "and " (grouped(rows.len() - MOST_ROWS)) " more" } }
        (change_table(&list))
    };
    Ok(Page::new("Two jobs compared", body))
}

/// The earlier plan's roster waits for the later one, so it comes with memory of its own.
async fn plan_changes(
    call: &Call,
    jobs: &[Job; 2],
) -> Result<(PlanChanges, Option<RequestMemory>), WebError> {
    let most_bytes = ROSTER_BYTES.min(call.account.most_work() / 8);
    for job in jobs {
        if job.result.is_none() {
            return Ok((Err(NoList::NoPlan(format!("job {}", job.id))), None));
        }
        if !Roster::may_fit(job.task_count, most_bytes) {
            return Ok((Err(too_large(job)), None));
        }
    }
    let before = match roster(call, &jobs[0], most_bytes).await? {
        Ok(roster) => roster,
        Err(why) => return Ok((Err(why), None)),
    };
    let room = match call.account.keep(before.held_bytes) {
        Err(Refusal::TooLarge { .. }) => return Ok((Err(too_large(&jobs[0])), None)),
        room => room?,
    };
    let after = roster(call, &jobs[1], most_bytes).await?;
    Ok((after.map(|after| Changes::new(before, after)), Some(room)))
}

async fn roster(
    call: &Call,
    job: &Job,
    most_bytes: u64,
) -> Result<Result<Roster, NoList>, WebError> {
    let bytes = Roster::memory_bound(job.task_count).min(most_bytes);
    let listed_rows = (Change::ALL.len() + Attribute::ALL.len()) * LISTED_TASKS;
    let page_bytes = (MOST_ROWS + listed_rows) as u64 * ROW_BYTES;
    let need = MemoryNeed { message: page_bytes, work: bytes + 2 * page_bytes };
    let read = move |solved: &Solved<'_>| Roster::read(solved, bytes);
    let cost = RenderCost { need, prices: false };
    match call.jobs().render(&call.account, &job.id, cost, read).await {
        Err(JobsError::Refused(Refusal::TooLarge { .. })) => Ok(Err(too_large(job))),
        outcome => Ok(outcome?),
    }
}

fn too_large(job: &Job) -> NoList {
    NoList::TooLarge(format!("job {}", job.id))
}

fn change_table(list: &ChangeList) -> Markup {
    html! {
        h2 #changes { "Task by task" }
        p { (printable(&list.summary)) }
        @if !list.rows.is_empty() {
            div.scrolls tabindex="0" role="region" aria-label="The tasks that changed" { table.list {
                thead { tr { @for heading in ["Change", "Task", "Was", "Now"] { th { (heading) } } } }
                @for row in &list.rows { tr { @for text in row { td { (user_text(text)) } } } }
            } }
        }
        @if list.left_out > 0 {
            p { "and " (grouped(list.left_out)) " more; " code { "batchplan compare --all" } " lists every change" }
        }
    }
}

fn cell(value: &Value) -> Markup {
    let text = value.plain();
    html! { @if value.is_number() { (grouped(text)) } @else if text.is_empty() { "none" } @else { (user_text(&text)) } }
}

fn signed(number: &str) -> String {
    if number == "0" || number.starts_with('-') {
        grouped(number)
    } else {
        format!("+{}", grouped(number))
    }
}
