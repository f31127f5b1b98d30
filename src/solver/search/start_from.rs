//! Starts the search from an earlier plan, which may lack some tasks or no longer keep the rules.

use super::anneal::Annealer;
use super::dispatch::{DispatchRule, Dispatcher};
use super::incumbent::Incumbent;
use super::schedule::Schedule;
use super::solution::Batching;
use super::windows::LARGE_TASKS;
use crate::problem::PlannedBatch;
use crate::solver::budget::{Budget, Halt};

/// Offers the earlier plan if it is whole, and returns what is left of it: each task that its
/// machine still takes, in batches of one family.
pub(super) fn offer(
    earlier: &[PlannedBatch],
    incumbent: &mut Incumbent<'_>,
    budget: &mut Budget<'_>,
) -> Batching {
    let (tasks, machines) = (&incumbent.instance.tasks, &incumbent.instance.machines);
    let mut kept = Batching::default();
    for batch in earlier {
        let (index, machine) = (batch.machine as usize, &machines[batch.machine as usize]);
        let is_taken = |task: &u32| {
            tasks.may_run(*task, index)
                && tasks.totals(&[*task], machine.batch_time).fits(machine, 0)
        };
        let members = Vec::from_iter(batch.tasks.iter().map(|task| *task as u32).filter(is_taken));
        for family in
            members.chunk_by(|a, b| tasks.family(*a as usize) == tasks.family(*b as usize))
        {
            kept.push(index, family.iter().copied());
        }
    }
    let kept = kept.by_machine();
    if kept.order.len() == tasks.len() {
        incumbent.offer(&kept, budget);
    }
    kept
}

/// Adds the tasks that `kept` lacks, each batch of them where it costs least, and splits each
/// machine's order again.
pub(super) fn adapt(
    mut kept: Batching,
    incumbent: &mut Incumbent<'_>,
    budget: &mut Budget<'_>,
) -> Result<(), Halt> {
    let (instance, count) = (incumbent.instance, incumbent.instance.tasks.len());
    if kept.order.is_empty() {
        return Ok(());
    }
    let mut is_new = vec![true; count];
    kept.order.iter().for_each(|task| is_new[*task as usize] = false);
    let new_tasks = Vec::from_iter((0..count as u32).filter(|task| is_new[*task as usize]));
    let added = Dispatcher::new(instance, new_tasks).batching(DispatchRule::STRICT, budget)?;
    kept.extend(&added, 0..added.ends.len());
    let mut whole = kept.by_machine();
    if !added.order.is_empty()
        && count <= LARGE_TASKS
        && whole.run(instance, |_, _, _| ()).keeps_the_rules
    {
        let mut annealer = Annealer::new(Schedule::<i128>::of_whole(instance, &whole));
        // The schedule numbers the tasks in the order of the batching.
        let mut firsts =
            (0..whole.ends.len()).map(|batch| (whole.ends[batch] - 1, whole.batch(batch)[0]));
        budget.try_on_share(0.5, |budget| {
            firsts.try_for_each(|(number, task)| match is_new[task as usize] {
                true => budget.spend(annealer.move_to_best_place(number)),
                false => Ok(()),
            })
        })?;
        whole.clear();
        annealer.schedule.write_to(&mut whole);
    }
    incumbent.offer(&whole, budget);
    incumbent.split(&whole, 0.9, budget)
}

impl Annealer<'_, i128> {
    /// Moves a task's batch to the place where it costs least, and returns the work that took.
    fn move_to_best_place(&mut self, task: u32) -> usize {
        let place = self.schedule.place_of(task);
        let trade = |cut: usize| {
            if cut < place { (cut..cut, place..place + 1) } else { (place..place + 1, cut..cut) }
        };
        let (mut best, mut gain, mut work) = (None, 0, 0);
        for cut in (0..=self.schedule.len()).filter(|cut| !(place..=place + 1).contains(cut)) {
            let (low, high) = trade(cut);
            if let Some(change) = self.try_trade(low, high, gain, &mut work) {
                (best, gain) = (Some(cut), change);
            }
        }
        if let Some((low, high)) = best.map(trade) {
            self.try_trade(low, high, 0, &mut work);
            work += self.accept();
        }
        work
    }
}
