//! The chart of idle time, setups and work. It is plain HTML, so its text keeps its size on a phone.
//! Its axis is the real clock, on which closed hours take their room.
//!
//! On one machine each batch has a row of its own. On several, each machine has one.

use std::ops::Range;

use maud::{Markup, html};

use super::formatter::{ReportFormatter, user_text};
use super::scale::{Axis, Scale};
use super::shading::Shading;
use crate::flags::counts_working_time;
use crate::job::Solved;
use crate::output::batch_details::BatchDetails;
use crate::output::batch_state::BatchState;
use crate::output::real_clock::RealClock;
use crate::output::replanned::is_replanned;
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
    clock: Option<&'a RealClock>,
    /// The batches that it draws, from 0.
    batches: Range<u64>,
    /// For each machine.
    batches_per_stretch: Vec<u64>,
    stretches: Vec<Stretch>,
    /// Set for a replanned job. It is in the same times as the stretches.
    now: Option<i64>,
}

/// One batch, or several in a row on one machine.
#[derive(Clone, Default)]
struct Stretch {
    machine: usize,
    /// Its number within its machine.
    first_batch: u64,
    batch_count: u64,
    /// Set only if all its batches have the same state.
    state: Option<BatchState>,
    /// Set only if all its batches have the same family.
    family: Option<String>,
    free_at: i64,
    start: i64,
    work_start: i64,
    work_end: i64,
    finish: i64,
    late_count: u64,
}

impl Stretch {
    fn edges(&self) -> [i64; 4] {
        [self.free_at, self.start, self.work_start, self.finish]
    }

    /// The same in real times. `None` if it is beyond the dates that there are.
    fn on(&self, clock: &RealClock) -> Option<Self> {
        let starting =
            |time| clock.real(time, if time == self.finish { Edge::Finish } else { Edge::Start });
        let start = starting(self.start)?;
        let is_idle = self.free_at != self.start;
        Some(Self {
            free_at: if is_idle { clock.real(self.free_at, Edge::Finish)? } else { start },
            start,
            work_start: starting(self.work_start)?,
            work_end: clock.real(self.work_end, Edge::Finish)?,
            finish: clock.real(self.finish, Edge::Finish)?,
            ..self.clone()
        })
    }

    /// Such as `Batch 3, black`.
    fn description(&self) -> String {
        let first = grouped(self.first_batch);
        let mut batches = match self.batch_count {
            1 => format!("Batch {first}"),
            count => format!("Batches {first} to {}", grouped(self.first_batch + count - 1)),
        };
        if let Some(state) = self.state {
            batches += &format!(" ({})", state.name());
        }
        match &self.family {
            Some(family) => format!("{batches}, {}", user_text(&shortened(family, LABEL_CHARS))),
            None => batches,
        }
    }

    /// `work` is the class of the work's bar, and `description` appears when the pointer is on it.
    fn bars(
        &self,
        scale: Scale,
        work: &str,
        description: Option<String>,
        formatter: &mut ReportFormatter<'_>,
    ) -> Markup {
        let is_done = self.state == Some(BatchState::Done);
        let mut bar = |class: &str, from: i64, to: i64, title: Option<String>| {
            let (left, right) = (scale.percent(from.min(to)), scale.percent(from.max(to)));
            let place = format!("left:{left:.2}%;width:{:.2}%", right - left);
            html! { @if from != to { i class={ (class) " " (formatter.class_with(&place)) @if is_done { " done" } } title=[title] {} } }
        };
        html! {
            (bar("idle", self.free_at, self.start, None))
            (bar("setup", self.start, self.work_start, None))
            (bar(work, self.work_start, self.work_end, description))
            (bar("waiting", self.work_end, self.finish, None))
        }
    }
}

impl<'a> Timeline<'a> {
    pub fn new(solved: &'a Solved<'a>, clock: Option<&'a RealClock>, batches: Range<u64>) -> Self {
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
        let now = is_replanned(solved.spec).then_some(solved.spec.now);
        Self { solved, clock, batches, batches_per_stretch, stretches: Vec::new(), now }
    }

    pub fn add(&mut self, details: &BatchDetails) {
        let machine = details.batch.machine as usize;
        let most = self.batches_per_stretch.get(machine).copied().unwrap_or(1);
        let has_room = |last: &Stretch| last.machine == machine && last.batch_count < most;
        let (batch, timing) = (details.batch, details.timing);
        let gathers_setups = self.gathers_setups();
        match self.stretches.last_mut().filter(|last| has_room(last)) {
            Some(stretch) if gathers_setups => {
                stretch.start += details.idle_before;
                stretch.work_start += details.idle_before + batch.setup_time;
            }
            Some(_) => {}
            None => self.stretches.push(Stretch {
                machine,
                first_batch: details.number,
                state: details.state,
                family: details.family.clone(),
                free_at: batch.start_time - details.idle_before,
                start: batch.start_time,
                work_start: timing.work_start,
                ..Stretch::default()
            }),
        }
        let stretch = self.stretches.last_mut().expect("the first batch starts a stretch");
        stretch.family.take_if(|family| Some(&*family) != details.family.as_ref());
        stretch.state.take_if(|state| Some(*state) != details.state);
        stretch.batch_count += 1;
        stretch.work_end = timing.work_end;
        stretch.finish = batch.finish_time;
        stretch.late_count += details.late_count;
    }

