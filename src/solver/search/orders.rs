//! Orders that a planner would try by hand. The search must never do worse than these.

use crate::solver::budget::{Budget, Halt};
use crate::solver::instance::Instance;
use crate::solver::smiths_rule::{compare_ratios, ratio, sorting_work};
use crate::solver::task_table::TaskTable;

/// Earliest due date first. Tasks that cannot be late go last.
pub(super) fn by_due_time(tasks: &TaskTable) -> Vec<u32> {
    let mut order = Vec::from_iter(0..tasks.len() as u32);
    order.sort_by_key(|&task| {
        let task = task as usize;
        (tasks.late_weight(task) == 0, tasks.due(task), tasks.family(task))
    });
    order
}

/// How to choose the family that runs next, when each runs whole.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum NextFamily {
    /// Smith's rule, with the changeover counted in.
    ByRatio,
    /// Where `max_batch_duration` forbids some changeovers: the family that the fewest of the
    /// remaining ones can lead to, since it may not get another chance. This is Warnsdorff's rule.
    HardestToReach,
}

/// Runs each family whole, choosing greedily which comes next.
pub(super) fn by_family(
    instance: &Instance,
    rule: NextFamily,
    budget: &mut Budget<'_>,
) -> Result<Vec<u32>, Halt> {
    let Instance { tasks, ideal: machine, .. } = instance;
    let mut members = vec![Vec::new(); machine.setups.family_count()];
    budget.spend(sorting_work(tasks.len()))?;
    for task in 0..tasks.len() {
        members[tasks.family(task) as usize].push(task as u32);
    }
    let pair = |task: &u32| (tasks.durations[*task as usize], tasks.weights[*task as usize]);
    members.iter_mut().for_each(|members| members.sort_by(|a, b| compare_ratios(pair(a), pair(b))));
    let totals =
        Vec::from_iter(members.iter().map(|members| tasks.totals(members, machine.batch_time)));
    let shortest = Vec::from_iter(
        members.iter().map(|it| it.iter().map(|task| pair(task).0).min().unwrap_or(0)),
    );
    let setup = |from: usize, to: usize| machine.setups.between(from as u32, to as u32);
    let leaves_time = |from, to, duration| {
        machine.limits.allow(1, 0, setup(from, to) + machine.work_time(duration))
    };
    let may_follow = |from, to: usize| from != to && leaves_time(from, to, shortest[to]);

    let mut left = Vec::from_iter(0..members.len());
    let mut ways_in = vec![0; left.len()];
    if rule == NextFamily::HardestToReach {
        for (to, ways) in ways_in.iter_mut().enumerate() {
            budget.spend(2 * left.len())?;
            *ways = left.iter().filter(|from| may_follow(**from, to)).count();
        }
    }
    let (mut order, mut current) = (Vec::with_capacity(tasks.len()), machine.start.family as usize);
    while !left.is_empty() {
        budget.spend(4 * left.len())?;
        let key = |place: &usize| {
            let to = left[*place];
            let time = setup(current, to) + machine.work_time(totals[to].work);
            // A number that is not negative has its bits in the same order.
            let ratio = ratio(time as f64, totals[to].weight as f64).to_bits();
            (!leaves_time(current, to, shortest[to]), ways_in[to], ratio)
        };
        let next = left.remove((0..left.len()).min_by_key(key).unwrap_or(0));
        // The first task must leave time for the changeover.
        let first = members[next].iter().position(|task| leaves_time(current, next, pair(task).0));
        members[next][..=first.unwrap_or(0)].rotate_right(1);
        order.extend_from_slice(&members[next]);
        if rule == NextFamily::HardestToReach {
            left.iter().for_each(|to| ways_in[*to] -= usize::from(may_follow(next, *to)));
        }
        current = next;
    }
    Ok(order)
}
