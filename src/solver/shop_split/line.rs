//! A shop's tasks in their given order: the setup and the reach of a batch from each cut.

use std::ops::Range;

use crate::solver::{infeasible::Stuck, shop::Shop};

/// A batch may run from cut `j` to cut `i` if `j + fewest <= i <= reach[j]`.
///
/// Within a run of one family, every setup but the first is the same, and `reach` never falls.
/// The first batch has the changeover, so it may reach further than the next, or less far.
pub(super) struct Line<'a> {
    pub shop: &'a Shop,
    pub setup: Vec<i64>,
    pub reach: Vec<u32>,
}

impl<'a> Line<'a> {
    pub fn new(shop: &'a Shop) -> Self {
        let mut line = Self { shop, setup: vec![0; shop.len()], reach: vec![0; shop.len()] };
        for run in runs_backwards(shop) {
            let family = shop.family(run.start);
            let before =
                run.start.checked_sub(1).map_or(shop.setups.initial, |task| shop.family(task));
            line.setup[run.clone()].fill(shop.setups.between(family, family));
            line.setup[run.start] = shop.setups.between(before, family);
            line.find_reach(run.start + 1..run.end);
            line.find_first_reach(run);
        }
        line
    }

    /// Slides a window back over starts that share one setup.
    fn find_reach(&mut self, starts: Range<usize>) {
        let shop = self.shop;
        // In an oven each task fits or not whatever its company, so its time is not added up.
        let is_oven = shop.is_oven();
        let added = |task: usize| if is_oven { 0 } else { shop.durations[task] };
        let (mut end, mut size, mut work) = (starts.end, 0, 0);
        for start in starts.rev() {
            (size, work) = (size + shop.size(start), work + added(start));
            let time = |work: i64| self.setup[start] + work.max(shop.durations[start]);
            while end > start && !shop.limits.allow(end - start, size, time(work)) {
                end -= 1;
                (size, work) = (size - shop.size(end), work - added(end));
            }
            self.reach[start] = end as u32;
        }
    }

    fn find_first_reach(&mut self, run: Range<usize>) {
        let (shop, first) = (self.shop, run.start);
        let (mut size, mut work) = (0, 0);
        let fitting = run.take_while(|&task| {
            (size, work) =
                (size + shop.size(task), shop.batch_time.join(work, shop.durations[task]));
            shop.limits.allow(task + 1 - first, size, self.setup[first] + work)
        });
        self.reach[first] = (first + fitting.count()) as u32;
    }

    /// The cost of a plan, if each batch is allowed. `finished` gets each task and its finish time.
    pub fn run(&self, ends: &[u32], mut finished: impl FnMut(usize, i64)) -> Option<i128> {
        let shop = self.shop;
        let (mut start, mut clock, mut cost) = (0, 0, 0);
        for &end in ends {
            let tasks = start..end as usize;
            if tasks.len() < shop.limits.fewest || end > self.reach[start] {
                return None;
            }
            let work = shop.durations[tasks.clone()]
                .iter()
                .fold(0, |work, more| shop.batch_time.join(work, *more));
            let ready = tasks
                .clone()
                .map(|task| shop.release(task))
                .fold(clock + self.setup[start], i64::max);
            clock = ready + work;
            for task in tasks {
                cost += shop.cost_at(task, clock);
                finished(task, clock);
            }
            (start, cost) = (end as usize, cost + shop.batch_cost);
        }
        Some(cost)
    }

    /// Why there is no plan, given that there is none.
    pub fn stuck(&self) -> Stuck {
        let (count, fewest) = (self.shop.len(), self.shop.limits.fewest);
        let mut covered = 0;
        for task in 0..count {
            covered = covered.max(self.reach[task] as usize);
            if covered <= task {
                return Stuck::Task(task);
            }
        }
        let mut reached = vec![false; count + 1];
        let (mut furthest, mut marked) = (0, 0);
        reached[0] = true;
        for cut in 0..count {
            if reached[cut] {
                furthest = cut;
                let ends = (cut + fewest).max(marked)..self.reach[cut] as usize + 1;
                if !ends.is_empty() {
                    marked = ends.end;
                    reached[ends].fill(true);
                }
            }
        }
        Stuck::Short(furthest..self.reach[furthest] as usize)
    }
}

/// Each stretch of one family, the last first.
pub(super) fn runs_backwards(shop: &Shop) -> impl Iterator<Item = Range<usize>> {
    let mut end = shop.len();
    std::iter::from_fn(move || {
        let last = end.checked_sub(1)?;
        let earlier = shop.families.get(..last).unwrap_or_default();
        let other = earlier.iter().rposition(|family| *family != shop.family(last));
        let run = other.map_or(0, |task| task + 1)..end;
        end = run.start;
        Some(run)
    })
}
