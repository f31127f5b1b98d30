//! Slow answers for jobs with `now` and pinned batches, and random pins to ask them about.

use fastrand::Rng;

use super::oracle::Case;
use crate::problem::{PlannedBatch, Started};

/// Where a machine stands after some batches.
#[derive(Clone, Copy)]
struct Progress {
    clock: i128,
    cost: i128,
    /// A task of the last batch.
    before: Option<usize>,
}

fn sorted(tasks: impl Iterator<Item = usize>) -> Vec<usize> {
    let mut tasks = Vec::from_iter(tasks);
    tasks.sort_unstable();
    tasks
}

impl Case {
    fn pins_on(&self, machine: usize) -> impl Iterator<Item = &PlannedBatch> {
        self.spec.pinned_batches.iter().filter(move |pin| pin.machine as usize == machine)
    }

    fn as_machine(&self, machine: usize) -> Self {
        if self.spec.machines.is_empty() {
            return self.clone();
        }
        self.forced_onto(machine, &Vec::from_iter(0..self.len()))
    }

    /// `own` is this case as one of its machines.
    fn after(&self, machine: usize, own: &Self, at: Progress, batch: &[usize]) -> Option<Progress> {
        let (clock, cost) = own.batch(batch, at.before)?(at.clock)?;
        let is_accepted = batch.iter().all(|task| self.accepts(machine, *task));
        is_accepted.then_some(Progress { clock, cost: at.cost + cost, before: Some(batch[0]) })
    }

    fn after_pins(&self, machine: usize, own: &Self) -> Option<Progress> {
        let (now, tasks) = (i128::from(self.spec.now), &self.tasks);
        self.pins_on(machine).try_fold(Progress { clock: now, cost: 0, before: None }, |at, pin| {
            let batch = Vec::from_iter(pin.tasks.iter().map(|task| *task as usize));
            let Some(started) = pin.started else { return self.after(machine, own, at, &batch) };
            let finish = i128::from(started.finish_time);
            let cost = |task: &usize| {
                let late = tasks.due_times.get(*task).map_or(0, |due| {
                    (finish - i128::from(*due)).max(0) * i128::from(tasks.late_weights[*task])
                });
                finish * i128::from(tasks.weights[*task]) + late
            };
            let cost = at.cost + self.batch_cost() + batch.iter().map(cost).sum::<i128>();
            Some(Progress { clock: finish.max(now), cost, before: Some(batch[0]) })
        })
    }

    pub fn price_with_pins(&self, order: &[u32], ends: &[u32], machines: &[u8]) -> Option<i128> {
        let order = Vec::from_iter(order.iter().map(|task| *task as usize));
        assert_eq!(sorted(order.iter().copied()), Vec::from_iter(0..self.len()));
        let on_machine = |machine: usize| {
            let starts = [0].iter().chain(ends);
            let batches =
                starts.zip(ends).map(|(start, end)| &order[*start as usize..*end as usize]);
            let is_here =
                |batch: usize| machines.get(batch).map_or(0, |it| usize::from(*it)) == machine;
            let mut batches =
                batches.enumerate().filter(|(index, _)| is_here(*index)).map(|it| it.1);
            for pin in self.pins_on(machine) {
                let pinned = sorted(pin.tasks.iter().map(|task| *task as usize));
                batches.next().filter(|batch| sorted(batch.iter().copied()) == pinned)?;
            }
            assert!(self.spec.reorder || batches.clone().flatten().is_sorted());
            let own = self.as_machine(machine);
            let start = self.after_pins(machine, &own)?;
            Some(batches.try_fold(start, |at, batch| self.after(machine, &own, at, batch))?.cost)
        };
        let is_few_enough =
            self.spec.rules.max_batches.is_none_or(|most| ends.len() as i64 <= most);
        (0..self.spec.machine_count())
            .map(on_machine)
            .sum::<Option<i128>>()
            .filter(|_| is_few_enough)
    }

    /// Tries every next batch on this machine, and moving on to the next machine.
    pub fn exhaustive_with_pins(&self) -> Option<i128> {
        let pinned = self.spec.pinned_batches.iter().flat_map(|pin| &pin.tasks);
        let free = pinned.fold((1_u32 << self.len()) - 1, |free, task| free & !(1 << task));
        let machines = Vec::from_iter((0..self.spec.machine_count()).map(|it| self.as_machine(it)));
        let spare =
            self.spec.rules.max_batches.unwrap_or(99) - self.spec.pinned_batches.len() as i64;
        self.best_from(&machines, 0, self.after_pins(0, &machines[0])?, free, spare)
    }

    fn best_from(
        &self,
        machines: &[Self],
        index: usize,
        at: Progress,
        left: u32,
        spare: i64,
    ) -> Option<i128> {
        let moved_on = match machines.get(index + 1) {
            Some(next) => self
                .after_pins(index + 1, next)
                .and_then(|start| self.best_from(machines, index + 1, start, left, spare)),
            None => (left == 0 && spare >= 0).then_some(0),
        };
        let members = |set: u32| (0..self.len()).filter(move |task| set >> task & 1 == 1);
        let own = Vec::from_iter(members(left).filter(|task| self.accepts(index, *task)));
        let costs = (1..=left).filter(|set| set & !left == 0).filter_map(|set| {
            let batch = Vec::from_iter(members(set));
            let next = (self.spec.reorder || own.starts_with(&batch))
                .then(|| self.after(index, &machines[index], at, &batch))??;
            self.best_from(machines, index, next, left - set, spare - 1)
        });
        costs.chain(moved_on.map(|rest| at.cost + rest)).min()
    }
}

/// Sets `now`, and pins up to `max_pins` batches, most of which have started.
pub fn add_pins(rng: &mut Rng, case: &mut Case, max_pins: usize) {
    let top = case.tasks.durations.iter().copied().fold(1, i64::max).min(10_i64.pow(17));
    let mut left = Vec::from_iter(0..case.len());
    rng.shuffle(&mut left);
    case.spec.now = rng.i64(0..=3 * top);
    let mut free_at = vec![Some(0); case.spec.machine_count()];
    for _ in 0..rng.usize(..=max_pins) {
        let Some(&first) = left.first() else { break };
        let family = |task: &usize| case.tasks.families.get(*task);
        let tasks = Vec::from_iter(
            left.iter().copied().filter(|it| family(it) == family(&first)).take(rng.usize(1..=3)),
        );
        left.retain(|task| !tasks.contains(task));
        let machine = rng.usize(..free_at.len());
        let clock = free_at[machine].filter(|clock| *clock <= case.spec.now && rng.u8(..4) > 0);
        let started = clock.map(|clock| {
            let start = rng.i64(clock..=case.spec.now);
            Started::new(start, start + rng.i64(0..=3 * top))
        });
        free_at[machine] = started.map(|started| started.finish_time);
        let tasks = tasks.into_iter().map(|task| task as i64).collect();
        case.spec.pinned_batches.push(PlannedBatch { machine: machine as u32, tasks, started });
    }
}
