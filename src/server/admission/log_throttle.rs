//! Limits how often a warning is logged, so that reporting an overload does not add to it.

use std::sync::Mutex;

use tokio::time::{Duration, Instant};

use crate::sync::locked;

const PERIOD: Duration = Duration::from_secs(60);

#[derive(Default)]
pub(in crate::server) struct LogThrottle(Mutex<Option<Instant>>);

impl LogThrottle {
    /// True the first time, and then at most once a minute.
    pub fn allows(&self, now: Instant) -> bool {
        let mut last = locked(&self.0);
        let is_due = last.is_none_or(|last| now - last >= PERIOD);
        if is_due {
            *last = Some(now);
        }
        is_due
    }
}
