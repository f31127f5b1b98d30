//! One task's values side by side, and the totals of a batch of tasks.

use crate::problem::{BatchTime, Machine, MachineState, Placement};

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

/// The totals of a batch's tasks.
#[derive(Clone, Copy, Default)]
pub(super) struct BatchTotals {
    /// At the usual speed.
    pub work: i64,
    pub weight: i64,
    pub size: i64,
    pub release: i64,
    pub family: u32,
    pub count: u32,
}

impl BatchTotals {
    /// The tasks must be of one family.
    #[inline(always)]
    pub fn of(tasks: impl Iterator<Item = Task>, batch_time: BatchTime) -> Self {
        tasks.fold(Self::default(), |totals, task| totals.with(&task, batch_time))
    }

    #[inline(always)]
    pub fn with(self, task: &Task, batch_time: BatchTime) -> Self {
        Self {
            work: batch_time.join(self.work, task.duration),
            weight: self.weight + task.weight,
            size: self.size + task.size,
            release: self.release.max(task.release),
            family: task.family,
            count: self.count + 1,
        }
    }

    /// Whether it is within the machine's upper limits, after a setup of this length.
    #[inline(always)]
    pub fn fits(&self, machine: &Machine, setup: i64) -> bool {
        machine.limits.allow(self.count as usize, self.size, setup + machine.work_time(self.work))
    }

    #[inline(always)]
    pub fn place(&self, machine: &Machine, state: MachineState) -> Option<Placement> {
        let setup = machine.setups.between(state.family, self.family);
        machine.place(state.free_at, setup, machine.work_time(self.work), self.release)
    }

    /// As if the machine had no shifts and no downtime.
    #[inline(always)]
    pub fn place_unhindered(&self, machine: &Machine, state: MachineState) -> Placement {
        let setup = machine.setups.between(state.family, self.family);
        Placement::unhindered(state.free_at, setup, machine.work_time(self.work), self.release)
    }

    /// For a plan that may break the rules: a batch that fits no shift runs as if there were none.
    #[inline(never)]
    pub fn place_anyway(&self, machine: &Machine, state: MachineState) -> Placement {
        self.place(machine, state).unwrap_or_else(|| self.place_unhindered(machine, state))
    }

    /// The machine's state once this batch has finished.
    #[inline(always)]
    pub fn state_at(&self, finish: i64) -> MachineState {
        MachineState { free_at: finish, family: self.family }
    }
}
