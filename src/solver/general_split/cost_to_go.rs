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
//! An end is useless once a nearer one is cheaper, as the nearer has no more work and stays allowed
//! for longer. So `h` never rises along the ends that are kept. Ends with the same work form a
//! *group*, and only its furthest has a point. In an oven, a long task at `j` gives the nearest
//! groups the same work, so they merge.
//!
//! The first batch of a run of one family has its own setup and reach, so it tries its ends one by
//! one. That is O(n) over all the runs.
//!
//! Ties go to the furthest end.

use std::collections::VecDeque;
use std::ops::Range;

use super::hull_deque::{HullDeque, Point};
use super::sequence::{Sequence, runs_backwards};
use crate::problem::BatchTime;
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
        let mut ends = CandidateEnds {
            sequence,
            cuts: VecDeque::new(),
            groups: HullDeque::new(),
            longest: VecDeque::new(),
            origin: 0,
            shortest: 0,
        };
        for run in runs_backwards(sequence.tasks) {
            ends.clear();
            for start in run.clone().rev() {
                budget.spend(WORK_PER_TASK)?;
                let best = if start == run.start {
                    to_go.try_each_end(sequence, start, waiting[start])
                } else {
                    ends.move_to(start..run.end, &to_go);
                    ends.best(waiting[start])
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
            let point = Point { x: work, y: self.cost[end], cut: end as u32 };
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

/// The ends that may still be best, for a start that moves back through a run.
struct CandidateEnds<'a, C> {
    sequence: &'a Sequence<'a>,
    /// The nearest first.
    cuts: VecDeque<u32>,
    /// For each amount of work, the furthest of those cuts. A point's `x` is its work plus `origin`.
    groups: HullDeque<C>,
    origin: i64,
    /// The work of the shortest batch allowed.
    shortest: i64,
    /// For an oven, a monotonic queue: the tasks of that batch that are longer than all before
    /// them.
    longest: VecDeque<u32>,
}

impl<C: CostInt> CandidateEnds<'_, C> {
    fn clear(&mut self) {
        self.cuts.clear();
        self.groups.clear();
        self.longest.clear();
        (self.origin, self.shortest) = (0, 0);
    }

    /// The best end, with its work as `x`.
    fn best(&self, waiting: i64) -> Option<Point<C>> {
        self.groups.lowest(waiting).map(|best| Point { x: best.x - self.origin, ..best })
    }

    /// Moves back by one task, to the start of `rest`, which is the rest of the run.
    fn move_to(&mut self, rest: Range<usize>, to_go: &CostToGo<C>) {
        let (Sequence { tasks, machine, .. }, start) = (self.sequence, rest.start);
        let (reach, nearest) = (self.sequence.reach[start], start + machine.limits.min_tasks);
        self.drop_beyond(reach, to_go);
        match machine.batch_time {
            BatchTime::Sum => {
                self.origin -= tasks.durations[start];
                self.shortest += tasks.durations[start];
                if nearest < rest.end {
                    self.shortest -= tasks.durations[nearest];
                }
            }
            BatchTime::Longest => self.load_oven(start, nearest),
        }
        if nearest <= reach as usize && to_go.has_plan(nearest) {
            self.add_nearest(nearest as u32, to_go);
        }
    }

    fn drop_beyond(&mut self, reach: u32, to_go: &CostToGo<C>) {
        while self.cuts.pop_back_if(|cut| *cut > reach).is_some() {
            if let (Some(group), Some(&cut)) = (self.groups.pop_back(), self.cuts.back())
                && self.groups.back().is_none_or(|nearer| nearer.cut != cut)
            {
                self.groups.push_back(Point { x: group.x, y: to_go.cost[cut as usize], cut });
            }
        }
    }

    fn load_oven(&mut self, task: usize, nearest: usize) {
        let durations = &self.sequence.tasks.durations;
        let mut merged = None;
        while self.groups.front().is_some_and(|group| group.x <= durations[task]) {
            merged = self.groups.pop_front();
        }
        if let Some(furthest) = merged {
            self.groups.push_front(Point { x: durations[task], ..furthest });
        }
        let is_no_longer = |later: &mut u32| durations[*later as usize] <= durations[task];
        while self.longest.pop_front_if(is_no_longer).is_some() {}
        self.longest.push_front(task as u32);
        self.longest.pop_back_if(|last| *last as usize >= nearest);
        self.shortest = self.longest.back().map_or(0, |last| durations[*last as usize]);
    }

    fn add_nearest(&mut self, cut: u32, to_go: &CostToGo<C>) {
        let point = Point { x: self.origin + self.shortest, y: to_go.cost[cut as usize], cut };
        while let Some(dearer) = self.cuts.pop_front_if(|next| to_go.cost[*next as usize] > point.y)
        {
            if self.groups.front().is_some_and(|group| group.cut == dearer) {
                self.groups.pop_front();
            }
        }
        self.cuts.push_front(cut);
        if self.groups.front().is_none_or(|group| group.x != point.x) {
            self.groups.push_front(point);
        }
    }
}
