//! Slow answers that share no code with the solver, and random problems to ask them about.

use std::collections::BTreeMap;

use fastrand::Rng;

use crate::problem::{Problem, Spec, Tasks, limits::MAX_TOTAL};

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

    fn len(&self) -> usize {
        self.tasks.durations.len()
    }

    fn batch_cost(&self) -> i128 {
        self.spec.batch_cost.parse().unwrap_or(0)
    }

    /// How long the batch takes, if the rules allow it.
    fn duration(&self, first: usize, end: usize) -> Option<i128> {
        let (rules, tasks) = (self.spec.rules, &self.tasks);
        let family = tasks.families.get(first);
        let own_setup = family.and_then(|family| self.spec.family_setup_times.get(family));
        let duration = own_setup.unwrap_or(&self.spec.setup_time)
            + tasks.durations[first..end].iter().sum::<i64>();
        let len = (end - first) as i64;
        let allowed = rules.min_batch_tasks.is_none_or(|fewest| len >= fewest)
            && rules.max_batch_tasks.is_none_or(|most| len <= most)
            && rules
                .max_batch_size
                .is_none_or(|most| tasks.sizes[first..end].iter().sum::<i64>() <= most)
            && rules.max_batch_duration.is_none_or(|most| duration <= most)
            && family.is_none_or(|family| {
                tasks.families[first..end].iter().all(|other| other == family)
            });
        allowed.then_some(duration.into())
    }

    /// The cost of a plan run on a clock, if it keeps the rules and covers every task.
    pub fn price(&self, ends: &[u32]) -> Option<i128> {
        let (mut first, mut clock, mut cost) = (0, 0, 0);
        for end in ends.iter().map(|end| *end as usize) {
            assert!(first < end);
            clock += self.duration(first, end)?;
            cost += clock * i128::from(self.tasks.weights[first..end].iter().sum::<i64>())
                + self.batch_cost();
            first = end;
        }
        let few_enough = self.spec.rules.max_batches.is_none_or(|most| ends.len() as i64 <= most);
        (first == self.len() && few_enough).then_some(cost)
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

    /// Tries every last batch, for every batch count if that is limited.
    pub fn quadratic(&self) -> Option<i128> {
        let limit = self.spec.rules.max_batches;
        let mut best = vec![BTreeMap::new(); self.len() + 1];
        best[0].insert(0, 0);
        for first in 0..self.len() {
            let waiting = i128::from(self.tasks.weights[first..].iter().sum::<i64>());
            let before = std::mem::take(&mut best[first]);
            for (end, after) in best.iter_mut().enumerate().skip(first + 1) {
                let Some(duration) = self.duration(first, end) else { continue };
                for (used, cost) in before.iter().filter(|(used, _)| Some(**used) != limit) {
                    let entry = after.entry(used + i64::from(limit.is_some())).or_insert(i128::MAX);
                    *entry = (cost + duration * waiting + self.batch_cost()).min(*entry);
                }
            }
        }
        best[self.len()].values().copied().min()
    }
}

/// Small ranges force ties, zeros and collinear points; the largest reach the limits.
pub fn random_case(rng: &mut Rng, most_tasks: usize, with_rules: bool) -> Case {
    let count = rng.usize(1..=most_tasks);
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
