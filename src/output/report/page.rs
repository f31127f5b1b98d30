//! Puts the report's sections together.

use std::ops::Range;

use maud::{DOCTYPE, Markup, PreEscaped, html};

use super::details::DetailWriter;
use super::figures::{self, definitions};
use super::formatter::{ReportFormatter, user_text};
use super::load_sheet;
use super::machines::{self, Block};
use super::timeline::Timeline;
use crate::job::Solved;
use crate::message::{Flags, Vocabulary};
use crate::output::batch_details::for_each_batch;
use crate::output::facts;
use crate::output::real_clock::{Downtimes, RealClock};
use crate::output::tasks::OptionalColumns;

pub(crate) const STYLE: &str = include_str!("style.css");
/// A plan with more tasks lists only the first tasks of its first batches.
pub(crate) const WHOLE_TASKS: u64 = 5000;
const SHORTENED_BATCHES: u64 = 25;
const SHORTENED_TASKS: u64 = 20;
const SHORTENED_TASKS_IN_ALL: u64 = 1000;

/// How many batches of each machine a shortened load sheet lists, and how many tasks of each.
fn shortened_sheet(solved: &Solved<'_>) -> (u64, u64) {
    let used = solved.machines.iter().filter(|machine| machine.batch_count > 0).count().max(1);
    let batches = (SHORTENED_BATCHES / used as u64).max(1);
    (batches, SHORTENED_TASKS.min(SHORTENED_TASKS_IN_ALL / (batches * used as u64)))
}

/// How much of a plan to show.
pub(crate) enum Extent {
    /// The whole timeline, and as much of the load sheet as [`WHOLE_TASKS`] allows.
    Overview,
    /// Some batches, with the same range of each one's tasks. Both count from 0.
    Part { batches: Range<u64>, tasks: Range<u64> },
}

impl Extent {
    /// Whether the report has a section on savings, which evaluates other plans for the whole job.
    /// One page of a long plan has none, so that it stays quick.
    pub fn shows_savings(&self, task_count: u64) -> bool {
        matches!(self, Self::Overview) || task_count <= WHOLE_TASKS
    }
}

/// What differs between a report in a file and one on a served page.
pub(crate) struct PageContext<'a> {
    /// The reader's words for the settings.
    pub vocabulary: &'a dyn Vocabulary,
    /// The URL of the page that lists a batch's tasks, given the batch's index from 0.
    pub batch_url: &'a dyn Fn(u64) -> Option<String>,
    /// Tells the reader where to get every task of a plan that is too long to list.
    pub whole_listing: Markup,
    /// Links to the other pages, which go above and below the load sheet.
    pub pager: Markup,
}

pub(crate) struct RenderedReport {
    pub title: String,
    pub body: Markup,
    /// The CSS that this report needs in addition to [`STYLE`].
    pub style: String,
}

/// One self-contained page.
pub(crate) fn standalone(solved: &Solved<'_>) -> anyhow::Result<String> {
    let context = PageContext {
        vocabulary: &Flags,
        batch_url: &|_| None,
        whole_listing: html! { code { "--by-task -o plan.csv" } },
        pager: Markup::default(),
    };
    let RenderedReport { title, body, style } = render(solved, Extent::Overview, &context)?;
    let page = html! {
        (DOCTYPE)
        html lang="en" {
            meta charset="utf-8";
            meta name="viewport" content="width=device-width, initial-scale=1";
            meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'";
            title { (title) }
            style { (PreEscaped(STYLE)) (PreEscaped(style)) }
            h1 { (title) }
            (body)
        }
    };
    Ok(page.into_string() + "\n")
}

/// The time to render an [`Extent::Part`] depends on that part, and not on the length of the plan.
pub(crate) fn render(
    solved: &Solved<'_>,
    extent: Extent,
    context: &PageContext<'_>,
) -> anyhow::Result<RenderedReport> {
    let spec = solved.spec;
    let (has, detail_headers) = OptionalColumns::of(solved)?;
    let is_short = solved.task_count <= WHOLE_TASKS;
    let shows_savings = extent.shows_savings(solved.task_count);
    let (batches, tasks) = match extent {
        Extent::Overview => (0..solved.result.batch_count, None),
        Extent::Part { batches, tasks } => (batches, Some(tasks)),
    };
    let is_overview = tasks.is_none();
    let (first_batches, first_tasks) = shortened_sheet(solved);
    let listed = |number| match &tasks {
        Some(tasks) => tasks.clone(),
        None if is_short => 0..u64::MAX,
        None if number <= first_batches => 0..first_tasks,
        None => 0..0,
    };
    let most_listed = match &tasks {
        Some(tasks) => (batches.end - batches.start) * (tasks.end - tasks.start),
        None if is_short => WHOLE_TASKS,
        None => SHORTENED_TASKS_IN_ALL,
    };
    let detail_writer = DetailWriter::new(&detail_headers, most_listed.min(solved.task_count));
    let mut formatter = ReportFormatter::new(spec);
    let mut blocks = Vec::new();
    let clock = RealClock::of(spec);
    let clock = clock.as_ref();
    let downtimes = Downtimes::of(spec);
    let mut timeline = Timeline::new(solved, clock, batches.clone());
    for_each_batch(solved, has, clock, batches, listed, detail_writer.share, |details| {
        timeline.add(&details);
        if !details.tasks.is_empty() {
            let url = (context.batch_url)(details.index);
            let markup =
                load_sheet::block(&details, url, clock, &downtimes, &detail_writer, &mut formatter);
            let machine = details.batch.machine as usize;
            blocks.push(Block { machine, number: details.number, markup });
        }
        Ok(())
    })?;
    let title = user_text(if spec.name.is_empty() { "Batch plan" } else { &spec.name });
    let has_machines = !solved.machines.is_empty();
    let body = html! {
        (figures::origin(solved))
        (figures::headline(solved, has, &formatter, context.vocabulary))
        @if has_machines { (machines::table(solved, is_overview, &mut formatter)) }
        // The first printed sheet is then the overview, and each later one belongs to a machine.
        @if has_machines { (timeline.section(&mut formatter)) }
        section #batches .by-machine[has_machines] {
            h2 { "Load sheet" }
            @if !is_short && is_overview {
                p {
                    "This plan is too long to list. Here are up to " (first_tasks)
                    @if has_machines {
                        " tasks from each of the first batches on each machine; "
                    } @else {
                        " tasks from each of its first " (blocks.len()) " batches; "
                    }
                    (context.whole_listing) " gives every one."
                }
            }
            (context.pager)
            @if has_machines {
                (machines::sections(solved, &title, &blocks, is_overview, &formatter))
            } @else {
                @for block in &blocks { (block.markup) }
            }
            (context.pager)
        }
        @if !has_machines { (timeline.section(&mut formatter)) }
        @if shows_savings {
            section #savings { (figures::savings(solved, has, context.vocabulary)?) }
        }
        section #rules { h2 { "Rules" } (definitions(&facts::of_rules(spec))) }
    };
    Ok(RenderedReport { title, body, style: formatter.style })
}
