//! A lower bound on the cost of the rest of a plan, from any cut and clock, by Lagrangian
//! relaxation.
//!
//! Dropping the release times makes no plan dearer. Nor does replacing a task's lateness cost with
//! `rate x (finish - due)`, which is negative if it is early, for any rate from 0 to its late
//! weight. What is left has no dates, and [`CostToGo`] solves it. With no dates to begin with, the
//! bound is exact.

use super::cost_to_go::CostToGo;
use super::sequence::Sequence;
use crate::solver::budget::{Budget, Halt};
use crate::solver::cost_int::CostInt;

pub(super) struct CostToGoBound<C> {
    /// The sum of the weights and rates of the tasks from each cut on.
    waiting: Vec<i64>,
    /// Its costs have the rates times the due times taken off.
    pub to_go: CostToGo<C>,
}

impl<C: CostInt> CostToGoBound<C> {
    pub fn new(
        sequence: &Sequence<'_>,
        rate: impl Fn(usize) -> i64,
        price: C,
        budget: &mut Budget<'_>,
    ) -> Result<Self, Halt> {
        let tasks = sequence.tasks;
        let mut waiting = vec![0; tasks.len() + 1];
        for task in (0..tasks.len()).rev() {
            waiting[task] = waiting[task + 1] + tasks.weights[task] + rate(task);
        }
        let mut to_go = CostToGo::new(sequence, &waiting, price, budget)?;
        let mut credit = C::ZERO;
        for (task, due) in tasks.dues.iter().enumerate().rev() {
            credit = credit + C::product(rate(task), *due);
            to_go.cost[task] = to_go.cost[task] - credit;
        }
        Ok(Self { waiting, to_go })
    }

    #[inline(always)]
    pub fn at(&self, cut: usize, clock: i64) -> C {
        self.to_go.cost[cut] + C::product(clock, self.waiting[cut])
    }
}
