//! The easier problem that the bounds are taken from: no dates or closures, and limits turned into
//! time.

use ethnum::I256;

use super::changeovers::{self, FamilyChain};
use super::fluid::Item;
use crate::problem::Pace;
use crate::solver::budget::{Budget, Halt};
use crate::solver::families::FamilyStats;
use crate::solver::instance::Instance;
use crate::solver::lagrangian::LagrangianRates;
use crate::solver::smiths_rule::sorting_work;

/// The most states that the DPs over all pairs of families may have.
const MAX_PAIR_STATES: u64 = 60_000_000;
/// A longer first setup is counted as this, in scaled time, which keeps the sums in range.
const MAX_TIME: i64 = 1 << 59;

/// No plan finishes the task sooner.
pub(super) fn earliest(instance: &Instance, families: &[FamilyStats], task: usize) -> i64 {
    let Instance { tasks, ideal: machine, .. } = instance;
    let setup = families[tasks.family(task) as usize].least_setup;
    let work = machine.work_time(tasks.durations[task]);
    let finish = machine.earliest_finish(machine.start.free_at, setup, work, tasks.release(task));
    finish.expect("a task that has no place on any machine has been refused")
}

pub(super) fn fewest_batches(families: &[FamilyStats]) -> i128 {
    families.iter().map(|family| i128::from(family.fewest_batches())).sum()
}

/// Times and weights are scaled up, so that rounding down loses next to nothing.
pub(super) struct Relaxation<'a> {
    pub instance: &'a Instance,
    pub families: &'a [FamilyStats],
    pub time_scale: i64,
    pub weight_scale: i64,
    pub weights: Vec<i64>,
    /// What the dates add to the cost under those weights, in the scaled weights' unit.
    constant: i128,
    /// If set, its times are working time, which this stretches.
    pace: Option<Pace>,
}

impl<'a> Relaxation<'a> {
    pub fn new(instance: &'a Instance, families: &'a [FamilyStats], pace: Option<Pace>) -> Self {
        let tasks = &instance.tasks;
        let setups = families.iter().map(|family| family.least_setup + family.changeover_extra);
        let longest_setup = setups.max().unwrap_or(0);
        let last_date =
            tasks.releases.iter().chain(&tasks.dues).map(|date| date.abs()).max().unwrap_or(0);
        let work = tasks.durations.iter().map(|duration| instance.ideal.work_time(*duration));
        let time = work.sum::<i64>() + longest_setup * tasks.len() as i64 + last_date;
        let weight = tasks.weights.iter().chain(&tasks.late_weights).sum::<i64>();
        let scale = |total: i64| 1_i64 << 58_u32.saturating_sub(total.max(1).ilog2()).min(24);
        let weight_scale = scale(weight);
        let weights = tasks.weights.iter().map(|weight| weight * weight_scale).collect();
        Self {
            instance,
            families,
            time_scale: scale(time),
            weight_scale,
            weights,
            constant: 0,
            pace,
        }
    }

    pub fn family(&self, task: usize) -> &FamilyStats {
        &self.families[self.instance.tasks.family(task) as usize]
    }

    /// The job's time at which its own begins.
    fn origin(&self) -> i64 {
        let start = self.instance.ideal.start.free_at;
        self.pace.as_ref().map_or(start, |pace| pace.origin(start))
    }

    /// Converts a bound back to the job's units. Costs are whole numbers, so it may round up.
    pub fn unscaled(&self, cost: i128) -> i128 {
        let cost = self.pace.as_ref().map_or(cost.into(), |pace| pace.stretch(cost.into()));
        let waiting = i128::from(self.origin()) * i128::from(self.weights.iter().sum::<i64>());
        let constant = I256::from(self.constant) + waiting;
        let scale = i128::from(self.time_scale) * i128::from(self.weight_scale);
        let cost = (cost + constant * i128::from(self.time_scale)).max(I256::ZERO);
        ((cost + (scale - 1)) / scale).as_i128()
    }

    /// The batch cost in its own units, or less, which is as safe and keeps the sums in range.
    pub fn price(&self) -> i128 {
        let scale = i128::from(self.time_scale) * i128::from(self.weight_scale);
        let price = self.instance.ideal.batch_cost.saturating_mul(scale).min(1 << 100);
        self.pace.as_ref().map_or(price, |pace| pace.shrink(price.into()).as_i128())
    }

    /// Each task, with its share of the batch's time beyond the `kept` part of the setup. A share
    /// is how much of a full batch the task takes, so those of one batch add up to at most 1.
    pub fn items(&self, kept: i64) -> Vec<Item> {
        self.items_sharing(|setup| setup - kept)
    }

