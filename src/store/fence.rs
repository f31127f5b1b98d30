//! Keeps a 0.1 server that shares the database away from jobs of a later format.
//!
//! Later releases look at a job's `format`. Release 0.1 does not, and it skips the JSON fields that
//! it does not know, so it would plan under the wrong rules. Three numbers are therefore stored
//! raised, out of the range that it acts on:
//!
//! | number | so that 0.1 does not |
//! | --- | --- |
//! | `attempts` | claim the job |
//! | `lease_until` | take it from a server that it thinks dead |
//! | the tasks' time decimals | price it, rerun it or send its tasks |
//!
//! It can still list, watch, cancel and delete the job.

/// The `fence` column, which statements add to `attempts` and `lease_until` and take off again.
/// Release 0.1 shows the low 32 bits of `attempts`, which this leaves alone.
pub(super) fn for_row(format: i64) -> i64 {
    if format > 1 { 1 << 60 } else { 0 }
}

pub(super) fn for_decimals(format: i64) -> u32 {
    if format > 1 { 100 } else { 0 }
}
