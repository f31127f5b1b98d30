//! Decides which queued job may start, given those that are running.
//!
//! The oldest job starts first. Three rules keep one job from holding up the others:
//!
//! - While the oldest job waits for memory, a few later ones that fit may pass it.
//! - While every worker has a long search, one spare worker takes the other jobs.
//! - One express worker takes the smallest job. It has memory of its own, so it delays no other.
//!
//! Whichever rule picks a tiny job, the store claims other tiny jobs along with it.

use crate::store::{Claim, ClaimFilter, EXPRESS_BYTES, Pick};

/// How many jobs may pass the oldest one before the rest must wait behind it.
const MAX_PASSES: u32 = 8;
/// A job interrupted this often may be what crashes the server. Only one such suspect runs at a
/// time, so that an innocent one does not use up its attempts beside the guilty one.
const SUSPECT_ATTEMPTS: u32 = 2;

/// What one worker is busy with.
pub(super) struct Assignment {
    /// How much of the memory for solves it takes.
    pub memory_bytes: u64,
    is_express: bool,
    is_suspect: bool,
    is_long_search: bool,
}

pub(super) struct Scheduler {
    pub workers: usize,
    pub memory_bytes: u64,
    /// How many jobs have passed the one that is now the oldest.
    pub passes: u32,
}

impl Scheduler {
    /// The kinds of job that could start now, in the order in which to look for them.
    pub fn choices(&self, running: &[&Assignment]) -> Vec<ClaimFilter> {
        if self.workers == 0 {
            return Vec::new();
        }
        let ordinary = || running.iter().filter(|work| !work.is_express);
        let has_free_worker = ordinary().count() < self.workers;
        let has_spare = ordinary().all(|work| work.is_long_search);
        let has_suspect = running.iter().any(|work| work.is_suspect);
        let bytes_in_use = running.iter().map(|work| work.memory_bytes).sum();
        let oldest = ClaimFilter {
            pick: Pick::Oldest,
            free_bytes: self.memory_bytes.saturating_sub(bytes_in_use),
            total_bytes: self.memory_bytes,
            most_attempts: if has_suspect { SUSPECT_ATTEMPTS - 1 } else { u32::MAX },
            takes_long_searches: has_free_worker,
        };
        // With nothing running the oldest job fits, so it is the only choice.
        let is_busy = ordinary().next().is_some();
        let may_pass = self.passes < MAX_PASSES;
        let mut choices = Vec::new();
        if has_free_worker || has_spare {
            choices.push(oldest);
            if is_busy && may_pass {
                choices.push(ClaimFilter { pick: Pick::OldestThatFits, ..oldest });
            }
        }
        if is_busy && !running.iter().any(|work| work.is_express) {
            choices.push(ClaimFilter {
                pick: Pick::Smallest,
                // Proving the best order of a dozen tasks is quick, but may need more memory.
                free_bytes: EXPRESS_BYTES.max(if may_pass { oldest.free_bytes } else { 0 }),
                takes_long_searches: false,
                ..oldest
            });
        }
        choices
    }

    /// Notes that the store has found `claims` for `choice`.
    pub fn start(&mut self, choice: ClaimFilter, claims: &[Claim]) -> Assignment {
        match choice.pick {
            // The spare worker skips long searches, so its oldest job may not be the oldest of all.
            Pick::Oldest if choice.takes_long_searches => self.passes = 0,
            Pick::OldestThatFits => self.passes += 1,
            Pick::Oldest | Pick::Smallest => {}
        }
        let jobs = || claims.iter().map(|claim| &claim.stored.header);
        let needs = jobs().map(|job| job.memory_bytes);
        // A job that could never fit fails at once, and so takes nothing.
        let bytes = needs.filter(|bytes| *bytes <= self.memory_bytes).sum();
        let is_express = choice.pick == Pick::Smallest;
        Assignment {
            memory_bytes: if is_express && bytes <= EXPRESS_BYTES { 0 } else { bytes },
            is_express,
            is_suspect: jobs().any(|job| job.attempts > SUSPECT_ATTEMPTS),
            is_long_search: jobs().any(|job| job.is_long_search),
        }
    }
}
