//! Prometheus metrics.

use std::{
    sync::atomic::AtomicU64,
    time::{Duration, SystemTime},
};

use prometheus_client::{
    encoding::text::encode,
    metrics::{
        counter::Counter,
        family::Family,
        gauge::Gauge,
        histogram::{Histogram, exponential_buckets},
    },
    registry::Registry,
};

use crate::store::Store;

type Labels = Vec<(&'static str, String)>;

pub(crate) struct Metrics {
    registry: Registry,
    outcomes: Family<Labels, Counter>,
    solve_seconds: Histogram,
    rpc_seconds: Family<Labels, Histogram, fn() -> Histogram>,
}

fn seconds_histogram() -> Histogram {
    Histogram::new(exponential_buckets(0.0001, 4.0, 11))
}

impl Metrics {
    pub fn new() -> Self {
        let mut metrics = Self {
            registry: Registry::with_prefix("batchplan"),
            outcomes: Family::default(),
            solve_seconds: seconds_histogram(),
            rpc_seconds: Family::new_with_constructor(seconds_histogram),
        };
        let registry = &mut metrics.registry;
        registry.register("jobs_ended", "Jobs that this server ended", metrics.outcomes.clone());
        registry.register("solve_seconds", "Time in the solver", metrics.solve_seconds.clone());
        registry.register(
            "rpc_seconds",
            "Time until a call's reply starts",
            metrics.rpc_seconds.clone(),
        );
        metrics
    }

    /// `outcome` is a final state, or a failure's reason.
    pub fn job_ended(&self, outcome: &str) {
        self.outcomes.get_or_create(&vec![("outcome", outcome.to_lowercase())]).inc();
    }

    pub fn solved(&self, took: Duration) {
        self.solve_seconds.observe(took.as_secs_f64());
    }

    pub fn answered(&self, method: &str, code: tonic::Code, took: Duration) {
        let labels = vec![("method", method.to_owned()), ("code", format!("{code:?}"))];
        self.rpc_seconds.get_or_create(&labels).observe(took.as_secs_f64());
    }

    /// The text exposition. The database's gauges are left out while it cannot be read.
    pub async fn render(&self, store: &Store) -> Result<String, std::fmt::Error> {
        let mut gauges = Registry::with_prefix("batchplan");
        let mut gauge = |name: &str, help: &str, value: f64| {
            let gauge = Gauge::<f64, AtomicU64>::default();
            gauge.set(value);
            gauges.register(name, help, gauge);
        };
        let stats = store.stats().await;
        gauge(
            "database_up",
            "Whether the database can be read",
            f64::from(u8::from(stats.is_ok())),
        );
        if let Ok(stats) = stats {
            let age =
                stats.oldest_queued.and_then(|since| SystemTime::now().duration_since(since).ok());
            gauge("queued_jobs", "Jobs waiting for a worker", stats.queued as f64);
            gauge("running_jobs", "Jobs being solved", stats.running as f64);
            gauge(
                "queue_age_seconds",
                "Age of the oldest queued job",
                age.unwrap_or_default().as_secs_f64(),
            );
            gauge("database_bytes", "Size of the database", stats.database_bytes as f64);
        }
        let mut text = String::new();
        prometheus_client::encoding::text::encode_registry(&mut text, &gauges)?;
        encode(&mut text, &self.registry)?;
        Ok(text)
    }
}
