//! The chart of idle time, setups and work. It is plain HTML, so its text keeps its size on a phone.
//! Floating point here only places marks.

use maud::{Markup, html};

use super::words::{Words, user_text};
use crate::{
    output::{loads::Load, text::grouped},
    problem::Edge,
};

/// With more batches than this, each of fewer lanes stands for several.
const SINGLE_LANES: u64 = 150;
const MERGED_LANES: u64 = 30;

pub(super) struct Timeline {
    batches_per_lane: u64,
    lanes: Vec<Lane>,
}

/// Its batches' idle time is drawn together, then their setups, then their work.
struct Lane {
    first: u64,
    /// If its batches all have the same.
    family: Option<String>,
    free_at: i64,
    idle: i64,
    setup: i64,
    finish: i64,
    late_count: u64,
}

impl Timeline {
    pub fn new(batch_count: u64) -> Self {
        let batches_per_lane =
            if batch_count <= SINGLE_LANES { 1 } else { batch_count.div_ceil(MERGED_LANES) };
        Self { batches_per_lane, lanes: Vec::new() }
    }

    pub fn add(&mut self, load: &Load) {
        if (load.number - 1).is_multiple_of(self.batches_per_lane) {
            let (first, family, free_at) =
                (load.number, load.family.clone(), load.batch.start_time - load.idle_before);
            self.lanes.push(Lane {
                first,
                family,
                free_at,
                idle: 0,
                setup: 0,
                finish: 0,
                late_count: 0,
            });
        }
        let lane = self.lanes.last_mut().expect("the first batch starts a lane");
        lane.family.take_if(|family| Some(&*family) != load.family.as_ref());
        (lane.idle, lane.setup) =
            (lane.idle + load.idle_before, lane.setup + load.batch.setup_time);
        (lane.finish, lane.late_count) =
            (load.batch.finish_time, lane.late_count + load.late_count);
    }

    pub fn section(&self, words: &mut Words<'_>) -> Markup {
        let edges = || {
            self.lanes
                .iter()
                .flat_map(|lane| [lane.free_at, lane.free_at + lane.idle + lane.setup, lane.finish])
        };
        let (low, high) = (edges().min().unwrap_or(0), edges().max().unwrap_or(0));
        let percent =
            |time: i64| 100.0 * (time as f64 - low as f64) / (high as f64 - low as f64).max(1.0);
        let bar = |words: &mut Words<'_>, class: &str, from: i64, to: i64| {
            let (left, right) = (percent(from.min(to)), percent(from.max(to)));
            let place = format!("left:{left:.2}%;width:{:.2}%", right - left);
            html! { @if from != to { i class={ (class) " " (words.class_with(&place)) } {} } }
        };
        let has = |holds: fn(&Lane) -> bool| self.lanes.iter().any(holds);
        let ticks = [0, 1, 2, 3, 4]
            .map(|quarter| low + ((i128::from(high) - i128::from(low)) * quarter / 4) as i64);
        let axis = html! {
            div.lane.axis { span {} div.track {
                @for (quarter, time) in ticks.into_iter().enumerate() {
                    @let place = words.class_with(&format!("left:{}%", 25 * quarter));
                    span class={ (place) @if quarter % 2 == 1 { " minor" } } {
                        (words.moment(time, if quarter == 0 { Edge::Start } else { Edge::Finish }))
                    }
                }
            } @if has(|lane| lane.late_count > 0) { strong {} } }
        };
        html! {
            section #timeline .long[self.lanes.len() > 45] {
                h2 { "Timeline" }
                p.facts {
                    @if has(|lane| lane.idle > 0) { span { i.idle {} "idle" } }
                    span { i.setup {} "setup" }
                    @if has(|lane| lane.family.is_some()) {
                        span { "work, with a colour and pattern for each family" }
                    } @else {
                        span { i.work.f0 {} "work" }
                    }
                    @if words.spec.calendar.as_ref().is_some_and(|it| !it.working_hours.is_empty() || !it.closed_dates.is_empty()) {
                        span { "Only working hours are drawn." }
                    }
                    @if self.batches_per_lane > 1 {
                        span { "Each row has " (grouped(self.batches_per_lane)) " batches, with their setups drawn together." }
                    }
                }
                (axis)
                @for lane in &self.lanes {
                    @let (start, ready) = (lane.free_at + lane.idle, lane.free_at + lane.idle + lane.setup);
                    div.lane {
                        span { b { (grouped(lane.first)) } " " (lane.family.as_deref().map(user_text).unwrap_or_default()) }
                        div.track {
                            (bar(words, "idle", lane.free_at, start)) (bar(words, "setup", start, ready))
                            @let work = words.style_of(lane.family.as_deref());
                            (bar(words, &work, ready, lane.finish))
                        }
                        @if has(|lane| lane.late_count > 0) {
                            strong.late { @if lane.late_count > 0 { "▲ " (grouped(lane.late_count)) " late" } }
                        }
                    }
                }
            }
        }
    }
}
