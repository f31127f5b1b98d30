//! A plan as the report shows it, a page at a time.

use std::ops::Range;

use axum::extract::Path;
use maud::{Markup, html};

use super::WebError;
use super::form::Labels;
use super::job_parts::{actions, title};
use super::page::Page;
use super::request::{Call, Query};
use crate::job::{Job, REORDERING_SAMPLE_TASKS, Solved};
use crate::output::MAX_SHEET_TASKS;
use crate::output::report::{self, Extent, WHOLE_TASKS, user_text};
use crate::output::text::grouped;
use crate::problem::{BatchLabel, Spec};
use crate::server::admission::MemoryNeed;
use crate::server::jobs::RenderCost;

/// A plan with no more tasks than this has one page.
const LISTED_TASKS: u64 = 500;
const PAGE_BATCHES: u64 = 50;
const TASKS_LISTED_PER_BATCH: u64 = 20;
/// About the most tasks to read for one page. Showing how full or late a batch is takes all its
/// tasks, so a page has fewer batches if they are large.
const READ_TASKS: u64 = 200_000;
/// The HTML of a task's row with the longest name that is shown, and a share of its batch's heading.
const ROW_BYTES: u64 = 1 << 10;
/// A machine's figures, its rules, its heading, its bars in the timeline and its name in the pagers
/// take as much as this many rows do.
const ROWS_PER_MACHINE: u64 = 18;
/// The memory for the hint on reordering, which plans a sample of the tasks.
const HINT_BYTES_PER_TASK: u64 = 400;
/// The memory to list, sort and shade a closed date, an extra shift or a downtime.
const BYTES_PER_CLOSURE: u64 = 128;

/// How much of a plan a page shows. A part of one comes with its pager.
enum PlanPage {
    Whole,
    Batches(Extent, Markup),
    OneBatch(Extent, Markup),
}

/// The page that starts at the query's `batch`, which counts from 1: within its `machine` if it
/// names one, and otherwise through the whole plan.
pub(super) async fn page(call: &Call, job: Job, query: &Query) -> Result<Page, WebError> {
    let mut first = query.position("batch")?;
    if !query.get("machine").is_empty() {
        let machine = job.machines.get(query.position("machine")? as usize - 1);
        let machine = machine.ok_or_else(WebError::no_such_page)?;
        first = machine.first_batch + first.min(machine.batch_count).max(1);
    }
    let count = job.result.map_or(0, |result| result.batch_count);
    if job.task_count <= LISTED_TASKS {
        return render(call, job, PlanPage::Whole).await;
    }
    let size = (READ_TASKS / job.task_count.div_ceil(count)).clamp(1, PAGE_BATCHES);
    let batches = page_range(first, size, count);
    let words = if job.machines.len() > 1 {
        PagerWords::by_machine(&job, &batches, count)
    } else {
        PagerWords::counting("batch", "Batches", &batches, count)
    };
    let pager = pager(&format!("/jobs/{}", job.id), words, &batches, size, count);
    let tasks = 0..TASKS_LISTED_PER_BATCH.max(LISTED_TASKS / count.min(size));
    render(call, job, PlanPage::Batches(Extent::Part { batches, tasks }, pager)).await
}

pub(super) async fn report(call: Call, Path(id): Path<String>) -> Result<Page, WebError> {
    let job = call.jobs().get(&call.account, &id).await?;
    render(&call, job, PlanPage::Whole).await
}

pub(super) async fn batch(
    call: Call,
    Path((id, number)): Path<(String, String)>,
    query: Query,
) -> Result<Page, WebError> {
    let job = call.jobs().get(&call.account, &id).await?;
    let count = job.result.map_or(0, |result| result.batch_count);
    let number = number.parse().ok().filter(|number| (1..=count).contains(number));
    let number: u64 = number.ok_or_else(WebError::no_such_page)?;
    let task_count = call.jobs().batch(&call.account, &id, number - 1).await?.task_count;
    let tasks = page_range(query.position("task")?, LISTED_TASKS, task_count);
    let words = PagerWords::counting("task", "Tasks", &tasks, task_count);
    let pager = html! {
        (pager(&format!("/jobs/{id}/batches/{number}"), words, &tasks, LISTED_TASKS, task_count))
        p { a href={ "/jobs/" (id) "?batch=" (number) } { "Back to the batches" } }
    };
    render(
        &call,
        job,
        PlanPage::OneBatch(Extent::Part { batches: number - 1..number, tasks }, pager),
    )
    .await
}

/// The indexes of a page of `size` items out of `count`. It starts at number `first`, counted from
/// 1, or at the last item if there is no such number.
fn page_range(first: u64, size: u64, count: u64) -> Range<u64> {
    let start = first.min(count) - 1;
    start..(start + size).min(count)
}

/// How a pager names what its page shows, and asks where to go.
struct PagerWords {
    noun: &'static str,
    shown: String,
    /// The highest number that it takes.
    most: u64,
    /// Any field that follows the number.
    choice: Markup,
}

