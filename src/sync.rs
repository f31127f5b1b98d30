//! Locking.

use std::sync::{Mutex, MutexGuard, PoisonError};

/// Ignores poisoning, since no lock in this crate guards a change that can be left half made.
pub(crate) fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
