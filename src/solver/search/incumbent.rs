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

    /// Splits each machine's order again, as well as `share` of the budget allows, and offers that plan.
    pub fn split(
        &mut self,
        orders: &Batching,
        share: f64,
        budget: &mut Budget<'_>,
    ) -> Result<(), Halt> {
        let first_pass = FirstPass::WithinBudget { cost_to_beat: self.cost() };
        let split = budget.try_on_share(share, |budget| {
            budget.poll()?;
            budget.spend(sorting_work(orders.order.len()))?;
            self.split_each_machine(orders, first_pass, budget)
        });
        if let Some((solution, _)) = split?.flatten() {
            self.keep(solution.batching, solution.cost, budget);
        }
        Ok(())
    }

    /// The best split found of each machine's order, and a lower bound on every split of them.
    /// `None` if some machine's order has no plan.
    pub fn split_each_machine(
        &self,
        orders: &Batching,
        first_pass: FirstPass,
        budget: &mut Budget<'_>,
    ) -> Result<Option<(Solution, i128)>, Halt> {
        let (mut batching, mut cost, mut lower_bound) = (Batching::default(), 0, 0);
        for (index, machine) in self.instance.machines.iter().enumerate() {
            let order = orders.tasks_of(orders.batches_on(index));
            if order.is_empty() {
                continue;
            }
            if !order.iter().all(|task| self.instance.tasks.may_run(*task, index)) {
                return Ok(None);
            }
            let done = batching.order.len();
            let is_whole_table = order.len() == self.instance.tasks.len() && order.is_sorted();
            let selected = (!is_whole_table).then(|| self.instance.tasks.select(order));
            let tasks = selected.as_ref().unwrap_or(&self.instance.tasks);
            let split = budget
                .on_share(order.len() as f64 / (orders.order.len() - done) as f64, |budget| {
                    general_split::split(tasks, machine, self.cost_range, first_pass, budget)
                });
            let split = match split {
                Ok(split) => split,
                Err(NoSplit::Halted(halt)) => return Err(halt),
                Err(NoSplit::DeadEnd(_) | NoSplit::NeedsBatches(_)) => return Ok(None),
            };
            batching.order.extend_from_slice(order);
            batching.ends.extend(split.ends.iter().map(|end| done as u32 + end));
            batching.machines.resize(batching.ends.len(), index as u8);
            cost += split.cost;
            lower_bound += split.lower_bound;
        }
        Ok(Some((Solution { batching, cost }, lower_bound)))
    }
}
