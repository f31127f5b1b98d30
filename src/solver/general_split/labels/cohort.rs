//! The convex hull trick for labels, so that long batches are not tried from every cut to every cut.
//!
//! Take two labels on a line, at cuts `a < b`, whose clocks differ by just the work between them.
//! Their next batches finish together at any end, as long as neither waits for a release or a
//! downtime. Such labels form a *cohort*, and at each end only its cheapest matters.
//!
//! The batch from `a` also holds the tasks from `a` to `b`, whose cost never falls as the finish
//! gets later. So once the label at `b` is the cheaper, it stays so. A cohort keeps its labels in a
//! queue, each with the finish time from which it is the cheapest.
//!
//! If the cheapest label's batch has to wait, or is full, the cohort breaks up, and its labels go
//! on one by one. Those that it had left behind stay beaten: their batches wait at least as long.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};
use std::ops::{Range, RangeInclusive};

use crate::solver::cost_int::CostInt;
use crate::solver::general_split::sequence::Sequence;
use crate::solver::pareto::Label;
use crate::solver::task_table::TaskTable;

#[derive(Clone, Copy)]
pub(super) struct Member<C> {
    pub cut: usize,
    pub label: Label<C>,
    /// When its batch starts if it waits for nothing but a shift.
    pub start: i64,
}

pub(super) struct Cohort<C> {
    /// Its labels' batch count, and their start in working time less the durations before their cut.
    pub key: (u32, i64),
    /// The members that will be the cheapest in turn, each from the finish time beside it.
    hull: VecDeque<(Member<C>, i64)>,
    /// Every member from the cheapest on.
    pub members: VecDeque<Member<C>>,
    /// The cheapest member's batch so far. Its tasks cost `rate x finish - credit`.
    pub work: i64,
    pub finish: i64,
    rate: i64,
    credit: C,
    /// The due times and positions of its tasks that are on time, and of some that have left it.
    on_time: BinaryHeap<Reverse<(i64, u32)>>,
}

impl<C: CostInt> Cohort<C> {
    pub fn new(key: (u32, i64), first: Member<C>) -> Self {
        Self {
            key,
            hull: [(first, i64::MIN)].into(),
            members: [first].into(),
            work: 0,
            finish: first.start,
            rate: 0,
            credit: C::ZERO,
            on_time: BinaryHeap::new(),
        }
    }

    pub fn cheapest(&self) -> &Member<C> {
        &self.hull[0].0
    }

    /// What the cheapest member and its batch's tasks cost.
    pub fn cost(&self) -> C {
        self.cheapest().label.cost + C::product(self.finish, self.rate) - self.credit
    }

    pub fn held_bytes(&self) -> usize {
        2 * size_of::<Self>()
            + (self.hull.capacity() + self.members.capacity()) * size_of::<(Member<C>, i64)>()
            + self.on_time.capacity() * size_of::<(i64, u32)>()
    }

    /// Adds a member at the latest cut, and returns the work that took. No batch finishes after
    /// `max_time`. Of two that tie, the earlier cut wins.
    pub fn join(&mut self, member: Member<C>, tasks: &TaskTable, max_time: i64) -> usize {
        self.members.push_back(member);
        let mut work = 4;
        loop {
            let (last, last_from) = self.hull[self.hull.len() - 1];
            let (between, lead) = (last.cut..member.cut, member.label.cost - last.label.cost);
            let Some(from) = first_dearer(tasks, between, lead, self.finish..=max_time, &mut work)
            else {
                return work;
            };
            if from > last_from || self.hull.len() == 1 {
                self.hull.push_back((member, from));
                return work;
            }
            self.hull.pop_back();
        }
    }

