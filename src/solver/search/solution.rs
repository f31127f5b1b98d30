//! An order of the tasks, cut into batches.

use crate::problem::Placement;
use crate::solver::instance::Instance;

#[derive(Clone, Default)]
pub(super) struct Batching {
    /// Each task's submitted position.
    pub order: Vec<u32>,
    pub ends: Vec<u32>,
}

/// A batching that keeps every rule, with its cost.
#[derive(Clone)]
pub(super) struct Solution {
    pub batching: Batching,
    pub cost: i128,
}

/// What comes of running a batching on the machine.
pub(super) struct Run {
    pub cost: i128,
    pub finish: i64,
    pub keeps_the_rules: bool,
}

impl Batching {
    pub fn push(&mut self, batch: impl IntoIterator<Item = u32>) {
        self.order.extend(batch);
        self.ends.push(self.order.len() as u32);
    }

    pub fn batch(&self, index: usize) -> &[u32] {
        let start = index.checked_sub(1).map_or(0, |before| self.ends[before]);
        &self.order[start as usize..self.ends[index] as usize]
    }

    pub fn batches(&self) -> impl Iterator<Item = &[u32]> {
        (0..self.ends.len()).map(|index| self.batch(index))
    }

    /// Each batch must be of one family. `ran` gets each batch, the idle time before it, and its
    /// finish.
    pub fn run(&self, instance: &Instance, mut ran: impl FnMut(&[u32], i64, i64)) -> Run {
        let Instance { tasks, machine } = instance;
        let limits = machine.limits;
        let mut keeps_the_rules = limits.max_batches.is_none_or(|most| self.ends.len() <= most);
        let (mut state, mut cost) = (machine.start, 0);
        for batch in self.batches() {
            let totals = tasks.totals(batch, machine.batch_time);
            let setup = machine.setups.between(state.family, totals.family);
            keeps_the_rules &= batch.len() >= limits.min_tasks && totals.fits(machine, setup);
            let Placement { start, finish } = totals.place(machine, state);
            ran(batch, start - state.free_at, finish);
            state = totals.state_at(finish);
            cost += machine.batch_cost;
            cost += batch.iter().map(|task| tasks.cost_at(*task as usize, finish)).sum::<i128>();
        }
        Run { cost, finish: state.free_at, keeps_the_rules }
    }
}
