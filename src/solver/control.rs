//! Lets another thread follow, stop or cancel a solve.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::sync::{Mutex, PoisonError};

use super::SolveError;
use crate::problem::Decimal;

/// How many tasks a pass handles between two checks of the [`Control`].
pub(super) const POLL_EVERY: usize = 1 << 12;

/// Lets another thread follow a solve and stop it.
#[derive(Debug, Default)]
pub struct Control {
    progress_bits: AtomicU64,
    cancelled: AtomicBool,
    stopped: AtomicBool,
    best_so_far: Mutex<Option<BestSoFar>>,
}

/// Where a running search stands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct BestSoFar {
    /// Of the best plan found.
    pub total_cost: Decimal,
    /// No plan costs less.
    pub lower_bound: Decimal,
    /// The part of both that comes from batches that had started.
    pub started_cost: Decimal,
}

impl Control {
    /// How far the solve is, from 0 to 1.
    pub fn progress(&self) -> f64 {
        f64::from_bits(self.progress_bits.load(Relaxed))
    }

    /// Makes the solve return [`SolveError::Cancelled`] soon.
    pub fn cancel(&self) {
        self.cancelled.store(true, Relaxed);
    }

    /// Has a search end soon with its best plan so far, or with its first if it has none yet.
    /// Splitting a given order is a search only if it has dates, shifts or downtime; otherwise
    /// this has no effect.
    pub fn stop(&self) {
        self.stopped.store(true, Relaxed);
    }

    /// Set once a search has a plan.
    pub fn best_so_far(&self) -> Option<BestSoFar> {
        *self.best_so_far.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn set_best_so_far(&self, best: BestSoFar) {
        *self.best_so_far.lock().unwrap_or_else(PoisonError::into_inner) = Some(best);
    }

    pub(super) fn is_stopped(&self) -> bool {
        self.stopped.load(Relaxed)
    }

    pub(crate) fn is_cancelled(&self) -> bool {
        self.cancelled.load(Relaxed)
    }

    pub(super) fn check(&self) -> Result<(), SolveError> {
        if self.is_cancelled() { Err(SolveError::Cancelled) } else { Ok(()) }
    }

    pub(super) fn set_progress(&self, progress: f64) {
        self.progress_bits.store(progress.to_bits(), Relaxed);
    }
}

/// Reports one pass over the tasks as a share of the whole solve.
#[derive(Clone, Copy)]
pub(super) struct ProgressMeter<'a> {
    control: &'a Control,
    start: f64,
    per_task: f64,
}

impl<'a> ProgressMeter<'a> {
    /// A pass that covers `share` of the progress still to be made.
    pub fn new(control: &'a Control, share: f64, task_count: usize) -> Self {
        let start = control.progress();
        let per_task = (1.0 - start) * share / task_count as f64;
        Self { control, start, per_task }
    }

    pub fn report(&self, tasks_done: usize) -> Result<(), SolveError> {
        let progress = self.start + self.per_task * tasks_done as f64;
        self.control.set_progress(progress.min(1.0));
        self.check()
    }

    pub fn check(&self) -> Result<(), SolveError> {
        self.control.check()
    }
}
