//! A batch that grows one task at a time from one cut, priced for every label there at once.

use super::line::Line;
use crate::{
    problem::BatchTime,
    solver::{front::Label, height::Height},
};

pub(super) struct OpenBatch<H> {
    work: i64,
    release: i64,
    weight: i64,
    /// The due times and late weights of its tasks that are not yet late for all, the latest first.
    dues: Vec<(i64, i64)>,
    pub runners: Vec<Runner<H>>,
}

/// The batch as it goes for one label.
pub(super) struct Runner<H> {
    pub label: Label<H>,
    ready: i64,
    pub finish: i64,
    /// How many of the batch's `dues` it keeps.
    in_time: usize,
    /// Over the tasks that it makes late: the late weights, and those times the due times.
    late_weight: i64,
    late_credit: H,
    /// Past this finish time, a split at some earlier task would be cheaper.
    splits_after: i64,
    /// The same for a split so recent that the second batch is still too short.
    will_split_after: i64,
}

impl<H: Height> OpenBatch<H> {
    pub fn new() -> Self {
        Self { work: 0, release: 0, weight: 0, dues: Vec::new(), runners: Vec::new() }
    }

    pub fn open(&mut self, setup: i64, labels: &[Label<H>]) {
        (self.work, self.release, self.weight) = (0, 0, 0);
        self.dues.clear();
        self.runners.clear();
        self.runners.extend(labels.iter().map(|&label| Runner {
            label,
            ready: label.clock + setup,
            finish: label.clock,
            in_time: 0,
            late_weight: 0,
            late_credit: H::ZERO,
            splits_after: i64::MAX,
            will_split_after: i64::MAX,
        }));
    }

    /// Adds a task, and returns the work that took.
    pub fn add(&mut self, line: &Line<'_>, task: usize) -> usize {
        let shop = line.shop;
        self.work = shop.batch_time.join(self.work, shop.durations[task]);
        self.release = self.release.max(shop.release(task));
        self.weight += shop.weights[task];
        let (due, late_weight) = (shop.due(task), shop.late_weight(task));
        let place = (late_weight > 0).then(|| self.dues.partition_point(|other| other.0 >= due));
        if let Some(place) = place {
            self.dues.insert(place, (due, late_weight));
        }
        let mut most_in_time = 0;
        for runner in &mut self.runners {
            runner.finish = runner.ready.max(self.release) + self.work;
            match place {
                Some(place) if place <= runner.in_time => runner.in_time += 1,
                Some(_) => runner.make_late((due, late_weight)),
                None => {}
            }
            while runner.in_time > 0 && self.dues[runner.in_time - 1].0 < runner.finish {
                runner.in_time -= 1;
                runner.make_late(self.dues[runner.in_time]);
            }
            most_in_time = most_in_time.max(runner.in_time);
        }
        self.dues.truncate(most_in_time);
        4 + self.runners.len() + self.dues.len() / 32
    }

    /// What the batch's tasks cost.
    #[inline(always)]
    pub fn cost(&self, runner: &Runner<H>) -> H {
        H::product(runner.finish, self.weight + runner.late_weight) - runner.late_credit
    }

    /// Whether an oven could take the next task too, and finish no later.
    #[inline(always)]
    pub fn has_free_room(&self, runner: &Runner<H>, line: &Line<'_>, next: usize) -> bool {
        line.shop.is_oven()
            && line.shop.durations[next] <= self.work
            && line.shop.release(next) <= runner.finish - self.work
    }

    /// Drops the runners that an earlier split beats, and weighs a split here for the others.
    /// Calls must be at least as many tasks apart as a batch needs.
    ///
    /// A second batch from here costs `price`, and delays the rest by at most `setup`, or in an oven
    /// by that and the work so far, at `rate`. Going on instead delays the tasks so far.
    pub fn weigh_split(&mut self, batch_time: BatchTime, setup: i64, rate: i64, price: H) {
        let delay = setup + if batch_time == BatchTime::Longest { self.work } else { 0 };
        let extra = H::product(delay, rate) + price;
        self.runners.retain_mut(|runner| {
            runner.splits_after = runner.splits_after.min(runner.will_split_after);
            let patience = extra.saturating_quotient(self.weight + runner.late_weight);
            runner.will_split_after = runner.finish.saturating_add(patience);
            runner.finish <= runner.splits_after
        });
    }
}

impl<H: Height> Runner<H> {
    #[inline(always)]
    fn make_late(&mut self, (due, weight): (i64, i64)) {
        self.late_weight += weight;
        self.late_credit = self.late_credit + H::product(due, weight);
    }
}
