//! A problem as the solvers hold it: a table of tasks, and the machines that run them.

use std::sync::Arc;

use super::task_table::TaskTable;
use super::{Control, SolveError};
use crate::problem::{Availability, Machine, Problem, Setups};

/// With more different lists of machines than this, no two machines are checked for being alike.
const MAX_COMPARED_SETS: usize = 1024;

pub(super) struct Instance {
    pub tasks: TaskTable,
    pub machines: Vec<Machine>,
    /// As fast as the fastest, free as early as the first, with the loosest of each limit, and with what they all share but downtime. If
    /// there is one machine, it is that one.
    pub ideal: Machine,
    /// For each machine, the first that runs every batch just as it does, whatever they start as.
    pub kinds: Vec<usize>,
    /// Whether any machine has shifts or downtime.
    pub has_closures: bool,
}

impl Instance {
    pub fn new(problem: &Problem, control: &Control) -> Result<Self, SolveError> {
        let (tasks, numbers) = TaskTable::new(problem, control)?;
        let mut machines = Machine::all(
            &problem.spec,
            problem.unit.batch_cost,
            tasks.len(),
            numbers.len().max(1),
            |name| numbers.get(name).copied(),
            Setups::fill_table,
        );
        for (index, machine) in machines.iter_mut().enumerate() {
            machine.start.free_at = problem.free_at(index);
        }
        let mut ideal = machines[0].clone();
        for Machine { speed_percent, limits, start, .. } in &machines {
            ideal.start.free_at = ideal.start.free_at.min(start.free_at);
            ideal.speed_percent = ideal.speed_percent.max(*speed_percent);
            ideal.limits.max_tasks = ideal.limits.max_tasks.max(limits.max_tasks);
            ideal.limits.max_size =
                ideal.limits.max_size.zip(limits.max_size).map(|(a, b)| a.max(b));
        }
        if machines.len() > 1 {
            let with_shifts = ideal.availability.take().filter(|it| it.shifts.is_some());
            ideal.availability = with_shifts
                .map(|it| Arc::new(Availability::new(it.shifts.clone(), it.shift_end, Vec::new())));
        }
        let sets = &tasks.machine_sets;
        let are_alike = |a: usize, b: usize| {
            machines[a].speed_percent == machines[b].speed_percent
                && machines[a].limits == machines[b].limits
                && match (&machines[a].availability, &machines[b].availability) {
                    (Some(a), Some(b)) => Arc::ptr_eq(a, b) || a.is_like(b),
                    (a, b) => a.is_none() && b.is_none(),
                }
                && sets.len() <= MAX_COMPARED_SETS
                && sets.iter().all(|set| set.contains(a) == set.contains(b))
        };
        let kind =
            |machine| (0..machine).find(|other| are_alike(*other, machine)).unwrap_or(machine);
        let kinds = (0..machines.len()).map(kind).collect();
        let has_closures = problem.spec.has_closures();
        Ok(Self { tasks, machines, ideal, kinds, has_closures })
    }

    pub fn has_several_machines(&self) -> bool {
        self.machines.len() > 1
    }

    /// Whether it matters when a batch runs, beyond how long its tasks wait.
    pub fn depends_on_clock(&self) -> bool {
        self.has_closures || self.tasks.has_dates()
    }

    /// Whether two tasks can ever do better in one batch than one after the other.
    pub fn rewards_batching(&self) -> bool {
        let Machine { setups, limits, batch_cost, .. } = &self.ideal;
        let families = setups.family_count();
        let has_repeat_setup =
            (0..families as u32).any(|family| setups.between(family, family) > 0);
        let rounds_work = self.machines.iter().any(|machine| 100 % machine.speed_percent != 0);
        families < self.tasks.len()
            && limits.max_tasks > 1
            && (has_repeat_setup
                || rounds_work
                || self.has_closures
                || self.ideal.is_oven()
                || *batch_cost > 0
                || limits.min_tasks > 1
                || limits.max_batches.is_some())
    }
}
