//! Measures how far a schedule is from keeping the rules, so that annealing can repair it.

use super::edit::{Edit, Piece};
use super::schedule::{Schedule, Section};
use crate::solver::batch::BatchTotals;
use crate::solver::cost_int::CostInt;

impl<C: CostInt> Schedule<'_, C> {
    /// The sum of a batch's overshoots, as shares of each limit. `previous` is the family before it.
    fn excess(
        &self,
        load: &BatchTotals,
        members: &[u32],
        section: &Section<'_>,
        previous: u32,
    ) -> f64 {
        let (machine, limits) = (section.machine, &section.machine.limits);
        let over = |value: i64, most: Option<i64>| {
            most.filter(|most| value > *most)
                .map_or(0.0, |most| 0.02 + (value - most) as f64 / (most as f64 + 1.0))
        };
        let time = machine.setups.between(previous, load.family) + machine.work_time(load.work);
        let refused = members.iter().filter(|task| !self.accepts(section, &[**task])).count();
        // Whether an extra shift holds a batch depends on the clock, so a repair relies on one only
        // for a task that needs it.
        let is_overlong = |task: &u32, regular: i64| {
            let setup = machine.setups.between(load.family, load.family);
            setup + machine.work_time(self.tasks[*task as usize].duration) > regular
        };
        let safe = machine.longest_safe_batch();
        let safe = safe.filter(|regular| !members.iter().any(|task| is_overlong(task, *regular)));
        over(load.size, limits.max_size)
            + over(time, safe.or(limits.max_duration))
            + over(load.count.into(), Some(limits.max_tasks as i64))
            + over(limits.min_tasks as i64, Some(load.count.into()))
            + refused as f64 / 2.0
    }

    pub fn excess_at(&self, place: usize) -> f64 {
        let slot = &self.slots[place];
        if slot.load.count == 0 {
            return 0.0;
        }
        self.excess(&slot.load, self.members_at(place), self.section_at(place), slot.before.family)
    }

    /// How an edit changes the sum of the excesses, and the number of batches that break a rule.
    pub fn excess_change(&self, edit: &Edit) -> (f64, isize) {
        let (mut change, mut broken) = (0.0, 0);
        let mut count = |excess: f64, sign: isize| {
            change += excess * sign as f64;
            broken += isize::from(excess > 0.0) * sign;
        };
        edit.removed.iter().for_each(|place| count(self.excess_at(*place), -1));
        let (mut section, mut family) =
            (self.section_at(edit.first), self.slots[edit.first].before.family);
        for piece in &edit.pieces {
            let (start, end) = match *piece {
                Piece::Kept { start, end } => (start as usize, end as usize),
                Piece::New(new) => {
                    let new = &edit.new_batches[usize::from(new)];
                    count(self.excess(&new.load, &new.members, section, family), 1);
                    family = new.load.family;
                    continue;
                }
            };
            // On its own kind of machine, only a stretch's first batch can change, by its setup.
            let home = self.section_at(start);
            let changed =
                if home.kind == section.kind { start..home.end.min(start + 1) } else { start..end };
            for place in changed {
                let load = &self.slots[place].load;
                count(self.excess(load, self.members_at(place), section, family), 1);
                count(self.excess_at(place), -1);
                family = load.family;
            }
            family = self.slots[end].before.family;
            if end > home.end {
                section = self.section_at(end);
            }
        }
        (change, broken)
    }
}
