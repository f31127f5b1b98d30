//! What a server runs with. `docs/operations.md` explains each setting.

use std::time::Duration;

use crate::store::{Location, StoreSettings};

pub(crate) struct Config {
    pub database: Location,
    pub store: StoreSettings,
    pub token: Option<String>,
    pub tls: Option<Tls>,
    /// By default, one for each core.
    pub workers: Option<usize>,
    /// By default, a share of what the process may use.
    pub solve_memory: Option<u64>,
    pub retention: Option<Duration>,
    pub max_attempts: u32,
    pub max_tasks: u64,
    pub max_time_limit: Duration,
    pub max_uploads: u32,
    pub upload_idle: Duration,
    pub max_streams: u32,
    pub max_watchers: u32,
}

pub(crate) struct Tls {
    pub cert_pem: Vec<u8>,
    pub key_pem: Vec<u8>,
    /// If given, only clients with a certificate from this authority get in.
    pub client_ca_pem: Option<Vec<u8>>,
}
