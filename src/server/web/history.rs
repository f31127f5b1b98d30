//! The list of jobs, and its filter.

use std::time::{Duration, SystemTime};

use maud::{Markup, html};

use super::WebError;
use super::job_parts::{state, title};
use super::page::Page;
use super::request::{Call, Query};
use crate::flags::values::key_value;
use crate::job::{Job, JobFilter, JobState};
use crate::output::facts;
use crate::output::report::user_text;
use crate::output::text::grouped;

const FILTERS: [&str; 5] = ["name", "state", "label", "from", "to"];
const DAY: Duration = Duration::from_secs(86_400);

/// A field of the filter, and what is wrong with it.
type FilterFault = (&'static str, &'static str);

pub(super) async fn list(call: Call, query: Query) -> Result<Page, WebError> {
    let filter = filter(&query);
    let jobs = match &filter {
        Ok(filter) => {
            let page = call.jobs().list(&call.account, filter, 0, query.get("after")).await?;
            table(&page.items, &page.next_token, &query)
        }
        Err(_) => html! {},
    };
    let body = html! {
        @if !query.get("deleted").is_empty() { p.notice role="status" { "The job was deleted." } }
        (filter_form(&query, filter.err()))
        form action="/compare" { div #jobs data-part data-live="2000" { (jobs) } }
    };
    Ok(Page::new("History", body))
}

fn filter(query: &Query) -> Result<JobFilter, FilterFault> {
    fn given<T>(
        query: &Query,
        fault: FilterFault,
        parse: impl Fn(&str) -> Option<T>,
    ) -> Result<Option<T>, FilterFault> {
        let text = Some(query.get(fault.0).trim()).filter(|text| !text.is_empty());
        text.map(|text| parse(text).ok_or(fault)).transpose()
    }
    let midnight = |date: &str| -> Option<SystemTime> {
        humantime::parse_rfc3339(&format!("{date}T00:00:00Z")).ok()
    };
    let no_date = "Give a date from 1970 on.";
    let state = given(query, ("state", "Choose one of these."), JobState::from_name)?;
    let label = given(query, ("label", "Write it as in line=oven."), |text| key_value(text).ok())?;
    Ok(JobFilter {
        states: state.into_iter().collect(),
        labels: label.into_iter().collect(),
        name_contains: query.get("name").trim().to_owned(),
        created_from: given(query, ("from", no_date), midnight)?,
        created_before: given(query, ("to", no_date), midnight)?.map(|start| start + DAY),
        ..JobFilter::default()
    })
}

fn is_filtered(query: &Query) -> bool {
    FILTERS.iter().any(|name| !query.get(name).is_empty())
}

fn filter_form(query: &Query, fault: Option<FilterFault>) -> Markup {
    let field = |name: &str, label: &str, control: Markup| {
        html! {
            div.field {
                label for=(name) { (label) }
                (control)
                @if let Some((_, cause)) = fault.filter(|(field, _)| *field == name) { p.fault role="alert" { (cause) } }
            }
        }
    };
    let input = |name: &str, label: &str, kind: &str| {
        let control = html! { input id=(name) name=(name) type=(kind) value=(query.get(name)); };
        field(name, label, control)
    };
    let states = html! {
        select #state name="state" {
            option value="" { "any" }
            @for state in JobState::ALL { option selected[query.get("state") == state.name()] { (state) } }
        }
    };
    html! {
        form.filter action="/jobs" role="search" {
            (input("name", "Name contains", "search"))
            (field("state", "State", states))
            (input("label", "Label (key=value)", "text"))
            (input("from", "From (UTC)", "date"))
            (input("to", "To (UTC)", "date"))
            div.actions { button { "Filter" } @if is_filtered(query) { a href="/jobs" { "Clear" } } }
        }
    }
}

fn table(jobs: &[Job], next_token: &str, query: &Query) -> Markup {
    let page = |after: &str| {
        let filters = FILTERS.map(|name| (name, query.get(name)));
        format!("/jobs?{}", Query::encode(filters.into_iter().chain([("after", after)])))
    };
    html! {
        @if !jobs.is_empty() {
            table.list {
                thead { tr {
                    td {} th { "Job" } th { "State" } th.minor { "Created (UTC)" }
                    th.n.minor { "Tasks" } th.n.minor { "Batches" } th.n { "Cost" }
                } }
                tbody { @for job in jobs { (row(job)) } }
            }
        } @else if is_filtered(query) {
            p { "No job matches. Upper and lower case count in names." }
        } @else {
            p { "There are no jobs here yet. " a href="/" { "Make a plan" } "." }
        }
        div.actions.foot {
            @if jobs.len() > 1 { button #compare { "Compare two ticked jobs" } }
            @if !query.get("after").is_empty() { a #newest href=(page("")) { "Newest" } }
            @if !next_token.is_empty() { a #older href=(page(next_token)) rel="next" { "Older" } }
        }
    }
}

fn row(job: &Job) -> Markup {
    let (id, provenance) = (&job.id, &job.spec.provenance);
    let title = title(job);
    let labels = job.spec.labels.iter().take(4).map(|(key, value)| format!("{key}={value}"));
    let source = Some(provenance.source.clone()).filter(|source| user_text(source) != title);
    let about = source.into_iter().chain([provenance.variation.clone()]).chain(labels);
    let about: Vec<_> = about.filter(|part| !part.is_empty()).collect();
    html! {
        tr {
            td { input type="checkbox" id={ "tick-" (id) } name="job" value=(id) aria-label={ "Compare " (title) ", job " (id) }; }
            td { a id={ "job-" (id) } href={ "/jobs/" (id) } { (title) } small { (user_text(&about.join(", "))) } }
            td { (state(job)) }
            td.minor.when { (facts::minute(job.create_time)) }
            td.n.minor { (grouped(job.task_count)) }
            td.n.minor { @if let Some(result) = job.result { (grouped(result.batch_count)) } }
            td.n {
                @if let Some(result) = job.result { (grouped(result.total_cost)) }
                @if let Some(best) = job.best_so_far { (grouped(best.total_cost)) small { "so far" } }
            }
        }
    }
}
