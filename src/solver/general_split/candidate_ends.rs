//! The ends that may be best for a batch whose start moves back through a run of one family.
//!
//! An end is useless once a nearer one is cheaper, as the nearer has no more work and stays allowed
//! for longer. So the cost to go never rises along the ends that are kept. Ends with the same work
//! form a *group*, and only its furthest has a point on the hull. In an oven, a long task at the
//! start gives the nearest groups the same work, so they merge.
//!
//! On a line with a speed of its own, work is rounded up, so it is no longer a difference of two
//! prefix sums. Write each cut's exact time as `q + r / s`, with `0 <= r < s`. A batch from `j` to
//! `i` then takes `q(i) - q(j)`, plus 1 if `r(i) > r(j)`. So the best end is the better of two: the
//! best of all ends, charged the extra 1, and the best of those with `r(i) <= r(j)`. A Fenwick tree
//! of hulls over `r` finds the second, which multiplies the time by `log s`.

use std::collections::VecDeque;
use std::ops::Range;

use super::hull_deque::{HullDeque, Point};
use super::sequence::Sequence;
use crate::solver::cost_int::CostInt;

pub(super) struct CandidateEnds<'a, C> {
    sequence: &'a Sequence<'a>,
    all: EndHull<C>,
    by_remainder: Option<RemainderTree<C>>,
    /// On a line, the prefix sum of durations at the start, counted from the end of the run.
    origin: i64,
    /// The durations of the shortest batch allowed; in an oven, its work.
    shortest: i64,
    /// For an oven, a monotonic queue: the tasks of that batch that are longer than all before them.
    longest: VecDeque<u32>,
}

impl<'a, C: CostInt> CandidateEnds<'a, C> {
    pub fn new(sequence: &'a Sequence<'a>) -> Self {
        let machine = sequence.machine;
        let is_rounded = machine.speed_percent != 100 && !machine.is_oven();
        Self {
            sequence,
            all: EndHull::new(),
            by_remainder: is_rounded.then(|| RemainderTree::new(machine.speed_percent)),
            origin: 0,
            shortest: 0,
            longest: VecDeque::new(),
        }
    }

    /// Prepares for another run.
    pub fn clear(&mut self) {
        self.all.clear();
        self.by_remainder.iter_mut().for_each(RemainderTree::clear);
        self.longest.clear();
        (self.origin, self.shortest) = (0, 0);
    }

    /// The best end, with its work as `x`. `costs` are the costs to go from each cut.
    #[inline(always)]
    pub fn best(&mut self, start: usize, waiting: i64, costs: &[C]) -> Option<Point<C>> {
        let best = self.all.groups.lowest(waiting)?;
        let Some(tree) = &mut self.by_remainder else {
            return Some(Point { x: best.x - self.origin, ..best });
        };
        let (quotient, remainder) = tree.divide(self.origin);
        let mut best = Point { x: best.x - quotient + 1, ..best };
        let mut node = remainder + 1;
        while node > 0 {
            let hull = &mut tree.nodes[node - 1];
            hull.drop_beyond(self.sequence.reach[start], costs);
            if let Some(point) = hull.groups.lowest(waiting) {
                let point = Point { x: point.x - quotient, ..point };
                if (point.at(waiting), best.cut) <= (best.at(waiting), point.cut) {
                    best = point;
                }
            }
            node &= node - 1;
        }
        Some(best)
    }

    /// Moves back by one task, to the start of `rest`, which is the rest of the run. `has_plan`
    /// says whether a plan goes on from the end of the shortest batch allowed.
    #[inline(always)]
    pub fn move_to(&mut self, rest: Range<usize>, has_plan: bool, costs: &[C]) {
        let (Sequence { tasks, machine, .. }, start) = (self.sequence, rest.start);
        let (reach, nearest) = (self.sequence.reach[start], start + machine.limits.min_tasks);
        self.all.drop_beyond(reach, costs);
        if machine.is_oven() {
            self.load_oven(start, nearest);
        } else {
            self.origin -= tasks.durations[start];
            self.shortest += tasks.durations[start];
            if nearest < rest.end {
                self.shortest -= tasks.durations[nearest];
            }
        }
        if nearest <= reach as usize && has_plan {
            let mut x = self.origin + self.shortest;
            if let Some(tree) = &mut self.by_remainder {
                x = tree.add_nearest(x, nearest as u32, reach, costs);
            }
            self.all.add_nearest(x, nearest as u32, costs);
        }
    }

