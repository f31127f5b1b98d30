//! The recurrence when any batch is allowed, in O(n).
//!
//! With prefix sums `T` of durations and `W` of weights, setup `s` and a price `c` per batch:
//!
//! ```text
//! f(0) = 0
//! f(i) = min over j < i of  y(j) + T(i) (W(i) - W(j)),   y(j) = f(j) + s (W(n) - W(j)) + c
//! ```
//!
//! The best `j` is where a line of slope `T(i)` touches the lower hull of the points
//! `(W(j), y(j))`. This is the convex hull trick. The slopes never fall, so the hull is a queue.

use super::pass::Pass;
use crate::solver::cost_int::CostInt;
use crate::solver::hull::{Hull, Point};

pub(super) struct Recurrence<C> {
    pub hull: Hull<C>,
    setup: i64,
    price: C,
    total_weight: i64,
    /// The latest cut, and its `f`.
    cut: u32,
    cost: C,
    /// The latest choice, and those before it.
    choice: Choice,
    choices: Vec<Choice>,
}

/// Run-length coding of the best starts. The batch that ends at cut `from` starts at cut `start`.
/// For each of the next `slides` cuts, the start moves on by one; after that it stays. The best
/// start of long batches seldom changes, and that of regular ones slides, so few are stored.
#[derive(Clone, Copy, Default)]
struct Choice {
    from: u32,
    start: u32,
    slides: u32,
}

impl<C: CostInt> Recurrence<C> {
    pub fn new(setup: i64, price: i128, total_weight: i64) -> Self {
        let mut recurrence = Self {
            hull: Hull::new(),
            setup,
            price: C::narrow(price),
            total_weight,
            cut: 0,
            cost: C::ZERO,
            choice: Choice::default(),
            choices: Vec::new(),
        };
        let y = recurrence.batch_overhead(0);
        recurrence.hull.push(Point { x: 0, y, cut: 0 });
        recurrence
    }

    /// Computes `f` at the cut `ahead` places after the latest, and adds its point.
    #[inline(always)]
    pub fn step(&mut self, ahead: u32, time: i64, weight: i64) {
        self.cut += ahead;
        let best = self.hull.advance_to(time);
        let Choice { from, start, slides } = self.choice;
        if (self.cut, best.cut) == (from + slides + 1, start + slides + 1) {
            self.choice.slides += 1;
        } else if best.cut != start + slides {
            self.choices.push(self.choice);
            self.choice = Choice { from: self.cut, start: best.cut, slides: 0 };
        }
        self.cost = best.y + C::product(time, weight - best.x);
        self.hull.push(Point {
            x: weight,
            y: self.cost + self.batch_overhead(weight),
            cut: self.cut,
        });
    }

    /// What it costs to start a batch once tasks of `weight` are done: its setup delays all the
    /// rest.
    #[inline(always)]
    pub fn batch_overhead(&self, weight: i64) -> C {
        C::product(self.setup, self.total_weight - weight) + self.price
    }

    pub fn finish(self) -> Pass {
        let mut ends = Vec::new();
        let mut end = self.cut;
        for &Choice { from, start, slides } in self.choices.iter().chain([&self.choice]).rev() {
            while end >= from.max(1) {
                ends.push(end);
                end = start + slides.min(end - from);
            }
        }
        ends.reverse();
        let cost = self.cost.widen();
        Pass { cost, ends }
    }
}
