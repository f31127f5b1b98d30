//! The steps of a pass that deal with [`Cohort`]s: which labels join one, and when one is dropped.

use super::cohort::{Cohort, Member};
use super::{LabelPass, PassState};
use crate::problem::ShiftEnd;
use crate::solver::budget::{Budget, Halt};
use crate::solver::cost_int::CostInt;
use crate::solver::general_split::sequence::Sequence;
use crate::solver::pareto::{DelayCostBounds, Label};

/// A label joins a cohort only if nothing stops its batch within so many tasks. The tests' jobs are
/// small.
const COHORT_LENGTH: usize = if cfg!(test) { 3 } else { 32 };

impl<C: CostInt> LabelPass<'_, C> {
    /// Moves to cohorts the labels that suit one, and returns the work that took. `done` is the sum
    /// of the durations before `cut`.
    pub(super) fn join_cohorts(
        &self,
        cut: usize,
        done: i64,
        labels: &mut Vec<Label<C>>,
        cohorts: &mut Vec<Cohort<C>>,
    ) -> usize {
        let Sequence { tasks, machine, setup, reach, .. } = self.sequence;
        let availability = machine.availability.as_deref();
        let shifts = availability.and_then(|it| it.shifts.as_deref());
        // Batches finish together only if their work adds up, with no rounding and no shift skipped.
        let adds_up = !machine.is_oven()
            && machine.speed_percent == 100
            && availability
                .is_none_or(|it| it.shift_end == ShiftEnd::Pause && tasks.durations[cut] > 0);
        if !adds_up
            || machine.limits.min_tasks > 1
            || (reach[cut] as usize) < cut + COHORT_LENGTH
            || setup[cut] != setup[cut + 1]
        {
            return 0;
        }
        let releases = tasks.releases.get(cut..cut + COHORT_LENGTH).unwrap_or_default();
        let release = releases.iter().copied().fold(0, i64::max);
        let mut work = COHORT_LENGTH / 8;
        labels.retain(|&label| {
            if release > label.clock + setup[cut] {
                return true;
            }
            let start = shifts.map_or(label.clock, |shifts| shifts.next_open(label.clock));
            let worked = shifts.map_or(start, |shifts| shifts.worked_by(start));
            let (key, member) =
                ((label.batches, worked + setup[cut] - done), Member { cut, label, start });
            match cohorts.binary_search_by_key(&key, |cohort| cohort.key) {
                Ok(index) => work += cohorts[index].join(member, tasks, self.max_time),
                Err(index) => {
                    work += 16 + (cohorts.len() - index) / 2;
                    cohorts.insert(index, Cohort::new(key, member));
                }
            }
            false
        });
        work
    }

    /// Takes each cohort on to the cut `end`, where its cheapest label arrives.
    pub(super) fn extend_cohorts(
        &self,
        end: usize,
        state: &mut PassState<C>,
        budget: &mut Budget<'_>,
    ) -> Result<(), Halt> {
        let (sequence, mut loose) = (self.sequence, Vec::new());
        let (PassState { cohorts, cohort_bytes, arrivals, .. }, limits) =
            (&mut *state, self.limits_at(end));
        // Another family's batch begins here, or the job ends.
        let is_last = end == sequence.tasks.len()
            || sequence.tasks.family(end) != sequence.tasks.family(end - 1);
        let has_plan = self.to_go_bound.to_go.has_plan(end);
        budget.spend(4 + 4 * cohorts.len())?;
        arrivals.clear();
        *cohort_bytes = 0;
        cohorts.retain_mut(|cohort| {
            if !cohort.add(sequence, end - 1) {
                loose.extend(
                    cohort.members.iter().filter(|it| end <= sequence.reach[it.cut] as usize),
                );
                return false;
            }
            let (Member { cut, label, start }, cost) = (*cohort.cheapest(), cohort.cost());
            if has_plan {
                arrivals.extend(self.arrival(
                    end,
                    &label,
                    cohort.finish,
                    cost - label.cost,
                    limits,
                ));
            }
            *cohort_bytes += cohort.held_bytes();
            // As in `drop_overlong`. If that rules the cheapest out, it rules them all out.
            let busy = || sequence.setup[cut] + cohort.work - sequence.setup[end];
            !is_last && self.upper_bound - cost > self.to_go_bound.after(end, start, busy())
        });
        budget.spend(self.merge_arrivals(end, state)?)?;
        if end.is_multiple_of(COHORT_LENGTH) && !is_last && self.counting.is_none() {
            budget.spend(self.drop_stale_cohorts(end, state))?;
        }
        loose.sort_by_key(|member: &Member<C>| {
            (member.cut, member.label.batches, member.label.clock)
        });
        for members in loose.chunk_by(|a, b| a.cut == b.cut) {
            let labels = Vec::from_iter(members.iter().map(|member| member.label));
            self.extend(members[0].cut, &labels, state, budget)?;
        }
        Ok(())
    }

    /// Drops each cohort that some label at `cut` beats by starting a new batch there, even if the
    /// delay costs all that it can. Returns the work that took.
    fn drop_stale_cohorts(&self, cut: usize, state: &mut PassState<C>) -> usize {
        let Sequence { setup, .. } = self.sequence;
        let DelayCostBounds { clear_from, most_rate, .. } = self.delay_costs[cut];
        let Some(labels) = state.fronts.front() else { return 0 };
        let work = labels.len() * state.cohorts.len();
        state.cohorts.retain(|cohort| {
            let beats = |label: &Label<C>| {
                let delay = (label.clock + setup[cut] - cohort.finish).max(0);
                label.clock.min(cohort.finish) >= clear_from
                    && label.cost + C::product(most_rate, delay) < cohort.cost()
            };
            !labels.iter().any(beats)
        });
        work
    }
}
