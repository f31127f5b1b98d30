//! Times are stored as microseconds since 1970.

use std::time::{Duration, SystemTime, UNIX_EPOCH};

pub(in crate::store) fn micros(time: SystemTime) -> i64 {
    let since = time.duration_since(UNIX_EPOCH).unwrap_or_default();
    since.as_nanos().div_ceil(1000).try_into().unwrap_or(i64::MAX)
}

pub(in crate::store) fn system_time(micros: i64) -> SystemTime {
    UNIX_EPOCH + Duration::from_micros(micros.max(0) as u64)
}
