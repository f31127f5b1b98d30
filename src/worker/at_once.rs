//! Solves a tiny job before it is stored, so that one commit holds the job and its plan.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::Instant;

use super::Worker;
use crate::job::JobResult;
use crate::problem::{Batch, MachineResult, Problem, Spec, TaskList};
use crate::solver::{Control, is_immediate};

/// All that is stored of a tiny job's plan.
pub(crate) struct TinyPlan {
    pub result: JobResult,
    pub machines: Vec<MachineResult>,
    pub batches: Vec<Batch>,
}

impl Worker {
    /// `None` if the job needs a search, or an order stored with its plan, or cannot be solved. It
    /// then goes through the queue.
    pub fn solve_at_once(&self, spec: Spec, tasks: TaskList) -> Option<TinyPlan> {
        if spec.has_own_order() {
            return None;
        }
        let problem = Problem::from_list(spec, tasks).ok().filter(is_immediate)?;
        let start = Instant::now();
        let solve = AssertUnwindSafe(|| (self.solve)(&problem, &Control::default()));
        let Ok(Ok(plan)) = catch_unwind(solve) else { return None };
        let took = start.elapsed();
        let price = plan.price(&problem);
        plan.is_confirmed_by(&price).then(|| TinyPlan {
            result: JobResult::new(&plan, &price, took),
            machines: price.machines,
            batches: plan.batches(&problem).collect(),
        })
    }
}
