//! The server's settings. Each is a flag and an environment variable.

use std::net::SocketAddr;
use std::path::PathBuf;
use std::time::Duration;

use bytesize::ByteSize;
use clap::builder::BoolishValueParser;
use clap::{Args, value_parser};

use super::token::{TokenSource, read_file};
use crate::offload::cores;
use crate::problem::limits::{DEFAULT_MAX_TASKS, MAX_TASKS};
use crate::server::{Budget, Config, MIN_MEMORY, Tls, Token, Web};
use crate::store::{Location, StoreSettings};

pub(super) const DEFAULT_DATABASE: &str = "batchplan.db";

#[derive(Args)]
pub(super) struct ServerSettings {
    /// Address to serve gRPC and the web page on; port 0 picks a free one
    #[arg(long, env = "BATCHPLAN_LISTEN", value_name = "ADDRESS")]
    #[arg(default_value = "127.0.0.1:50051")]
    pub listen: String,
    /// Also serve a page on which to plan and browse the history
    #[arg(long, env = "BATCHPLAN_WEB", value_parser = BoolishValueParser::new())]
    pub web: bool,
    /// SQLite file, created if missing, or a postgres:// URL
    #[arg(long, env = "BATCHPLAN_DATABASE", hide_env_values = true)]
    #[arg(default_value = DEFAULT_DATABASE)]
    pub database: String,
    /// Jobs solved at once; 0 only answers calls [default: the number of cores, at least 2]
    #[arg(long, env = "BATCHPLAN_WORKERS", value_name = "N")]
    pub workers: Option<usize>,
    /// Address to serve Prometheus metrics on, at /metrics
    #[arg(long, env = "BATCHPLAN_METRICS_LISTEN", value_name = "ADDRESS")]
    pub metrics_listen: Option<SocketAddr>,
    /// Delete jobs this long after they end, such as 90d [default: keep them for ever]
    #[arg(long, env = "BATCHPLAN_RETENTION", value_name = "DURATION", value_parser = duration)]
    pub retention: Option<Duration>,
    /// On PostgreSQL, how long a silent server keeps its jobs
    #[arg(long, env = "BATCHPLAN_LEASE", default_value = "30s", value_name = "DURATION", value_parser = duration)]
    pub lease: Duration,

    #[command(flatten, next_help_heading = "Limits")]
    limits: LimitSettings,
    #[command(flatten, next_help_heading = "Access")]
    pub token: TokenSource,
    /// Serve TLS with this PEM certificate chain
    #[arg(long, env = "BATCHPLAN_TLS_CERT", requires = "tls_key", value_name = "FILE")]
    pub tls_cert: Option<PathBuf>,
    /// The certificate's PEM private key
    #[arg(long, env = "BATCHPLAN_TLS_KEY", requires = "tls_cert", value_name = "FILE")]
    pub tls_key: Option<PathBuf>,
    /// Accept only clients with a certificate from this PEM authority
    #[arg(long, env = "BATCHPLAN_TLS_CLIENT_CA", requires = "tls_cert", value_name = "FILE")]
    pub tls_client_ca: Option<PathBuf>,
    /// A name that browsers use for the page, such as plan.example.com or a proxy's; may be repeated
    #[arg(long, env = "BATCHPLAN_WEB_HOST", value_delimiter = ',', value_name = "NAME[:PORT]", value_parser = host)]
    pub web_host: Vec<String>,
    /// Listen beyond loopback with no token and no client certificates
    #[arg(long, env = "BATCHPLAN_ALLOW_UNAUTHENTICATED", value_parser = BoolishValueParser::new())]
    pub allow_unauthenticated: bool,
}

