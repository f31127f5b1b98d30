//! Settles the new job's pins: the started batches, then the frozen ones, then the rush orders.

use std::collections::HashSet;

use super::earlier::Earlier;
use super::frozen::freeze;
use super::names::Names;
use super::rush::{label_of, pin_next};
use super::trial::Trial;
use crate::flags::JobClock;
use crate::message::{Message, Setting};
use crate::output::text::printable;
use crate::problem::{PlannedBatch, Spec, TaskList, Tasks};

pub(super) struct Pinning<'a> {
    pub earlier: &'a Earlier,
    /// The new job's, with `now` and without pins.
    pub spec: &'a Spec,
    pub tasks: &'a Tasks,
    pub list: &'a TaskList,
    pub started: Vec<PlannedBatch>,
    /// The batches to freeze, each with its index in the earlier plan.
    pub staged: Vec<(usize, PlannedBatch)>,
}

/// One way to pin the batches.
struct Attempt {
    pins: Vec<PlannedBatch>,
    /// One for each pin.
    finishes: Vec<i64>,
    notes: Vec<Message>,
}

impl Attempt {
    fn finish_of(&self, task: usize) -> Option<i64> {
        let pin = self.pins.iter().position(|pin| pin.tasks.contains(&(task as i64)))?;
        Some(self.finishes[pin])
    }
}

impl Pinning<'_> {
    /// `next` names the rush orders, and `before` has the downtimes that were already known.
    pub fn pins(
        &self,
        next: &[String],
        before: &Spec,
        notes: &mut Vec<Message>,
    ) -> Result<Vec<PlannedBatch>, Message> {
        let mut urgent = Vec::new();
        if !next.is_empty() {
            let names = Names::new(&self.tasks.names);
            for name in next {
                urgent.push(names.find(name, Setting::Next)?);
            }
        }
        // A rush order leaves its frozen batch, unless that gains it nothing. Once one has a new
        // batch, the less urgent ones must follow it.
        let mut best = self.attempt(&urgent, &urgent);
        for (index, &task) in urgent.iter().enumerate() {
            if !self.staged.iter().any(|(_, batch)| batch.tasks.contains(&(task as i64))) {
                break;
            }
            let Ok(staying) = self.attempt(&urgent, &urgent[index + 1..]) else { break };
            if best.as_ref().is_ok_and(|best| best.finish_of(task) < staying.finish_of(task)) {
                break;
            }
            best = Ok(staying);
        }
        let mut best = best?;
        notes.append(&mut best.notes);
        self.warn_of_downtimes(&best, &urgent, before, notes)?;
        Ok(best.pins)
    }

    /// The `leaving` tasks are taken out of the staged batches first.
    fn attempt(&self, urgent: &[usize], leaving: &[usize]) -> Result<Attempt, Message> {
        let (mut pins, mut staged, mut notes) = (self.started.clone(), self.staged.clone(), vec![]);
        for (_, batch) in &mut staged {
            batch.tasks.retain(|task| !leaving.contains(&(*task as usize)));
        }
        staged.retain(|(_, batch)| !batch.tasks.is_empty());
        let mut trial = Trial::new(self.spec, self.spec.now, self.list)?;
        freeze(self.earlier, &mut pins, staged, &mut trial, &mut notes)?;
        if !urgent.is_empty() {
            pin_next(urgent, self.spec, self.tasks, &mut pins, &mut trial, &mut notes)?;
        }
        let finishes = trial.run(pins.clone())?.batches.iter().map(|it| it.finish_time).collect();
        Ok(Attempt { pins, finishes, notes })
    }

    /// Names the first pinned batch on each machine that a new downtime delays, since no search
    /// will move it. The rush orders have just been placed around the downtimes.
    fn warn_of_downtimes(
        &self,
        chosen: &Attempt,
        urgent: &[usize],
        before: &Spec,
        notes: &mut Vec<Message>,
    ) -> Result<(), Message> {
        let (spec, pins) = (self.spec, &chosen.pins);
        let mut without = spec.clone();
        without.downtimes.retain(|new| {
            before.downtimes.iter().any(|old| {
                old.machine == new.machine
                    && before.time(old.start_time) == spec.time(new.start_time)
                    && before.time(old.end_time) == spec.time(new.end_time)
            })
        });
        if without.downtimes.len() == spec.downtimes.len() {
            return Ok(());
        }
        let undelayed = Trial::new(&without, spec.now, self.list)?.run(pins.clone())?.batches;
        let (clock, mut machines) = (JobClock::of(spec)?, HashSet::new());
        for (index, pin) in pins.iter().enumerate() {
            let finishes = [chosen.finishes[index], undelayed[index].finish_time];
            let is_urgent = pin.tasks.iter().any(|task| urgent.contains(&(*task as usize)));
            if finishes[0] <= finishes[1] || is_urgent || !machines.insert(pin.machine) {
                continue;
            }
            let [finish, otherwise] = finishes.map(|time| clock.text(spec.time(time)));
            let mut warning = Message::warning(format!(
                "{} is pinned, so it waits out the downtime and finishes at {finish}, not {otherwise}",
                label_of(spec, pins, index)
            ));
            if let [task] = pin.tasks[..]
                && let Some(name) = self.tasks.names.get(task as usize)
                && spec.machine_count() > 1
            {
                warning = warning
                    .remedy(Setting::Next.to(printable(name)) + " to choose its machine again");
            }
            notes.push(
                warning.remedy(Setting::KeepUntil.to("none") + " to free the pinned batches"),
            );
        }
        Ok(())
    }
}