    fn load_oven(&mut self, task: usize, nearest: usize) {
        let Sequence { tasks, machine, .. } = self.sequence;
        let (durations, groups) = (&tasks.durations, &mut self.all.groups);
        let work = machine.work_time(durations[task]);
        let mut merged = None;
        while groups.front().is_some_and(|group| group.x <= work) {
            merged = groups.pop_front();
        }
        if let Some(furthest) = merged {
            groups.push_front(Point { x: work, ..furthest });
        }
        let is_no_longer = |later: &mut u32| durations[*later as usize] <= durations[task];
        while self.longest.pop_front_if(is_no_longer).is_some() {}
        self.longest.push_front(task as u32);
        self.longest.pop_back_if(|last| *last as usize >= nearest);
        self.shortest =
            machine.work_time(self.longest.back().map_or(0, |last| durations[*last as usize]));
    }
}

struct EndHull<C> {
    /// The nearest first.
    cuts: VecDeque<u32>,
    /// For each `x`, the furthest of those cuts.
    groups: HullDeque<C>,
}

impl<C: CostInt> EndHull<C> {
    fn new() -> Self {
        Self { cuts: VecDeque::new(), groups: HullDeque::new() }
    }

    fn clear(&mut self) {
        self.cuts.clear();
        self.groups.clear();
    }

    #[inline(always)]
    fn drop_beyond(&mut self, reach: u32, costs: &[C]) {
        while self.cuts.pop_back_if(|cut| *cut > reach).is_some() {
            if let (Some(group), Some(&cut)) = (self.groups.pop_back(), self.cuts.back())
                && self.groups.back().is_none_or(|nearer| nearer.cut != cut)
            {
                self.groups.push_back(Point { x: group.x, y: costs[cut as usize], cut });
            }
        }
    }

    #[inline(always)]
    fn add_nearest(&mut self, x: i64, cut: u32, costs: &[C]) {
        let point = Point { x, y: costs[cut as usize], cut };
        while let Some(dearer) = self.cuts.pop_front_if(|next| costs[*next as usize] > point.y) {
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

/// A Fenwick tree with one node for each remainder. Its points have `q` as their `x`.
struct RemainderTree<C> {
    /// A duration of 1 takes `numerator / nodes.len()`, in lowest terms.
    numerator: i128,
    nodes: Vec<EndHull<C>>,
    /// The nodes that have been given a point in this run, and for each node whether it is listed.
    used: Vec<usize>,
    is_used: Vec<bool>,
}

impl<C: CostInt> RemainderTree<C> {
    fn new(speed_percent: u32) -> Self {
        let common = (1..=100)
            .rev()
            .find(|it| 100 % it == 0 && speed_percent.is_multiple_of(*it))
            .unwrap_or(1);
        let count = (speed_percent / common) as usize;
        let nodes = (0..count).map(|_| EndHull::new()).collect();
        Self {
            numerator: (100 / common).into(),
            nodes,
            used: Vec::new(),
            is_used: vec![false; count],
        }
    }

    fn clear(&mut self) {
        for node in self.used.drain(..) {
            self.nodes[node].clear();
            self.is_used[node] = false;
        }
    }

    /// The `q` and `r` of a prefix sum of durations.
    fn divide(&self, durations: i64) -> (i64, usize) {
        let (time, count) = (i128::from(durations) * self.numerator, self.nodes.len() as i128);
        let quotient = time.div_euclid(count);
        (quotient as i64, (time - quotient * count) as usize)
    }

    /// Adds an end with this prefix sum of durations, and returns its `q`.
    fn add_nearest(&mut self, durations: i64, cut: u32, reach: u32, costs: &[C]) -> i64 {
        let (quotient, mut node) = self.divide(durations);
        while let Some(hull) = self.nodes.get_mut(node) {
            hull.drop_beyond(reach, costs);
            hull.add_nearest(quotient, cut, costs);
            if !std::mem::replace(&mut self.is_used[node], true) {
                self.used.push(node);
            }
            node |= node + 1;
        }
        quotient
    }
}
