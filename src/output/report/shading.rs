//! The closed hours and the downtime behind the timeline's bars.
//!
//! Each is one element across a row, with a gradient that switches on and off. So a hundred rows
//! share one CSS rule, and do not each need a shape for every night.

use std::cmp::Reverse;
use std::collections::HashMap;
use std::ops::Range;

use maud::{Markup, html};

use super::formatter::ReportFormatter;
use super::scale::Scale;
use crate::output::real_clock::{Downtimes, RealClock};
use crate::problem::{Edge, ShiftEnd};

/// More closed spans than this would be too narrow to see.
const CLOSED_SPANS: usize = 150;
/// The most downtimes that are drawn: for each machine, and in all.
const DOWNTIMES_PER_MACHINE: usize = 60;
const DOWNTIMES: usize = 1200;
/// A short downtime in a long plan is widened to this percentage of the chart, so that it shows.
const NARROWEST_DOWNTIME: f64 = 0.3;

#[derive(Default)]
pub(super) struct Shading {
    /// The classes of the element that shades the closed hours.
    closed: Option<String>,
    has_too_many_closed: bool,
    /// For each machine, the classes of the element that marks its downtime.
    down: Vec<Option<String>>,
    has_too_many_down: bool,
}

impl Shading {
    /// `span` is the chart's in the job's times. `scale` is in real times if there is a `clock`.
    pub fn new(
        span: Range<i64>,
        scale: Scale,
        clock: Option<&RealClock>,
        formatter: &mut ReportFormatter<'_>,
    ) -> Self {
        let mut shading = Self::default();
        if let Some(clock) = clock {
            shading.add_closed_hours(scale, clock, formatter);
        }
        shading.add_downtime(span, scale, clock, formatter);
        shading
    }

    fn add_closed_hours(
        &mut self,
        scale: Scale,
        clock: &RealClock,
        formatter: &mut ReportFormatter<'_>,
    ) {
        let closed = clock.closed_within(scale.low..scale.high);
        let closed: Vec<_> = closed.take(CLOSED_SPANS + 1).collect();
        self.has_too_many_closed = closed.len() > CLOSED_SPANS;
        if closed.is_empty() || self.has_too_many_closed {
            return;
        }
        let stripes = gradient(&closed, scale, 0.0, "var(--closed)");
        let class = formatter.class_with(&format!("background:{stripes}"));
        // The shade covers setups and work that pause, and lies behind work that runs on.
        let layer = if clock.shift_end == ShiftEnd::RunOn { " over runs-on" } else { " over" };
        self.closed = Some(format!("shade{layer} {class}"));
    }

    fn add_downtime(
        &mut self,
        span: Range<i64>,
        scale: Scale,
        clock: Option<&RealClock>,
        formatter: &mut ReportFormatter<'_>,
    ) {
        let spec = formatter.spec;
        let downtimes = Downtimes::of(spec);
        let most = DOWNTIMES_PER_MACHINE.min(DOWNTIMES / spec.machine_count());
        let real = |down: &Range<i64>| match clock {
            Some(clock) => {
                Some(clock.real(down.start, Edge::Start)?..clock.real(down.end, Edge::Finish)?)
            }
            None => Some(down.clone()),
        };
        let mut classes = HashMap::new();
        for index in 0..spec.machine_count() {
            let name = spec.machine_name(index);
            let mut down = downtimes.within(name, span.clone());
            if down.len() > most {
                self.has_too_many_down = true;
                down.select_nth_unstable_by_key(most, |it| (Reverse(it.end - it.start), it.start));
                down.truncate(most);
                down.sort_by_key(|it| it.start);
            }
            let down: Vec<_> = down.iter().filter_map(real).collect();
            if down.is_empty() {
                self.down.push(None);
                continue;
            }
            let class = classes.entry(down).or_insert_with_key(|down| {
                let stripes = gradient(down, scale, NARROWEST_DOWNTIME, "#000");
                formatter.class_with(&format!("mask-image:{stripes}"))
            });
            self.down.push(Some(format!("shade down over {class}")));
        }
    }

    pub fn row(&self, machine: usize) -> Markup {
        html! {
            @if let Some(class) = &self.closed { i class=(class) {} }
            @if let Some(Some(class)) = self.down.get(machine) { i class=(class) {} }
        }
    }

    pub fn legend(&self) -> Markup {
        html! {
            @if self.closed.is_some() { span { i.closed {} "closed" } }
            @if self.down.iter().any(Option::is_some) { span { i.down {} "downtime" } }
            @if self.has_too_many_closed { span { "The plan is too long for its closed hours to be shaded." } }
            @if self.has_too_many_down { span { "Only the longest downtimes are drawn." } }
        }
    }
}

/// A CSS gradient that has `colour` within each of `spans`, which are in order, and is clear elsewhere.
fn gradient(spans: &[Range<i64>], scale: Scale, narrowest: f64, colour: &str) -> String {
    let stops = spans.iter().map(|span| {
        let left = scale.percent(span.start);
        let right = scale.percent(span.end).max(left + narrowest).min(100.0);
        format!("#0000 0 {left:.2}%,{colour} 0 {right:.2}%,")
    });
    format!("linear-gradient(90deg,{}#0000 0)", stops.collect::<String>())
}
