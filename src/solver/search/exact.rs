//! Proves a small job, by growing plans a batch at a time over the subsets of its tasks.
//!
//! Of the ways to have done the same tasks and end on the same family, only the unbeaten go on (see
//! [`front`]), and only while a floor for the rest leaves them below the best plan known.

use std::collections::HashMap;

use super::{batch::Task, solution::Layout};
use crate::{
    problem::Ending,
    solver::{
        budget::{Budget, Halt},
        families::Family,
        front::{self, Label, Outlook},
        shop::Shop,
    },
};

/// Always proved, whatever the budget.
pub(super) const ALWAYS_TASKS: usize = 12;
pub(super) const MOST_TASKS: usize = 32;
/// Past so many states or labels, a job of more than [`ALWAYS_TASKS`] is left to the search.
const MOST_HELD: usize = 600_000;

/// A set of tasks, as bits.
type Set = u64;

fn members(set: Set) -> impl Iterator<Item = usize> + Clone {
    std::iter::successors(Some(set), |rest| Some(rest & rest.wrapping_sub(1)))
        .take_while(|rest| *rest != 0)
        .map(|rest| rest.trailing_zeros() as usize)
}

/// A state or a label takes under 256 bytes, with its share of the tables.
pub(super) fn memory_bound(task_count: u64) -> u64 {
    match task_count as usize {
        count @ ..=ALWAYS_TASKS => (256 * 64) << count,
        ..=MOST_TASKS => 256 * MOST_HELD as u64,
        _ => 0,
    }
}

struct State {
    done: Set,
    family: u32,
    outlook: Outlook,
    /// With the clock times `outlook.least_rate`, a floor for the rest.
    floor: i128,
    labels: Vec<Label<i128>>,
}

#[derive(Clone, Copy, Default)]
struct Growing {
    tasks: Set,
    size: i64,
    work: i64,
    release: i64,
}

struct Prover<'a, 'b> {
    shop: &'a Shop,
    budget: &'a mut Budget<'b>,
    /// In the order of time over weight, in which no task comes before one that should precede it.
    tasks: Vec<Task>,
    /// For each task, those that some best plan runs no later.
    precedents: Vec<Set>,
    least_setup: i64,
    most_tasks: u32,
    ceiling: i128,
    /// The states, by how many tasks they have done, and where each is.
    layers: Vec<Vec<State>>,
    index: HashMap<(Set, u32), usize>,
    trail: Vec<(Set, u32)>,
    held: usize,
    arrivals: Vec<Label<i128>>,
    merged: Vec<Label<i128>>,
}

/// The best plan below `ceiling`, if there is any.
pub(super) fn best_below(
    ceiling: i128,
    shop: &Shop,
    families: &[Family],
    budget: &mut Budget<'_>,
) -> Result<Option<Layout>, Halt> {
    let mut tasks: Vec<_> =
        (0..shop.len() as u32).map(|position| Task::of(shop, position)).collect();
    tasks.sort_by(|a, b| {
        let side = |a: &Task, b: &Task| {
            i128::from(a.duration) * i128::from(if b.duration == 0 { 1 } else { b.weight })
        };
        side(a, b).cmp(&side(b, a))
    });
    let precedents = |task: usize| {
        (0..task)
            .filter(|other| may_lead(shop, &tasks[*other], &tasks[task]))
            .map(|other| 1 << other)
            .sum()
    };
    let mut prover = Prover {
        shop,
        budget,
        precedents: (0..tasks.len()).map(precedents).collect(),
        tasks,
        least_setup: families.iter().map(|family| family.least_setup).min().unwrap_or(0),
        most_tasks: if shop.rewards_batching() { shop.limits.most_tasks as u32 } else { 1 },
        ceiling,
        layers: (0..=shop.len()).map(|_| Vec::new()).collect(),
        index: HashMap::new(),
        trail: Vec::new(),
        held: 0,
        arrivals: Vec::new(),
        merged: Vec::new(),
    };
    prover.run()
}

/// Whether `first` and `second` can always trade places, at no loss, if `second` runs earlier.
fn may_lead(shop: &Shop, first: &Task, second: &Task) -> bool {
    let may_be_shorter =
        !shop.is_oven() && shop.releases.is_empty() && shop.limits.most_time.is_none();
    first.family == second.family
        && (first.size == second.size || shop.limits.most_size.is_none())
        && (first.duration == second.duration
            || (first.duration < second.duration && may_be_shorter))
        && first.release <= second.release
        && first.weight >= second.weight
        && (second.late_weight == 0
            || (first.late_weight >= second.late_weight && first.due <= second.due))
}

impl Prover<'_, '_> {
    fn run(&mut self) -> Result<Option<Layout>, Halt> {
        let count = self.tasks.len();
        let mut start = self.state(0, self.shop.setups.initial);
        start.labels.push(Label { clock: 0, cost: 0, batches: 0, origin: 0 });
        self.layers[0].push(start);
        for layer in 0..count {
            for mut state in std::mem::take(&mut self.layers[layer]) {
                self.index.remove(&(state.done, state.family));
                state.labels.retain(|label| {
                    label.cost
                        + self.closer_floor(state.done, state.floor, state.outlook, label.clock)
                        < self.ceiling
                });
                for label in &mut state.labels {
                    let origin = std::mem::replace(&mut label.origin, self.trail.len() as u32);
                    self.trail.push((state.done, origin));
                }
                if !state.labels.is_empty() {
                    self.grow(&state, Growing::default(), self.rest(state.done))?;
                }
            }
        }
        let best = self.layers[count]
            .iter()
            .flat_map(|state| &state.labels)
            .min_by_key(|label| label.cost);
        Ok(best.map(|best| self.layout(best.origin)))
    }

