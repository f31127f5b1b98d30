//! What proposing a move needs to know about a schedule, worked out once.

use super::neighbours::{CheapChangeovers, NeighbourList};
use super::schedule::Schedule;
use crate::solver::cost_int::CostInt;

pub(super) struct Moves {
    /// By when they finished at the start of the annealing.
    pub by_finish: NeighbourList,
    pub by_duration: NeighbourList,
    pub cheap_changeovers: Option<CheapChangeovers>,
    /// Whether Smith's rule gives the best order of the batches, and so the place for a new one.
    pub keeps_sorted: bool,
    /// Whether to propose exchanges that overfill a batch, as a repair must.
    pub ignores_capacity: bool,
}

impl Moves {
    pub fn new<C: CostInt>(schedule: &Schedule<'_, C>) -> Self {
        let (instance, tasks) = (schedule.instance, &schedule.tasks[..schedule.free_tasks]);
        let by_finish =
            NeighbourList::by(tasks, |task| schedule.slots[schedule.place_of(task)].finish);
        let setups = &instance.ideal.setups;
        Self {
            cheap_changeovers: setups
                .are_sequence_dependent()
                .then(|| CheapChangeovers::new(tasks, &by_finish, setups)),
            by_finish,
            by_duration: NeighbourList::by(tasks, |task| tasks[task as usize].duration),
            keeps_sorted: setups.family_count() == 1 && !instance.depends_on_clock(),
            ignores_capacity: false,
        }
    }
}
