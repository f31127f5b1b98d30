//! Proves that a task is late in every plan, even with no other task in its way.
//!
//! Its batch follows the pins on some machine that takes it. That batch has at least the task's own
//! work and release, and at least the shortest setup from any family that could run before it. A
//! batch with more of any of those never finishes sooner, so the best machine gives a lower bound.

use enum_map::{Enum, EnumMap};

use super::floor::Floor;
use crate::problem::Machine;

/// Something other than a task's own length that holds it up. Where either of two is enough to make
/// it late, the later one here is named.
#[derive(Clone, Copy, Debug, PartialEq, Enum)]
pub(crate) enum Obstacle {
    Downtime,
    /// The started and pinned batches.
    Pins,
    ClosedHours,
    Now,
    Release,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Alone {
    /// No plan finishes the task sooner.
    pub earliest_finish: i64,
    /// The machine that gives that bound, with the task's least setup and its work there.
    pub machine: u32,
    pub setup: i64,
    pub work: i64,
    /// When that machine's last pinned batch finishes, or 0.
    pub pins_end: i64,
    /// These are enough to make it late, and with any one of them gone the rest are not. There are
    /// none if the task is too long even from time 0.
    pub obstacles: Vec<Obstacle>,
}

/// `None` unless the task, which is not pinned, must finish after `due`.
pub(super) fn late_even_alone(floor: &Floor<'_>, task: usize, due: i64) -> Option<Alone> {
    let setups = least_setups(floor, task);
    let mut heeded = EnumMap::from_fn(|_| true);
    let mut alone = earliest(floor, task, &setups, heeded).filter(|it| it.earliest_finish > due)?;
    for obstacle in heeded.into_iter().map(|(obstacle, _)| obstacle) {
        heeded[obstacle] = false;
        if earliest(floor, task, &setups, heeded).is_some_and(|it| it.earliest_finish <= due) {
            heeded[obstacle] = true;
            alone.obstacles.insert(0, obstacle);
        }
    }
    Some(alone)
}

/// Each machine that takes the task, with the shortest setup that any plan could give it there.
fn least_setups(floor: &Floor<'_>, task: usize) -> Vec<(usize, i64)> {
    let family = floor.family(task);
    let first_setup = |index: usize| {
        let Machine { setups, start, .. } = &floor.machines[index];
        (index, setups.between(start.family, family))
    };
    let mut least = Vec::from_iter(floor.machines_for(task).iter().map(first_setup));
    for &other in floor.free_tasks.iter().filter(|other| **other != task) {
        let setup = floor.machines[0].setups.between(floor.family(other), family);
        if least.iter().any(|(_, least)| setup < *least) {
            let machines = floor.machines_for(other);
            for (_, least) in least.iter_mut().filter(|(index, _)| machines.contains(*index)) {
                *least = setup.min(*least);
            }
        }
    }
    least
}

/// The bound if only the `heeded` obstacles were there.
fn earliest(
    floor: &Floor<'_>,
    task: usize,
    setups: &[(usize, i64)],
    heeded: EnumMap<Obstacle, bool>,
) -> Option<Alone> {
    let (mut spec, tasks) = (floor.plan.spec.clone(), &floor.plan.tasks);
    if !heeded[Obstacle::ClosedHours] {
        spec.shifts = None;
    }
    if !heeded[Obstacle::Downtime] {
        spec.downtimes.clear();
    }
    let machines = floor.machines_under(&spec);
    let now = if heeded[Obstacle::Now] { spec.now } else { 0 };
    let release = tasks.release_times.get(task).copied().filter(|_| heeded[Obstacle::Release]);
    let release = release.unwrap_or(Machine::NO_RELEASE);
    let on_each = setups.iter().filter_map(|&(index, setup)| {
        let (machine, pins_end) = (&machines[index], floor.pins_end[index]);
        let work = machine.work_time(tasks.durations[task]);
        if !machine.limits.allow(1, floor.size(task), setup + work) {
            return None;
        }
        let free_at = if heeded[Obstacle::Pins] { pins_end.max(now) } else { now };
        let earliest_finish = machine.earliest_finish(free_at, setup, work, release)?;
        let (machine, obstacles) = (index as u32, Vec::new());
        Some(Alone { earliest_finish, machine, setup, work, pins_end, obstacles })
    });
    on_each.min_by_key(|alone| alone.earliest_finish)
}
