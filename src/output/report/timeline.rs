//! The chart of idle time, setups and work. It is plain HTML, so its text keeps its size on a phone.
//! Floating point is used only to position the bars, never for a number that is shown.
//!
//! On one machine each batch has a row of its own. On several, each machine has one.

use std::ops::Range;

use maud::{Markup, html};

use super::formatter::{ReportFormatter, user_text};
use crate::job::Solved;
use crate::output::batch_details::BatchDetails;
use crate::output::text::{grouped, shortened};
use crate::problem::{Edge, MachineResult};

/// Up to this many batches get a row each. More than that are merged into [`MERGED_ROWS`] rows.
const UNMERGED_BATCHES: u64 = 150;
const MERGED_ROWS: u64 = 30;
/// Batches are merged until the machines' rows have no more stretches than this: each, and in all.
const STRETCHES_PER_MACHINE: u64 = 60;
const STRETCHES: u64 = 1200;
const LEGEND_FAMILIES: usize = 16;
const LABEL_CHARS: usize = 40;

pub(super) struct Timeline<'a> {
    solved: &'a Solved<'a>,
    /// The batches that it draws, from 0.
    batches: Range<u64>,
    /// For each machine.
    batches_per_stretch: Vec<u64>,
    stretches: Vec<Stretch>,
}

/// One batch, or several in a row on one machine. It draws all of their idle time, then all their
/// setups, then their work.
#[derive(Default)]
struct Stretch {
    machine: usize,
    first_batch: u64,
    batch_count: u64,
    /// Set only if all its batches have the same family.
    family: Option<String>,
    free_at: i64,
    idle: i64,
    setup: i64,
    finish: i64,
    late_count: u64,
}

impl Stretch {
    fn work_start(&self) -> i64 {
        self.free_at + self.idle + self.setup
    }

    /// Such as `Batch 3, black`.
    fn description(&self) -> String {
        let first = grouped(self.first_batch);
        let batches = match self.batch_count {
            1 => format!("Batch {first}"),
            count => format!("Batches {first} to {}", grouped(self.first_batch + count - 1)),
        };
        match &self.family {
            Some(family) => format!("{batches}, {}", user_text(&shortened(family, LABEL_CHARS))),
            None => batches,
        }
    }
}

/// The times at the two edges of the chart.
#[derive(Clone, Copy)]
struct Scale {
    low: i64,
    high: i64,
}

impl Scale {
    fn percent(self, time: i64) -> f64 {
        100.0 * (time as f64 - self.low as f64) / (self.high as f64 - self.low as f64).max(1.0)
    }

    /// `work` is the class of the work's bar, and `description` appears when the pointer is on it.
    fn bars(
        self,
        stretch: &Stretch,
        work: &str,
        description: Option<String>,
        formatter: &mut ReportFormatter<'_>,
    ) -> Markup {
        let mut bar = |class: &str, from: i64, to: i64, title: Option<String>| {
            let (left, right) = (self.percent(from.min(to)), self.percent(from.max(to)));
            let place = format!("left:{left:.2}%;width:{:.2}%", right - left);
            html! { @if from != to { i class={ (class) " " (formatter.class_with(&place)) } title=[title] {} } }
        };
        let start = stretch.free_at + stretch.idle;
        html! {
            (bar("idle", stretch.free_at, start, None))
            (bar("setup", start, stretch.work_start(), None))
            (bar(work, stretch.work_start(), stretch.finish, description))
        }
    }

    fn ticks(self, formatter: &mut ReportFormatter<'_>) -> Markup {
        let length = i128::from(self.high) - i128::from(self.low);
        html! {
            @for quarter in 0..=4 {
                @let time = self.low + (length * quarter / 4) as i64;
                @let place = formatter.class_with(&format!("left:{}%", 25 * quarter));
                span class={ (place) @if quarter % 2 == 1 { " minor" } } {
                    (formatter.moment(time, if quarter == 0 { Edge::Start } else { Edge::Finish }))
                }
            }
        }
    }
}

impl<'a> Timeline<'a> {
    pub fn new(solved: &'a Solved<'a>, batches: Range<u64>) -> Self {
        let batches_per_stretch = if solved.machines.len() > 1 {
            let drawn = |machine: &MachineResult| {
                let end = batches.end.min(machine.first_batch + machine.batch_count);
                end.saturating_sub(batches.start.max(machine.first_batch))
            };
            let used = solved.machines.iter().filter(|machine| drawn(machine) > 0).count() as u64;
            let most = STRETCHES_PER_MACHINE.min(STRETCHES / used.max(1));
            solved.machines.iter().map(|machine| drawn(machine).div_ceil(most)).collect()
        } else {
            let count = batches.end - batches.start;
            vec![if count <= UNMERGED_BATCHES { 1 } else { count.div_ceil(MERGED_ROWS) }]
        };
        Self { solved, batches, batches_per_stretch, stretches: Vec::new() }
    }

    pub fn add(&mut self, details: &BatchDetails) {
        let machine = details.batch.machine as usize;
        let most = self.batches_per_stretch.get(machine).copied().unwrap_or(1);
        let has_room = |last: &Stretch| last.machine == machine && last.batch_count < most;
        if !self.stretches.last().is_some_and(has_room) {
            self.stretches.push(Stretch {
                machine,
                first_batch: details.number,
                family: details.family.clone(),
                free_at: details.batch.start_time - details.idle_before,
                ..Stretch::default()
            });
        }
        let stretch = self.stretches.last_mut().expect("the first batch starts a stretch");
        stretch.family.take_if(|family| Some(&*family) != details.family.as_ref());
        stretch.batch_count += 1;
        stretch.idle += details.idle_before;
        stretch.setup += details.batch.setup_time;
        stretch.finish = details.batch.finish_time;
        stretch.late_count += details.late_count;
    }

