//! How much work the server takes on at once.

use std::{sync::Arc, time::Duration};

use bytesize::ByteSize;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use super::error::{JobsError, Result};
use crate::{
    problem::{Invalid, Spec, Totals},
    solver,
};

pub(in crate::server) struct Limits {
    pub max_tasks: u64,
    pub max_time_limit: Duration,
    pub upload_idle: Duration,
    pub memory_bytes: u64,
    pub uploads: Slots,
    pub streams: Slots,
    pub watchers: Slots,
}

impl Limits {
    pub fn check_time_limit(&self, spec: &Spec) -> Result<(), Invalid> {
        let Some(asked) = spec.search.time_limit.filter(|asked| *asked > self.max_time_limit)
        else {
            return Ok(());
        };
        let [asked, longest] = [asked, self.max_time_limit].map(humantime::format_duration);
        let cause = format!("is {asked}; this server allows at most {longest} (--max-time-limit)");
        Err(Invalid::new("spec.search.time_limit", cause))
    }

    /// Checks a job, or its first tasks, and returns the memory to set aside for its solve.
    pub fn admit(&self, spec: &Spec, totals: &Totals) -> Result<u64> {
        let needed = solver::memory_bound(spec, totals, spec.check_against(totals)?);
        if needed <= self.memory_bytes {
            return Ok(needed);
        }
        let (tasks, needed, limit) = (totals.count, ByteSize(needed), ByteSize(self.memory_bytes));
        let message = format!(
            "solving {tasks} tasks may need {needed} of memory; the limit is {limit} (--solve-memory)"
        );
        Err(JobsError::TooLarge { limit: "solve-memory", message })
    }
}

/// A limit on calls in progress, which refuses at once instead of queueing.
pub(in crate::server) struct Slots {
    free: Arc<Semaphore>,
    limit: u32,
    what: &'static str,
    setting: &'static str,
}

impl Slots {
    pub fn new(limit: u32, what: &'static str, setting: &'static str) -> Self {
        Self { free: Arc::new(Semaphore::new(limit as usize)), limit, what, setting }
    }

    pub fn take(&self) -> Result<OwnedSemaphorePermit> {
        let Self { limit, what, setting, .. } = self;
        let refusal = |_| {
            let message = format!("the server is at its limit of {limit} {what} (--{setting})");
            JobsError::Busy { limit: setting, message }
        };
        self.free.clone().try_acquire_owned().map_err(refusal)
    }
}
