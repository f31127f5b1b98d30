//! Two jobs side by side.

use maud::{Markup, html};

use super::WebError;
use super::job_parts::{state, title};
use super::page::Page;
use super::request::{Call, Query};
use crate::output::report::user_text;
use crate::output::text::grouped;
use crate::output::{Value, differences, label};

const MOST_ROWS: usize = 200;

pub(super) async fn show(call: Call, query: Query) -> Result<Page, WebError> {
    let [one, other] = query.all("job").collect::<Vec<_>>()[..] else {
        return Err(WebError::bad_request("go back and tick two jobs to compare"));
    };
    let first = call.jobs().get(&call.account, one).await?;
    // Reading the second job releases the memory reserved for the first, so that is reserved again.
    let _first_room = call.account.keep(first.spec.held_bytes() as u64)?;
    let mut jobs = [first, call.jobs().get(&call.account, other).await?];
    jobs.sort_by_key(|job| job.create_time);
    let mut rows = differences(&jobs);
    rows.retain(|[field, ..]| !matches!(&*field.plain(), "id" | "name"));
    let body = html! {
        p { "What differs between them, and their cost. The change is from the earlier to the later." }
        div.scrolls tabindex="0" role="region" aria-label="The differences" { table.list.pair {
            thead { tr {
                td {}
                @for job in &jobs { th.n { a href={ "/jobs/" (job.id) } { (title(job)) } small { (user_text(&job.spec.provenance.source)) " " (job.id) } (state(job)) } }
                th.n { "Change" }
            } }
            @for [field, first, second, change] in rows.iter().take(MOST_ROWS) {
                tr {
                    th scope="row" { (user_text(&label(&field.plain()))) }
                    td.n { (cell(first)) }
                    td.n { (cell(second)) }
                    td.n { @if change.is_number() { (signed(&change.plain())) } @else { (change.plain()) } }
                }
            }
        }
        }
        @if rows.len() > MOST_ROWS { p { "and " (grouped(rows.len() - MOST_ROWS)) " more" } }
    };
    Ok(Page::new("Two jobs compared", body))
}

fn cell(value: &Value) -> Markup {
    let text = value.plain();
    html! { @if value.is_number() { (grouped(text)) } @else if text.is_empty() { "none" } @else { (user_text(&text)) } }
}

fn signed(number: &str) -> String {
    if number == "0" || number.starts_with('-') {
        grouped(number)
    } else {
        format!("+{}", grouped(number))
    }
}
