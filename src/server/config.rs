//! What a server runs with. `docs/operations.md` explains each setting.

use std::time::Duration;

use super::{Budget, Token};
use crate::offload::short_work_threads;
use crate::store::{Location, StoreSettings};

pub(crate) struct Config {
    pub database: Location,
    pub store: StoreSettings,
    pub token: Option<Token>,
    pub tls: Option<Tls>,
    pub web: Option<Web>,
    pub workers: usize,
    pub budget: Budget,
    pub retention: Option<Duration>,
    pub max_attempts: u32,
    pub max_tasks: u64,
    pub max_time_limit: Duration,
    pub max_uploads: u32,
    pub upload_idle: Duration,
    pub max_streams: u32,
    pub stream_idle: Duration,
    pub max_watchers: u32,
    /// The file descriptors and the memory may allow fewer.
    pub max_connections: Option<u32>,
}

impl Config {
    /// Enough threads that short work never waits for a solve. The four extra are for the spare
    /// worker, the express worker and two DNS lookups.
    pub fn blocking_threads(&self) -> usize {
        self.workers + 4 + short_work_threads()
    }
}

pub(crate) struct Web {
    /// The allowed values of the Host header, each with its port unless that is the default.
    pub hosts: Vec<String>,
    pub max_upload_bytes: u64,
}

pub(crate) struct Tls {
    pub cert_pem: Vec<u8>,
    pub key_pem: Vec<u8>,
    /// If given, only clients with a certificate from this authority get in.
    pub client_ca_pem: Option<Vec<u8>>,
}