#[derive(Args)]
struct LimitSettings {
    /// Most tasks in a job
    #[arg(long, env = "BATCHPLAN_MAX_TASKS", default_value_t = DEFAULT_MAX_TASKS, value_name = "N",
          value_parser = value_parser!(u64).range(1..=MAX_TASKS))]
    max_tasks: u64,
    /// The longest time limit that a job may ask for
    #[arg(long, env = "BATCHPLAN_MAX_TIME_LIMIT", default_value = "1h", value_name = "DURATION")]
    max_time_limit: humantime::Duration,
    /// Most jobs waiting for a worker
    #[arg(long, env = "BATCHPLAN_MAX_QUEUED", default_value_t = StoreSettings::default().max_queued,
          value_name = "N", value_parser = value_parser!(u64).range(1..))]
    max_queued: u64,
    /// Most uploads at once
    #[arg(long, env = "BATCHPLAN_MAX_UPLOADS", default_value_t = 128, value_name = "N",
          value_parser = value_parser!(u32).range(1..))]
    max_uploads: u32,
    /// Most that the files of one web form may weigh
    #[arg(long, env = "BATCHPLAN_WEB_MAX_UPLOAD", default_value = "16MiB", value_name = "SIZE")]
    web_max_upload: ByteSize,
    /// Longest that an upload may send no tasks
    #[arg(long, env = "BATCHPLAN_UPLOAD_IDLE", default_value = "60s", value_name = "DURATION",
          value_parser = duration)]
    upload_idle: Duration,
    /// Most StreamPlan, StreamTasks and PricePlan calls at once
    #[arg(long, env = "BATCHPLAN_MAX_STREAMS", default_value_t = 128, value_name = "N",
          value_parser = value_parser!(u32).range(1..))]
    max_streams: u32,
    /// Longest that a reply may go unread on a crowded server
    #[arg(long, env = "BATCHPLAN_STREAM_IDLE", default_value = "30s", value_name = "DURATION",
          value_parser = duration)]
    stream_idle: Duration,
    /// Most WatchJob and Solve calls at once
    #[arg(long, env = "BATCHPLAN_MAX_WATCHERS", default_value_t = 10_000, value_name = "N",
          value_parser = value_parser!(u32).range(1..))]
    max_watchers: u32,
    /// Most connections at once [default: as many as descriptors and memory allow]
    #[arg(long, env = "BATCHPLAN_MAX_CONNECTIONS", value_name = "N",
          value_parser = value_parser!(u32).range(1..))]
    max_connections: Option<u32>,
    /// Memory for the whole process, such as 4GiB [default: what is available]
    #[arg(long, env = "BATCHPLAN_MEMORY", value_name = "SIZE", value_parser = memory)]
    memory: Option<u64>,
    /// The part of it for running solves [default: 3/4, and less under 1.25GiB]
    #[arg(long, env = "BATCHPLAN_SOLVE_MEMORY", value_name = "SIZE")]
    solve_memory: Option<ByteSize>,
    /// Crashes that a job may be running through before it fails
    #[arg(long, env = "BATCHPLAN_MAX_ATTEMPTS", default_value_t = 5, value_name = "N",
          value_parser = value_parser!(u32).range(1..))]
    max_attempts: u32,
}

impl ServerSettings {
    pub fn budget(&self) -> Budget {
        Budget::new(self.limits.memory, self.limits.solve_memory.map(|size| size.as_u64()))
    }

    /// Reads the files that the settings name.
    pub fn config(&self) -> anyhow::Result<Config> {
        let token = self.token.read()?.map(Token);
        let web = self.web.then(|| Web {
            hosts: self.web_host.clone(),
            max_upload_bytes: self.limits.web_max_upload.as_u64(),
        });
        let tls = match (&self.tls_cert, &self.tls_key) {
            (Some(cert), Some(key)) => Some(Tls {
                cert_pem: read_file(cert)?,
                key_pem: read_file(key)?,
                client_ca_pem: self.tls_client_ca.as_deref().map(read_file).transpose()?,
            }),
            _ => None,
        };
        Ok(Config {
            database: Location::parse(&self.database)?,
            store: StoreSettings { lease: self.lease, max_queued: self.limits.max_queued },
            token,
            tls,
            web,
            workers: self.workers.unwrap_or(cores().max(2)),
            budget: self.budget(),
            retention: self.retention,
            max_attempts: self.limits.max_attempts,
            max_tasks: self.limits.max_tasks,
            max_time_limit: self.limits.max_time_limit.into(),
            max_uploads: self.limits.max_uploads,
            upload_idle: self.limits.upload_idle,
            max_streams: self.limits.max_streams,
            stream_idle: self.limits.stream_idle,
            max_watchers: self.limits.max_watchers,
            max_connections: self.limits.max_connections,
        })
    }
}

fn host(text: &str) -> Result<String, &'static str> {
    let is_plain = |c: char| c.is_ascii_alphanumeric() || ".-_:[]".contains(c);
    if text.chars().all(is_plain) && url::Url::parse(&format!("http://{text}")).is_ok() {
        return Ok(text.to_lowercase());
    }
    Err("expected a name such as plan.example.com or plan.example.com:8443, with no http://")
}

fn memory(text: &str) -> Result<u64, String> {
    match text.parse::<ByteSize>()?.as_u64() {
        bytes @ MIN_MEMORY.. => Ok(bytes),
        _ => Err(format!("it must be at least {}", ByteSize(MIN_MEMORY))),
    }
}

fn duration(text: &str) -> Result<Duration, String> {
    const CENTURY: Duration = Duration::from_secs(36_525 * 86_400);
    match humantime::parse_duration(text).map_err(|error| error.to_string())? {
        duration if (Duration::from_secs(1)..=CENTURY).contains(&duration) => Ok(duration),
        _ => Err("it must be between 1s and 100 years".to_owned()),
    }
}
