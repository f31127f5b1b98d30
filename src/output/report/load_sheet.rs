//! One block for each batch, with every task in it, to pin up by the machine.

use std::ops::Range;

use maud::{Markup, html};

use super::details::DetailWriter;
use super::formatter::{ReportFormatter, user_text};
use crate::output::batch_details::{BatchDetails, TaskDetails};
use crate::output::machines::rules_for;
use crate::output::real_clock::{Downtimes, RealClock};
use crate::output::text::grouped;
use crate::problem::Edge;

/// `url` leads to the tasks that are not listed.
pub(super) fn block(
    details: &BatchDetails,
    url: Option<String>,
    clock: Option<&RealClock>,
    downtimes: &Downtimes<'_>,
    detail_writer: &DetailWriter,
    formatter: &mut ReportFormatter<'_>,
) -> Markup {
    let batch = details.batch;
    let start = formatter.moment(batch.start_time, batch.start_edge());
    let finish = formatter.moment(batch.finish_time, Edge::Finish);
    // On the same day, the finish needs only its time.
    let start_day = start.rsplit_once(' ').filter(|_| formatter.clock.is_some());
    let same_day = start_day.and_then(|(day, _)| finish.strip_prefix(day));
    let unlisted = batch.task_count - details.tasks.len() as u64;
    // A machine is neither idle nor down while the shop is closed.
    let open = |span: &Range<i64>| match clock.filter(|clock| clock.is_the_jobs_own()) {
        Some(RealClock { shifts, .. }) => shifts.worked_by(span.end) - shifts.worked_by(span.start),
        None => span.end - span.start,
    };
    let gap = batch.start_time - details.idle_before..batch.start_time;
    let machine = formatter.spec.machine_name(batch.machine as usize);
    let down: i64 = downtimes.within(machine, gap.clone()).iter().map(open).sum();
    let waits = [(down, "of downtime"), (open(&gap) - down, "idle")];
    let waits = waits.iter().filter(|(time, _)| *time > 0);
    let waits =
        Vec::from_iter(waits.map(|(time, what)| format!("{} {what}", formatter.length(*time))));
    let note = clock.and_then(|clock| details.note(clock));
    html! {
        article.load {
            header {
                h3 { "Batch " (grouped(details.number)) }
                @if let Some(state) = details.state { strong.fixed.(state.name()) { (state.name()) } }
                @if let Some(family) = &details.family { (formatter.family(family)) }
                span.when { (start) " to " (same_day.map_or(&*finish, str::trim)) }
                @if details.late_count > 0 { strong.late { "▲ " (grouped(details.late_count)) " late" } }
            }
            @if let Some(note) = note { p.shift-note { (note) } }
            p.facts {
                @if !waits.is_empty() { span { "After " (waits.join(" and ")) } }
                span {
                    @if let Some(from) = &details.changes_from { "Changeover from " (user_text(from)) ": " } @else { "Setup: " }
                    (formatter.length(batch.setup_time))
                }
                @if !details.has_started() { span { "Work: " (formatter.length(details.timing.work)) } }
                (fill(details, formatter))
            }
            (tasks(&details.tasks, detail_writer, formatter))
            @if unlisted > 0 {
                @let more = format!("and {} more", grouped(unlisted));
                p { @if let Some(url) = url { a href=(url) { (more) } } @else { (more) } }
            }
        }
    }
}

/// How full the batch is, measured against each of its machine's limits.
fn fill(details: &BatchDetails, formatter: &mut ReportFormatter<'_>) -> Markup {
    let batch = details.batch;
    let rules = rules_for(formatter.spec, &batch);
    type Show = fn(&ReportFormatter<'_>, i64) -> String;
    let mut gauge = |name: &str, used: i64, most: Option<i64>, show: Show| {
        let percent =
            most.filter(|most| *most > 0).map(|most| i128::from(used) * 100 / i128::from(most));
        html! {
            span {
                (name) ": " (show(formatter, used))
                @if let Some((most, percent)) = most.zip(percent) {
                    " of " (show(formatter, most)) " "
                    span.gauge { i class=(formatter.class_with(&format!("width:{}%", percent.min(100)))) {} }
                    " " (percent) "%"
                }
            }
        }
    };
    html! {
        (gauge("Tasks", batch.task_count as i64, rules.max_batch_tasks, |_, count| grouped(count)))
        @if let Some(size) = details.size {
            (gauge("Fill", size, rules.max_batch_size, |formatter, size| formatter.size(size)))
        }
        @if rules.max_batch_duration.is_some() && !details.has_started() {
            (gauge("Time", batch.setup_time + details.timing.work, rules.max_batch_duration, |formatter, time| formatter.length(time)))
        }
    }
}

fn tasks(
    tasks: &[TaskDetails],
    detail_writer: &DetailWriter,
    formatter: &ReportFormatter<'_>,
) -> Markup {
    let has_sizes = tasks.iter().any(|task| task.size.is_some());
    let has_dues = tasks.iter().any(|task| task.late_weight.is_some());
    let columns = 3 + usize::from(has_sizes) + usize::from(has_dues);
    html! {
        table {
            thead { tr {
                th { "Task" } th.n { "Duration" } th.n.minor { "Weight" }
                @if has_sizes { th.n { "Size" } }
                @if has_dues { th.due { "Due" } }
            } }
            @for task in tasks {
                tr.late[task.lateness > 0] {
                    td { (task.name.as_deref().filter(|name| !name.is_empty()).map_or_else(|| format!("No. {}", grouped(task.position + 1)), user_text)) }
                    td.n { (formatter.length(task.duration)) }
                    td.n.minor { (grouped(formatter.spec.weight(task.weight))) }
                    @if let Some(size) = task.size { td.n { (formatter.size(size)) } }
                    @if has_dues {
                        td.due {
                            @if let Some(due) = task.due { (formatter.moment(due, Edge::Finish)) }
                            @if task.lateness > 0 { " " strong { "▲ " (formatter.spoken_length(task.lateness)) " late" } }
                        }
                    }
                }
                @if let Some(texts) = &task.details { (detail_writer.row(texts, columns)) }
            }
        }
    }
}
