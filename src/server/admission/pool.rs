//! A limited amount of something, and shares of it that go back when they are dropped.

use std::sync::Arc;

use tokio::sync::{OwnedSemaphorePermit, Semaphore};

/// Those who wait are served in order, and before any who do not.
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

    /// More than the whole pool is taken as the whole pool.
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

    /// `more` is from the same pool.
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
