//! Who is working on a row, and when it may be taken from them.

use std::{
    collections::HashSet,
    sync::{
        Arc, Mutex, MutexGuard, PoisonError,
        atomic::{AtomicU64, Ordering::Relaxed},
    },
    time::Duration,
};

use crate::job::new_id;

/// This server's live holds.
pub(super) struct Holds {
    server: String,
    /// `None` if no other server can be using the database.
    lease: Option<Duration>,
    issued: AtomicU64,
    live: Mutex<HashSet<String>>,
}

/// A name, never reused, that marks a running job or an unfinished list as one task's own.
///
/// Every write to such a row is guarded by the name. However the task ends, dropping the hold
/// tells the janitor that the row is abandoned.
pub(super) struct Hold {
    pub name: String,
    holds: Arc<Holds>,
}

impl Holds {
    pub fn new(lease: Option<Duration>) -> Arc<Self> {
        Arc::new(Self {
            server: new_id(),
            lease,
            issued: AtomicU64::new(0),
            live: Mutex::default(),
        })
    }

    pub fn issue(self: &Arc<Self>) -> Arc<Hold> {
        let name = format!("{}.{}", self.server, self.issued.fetch_add(1, Relaxed));
        self.live().insert(name.clone());
        let holds = self.clone();
        Arc::new(Hold { name, holds })
    }

    pub fn is_live(&self, holder: &str) -> bool {
        self.live().contains(holder)
    }

    pub fn is_abandoned(&self, holder: &str, lease_until: Option<i64>, now: i64) -> bool {
        if self.lease.is_none() || holder.starts_with(&self.server) {
            !self.is_live(holder)
        } else {
            lease_until.is_none_or(|until| until < now)
        }
    }

    pub fn lease_until(&self, now: i64) -> Option<i64> {
        self.lease.map(|lease| now + lease.as_micros() as i64)
    }

    fn live(&self) -> MutexGuard<'_, HashSet<String>> {
        self.live.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Hold {
    pub fn lease_until(&self, now: i64) -> Option<i64> {
        self.holds.lease_until(now)
    }
}

impl Drop for Hold {
    fn drop(&mut self) {
        self.holds.live().remove(&self.name);
    }
}
