//! The incumbent: the best plan and the best bound so far, which every stage of the search
//! improves.

use super::solution::{Batching, Solution};
use crate::solver::budget::{Budget, Halt};
use crate::solver::families::FamilyStats;
use crate::solver::general_split::{self, CostRange, FirstPass, NoSplit};
use crate::solver::instance::Instance;
use crate::solver::smiths_rule::sorting_work;

pub(super) struct Incumbent<'a> {
    pub instance: &'a Instance,
    pub families: &'a [FamilyStats],
    pub cost_range: CostRange,
    pub places: u32,
    pub best: Option<Solution>,
    pub lower_bound: i128,
}

impl Incumbent<'_> {
    pub fn cost(&self) -> i128 {
        self.best.as_ref().map_or(i128::MAX, |best| best.cost)
    }

    pub fn is_proved(&self) -> bool {
        self.cost() == self.lower_bound
    }

    pub fn report(&self, budget: &mut Budget<'_>) {
        if self.best.is_some() {
            budget.heed_stop();
            budget.report_in(Some(self.places));
            budget.report(self.cost(), self.lower_bound);
            budget.report_in(None);
        }
    }

    pub fn keep(&mut self, batching: Batching, cost: i128, budget: &mut Budget<'_>) {
        if cost < self.cost() {
            self.best = Some(Solution { batching, cost });
            self.report(budget);
        }
    }

    /// Keeps a batching if it is allowed and the best yet. Returns its cost either way.
    pub fn offer(&mut self, batching: &Batching, budget: &mut Budget<'_>) -> i128 {
        let run = batching.run(self.instance, |_, _, _| ());
        if run.keeps_the_rules && run.cost < self.cost() {
            self.keep(batching.clone(), run.cost, budget);
        }
        run.cost
    }

    /// Splits an order as well as `share` of the budget allows, offers that plan, and returns its
    /// cost.
    pub fn split(
        &mut self,
        order: Vec<u32>,
        share: f64,
        budget: &mut Budget<'_>,
    ) -> Result<Option<i128>, Halt> {
        let split = budget.try_on_share(share, |budget| {
            budget.poll()?;
            let tasks = self.instance.tasks.select(&order);
            budget.spend(sorting_work(order.len()))?;
            let machine = &self.instance.machine;
            let first_pass = FirstPass::WithinBudget;
            match general_split::split(&tasks, machine, self.cost_range, first_pass, budget) {
                Ok(split) => Ok(Some(split)),
                Err(NoSplit::Halted(halt)) => Err(halt),
                Err(NoSplit::DeadEnd(_) | NoSplit::NeedsBatches(_)) => Ok(None),
            }
        });
        let Some(split) = split?.flatten() else { return Ok(None) };
        self.keep(Batching { order, ends: split.ends }, split.cost, budget);
        Ok(Some(split.cost))
    }
}