    /// Whether a stretch draws all its idle time, then all its setups, then its work. Beside closed
    /// hours, downtime or the line at now, that would put them at times when they cannot happen.
    fn gathers_setups(&self) -> bool {
        self.clock.is_none() && self.solved.spec.downtimes.is_empty() && self.now.is_none()
    }

    fn scale(&self) -> Scale {
        let now = self.now.filter(|_| self.is_whole());
        Scale::spanning(self.stretches.iter().flat_map(Stretch::edges).chain(now))
    }

    /// Puts the stretches in real times. If some have no date, it gives up the clock instead.
    fn move_to_real_times(&mut self) {
        let Some(clock) = self.clock else { return };
        match self.stretches.iter().map(|stretch| stretch.on(clock)).collect() {
            Some(stretches) => {
                self.stretches = stretches;
                self.now = self.now.and_then(|now| clock.real(now, Edge::Start));
            }
            None => self.clock = None,
        }
    }

    pub fn section(&mut self, formatter: &mut ReportFormatter<'_>) -> Markup {
        let Scale { low, high } = self.scale();
        self.move_to_real_times();
        let scale = self.scale();
        let shading = Shading::new(low..high, scale, self.clock, formatter);
        let Axis { ticks, grid } = scale.axis(self.clock, formatter);
        let now = self.now.filter(|now| (scale.low..=scale.high).contains(now));
        let now = now.map(|now| {
            let place = formatter.class_with(&format!("left:{:.2}%", scale.percent(now)));
            html! { i class={ "now " (place) } {} }
        });
        let is_long = if self.is_by_machine() {
            self.solved.machines.len() > 25
        } else {
            self.stretches.len() > 45
        };
        html! {
            section #timeline .long[is_long] .by-machine[self.is_by_machine()] .(grid.as_deref().unwrap_or_default())[grid.is_some()] {
                h2 { "Timeline" }
                (self.legend(&shading, now.is_some(), formatter))
                div.lane.axis {
                    span {}
                    (ticks)
                    @if self.has(|it| it.late_count > 0) { strong {} }
                }
                @if self.is_by_machine() {
                    (self.machine_rows(scale, &shading, now.as_ref(), formatter))
                } @else {
                    (self.batch_rows(scale, &shading, now.as_ref(), formatter))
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

    fn legend(
        &self,
        shading: &Shading,
        shows_now: bool,
        formatter: &mut ReportFormatter<'_>,
    ) -> Markup {
        let merged = self.batches_per_stretch.iter().copied().max().unwrap_or(1);
        let how = if self.gathers_setups() {
            "with their setups drawn together"
        } else {
            "drawn as one from the first setup to the last finish"
        };
        html! {
            p.facts {
                @if self.has(|it| it.start > it.free_at) { span { i.idle {} "idle" } }
                span { i.setup {} "setup" }
                @if !self.has(|it| it.family.is_some()) {
                    span { i.work.f0 {} "work" }
                } @else if self.is_by_machine() {
                    (self.family_legend(formatter))
                } @else {
                    span { "work, with a colour and pattern for each family" }
                }
                @if self.has(|it| it.work_end < it.finish) { span { i.waiting {} "done, waiting to be taken out" } }
                (shading.legend())
                @if shows_now { span { i.now {} "now, " (formatter.moment(self.solved.spec.now, Edge::Start)) } }
                @if self.has(|it| it.state == Some(BatchState::Done)) { span { "Batches that are done are faded." } }
                @if self.clock.is_none() && counts_working_time(self.solved.spec) {
                    span { "Only working hours are drawn." }
                }
                @if merged > 1 && self.is_by_machine() {
                    span { "Each bar has up to " (grouped(merged)) " batches, " (how) "." }
                } @else if merged > 1 {
                    span { "Each row has " (grouped(merged)) " batches, " (how) "." }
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

    fn batch_rows(
        &self,
        scale: Scale,
        shading: &Shading,
        now: Option<&Markup>,
        formatter: &mut ReportFormatter<'_>,
    ) -> Markup {
        let has_late = self.has(|it| it.late_count > 0);
        html! {
            @for stretch in &self.stretches {
                div.lane {
                    span { b { (grouped(stretch.first_batch)) } " " (stretch.family.as_deref().map(user_text).unwrap_or_default()) }
                    @let work = formatter.style_of(stretch.family.as_deref());
                    div.track { (shading.row(0)) (stretch.bars(scale, &work, None, formatter)) @if let Some(now) = now { (now) } }
                    @if has_late { (late_mark(stretch.late_count)) }
                }
            }
        }
    }

    fn machine_rows(
        &self,
        scale: Scale,
        shading: &Shading,
        now: Option<&Markup>,
        formatter: &mut ReportFormatter<'_>,
    ) -> Markup {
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
                            (shading.row(index))
                            @for stretch in own() {
                                @let work = match stretch.family.as_deref() {
                                    None if has_families => "work mixed".to_owned(),
                                    family => formatter.style_of(family),
                                };
                                (stretch.bars(scale, &work, Some(stretch.description()), formatter))
                            }
                            @if let Some(now) = now { (now) }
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
