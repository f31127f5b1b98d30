//! Pins rush orders after the other pins, each on the machine that finishes it first.

use std::collections::BTreeMap;

use super::trial::Trial;
use crate::flags::JobClock;
use crate::message::{Message, Phrase, Setting};
use crate::problem::text::{first_few, quoted};
use crate::problem::{BatchLabel, Eligibility, PlannedBatch, Spec, Started, Tasks};

struct Rush<'a> {
    spec: &'a Spec,
    tasks: &'a Tasks,
    eligibility: Eligibility,
    is_pinned: Vec<bool>,
    /// All the rush orders, the most urgent first.
    urgent: Vec<usize>,
}

/// A batch that could hold a rush order.
struct Choice {
    batch: PlannedBatch,
    times: Started,
    /// The pin that it takes the place of, if the order joins another rush order's batch.
    replaces: Option<usize>,
}

const MOST_REASONS: usize = 8;

/// Adds a batch to `pins` for each of the `urgent` tasks that has none.
pub(super) fn pin_next(
    urgent: &[usize],
    spec: &Spec,
    tasks: &Tasks,
    pins: &mut Vec<PlannedBatch>,
    trial: &mut Trial<'_>,
    notes: &mut Vec<Message>,
) -> Result<(), Message> {
    let mut rush = Rush {
        spec,
        tasks,
        eligibility: Eligibility::new(spec),
        is_pinned: vec![false; tasks.len()],
        urgent: urgent.to_vec(),
    };
    pins.iter().flat_map(|pin| &pin.tasks).for_each(|task| rush.is_pinned[*task as usize] = true);
    let placed = trial.run(pins.clone())?.batches;
    let mut times =
        Vec::from_iter(placed.iter().map(|it| Started::new(it.start_time, it.finish_time)));
    let first_rush = pins.len();
    for &task in urgent {
        let name = &tasks.names[task];
        if let Some(holder) = pins.iter().position(|pin| pin.tasks.contains(&(task as i64))) {
            let label = label_of(spec, pins, holder);
            if pins[holder].started.is_some() {
                let cause = format!("{} is in {label}, which has started", quoted(name));
                let remedy = Setting::NotStarted.to(name) + " too, if it has not";
                return Err(Message::about(Setting::Next, cause).remedy(remedy));
            }
            if holder < first_rush {
                let cause = format!(
                    "{} stays pinned in {label}, since no new batch would finish it sooner",
                    quoted(name)
                );
                notes.push(Message::about(Setting::Next, cause));
            }
            continue;
        }
        let choice = rush.best_choice(task, pins, &times, first_rush, trial)?;
        choice.batch.tasks.iter().for_each(|task| rush.is_pinned[*task as usize] = true);
        let before = pins.iter().rposition(|pin| pin.machine == choice.batch.machine);
        let free_at = before.map_or(0, |pin| times[pin].finish_time).max(spec.now);
        if let Some(&release) = tasks.release_times.get(task)
            && release.min(choice.times.start_time) > free_at
        {
            let release = JobClock::of(spec)?.start_text(spec.time(release));
            let cause = format!(
                "{} cannot start until its release at {release}, and its machine runs nothing \
                 else while it waits",
                quoted(name)
            );
            let remedy = Phrase::from("leave it out of ") + Setting::Next + " to use that time";
            notes.push(Message::warning(cause).remedy(remedy));
        }
        if let Some(pin) = choice.replaces {
            (pins[pin], times[pin]) = (choice.batch, choice.times);
        } else {
            pins.push(choice.batch);
            times.push(choice.times);
        }
    }
    Ok(())
}

/// The label that one of `pins` will have in the new plan.
pub(super) fn label_of<'a>(spec: &'a Spec, pins: &[PlannedBatch], pin: usize) -> BatchLabel<'a> {
    let machine = pins[pin].machine;
    let before = pins[..pin].iter().filter(|other| other.machine == machine).count();
    BatchLabel::after(spec, machine, before as u64)
}

