//! The best plan and the best bound so far, which every stage of the search adds to.

use super::solution::{Layout, Solution};
use crate::solver::{
    budget::{Budget, Halt},
    families::Family,
    rates::sorting_work,
    shop::Shop,
    shop_split::{self, Need, NoSplit, Scale},
};

pub(super) struct Progress<'a> {
    pub shop: &'a Shop,
    pub families: &'a [Family],
    pub scale: Scale,
    pub places: u32,
    pub best: Option<Solution>,
    pub lower_bound: i128,
}

impl Progress<'_> {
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

    pub fn keep(&mut self, layout: Layout, cost: i128, budget: &mut Budget<'_>) {
        if cost < self.cost() {
            self.best = Some(Solution { layout, cost });
            self.report(budget);
        }
    }

    /// Keeps a layout if it is allowed and the best yet. Returns its cost either way.
    pub fn offer(&mut self, layout: &Layout, budget: &mut Budget<'_>) -> i128 {
        let run = layout.run(self.shop, |_, _, _| ());
        if run.keeps_the_rules && run.cost < self.cost() {
            self.keep(layout.clone(), run.cost, budget);
        }
        run.cost
    }

    /// Offers the best split of an order that `share` of the budget finds, and returns its cost.
    pub fn split(
        &mut self,
        order: Vec<u32>,
        share: f64,
        budget: &mut Budget<'_>,
    ) -> Result<Option<i128>, Halt> {
        let split = budget.lend(share, |budget| {
            budget.poll()?;
            let shop = self.shop.in_order(&order);
            budget.spend(sorting_work(order.len()))?;
            match shop_split::split(&shop, self.scale, Need::IfAffordable, budget) {
                Ok(split) => Ok(Some(split)),
                Err(NoSplit::Halted(halt)) => Err(halt),
                Err(NoSplit::Stuck(_) | NoSplit::Needs(_)) => Ok(None),
            }
        });
        let Some(split) = split?.flatten() else { return Ok(None) };
        self.keep(Layout { order, ends: split.ends }, split.cost, budget);
        Ok(Some(split.cost))
    }
}
