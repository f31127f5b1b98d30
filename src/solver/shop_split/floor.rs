//! A lower bound on the cost of the rest of a plan, from any cut and clock.
//!
//! Dropping the release times makes no plan dearer. Nor does charging a task `rate x (finish - due)`
//! for lateness, early or late, with any rate from 0 to its late weight. What is left has no dates,
//! and [`ToGo`] solves it. With no dates to begin with, the bound is exact.

use super::{backward::ToGo, line::Line};
use crate::solver::{
    budget::{Budget, Halt},
    height::Height,
};

pub(super) struct Floor<H> {
    /// The weights and rates of the tasks from each cut on.
    waiting: Vec<i64>,
    /// Less the rates times the due times.
    pub to_go: ToGo<H>,
}

impl<H: Height> Floor<H> {
    pub fn new(
        line: &Line<'_>,
        rate: impl Fn(usize) -> i64,
        price: H,
        budget: &mut Budget<'_>,
    ) -> Result<Self, Halt> {
        let shop = line.shop;
        let mut waiting = vec![0; shop.len() + 1];
        for task in (0..shop.len()).rev() {
            waiting[task] = waiting[task + 1] + shop.weights[task] + rate(task);
        }
        let mut to_go = ToGo::new(line, &waiting, price, budget)?;
        let mut credit = H::ZERO;
        for (task, due) in shop.dues.iter().enumerate().rev() {
            credit = credit + H::product(rate(task), *due);
            to_go.cost[task] = to_go.cost[task] - credit;
        }
        Ok(Self { waiting, to_go })
    }

    #[inline(always)]
    pub fn at(&self, cut: usize, clock: i64) -> H {
        self.to_go.cost[cut] + H::product(clock, self.waiting[cut])
    }
}
