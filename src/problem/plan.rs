//! A checked problem, and a plan for it.

use std::borrow::Cow;
use std::mem::replace;
use std::sync::Arc;

use super::{
    Batch, Chunk, Chunker, CostUnit, Decimal, Eligibility, Evaluator, Invalid, Price, Spec,
    TaskList, Tasks, limits,
};

/// A spec and its tasks, known to be within the limits and consistent with each other.
#[derive(Clone, Debug)]
pub struct Problem {
    pub(crate) spec: Spec,
    pub(crate) tasks: TaskList,
    pub(crate) unit: CostUnit,
    pub(crate) head: Head,
}

/// Where a job's pinned batches leave off, for the problem of planning its other tasks.
#[derive(Clone, Debug, Default)]
pub(crate) struct Head {
    /// When each machine is free. Empty means at the spec's `now`.
    pub free_at: Vec<i64>,
    /// What the pinned batches cost, and what those of them that have started cost.
    pub cost: i128,
    pub started_cost: i128,
}

impl Problem {
    /// Checks a spec and its tasks.
    pub fn new(spec: Spec, tasks: &Tasks) -> Result<Self, Invalid> {
        let mut chunker = Chunker::new(limits::MAX_TASKS);
        let chunks = chunker.push(tasks)?;
        Self::from_list(spec, chunker.into_list(chunks))
    }

    pub(crate) fn from_list(spec: Spec, tasks: TaskList) -> Result<Self, Invalid> {
        spec.check()?;
        let unit = spec.check_against(&tasks.totals)?;
        spec.check_positions(tasks.totals.count)?;
        if spec.needs_assigned_tasks() {
            let (eligibility, mut first) = (Eligibility::new(&spec), 0);
            for chunk in &tasks.chunks {
                eligibility.check_assigned(&spec, chunk, first)?;
                first += chunk.len() as u64;
            }
        }
        Ok(Self { spec, tasks, unit, head: Head::default() })
    }

    /// When a machine can begin the first batch that is to be planned.
    pub(crate) fn free_at(&self, machine: usize) -> i64 {
        self.head.free_at.get(machine).copied().unwrap_or(self.spec.now)
    }

    pub(crate) fn task_count(&self) -> usize {
        self.tasks.totals.count as usize
    }

    pub(crate) fn evaluator<Lengths: Iterator<Item = u64>>(
        &self,
        lengths: Lengths,
    ) -> Evaluator<Lengths> {
        Evaluator::new(&self.spec, self.unit, lengths)
    }

    /// The price of the plan with these batch lengths, in the submitted order.
    pub(crate) fn price(&self, lengths: impl Iterator<Item = u64>) -> Price {
        let mut evaluator = self.evaluator(lengths);
        for chunk in &self.tasks.chunks {
            evaluator.run(chunk, drop);
        }
        evaluator.price()
    }
}

/// Why the solver ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Ending {
    /// The plan is proved optimal.
    Optimal,
    /// The search did its fixed amount of work, or filled its memory.
    WorkDone,
    /// The search reached its time limit.
    TimeLimit,
    /// The search was asked to stop.
    Stopped,
}

impl Ending {
    pub(crate) const ALL: [Self; 4] =
        [Self::Optimal, Self::WorkDone, Self::TimeLimit, Self::Stopped];

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Optimal => "optimal",
            Self::WorkDone => "work_done",
            Self::TimeLimit => "time_limit",
            Self::Stopped => "stopped",
        }
    }
}

/// A [`Problem`]'s tasks in batches, and what is proved about that.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Plan {
    pub(crate) total_cost: Decimal,
    pub(crate) lower_bound: Decimal,
    pub(crate) ending: Ending,
    /// The position just past each batch's last task.
    pub(crate) ends: Arc<Vec<u32>>,
    pub(crate) order: Option<Arc<Vec<u32>>>,
    /// Each batch's machine, in rising order. Empty if there is only one.
    pub(crate) machines: Arc<Vec<u8>>,
    pub(crate) submitted_order_cost: Option<Decimal>,
    pub(crate) submitted_order_bound: Option<Decimal>,
}

impl Plan {
    pub(crate) fn optimal(total_cost: Decimal, ends: Vec<u32>) -> Self {
        Self {
            total_cost,
            lower_bound: total_cost,
            ending: Ending::Optimal,
            ends: ends.into(),
            order: None,
            machines: Arc::default(),
            submitted_order_cost: None,
            submitted_order_bound: None,
        }
    }

