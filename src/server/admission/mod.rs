//! How much the server takes on at once: connections, calls and their memory. It knows no front.

mod account;
mod budget;
mod connections;
mod machine;
mod pool;
mod refusal;
mod reminder;
mod slots;

use std::{sync::Arc, time::Duration};

use account::Pools;
pub(super) use account::{Account, Kept, Need, Stay};
pub(crate) use budget::{Budget, MIN_MEMORY};
pub(super) use connections::{Connections, GREETING_TIMEOUT, Peer, Socket, Visit};
pub(super) use pool::{Pool, Share};
pub(super) use refusal::Refusal;
use reminder::Reminder;
use slots::Slots;

use super::config::Config;
use crate::metrics::Metrics;

/// The buffers of HTTP/2 and TLS.
const CONNECTION_BYTES: u64 = 64 << 10;
/// With the page it may speak HTTP/1, where hyper holds a request's head up to 408 KiB.
const WEB_CONNECTION_BYTES: u64 = 480 << 10;

pub(super) struct Admission {
    pub connections: Arc<Pool>,
    pub uploads: Slots,
    pub streams: Slots,
    pub watchers: Slots,
    pub stream_window: u32,
    pub upload_idle: Duration,
    pub stream_idle: Duration,
    /// For the log, on calls that are refused and on replies that are dropped.
    pub refusals: Reminder,
    pub drops: Reminder,
    memory: Arc<Pools>,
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
            refusals: Reminder::default(),
            drops: Reminder::default(),
            memory: Arc::new(Pools::new(&config.budget)),
        }
    }

    pub fn open_account(&self) -> Result<Account, Refusal> {
        Account::open(&self.memory)
    }

    /// Whether a call that gets nowhere may be keeping another out.
    pub fn is_crowded(&self) -> bool {
        let slots = [&self.uploads, &self.streams, &self.watchers];
        self.is_short_of_memory() || slots.iter().any(|slots| slots.pool.is_half_used())
    }

    pub fn is_short_of_memory(&self) -> bool {
        let Pools { calls, requests, replies, work: _ } = &*self.memory;
        [calls, requests].into_iter().chain(replies.both()).any(Pool::is_half_used)
    }

    pub fn report(&self, metrics: &Metrics) {
        for (kind, pool) in [
            ("connections", &*self.connections),
            ("uploads", &self.uploads.pool),
            ("streams", &self.streams.pool),
            ("watchers", &self.watchers.pool),
        ] {
            metrics.set_slots(kind, pool.in_use(), pool.limit());
        }
        let Pools { calls, requests, replies, work } = &*self.memory;
        for (kind, pools) in [
            ("calls", &[calls][..]),
            ("requests", &[requests]),
            ("replies", &replies.both()),
            ("work", &work.both()),
        ] {
            let sum = |amount: fn(&Pool) -> u64| pools.iter().copied().map(amount).sum();
            metrics.set_memory(kind, sum(Pool::in_use), sum(Pool::limit));
        }
    }
}
