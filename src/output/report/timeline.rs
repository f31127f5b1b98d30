//! The chart of idle time, setups and work. It is plain HTML, so its text keeps its size on a phone.
//! Floating point is used only to position the bars, never for a number that is shown.

use maud::{Markup, html};

use super::formatter::{ReportFormatter, user_text};
use crate::output::batch_details::BatchDetails;
use crate::output::text::grouped;
use crate::problem::Edge;

/// Up to this many batches get a row each. More than that are merged into [`MERGED_ROWS`] rows.
const UNMERGED_BATCHES: u64 = 150;
const MERGED_ROWS: u64 = 30;

pub(super) struct Timeline {
    batches_per_row: u64,
    rows: Vec<TimelineRow>,
}

/// One batch or several. It draws all of their idle time, then all their setups, then their work.
#[derive(Default)]
struct TimelineRow {
    first_batch: u64,
    /// Set only if all its batches have the same family.
    family: Option<String>,
    free_at: i64,
    idle: i64,
    setup: i64,
    finish: i64,
    late_count: u64,
}

impl Timeline {
    pub fn new(batch_count: u64) -> Self {
        let batches_per_row =
            if batch_count <= UNMERGED_BATCHES { 1 } else { batch_count.div_ceil(MERGED_ROWS) };
        Self { batches_per_row, rows: Vec::new() }
    }

    pub fn add(&mut self, details: &BatchDetails) {
        if (details.number - 1).is_multiple_of(self.batches_per_row) {
            self.rows.push(TimelineRow {
                first_batch: details.number,
                family: details.family.clone(),
                free_at: details.batch.start_time - details.idle_before,
                ..TimelineRow::default()
            });
        }
        let row = self.rows.last_mut().expect("the first batch starts a row");
        row.family.take_if(|family| Some(&*family) != details.family.as_ref());
        row.idle += details.idle_before;
        row.setup += details.batch.setup_time;
        row.finish = details.batch.finish_time;
        row.late_count += details.late_count;
    }

    pub fn section(&self, formatter: &mut ReportFormatter<'_>) -> Markup {
        let ready = |row: &TimelineRow| row.free_at + row.idle + row.setup;
        let edges = self.rows.iter().flat_map(|row| [row.free_at, ready(row), row.finish]);
        let (low, high) = (edges.clone().min().unwrap_or(0), edges.max().unwrap_or(0));
        let percent =
            |time: i64| 100.0 * (time as f64 - low as f64) / (high as f64 - low as f64).max(1.0);
        let bar = |formatter: &mut ReportFormatter<'_>, class: &str, from: i64, to: i64| {
            let (left, right) = (percent(from.min(to)), percent(from.max(to)));
            let place = format!("left:{left:.2}%;width:{:.2}%", right - left);
            html! { @if from != to { i class={ (class) " " (formatter.class_with(&place)) } {} } }
        };
        let has = |holds: fn(&TimelineRow) -> bool| self.rows.iter().any(holds);
        let ticks = [0, 1, 2, 3, 4]
            .map(|quarter| low + ((i128::from(high) - i128::from(low)) * quarter / 4) as i64);
        let axis = html! {
            div.lane.axis { span {} div.track {
                @for (quarter, time) in ticks.into_iter().enumerate() {
                    @let place = formatter.class_with(&format!("left:{}%", 25 * quarter));
                    span class={ (place) @if quarter % 2 == 1 { " minor" } } {
                        (formatter.moment(time, if quarter == 0 { Edge::Start } else { Edge::Finish }))
                    }
                }
            } @if has(|row| row.late_count > 0) { strong {} } }
        };
        html! {
            section #timeline .long[self.rows.len() > 45] {
                h2 { "Timeline" }
                p.facts {
                    @if has(|row| row.idle > 0) { span { i.idle {} "idle" } }
                    span { i.setup {} "setup" }
                    @if has(|row| row.family.is_some()) {
                        span { "work, with a colour and pattern for each family" }
                    } @else {
                        span { i.work.f0 {} "work" }
                    }
                    @if formatter.spec.calendar.as_ref().is_some_and(|it| !it.working_hours.is_empty() || !it.closed_dates.is_empty()) {
                        span { "Only working hours are drawn." }
                    }
                    @if self.batches_per_row > 1 {
                        span { "Each row has " (grouped(self.batches_per_row)) " batches, with their setups drawn together." }
                    }
                }
                (axis)
                @for row in &self.rows {
                    @let (start, ready) = (row.free_at + row.idle, ready(row));
                    div.lane {
                        span { b { (grouped(row.first_batch)) } " " (row.family.as_deref().map(user_text).unwrap_or_default()) }
                        div.track {
                            (bar(formatter, "idle", row.free_at, start)) (bar(formatter, "setup", start, ready))
                            @let work = formatter.style_of(row.family.as_deref());
                            (bar(formatter, &work, ready, row.finish))
                        }
                        @if has(|row| row.late_count > 0) {
                            strong.late { @if row.late_count > 0 { "▲ " (grouped(row.late_count)) " late" } }
                        }
                    }
                }
            }
        }
    }
}
