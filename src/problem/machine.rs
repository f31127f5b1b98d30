//! A machine, and the one function that says when a batch runs on it.
//!
//! The evaluator and every solver call [`Machine::place`]. What they prove relies on one property of
//! it: a machine that is free later never finishes a batch earlier.

use std::sync::Arc;

use super::{BatchLimits, BatchTime, Setups, Spec};

#[derive(Clone)]
pub(crate) struct Machine {
    pub setups: Arc<Setups>,
    pub limits: BatchLimits,
    pub batch_time: BatchTime,
    /// What running one batch adds to the cost, in the cost's smallest unit.
    pub batch_cost: i128,
    /// Its state before the first batch that is planned.
    pub start: MachineState,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct MachineState {
    /// When it can begin its next setup.
    pub free_at: i64,
    /// What it is set up for.
    pub family: u32,
}

/// When a batch runs.
#[derive(Clone, Copy)]
pub(crate) struct Placement {
    /// When its setup begins.
    pub start: i64,
    pub finish: i64,
}

impl Machine {
    /// The release time of a batch that never waits. Negative durations can take the time below 0.
    pub const NO_RELEASE: i64 = i64::MIN;

    /// `number_of` gives the number, below `family_count`, of each family that a task may have.
    pub fn new(
        spec: &Spec,
        batch_cost: i128,
        task_count: usize,
        family_count: usize,
        number_of: impl Fn(&str) -> Option<u32>,
    ) -> Self {
        // A new field does not compile until it is used here, or listed as no concern of a machine.
        let Spec {
            setup_time,
            family_setup_times,
            changeovers: _, // Read through `each_changeover`.
            repeat_setup_time,
            initial_family,
            rules,
            batch_time,
            batch_cost: _, // The caller has parsed it.
            name: _,
            labels: _,
            request_id: _,
            decimals: _,
            reorder: _,
            search: _,
            calendar: _,
            provenance: _,
        } = spec;
        let mut own = vec![*setup_time; family_count];
        for (name, setup) in family_setup_times {
            if let Some(family) = number_of(name) {
                own[family as usize] = *setup;
            }
        }
        let initial_name = initial_family.as_deref();
        let initial = initial_name.and_then(&number_of).unwrap_or(family_count as u32);
        let changeovers = spec.each_changeover().filter_map(|(from, to, setup)| {
            let from = if Some(from) == initial_name { initial } else { number_of(from)? };
            Some(((from, number_of(to)?), setup))
        });
        let changeovers = changeovers.collect();
        Self {
            setups: Setups { own, repeat: *repeat_setup_time, changeovers, table: vec![] }.into(),
            limits: BatchLimits::new(*rules, task_count),
            batch_time: *batch_time,
            batch_cost,
            start: MachineState { free_at: 0, family: initial },
        }
    }

    /// Runs a batch as early as it can. Its work cannot begin before `release`, but its setup can.
    #[inline(always)]
    pub fn place(&self, free_at: i64, setup: i64, work: i64, release: i64) -> Placement {
        let work_start = (free_at + setup).max(release);
        Placement { start: work_start - setup, finish: work_start + work }
    }

    pub fn is_oven(&self) -> bool {
        self.batch_time == BatchTime::Longest
    }
}
