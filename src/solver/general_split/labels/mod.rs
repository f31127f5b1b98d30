//! A label-setting pass: grows plans a batch at a time, and keeps at each cut the Pareto labels
//! that may turn out best.
//!
//! A label is dropped for one of three reasons, and some best plan survives them all: another label
//! dominates it; its cost plus its [`CostToGoBound`] reaches the upper bound; or a small change to
//! its last batch can only help. To stay within its [`BeamLimits`] a pass may drop other labels
//! too. It has then proved only that no plan is below the least bound of those.
//!
//! A label whose batch may get long goes on in a [`Cohort`], and any other in an [`OpenBatch`].

mod cohort;
mod cohort_steps;
mod open_batch;

use std::collections::VecDeque;
use std::mem;

use cohort::Cohort;
use open_batch::{Allowance, OpenBatch};

use super::cost_to_go_bound::CostToGoBound;
use super::sequence::Sequence;
use crate::problem::Ending;
use crate::solver::budget::{Budget, Halt};
use crate::solver::cost_int::CostInt;
use crate::solver::pareto::{self, DelayCostBounds, Label};

/// How many tasks are added between two checks for an overlong batch, which take a division each.
const SPLIT_STRIDE: usize = 4;
/// A pass may overstep its limits by as much as so many more labels at every cut would take.
const SPARE_WIDTH: usize = 2;

#[derive(Clone, Copy)]
pub(super) struct BeamLimits {
    /// The most labels that go on from a cut.
    pub width: usize,
    /// The most tasks in a batch, beyond the fewest allowed.
    pub length: usize,
}

impl BeamLimits {
    pub fn raised(self) -> Self {
        let raise = |limit: usize| limit.saturating_mul(4).min(u32::MAX as usize / 2);
        Self { width: raise(self.width), length: raise(self.length) }
    }
}

/// For a pass that keeps to `max_batches` by counting. The price then only tightens the bound.
pub(super) struct Counting<'a, C> {
    pub max_batches: u32,
    /// The fewest batches that get from each cut to the end.
    pub fewest_to_go: &'a [u32],
    /// What the price on the limit comes to for a number of batches that a plan leaves unused.
    pub unused_price: &'a dyn Fn(u32) -> C,
    /// How far the upper bound is above a lower bound on all plans at this price, of any length.
    pub margin: C,
}

pub(super) struct LabelPass<'a, C> {
    pub sequence: &'a Sequence<'a>,
    pub delay_costs: &'a [DelayCostBounds],
    pub to_go_bound: &'a CostToGoBound<'a, C>,
    /// What each batch is charged: the batch cost, plus any price on the limit.
    pub price: C,
    pub counting: Option<Counting<'a, C>>,
    /// Only plans below this are sought.
    pub upper_bound: C,
    pub beam: BeamLimits,
    pub memory_bytes: usize,
    /// No batch finishes later.
    pub max_time: i64,
}

pub(super) struct PassOutcome<C> {
    /// The best plan found below the upper bound.
    pub ends: Option<Vec<u32>>,
    /// No plan is below this.
    pub proved: C,
}

/// What holds for every label that arrives at one cut.
#[derive(Clone, Copy)]
struct ArrivalLimits {
    /// An earlier clock is no better, since the next batch waits for its release.
    first_useful: i64,
    max_batches: i64,
}

struct PassState<C> {
    /// The labels at the cut `next_cut` and the later ones.
    fronts: VecDeque<Vec<Label<C>>>,
    next_cut: usize,
    /// In the order of their keys.
    cohorts: Vec<Cohort<C>>,
    cohort_bytes: usize,
    /// How many labels those have room for.
    held: usize,
    /// For each label that was extended, its cut and its `origin`. A plan is read back from this.
    expanded: Vec<(u32, u32)>,
    least_dropped: C,
    /// How many more times a task may be added to a label's batch beyond the beam's limits. A job
    /// is often hard in one place only, and this saves it a second pass over all the rest.
    spare_steps: usize,
    batch: OpenBatch<C>,
    arrivals: Vec<Label<C>>,
    merged: Vec<Label<C>>,
}

impl<C> PassState<C> {
    fn take_spare(&mut self, steps: usize) -> bool {
        let is_enough = steps <= self.spare_steps;
        self.spare_steps = self.spare_steps.saturating_sub(steps);
        is_enough
    }
}