    /// The same, where `shared_setup` turns a family's least setup into the part that is shared.
    pub fn items_sharing(&self, shared_setup: impl Fn(i64) -> i64) -> Vec<Item> {
        let Instance { tasks, ideal: machine, .. } = self.instance;
        let item = |task: usize| {
            let family = self.family(task);
            let duration = self.work(task);
            let (own, shared) = if machine.is_oven() { (0, duration) } else { (duration, 0) };
            let shared = shared + shared_setup(family.least_setup * self.time_scale);
            let share = if shared == 0 {
                0
            } else {
                let taken = i128::from(family.taken_by(tasks, task));
                (i128::from(shared) * taken / i128::from(family.capacity)) as i64
            };
            Item { time: own + share, weight: self.weights[task] }
        };
        (0..tasks.len()).map(item).collect()
    }

    /// How long a task takes on the fastest machine, rounded down.
    fn work(&self, task: usize) -> i64 {
        let duration =
            i128::from(self.instance.tasks.durations[task]) * i128::from(self.time_scale);
        match self.instance.ideal.speed_percent {
            100 => duration as i64,
            speed => (duration * 100 / i128::from(speed)) as i64,
        }
    }

    /// A task finishes at least half its own setup and time after its batch's midpoint.
    pub fn half_batches(&self) -> i128 {
        let time = |task: usize| self.family(task).least_setup * self.time_scale + self.work(task);
        let cost = |task: usize| i128::from(time(task)) * i128::from(self.weights[task]);
        (0..self.instance.tasks.len()).map(cost).sum::<i128>() / 2
    }

    pub fn relax_dates(&mut self, budget: &mut Budget<'_>) -> Result<(), Halt> {
        let instance = self.instance;
        let tasks = &instance.tasks;
        let machines = instance.machines.len() as f64;
        let stretch = self.pace.as_ref().map_or(1.0, Pace::factor);
        let times: Vec<_> = self
            .items(0)
            .iter()
            .map(|item| item.time as f64 / self.time_scale as f64 / machines * stretch)
            .collect();
        let tasks_per_batch = tasks.len() as f64 / fewest_batches(self.families) as f64;
        let batch = times.iter().sum::<f64>() / tasks.len() as f64
            * tasks_per_batch.min((tasks.len() as f64).sqrt());
        let batch_of_one = times.iter().sum::<f64>() / tasks.len() as f64 * (machines - 1.0) / 2.0;
        let wait = if instance.rewards_batching() { batch * machines / 2.0 } else { batch_of_one };
        let steps = (budget.work_left() / 6.0 / sorting_work(tasks.len()) as f64).clamp(8.0, 300.0);
        let LagrangianRates { rates, .. } = LagrangianRates::find(
            tasks,
            &times,
            self.origin() as f64 + wait,
            steps as usize,
            budget,
        )?;
        for (task, rate) in rates.into_iter().enumerate() {
            let most = (tasks.weights[task] + tasks.late_weight(task)) * self.weight_scale;
            let rate = ((rate * self.weight_scale as f64) as i64).clamp(0, most);
            // The cost less the rate's line is convex, and rises in the end, so it is least at the
            // earliest finish or at the due time.
            let earliest = earliest(instance, self.families, task);
            let above_line = |finish: i64| {
                tasks.cost_at(task, finish) * i128::from(self.weight_scale)
                    - i128::from(rate) * i128::from(finish)
            };
            self.constant += above_line(earliest).min(above_line(tasks.due(task).max(earliest)));
            self.weights[task] = rate;
        }
        Ok(())
    }

    /// The least midpoint cost with changeovers, if there are any and the job is not too large.
    pub fn with_changeovers(
        &self,
        items: &[Item],
        budget: &mut Budget<'_>,
    ) -> Result<Option<i128>, Halt> {
        let states = (items.len() as u64 + 8 * self.families.len() as u64).pow(2) / 2;
        let are_free = self.families.iter().all(|family| family.changeover_extra == 0);
        if states > MAX_PAIR_STATES || are_free {
            return Ok(None);
        }
        let mut members = vec![Vec::new(); self.families.len()];
        for (task, item) in items.iter().enumerate() {
            members[self.instance.tasks.family(task) as usize].push(*item);
        }
        let chain = |(items, family): (_, &FamilyStats)| {
            FamilyChain::new(
                items,
                family.changeover_extra * self.time_scale,
                family.initial_extra.min(MAX_TIME / self.time_scale) * self.time_scale,
            )
        };
        let chains: Vec<_> = members.into_iter().zip(self.families).map(chain).collect();
        changeovers::midpoint_cost(&chains, budget).map(Some)
    }
}
