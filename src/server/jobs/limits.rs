//! Which jobs the server accepts.

use std::time::Duration;

use bytesize::ByteSize;

use super::error::Result;
use super::needs;
use crate::problem::{Invalid, Spec, Totals};
use crate::server::admission::Refusal;
use crate::solver;

#[derive(Clone, Copy)]
pub(in crate::server) struct JobLimits {
    pub max_tasks: u64,
    pub max_time_limit: Duration,
    pub memory_bytes: u64,
}

impl JobLimits {
    pub fn check_time_limit(&self, spec: &Spec) -> Result<(), Invalid> {
        let Some(asked) = spec.search.time_limit.filter(|asked| *asked > self.max_time_limit)
        else {
            return Ok(());
        };
        let [asked, longest] = [asked, self.max_time_limit].map(humantime::format_duration);
        let cause = format!("is {asked}; this server allows at most {longest} (--max-time-limit)");
        Err(Invalid::new("spec.search.time_limit", cause))
    }

    /// For a rerun, which reuses stored tasks. An upload's tasks are counted as they arrive.
    pub fn check_task_count(&self, count: u64) -> Result<(), Invalid> {
        if count <= self.max_tasks {
            return Ok(());
        }
        let limit = self.max_tasks;
        let cause = format!("the job has {count} tasks, past the limit of {limit} (--max-tasks)");
        Err(Invalid::new("job_id", cause))
    }

    /// Checks a job, or the part uploaded so far, and returns the memory to reserve for its solve.
    pub fn admit(&self, spec: &Spec, totals: &Totals) -> Result<u64> {
        let needed = solver::memory_bound(spec, totals, spec.check_against(totals)?)
            + needs::of_spec(spec).work
            + needs::of_gathered_details(spec, totals);
        if needed <= self.memory_bytes {
            return Ok(needed);
        }
        let (tasks, needed, limit) = (totals.count, ByteSize(needed), ByteSize(self.memory_bytes));
        let message = format!(
            "solving {tasks} tasks may need {needed} of memory; the limit is {limit} (--solve-memory)"
        );
        Err(Refusal::TooLarge { limit: "solve-memory", message }.into())
    }
}
