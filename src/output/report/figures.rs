//! The sections around the load sheet: where the plan came from, its result, and what it saves.

use maud::{Markup, html};

use super::formatter::{ReportFormatter, user_text};
use crate::job::Solved;
use crate::message::Vocabulary;
use crate::output::facts;
use crate::output::lengths::{working_time_note, working_unit};
use crate::output::replanned::{fixed_batches, followed_job, is_replanned};
use crate::output::summary::{saving_over, summary};
use crate::output::tasks::OptionalColumns;
use crate::output::text::{grouped, printable, proof, shortened, with_grouped_numbers};
use crate::output::value::{Field, Value, label};
use crate::problem::{Edge, Ending};

const FIELD_CHARS: usize = 2000;

pub(super) fn origin(solved: &Solved<'_>) -> Markup {
    let provenance = &solved.spec.provenance;
    html! {
        p.facts {
            @if !provenance.source.is_empty() { span { "From " (user_text(&provenance.source)) } }
            @if let Some(when) = provenance.variation.strip_prefix("replanned ") { span { "Replanned " (user_text(when)) } }
            @else if !provenance.variation.is_empty() { span { "With " (user_text(&provenance.variation)) } }
            @if let Some(id) = solved.id { span { "Job " (printable(id)) } }
            @if let Some(id) = followed_job(solved.spec) { span { "Follows job " (user_text(id)) } }
            span { "Planned " (facts::minute(solved.plan_time)) " UTC" }
            span {
                @if let Some(unit) = working_unit(solved.spec) { "Times in " (unit) }
                @else if provenance.time_unit.is_empty() { "Times in the durations' own unit" }
                @else { "Times in " (user_text(&provenance.time_unit)) }
            }
        }
    }
}

pub(super) fn headline(
    solved: &Solved<'_>,
    has: OptionalColumns,
    formatter: &ReportFormatter<'_>,
    vocabulary: &dyn Vocabulary,
) -> Markup {
    let result = solved.result;
    let figure = |name: &str, value: String| html! { div { dt { (name) } dd { (value) } } };
    let (cheapest, best) = match (solved.spec.reorder, solved.spec.machine_count()) {
        (true, 1) => ("order and split", "order and split"),
        (true, _) => ("choice of machines, order and split", "choice of machines, order and split"),
        (false, 1) => ("split of the given order", "split"),
        (false, _) => ("split of each machine's tasks in the given order", "split"),
    };
    let has_pins = !solved.spec.pinned_batches.is_empty();
    let around = if has_pins { " after those batches" } else { "" };
    html! {
        section #summary {
            dl {
                (figure("tasks", grouped(solved.task_count)))
                (figure("batches", grouped(result.batch_count)))
                @if !solved.machines.is_empty() { (figure("machines", grouped(solved.machines.len()))) }
                (figure("finish", formatter.moment(result.finish_time, Edge::Finish)))
                @if has.dues { (figure("late tasks", grouped(result.late_task_count))) }
                (figure("total cost", grouped(result.total_cost)))
                @if result.standing().has_started_cost() {
                    (figure("cost still to do", grouped(result.still_to_do().total_cost)))
                }
            }
            p {
                @if is_replanned(solved.spec) { "Now: " (formatter.moment(solved.spec.now, Edge::Start)) ". " }
                @if let Some(counts) = fixed_batches(solved.spec) { "Fixed batches: " (counts) ". " }
                @if result.ending == Ending::Optimal {
                    "The cheapest " (cheapest) (around) ": proved optimal."
                } @else {
                    "The best " (best) " found" (around) ". It costs " (with_grouped_numbers(&proof(&result).in_words(vocabulary))) "."
                }
                " Each task costs its weight times its finish time"
                @if has.dues { ", plus its late weight times how late it is" } "."
                @if solved.spec.shifts.is_some() { " Closed hours count too." }
                @if let Some(note) = working_time_note(solved.spec) { " Times are in " (note.in_words(vocabulary)) "." }
            }
        }
    }
}

pub(super) fn savings(
    solved: &Solved<'_>,
    has: OptionalColumns,
    vocabulary: &dyn Vocabulary,
) -> anyhow::Result<Markup> {
    let is_shown = |(name, _): &Field| {
        matches!(
            *name,
            "late_cost"
                | "lower_bound"
                | "bound_still_to_do"
                | "saves"
                | "reordering_saves"
                | "reordering"
        )
    };
    let mut fields: Vec<_> =
        summary(solved, has, vocabulary)?.into_iter().filter(is_shown).collect();
    for (name, value) in &mut fields {
        let mut lines = value.lines();
        if *name == "saves"
            && let Some((size, cost)) = solved.best_fixed_size()?
        {
            let other = format!("{size} per batch, the best fixed number tried");
            lines.extend(saving_over(&other, cost, &solved.result));
        }
        *value = Value::List(lines.iter().map(|line| with_grouped_numbers(line)).collect());
    }
    let has_any = fields.iter().any(|(_, value)| !value.plain().is_empty());
    Ok(html! { @if has_any { h2 { "Cost" } (definitions(&fields)) } })
}

pub(crate) fn definitions(fields: &[Field]) -> Markup {
    html! {
        dl {
            @for (name, value) in fields.iter().filter(|(_, value)| !value.plain().is_empty()) {
                div {
                    dt { (label(name)) }
                    dd {
                        @for line in value.lines() {
                            div { @if value.is_number() { (grouped(line)) } @else { (printable(&shortened(&line, FIELD_CHARS))) } }
                        }
                    }
                }
            }
        }
    }
}