impl Rush<'_> {
    /// `times` are those of `pins`, which hold rush orders from `first_rush` on.
    fn best_choice(
        &self,
        task: usize,
        pins: &[PlannedBatch],
        times: &[Started],
        first_rush: usize,
        trial: &mut Trial<'_>,
    ) -> Result<Choice, Message> {
        let with_times =
            |pin: usize| PlannedBatch { started: Some(times[pin]), ..pins[pin].clone() };
        let mut best: Option<Choice> = None;
        let mut obstacles = BTreeMap::new();
        for machine in (0..self.spec.machine_count()).filter(|it| self.may_run(task, *it)) {
            let mut own = (0..pins.len()).rev().filter(|pin| pins[*pin].machine == machine as u32);
            let (last, second_last) = (own.next(), own.next());
            let mut candidates = Vec::new();
            if let Some(pin) = last.filter(|pin| *pin >= first_rush) {
                let relatives = self.relatives(task, machine).len();
                if self.can_be_split(relatives) {
                    candidates.push(([&pins[pin].tasks[..], &[task as i64]].concat(), Some(pin)));
                }
            }
            let free_at = last.map_or(0, |pin| times[pin].finish_time).max(self.spec.now);
            candidates.extend(self.loads(task, machine, free_at).into_iter().map(|it| (it, None)));
            for (members, replaces) in candidates {
                let previous = if replaces.is_some() { second_last } else { last }.map(with_times);
                let batch = PlannedBatch::new(machine as u32, members);
                let (placed, fault) = trial.run_after(previous.as_ref(), batch.clone())?;
                let finish = placed.finish_time;
                let delays_another = replaces.is_some_and(|pin| finish > times[pin].finish_time);
                if let Some(fault) = fault {
                    obstacles.insert(machine, fault);
                } else if !delays_another
                    && best.as_ref().is_none_or(|best| finish < best.times.finish_time)
                {
                    let times = Started::new(placed.start_time, finish);
                    best = Some(Choice { batch, times, replaces });
                }
            }
        }
        best.ok_or_else(|| self.refusal(task, obstacles))
    }

    /// `obstacles` say what is wrong with the task's batch on each machine that may run it.
    fn refusal(&self, task: usize, obstacles: BTreeMap<usize, Phrase>) -> Message {
        let mut reasons: Vec<(Phrase, Vec<&str>)> = Vec::new();
        for (machine, fault) in obstacles {
            let name = self.spec.machines.get(machine).map(|it| it.name.as_str());
            match reasons.iter_mut().find(|(known, _)| *known == fault) {
                Some((_, names)) => names.extend(name),
                None => reasons.push((fault, Vec::from_iter(name))),
            }
        }
        let name = quoted(&self.tasks.names[task]);
        let mut cause = Phrase::named_task(task as u64, Some(&name)) + " cannot go next: ";
        let ending = match reasons.len() {
            0 => "no machine takes it",
            1..=MOST_REASONS => "",
            _ => "; and so on",
        };
        for (index, (fault, names)) in reasons.into_iter().take(MOST_REASONS).enumerate() {
            let on = if names.is_empty() {
                String::new()
            } else {
                format!("on {}, ", first_few(&names))
            };
            cause = cause + if index == 0 { "" } else { "; " } + on + "its batch " + fault;
        }
        Message::about(Setting::Next, cause + ending)
    }

    fn may_run(&self, task: usize, machine: usize) -> bool {
        let entry = self.tasks.machines.get(task).map_or("", String::as_str);
        let family = self.tasks.families.get(task);
        self.eligibility.listed(entry).contains(machine)
            && family.is_none_or(|family| self.eligibility.accepting(family).contains(machine))
    }

    fn fewest(&self) -> usize {
        self.spec.rules.min_batch_tasks.unwrap_or(1).max(1) as usize
    }

    /// Whether so many tasks of a family can be put into batches, going by their counts alone.
    fn can_be_split(&self, count: usize) -> bool {
        let Spec { rules, machines, .. } = self.spec;
        let own = machines.iter().map(|machine| machine.rules(*rules).max_batch_tasks);
        let limits = own.chain(machines.is_empty().then_some(rules.max_batch_tasks));
        let most = limits.map(|limit| limit.unwrap_or(i64::MAX)).max().unwrap_or(i64::MAX);
        count.div_ceil(most as usize).saturating_mul(self.fewest()) <= count
    }

    /// The waiting tasks that could have shared a batch with `task`. In a given order they are the
    /// run of its family that it stands in, and if that is too short also the first other run.
    fn relatives(&self, task: usize, machine: usize) -> Vec<usize> {
        let family = |task: usize| self.tasks.families.get(task);
        let waiting = (0..self.tasks.len()).filter(|other| !self.is_pinned[*other]);
        if self.spec.reorder {
            return waiting.filter(|it| *it != task && family(*it) == family(task)).collect();
        }
        let queue = Vec::from_iter(waiting.filter(|other| self.may_run(*other, machine)));
        let runs = queue.chunk_by(|one, other| family(*one) == family(*other));
        let (own, others): (Vec<_>, Vec<_>) =
            runs.filter(|run| family(run[0]) == family(task)).partition(|run| run.contains(&task));
        let mut relatives = own.concat();
        if relatives.len() < self.fewest() {
            relatives.extend(others.first().copied().unwrap_or_default());
        }
        relatives.retain(|other| *other != task);
        relatives
    }

    /// Batches to try for `task`: with the relatives that delay it least, and with the smallest.
    /// Each has as few as the rules allow without stranding the rest of its family.
    fn loads(&self, task: usize, machine: usize, free_at: i64) -> Vec<Vec<i64>> {
        if self.fewest() == 1 {
            return vec![vec![task as i64]];
        }
        let mut relatives = self.relatives(task, machine);
        let all = relatives.len();
        let count = (self.fewest() - 1..=all).find(|taken| self.can_be_split(all - taken));
        let count = count.unwrap_or(self.fewest() - 1);
        relatives.retain(|other| self.may_run(*other, machine));
        let Tasks { durations, sizes, release_times, .. } = self.tasks;
        let mut loads = Vec::new();
        let mut offer = |relatives: &[usize]| {
            let members = [task].into_iter().chain(relatives.iter().copied().take(count));
            loads.push(members.map(|member| member as i64).collect());
        };
        // In a given order, taking them from anywhere but the front could strand a short run.
        if self.spec.reorder {
            relatives.sort_by_key(|other| {
                let ready = release_times.get(*other).map_or(free_at, |time| free_at.max(*time));
                (!self.urgent.contains(other), ready + durations[*other])
            });
        }
        offer(&relatives);
        if self.spec.reorder {
            relatives.sort_by_key(|other| (sizes.get(*other), durations[*other]));
            offer(&relatives);
        }
        loads
    }
}
