//! The chart of setups and work over time.

use maud::{Markup, html};

use super::chart::{Axis, LEFT, RIGHT, column_rule, px, row_label, svg};
use crate::{output::solved::Solved, problem::Decimal};

/// With more batches than this, each lane stands for several.
const LANES: u64 = 40;

pub(super) struct Timeline {
    batches_per_lane: u64,
    lanes: Vec<Lane>,
}

/// Its batches' setups are drawn together, from `start` to `ready`, and their idle time before that.
struct Lane {
    start: Decimal,
    ready: Decimal,
    finish: Decimal,
}

impl Timeline {
    pub fn of(solved: &Solved<'_>) -> anyhow::Result<Self> {
        let batches_per_lane = solved.result.batch_count.div_ceil(LANES);
        let (mut lanes, mut busy, mut setups) = (Vec::new(), 0, 0);
        for (number, batch) in (0..).zip(solved.source.batches(0)) {
            let batch = batch?;
            if number % batches_per_lane == 0 {
                (busy, setups) = (0, 0);
            }
            busy += batch.finish_time - batch.start_time;
            setups += batch.setup_time;
            if (number + 1) % batches_per_lane == 0 || number + 1 == solved.result.batch_count {
                let start = batch.finish_time - busy;
                let [start, ready, finish] =
                    [start, start + setups, batch.finish_time].map(|time| solved.spec.time(time));
                lanes.push(Lane { start, ready, finish });
            }
        }
        Ok(Self { batches_per_lane, lanes })
    }

    pub fn section(&self) -> Markup {
        html! {
            section #timeline {
                h2 { "Timeline" }
                p {
                    i.setup {} "setup \u{2002}" i.work {} "work \u{2002}"
                    @if self.batches_per_lane == 1 {
                        "One row for each batch."
                    } @else {
                        "One row for each " (self.batches_per_lane)
                        " batches, with their setups drawn together."
                    }
                }
                (self.chart())
            }
        }
    }

    fn chart(&self) -> Markup {
        let edges = self.lanes.iter().flat_map(|lane| [lane.start, lane.ready, lane.finish]);
        let axis = Axis::new(edges.map(Decimal::approximate).chain([0.0]), (LEFT, RIGHT));
        let pitch = (280.0 / self.lanes.len() as f64).clamp(7.0, 20.0).floor();
        let (bottom, lanes_per_label) =
            (10.0 + pitch * self.lanes.len() as f64, (14.0 / pitch).ceil() as u64);
        let bar = |class: &str, top: f64, from: Decimal, to: Decimal| {
            let (a, b) = (axis.at(from.approximate()), axis.at(to.approximate()));
            let (x, width) = (px(a.min(b)), px((a - b).abs().max(0.3)));
            html! {
                @if from != to {
                    rect class=(class) x=(x) y=(top) width=(width) height=(pitch - 2.0) {
                        title { (from) " to " (to) }
                    }
                }
            }
        };
        let marks = html! {
            @for (x, label) in axis.ticks() { (column_rule(x, bottom, &label)) }
            @for (index, lane) in (0..).zip(&self.lanes) {
                @let top = 8.0 + pitch * index as f64;
                @if index % lanes_per_label == 0 {
                    (row_label(top + pitch / 2.0 - 1.0, &(index * self.batches_per_lane).to_string()))
                }
                (bar("setup", top, lane.start, lane.ready))
                (bar("work", top, lane.ready, lane.finish))
            }
        };
        svg(bottom + 24.0, "Setups and batches over time", marks)
    }
}
