//! Tasks and batches as the local search holds them.

use crate::{
    problem::{BatchTime, Machine, MachineState, Placement},
    solver::{cost_int::CostInt, task_table::TaskTable},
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
    pub fn of(tasks: &TaskTable, position: u32) -> Self {
        let task = position as usize;
        Self {
            duration: tasks.durations[task],
            weight: tasks.weights[task],
            size: tasks.size(task),
            release: tasks.release(task),
            due: tasks.due(task),
            late_weight: tasks.late_weight(task),
            family: tasks.family(task),
            position,
        }
    }
}

/// The totals of a batch's tasks.
#[derive(Clone, Copy, Default)]
pub(super) struct BatchTotals {
    pub work: i64,
    pub weight: i64,
    pub size: i64,
    pub release: i64,
    pub family: u32,
    pub count: u32,
}

impl BatchTotals {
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

    #[inline(always)]
    pub fn place(&self, machine: &Machine, state: MachineState) -> Placement {
        let setup = machine.setups.between(state.family, self.family);
        machine.place(state.free_at, setup, self.work, self.release)
    }

    /// The machine's state once this batch has finished.
    #[inline(always)]
    pub fn state_at(&self, finish: i64) -> MachineState {
        MachineState { free_at: finish, family: self.family }
    }
}

/// A batch's cost as a linear function of its finish time. It is exact between `from` and `to`,
/// where the same tasks are late. Elsewhere it is a lower bound, since the true cost is convex.
#[derive(Clone, Copy)]
pub(super) struct Tangent<C> {
    pub rate: i64,
    credit: C,
    from: i64,
    to: i64,
}

impl<C: CostInt> Tangent<C> {
    /// For a batch in which no task can be late.
    pub fn of_weight(rate: i64) -> Self {
        Self { rate, credit: C::ZERO, from: i64::MIN, to: i64::MAX }
    }

    pub fn at_finish(finish: i64, members: &[u32], tasks: &[Task]) -> Self {
        let mut tangent = Self::of_weight(0);
        for task in members.iter().map(|member| &tasks[*member as usize]) {
            tangent.rate += task.weight;
            if task.due < finish {
                tangent.rate += task.late_weight;
                tangent.credit = tangent.credit + C::product(task.late_weight, task.due);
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
    pub fn cost(&self, finish: i64) -> C {
        C::product(finish, self.rate) - self.credit
    }
}

#[inline(always)]
pub(super) fn cost_at<C: CostInt>(finish: i64, members: &[u32], tasks: &[Task]) -> C {
    members.iter().map(|member| &tasks[*member as usize]).fold(C::ZERO, |cost, task| {
        cost + C::product(finish, task.weight)
            + C::product((finish - task.due).max(0), task.late_weight)
    })
}
