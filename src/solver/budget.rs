//! How long a search may go on: until a time limit, or else for a fixed count of work.
//!
//! Work is counted in small steps by the search itself, so it ends alike on every computer.

use std::time::{Duration, Instant};

use super::{BestSoFar, Control, SolveError};
use crate::problem::{Decimal, Ending, Head};

/// Roughly the work that one core does in a second.
pub(super) const WORK_PER_SECOND: f64 = 1e8;
/// The work between two checks of the time and of the [`Control`].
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

#[derive(Clone)]
pub(super) struct Budget<'a> {
    control: &'a Control,
    start: Instant,
    allowance: Allowance,
    spent: u64,
    next_poll: u64,
    /// How much of the whole may be used for now, from 0 to 1. Only +, -, x and / touch it, which
    /// round alike on every machine.
    allowed: f64,
    heeds_stop: bool,
    /// The decimal places of the costs to report. `None` while this search is a step of another.
    reports_in: Option<u32>,
    /// What the job's pinned batches cost, and those of them that have started.
    pinned_cost: i128,
    started_cost: i128,
}

#[derive(Clone, Copy)]
enum Allowance {
    Work(u64),
    Time(Duration),
}

impl<'a> Budget<'a> {
    /// `work` applies if there is no time limit.
    pub fn new(control: &'a Control, time_limit: Option<Duration>, work: u64) -> Self {
        let allowance = time_limit.map_or(Allowance::Work(work), Allowance::Time);
        Self {
            control,
            start: Instant::now(),
            allowance,
            spent: 0,
            next_poll: POLL_WORK,
            allowed: 1.0,
            heeds_stop: false,
            reports_in: None,
            pinned_cost: 0,
            started_cost: 0,
        }
    }

    /// Has its reports count the batches that come before the problem.
    pub fn after(self, head: &Head) -> Self {
        Self { pinned_cost: head.cost, started_cost: head.started_cost, ..self }
    }

    /// From now on [`Control::stop`] ends the search, so it must have a plan.
    pub fn heed_stop(&mut self) {
        self.heeds_stop = true;
    }

    /// Runs a step that [`Control::stop`] may end, whether or not the search has a plan yet.
    pub fn stoppable<T>(&mut self, step: impl FnOnce(&mut Self) -> T) -> T {
        let before = std::mem::replace(&mut self.heeds_stop, true);
        let outcome = step(self);
        self.heeds_stop = before;
        outcome
    }

    pub fn report_in(&mut self, places: Option<u32>) {
        self.reports_in = places;
    }

    pub fn report(&self, cost: i128, lower_bound: i128) {
        if let Some(places) = self.reports_in {
            let [total_cost, lower_bound] =
                [cost, lower_bound].map(|cost| Decimal::new(self.pinned_cost + cost, places));
            let started_cost = Decimal::new(self.started_cost, places);
            self.control.set_best_so_far(BestSoFar { total_cost, lower_bound, started_cost });
        }
    }

    pub fn is_timed(&self) -> bool {
        matches!(self.allowance, Allowance::Time(_))
    }

    /// About how much more work is allowed for now.
    pub fn work_left(&self) -> f64 {
        let whole = match self.allowance {
            Allowance::Work(work) => work as f64,
            Allowance::Time(limit) => limit.as_secs_f64() * WORK_PER_SECOND,
        };
        (self.allowed - self.used()).max(0.0) * whole
    }

    /// Waits for the budget to end, when too little is left for another step. A user who gave a
    /// time limit expects the job to end at that limit.
    pub fn wait_until_spent(&mut self) -> Result<(), Halt> {
        loop {
            self.spend(self.work_left() as usize + POLL_WORK as usize)?;
            std::thread::sleep(Duration::from_millis(1));
        }
    }

    /// Runs two steps on two threads, each with all that is left. The larger of their work is
    /// charged. They share nothing, so the outcome does not depend on how many cores there are.
    pub fn in_parallel<A: Send, B>(
        &mut self,
        first: impl FnOnce(&mut Self) -> A + Send,
        second: impl FnOnce(&mut Self) -> B,
    ) -> (A, B) {
        let mut other = self.clone();
        let outcomes = std::thread::scope(|scope| {
            let first = scope.spawn(|| first(&mut other));
            let second = second(self);
            (first.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)), second)
        });
        self.spent = self.spent.max(other.spent);
        outcomes
    }

    /// Runs a step that only a cancel may cut short.
    pub fn without_limit<T>(&mut self, step: impl FnOnce(&mut Self) -> T) -> T {
        let before = (self.allowed, self.heeds_stop);
        (self.allowed, self.heeds_stop) = (f64::INFINITY, false);
        let outcome = step(self);
        (self.allowed, self.heeds_stop) = before;
        outcome
    }

    #[inline(always)]
    pub fn spend(&mut self, work: usize) -> Result<(), Halt> {
        self.spent += work as u64;
        if self.spent < self.next_poll { Ok(()) } else { self.poll() }
    }

    /// Runs a step on a `share` of what is left.
    pub fn on_share<T>(&mut self, share: f64, step: impl FnOnce(&mut Self) -> T) -> T {
        let (allowed, used) = (self.allowed, self.used());
        self.allowed = allowed.min(used + (allowed - used) * share);
        let outcome = step(self);
        self.allowed = allowed;
        outcome
    }

    /// The same for an optional step. It gives `None` if the step used up its share, and an error
    /// only if the whole budget has ended too.
    pub fn try_on_share<T>(
        &mut self,
        share: f64,
        step: impl FnOnce(&mut Self) -> Result<T, Halt>,
    ) -> Result<Option<T>, Halt> {
        match self.on_share(share, step) {
            Ok(value) => Ok(Some(value)),
            Err(_) => self.poll().map(|()| None),
        }
    }

    fn used(&self) -> f64 {
        match self.allowance {
            Allowance::Work(work) => self.spent as f64 / work as f64,
            Allowance::Time(limit) => self.start.elapsed().div_duration_f64(limit),
        }
    }

    pub fn poll(&mut self) -> Result<(), Halt> {
        let used = self.used();
        self.control.set_progress(used.min(1.0));
        self.control.check().map_err(|_| Halt::Cancelled)?;
        if self.heeds_stop && self.control.is_stopped() {
            return Err(Halt::Ended(Ending::Stopped));
        }
        if used >= self.allowed {
            return Err(Halt::Ended(match self.allowance {
                Allowance::Work(_) => Ending::WorkDone,
                Allowance::Time(_) => Ending::TimeLimit,
            }));
        }
        self.next_poll = self.spent + POLL_WORK;
        Ok(())
    }
}