    pub fn section(&self, formatter: &mut ReportFormatter<'_>) -> Markup {
        let edges = self.stretches.iter().flat_map(|it| [it.free_at, it.work_start(), it.finish]);
        let scale = Scale { low: edges.clone().min().unwrap_or(0), high: edges.max().unwrap_or(0) };
        let is_long = if self.is_by_machine() {
            self.solved.machines.len() > 25
        } else {
            self.stretches.len() > 45
        };
        html! {
            section #timeline .long[is_long] .by-machine[self.is_by_machine()] {
                h2 { "Timeline" }
                (self.legend(formatter))
                div.lane.axis {
                    span {}
                    div.track { (scale.ticks(formatter)) }
                    @if self.has(|it| it.late_count > 0) { strong {} }
                }
                @if self.is_by_machine() {
                    (self.machine_rows(scale, formatter))
                } @else {
                    (self.batch_rows(scale, formatter))
                }
            }
        }
    }

    fn is_by_machine(&self) -> bool {
        self.solved.machines.len() > 1
    }

    fn is_whole(&self) -> bool {
        self.batches == (0..self.solved.result.batch_count)
    }

    fn has(&self, holds: fn(&Stretch) -> bool) -> bool {
        self.stretches.iter().any(holds)
    }

    fn legend(&self, formatter: &mut ReportFormatter<'_>) -> Markup {
        let merged = self.batches_per_stretch.iter().copied().max().unwrap_or(1);
        let calendar = self.solved.spec.calendar.as_ref();
        html! {
            p.facts {
                @if self.has(|it| it.idle > 0) { span { i.idle {} "idle" } }
                span { i.setup {} "setup" }
                @if !self.has(|it| it.family.is_some()) {
                    span { i.work.f0 {} "work" }
                } @else if self.is_by_machine() {
                    (self.family_legend(formatter))
                } @else {
                    span { "work, with a colour and pattern for each family" }
                }
                @if calendar.is_some_and(|it| !it.working_hours.is_empty() || !it.closed_dates.is_empty()) {
                    span { "Only working hours are drawn." }
                }
                @if merged > 1 && self.is_by_machine() {
                    span { "Each bar has up to " (grouped(merged)) " batches, with their setups drawn together." }
                } @else if merged > 1 {
                    span { "Each row has " (grouped(merged)) " batches, with their setups drawn together." }
                }
                @if self.is_by_machine() && !self.is_whole() { span { "Only this page's batches are drawn." } }
            }
        }
    }

    /// A machine's row has no room to name its families, so the legend does.
    fn family_legend(&self, formatter: &mut ReportFormatter<'_>) -> Markup {
        let mut families = Vec::new();
        for family in self.stretches.iter().filter_map(|stretch| stretch.family.as_deref()) {
            if families.len() <= LEGEND_FAMILIES && !families.contains(&family) {
                families.push(family);
            }
        }
        html! {
            @for family in families.iter().take(LEGEND_FAMILIES) { (formatter.family(family)) }
            @if families.len() > LEGEND_FAMILIES { span { "and more families" } }
            @if self.has(|it| it.family.is_none()) { span { i.mixed {} "several families" } }
        }
    }

    fn batch_rows(&self, scale: Scale, formatter: &mut ReportFormatter<'_>) -> Markup {
        let has_late = self.has(|it| it.late_count > 0);
        html! {
            @for stretch in &self.stretches {
                div.lane {
                    span { b { (grouped(stretch.first_batch)) } " " (stretch.family.as_deref().map(user_text).unwrap_or_default()) }
                    @let work = formatter.style_of(stretch.family.as_deref());
                    div.track { (scale.bars(stretch, &work, None, formatter)) }
                    @if has_late { (late_mark(stretch.late_count)) }
                }
            }
        }
    }

    fn machine_rows(&self, scale: Scale, formatter: &mut ReportFormatter<'_>) -> Markup {
        let has_late = self.has(|it| it.late_count > 0);
        let has_families = self.has(|it| it.family.is_some());
        html! {
            @for (index, machine) in self.solved.spec.machines.iter().enumerate() {
                @let own = || self.stretches.iter().filter(|stretch| stretch.machine == index);
                @let is_drawn = own().next().is_some();
                @if is_drawn || self.is_whole() {
                    div.lane {
                        span { b { (user_text(&shortened(&machine.name, LABEL_CHARS))) } }
                        div.track {
                            @for stretch in own() {
                                @let work = match stretch.family.as_deref() {
                                    None if has_families => "work mixed".to_owned(),
                                    family => formatter.style_of(family),
                                };
                                (scale.bars(stretch, &work, Some(stretch.description()), formatter))
                            }
                            @if !is_drawn { "Not used" }
                        }
                        @if has_late { (late_mark(own().map(|stretch| stretch.late_count).sum())) }
                    }
                }
            }
        }
    }
}

fn late_mark(count: u64) -> Markup {
    html! { strong.late { @if count > 0 { "▲ " (grouped(count)) " late" } } }
}
