//! One machine's tasks in their given order, with the setup of a batch from each cut and the
//! furthest cut that it can *reach*.

use std::ops::Range;

use crate::problem::{Machine, Pace};
use crate::solver::batch::BatchTotals;
use crate::solver::infeasible::DeadEnd;
use crate::solver::task_table::TaskTable;

/// A batch may run from cut `j` to cut `i` if `j + min_tasks <= i <= reach[j]`.
///
/// Within a run of one family, every setup but the first is the same, and `reach` never falls.
/// The first batch has the changeover, so it may reach further than the next, or less far.
pub(super) struct Sequence<'a> {
    pub tasks: &'a TaskTable,
    pub machine: &'a Machine,
    pub setup: Vec<i64>,
    pub reach: Vec<u32>,
    /// Set if the lower bounds are better for counting the closed hours.
    pub pace: Option<Pace>,
}

impl<'a> Sequence<'a> {
    pub fn new(tasks: &'a TaskTable, machine: &'a Machine) -> Self {
        let mut sequence = Self {
            tasks,
            machine,
            setup: vec![0; tasks.len()],
            reach: vec![0; tasks.len()],
            pace: None,
        };
        for run in runs_backwards(tasks) {
            let family = tasks.family(run.start);
            let before =
                run.start.checked_sub(1).map_or(machine.start.family, |task| tasks.family(task));
            sequence.setup[run.clone()].fill(machine.setups.between(family, family));
            sequence.setup[run.start] = machine.setups.between(before, family);
            sequence.find_reach(run.start + 1..run.end);
            sequence.find_first_reach(run);
        }
        sequence
    }

    /// Finds the reach of starts that share one setup, by sliding a window back over them.
    fn find_reach(&mut self, starts: Range<usize>) {
        let Self { tasks, machine, .. } = *self;
        // In an oven, whether a task fits in time does not depend on the others, so nothing adds
        // up.
        let is_oven = machine.is_oven();
        let added = |task: usize| if is_oven { 0 } else { tasks.durations[task] };
        let (mut end, mut size, mut work) = (starts.end, 0, 0);
        for start in starts.rev() {
            (size, work) = (size + tasks.size(start), work + added(start));
            let time =
                |work: i64| self.setup[start] + machine.work_time(work.max(tasks.durations[start]));
            while end > start && !machine.limits.allow(end - start, size, time(work)) {
                end -= 1;
                (size, work) = (size - tasks.size(end), work - added(end));
            }
            self.reach[start] = end as u32;
        }
    }

    fn find_first_reach(&mut self, run: Range<usize>) {
        let (Self { tasks, machine, .. }, first) = (&*self, run.start);
        let (mut size, mut work) = (0, 0);
        let fitting = run.take_while(|&task| {
            (size, work) =
                (size + tasks.size(task), machine.batch_time.join(work, tasks.durations[task]));
            machine.limits.allow(
                task + 1 - first,
                size,
                self.setup[first] + machine.work_time(work),
            )
        });
        self.reach[first] = (first + fitting.count()) as u32;
    }

    /// The cost of a plan, if each batch is allowed and has a place. `finished` gets each task and its finish time.
    pub fn run(&self, ends: &[u32], mut finished: impl FnMut(usize, i64)) -> Option<i128> {
        let Self { tasks, machine, .. } = *self;
        let (mut start, mut clock, mut cost) = (0, machine.start.free_at, 0);
        for &end in ends {
            let batch = start..end as usize;
            if batch.len() < machine.limits.min_tasks || end > self.reach[start] {
                return None;
            }
            let members = (start as u32..end).map(|task| tasks.get(task));
            let BatchTotals { work, release, .. } = BatchTotals::of(members, machine.batch_time);
            clock =
                machine.place(clock, self.setup[start], machine.work_time(work), release)?.finish;
            for task in batch {
                cost += tasks.cost_at(task, clock);
                finished(task, clock);
            }
            cost += machine.batch_cost;
            start = end as usize;
        }
        Some(cost)
    }

    /// Where the order gives out. The caller knows that there is no plan.
    pub fn dead_end(&self) -> DeadEnd {
        let (count, min_tasks) = (self.tasks.len(), self.machine.limits.min_tasks);
        let mut covered = 0;
        for task in 0..count {
            covered = covered.max(self.reach[task] as usize);
            if covered <= task {
                return DeadEnd::Task(task);
            }
        }
        let mut reached = vec![false; count + 1];
        let (mut furthest, mut marked) = (0, 0);
        reached[0] = true;
        for cut in 0..count {
            if reached[cut] {
                furthest = cut;
                let ends = (cut + min_tasks).max(marked)..self.reach[cut] as usize + 1;
                if !ends.is_empty() {
                    marked = ends.end;
                    reached[ends].fill(true);
                }
            }
        }
        DeadEnd::TooFewTasks(furthest..self.reach[furthest] as usize)
    }
}

/// Each run of consecutive tasks of one family, the last run first.
pub(super) fn runs_backwards(tasks: &TaskTable) -> impl Iterator<Item = Range<usize>> {
    let mut end = tasks.len();
    std::iter::from_fn(move || {
        let last = end.checked_sub(1)?;
        let earlier = tasks.families.get(..last).unwrap_or_default();
        let other = earlier.iter().rposition(|family| *family != tasks.family(last));
        let run = other.map_or(0, |task| task + 1)..end;
        end = run.start;
        Some(run)
    })
}
