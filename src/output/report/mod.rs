//! A plan in HTML: a load sheet, then a timeline and the rules.

mod figures;
mod fixed_sizes;
mod load_sheet;
mod timeline;
mod words;

use std::ops::Range;

pub(crate) use figures::definitions;
use maud::{DOCTYPE, Markup, PreEscaped, html};
use timeline::Timeline;
use words::Words;
pub(crate) use words::user_text;

use super::{
    facts,
    loads::each_load,
    solved::{Has, Solved},
};

pub(crate) const STYLE: &str = include_str!("style.css");
/// A plan with more tasks lists only the first tasks of its first batches.
pub(crate) const WHOLE_TASKS: u64 = 5000;
const SHORTENED_BATCHES: u64 = 25;
const SHORTENED_TASKS: u64 = 20;

/// How much of a plan to show.
pub(crate) enum Extent {
    /// The whole timeline, and as much of the load sheet as [`WHOLE_TASKS`] allows.
    Overview,
    /// Some batches, with the same stretch of each one's tasks. Both count from 0.
    Part { batches: Range<u64>, tasks: Range<u64> },
}

/// What differs between a file and a served page.
pub(crate) struct Setting<'a> {
    /// Words our own sentences, which name flags, for their reader.
    pub reword: &'a dyn Fn(&str) -> String,
    /// The address of a batch's tasks, by its number.
    pub batch_url: &'a dyn Fn(u64) -> Option<String>,
    /// How to get every task of a long plan.
    pub whole_listing: Markup,
    /// Goes above the load sheet and below it.
    pub pager: Markup,
}

pub(crate) struct Sheet {
    pub title: String,
    pub body: Markup,
    /// What it needs beside [`STYLE`].
    pub style: String,
}

/// One self-contained page.
pub(crate) fn standalone(solved: &Solved<'_>) -> anyhow::Result<String> {
    let setting = Setting {
        reword: &str::to_owned,
        batch_url: &|_| None,
        whole_listing: html! { code { "--by-task -o plan.csv" } },
        pager: Markup::default(),
    };
    let Sheet { title, body, style } = sheet(solved, Extent::Overview, &setting)?;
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

/// A part takes time for its own tasks alone, however long the plan is.
pub(crate) fn sheet(
    solved: &Solved<'_>,
    extent: Extent,
    setting: &Setting<'_>,
) -> anyhow::Result<Sheet> {
    let (spec, has, is_short) = (solved.spec, Has::of(solved)?, solved.task_count <= WHOLE_TASKS);
    let (batches, tasks) = match extent {
        Extent::Overview => (0..solved.result.batch_count, None),
        Extent::Part { batches, tasks } => (batches, Some(tasks)),
    };
    let listed = |number| match &tasks {
        Some(tasks) => tasks.clone(),
        None if is_short => 0..u64::MAX,
        None if number <= SHORTENED_BATCHES => 0..SHORTENED_TASKS,
        None => 0..0,
    };
    let (mut words, mut blocks) = (Words::new(spec), Vec::new());
    let mut timeline = Timeline::new(batches.end - batches.start);
    each_load(solved, has, batches, listed, |load| {
        timeline.add(&load);
        if !load.tasks.is_empty() {
            blocks.push(load_sheet::block(&load, (setting.batch_url)(load.number), &mut words));
        }
        Ok(())
    })?;
    let body = html! {
        (figures::origin(solved))
        (figures::headline(solved, has, &words, setting))
        section #batches {
            h2 { "Load sheet" }
            @if !is_short && tasks.is_none() {
                p {
                    "This plan is too long to list. Here are up to " (SHORTENED_TASKS)
                    " tasks from each of its first " (blocks.len()) " batches; "
                    (setting.whole_listing) " gives every one."
                }
            }
            (setting.pager)
            @for block in blocks { (block) }
            (setting.pager)
        }
        (timeline.section(&mut words))
        @if is_short || tasks.is_none() {
            section #savings { (figures::savings(solved, has, setting)?) }
        }
        section #rules { h2 { "Rules" } (definitions(&facts::of_rules(spec))) }
    };
    let title = user_text(if spec.name.is_empty() { "Batch plan" } else { &spec.name });
    Ok(Sheet { title, body, style: words.style })
}
