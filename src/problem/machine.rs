//! A machine, and the one function that says when a batch runs on it.
//!
//! The evaluator and every solver call [`Machine::place`]. What they prove relies on one property of
//! it: a machine that is free later never finishes a batch earlier. A delay does not always pass on
//! as it is, though: with shifts or downtime it may vanish overnight, or grow by a night.

use std::collections::HashMap;
use std::sync::Arc;

use super::{Availability, BatchLimits, BatchTime, MachineSpec, Placement, Setups, ShiftEnd, Spec};

#[derive(Clone)]
pub(crate) struct Machine {
    pub setups: Arc<Setups>,
    pub limits: BatchLimits,
    pub batch_time: BatchTime,
    pub speed_percent: u32,
    /// What running one batch adds to the cost, in the cost's smallest unit.
    pub batch_cost: i128,
    /// Its state before the first batch that is planned.
    pub start: MachineState,
    /// `None` if it has no shifts and no downtime.
    pub availability: Option<Arc<Availability>>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct MachineState {
    /// When it can begin its next setup.
    pub free_at: i64,
    /// What it is set up for.
    pub family: u32,
}

impl Machine {
    /// The release time of a batch that never waits. Negative durations can take the time below 0.
    pub const NO_RELEASE: i64 = i64::MIN;

    /// A job's machines, of which there is at least one. `number_of` gives the number, below
    /// `family_count`, of each family that a task may have. `prepare` may change their setups.
    pub fn all(
        spec: &Spec,
        batch_cost: i128,
        task_count: usize,
        family_count: usize,
        number_of: impl Fn(&str) -> Option<u32>,
        prepare: impl FnOnce(&mut Setups),
    ) -> Vec<Self> {
        // A new field does not compile until it is used here, or listed as no concern of a machine.
        let Spec {
            setup_time,
            family_setup_times,
            changeovers: _, // Read through `each_changeover`.
            repeat_setup_time,
            initial_family,
            rules,
            machines,
            shifts,
            downtimes,
            now,
            pinned_batches: _, // The evaluator runs them, and the solvers start where they end.
            start_from: _,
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
        let unnamed = [MachineSpec::default()];
        let machines = if machines.is_empty() { &unnamed[..] } else { machines };
        // A machine may start with no family, or with one that no task has. Those are numbered next.
        let mut other_starts = HashMap::new();
        let mut starts = Vec::new();
        for machine in machines {
            let name = machine.initial_family.as_deref().or(initial_family.as_deref());
            let next = (family_count + other_starts.len()) as u32;
            let known = name.and_then(&number_of);
            starts.push(known.unwrap_or_else(|| *other_starts.entry(name).or_insert(next)));
        }
        let changeovers = spec.each_changeover().filter_map(|(from, to, setup)| {
            let from = number_of(from).or_else(|| other_starts.get(&Some(from)).copied())?;
            Some(((from, number_of(to)?), setup))
        });
        let mut setups = Setups {
            own,
            repeat: *repeat_setup_time,
            changeovers: changeovers.collect(),
            source_count: family_count + other_starts.len(),
            table: Vec::new(),
        };
        prepare(&mut setups);
        let setups = Arc::new(setups);
        let table = spec.shift_table().map(Arc::new);
        let shift_end = shifts.as_ref().map_or(ShiftEnd::default(), |shifts| shifts.shift_end);
        let availability_of = |name: &str| {
            let own = downtimes.iter().filter(|downtime| downtime.applies_to(name));
            let own = Vec::from_iter(own.map(|downtime| downtime.start_time..downtime.end_time));
            (table.is_some() || !own.is_empty())
                .then(|| Arc::new(Availability::new(table.clone(), shift_end, own)))
        };
        let shared = availability_of("");
        let longest_shift = shared.as_ref().and_then(|it| it.binding_shifts()?.longest());
        let build = |(machine, family): (&MachineSpec, u32)| Self {
            setups: setups.clone(),
            availability: if downtimes
                .iter()
                .any(|it| !it.machine.is_empty() && it.machine == machine.name)
            {
                availability_of(&machine.name)
            } else {
                shared.clone()
            },
            limits: BatchLimits::new(machine.rules(*rules), task_count)
                .lasting_at_most(longest_shift),
            batch_time: *batch_time,
            speed_percent: machine.speed(),
            batch_cost,
            start: MachineState { free_at: *now, family },
        };
        machines.iter().zip(starts).map(build).collect()
    }

    /// How long it works on a batch whose durations come to `duration`. That is rounded up once for
    /// the whole batch, so two batches may take one unit longer than their tasks would together.
    #[inline(always)]
    pub fn work_time(&self, duration: i64) -> i64 {
        if self.speed_percent == 100 {
            return duration;
        }
        match (duration as u64).checked_mul(100) {
            Some(hundredths) => hundredths.div_ceil(self.speed_percent.into()) as i64,
            None => (duration as u128 * 100).div_ceil(self.speed_percent.into()) as i64,
        }
    }

    /// The same rounded down, which never adds up to more than a batch's work.
    pub fn least_work_time(&self, duration: i64) -> i64 {
        if self.speed_percent == 100 {
            return duration;
        }
        (i128::from(duration) * 100 / i128::from(self.speed_percent)) as i64
    }

    /// Runs a batch as early as it can. Its work cannot begin before `release`, but its setup can.
    /// `work` is from [`Self::work_time`]. `None` if the batch must finish within a shift, and none
    /// from then on is long enough.
    #[inline(always)]
    pub fn place(&self, free_at: i64, setup: i64, work: i64, release: i64) -> Option<Placement> {
        match &self.availability {
            None => Some(Placement::unhindered(free_at, setup, work, release)),
            Some(availability) => availability.place(free_at, setup, work, release),
        }
    }

    /// No batch with at least this setup, work and release finishes sooner.
    #[inline]
    pub fn earliest_finish(
        &self,
        free_at: i64,
        setup: i64,
        work: i64,
        release: i64,
    ) -> Option<i64> {
        // A batch of no length waits for a shift, while one with a setup may end just as a shift does.
        if setup + work == 0 {
            return Some(free_at.max(release));
        }
        self.place(free_at, setup, work, release).map(|placed| placed.finish)
    }

    /// A batch with this setup and at least this release gains nothing if the machine is free sooner.
    #[inline(always)]
    pub fn first_useful_start(&self, setup: i64, release: i64) -> i64 {
        match &self.availability {
            None => release - setup,
            // Of all batches, those with work start the soonest.
            Some(availability) => availability.start_for_release(setup, 1, release),
        }
    }

    /// From this time on, no shift or downtime holds a batch up.
    pub fn clear_from(&self) -> i64 {
        self.availability.as_ref().map_or(0, |availability| availability.clear_from())
    }

    /// The longest regular shift, if a batch that is longer is allowed. Only an extra shift holds
    /// such a batch, so it has no place if it comes too late.
    pub fn longest_safe_batch(&self) -> Option<i64> {
        let regular = self.availability.as_ref()?.binding_shifts()?.longest_regular()?;
        self.limits.max_duration.is_some_and(|most| most > regular).then_some(regular)
    }

    pub fn is_oven(&self) -> bool {
        self.batch_time == BatchTime::Longest
    }
}
