//! Proves that more work is due by some time than there are hours for, so some task must be late.
//!
//! Take some machines, and the tasks that only they can run, that are not pinned, and that are due
//! by then. If none is late, all their batches run between the pins and that time. So it is enough
//! that a lower bound on those batches' setups and work exceeds an upper bound on the machines'
//! hours. Both are counted at normal speed: an hour on a machine of 150% counts as an hour and a half.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::ops::Range;

use super::floor::Floor;
use crate::problem::{Machine, MachineSet, ShiftEnd, ShiftTable};

/// Past this many shifts, a machine that runs on is taken to work through all the remaining nights.
const COUNTED_SHIFTS: usize = 10_000;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Overload {
    pub task_count: u64,
    pub machines: Vec<u32>,
    /// Those tasks' setups and work take at least this long, and the machines have at most so long.
    pub least_work: i128,
    pub most_time: i128,
}

/// Tries all the machines, and then only those that take `task`.
pub(super) fn overload(floor: &Floor<'_>, task: usize, due: i64) -> Option<Overload> {
    let is_due = |task: &usize| floor.plan.due_time(*task).is_some_and(|it| it <= due);
    let tasks = floor.free_tasks.iter().copied().filter(is_due);
    let tasks = Vec::from_iter(tasks.map(|task| (task, floor.machines_for(task))));
    let (all, own) = (MachineSet::from_iter(0..floor.machines.len()), floor.machines_for(task));
    overload_of(floor, all, &tasks, due).or_else(|| overload_of(floor, own, &tasks, due))
}

fn overload_of(
    floor: &Floor<'_>,
    set: MachineSet,
    due_tasks: &[(usize, MachineSet)],
    due: i64,
) -> Option<Overload> {
    let mut families = BTreeMap::<u32, Vec<_>>::new();
    for (task, own) in due_tasks.iter().filter(|(_, own)| *own & set == *own) {
        families.entry(floor.family(*task)).or_default().push((*task, *own));
    }
    let changeovers = floor.machines[0].setups.least_changeovers();
    let (mut hundredths, mut longest_batch, mut task_count) = (0, 0, 0);
    for (family, members) in families {
        let is_used = |index: &usize| members.iter().any(|(_, own)| own.contains(*index));
        let machines = Vec::from_iter(set.iter().filter(is_used).map(|it| &floor.machines[it]));
        let tasks = Vec::from_iter(members.iter().map(|(task, _)| *task));
        task_count += tasks.len() as u64;
        let load = least_load(floor, tasks, &machines);
        longest_batch = load.longest_batch.max(longest_batch);
        // The family's first batch follows another family, or whatever its machine starts with.
        let from_start = machines.iter().map(|it| it.setups.between(it.start.family, family));
        let first_setup = from_start.chain(changeovers[family as usize]).min()?;
        let later_setup = first_setup.min(machines[0].setups.between(family, family));
        let setups = i128::from(first_setup) + i128::from(later_setup) * (load.batches - 1);
        let slowest = machines.iter().map(|machine| machine.speed_percent).min()?;
        hundredths += setups * i128::from(slowest) + 100 * i128::from(load.work);
    }
    let time_on = |index: usize| {
        let time = usable_time(floor, index, due, longest_batch);
        time as u128 * u128::from(floor.machines[index].speed_percent)
    };
    let most_time = set.iter().map(time_on).sum::<u128>().div_ceil(100) as i128;
    let (least_work, machines) = (hundredths / 100, set.iter().map(|it| it as u32).collect());
    (least_work > most_time).then_some(Overload { task_count, machines, least_work, most_time })
}

/// For some tasks of one family, however they are batched.
struct Load {
    /// They need at least so many batches, with at least so much work in all.
    batches: i128,
    work: i64,
    /// No one batch accounts for more of that work.
    longest_batch: i64,
}

/// In an oven, if the longest tasks down to some task need k batches, then the k-th longest batch
/// lasts at least as long as that task.
fn least_load(floor: &Floor<'_>, mut tasks: Vec<usize>, machines: &[&Machine]) -> Load {
    let durations = &floor.plan.tasks.durations;
    tasks.sort_unstable_by_key(|task| Reverse(durations[*task]));
    let most_tasks = machines.iter().map(|it| it.limits.max_tasks).max().unwrap_or(1) as u64;
    let capacity = machines.iter().map(|it| it.limits.max_size.unwrap_or(i64::MAX)).max();
    let capacity = capacity.unwrap_or(i64::MAX).max(1) as u64;
    let (mut size, mut over_half, mut batches, mut cycles) = (0, 0, 0, 0);
    for (count, &task) in (1_u64..).zip(&tasks) {
        size += floor.size(task) as u64;
        over_half += u64::from(2 * floor.size(task) as u64 > capacity);
        let needed = count.div_ceil(most_tasks).max(size.div_ceil(capacity)).max(over_half);
        if needed > batches {
            (batches, cycles) = (needed, cycles + durations[task]);
        }
    }
    let batches = batches.into();
    if floor.machines[0].is_oven() {
        return Load { batches, work: cycles, longest_batch: durations[tasks[0]] };
    }
    let work = tasks.iter().map(|task| durations[*task]).sum();
    let longest_batch = tasks.iter().take(most_tasks as usize).map(|it| durations[*it]).sum();
    Load { batches, work, longest_batch }
}

/// The most time that a machine can spend after its pins on batches that finish by `due`.
fn usable_time(floor: &Floor<'_>, index: usize, due: i64, longest_batch: i64) -> i64 {
    let (spec, machine) = (&floor.plan.spec, &floor.machines[index]);
    let name = spec.machine_name(index);
    let downtimes = spec.downtimes.iter().filter(|downtime| downtime.applies_to(name));
    let mut stops = Vec::from_iter(downtimes.map(|it| (it.start_time, it.end_time)));
    stops.push((due, due));
    stops.sort_unstable();
    let within = |span: Range<i64>| {
        let availability = machine.availability.as_deref();
        match availability.and_then(|it| Some((it.shifts.as_deref()?, it.shift_end))) {
            _ if span.is_empty() => 0,
            None => span.end - span.start,
            Some((shifts, shift_end)) => {
                let open = shifts.worked_by(span.end) - shifts.worked_by(span.start);
                if shift_end == ShiftEnd::RunOn {
                    open + run_on_time(shifts, span, machine.work_time(longest_batch))
                } else {
                    open
                }
            }
        }
    };
    let (mut from, mut time) = (machine.start.free_at, 0);
    for (start, end) in stops {
        time += within(from..start.min(due));
        from = from.max(end);
    }
    time
}

/// The most work that can run on between the shifts in `span`. Only one batch runs in each closed
/// stretch. It must start in a shift before that, and it finishes only when a shift follows.
fn run_on_time(shifts: &ShiftTable, span: Range<i64>, longest_work: i64) -> i64 {
    let (mut time, mut closed_from) = (0, None);
    let reached = shifts.shifts_from(span.start).take_while(|shift| shift.start <= span.end);
    for (count, shift) in reached.enumerate() {
        time += closed_from.map_or(0, |from: i64| longest_work.min(shift.start - from));
        if count == COUNTED_SHIFTS {
            let open = shifts.worked_by(span.end) - shifts.worked_by(shift.start);
            return time + (span.end - shift.start - open);
        }
        closed_from = Some(shift.end);
    }
    time
}
