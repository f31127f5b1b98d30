//! Slow answers that share no code with the solver, and random problems to ask them about.

use std::cmp::min_by_key;
use std::collections::BTreeMap;

use fastrand::Rng;

use crate::problem::limits::MAX_TOTAL;
use crate::problem::slow_clock::SlowClock;
use crate::problem::{BatchTime, Plan, Problem, Spec, Tasks};

/// Its methods here take it to have one machine, of which they heed only the speed, and
/// to which every downtime applies.
#[derive(Clone, Debug)]
pub struct Case {
    pub spec: Spec,
    pub tasks: Tasks,
}

impl Case {
    pub fn problem(&self) -> Problem {
        Problem::new(self.spec.clone(), &self.tasks)
            .unwrap_or_else(|error| panic!("{error}: {self:?}"))
    }

    pub fn len(&self) -> usize {
        self.tasks.durations.len()
    }

    pub fn batch_cost(&self) -> i128 {
        self.spec.batch_cost.parse().unwrap_or(0)
    }

    /// A batch of `tasks` after the task `before`, if the rules allow it: a function from when the
    /// machine is free to the batch's finish time and cost, if it has a place.
    pub fn batch<'a>(
        &'a self,
        tasks: &'a [usize],
        before: Option<usize>,
    ) -> Option<impl Fn(i128) -> Option<(i128, i128)> + 'a> {
        let (spec, rules, len) = (&self.spec, self.spec.rules, tasks.len() as i64);
        if rules.min_batch_tasks.is_some_and(|fewest| len < fewest)
            || rules.max_batch_tasks.is_some_and(|most| len > most)
        {
            return None;
        }
        let values = move |column: &'a [i64]| {
            tasks.iter().map_while(|task| column.get(*task)).map(|value| i128::from(*value))
        };
        let family = self.tasks.families.get(tasks[0]);
        let previous =
            before.map_or(spec.initial_family.as_ref(), |task| self.tasks.families.get(task));
        let setup = previous
            .zip(family)
            .and_then(|(previous, family)| spec.changeovers.get(previous)?.get(family))
            .or(spec.repeat_setup_time.as_ref().filter(|_| family.is_some() && family == previous))
            .or(family.and_then(|family| spec.family_setup_times.get(family)))
            .map_or(i128::from(spec.setup_time), |setup| i128::from(*setup));
        let durations = values(&self.tasks.durations);
        let work: i128 =
            if spec.batch_time == BatchTime::Longest { durations.max()? } else { durations.sum() };
        let speed = spec.machines.first().map_or(100, |machine| i128::from(machine.speed_percent));
        let work = if speed == 100 { work } else { (work * 100 + speed - 1) / speed };
        let allowed = rules
            .max_batch_size
            .is_none_or(|most| values(&self.tasks.sizes).sum::<i128>() <= i128::from(most))
            && rules.max_batch_duration.is_none_or(|most| setup + work <= i128::from(most))
            && (family.is_none()
                || tasks.iter().all(|task| self.tasks.families.get(*task) == family));
        let (weight, batch_cost) =
            allowed.then(|| (values(&self.tasks.weights).sum::<i128>(), self.batch_cost()))?;
        let release = values(&self.tasks.release_times).max().unwrap_or(i128::MIN);
        Some(move |clock: i128| {
            let finish = if spec.has_closures() {
                let batch = [setup, work, release.max(0)].map(|time| time as i64);
                SlowClock::of(spec).place(&spec.downtimes, clock as i64, batch)?.finish.into()
            } else {
                (clock + setup).max(release) + work
            };
            let dues = values(&self.tasks.due_times).zip(values(&self.tasks.late_weights));
            let late: i128 = dues.map(|(due, weight)| weight * (finish - due).max(0)).sum();
            Some((finish, batch_cost + finish * weight + late))
        })
    }

    /// The cost of a plan run on a clock, if it keeps the rules and covers every task.
    pub fn price(&self, ends: &[u32]) -> Option<i128> {
        self.price_in_order(&Vec::from_iter(0..self.len()), ends)
    }

    /// The same for a plan that may have an order, which must then hold each task once.
    pub fn price_plan(&self, plan: &Plan) -> Option<i128> {
        let Some(order) = plan.order() else { return self.price(&plan.ends) };
        let order = Vec::from_iter(order.iter().map(|task| *task as usize));
        let is_whole = (0..self.len()).all(|task| order.contains(&task));
        self.price_in_order(&order, &plan.ends).filter(|_| is_whole)
    }

    pub fn price_in_order(&self, order: &[usize], ends: &[u32]) -> Option<i128> {
        let (mut first, mut clock, mut total) = (0, 0, 0);
        for end in ends.iter().map(|end| *end as usize) {
            let cost;
            (clock, cost) = self.batch(&order[first..end], order[..first].last().copied())?(clock)?;
            (first, total) = (end, total + cost);
        }
        let few_enough = self.spec.rules.max_batches.is_none_or(|most| ends.len() as i64 <= most);
        (first == self.len() && few_enough).then_some(total)
    }

    pub fn every_plan(&self) -> impl Iterator<Item = Vec<u32>> {
        let count = self.len() as u32;
        (0..1u32 << (count - 1)).map(move |cuts| {
            (1..=count).filter(|&end| end == count || cuts >> (end - 1) & 1 == 1).collect()
        })
    }

    pub fn exhaustive(&self) -> Option<i128> {
        self.every_plan().filter_map(|ends| self.price(&ends)).min()
    }

    /// Tries every sequence of sets of tasks.
    pub fn exhaustive_in_any_order(&self) -> Option<i128> {
        self.best_rest(
            (1 << self.len()) - 1,
            None,
            0,
            self.spec.rules.max_batches.unwrap_or(i64::MAX),
        )
    }

    fn best_rest(
        &self,
        left: u32,
        before: Option<usize>,
        clock: i128,
        batches: i64,
    ) -> Option<i128> {
        if left == 0 {
            return Some(0);
        }
        let sets = (1..=left).filter(|set| set & !left == 0 && batches > 0);
        let costs = sets.filter_map(|set| {
            let tasks = Vec::from_iter((0..self.len()).filter(|task| set >> task & 1 == 1));
            let (finish, cost) = self.batch(&tasks, before)?(clock)?;
            Some(cost + self.best_rest(left - set, Some(tasks[0]), finish, batches - 1)?)
        });
        costs.min()
    }

    /// Tries every next batch, for every batch count if that is limited. With dates or closures it keeps each
    /// way of reaching a cut unless another is no later and no dearer.
    pub fn plain_dp(&self) -> Option<i128> {
        let (limit, order) = (self.spec.rules.max_batches, Vec::from_iter(0..self.len()));
        let is_dated = self.tasks.release_times.len() + self.tasks.due_times.len() > 0
            || self.spec.has_closures();
        let mut reached = vec![BTreeMap::<i64, Vec<(i128, i128)>>::new(); self.len() + 1];
        reached[0].insert(0, vec![(0, 0)]);
        for first in 0..self.len() {
            let mut here = std::mem::take(&mut reached[first]);
            here.retain(|used, _| Some(*used) != limit);
            for ways in here.values_mut() {
                ways.sort();
                ways.dedup_by(|next, kept| next.1 >= kept.1);
            }
            for (end, after) in reached.iter_mut().enumerate().skip(first + 1) {
                let Some(run) = self.batch(&order[first..end], first.checked_sub(1)) else {
                    continue;
                };
                let waiting = i128::from(self.tasks.weights[end..].iter().sum::<i64>());
                for (used, ways) in &here {
                    let known = after.entry(used + i64::from(limit.is_some())).or_default();
                    for &(clock, cost) in ways {
                        let Some((finish, more)) = run(clock) else { continue };
                        // With no dates, a later clock costs just the weight that waits.
                        match known.first_mut().filter(|_| !is_dated) {
                            Some(best) => {
                                *best = min_by_key(*best, (finish, cost + more), |way| {
                                    way.1 + way.0 * waiting
                                })
                            }
                            None => known.push((finish, cost + more)),
                        }
                    }
                }
            }
        }
        reached[self.len()].values().flatten().map(|way| way.1).min()
    }
}

