//! How much work the server takes on at once.

use std::{sync::Arc, time::Duration};

use bytesize::ByteSize;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tonic::Status;

use super::{Settings, status};
use crate::{
    problem::{Spec, Totals},
    solver,
};

pub(super) struct Limits {
    pub max_tasks: u64,
    pub upload_idle: Duration,
    pub memory_bytes: u64,
    pub uploads: Slots,
    pub streams: Slots,
    pub watchers: Slots,
}

impl Limits {
    pub fn new(settings: &Settings) -> Self {
        Self {
            max_tasks: settings.max_tasks,
            upload_idle: settings.upload_idle,
            memory_bytes: settings.solve_memory.map_or_else(default_memory, |size| size.as_u64()),
            uploads: Slots::new(settings.max_uploads, "uploads", "max-uploads"),
            streams: Slots::new(settings.max_streams, "streams and pricings", "max-streams"),
            watchers: Slots::new(settings.max_watchers, "watchers", "max-watchers"),
        }
    }

    /// Checks a job, or its first tasks, and returns the memory to set aside for its solve.
    pub fn admit(&self, spec: &Spec, totals: &Totals) -> Result<u64, Status> {
        let needed = solver::memory_bound(spec, totals, spec.check_against(totals)?);
        if needed <= self.memory_bytes {
            return Ok(needed);
        }
        let (tasks, needed, limit) = (totals.count, ByteSize(needed), ByteSize(self.memory_bytes));
        let message = format!(
            "solving {tasks} tasks may need {needed} of memory; the limit is {limit} (--solve-memory)"
        );
        Err(status::exhausted("solve-memory", message))
    }
}

/// A limit on calls in progress, which refuses at once instead of queueing.
pub(super) struct Slots {
    free: Arc<Semaphore>,
    limit: u32,
    what: &'static str,
    setting: &'static str,
}

impl Slots {
    fn new(limit: u32, what: &'static str, setting: &'static str) -> Self {
        Self { free: Arc::new(Semaphore::new(limit as usize)), limit, what, setting }
    }

    pub fn take(&self) -> Result<OwnedSemaphorePermit, Status> {
        let Self { limit, what, setting, .. } = self;
        let refusal = |_| {
            status::busy(
                setting,
                format!("the server is at its limit of {limit} {what} (--{setting})"),
            )
        };
        self.free.clone().try_acquire_owned().map_err(refusal)
    }
}

/// Three quarters of what the machine, its control groups and its rlimits allow; else 8 GiB.
fn default_memory() -> u64 {
    let read = |path: &std::path::Path| std::fs::read_to_string(path).unwrap_or_default();
    let number_after = |path: &str, label: &str| {
        let text = read(path.as_ref());
        text.split_once(label)?.1.split_whitespace().next()?.parse::<u64>().ok()
    };
    let groups = read("/proc/self/cgroup".as_ref());
    let group_limits =
        groups.lines().filter_map(|line| line.split_once(":/")).flat_map(|(kind, group)| {
            let (root, file) = match kind.ends_with(":memory") {
                true => ("/sys/fs/cgroup/memory", "memory.limit_in_bytes"),
                false => ("/sys/fs/cgroup", "memory.max"),
            };
            let levels = std::path::Path::new(group).ancestors();
            levels.filter_map(move |level| {
                read(&std::path::Path::new(root).join(level).join(file)).trim().parse().ok()
            })
        });
    let others = [
        number_after("/proc/meminfo", "MemTotal:").map(|kib| kib << 10),
        number_after("/proc/self/limits", "Max address space"),
        number_after("/proc/self/limits", "Max data size"),
    ];
    group_limits
        .chain(others.into_iter().flatten())
        .min()
        .map_or(8 << 30, |bytes: u64| bytes / 4 * 3)
}