impl PagerWords {
    fn counting(noun: &'static str, heading: &str, shown: &Range<u64>, count: u64) -> Self {
        let [first, last, all] = [shown.start + 1, shown.end, count].map(grouped);
        let shown = format!("{heading} {first} to {last} of {all}");
        Self { noun, shown, most: count, choice: html! {} }
    }

    /// On several machines, a batch's number means nothing without its machine.
    fn by_machine(job: &Job, shown: &Range<u64>, count: u64) -> Self {
        let labels =
            [shown.start, shown.end - 1].map(|it| BatchLabel::of(&job.spec, &job.machines, it));
        let [first, last] = labels.map(|label| user_text(&label.to_string()));
        let machines = (0..).zip(job.spec.machines.iter().zip(&job.machines));
        let choice = html! {
            label {
                "on "
                select name="machine" {
                    @for (index, (machine, _)) in machines.filter(|(_, (_, result))| result.batch_count > 0) {
                        option value=(index + 1) selected[index == labels[0].machine] { (user_text(&machine.name)) }
                    }
                }
            }
        };
        Self {
            noun: "batch",
            shown: format!("From {first} to {last}, of {} in all", grouped(count)),
            most: job.machines.iter().map(|result| result.batch_count).max().unwrap_or(count),
            choice,
        }
    }
}

fn pager(
    url: &str,
    PagerWords { noun, shown: heading, most, choice }: PagerWords,
    shown: &Range<u64>,
    size: u64,
    count: u64,
) -> Markup {
    let link = |text: &str, start: u64| html! { a.button href={ (url) "?" (noun) "=" (start + 1) "#batches" } { (text) } };
    html! {
        @if shown.end - shown.start < count {
            form.actions.pager action={ (url) "#batches" } {
                span { (heading) }
                @if shown.start > 0 { (link("First", 0)) (link("Previous", shown.start.saturating_sub(size))) }
                @if shown.end < count { (link("Next", shown.end)) (link("Last", (count - 1) / size * size)) }
                label { "Go to " (noun) " " input type="number" name=(noun) min="1" max=(most) required; }
                (choice)
                button { "Go" }
            }
        }
    }
}

async fn render(call: &Call, job: Job, view: PlanPage) -> Result<Page, WebError> {
    let lists_one_batch = matches!(view, PlanPage::OneBatch(..));
    let (extent, pager) = match view {
        PlanPage::Whole => (Extent::Overview, html! {}),
        PlanPage::Batches(extent, pager) | PlanPage::OneBatch(extent, pager) => (extent, pager),
    };
    let id = job.id.clone();
    let title = title(&job);
    let is_overview = matches!(extent, Extent::Overview);
    let tools = tools(&job, is_overview);
    let prices = extent.shows_savings(job.task_count);
    let rows = job.task_count.min(if prices { WHOLE_TASKS } else { 2 * LISTED_TASKS });
    // The details are held as texts, and then as HTML in a batch's block, its section and the page.
    let details = if call.jobs().has_details(&id).await? { report::detail_bytes(rows) } else { 0 };
    let rows = rows + ROWS_PER_MACHINE * job.spec.machines.len() as u64;
    let hint =
        if prices { job.task_count.min(REORDERING_SAMPLE_TASKS) * HINT_BYTES_PER_TASK } else { 0 };
    let closures = closure_count(&job.spec) * BYTES_PER_CLOSURE;
    let need = MemoryNeed {
        message: (64 + rows) * ROW_BYTES + details,
        work: 4 * rows * ROW_BYTES + 6 * details + hint + closures,
    };
    drop(job);
    let url = format!("/jobs/{id}");
    let render = move |solved: &Solved<'_>| {
        let context = report::PageContext {
            vocabulary: &Labels,
            batch_url: &|index| (!lists_one_batch).then(|| format!("{url}/batches/{}", index + 1)),
            whole_listing: html! { a href={ (url) "/tasks.csv" } { "the CSV of tasks" } },
            pager,
        };
        report::render(solved, extent, &context)
    };
    let sheet = call.jobs().render(&call.account, &id, RenderCost { need, prices }, render).await?;
    Ok(Page { style: sheet.style, ..Page::new(title, html! { (tools) (sheet.body) }) })
}

fn closure_count(spec: &Spec) -> u64 {
    let extra_shifts = spec.shifts.as_ref().map_or(0, |it| it.extra_shifts.len());
    (spec.closed_dates().len() + extra_shifts + spec.downtimes.len()) as u64
}

fn tools(job: &Job, is_overview: bool) -> Markup {
    let url = format!("/jobs/{}", job.id);
    html! {
        div.actions {
            button #print type="button" { @if is_overview { "Print" } @else { "Print this page" } }
            @if !is_overview { a.button href={ (url) "/report" } { "Whole report" } }
            @if job.task_count <= MAX_SHEET_TASKS as u64 { a.button href={ (url) "/plan.xlsx" } { "Workbook" } }
            a.button href={ (url) "/batches.csv" } { "CSV of batches" }
            a.button href={ (url) "/tasks.csv" } { "CSV of tasks" }
            (actions(job))
        }
    }
}
