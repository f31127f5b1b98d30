//! What has happened since a job was planned.

use crate::input::TaskRows;
use crate::problem::{Spec, Tasks};

/// What has happened since a job was planned. Start from [`News::at`] and set what you need.
///
/// A time is a local date and time, such as `2027-01-11 10:30`, if the job has a calendar, and
/// otherwise a number such as `270.5`. A batch is given by the name of any of its tasks, or by its
/// label, such as `batch 3 on Big`.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct News {
    /// Batches that began before this time stay as they are, and no other begins before it.
    pub now: String,
    /// Batches that were to begin before this time keep their tasks, machine and order. Those that
    /// were pinned earlier stay so too, unless this is `none`.
    pub keep_until: Option<String>,
    /// The names of tasks to run straight after the started and frozen batches, the most urgent first.
    pub next: Vec<String>,
    /// Batches, each with the time at which it really finished, or now will.
    pub finished: Vec<(String, String)>,
    /// Batches that have not started although the plan says so, or that must start again.
    pub not_started: Vec<String>,
    /// Replaces the job's settings. Its `now`, pins and plan to start from are ignored.
    pub spec: Option<Spec>,
    /// All the tasks as they are now, which are matched to the job's by name. Like `added`, they
    /// have the decimals and the calendar of `spec`, or else of the job.
    pub export: Option<Tasks>,
    /// Lists of further tasks.
    pub added: Vec<Tasks>,
    /// The names of tasks to drop.
    pub removed: Vec<String>,
    pub(crate) files: FileFacts,
}

/// What is known of the news' tasks if they were read from files.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct FileFacts {
    pub export_rows: TaskRows,
    pub added_rows: Vec<TaskRows>,
    pub merges_families: bool,
}

impl News {
    /// No news but the time.
    pub fn at(now: impl Into<String>) -> Self {
        Self { now: now.into(), ..Self::default() }
    }
}
