//! Admission control: the limits on connections, calls and memory, for gRPC and the page alike.

mod account;
mod connections;
mod log_throttle;
mod pool;
mod refusal;
#[cfg(test)]
mod tests;
mod upload_timer;

use std::sync::Arc;
use std::time::Duration;

use account::MemoryPools;
pub(super) use account::{Account, MemoryNeed, RequestMemory, WaitReason};
pub(super) use connections::{CallGuard, Connections, GREETING_TIMEOUT, Peer, Socket};
use log_throttle::LogThrottle;
use pool::Slots;
pub(super) use pool::{Pool, Share};
pub(super) use refusal::Refusal;
pub(super) use upload_timer::{MinimumRate, UploadTimer};

use super::config::Config;
use super::machine;
use crate::metrics::Metrics;

/// The memory of one connection: its HTTP/2 and TLS buffers.
const CONNECTION_BYTES: u64 = 64 << 10;
/// With the web page on, a connection may speak HTTP/1, where hyper buffers 408 KiB of headers.
const WEB_CONNECTION_BYTES: u64 = 480 << 10;

pub(super) struct Admission {
    pub connections: Arc<Pool>,
    pub uploads: Slots,
    pub streams: Slots,
    pub watchers: Slots,
    pub stream_window: u32,
    pub upload_idle: Duration,
    pub stream_idle: Duration,
    /// These throttle the warnings about refused calls and about dropped replies.
    pub refusals: LogThrottle,
    pub drops: LogThrottle,
    memory: Arc<MemoryPools>,
}

impl Admission {
    pub fn new(config: &Config) -> Self {
        let each = if config.web.is_some() { WEB_CONNECTION_BYTES } else { CONNECTION_BYTES };
        let connections = machine::connections()
            .min(config.budget.connections / each)
            .min(config.max_connections.map_or(u64::MAX, u64::from));
        Self {
            connections: Arc::new(Pool::new(connections)),
            uploads: Slots::new(config.max_uploads, "uploads", "max-uploads"),
            streams: Slots::new(config.max_streams, "streams and pricings", "max-streams"),
            watchers: Slots::new(config.max_watchers, "watchers", "max-watchers"),
            stream_window: config.budget.stream_window(config.max_uploads),
            upload_idle: config.upload_idle,
            stream_idle: config.stream_idle,
            refusals: LogThrottle::default(),
            drops: LogThrottle::default(),
            memory: Arc::new(MemoryPools::new(&config.budget)),
        }
    }

    pub fn open_account(&self) -> Result<Account, Refusal> {
        Account::open(&self.memory)
    }

    /// Whether half of any limit is in use, so that a stalled call may be keeping another out.
    pub fn is_crowded(&self) -> bool {
        let slots = [&self.uploads, &self.streams, &self.watchers];
        self.is_short_of_memory() || slots.iter().any(|slots| slots.pool.is_half_used())
    }

    pub fn is_short_of_memory(&self) -> bool {
        let MemoryPools { calls, requests, replies, work: _ } = &*self.memory;
        [calls, requests].into_iter().chain(replies.both()).any(Pool::is_half_used)
    }

    pub fn report(&self, metrics: &Metrics) {
        for (kind, pool) in [
            ("connections", &*self.connections),
            ("uploads", &self.uploads.pool),
            ("streams", &self.streams.pool),
            ("watchers", &self.watchers.pool),
        ] {
            metrics.slots.set(kind, pool.in_use(), pool.limit());
        }
        let MemoryPools { calls, requests, replies, work } = &*self.memory;
        for (kind, pools) in [
            ("calls", &[calls][..]),
            ("requests", &[requests]),
            ("replies", &replies.both()),
            ("work", &work.both()),
        ] {
            let sum = |amount: fn(&Pool) -> u64| pools.iter().copied().map(amount).sum();
            metrics.memory.set(kind, sum(Pool::in_use), sum(Pool::limit));
        }
    }
}
