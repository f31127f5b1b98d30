//! The least cost from each cut to the end when there are no dates, in O(n log n).
//!
//! A batch delays all the weight `V(j)` that waits at its start. With a price `p` per batch:
//!
//! ```text
//! h(n) = 0
//! h(j) = p + min over allowed i of  (setup(j) + work(j, i)) V(j) + h(i)
//! ```
//!
//! The best `i` is where a line of slope `-V(j)` touches the lower hull of the points
//! `(work(j, i), h(i))`. An end is useless once a nearer one is cheaper, as that one has no more
//! work and stays allowed for longer. So `h` never rises along the ends that are kept, and of ends
//! with the same work only the furthest has a point. In an oven, a long task at `j` gives the
//! nearest groups of ends the same work, and they merge. The first batch of a run of one family
//! has its own setup and reach, so it tries its ends one by one, which is O(n) over all the runs.
//!
//! Ties go to the furthest end.

use std::{collections::VecDeque, ops::Range};

use super::{
    hull_deque::{HullDeque, Point},
    line::{Line, runs_backwards},
};
use crate::{
    problem::BatchTime,
    solver::{
        budget::{Budget, Halt},
        height::Height,
    },
};

/// With setting the pass up and pricing its plan.
const WORK_PER_TASK: usize = 24;
const NO_PLAN: u32 = u32::MAX;

pub(super) struct ToGo<H> {
    /// `h`, where there is a plan.
    pub cost: Vec<H>,
    /// Where the best batch from each cut ends.
    next: Vec<u32>,
}

impl<H: Height> ToGo<H> {
    /// `waiting` is `V`.
    pub fn new(
        line: &Line<'_>,
        waiting: &[i64],
        price: H,
        budget: &mut Budget<'_>,
    ) -> Result<Self, Halt> {
        let count = line.shop.len();
        let mut to_go = Self { cost: vec![H::ZERO; count + 1], next: vec![NO_PLAN; count + 1] };
        to_go.next[count] = count as u32;
        let mut ends = Ends {
            line,
            cuts: VecDeque::new(),
            groups: HullDeque::new(),
            longest: VecDeque::new(),
            origin: 0,
            shortest: 0,
        };
        for run in runs_backwards(line.shop) {
            ends.clear();
            for start in run.clone().rev() {
                budget.spend(WORK_PER_TASK)?;
                let best = if start == run.start {
                    to_go.try_each_end(line, start, waiting[start])
                } else {
                    ends.move_to(start..run.end, &to_go);
                    ends.best(waiting[start])
                };
                if let Some(best) = best {
                    let with_setup = Point { x: line.setup[start] + best.x, ..best };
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
        Some(
            std::iter::successors(Some(first), |&end| {
                (end < last).then(|| self.next[end as usize])
            })
            .collect(),
        )
    }

    /// How many batches the best plan from each cut has.
    pub fn batch_counts(&self) -> Vec<u32> {
        let mut counts = vec![0; self.next.len()];
        for cut in (0..self.next.len() - 1).rev().filter(|cut| self.has_plan(*cut)) {
            counts[cut] = counts[self.next[cut] as usize] + 1;
        }
        counts
    }

    fn try_each_end(&self, line: &Line<'_>, start: usize, waiting: i64) -> Option<Point<H>> {
        let (shop, mut work, mut best) = (line.shop, 0, None::<Point<H>>);
        for end in start + 1..=line.reach[start] as usize {
            work = shop.batch_time.join(work, shop.durations[end - 1]);
            let point = Point { x: work, y: self.cost[end], cut: end as u32 };
            if end - start >= shop.limits.fewest
                && self.has_plan(end)
                && best.is_none_or(|best| point.at(waiting) <= best.at(waiting))
            {
                best = Some(point);
            }
        }
        best
    }
}

/// The ends worth having for a start that moves back through a run.
struct Ends<'a, H> {
    line: &'a Line<'a>,
    /// The nearest first.
    cuts: VecDeque<u32>,
    /// For each amount of work, the furthest of those cuts. A point's `x` is its work plus `origin`.
    groups: HullDeque<H>,
    origin: i64,
    /// The work of the shortest batch allowed.
    shortest: i64,
    /// In an oven, the tasks of that batch that are longer than all before them.
    longest: VecDeque<u32>,
}

impl<H: Height> Ends<'_, H> {
    fn clear(&mut self) {
        self.cuts.clear();
        self.groups.clear();
        self.longest.clear();
        (self.origin, self.shortest) = (0, 0);
    }

    /// The best end, with its work as `x`.
    fn best(&self, waiting: i64) -> Option<Point<H>> {
        self.groups.lowest(waiting).map(|best| Point { x: best.x - self.origin, ..best })
    }

    /// Moves back by one task, to the start of `rest`, which is the rest of the run.
    fn move_to(&mut self, rest: Range<usize>, to_go: &ToGo<H>) {
        let (shop, start) = (self.line.shop, rest.start);
        let (reach, nearest) = (self.line.reach[start], start + shop.limits.fewest);
        self.drop_beyond(reach, to_go);
        match shop.batch_time {
            BatchTime::Sum => {
                self.origin -= shop.durations[start];
                self.shortest += shop.durations[start];
                if nearest < rest.end {
                    self.shortest -= shop.durations[nearest];
                }
            }
            BatchTime::Longest => self.load_oven(start, nearest),
        }
        if nearest <= reach as usize && to_go.has_plan(nearest) {
            self.add_nearest(nearest as u32, to_go);
        }
    }

    fn drop_beyond(&mut self, reach: u32, to_go: &ToGo<H>) {
        while self.cuts.pop_back_if(|cut| *cut > reach).is_some() {
            if let (Some(group), Some(&cut)) = (self.groups.pop_back(), self.cuts.back())
                && self.groups.back().is_none_or(|nearer| nearer.cut != cut)
            {
                self.groups.push_back(Point { x: group.x, y: to_go.cost[cut as usize], cut });
            }
        }
    }

    fn load_oven(&mut self, task: usize, nearest: usize) {
        let durations = &self.line.shop.durations;
        let mut merged = None;
        while self.groups.front().is_some_and(|group| group.x <= durations[task]) {
            merged = self.groups.pop_front();
        }
        if let Some(furthest) = merged {
            self.groups.push_front(Point { x: durations[task], ..furthest });
        }
        while self
            .longest
            .pop_front_if(|later| durations[*later as usize] <= durations[task])
            .is_some()
        {}
        self.longest.push_front(task as u32);
        self.longest.pop_back_if(|last| *last as usize >= nearest);
        self.shortest = self.longest.back().map_or(0, |last| durations[*last as usize]);
    }

    fn add_nearest(&mut self, cut: u32, to_go: &ToGo<H>) {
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
