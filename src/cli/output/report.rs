//! One self-contained HTML page for a plan, of about the same size however large the job.

use std::fmt::Write;

use super::{
    abridge, chart, facts,
    listing::Listing,
    rows::{Field, Value, label},
    summary,
    text::{html, saving, shortened},
};
use crate::{cli::source::Solved, problem::Price};

const TABLE_ROWS: u64 = 400;
const FIELD_CHARS: usize = 2000;

pub(super) fn page(solved: &Solved<'_>) -> anyhow::Result<String> {
    let title = html(if solved.spec.name.is_empty() { "Batch plan" } else { &solved.spec.name });
    let job = solved.job_id().map(|id| format!(" Job {}.", html(id))).unwrap_or_default();
    let (timeline, per_lane) = chart::timeline(solved)?;
    let lanes = match per_lane {
        1 => "One row for each batch.".to_owned(),
        _ => format!("One row for each {per_lane} batches, with their setups drawn together."),
    };
    let prices = chart::fixed_sizes(solved)?;
    Ok(format!(
        r#"<!DOCTYPE html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>{title}</title>
<style>{style}</style>
<h1>{title}</h1>
<p>The cheapest split of {task_count} tasks. Each costs its weight times its finish time.{job}</p>
<section id="summary">{summary}</section>
<section id="rules"><h2>Rules</h2>{rules}</section>
<section id="timeline"><h2>Timeline</h2>
<p><i class="setup"></i>setup &ensp;<i class="work"></i>work &ensp;{lanes}</p>{timeline}</section>
<section id="sizes"><h2>Extra cost of a fixed batch size</h2><p>{verdict}</p>{costs}</section>
<section id="batches"><h2>Batches</h2>{batches}</section>
</html>
"#,
        style = include_str!("report.css"),
        task_count = solved.task_count,
        summary = definitions(&summary(solved)?)?,
        rules = definitions(&facts::of_rules(solved.spec))?,
        verdict = verdict(solved, &prices),
        costs = chart::cost_by_size(solved, &prices)?,
        batches = batch_table(solved)?,
    ))
}

fn definitions(fields: &[Field]) -> anyhow::Result<String> {
    let mut list = String::new();
    for (name, value) in fields.iter().filter(|(_, value)| !value.plain().is_empty()) {
        let (class, text) = match value {
            Value::List(items) => (
                " class=\"list\"",
                items.iter().map(|item| html(item)).collect::<Vec<_>>().join("<br>"),
            ),
            _ => ("", html(&shortened(&value.plain(), FIELD_CHARS))),
        };
        write!(list, "<div><dt>{}</dt><dd{class}>{text}</dd></div>", label(name))?;
    }
    Ok(format!("<dl>{list}</dl>"))
}

fn verdict(solved: &Solved<'_>, prices: &[(u64, Price)]) -> String {
    let allowed = prices.iter().filter(|(_, price)| price.violations.is_empty());
    let hollow =
        if allowed.clone().count() < prices.len() { " Hollow points break a rule." } else { "" };
    let is_cheaper = |a: &Price, b: &Price| {
        a.total_cost.checked_sub(b.total_cost).is_some_and(|gap| gap.is_negative())
    };
    match allowed.reduce(|best, next| if is_cheaper(&next.1, &best.1) { next } else { best }) {
        Some((size, price)) => {
            let saved = saving(price.total_cost, solved.result.total_cost).unwrap_or_default();
            format!(
                "The best size shown is {size} per batch. The optimum saves {saved} over it.{hollow}"
            )
        }
        None => "Every size shown breaks a rule.".to_owned(),
    }
}

fn batch_table(solved: &Solved<'_>) -> anyhow::Result<String> {
    let listing = Listing::new(solved, false)?;
    let (mut head, mut body) = (String::new(), String::new());
    let left_out = abridge(&listing, TABLE_ROWS, |row| {
        let class = |value: &Value| if value.is_number() { " class=n" } else { "" };
        if head.is_empty() {
            for (name, value) in listing.columns().into_iter().zip(&row) {
                write!(head, "<th{}>{}", class(value), label(name))?;
            }
        }
        body += "\n<tr>";
        Ok(row
            .iter()
            .try_for_each(|value| write!(body, "<td{}>{}", class(value), html(&value.plain())))?)
    })?;
    let note = match left_out {
        0 => String::new(),
        _ => format!(
            "<p>{left_out} batches are not shown; <code>--format csv</code> gives every one.</p>"
        ),
    };
    Ok(format!("{note}<table><thead><tr>{head}</thead><tbody>{body}</tbody></table>"))
}