/// Small ranges force ties, zeros and collinear points; the largest reach the limits.
pub fn random_case(rng: &mut Rng, max_tasks: usize, with_rules: bool) -> Case {
    let count = rng.usize(1..=max_tasks);
    let largest = MAX_TOTAL as i64 / count as i64;
    let mut top =
        |largest| rng.choice([1, 1, 3, 9, 500, 1 << 28, 1 << 33, largest, largest]).unwrap();
    let (time_top, weight_top) = (top(largest / 4), top(largest));
    let negative = rng.u8(..10) < 3;
    // Values crowded at the top of their range make near ties.
    let crowded = rng.u8(..5) == 0;
    let mut column = |low: i64, top: i64| {
        let low = if crowded && low == 0 { (top - 2).max(0) } else { low };
        (0..count).map(|_| rng.i64(low..=top)).collect::<Vec<_>>()
    };
    let mut tasks =
        Tasks::new(column(if negative { -time_top } else { 0 }, time_top), column(0, weight_top));
    let sizes = column(0, 9);
    let setup = |rng: &mut Rng| rng.i64(0..=3 * time_top) * i64::from(rng.u8(..8) > 0);
    let mut spec = Spec { setup_time: setup(rng), ..Spec::default() };
    if !with_rules {
        return Case { spec, tasks };
    }

    let width = rng.i64(1..=(count as i64 / 8).max(1));
    let mut sometimes = |low: i64, high: i64| (rng.u8(..3) == 0).then(|| rng.i64(low..=high));
    tasks.sizes = sizes;
    spec.rules.min_batch_tasks = sometimes(0, 3 * width);
    spec.rules.max_batch_tasks = sometimes(3 * width, 8 * width);
    spec.rules.max_batch_size = sometimes(8, 40 * width);
    if !negative {
        spec.rules.max_batch_duration = sometimes(3 * time_top, 8 * time_top * width);
        spec.rules.max_batches = sometimes(1, count as i64 / 2 + 1).or(sometimes(1, count as i64));
    }
    if rng.u8(..3) == 0 {
        spec.batch_cost =
            rng.i128(0..=i128::from(time_top) * i128::from(weight_top) * count as i128).to_string();
    }
    if rng.u8(..3) == 0 {
        let mut run = 0;
        for _ in 0..count {
            run += usize::from(rng.i64(0..6 * width) == 0);
            tasks.families.push(["a", "b", ""][run % 3].to_owned());
        }
        spec.family_setup_times.insert("a".to_owned(), setup(rng));
    }
    Case { spec, tasks }
}

