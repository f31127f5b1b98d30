//! What a server runs with. `docs/operations.md` explains each setting.

use std::time::Duration;

use super::admission::Budget;
use crate::store::{Location, StoreSettings};

pub(crate) struct Config {
    pub database: Location,
    pub store: StoreSettings,
    pub token: Option<String>,
    pub tls: Option<Tls>,
    /// By default, one for each core.
    pub workers: Option<usize>,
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
    /// There are never more than the descriptors and the memory allow.
    pub max_connections: Option<u32>,
}

pub(crate) struct Tls {
    pub cert_pem: Vec<u8>,
    pub key_pem: Vec<u8>,
    /// If given, only clients with a certificate from this authority get in.
    pub client_ca_pem: Option<Vec<u8>>,
}
