//! A batch as the local search holds it.

use crate::{
    problem::BatchTime,
    solver::{height::Height, shop::Shop},
};

#[derive(Clone, Copy, Default)]
pub(super) struct Task {
    pub duration: i64,
    pub weight: i64,
    pub size: i64,
    pub release: i64,
    pub due: i64,
    pub late_weight: i64,
    pub family: u32,
    /// Its submitted position.
    pub position: u32,
}

impl Task {
    pub fn of(shop: &Shop, position: u32) -> Self {
        let task = position as usize;
        Self {
            duration: shop.durations[task],
            weight: shop.weights[task],
            size: shop.size(task),
            release: shop.release(task),
            due: shop.due(task),
            late_weight: shop.late_weight(task),
            family: shop.family(task),
            position,
        }
    }
}

/// What a batch's tasks come to.
#[derive(Clone, Copy, Default)]
pub(super) struct Load {
    pub work: i64,
    pub weight: i64,
    pub size: i64,
    pub release: i64,
    pub family: u32,
    pub count: u32,
}

impl Load {
    /// `members` index `tasks`, and there is at least one.
    #[inline(always)]
    pub fn of(members: &[u32], tasks: &[Task], batch_time: BatchTime) -> Self {
        let mut load = Self {
            family: tasks[members[0] as usize].family,
            count: members.len() as u32,
            ..Self::default()
        };
        for task in members.iter().map(|member| &tasks[*member as usize]) {
            load.work = batch_time.join(load.work, task.duration);
            load.weight += task.weight;
            load.size += task.size;
            load.release = load.release.max(task.release);
        }
        load
    }
}

/// A batch's cost as a line in its finish time. It is exact from `from` to `to`, where the same
/// tasks are late, and since the cost is convex, it is never above it.
#[derive(Clone, Copy)]
pub(super) struct Tangent<H> {
    pub rate: i64,
    credit: H,
    from: i64,
    to: i64,
}

impl<H: Height> Tangent<H> {
    /// For a batch in which no task can be late.
    pub fn of_weight(rate: i64) -> Self {
        Self { rate, credit: H::ZERO, from: i64::MIN, to: i64::MAX }
    }

    pub fn at_finish(finish: i64, members: &[u32], tasks: &[Task]) -> Self {
        let mut tangent = Self::of_weight(0);
        for task in members.iter().map(|member| &tasks[*member as usize]) {
            tangent.rate += task.weight;
            if task.due < finish {
                tangent.rate += task.late_weight;
                tangent.credit = tangent.credit + H::product(task.late_weight, task.due);
                tangent.from = tangent.from.max(task.due);
            } else {
                tangent.to = tangent.to.min(task.due);
            }
        }
        tangent
    }

    #[inline(always)]
    pub fn holds_at(&self, finish: i64) -> bool {
        self.from <= finish && finish <= self.to
    }

    #[inline(always)]
    pub fn cost(&self, finish: i64) -> H {
        H::product(finish, self.rate) - self.credit
    }
}

#[inline(always)]
pub(super) fn cost_at<H: Height>(finish: i64, members: &[u32], tasks: &[Task]) -> H {
    members.iter().map(|member| &tasks[*member as usize]).fold(H::ZERO, |cost, task| {
        cost + H::product(finish, task.weight)
            + H::product((finish - task.due).max(0), task.late_weight)
    })
}
