//! An order with its batches.

use crate::solver::shop::Shop;

#[derive(Clone, Default)]
pub(super) struct Layout {
    /// Each task's submitted position.
    pub order: Vec<u32>,
    pub ends: Vec<u32>,
}

/// A layout that keeps every rule.
#[derive(Clone)]
pub(super) struct Solution {
    pub layout: Layout,
    pub cost: i128,
}

/// How a layout runs.
pub(super) struct Run {
    pub cost: i128,
    pub finish: i64,
    pub keeps_the_rules: bool,
}

impl Layout {
    pub fn push(&mut self, batch: impl IntoIterator<Item = u32>) {
        self.order.extend(batch);
        self.ends.push(self.order.len() as u32);
    }

    pub fn batch(&self, index: usize) -> &[u32] {
        let start = index.checked_sub(1).map_or(0, |before| self.ends[before]);
        &self.order[start as usize..self.ends[index] as usize]
    }

    pub fn batches(&self) -> impl Iterator<Item = &[u32]> {
        (0..self.ends.len()).map(|index| self.batch(index))
    }

    /// Its batches must each be of one family. `ran` gets each with its idle time and finish.
    pub fn run(&self, shop: &Shop, mut ran: impl FnMut(&[u32], i64, i64)) -> Run {
        let mut keeps_the_rules =
            shop.limits.most_batches.is_none_or(|most| self.ends.len() <= most);
        let (mut clock, mut cost, mut previous) = (0, 0, shop.setups.initial);
        for batch in self.batches() {
            let tasks = batch.iter().map(|task| *task as usize);
            let family = shop.family(batch[0] as usize);
            let setup = shop.setups.between(std::mem::replace(&mut previous, family), family);
            let (work, size, start) =
                tasks.clone().fold((0, 0, clock + setup), |(work, size, start), task| {
                    (
                        shop.batch_time.join(work, shop.durations[task]),
                        size + shop.size(task),
                        start.max(shop.release(task)),
                    )
                });
            keeps_the_rules &= batch.len() >= shop.limits.fewest
                && shop.limits.allow(batch.len(), size, setup + work);
            ran(batch, start - setup - clock, start + work);
            clock = start + work;
            cost += shop.batch_cost + tasks.map(|task| shop.cost_at(task, clock)).sum::<i128>();
        }
        Run { cost, finish: clock, keeps_the_rules }
    }
}
