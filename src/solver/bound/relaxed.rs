//! The easier problem that the bounds are taken from.

use super::{
    changeovers::{self, Chain},
    fluid::Item,
};
use crate::solver::{
    budget::{Budget, Halt},
    families::Family,
    rates::{Rates, sorting_work},
    shop::Shop,
};

/// The most states of the DPs over pairs of families.
const MOST_PAIR_STATES: u64 = 60_000_000;
pub(super) fn earliest(shop: &Shop, families: &[Family], task: usize) -> i64 {
    shop.release(task).max(families[shop.family(task) as usize].least_setup) + shop.durations[task]
}

pub(super) fn fewest_batches(families: &[Family]) -> i128 {
    families.iter().map(|family| i128::from(family.fewest_batches())).sum()
}

/// The shop with no dates, in units fine enough that rounding down loses next to nothing.
pub(super) struct Relaxed<'a> {
    pub shop: &'a Shop,
    pub families: &'a [Family],
    pub time_scale: i64,
    pub weight_scale: i64,
    pub weights: Vec<i64>,
    /// What the dates add to the cost under those weights, in the scaled weights' unit.
    constant: i128,
}

impl<'a> Relaxed<'a> {
    pub fn new(shop: &'a Shop, families: &'a [Family]) -> Self {
        let longest_setup = families
            .iter()
            .map(|family| family.least_setup + family.changeover_extra)
            .max()
            .unwrap_or(0);
        let last_date =
            shop.releases.iter().chain(&shop.dues).map(|date| date.abs()).max().unwrap_or(0);
        let time =
            shop.durations.iter().sum::<i64>() + longest_setup * shop.len() as i64 + last_date;
        let weight = shop.weights.iter().chain(&shop.late_weights).sum::<i64>();
        let scale = |total: i64| 1_i64 << 58_u32.saturating_sub(total.max(1).ilog2()).min(24);
        let weight_scale = scale(weight);
        let weights = shop.weights.iter().map(|weight| weight * weight_scale).collect();
        Self { shop, families, time_scale: scale(time), weight_scale, weights, constant: 0 }
    }

    pub fn family(&self, task: usize) -> &Family {
        &self.families[self.shop.family(task) as usize]
    }

    /// A cost is a whole number, so this rounds up.
    pub fn unscaled(&self, cost: i128) -> i128 {
        let cost = (cost + self.constant * i128::from(self.time_scale)).max(0) as u128;
        cost.div_ceil(self.time_scale as u128 * self.weight_scale as u128) as i128
    }

    /// Each task with its share of what its batch takes beyond `kept`. No batch's shares pass 1.
    pub fn items(&self, kept: i64) -> Vec<Item> {
        let item = |task: usize| {
            let (family, duration) =
                (self.family(task), self.shop.durations[task] * self.time_scale);
            let (own, shared) = if self.shop.is_oven() { (0, duration) } else { (duration, 0) };
            let shared = shared + family.least_setup * self.time_scale - kept;
            let share = match shared {
                0 => 0,
                _ => {
                    (i128::from(shared) * i128::from(family.taken_by(self.shop, task))
                        / i128::from(family.capacity)) as i64
                }
            };
            Item { time: own + share, weight: self.weights[task] }
        };
        (0..self.shop.len()).map(item).collect()
    }

    /// In an oven, a task finishes at least half its own setup and time after its batch's midpoint.
    pub fn half_batches(&self) -> i128 {
        let time = |task: usize| {
            (self.family(task).least_setup + self.shop.durations[task]) * self.time_scale
        };
        (0..self.shop.len())
            .map(|task| i128::from(time(task)) * i128::from(self.weights[task]))
            .sum::<i128>()
            / 2
    }

    pub fn trade_dates(&mut self, budget: &mut Budget<'_>) -> Result<(), Halt> {
        let shop = self.shop;
        let times: Vec<_> =
            self.items(0).iter().map(|item| item.time as f64 / self.time_scale as f64).collect();
        let tasks_per_batch = shop.len() as f64 / fewest_batches(self.families) as f64;
        let batch = times.iter().sum::<f64>() / shop.len() as f64
            * tasks_per_batch.min((shop.len() as f64).sqrt());
        let wait = if shop.rewards_batching() { batch / 2.0 } else { 0.0 };
        let steps = (budget.work_left() / 6.0 / sorting_work(shop.len()) as f64).clamp(8.0, 300.0);
        let Rates { rates, .. } = Rates::find(shop, &times, wait, steps as usize, budget)?;
        for (task, rate) in rates.into_iter().enumerate() {
            let most = (shop.weights[task] + shop.late_weight(task)) * self.weight_scale;
            let rate = ((rate * self.weight_scale as f64) as i64).clamp(0, most);
            // The cost less the line is convex and ends up rising, so it is least at a corner.
            let earliest = earliest(shop, self.families, task);
            let above_line = |finish: i64| {
                shop.cost_at(task, finish) * i128::from(self.weight_scale)
                    - i128::from(rate) * i128::from(finish)
            };
            self.constant += above_line(earliest).min(above_line(shop.due(task).max(earliest)));
            self.weights[task] = rate;
        }
        Ok(())
    }

    /// The least midpoint cost with changeovers, if there are any and the job is not too large.
    pub fn kept_apart(
        &self,
        items: &[Item],
        budget: &mut Budget<'_>,
    ) -> Result<Option<i128>, Halt> {
        let states = (items.len() as u64 + 8 * self.families.len() as u64).pow(2) / 2;
        if states > MOST_PAIR_STATES
            || self.families.iter().all(|family| family.changeover_extra == 0)
        {
            return Ok(None);
        }
        let mut members = vec![Vec::new(); self.families.len()];
        for (task, item) in items.iter().enumerate() {
            members[self.shop.family(task) as usize].push(*item);
        }
        let chain = |(items, family): (_, &Family)| {
            Chain::new(items, family.changeover_extra * self.time_scale)
        };
        let chains: Vec<_> = members.into_iter().zip(self.families).map(chain).collect();
        // The first run has the initial setup instead, which may be shorter.
        let spared = self
            .families
            .iter()
            .map(|family| family.changeover_extra - family.initial_extra)
            .max()
            .unwrap_or(0);
        let spared = i128::from(spared.max(0) * self.time_scale)
            * i128::from(self.weights.iter().sum::<i64>());
        Ok(Some(changeovers::midpoint_cost(&chains, budget)? - spared))
    }
}
