//! What every plan for a job starts from: its machines as the pinned batches leave them, and the
//! tasks that are still to be placed.

use std::collections::HashMap;

use super::whole_plan::WholePlan;
use crate::problem::{Eligibility, Machine, MachineSet, Spec};

pub(super) struct Floor<'a> {
    pub plan: &'a WholePlan,
    /// Each one's `start` is its state after its pins.
    pub machines: Vec<Machine>,
    /// When each machine's last pinned batch finishes, or 0.
    pub pins_end: Vec<i64>,
    /// The positions of the tasks that are not pinned.
    pub free_tasks: Vec<usize>,
    family_numbers: HashMap<&'a str, u32>,
    eligibility: Eligibility,
}

impl<'a> Floor<'a> {
    pub fn new(plan: &'a WholePlan) -> Self {
        let (spec, pinned) = (&plan.spec, plan.pinned_tasks());
        let mut family_numbers = HashMap::new();
        for name in &plan.tasks.families {
            let next = family_numbers.len() as u32;
            family_numbers.entry(name.as_str()).or_insert(next);
        }
        let mut pins_end = vec![0; spec.machine_count()];
        for pin in &spec.pinned_batches {
            pins_end[pin.machine as usize] = plan.batch_of(pin.tasks[0] as usize).finish_time;
        }
        let mut floor = Self {
            plan,
            machines: Vec::new(),
            pins_end,
            free_tasks: (0..plan.tasks.len()).filter(|task| !pinned.contains(task)).collect(),
            family_numbers,
            eligibility: Eligibility::new(spec),
        };
        floor.machines = floor.machines_under(spec);
        floor
    }

    /// The machines of `spec`, which is the job's own but for its shifts and downtimes.
    pub fn machines_under(&self, spec: &Spec) -> Vec<Machine> {
        let number_of = |name: &str| self.family_numbers.get(name).copied();
        let (task_count, family_count) = (self.plan.tasks.len(), self.family_count());
        let mut machines = Machine::all(spec, 0, task_count, family_count, number_of, |_| ());
        for pin in &spec.pinned_batches {
            let start = &mut machines[pin.machine as usize].start;
            start.family = self.family(pin.tasks[0] as usize);
            start.free_at = self.pins_end[pin.machine as usize].max(spec.now);
        }
        machines
    }

    pub fn family_count(&self) -> usize {
        self.family_numbers.len().max(1)
    }

    pub fn family(&self, task: usize) -> u32 {
        self.plan.tasks.families.get(task).map_or(0, |name| self.family_numbers[name.as_str()])
    }

    pub fn size(&self, task: usize) -> i64 {
        self.plan.tasks.sizes.get(task).copied().unwrap_or(0)
    }

    /// The machines that accept a task and are large enough for it.
    pub fn machines_for(&self, task: usize) -> MachineSet {
        let (tasks, eligibility) = (&self.plan.tasks, &self.eligibility);
        let listed = tasks.machines.get(task).map_or(eligibility.all, |it| eligibility.listed(it));
        let accepting =
            tasks.families.get(task).map_or(eligibility.all, |it| eligibility.accepting(it));
        let allowed = listed & accepting;
        let takes_it = |index: &usize| {
            let capacity = self.machines[*index].limits.max_size;
            allowed.contains(*index) && capacity.is_none_or(|most| self.size(task) <= most)
        };
        (0..self.machines.len()).filter(takes_it).collect()
    }
}
