//! Jobs, the plans of those that are solved, and how such a plan compares with simpler ones.

mod alternatives;
mod record;
mod solved;
mod still_to_do;

pub(crate) use alternatives::REORDERING_SAMPLE_TASKS;
pub use record::{Job, JobFailure, JobResult, JobState};
pub(crate) use record::{JobFilter, is_id, is_id_prefix, new_id};
pub(crate) use solved::{InMemory, Pieces, PlanSource, Solved};
pub(crate) use still_to_do::without_started;
