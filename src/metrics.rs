//! Prometheus metrics.

use std::sync::atomic::AtomicU64;
use std::time::Duration;

use prometheus_client::encoding::text::{encode, encode_registry};
use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::Gauge;
use prometheus_client::metrics::histogram::{Histogram, exponential_buckets};
use prometheus_client::registry::Registry;

use crate::store::Store;

type Labels = Vec<(&'static str, String)>;

pub(crate) struct Metrics {
    registry: Registry,
    outcomes: Family<Labels, Counter>,
    upkeep_failures: Family<Labels, Counter>,
    pub slots: Usage,
    pub memory: Usage,
    solve_seconds: Histogram,
    rpc_seconds: Family<Labels, Histogram, fn() -> Histogram>,
}

/// How much of something is in use, and how much there is, by kind.
#[derive(Default)]
pub(crate) struct Usage {
    in_use: Family<Labels, Gauge<u64, AtomicU64>>,
    limit: Family<Labels, Gauge<u64, AtomicU64>>,
}

impl Usage {
    pub fn set(&self, kind: &str, in_use: u64, limit: u64) {
        let labels = vec![("kind", kind.to_owned())];
        self.in_use.get_or_create(&labels).set(in_use);
        self.limit.get_or_create(&labels).set(limit);
    }
}

fn seconds_histogram() -> Histogram {
    Histogram::new(exponential_buckets(0.0001, 4.0, 11))
}

impl Metrics {
    pub fn new() -> Self {
        let mut metrics = Self {
            registry: Registry::with_prefix("batchplan"),
            outcomes: Family::default(),
            upkeep_failures: Family::default(),
            slots: Usage::default(),
            memory: Usage::default(),
            solve_seconds: seconds_histogram(),
            rpc_seconds: Family::new_with_constructor(seconds_histogram),
        };
        let registry = &mut metrics.registry;
        registry.register("jobs_ended", "Jobs that this server ended", metrics.outcomes.clone());
        registry.register("upkeep_failures", "Failed steps", metrics.upkeep_failures.clone());
        for (name, help, gauges) in [
            ("slots_in_use", "Calls and connections in progress", &metrics.slots.in_use),
            ("slots_limit", "The most calls and connections", &metrics.slots.limit),
            ("memory_in_use_bytes", "Memory that is reserved", &metrics.memory.in_use),
            ("memory_limit_bytes", "Memory that may be reserved", &metrics.memory.limit),
        ] {
            registry.register(name, help, gauges.clone());
        }
        registry.register("solve_seconds", "Time in the solver", metrics.solve_seconds.clone());
        let help = "Time until a call's reply starts";
        registry.register("rpc_seconds", help, metrics.rpc_seconds.clone());
        metrics
    }

    /// `outcome` is a final state, or a failure's reason.
    pub fn job_ended(&self, outcome: &str) {
        self.outcomes.get_or_create(&vec![("outcome", outcome.to_lowercase())]).inc();
    }

    pub fn upkeep_failed(&self, step: &str) {
        self.upkeep_failures.get_or_create(&vec![("step", step.to_owned())]).inc();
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
        gauge("database_up", "Whether the database can be read", stats.is_ok().into());
        if let Ok(stats) = stats {
            let age =
                stats.oldest_queued.and_then(|since| since.elapsed().ok()).unwrap_or_default();
            let set_aside = stats.set_aside as f64;
            gauge("queued_jobs", "Jobs waiting for a worker", stats.queued as f64);
            gauge("running_jobs", "Jobs being solved", stats.running as f64);
            gauge("queue_age_seconds", "Age of the oldest queued job", age.as_secs_f64());
            gauge("database_bytes", "Size of the database", stats.database_bytes as f64);
            gauge("upkeep_set_aside", "Jobs and lists that upkeep fails on", set_aside);
        }
        let mut text = String::new();
        encode_registry(&mut text, &gauges)?;
        encode(&mut text, &self.registry)?;
        Ok(text)
    }
}
