//! A lower bound on the cost of the rest of a plan, from any cut and clock, by Lagrangian
//! relaxation.
//!
//! Dropping the release times, shifts and downtime makes no plan dearer. Nor does replacing a
//! task's lateness cost with `rate x (finish - due)`, which is negative if it is early, for any rate
//! from 0 to its late weight. What is left has no dates, and [`CostToGo`] solves it. With nothing to
//! drop or replace, the bound is exact.
//!
//! Where work stops outside the shifts, the times in that easier problem are working time, and
//! [`Pace`](crate::problem::Pace) stretches them.

use super::cost_to_go::CostToGo;
use super::sequence::Sequence;
use crate::problem::Pace;
use crate::solver::budget::{Budget, Halt};
use crate::solver::cost_int::CostInt;

pub(super) struct CostToGoBound<'a, C> {
    /// The sum of the weights and rates of the tasks from each cut on.
    waiting: Vec<i64>,
    /// Its costs are stretched, and have the rates times the due times taken off.
    pub to_go: CostToGo<C>,
    pace: Option<&'a Pace>,
}

impl<'a, C: CostInt> CostToGoBound<'a, C> {
    pub fn new(
        sequence: &'a Sequence<'_>,
        rate: impl Fn(usize) -> i64,
        price: C,
        budget: &mut Budget<'_>,
    ) -> Result<Self, Halt> {
        let (tasks, pace) = (sequence.tasks, sequence.pace.as_ref());
        let mut waiting = vec![0; tasks.len() + 1];
        for task in (0..tasks.len()).rev() {
            waiting[task] = waiting[task + 1] + tasks.weights[task] + rate(task);
        }
        let price = pace.map_or(price, |pace| C::narrow(pace.shrink(price.widen())));
        let mut to_go = CostToGo::new(sequence, &waiting, price, budget)?;
        if let Some(pace) = pace {
            to_go.cost.iter_mut().for_each(|cost| *cost = C::narrow(pace.stretch(cost.widen())));
        }
        let mut credit = C::ZERO;
        for (task, due) in tasks.dues.iter().enumerate().rev() {
            credit = credit + C::product(rate(task), *due);
            to_go.cost[task] = to_go.cost[task] - credit;
        }
        Ok(Self { waiting, to_go, pace })
    }

    #[inline(always)]
    pub fn at(&self, cut: usize, clock: i64) -> C {
        let clock = self.pace.map_or(clock, |pace| pace.origin(clock));
        self.to_go.cost[cut] + C::product(clock, self.waiting[cut])
    }

    /// The same if the machine first spends `busy`, which may be negative, on something else.
    pub fn after(&self, cut: usize, clock: i64, busy: i64) -> C {
        let busy = self.pace.map_or(busy, |pace| pace.stretch(busy.into()).as_i64());
        self.at(cut, clock) + C::product(busy, self.waiting[cut])
    }
}
