//! Solves a tiny job before it is stored, so that one commit holds the job and its plan.

use std::{
    panic::{AssertUnwindSafe, catch_unwind},
    time::Instant,
};

use super::Worker;
use crate::{
    job::JobResult,
    problem::{Batch, Problem, Spec, Tasks},
    solver::{Control, is_immediate},
    store::TINY_TASKS,
};

const TINY_SPEC_BYTES: usize = 16 << 10;

impl Worker {
    /// `None` if the job may take longer than a commit, or has any fault; the queue deals with those.
    pub fn solve_at_once(&self, spec: &Spec, tasks: &Tasks) -> Option<(JobResult, Vec<Batch>)> {
        (tasks.len() as u64 <= TINY_TASKS && spec.held_bytes() <= TINY_SPEC_BYTES).then_some(())?;
        let problem = Problem::new(spec.clone(), tasks).ok().filter(is_immediate)?;
        let start = Instant::now();
        let plan = catch_unwind(AssertUnwindSafe(|| (self.solve)(&problem, &Control::default())))
            .ok()?
            .ok()?;
        let (took, price) = (start.elapsed(), plan.price(&problem));
        plan.is_confirmed_by(&price)
            .then(|| (JobResult::new(&plan, &price, took), plan.batches(&problem).collect()))
    }
}
