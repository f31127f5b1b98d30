//! The least cost from each cut to the end when there are no dates, in O(n log n).
//!
//! A batch delays all the weight `V(j)` that waits at its start. With a price `p` per batch:
//!
//! ```text
//! h(n) = 0
//! h(j) = p + min over allowed i of  (setup(j) + work(j, i)) V(j) + h(i)
//! ```
//!
//! This is the convex hull trick: the best `i` is where a line of slope `-V(j)` touches the lower
//! hull of the points `(work(j, i), h(i))`.
//!
//! [`CandidateEnds`] keeps those points.
//!
//! The first batch of a run of one family has its own setup and reach, so it tries its ends one by
//! one. That is O(n) over all the runs.
//!
//! Ties go to the furthest end.

use super::candidate_ends::CandidateEnds;
use super::hull_deque::Point;
use super::sequence::{Sequence, runs_backwards};
use crate::solver::budget::{Budget, Halt};
use crate::solver::cost_int::CostInt;

/// What a budget is charged, which includes preparing the pass and pricing its plan.
const WORK_PER_TASK: usize = 24;
const NO_PLAN: u32 = u32::MAX;

pub(super) struct CostToGo<C> {
    /// `h` at each cut from which there is a plan.
    pub cost: Vec<C>,
    /// Where the best batch from each cut ends.
    next: Vec<u32>,
}

impl<C: CostInt> CostToGo<C> {
    /// `waiting` is `V`.
    pub fn new(
        sequence: &Sequence<'_>,
        waiting: &[i64],
        price: C,
        budget: &mut Budget<'_>,
    ) -> Result<Self, Halt> {
        let count = sequence.tasks.len();
        let mut to_go = Self { cost: vec![C::ZERO; count + 1], next: vec![NO_PLAN; count + 1] };
        to_go.next[count] = count as u32;
        let mut ends = CandidateEnds::new(sequence);
        for run in runs_backwards(sequence.tasks) {
            ends.clear();
            for start in run.clone().rev() {
                budget.spend(WORK_PER_TASK)?;
                let best = if start == run.start {
                    to_go.try_each_end(sequence, start, waiting[start])
                } else {
                    let nearest = start + sequence.machine.limits.min_tasks;
                    let has_plan = nearest <= run.end && to_go.has_plan(nearest);
                    ends.move_to(start..run.end, has_plan, &to_go.cost);
                    ends.best(start, waiting[start], &to_go.cost)
                };
                if let Some(best) = best {
                    let with_setup = Point { x: sequence.setup[start] + best.x, ..best };
                    to_go.cost[start] = price + with_setup.at(waiting[start]);
                    to_go.next[start] = best.cut;
                }
            }
        }
        Ok(to_go)
    }

    #[inline(always)]
    pub fn has_plan(&self, cut: usize) -> bool {
        self.next[cut] != NO_PLAN
    }

    /// The best plan, if there is any.
    pub fn ends(&self) -> Option<Vec<u32>> {
        let last = self.next.len() as u32 - 1;
        let first = self.has_plan(0).then_some(self.next[0])?;
        let next_end = |&end: &u32| (end < last).then(|| self.next[end as usize]);
        Some(std::iter::successors(Some(first), next_end).collect())
    }

    /// How many batches the best plan from each cut has.
    pub fn batch_counts(&self) -> Vec<u32> {
        let mut counts = vec![0; self.next.len()];
        for cut in (0..self.next.len() - 1).rev().filter(|cut| self.has_plan(*cut)) {
            counts[cut] = counts[self.next[cut] as usize] + 1;
        }
        counts
    }

    fn try_each_end(
        &self,
        sequence: &Sequence<'_>,
        start: usize,
        waiting: i64,
    ) -> Option<Point<C>> {
        let Sequence { tasks, machine, .. } = sequence;
        let (mut work, mut best) = (0, None::<Point<C>>);
        for end in start + 1..=sequence.reach[start] as usize {
            work = machine.batch_time.join(work, tasks.durations[end - 1]);
            let point = Point { x: machine.work_time(work), y: self.cost[end], cut: end as u32 };
            if end - start >= machine.limits.min_tasks
                && self.has_plan(end)
                && best.is_none_or(|best| point.at(waiting) <= best.at(waiting))
            {
                best = Some(point);
            }
        }
        best
    }
}
