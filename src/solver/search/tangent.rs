//! A batch's cost as a function of its finish time.

use crate::solver::batch::Task;
use crate::solver::cost_int::CostInt;

/// A batch's cost as a linear function of its finish time. It is exact between `from` and `to`,
/// where the same tasks are late. Elsewhere it is a lower bound, since the true cost is convex.
#[derive(Clone, Copy)]
pub(super) struct Tangent<C> {
    pub rate: i64,
    credit: C,
    from: i64,
    to: i64,
}

impl<C: CostInt> Tangent<C> {
    /// For a batch in which no task can be late.
    pub fn of_weight(rate: i64) -> Self {
        Self { rate, credit: C::ZERO, from: i64::MIN, to: i64::MAX }
    }

    pub fn at_finish(finish: i64, members: &[u32], tasks: &[Task]) -> Self {
        let mut tangent = Self::of_weight(0);
        for task in members.iter().map(|member| &tasks[*member as usize]) {
            tangent.rate += task.weight;
            if task.due < finish {
                tangent.rate += task.late_weight;
                tangent.credit = tangent.credit + C::product(task.late_weight, task.due);
                tangent.from = tangent.from.max(task.due);
            } else {
                tangent.to = tangent.to.min(task.due);
            }
        }
        tangent
    }

    #[inline(always)]
    pub fn holds_at(&self, finish: i64) -> bool {
        self.from <= finish && finish <= self.to
    }

    #[inline(always)]
    pub fn cost(&self, finish: i64) -> C {
        C::product(finish, self.rate) - self.credit
    }
}

#[inline(always)]
pub(super) fn cost_at<C: CostInt>(finish: i64, members: &[u32], tasks: &[Task]) -> C {
    members.iter().map(|member| &tasks[*member as usize]).fold(C::ZERO, |cost, task| {
        cost + C::product(finish, task.weight)
            + C::product((finish - task.due).max(0), task.late_weight)
    })
}
