//! Builds a plan in one pass, taking the most urgent task that is ready and filling its batch.
//!
//! Tasks that go well together form a group: a family, and in an oven a band of durations. The
//! machine stays with a group while that has a task nearly as urgent as any.

use std::{cmp::Reverse, collections::BinaryHeap};

use super::solution::Layout;
use crate::solver::{
    budget::{Budget, Halt},
    rates::{ratio, sorted_by, sorting_work},
    shop::Shop,
};

/// How many tasks that do not fit a batch are passed over before it is closed.
const MISFITS: usize = 12;

pub(super) struct Dispatcher {
    /// The shop with its tasks by urgency, and their submitted positions.
    ranked: Shop,
    positions: Vec<u32>,
    by_release: Vec<u32>,
    by_duration: Vec<u32>,
}

#[derive(Clone, Copy)]
pub(super) struct Style {
    /// By how many places in urgency the current group may trail the most urgent task.
    pub patience: usize,
    /// How many bands of durations there are.
    pub bands: usize,
}

impl Dispatcher {
    pub fn new(shop: &Shop, positions: Vec<u32>) -> Self {
        let ranked = shop.in_order(&positions);
        let mut by_release = Vec::from_iter(0..shop.len() as u32);
        if !shop.releases.is_empty() {
            by_release.sort_by_key(|task| ranked.releases[*task as usize]);
        }
        let by_duration = if shop.is_oven() {
            sorted_by(shop.len(), |task| ranked.durations[task] as f64)
        } else {
            Vec::new()
        };
        Self { ranked, positions, by_release, by_duration }
    }

    /// The layout keeps the upper limits on a batch if it can, and ignores the other rules.
    pub fn layout(&self, style: Style, budget: &mut Budget<'_>) -> Result<Layout, Halt> {
        let shop = &self.ranked;
        let mut ready = Ready::new(self.groups(style.bands));
        let mut unreleased = self.by_release.as_slice();
        let mut waiting = shop.weights.iter().sum::<i64>() as f64;
        let (mut layout, mut clock, mut family, mut group) =
            (Layout::default(), 0, shop.setups.initial, None);
        while layout.order.len() < shop.len() {
            if ready.most_urgent().is_none() {
                clock = clock.max(shop.release(unreleased[0] as usize));
            }
            let released =
                unreleased.iter().take_while(|task| shop.release(**task as usize) <= clock).count();
            unreleased
                .split_off(..released)
                .into_iter()
                .flatten()
                .for_each(|task| ready.push(*task));
            let urgent = ready.most_urgent().expect("a task was just released");
            let is_near = |group: &u32| {
                ready
                    .first_of(*group)
                    .is_some_and(|task| (task - urgent) as usize <= style.patience)
            };
            let current =
                *group.insert(group.filter(is_near).unwrap_or(ready.groups[urgent as usize]));

            let first = ready.first_of(current).unwrap_or(urgent) as usize;
            let setup = shop
                .setups
                .between(std::mem::replace(&mut family, shop.family(first)), shop.family(first));
            let (start, mut misfits) = (layout.order.len(), Vec::new());
            let (mut work, mut size, mut weight) = (0, 0, 0.0);
            // A batch is long enough once its tasks wait for each other what a setup would cost all.
            let worth = 2.0
                * (shop.setups.between(family, family) as f64 * waiting + shop.batch_cost as f64);
            while misfits.len() < MISFITS
                && let Some(task) = ready.pop(current)
            {
                let (count, longer) = (
                    layout.order.len() - start,
                    shop.batch_time.join(work, shop.durations[task as usize]),
                );
                let is_long = !shop.is_oven()
                    && weight * longer as f64 >= worth
                    && count >= shop.limits.fewest;
                if count > 0
                    && (is_long
                        || !shop.limits.allow(
                            count + 1,
                            size + shop.size(task as usize),
                            setup + longer,
                        ))
                {
                    misfits.push(task);
                    if is_long
                        || count == shop.limits.most_tasks
                        || Some(size) == shop.limits.most_size
                    {
                        break;
                    }
                    continue;
                }
                (work, size, weight) = (
                    longer,
                    size + shop.size(task as usize),
                    weight + shop.weights[task as usize] as f64,
                );
                layout.order.push(task);
                ready.is_done[task as usize] = true;
            }
            budget.spend((layout.order.len() - start + misfits.len()) * 16)?;
            misfits
                .into_iter()
                .for_each(|task| ready.by_group[current as usize].push(Reverse(task)));
            layout.ends.push(layout.order.len() as u32);
            (clock, waiting) = (clock + setup + work, waiting - weight);
        }
        if shop.releases.is_empty() && shop.dues.is_empty() && !shop.setups.look_back() {
            budget.spend(sorting_work(layout.ends.len()))?;
            layout = by_ratio(shop, &layout);
        }
        layout.order.iter_mut().for_each(|task| *task = self.positions[*task as usize]);
        Ok(layout)
    }

    fn groups(&self, bands: usize) -> Vec<u32> {
        let mut groups: Vec<_> =
            (0..self.ranked.len()).map(|task| self.ranked.family(task) * bands as u32).collect();
        for (place, task) in self.by_duration.iter().enumerate() {
            groups[*task as usize] += (place * bands / self.ranked.len()) as u32;
        }
        groups
    }
}

/// The same batches by time over weight, which is their best order with no dates or changeovers.
pub(super) fn by_ratio(shop: &Shop, layout: &Layout) -> Layout {
    let order = sorted_by(layout.ends.len(), |batch| {
        let tasks = layout.batch(batch).iter().map(|task| *task as usize);
        let work =
            tasks.clone().fold(0, |work, task| shop.batch_time.join(work, shop.durations[task]));
        let family = shop.family(layout.batch(batch)[0] as usize);
        let weight = tasks.map(|task| shop.weights[task]).sum::<i64>();
        ratio((shop.setups.between(family, family) + work) as f64, weight as f64)
    });
    let mut sorted = Layout::default();
    order.into_iter().for_each(|batch| sorted.push(layout.batch(batch as usize).iter().copied()));
    sorted
}

/// The tasks that are released and not yet run. A lower number is more urgent.
struct Ready {
    groups: Vec<u32>,
    by_group: Vec<BinaryHeap<Reverse<u32>>>,
    /// Tasks that are done leave this only when they come to the top.
    all: BinaryHeap<Reverse<u32>>,
    is_done: Vec<bool>,
}

impl Ready {
    fn new(groups: Vec<u32>) -> Self {
        let count = groups.iter().max().map_or(0, |last| *last as usize + 1);
        Self {
            by_group: vec![BinaryHeap::new(); count],
            all: BinaryHeap::new(),
            is_done: vec![false; groups.len()],
            groups,
        }
    }

    fn push(&mut self, task: u32) {
        self.by_group[self.groups[task as usize] as usize].push(Reverse(task));
        self.all.push(Reverse(task));
    }

    fn most_urgent(&mut self) -> Option<u32> {
        while self.is_done[self.all.peek()?.0 as usize] {
            self.all.pop();
        }
        self.all.peek().map(|task| task.0)
    }

    fn first_of(&self, group: u32) -> Option<u32> {
        self.by_group[group as usize].peek().map(|task| task.0)
    }

    fn pop(&mut self, group: u32) -> Option<u32> {
        self.by_group[group as usize].pop().map(|task| task.0)
    }
}
