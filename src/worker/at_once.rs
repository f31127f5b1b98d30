//! Solves a tiny job before it is stored, so that one commit holds the job and its plan.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::Instant;

use super::Worker;
use crate::job::JobResult;
use crate::problem::{Batch, Problem, Spec, TaskList};
use crate::solver::{Control, is_immediate};

impl Worker {
    /// `None` if the job needs a search or cannot be solved. It then goes through the queue.
    pub fn solve_at_once(&self, spec: Spec, tasks: TaskList) -> Option<(JobResult, Vec<Batch>)> {
        let problem = Problem::from_list(spec, tasks).ok().filter(is_immediate)?;
        let start = Instant::now();
        let solve = AssertUnwindSafe(|| (self.solve)(&problem, &Control::default()));
        let Ok(Ok(plan)) = catch_unwind(solve) else { return None };
        let took = start.elapsed();
        let price = plan.price(&problem);
        plan.is_confirmed_by(&price)
            .then(|| (JobResult::new(&plan, &price, took), plan.batches(&problem).collect()))
    }
}
