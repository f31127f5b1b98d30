//! One self-contained HTML page for a plan, of about the same size however large the job.

mod chart;
mod fixed_sizes;
mod timeline;

use fixed_sizes::FixedSizes;
use maud::{DOCTYPE, Markup, PreEscaped, html};
use timeline::Timeline;

use super::{
    facts,
    listing::{ByBatch, Listing},
    solved::{Has, Solved},
    summary::summary,
    text::{printable, shortened},
    value::{Field, Value, label},
};
use crate::problem::Ending;

const TABLE_ROWS: u64 = 400;
const FIELD_CHARS: usize = 2000;

pub(crate) fn report(solved: &Solved<'_>) -> anyhow::Result<String> {
    let name = &solved.spec.name;
    let title = printable(if name.is_empty() { "Batch plan" } else { name });
    let has = Has::of(solved)?;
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
            p {
                @if solved.result.ending == Ending::Optimal { "The cheapest" } @else { "The best found" }
                @if solved.spec.reorder { " order and" }
                " split of " (solved.task_count) " tasks. Each costs its weight times its finish time"
                @if has.dues { ", plus its late weight times how late it is" } "."
                @if let Some(id) = solved.id { " Job " (printable(id)) "." }
            }
            section #summary { (definitions(&summary(solved, has)?)) }
            section #rules { h2 { "Rules" } (definitions(&facts::of_rules(solved.spec))) }
            (Timeline::of(solved)?.section())
            @if !solved.spec.reorder { (FixedSizes::of(solved)?.section()) }
            section #batches { h2 { "Batches" } (table(&ByBatch::new(solved, has))?) }
        }
    };
    Ok(page.into_string() + "\n")
}

fn definitions(fields: &[Field]) -> Markup {
    html! {
        dl {
            @for (name, value) in fields.iter().filter(|(_, value)| !value.plain().is_empty()) {
                div {
                    dt { (label(name)) }
                    dd.words[!value.is_number()] {
                        @for line in value.lines() { div { (printable(&shortened(&line, FIELD_CHARS))) } }
                    }
                }
            }
        }
    }
}

fn table(listing: &dyn Listing) -> anyhow::Result<Markup> {
    let mut rows = Vec::new();
    let left_out = listing.emit_abridged(TABLE_ROWS, &mut |row| {
        rows.push(row);
        Ok(())
    })?;
    let class = |value: &Value| value.is_number().then_some("n");
    Ok(html! {
        @if left_out > 0 {
            p {
                (left_out) " " (listing.noun()) " are not shown; "
                code { "--format csv" } " gives every one."
            }
        }
        table {
            thead {
                tr {
                    @for (name, value) in listing.columns().into_iter().zip(rows.iter().flatten()) {
                        th class=[class(value)] { (label(name)) }
                    }
                }
            }
            tbody {
                @for row in &rows {
                    tr { @for value in row { td class=[class(value)] { (printable(&value.plain())) } } }
                }
            }
        }
    })
}
