//! Locking.

use std::sync::{Mutex, MutexGuard, PoisonError};

/// Every lock here guards a change that cannot be left half made, so a panic spoils nothing.
pub(crate) fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
