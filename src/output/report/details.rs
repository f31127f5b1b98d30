//! A task's details on the load sheet, within a limit for the whole page.

use maud::{Markup, html};

use super::formatter::user_text;
use crate::output::text::shortened;
use crate::problem::limits::MAX_DETAIL_BYTES;
use crate::problem::packed::Texts;

/// The most HTML that the details take in one report. Each task that is listed has an equal share.
const REPORT_BYTES: u64 = 4 << 20;
const HEADER_CHARS: usize = 40;
/// Enough for any task's details with their headers, unless they are mostly escapes.
const TASK_BYTES: u64 = 2 * MAX_DETAIL_BYTES as u64;
/// The row that holds a task's details, and the words that say some are left out.
const ROW_BYTES: u64 = 128;

/// An upper bound on the HTML for the details of so many tasks.
pub(crate) fn detail_bytes(listed_tasks: u64) -> u64 {
    (listed_tasks * TASK_BYTES).min(REPORT_BYTES) + listed_tasks * ROW_BYTES
}

pub(super) struct DetailWriter {
    headers: Vec<String>,
    /// The most HTML for one task.
    pub share: usize,
}

impl DetailWriter {
    pub fn new(headers: &[String], listed_tasks: u64) -> Self {
        let headers = headers.iter().map(|header| user_text(&shortened(header, HEADER_CHARS)));
        let share = TASK_BYTES.min(REPORT_BYTES / listed_tasks.max(1)) as usize;
        Self { headers: headers.collect(), share }
    }

    /// The row below a task's own, in a table of `columns` columns. `texts` may be only the first.
    pub fn row(&self, texts: &Texts, columns: usize) -> Markup {
        let mut line = Markup::default();
        let mut is_cut = texts.ends.len() < self.headers.len();
        for (header, text) in self.headers.iter().zip(texts.iter()) {
            if text.is_empty() {
                continue;
            }
            let detail = html! { span { (header) ": " b { (user_text(text)) } } " " };
            if line.0.len() + detail.0.len() > self.share {
                is_cut = true;
                break;
            }
            line.0 += &detail.0;
        }
        html! {
            @if is_cut || !line.0.is_empty() {
                tr.details { td colspan=(columns) { (line) @if is_cut { span { "More in the workbook" } } } }
            }
        }
    }
}
