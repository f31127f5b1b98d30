//! Keeps a 0.1 server that shares the database away from jobs of a later format.
//!
//! Later releases check a job's `format`. Release 0.1 does not, and it ignores unknown JSON fields,
//! so it would plan under the wrong rules. For such jobs, three numbers are therefore stored with a
//! large offset, the fence, which puts them outside the range that 0.1 acts on:
//!
//! | number | so that 0.1 does not |
//! | --- | --- |
//! | `attempts` | claim the job |
//! | `lease_until` | take it from a server that it thinks dead |
//! | the tasks' time decimals | price it, rerun it or send its tasks |
//!
//! It can still list, watch, cancel and delete the job.

/// The `fence` column: the offset that is added to the row's `attempts` and `lease_until`. Release
/// 0.1 shows the low 32 bits of `attempts`, which this leaves alone.
pub(super) fn for_row(format: i64) -> i64 {
    if format > 1 { 1 << 60 } else { 0 }
}

pub(super) fn for_decimals(format: i64) -> u32 {
    if format > 1 { 100 } else { 0 }
}