impl<C: CostInt> LabelPass<'_, C> {
    pub fn run(&self, budget: &mut Budget<'_>) -> Result<PassOutcome<C>, Halt> {
        let clock = self.sequence.machine.start.free_at;
        let start = Label { clock, cost: C::ZERO, batches: 0, origin: 0 };
        let mut state = PassState {
            fronts: [vec![start]].into(),
            next_cut: 0,
            cohorts: Vec::new(),
            cohort_bytes: 0,
            held: 1,
            expanded: Vec::new(),
            least_dropped: self.upper_bound,
            spare_steps: self.beam.length.saturating_mul(SPARE_WIDTH * self.sequence.tasks.len()),
            batch: OpenBatch::new(),
            arrivals: Vec::new(),
            merged: Vec::new(),
        };
        let mut done = 0;
        for cut in 0..self.sequence.tasks.len() {
            if state.fronts.is_empty() && state.cohorts.is_empty() {
                break;
            }
            let mut labels = state.fronts.pop_front().unwrap_or_default();
            state.next_cut += 1;
            state.held -= labels.capacity();
            if !labels.is_empty() {
                budget.spend(8 + 4 * labels.len())?;
                self.narrow_beam(cut, &mut labels, &mut state);
                for label in &mut labels {
                    let origin = mem::replace(&mut label.origin, state.expanded.len() as u32);
                    state.expanded.push((cut as u32, origin));
                }
                budget.spend(self.join_cohorts(cut, done, &mut labels, &mut state.cohorts))?;
                self.extend(cut, &labels, &mut state, budget)?;
            }
            if !state.cohorts.is_empty() {
                self.extend_cohorts(cut + 1, &mut state, budget)?;
            }
            done += self.sequence.tasks.durations[cut];
        }
        Ok(self.outcome(state))
    }

    fn estimate(&self, cut: usize, label: &Label<C>) -> C {
        label.cost + self.to_go_bound.at(cut, label.clock)
    }

    fn narrow_beam(&self, cut: usize, labels: &mut Vec<Label<C>>, state: &mut PassState<C>) {
        if let Some(counting) = &self.counting {
            pareto::drop_far_behind(labels, &self.delay_costs[cut], counting.margin);
        }
        let reach = self.sequence.reach[cut] as usize - cut;
        let surplus = labels.len().saturating_sub(self.beam.width);
        if surplus > 0 && !state.take_spare(surplus * reach.min(self.beam.length)) {
            let estimates = labels.iter().map(|label| self.estimate(cut, label));
            let mut ranks: Vec<_> = estimates.zip(0..).collect();
            let first_dropped = *ranks.select_nth_unstable(self.beam.width).1;
            state.least_dropped = first_dropped.0.min(state.least_dropped);
            let mut places = 0..;
            labels.retain(|label| {
                let estimate = self.estimate(cut, label);
                places.next().is_some_and(|place| (estimate, place) < first_dropped)
            });
        }
    }

    /// Follows each label with each batch that starts at its cut, and ends at a cut still to come.
    fn extend(
        &self,
        start: usize,
        labels: &[Label<C>],
        state: &mut PassState<C>,
        budget: &mut Budget<'_>,
    ) -> Result<(), Halt> {
        let (sequence, machine) = (self.sequence, self.sequence.machine);
        let (reach, min_tasks) = (sequence.reach[start] as usize, machine.limits.min_tasks);
        if labels.is_empty() {
            return Ok(());
        }
        state.batch.open(sequence.setup[start], labels);
        for end in start + 1..=reach {
            if end - start > min_tasks + self.beam.length
                && !state.take_spare(4 + state.batch.extensions.len())
            {
                let extensions = state.batch.extensions.iter();
                let estimates = extensions.map(|extension| self.estimate(start, &extension.label));
                state.least_dropped = estimates.fold(state.least_dropped, C::min);
                break;
            }
            budget.spend(state.batch.add(sequence, end - 1))?;
            // The rest of a batch that is split must be allowed wherever the whole would end.
            if (end - start).is_multiple_of(min_tasks.max(SPLIT_STRIDE))
                && end < reach
                && sequence.reach[end] as usize >= reach
            {
                self.drop_overlong(end, &mut state.batch);
            }
            if state.batch.extensions.is_empty() {
                break;
            }
            if end >= state.next_cut
                && end - start >= min_tasks
                && self.to_go_bound.to_go.has_plan(end)
            {
                self.close(start, end, state);
                budget.spend(self.merge_arrivals(end, state)?)?;
            }
        }
        Ok(())
    }

    /// Works out how much more the tasks in the open batch may come to cost, if it goes on past
    /// `cut`, before it cannot be part of a best plan. There are two limits.
    ///
    /// The tasks from `cut` on cost at least their bound with the first setup and price left out,
    /// and the whole must stay below the upper bound.
    ///
    /// And a second batch from `cut` would cost only its price and a delay to the remaining tasks,
    /// by its setup, and in an oven by the work so far too. That holds only where a delay has a
    /// highest rate, and batches are not counted. On a line, that delay is none once the batch has
    /// waited as long for a later release.
    fn drop_overlong(&self, cut: usize, batch: &mut OpenBatch<C>) {
        let (machine, setup) = (self.sequence.machine, self.sequence.setup[cut]);
        let DelayCostBounds { clear_from, most_rate, .. } = self.delay_costs[cut];
        // On a line, rounding two batches' work up can add one unit.
        let rounding = i64::from(machine.speed_percent != 100);
        let (delay, done) =
            if machine.is_oven() { (batch.work, 0) } else { (rounding, batch.work - rounding) };
        let split_cost = C::product(setup + delay, most_rate) + self.price;
        let busy = batch.setup + done - setup;
        batch.drop_overlong(|label, cost, start| {
            let is_clear = label.clock >= clear_from;
            let clock = if is_clear { start } else { label.clock };
            let rest = self.to_go_bound.after(cut, clock, busy);
            let slack = self.upper_bound - (label.cost + cost) - rest;
            if !is_clear || self.counting.is_some() {
                return Allowance { cost: slack, wait: None };
            }
            let wait = (!machine.is_oven()).then_some((setup + delay, self.price));
            Allowance { cost: slack.min(split_cost), wait }
        });
    }

    /// Lists as arrivals the labels that end the open batch here and may still be best.
    fn close(&self, start: usize, end: usize, state: &mut PassState<C>) {
        let (sequence, batch, limits) = (self.sequence, &state.batch, self.limits_at(end));
        let may_grow =
            sequence.machine.limits.min_tasks == 1 && end < sequence.reach[start] as usize;
        state.arrivals.clear();
        for extension in &batch.extensions {
            if !(may_grow && batch.has_free_room(extension, sequence, end)) {
                let (label, finish) = (&extension.label, extension.finish);
                state.arrivals.extend(self.arrival(
                    end,
                    label,
                    finish,
                    batch.cost(extension),
                    limits,
                ));
            }
        }
    }

    #[inline(always)]
    fn limits_at(&self, cut: usize) -> ArrivalLimits {
        let Sequence { tasks, machine, setup, .. } = self.sequence;
        let first_useful = |setup: &i64| machine.first_useful_start(*setup, tasks.release(cut));
        ArrivalLimits {
            first_useful: setup.get(cut).map_or(0, first_useful),
            max_batches: self.counting.as_ref().map_or(0, |counting| {
                i64::from(counting.max_batches) - i64::from(counting.fewest_to_go[cut])
            }),
        }
    }

    /// The label at `cut` after a batch whose tasks cost `cost`, if it may still be best.
    #[inline(always)]
    fn arrival(
        &self,
        cut: usize,
        from: &Label<C>,
        finish: i64,
        cost: C,
        limits: ArrivalLimits,
    ) -> Option<Label<C>> {
        let label = Label {
            clock: finish.max(limits.first_useful),
            cost: from.cost + self.price + cost,
            batches: from.batches + u32::from(self.counting.is_some()),
            origin: from.origin,
        };
        let may_be_best = self.estimate(cut, &label) < self.upper_bound
            && i64::from(label.batches) <= limits.max_batches;
        may_be_best.then_some(label)
    }

    /// Merges the arrivals into their front, and returns the work that took.
    fn merge_arrivals(&self, end: usize, state: &mut PassState<C>) -> Result<usize, Halt> {
        if state.arrivals.is_empty() {
            return Ok(0);
        }
        let index = end - state.next_cut;
        if state.fronts.len() <= index {
            state.fronts.resize(index + 1, Vec::new());
        }
        let labels = &mut state.fronts[index];
        let work = labels.len() + state.arrivals.len();
        pareto::merge(labels, &state.arrivals, &self.delay_costs[end], &mut state.merged);
        state.held -= labels.capacity();
        labels.clone_from(&state.merged);
        state.held += labels.capacity();
        // The scratch lists and the extensions take up to 8 times the largest front.
        let labels_held = state.held + 8 * state.merged.capacity();
        let bytes = labels_held * size_of::<Label<C>>()
            + size_of_val(state.expanded.as_slice())
            + state.cohort_bytes;
        if bytes > self.memory_bytes || state.expanded.len() > u32::MAX as usize / 2 {
            return Err(Halt::Ended(Ending::WorkDone));
        }
        Ok(work)
    }

    fn outcome(&self, mut state: PassState<C>) -> PassOutcome<C> {
        let total = |label: &Label<C>| match &self.counting {
            Some(counting) => {
                label.cost + (counting.unused_price)(counting.max_batches - label.batches)
            }
            None => label.cost,
        };
        let finished = state.fronts.pop_front().unwrap_or_default();
        let best =
            finished.into_iter().filter(|label| total(label) < self.upper_bound).min_by_key(total);
        let ends = best.map(|best| {
            let mut ends = vec![self.sequence.tasks.len() as u32];
            let mut step = best.origin;
            while let (cut @ 1.., origin) = state.expanded[step as usize] {
                ends.push(cut);
                step = origin;
            }
            ends.reverse();
            ends
        });
        PassOutcome { ends, proved: best.iter().map(total).fold(state.least_dropped, C::min) }
    }
}
