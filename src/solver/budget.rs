//! How long a search may go on: for a count of work, which is the same everywhere, or for a time.

use std::time::{Duration, Instant};

use super::{Control, SolveError};
use crate::problem::Ending;

/// Work between looks at the clock and the [`Control`]. A unit takes a few nanoseconds.
const POLL_WORK: u64 = 1 << 16;

/// Why a search is cut short.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Halt {
    Ended(Ending),
    Cancelled,
}

impl Halt {
    pub fn ending(self) -> Result<Ending, SolveError> {
        match self {
            Self::Ended(ending) => Ok(ending),
            Self::Cancelled => Err(SolveError::Cancelled),
        }
    }
}

pub(super) struct Budget<'a> {
    pub control: &'a Control,
    start: Instant,
    whole: Whole,
    spent: u64,
    next_poll: u64,
    /// How much of the whole may be used for now, from 0 to 1. Only +, -, x and / touch it, which
    /// round alike on every machine.
    allowed: f64,
}

#[derive(Clone, Copy)]
enum Whole {
    Work(u64),
    Time(Duration),
}

impl<'a> Budget<'a> {
    /// `work` applies if there is no time limit.
    pub fn new(control: &'a Control, time_limit: Option<Duration>, work: u64) -> Self {
        let whole = time_limit.map_or(Whole::Work(work), Whole::Time);
        Self { control, start: Instant::now(), whole, spent: 0, next_poll: POLL_WORK, allowed: 1.0 }
    }

    #[inline(always)]
    pub fn spend(&mut self, work: usize) -> Result<(), Halt> {
        self.spent += work as u64;
        if self.spent < self.next_poll { Ok(()) } else { self.poll() }
    }

    /// Runs a step on a `share` of what is left. If it uses that up, the search goes on without it.
    pub fn lend<T>(
        &mut self,
        share: f64,
        step: impl FnOnce(&mut Self) -> Result<T, Halt>,
    ) -> Result<Option<T>, Halt> {
        let (allowed, used) = (self.allowed, self.used());
        self.allowed = allowed.min(used + (allowed - used) * share);
        let outcome = step(self);
        self.allowed = allowed;
        match outcome {
            Ok(value) => Ok(Some(value)),
            Err(_) => self.poll().map(|()| None),
        }
    }

    fn used(&self) -> f64 {
        match self.whole {
            Whole::Work(work) => self.spent as f64 / work as f64,
            Whole::Time(limit) => self.start.elapsed().div_duration_f64(limit),
        }
    }

    fn poll(&mut self) -> Result<(), Halt> {
        let used = self.used();
        self.control.set_progress(used.min(1.0));
        self.control.check().map_err(|_| Halt::Cancelled)?;
        if used >= self.allowed {
            return Err(Halt::Ended(match self.whole {
                Whole::Work(_) => Ending::WorkDone,
                Whole::Time(_) => Ending::TimeLimit,
            }));
        }
        self.next_poll = self.spent + POLL_WORK;
        Ok(())
    }
}