    /// Adds the next task to every member's batch. False if the cohort must break up instead.
    #[inline]
    pub fn add(&mut self, sequence: &Sequence<'_>, task: usize) -> bool {
        let (Sequence { tasks, machine, .. }, first) = (sequence, *self.cheapest());
        self.work += tasks.durations[task];
        let placed =
            machine.place(first.start, sequence.setup[first.cut], self.work, tasks.release(task));
        match placed {
            Some(placed)
                if placed.start == first.start && task < sequence.reach[first.cut] as usize =>
            {
                self.finish = placed.finish;
            }
            _ => return false,
        }
        self.rate += tasks.weights[task];
        if tasks.due(task) < self.finish {
            self.count_lateness(task, 1, tasks);
        } else if tasks.late_weight(task) > 0 {
            self.on_time.push(Reverse((tasks.due(task), task as u32)));
        }
        while let Some(&Reverse((due, late))) = self.on_time.peek()
            && due < self.finish
        {
            self.on_time.pop();
            if late as usize >= first.cut {
                self.count_lateness(late as usize, 1, tasks);
            }
        }
        while self.hull.get(1).is_some_and(|(_, from)| *from <= self.finish) {
            self.hull.pop_front();
        }
        let cut = self.cheapest().cut;
        if cut > first.cut {
            self.remove(first.cut..cut, tasks);
            while self.members.pop_front_if(|member| member.cut < cut).is_some() {}
            if self.on_time.len() > 2 * (task + 8 - cut) {
                self.on_time.retain(|Reverse((_, task))| *task as usize >= cut);
            }
        }
        true
    }

    fn remove(&mut self, leaving: Range<usize>, tasks: &TaskTable) {
        for task in leaving {
            self.work -= tasks.durations[task];
            self.rate -= tasks.weights[task];
            if tasks.due(task) < self.finish {
                self.count_lateness(task, -1, tasks);
            }
        }
    }

    #[inline(always)]
    fn count_lateness(&mut self, task: usize, sign: i64, tasks: &TaskTable) {
        self.rate += sign * tasks.late_weight(task);
        self.credit = self.credit + C::product(sign * tasks.late_weight(task), tasks.due(task));
    }
}

/// The first of some finish `times` at which the tasks in `range` cost more than `cost`.
///
/// Their cost is convex, so a tangent reaches `cost` no sooner than it does. From there, Newton's
/// steps come down to the answer. Mostly no task turns late on the way, and one tangent is enough.
fn first_dearer<C: CostInt>(
    tasks: &TaskTable,
    range: Range<usize>,
    cost: C,
    times: RangeInclusive<i64>,
    work: &mut usize,
) -> Option<i64> {
    let weight: i64 = tasks.weights[range.clone()].iter().sum();
    let dues = tasks.dues.get(range.clone()).unwrap_or_default();
    let late_weights = tasks.late_weights.get(range.clone()).unwrap_or_default();
    // At one finish time: the cost's slope, its excess over `cost`, and the next due time.
    let mut tangent = |finish: i64| {
        *work += 1 + range.len() / 8;
        let (mut rate, mut credit, mut next_due) = (weight, C::ZERO, i64::MAX);
        for (&due, &late_weight) in dues.iter().zip(late_weights) {
            let (late_weight, ahead) =
                if due < finish { (late_weight, i64::MAX) } else { (0, due) };
            rate += late_weight;
            credit = credit + C::product(late_weight, due);
            next_due = next_due.min(ahead);
        }
        (rate, C::product(finish, rate) - credit - cost, next_due)
    };
    let (first, last) = times.into_inner();
    let (rate, excess, next_due) = tangent(first);
    if excess > C::ZERO {
        return Some(first);
    }
    let mut finish = (first + 1).saturating_add((C::ZERO - excess).saturating_quotient(rate));
    if finish <= next_due.min(last) {
        return Some(finish);
    }
    finish = finish.min(last);
    loop {
        let (rate, excess, _) = tangent(finish);
        if excess <= C::ZERO {
            return None;
        }
        match (excess - C::product(1, 1)).saturating_quotient(rate) {
            0 => return Some(finish),
            step => finish -= step,
        }
    }
}