/// A case with no negative duration, and any mix of an oven, changeovers and dates.
pub fn random_shop(rng: &mut Rng, max_tasks: usize, with_rules: bool) -> Case {
    let Case { mut spec, mut tasks } = random_case(rng, max_tasks, with_rules);
    let count = tasks.durations.len();
    tasks.durations.iter_mut().for_each(|duration| *duration = duration.abs());
    let top = tasks.durations.iter().copied().fold(1, i64::max);
    if rng.u8(..6) == 0 {
        tasks.durations.sort();
    }
    if rng.u8(..3) == 0 {
        spec.batch_time = BatchTime::Longest;
    }
    if !tasks.families.is_empty() && rng.u8(..4) > 0 {
        for (from, to) in
            ["a", "b", "", "other"].into_iter().flat_map(|from| ["a", "b", ""].map(|to| (from, to)))
        {
            if rng.bool() {
                spec.changeovers
                    .entry(from.to_owned())
                    .or_default()
                    .insert(to.to_owned(), rng.i64(0..=3 * top));
            }
        }
        spec.repeat_setup_time = rng.bool().then(|| rng.i64(0..=3 * top));
        spec.initial_family =
            rng.choice([None, Some("a"), Some("other")]).unwrap().map(str::to_owned);
    }
    let limit = MAX_TOTAL as i64;
    let span = (top * count as i64).saturating_mul(rng.i64(1..=4)).min(limit);
    let dates = |rng: &mut Rng, low: i64| {
        let mut dates: Vec<_> = (0..count).map(|_| rng.i64(low..=span)).collect();
        if rng.bool() {
            dates.sort();
        }
        dates
    };
    if rng.u8(..3) == 0 {
        tasks.release_times = dates(rng, 0);
    }
    if rng.u8(..5) < 2 {
        let lowest = rng.choice([0, -top, -span]).unwrap();
        tasks.due_times = dates(rng, lowest);
        let most = tasks
            .weights
            .iter()
            .copied()
            .fold(1, i64::max)
            .saturating_mul(5)
            .min(limit / count as i64);
        tasks.late_weights = (0..count).map(|_| rng.i64(0..=most)).collect();
        if rng.u8(..4) == 0 {
            tasks.weights.fill(0);
        }
    }
    Case { spec, tasks }
}
