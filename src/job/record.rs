//! A job, its id, its state and its outcome.
//!
//! ```text
//!            claim              finish
//! queued ----------> running ----------> succeeded | failed
//!   | ^                | |
//!   | +----------------+ |   shutdown, crash or lapsed lease
//!   +--------------------+-------------> cancelled
//! ```

use std::collections::BTreeMap;
use std::fmt;
use std::time::{Duration, SystemTime};

use crate::problem::{Decimal, Ending, MachineResult, Plan, Price, Spec};
use crate::solver::BestSoFar;

/// Crockford's base 32, which leaves out the letters that people misread.
const ID_ALPHABET: &[u8; 32] = b"0123456789abcdefghjkmnpqrstvwxyz";
const ID_LEN: usize = 12;

/// Sixty random bits: short enough to type, and needing no agreement between servers.
pub(crate) fn new_id() -> String {
    let bits = getrandom::u64().expect("the system has a source of randomness");
    let digits = (0..ID_LEN).map(|place| ID_ALPHABET[(bits >> (5 * place)) as usize % 32]);
    digits.map(char::from).collect()
}

pub(crate) fn is_id(text: &str) -> bool {
    text.len() == ID_LEN && is_id_prefix(text)
}

pub(crate) fn is_id_prefix(text: &str) -> bool {
    (1..=ID_LEN).contains(&text.len()) && text.bytes().all(|byte| ID_ALPHABET.contains(&byte))
}

/// Where a job stands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum JobState {
    /// Stored and waiting for a worker.
    Queued,
    /// Being solved.
    Running,
    /// Has a result and a plan.
    Succeeded,
    /// Has a failure.
    Failed,
    /// Given up on request.
    Cancelled,
}

impl JobState {
    pub(crate) const ALL: [Self; 5] =
        [Self::Queued, Self::Running, Self::Succeeded, Self::Failed, Self::Cancelled];

    /// Whether the job will never change again.
    pub fn is_final(self) -> bool {
        !matches!(self, Self::Queued | Self::Running)
    }

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Queued => "queued",
            Self::Running => "running",
            Self::Succeeded => "succeeded",
            Self::Failed => "failed",
            Self::Cancelled => "cancelled",
        }
    }

    pub(crate) fn from_name(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|state| state.name() == name)
    }
}

impl fmt::Display for JobState {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// One planning job, past or present.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Job {
    /// Assigned by the server.
    pub id: String,
    /// As submitted.
    pub spec: Spec,
    /// Where it stands.
    pub state: JobState,
    /// How many tasks it has.
    pub task_count: u64,
    /// From 0 to 1.
    pub progress: f64,
    /// When its upload was committed.
    pub create_time: SystemTime,
    /// When its latest attempt began.
    pub start_time: Option<SystemTime>,
    /// When it reached a final state.
    pub end_time: Option<SystemTime>,
    /// Set when it succeeded.
    pub result: Option<JobResult>,
    /// Set when it failed.
    pub failure: Option<JobFailure>,
    /// How many times a worker has taken it up, not counting those ended by a clean shutdown.
    pub attempts: u32,
    /// The job that it is a rerun of.
    pub source_job_id: Option<String>,
    /// Set while a search runs, once it has a plan.
    pub best_so_far: Option<BestSoFar>,
    /// Set when it succeeded: one for each of [`Spec::machines`].
    pub machines: Vec<MachineResult>,
}

impl Job {
    /// An upper bound on the size of this job as a protobuf message.
    pub(crate) fn message_bytes(&self) -> usize {
        let failure = self.failure.as_ref().map_or(0, |failure| failure.message.len());
        Self::message_bytes_with(&self.spec) + failure
    }

    /// An upper bound on the message size of any job that has this spec and has not failed.
    pub(crate) fn message_bytes_with(spec: &Spec) -> usize {
        /// More than all the fields of a fixed or small size.
        const REST: usize = 1536;
        const MACHINE_RESULT: usize = 48;
        let labels = spec.labels.iter().map(|(key, value)| 10 + key.len() + value.len());
        REST + spec.name.len()
            + spec.remarks_bytes()
            + labels.sum::<usize>()
            + spec.setup_table_bytes()
            + MACHINE_RESULT * spec.machines.len()
    }
}

/// The summary of a plan.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct JobResult {
    /// The exact cost.
    pub total_cost: Decimal,
    /// How many batches the plan has.
    pub batch_count: u64,
    /// When the last batch finishes.
    pub finish_time: i64,
    /// Time spent in the solver alone.
    pub solve_duration: Duration,
    /// Proved: no plan costs less. It equals the cost exactly when the plan is optimal.
    pub lower_bound: Decimal,
    /// Why the solver ended.
    pub ending: Ending,
    /// How many tasks with a late weight above 0 finish after their due time.
    pub late_task_count: u64,
    /// The part of the cost that lateness adds.
    pub late_cost: Decimal,
    /// The part of the cost, and of each bound, that comes from batches that had started. The rest
    /// is for what is still to do.
    pub started_cost: Decimal,
    /// See [`Plan::submitted_order_cost`].
    pub submitted_order_cost: Option<Decimal>,
    /// See [`Plan::submitted_order_bound`].
    pub submitted_order_bound: Option<Decimal>,
}

impl JobResult {
    /// `price` is what the evaluator found for `plan`.
    pub(crate) fn new(plan: &Plan, price: &Price, solve_duration: Duration) -> Self {
        Self {
            total_cost: price.total_cost,
            batch_count: plan.batch_count() as u64,
            finish_time: price.finish_time,
            solve_duration,
            lower_bound: plan.lower_bound(),
            ending: plan.ending(),
            late_task_count: price.late_task_count,
            late_cost: price.late_cost,
            started_cost: price.started_cost,
            submitted_order_cost: plan.submitted_order_cost(),
            submitted_order_bound: plan.submitted_order_bound(),
        }
    }
}

/// Why a job has no plan.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{reason}: {message}")]
#[non_exhaustive]
pub struct JobFailure {
    /// For programs: `INFEASIBLE`, `NO_PLAN_FOUND`, `ATTEMPTS_EXHAUSTED`, `CORRUPT_DATA` or `INTERNAL`.
    pub reason: String,
    /// For people.
    pub message: String,
}

impl JobFailure {
    pub(crate) const INFEASIBLE: &str = "INFEASIBLE";
    pub(crate) const NO_PLAN_FOUND: &str = "NO_PLAN_FOUND";
    pub(crate) const ATTEMPTS_EXHAUSTED: &str = "ATTEMPTS_EXHAUSTED";
    pub(crate) const CORRUPT_DATA: &str = "CORRUPT_DATA";
    pub(crate) const INTERNAL: &str = "INTERNAL";

    pub(crate) fn new(reason: &str, message: impl ToString) -> Self {
        Self { reason: reason.to_owned(), message: message.to_string() }
    }
}

/// Which jobs to list. An empty field matches every job.
#[derive(Clone, Debug, Default, Hash)]
pub(crate) struct JobFilter {
    pub states: Vec<JobState>,
    pub labels: BTreeMap<String, String>,
    pub name_contains: String,
    pub created_from: Option<SystemTime>,
    pub created_before: Option<SystemTime>,
    pub id_prefix: String,
}
