//! What a job may hold.

use std::time::Duration;

/// Bounds the absolute durations plus one setup per task, each other column's sum, and each date.
/// With shifts it bounds the elapsed time that they can take, and the end of each closure.
///
/// No task then finishes after 2 x 10^18, or is more than 3 x 10^18 late, so times fit 64 bits.
/// Weights and lateness cost at most 5 x 10^36 together, so with the batch costs they fit 128.
pub(crate) const MAX_TOTAL: u64 = 10_u64.pow(18);
/// Bounds the batch cost times the task count, in units of the cost's last decimal place.
pub(crate) const MAX_BATCH_COST_TOTAL: i128 = 10_i128.pow(37);
/// Task positions are 32-bit in the solver.
pub(crate) const MAX_TASKS: u64 = 2_000_000_000;
pub(crate) const DEFAULT_MAX_TASKS: u64 = 100_000_000;
pub(crate) const MAX_REORDERED_TASKS: u64 = 10_000_000;
pub(crate) const MAX_DECIMALS: u32 = 9;

// A chunk of the widest integers and this much text stays under 4 MiB. A repeated request is known
// by a hash of its chunks, so these sizes must never change for columns that a release has stored.
pub(crate) const CHUNK_TASKS: usize = 65_536;
pub(crate) const DATED_CHUNK_TASKS: usize = CHUNK_TASKS / 2;
pub(crate) const CHUNK_TEXT_BYTES: usize = 1 << 20;

pub(crate) const MAX_NAME_BYTES: usize = 4096;
pub(crate) const MAX_FAMILY_BYTES: usize = 256;
pub(crate) const MAX_FAMILY_SETUPS: usize = 4096;
/// Bounds the rows of the changeover table, since a row takes far more memory than an entry does.
pub(crate) const MAX_CHANGEOVER_SOURCES: usize = 16_384;
/// Bounds the setups, machines, closures and planned batches on the wire, so a job fits one message.
pub(crate) const MAX_SETUP_TABLE_BYTES: usize = 3_800_000;
pub(crate) const MAX_MACHINES: usize = 256;
pub(crate) const MAX_MACHINE_NAME_BYTES: usize = 256;
pub(crate) const MAX_SPEED_PERCENT: u32 = 10_000;
pub(crate) const MAX_DOWNTIMES: usize = 10_000;
pub(crate) const MAX_CLOSED_DATES: usize = 3660;
pub(crate) const MAX_EXTRA_SHIFTS: usize = 3660;
/// Bounds the regular shifts until they fall on the same values of the job's time again.
pub(crate) const MAX_CYCLE_SHIFTS: usize = 16_384;
/// Bounds the tasks in the pinned batches and the plan to start from, together.
pub(crate) const MAX_PLANNED_TASKS: usize = 200_000;
pub(crate) const MAX_DETAIL_COLUMNS: usize = 32;
pub(crate) const MAX_DETAIL_HEADER_BYTES: usize = 256;
/// Bounds one task's details together.
pub(crate) const MAX_DETAIL_BYTES: usize = 4096;
/// Bounds the flags that say how a job's file was read, together.
pub(crate) const MAX_READ_WITH_BYTES: usize = 16_384;
pub(crate) const MAX_TIME_LIMIT: Duration = Duration::from_secs(365 * 86_400);
pub(crate) const MAX_REQUEST_ID_BYTES: usize = 256;
pub(crate) const MAX_LABELS: usize = 64;
pub(crate) const MAX_LABEL_KEY_BYTES: usize = 256;
pub(crate) const MAX_LABEL_VALUE_BYTES: usize = 1024;