    /// The sum of weight x finish time over the tasks, plus lateness and the batch costs.
    pub fn total_cost(&self) -> Decimal {
        self.total_cost
    }

    /// Proved: no plan costs less. It equals the cost exactly when the plan is optimal.
    pub fn lower_bound(&self) -> Decimal {
        self.lower_bound
    }

    /// Why the solver ended.
    pub fn ending(&self) -> Ending {
        self.ending
    }

    /// With `reorder`, pins or several machines: each task's submitted position, in the order of the
    /// plan's batches. A batch's `first_task` is a place in this.
    pub fn order(&self) -> Option<&[u32]> {
        self.order.as_ref().map(|order| order.as_slice())
    }

    /// With `reorder`: the cost of the best plan found for the submitted order. It is `None` if
    /// that order has no plan, if it leaves a task a choice of machines, or if the plan found is
    /// not proved to be within 1% of that order's best.
    pub fn submitted_order_cost(&self) -> Option<Decimal> {
        self.submitted_order_cost
    }

    /// With `reorder`, proved: no split of the submitted order costs less. Reordering has saved at
    /// least the difference from this. It is `None` if that order has no plan or no meaning.
    pub fn submitted_order_bound(&self) -> Option<Decimal> {
        self.submitted_order_bound
    }

    /// An evaluator that is ready to be given the tasks in this plan's order.
    pub(crate) fn evaluator(
        &self,
        problem: &Problem,
    ) -> Evaluator<impl Iterator<Item = u64> + Send + use<>> {
        problem.evaluator(self.lengths()).on_machines(self.machines.clone())
    }

    /// The problem's tasks in this plan's order.
    pub(crate) fn chunks<'a>(
        &'a self,
        problem: &'a Problem,
    ) -> Box<dyn Iterator<Item = Cow<'a, Chunk>> + 'a> {
        match &self.order {
            Some(order) => Box::new(problem.tasks.in_order(order).map(Cow::Owned)),
            None => Box::new(problem.tasks.chunks.iter().map(Cow::Borrowed)),
        }
    }

    /// The evaluator's own figures for this plan.
    pub(crate) fn price(&self, problem: &Problem) -> Price {
        let mut evaluator = self.evaluator(problem);
        self.chunks(problem).for_each(|chunk| evaluator.run(&chunk, drop));
        evaluator.price()
    }

    /// How many batches the plan has.
    pub fn batch_count(&self) -> usize {
        self.ends.len()
    }

    /// The batches in order, timed by the problem that this plan solves.
    pub fn batches<'a>(&'a self, problem: &'a Problem) -> impl Iterator<Item = Batch> + 'a {
        self.batches_in_pieces(problem).flatten()
    }

    /// The batches, in lists that are small enough to stay in the cache. Some may be empty.
    pub(crate) fn batches_in_pieces<'a>(
        &'a self,
        problem: &'a Problem,
    ) -> impl Iterator<Item = Vec<Batch>> + 'a {
        const TASKS: usize = 1024;
        let (mut evaluator, mut chunks, mut row) =
            (self.evaluator(problem), self.chunks(problem).peekable(), 0);
        std::iter::from_fn(move || {
            let (chunk, mut batches) = (chunks.peek()?, Vec::with_capacity(TASKS));
            let end = chunk.len().min(row + TASKS);
            evaluator.run_rows(chunk, row..end, |batch| batches.push(batch));
            row = if end < chunk.len() { end } else { chunks.next().map(|_| 0)? };
            Some(batches)
        })
    }

    /// Whether the evaluator's `price` bears out the solver's cost, bound and claim of optimality.
    pub(crate) fn is_confirmed_by(&self, price: &Price) -> bool {
        price.total_cost == self.total_cost
            && price.violations.is_empty()
            && self.machines.is_sorted()
            && !self.total_cost.is_below(self.lower_bound)
            && (self.ending == Ending::Optimal) == (self.lower_bound == self.total_cost)
    }

    pub(crate) fn lengths(&self) -> impl Iterator<Item = u64> + Send + use<> {
        let (ends, mut start) = (self.ends.clone(), 0);
        (0..ends.len()).map(move |batch| u64::from(ends[batch] - replace(&mut start, ends[batch])))
    }
}