    fn rest(&self, done: Set) -> Set {
        ((1 << self.tasks.len()) - 1) & !done
    }

    fn state(&self, done: Set, family: u32) -> State {
        let (mut outlook, mut floor, mut work) = (Outlook::default(), 0, 0);
        for task in members(self.rest(done)).map(|task| &self.tasks[task]) {
            outlook.free_from = outlook.free_from.max(task.release);
            outlook.least_rate += task.weight;
            outlook.most_rate += task.weight + task.late_weight;
            work = task.duration + if self.shop.is_oven() { 0 } else { work };
            floor += i128::from(task.weight) * i128::from(self.least_setup + work);
        }
        State { done, family, outlook, floor, labels: Vec::new() }
    }

    /// Adds the lateness that no plan can avoid from this clock.
    fn closer_floor(&self, done: Set, floor: i128, outlook: Outlook, clock: i64) -> i128 {
        let lateness = members(self.rest(done)).map(|task| {
            let task = &self.tasks[task];
            let finish = task.release.max(clock + self.least_setup) + task.duration;
            i128::from(task.late_weight) * i128::from((finish - task.due).max(0))
        });
        floor + i128::from(clock) * i128::from(outlook.least_rate) + lateness.sum::<i128>()
    }

    /// Tries each batch that adds some of `candidates` to `batch`.
    fn grow(&mut self, state: &State, batch: Growing, candidates: Set) -> Result<(), Halt> {
        let shop = self.shop;
        for index in members(candidates) {
            let task = self.tasks[index];
            let grown = Growing {
                tasks: batch.tasks | 1 << index,
                size: batch.size + task.size,
                work: shop.batch_time.join(batch.work, task.duration),
                release: batch.release.max(task.release),
            };
            let (count, setup) =
                (grown.tasks.count_ones(), shop.setups.between(state.family, task.family));
            self.budget.spend(1)?;
            if self.precedents[index] & !(state.done | batch.tasks) != 0
                || !shop.limits.allow(count as usize, grown.size, setup + grown.work)
            {
                continue;
            }
            if count as usize >= shop.limits.fewest {
                self.close(state, grown, task.family, setup)?;
            }
            if count < self.most_tasks {
                let later = members(candidates >> index >> 1 << index << 1);
                let kin = later
                    .filter(|other| self.tasks[*other].family == task.family)
                    .map(|other| 1 << other)
                    .sum();
                self.grow(state, grown, kin)?;
            }
        }
        Ok(())
    }

    fn close(&mut self, from: &State, batch: Growing, family: u32, setup: i64) -> Result<(), Halt> {
        let shop = self.shop;
        let (done, family) =
            (from.done | batch.tasks, if shop.setups.look_back() { family } else { 0 });
        let layer = done.count_ones() as usize;
        let known = self.index.get(&(done, family)).copied();
        let unknown = known.is_none().then(|| self.state(done, family));
        let State { outlook, floor, .. } =
            *unknown.as_ref().unwrap_or_else(|| &self.layers[layer][known.unwrap_or(0)]);
        // Unless this batch ends the plan, one more must follow it.
        let most_before = shop
            .limits
            .most_batches
            .map(|most| most as i64 - 1 - i64::from(layer < self.tasks.len()));
        self.arrivals.clear();
        for label in from
            .labels
            .iter()
            .filter(|label| most_before.is_none_or(|most| i64::from(label.batches) <= most))
        {
            let clock = (label.clock + setup).max(batch.release) + batch.work;
            let tasks = members(batch.tasks)
                .map(|task| shop.cost_at(self.tasks[task].position as usize, clock));
            let cost = label.cost + shop.batch_cost + tasks.sum::<i128>();
            if cost + floor + i128::from(clock) * i128::from(outlook.least_rate) < self.ceiling {
                self.arrivals.push(Label {
                    clock,
                    cost,
                    batches: label.batches + u32::from(most_before.is_some()),
                    origin: label.origin,
                });
            }
        }
        self.budget.spend(12 + 4 * from.labels.len())?;
        if self.arrivals.is_empty() {
            return Ok(());
        }
        let place = known.unwrap_or(self.layers[layer].len());
        if let Some(state) = unknown {
            self.index.insert((done, family), place);
            self.layers[layer].push(state);
        }
        let labels = &mut self.layers[layer][place].labels;
        front::merge(labels, &self.arrivals, &outlook, &mut self.merged);
        self.held = self.held + self.merged.len() - labels.len();
        labels.clone_from(&self.merged);
        if self.held > MOST_HELD && self.tasks.len() > ALWAYS_TASKS {
            return Err(Halt::Ended(Ending::WorkDone));
        }
        Ok(())
    }

    fn layout(&self, mut step: u32) -> Layout {
        let mut cuts = vec![self.rest(0)];
        while cuts.last() != Some(&0) {
            let done;
            (done, step) = self.trail[step as usize];
            cuts.push(done);
        }
        let mut layout = Layout::default();
        for pair in cuts.windows(2).rev() {
            layout.push(members(pair[0] & !pair[1]).map(|task| self.tasks[task].position));
        }
        layout
    }
}
