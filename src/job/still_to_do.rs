//! A replanned job's costs without the batches that have started.
//!
//! No plan can change what those cost, so counting them would make every gap and saving look small.

use super::record::JobResult;
use crate::problem::Decimal;
use crate::solver::BestSoFar;

/// `cost` is a cost or a bound that includes `started_cost`.
pub(crate) fn without_started(cost: Decimal, started_cost: Decimal) -> Decimal {
    cost.checked_sub(started_cost).unwrap_or(cost)
}

impl JobResult {
    /// The same with `started_cost` taken out of the cost and of each bound.
    pub(crate) fn still_to_do(self) -> Self {
        let rest = |cost| without_started(cost, self.started_cost);
        Self {
            total_cost: rest(self.total_cost),
            lower_bound: rest(self.lower_bound),
            submitted_order_cost: self.submitted_order_cost.map(rest),
            submitted_order_bound: self.submitted_order_bound.map(rest),
            started_cost: Decimal::default(),
            ..self
        }
    }

    /// Its cost and bound, in the form that a running search gives them.
    pub(crate) fn standing(self) -> BestSoFar {
        let Self { total_cost, lower_bound, started_cost, .. } = self;
        BestSoFar { total_cost, lower_bound, started_cost }
    }
}

impl BestSoFar {
    /// The same with `started_cost` taken out of the cost and the bound.
    pub(crate) fn still_to_do(self) -> Self {
        Self {
            total_cost: without_started(self.total_cost, self.started_cost),
            lower_bound: without_started(self.lower_bound, self.started_cost),
            started_cost: Decimal::default(),
        }
    }

    /// Whether what is still to do costs anything other than the whole plan.
    pub(crate) fn has_started_cost(self) -> bool {
        self.started_cost != Decimal::default()
    }
}
