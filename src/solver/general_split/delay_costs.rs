//! For each cut, the least and the most that a delay can cost the tasks after it.

use super::sequence::Sequence;
use crate::problem::Placement;
use crate::solver::pareto::DelayCostBounds;

pub(super) struct DelayCosts {
    pub by_cut: Vec<DelayCostBounds>,
    /// The cost if every task finished as early as it possibly can.
    pub lower_bound: i128,
}

impl DelayCosts {
    pub fn new(sequence: &Sequence<'_>) -> Self {
        let Sequence { tasks, machine, .. } = sequence;
        let earliest = earliest_finishes(sequence);
        let clear_from = machine.clear_from();
        let mut by_cut = vec![DelayCostBounds::default(); tasks.len() + 1];
        let (mut last_release, mut lower_bound) = (0, machine.batch_cost);
        for task in (0..tasks.len()).rev() {
            let (later, weight, late_weight) =
                (by_cut[task + 1], tasks.weights[task], tasks.late_weight(task));
            let sure_late_weight = if earliest[task] >= tasks.due(task) { late_weight } else { 0 };
            last_release = last_release.max(tasks.release(task));
            by_cut[task] = DelayCostBounds {
                free_from: (last_release - sequence.setup[task]).max(clear_from),
                clear_from,
                least_rate: later.least_rate + weight + sure_late_weight,
                most_rate: later.most_rate + weight + late_weight,
            };
            lower_bound += tasks.cost_at(task, earliest[task]);
        }
        Self { by_cut, lower_bound }
    }
}

/// No plan finishes a task sooner than if only a change of family took a setup, no task waited
/// for those after it, and the machine never closed.
fn earliest_finishes(sequence: &Sequence<'_>) -> Vec<i64> {
    let Sequence { tasks, machine, .. } = sequence;
    let (mut run_start, mut run_setup, mut finish) = (0, 0, machine.start.free_at);
    let finishes = (0..tasks.len()).map(|task| {
        if task == 0 || tasks.family(task) != tasks.family(task - 1) {
            (run_start, run_setup) = (finish, sequence.setup[task]);
        }
        // On a line a task also waits for the one before it.
        let release = tasks.release(task).max(if machine.is_oven() { 0 } else { finish });
        let placed = Placement::unhindered(
            run_start,
            run_setup,
            machine.least_work_time(tasks.durations[task]),
            release,
        );
        finish = finish.max(placed.finish);
        finish
    });
    finishes.collect()
}
