//! One self-contained HTML page for a plan: a load sheet, then a timeline and the rules.

mod fixed_sizes;
mod load_sheet;
mod timeline;
mod words;

use maud::{DOCTYPE, Markup, PreEscaped, html};
use timeline::Timeline;
use words::{Words, user_text};

use super::{
    facts,
    loads::each_load,
    solved::{Has, Solved},
    summary::summary,
    text::{grouped, printable, proof, shortened, with_grouped_numbers},
    value::{Field, Value, label},
};
use crate::problem::{Edge, Ending};

/// A plan with more tasks lists only the first tasks of its first batches.
const WHOLE_TASKS: u64 = 5000;
const SHORTENED_BATCHES: u64 = 25;
const SHORTENED_TASKS: u64 = 20;
const FIELD_CHARS: usize = 2000;

pub(crate) fn report(solved: &Solved<'_>) -> anyhow::Result<String> {
    let (spec, has, is_whole) = (solved.spec, Has::of(solved)?, solved.task_count <= WHOLE_TASKS);
    let (mut words, mut timeline, mut blocks) =
        (Words::new(spec), Timeline::new(solved.result.batch_count), Vec::new());
    let listed = |number| match number {
        _ if is_whole => u64::MAX,
        ..=SHORTENED_BATCHES => SHORTENED_TASKS,
        _ => 0,
    };
    each_load(solved, has, listed, |load| {
        timeline.add(&load);
        blocks.extend((!load.tasks.is_empty()).then(|| load_sheet::block(&load, &mut words)));
        Ok(())
    })?;
    let title = user_text(if spec.name.is_empty() { "Batch plan" } else { &spec.name });
    let page = html! {
        (DOCTYPE)
        html lang="en" {
            meta charset="utf-8";
            meta name="viewport" content="width=device-width, initial-scale=1";
            meta http-equiv="Content-Security-Policy"
                content="default-src 'none'; style-src 'unsafe-inline'";
            title { (title) }
            style { (PreEscaped(include_str!("style.css"))) }
            h1 { (title) }
            (origin(solved))
            (headline(solved, has, &words))
            section #batches {
                h2 { "Load sheet" }
                @if !is_whole {
                    p {
                        "This plan is too long to list. Here are up to " (SHORTENED_TASKS) " tasks from each of its first "
                        (blocks.len()) " batches; " code { "--by-task -o plan.csv" } " gives every one."
                    }
                }
                @for block in blocks { (block) }
            }
            (timeline.section(&mut words))
            section #savings { (savings(solved, has)?) }
            section #rules { h2 { "Rules" } (definitions(&facts::of_rules(spec))) }
        }
    };
    Ok(page.into_string() + "\n")
}

fn origin(solved: &Solved<'_>) -> Markup {
    let provenance = &solved.spec.provenance;
    html! {
        p.facts {
            @if !provenance.source.is_empty() { span { "From " (user_text(&provenance.source)) } }
            @if !provenance.variation.is_empty() { span { "With " (user_text(&provenance.variation)) } }
            @if let Some(id) = solved.id { span { "Job " (printable(id)) } }
            span { "Planned " (facts::minute(solved.made)) " UTC" }
            span {
                @if provenance.time_unit.is_empty() { "Times in the durations' own unit" } @else { "Times in " (user_text(&provenance.time_unit)) }
            }
        }
    }
}

fn headline(solved: &Solved<'_>, has: Has, words: &Words<'_>) -> Markup {
    let result = solved.result;
    let figure = |name: &str, value: String| html! { div { dt { (name) } dd { (value) } } };
    html! {
        section #summary {
            dl {
                (figure("tasks", grouped(solved.task_count)))
                (figure("batches", grouped(result.batch_count)))
                (figure("finish", words.moment(result.finish_time, Edge::Finish)))
                @if has.dues { (figure("late tasks", grouped(result.late_task_count))) }
                (figure("total cost", grouped(result.total_cost)))
            }
            p {
                @if result.ending == Ending::Optimal {
                    "The cheapest " @if solved.spec.reorder { "order and split" } @else { "split of the given order" } ": proved optimal."
                } @else {
                    "The best " @if solved.spec.reorder { "order and " } "split found. It costs " (with_grouped_numbers(&proof(&result))) "."
                }
                " Each task costs its weight times its finish time"
                @if has.dues { ", plus its late weight times how late it is" } "."
            }
        }
    }
}

fn savings(solved: &Solved<'_>, has: Has) -> anyhow::Result<Markup> {
    let is_shown = |(name, _): &Field| {
        matches!(*name, "late_cost" | "lower_bound" | "saves" | "reordering_saves" | "reordering")
    };
    let mut fields: Vec<_> = summary(solved, has)?.into_iter().filter(is_shown).collect();
    for (name, value) in &mut fields {
        if let ("saves", Value::List(savings)) = (*name, &mut *value) {
            savings.extend(fixed_sizes::saving_over_the_best(solved)?);
        }
        *value = Value::List(value.lines().iter().map(|line| with_grouped_numbers(line)).collect());
    }
    let has_any = fields.iter().any(|(_, value)| !value.plain().is_empty());
    Ok(html! { @if has_any { h2 { "Cost" } (definitions(&fields)) } })
}

fn definitions(fields: &[Field]) -> Markup {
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
