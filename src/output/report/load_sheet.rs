//! One block for each batch, with every task in it, to pin up by the machine.

use maud::{Markup, html};

use super::words::{Words, user_text};
use crate::{
    output::{
        loads::{Load, Member},
        text::grouped,
    },
    problem::Edge,
};

/// `rest` is where to find the tasks that are not listed.
pub(super) fn block(load: &Load, rest: Option<String>, words: &mut Words<'_>) -> Markup {
    let batch = load.batch;
    let (start, finish) = (
        words.moment(batch.start_time, batch.start_edge()),
        words.moment(batch.finish_time, Edge::Finish),
    );
    // On the same day, the finish needs only its time.
    let same_day = words
        .clock
        .as_ref()
        .and(start.rsplit_once(' '))
        .and_then(|(day, _)| finish.strip_prefix(day));
    let unlisted = batch.task_count - load.tasks.len() as u64;
    html! {
        article.load {
            header {
                h3 { "Batch " (grouped(load.number)) }
                @if let Some(family) = &load.family { (words.family(family)) }
                span.when { (start) " to " (same_day.map_or(&*finish, str::trim)) }
                @if load.late_count > 0 { strong.late { "▲ " (grouped(load.late_count)) " late" } }
            }
            p.facts {
                @if load.idle_before > 0 { span { "After " (words.length(load.idle_before)) " idle" } }
                span {
                    @if let Some(from) = &load.changes_from { "Changeover from " (user_text(from)) ": " } @else { "Setup: " }
                    (words.length(batch.setup_time))
                }
                span { "Work: " (words.length(batch.finish_time - batch.start_time - batch.setup_time)) }
                (fill(load, words))
            }
            (tasks(&load.tasks, words))
            @if unlisted > 0 {
                @let more = format!("and {} more", grouped(unlisted));
                p { @if let Some(rest) = rest { a href=(rest) { (more) } } @else { (more) } }
            }
        }
    }
}

/// Against each limit on a batch.
fn fill(load: &Load, words: &mut Words<'_>) -> Markup {
    let (rules, batch) = (words.spec.rules, load.batch);
    let mut gauge =
        |name: &str, used: i64, most: Option<i64>, show: fn(&Words<'_>, i64) -> String| {
            let percent =
                most.filter(|most| *most > 0).map(|most| i128::from(used) * 100 / i128::from(most));
            html! {
                span {
                    (name) ": " (show(words, used))
                    @if let Some((most, percent)) = most.zip(percent) {
                        " of " (show(words, most)) " "
                        span.gauge { i class=(words.class_with(&format!("width:{percent}%"))) {} }
                        " " (percent) "%"
                    }
                }
            }
        };
    html! {
        (gauge("Tasks", batch.task_count as i64, rules.max_batch_tasks, |_, count| grouped(count)))
        @if let Some(size) = load.size {
            (gauge("Fill", size, rules.max_batch_size, |words, size| words.size(size)))
        }
        @if rules.max_batch_duration.is_some() {
            (gauge("Time", batch.finish_time - batch.start_time, rules.max_batch_duration, |words, time| words.length(time)))
        }
    }
}

fn tasks(tasks: &[Member], words: &Words<'_>) -> Markup {
    let (has_sizes, has_dues) = tasks
        .first()
        .map_or((false, false), |task| (task.size.is_some(), task.late_weight.is_some()));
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
                    td.n { (words.length(task.duration)) }
                    td.n.minor { (grouped(words.spec.weight(task.weight))) }
                    @if let Some(size) = task.size { td.n { (words.size(size)) } }
                    @if has_dues {
                        td.due {
                            @if let Some(due) = task.due { (words.moment(due, Edge::Finish)) }
                            @if task.lateness > 0 { " " strong { "▲ " (words.length(task.lateness)) " late" } }
                        }
                    }
                }
            }
        }
    }
}
