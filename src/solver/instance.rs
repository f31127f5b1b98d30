//! A problem as the solvers hold it: a table of tasks, and the machine that runs them.

use super::task_table::TaskTable;
use super::{Control, SolveError};
use crate::problem::{Machine, Problem};

pub(super) struct Instance {
    pub tasks: TaskTable,
    pub machine: Machine,
}

impl Instance {
    pub fn new(problem: &Problem, control: &Control) -> Result<Self, SolveError> {
        let (tasks, numbers) = TaskTable::new(problem, control)?;
        let machine = Machine::all(
            &problem.spec,
            problem.unit.batch_cost,
            tasks.len(),
            numbers.len().max(1),
            |name| numbers.get(name).copied(),
            crate::problem::Setups::fill_table,
        )
        .remove(0);
        Ok(Self { tasks, machine })
    }

    /// Whether two tasks can ever do better in one batch than one after the other.
    pub fn rewards_batching(&self) -> bool {
        let Machine { setups, limits, batch_cost, .. } = &self.machine;
        let families = setups.family_count();
        let has_repeat_setup =
            (0..families as u32).any(|family| setups.between(family, family) > 0);
        families < self.tasks.len()
            && limits.max_tasks > 1
            && (has_repeat_setup
                || self.machine.is_oven()
                || *batch_cost > 0
                || limits.min_tasks > 1
                || limits.max_batches.is_some())
    }
}
