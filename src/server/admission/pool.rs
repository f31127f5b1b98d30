//! A limited amount of memory or slots, and shares of it that are released when they are dropped.

use std::sync::Arc;

use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use super::refusal::Refusal;

/// Callers of `take` are served in order, and before any caller of `try_take`.
pub(in crate::server) struct Pool {
    free: Arc<Semaphore>,
    limit: u64,
}

#[derive(Default)]
pub(in crate::server) struct Share(Option<OwnedSemaphorePermit>);

impl Pool {
    pub fn new(limit: u64) -> Self {
        let limit = limit.min(Semaphore::MAX_PERMITS as u64);
        Self { free: Arc::new(Semaphore::new(limit as usize)), limit }
    }

    pub fn limit(&self) -> u64 {
        self.limit
    }

    pub fn in_use(&self) -> u64 {
        self.limit - self.free.available_permits() as u64
    }

    pub fn is_half_used(&self) -> bool {
        2 * self.in_use() >= self.limit
    }

    /// Asking for more than the limit takes the whole pool.
    pub fn try_take(&self, amount: u64) -> Option<Share> {
        Some(Share(Some(self.free.clone().try_acquire_many_owned(self.permits(amount)).ok()?)))
    }

    pub async fn take(&self, amount: u64) -> Share {
        Share(self.free.clone().acquire_many_owned(self.permits(amount)).await.ok())
    }

    fn permits(&self, amount: u64) -> u32 {
        amount.min(self.limit).try_into().unwrap_or(u32::MAX)
    }
}

impl Share {
    pub fn amount(&self) -> u64 {
        self.0.as_ref().map_or(0, |permit| permit.num_permits() as u64)
    }

    /// Merges in another share, which must be from the same pool.
    pub fn add(&mut self, more: Self) {
        match (&mut self.0, more.0) {
            (Some(held), Some(more)) => held.merge(more),
            (None, more) => self.0 = more,
            (Some(_), None) => {}
        }
    }

    pub fn shrink_to(&mut self, amount: u64) {
        let excess = self.amount().saturating_sub(amount);
        drop(self.0.as_mut().and_then(|permit| permit.split(excess as usize)));
    }
}

/// A limit on calls of one kind, such as uploads. It refuses at once instead of queueing.
pub(in crate::server) struct Slots {
    pub(super) pool: Pool,
    what: &'static str,
    setting: &'static str,
}

impl Slots {
    pub(super) fn new(limit: u32, what: &'static str, setting: &'static str) -> Self {
        Self { pool: Pool::new(limit.into()), what, setting }
    }

    pub fn take(&self) -> Result<Share, Refusal> {
        self.pool.try_take(1).ok_or_else(|| {
            let (limit, what, setting) = (self.pool.limit(), self.what, self.setting);
            let message = format!("the server is at its limit of {limit} {what} (--{setting})");
            Refusal::Busy { limit: setting, message }
        })
    }
}
