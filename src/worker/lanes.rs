//! Decides which queued job may start, given those that are running.
//!
//! Jobs start in order. Three things keep one job from holding up the rest, or the reverse:
//!
//! - While the oldest waits for memory, a few later ones may pass it.
//! - While every worker has a long search, a spare one takes the other jobs.
//! - An express worker takes the smallest job, in memory of its own, so it delays no other.

use crate::store::{Claim, Pick, Wanted};

/// How often the oldest job is passed before the others wait with it.
const MAX_PASSES: u32 = 8;
/// The express worker's own, beyond the memory for solves.
const EXPRESS_BYTES: u64 = 16 << 20;
/// A job interrupted this often may be what kills the server. Only one such runs at a time, so
/// that its neighbours do not use up their attempts with it.
const SUSPECT_ATTEMPTS: u32 = 2;

/// What one worker is busy with.
pub(super) struct Load {
    /// Of the memory for solves.
    memory_bytes: u64,
    is_express: bool,
    is_suspect: bool,
    is_long_search: bool,
}

pub(super) struct Lanes {
    pub workers: usize,
    pub memory_bytes: u64,
    pub passes: u32,
}

impl Lanes {
    /// The kinds of job that could start now, the most deserving first.
    pub fn choices(&self, loads: &[&Load]) -> Vec<Wanted> {
        if self.workers == 0 {
            return Vec::new();
        }
        let usual = || loads.iter().filter(|load| !load.is_express);
        let has_worker = usual().count() < self.workers;
        let has_spare = usual().all(|load| load.is_long_search);
        let has_suspect = loads.iter().any(|load| load.is_suspect);
        let oldest = Wanted {
            pick: Pick::Oldest,
            free_bytes: self.memory_bytes.saturating_sub(Self::bytes_in_use(loads)),
            total_bytes: self.memory_bytes,
            most_attempts: if has_suspect { SUSPECT_ATTEMPTS - 1 } else { u32::MAX },
            takes_long_searches: has_worker,
        };
        // With nothing running the oldest job fits, so it is the only choice.
        let is_busy = usual().next().is_some();
        let (may_pass, mut choices) = (self.passes < MAX_PASSES, Vec::new());
        if has_worker || has_spare {
            choices.push(oldest);
            if is_busy && may_pass {
                choices.push(Wanted { pick: Pick::OldestThatFits, ..oldest });
            }
        }
        if is_busy && !loads.iter().any(|load| load.is_express) {
            choices.push(Wanted {
                pick: Pick::Smallest { most_bytes: EXPRESS_BYTES },
                // The proof of a dozen tasks' order is quick, but may take more.
                free_bytes: EXPRESS_BYTES.max(if may_pass { oldest.free_bytes } else { 0 }),
                takes_long_searches: false,
                ..oldest
            });
        }
        choices
    }

    /// Notes that `claims` have started, as the choice `wanted`.
    pub fn start(&mut self, wanted: Wanted, claims: &[Claim]) -> Load {
        match wanted.pick {
            // The spare worker's oldest job need not be the oldest of all.
            Pick::Oldest if wanted.takes_long_searches => self.passes = 0,
            Pick::OldestThatFits => self.passes += 1,
            Pick::Oldest | Pick::Smallest { .. } => {}
        }
        let jobs = || claims.iter().map(|claim| &claim.stored);
        let needs = jobs().map(|stored| stored.memory_bytes);
        let bytes = needs.filter(|bytes| *bytes <= self.memory_bytes).sum();
        let is_express = matches!(wanted.pick, Pick::Smallest { .. });
        Load {
            memory_bytes: if is_express && bytes <= EXPRESS_BYTES { 0 } else { bytes },
            is_express,
            is_suspect: jobs().any(|stored| stored.job.attempts > SUSPECT_ATTEMPTS),
            is_long_search: jobs().any(|stored| stored.is_long_search),
        }
    }

    pub fn bytes_in_use(loads: &[&Load]) -> u64 {
        loads.iter().map(|load| load.memory_bytes).sum()
    }
}
