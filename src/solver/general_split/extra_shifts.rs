//! Finds a first plan when a batch must finish within a shift, and some extra shift is longer than
//! the regular ones. A batch that needs such a shift has no place if it comes too late, so here
//! alone the clock decides whether there is a plan.

use std::collections::VecDeque;

use super::cost_range::label_bytes;
use super::sequence::Sequence;
use crate::problem::Ending;
use crate::solver::batch::BatchTotals;
use crate::solver::budget::{Budget, Halt};

/// A way to reach a cut.
#[derive(Clone, Copy)]
struct Way {
    clock: i64,
    /// 0 unless batches are limited.
    batches: u32,
    cut: u32,
    /// The way that it extends, as an index among those that went on.
    origin: u32,
}

/// The ends of a plan with the fewest batches if those are limited, or else the last cut that any
/// plan reaches. `may_go_on` is false for cuts from which there is surely no plan.
///
/// Whatever can follow one way can follow an earlier one. So each cut keeps only its earliest way,
/// or with a limit the earliest for each count of batches.
pub(super) fn earliest_plan(
    sequence: &Sequence<'_>,
    may_go_on: &[bool],
    budget: &mut Budget<'_>,
) -> Result<Result<Vec<u32>, usize>, Halt> {
    let Sequence { tasks, machine, .. } = *sequence;
    let counted = u32::from(machine.limits.max_batches.is_some());
    let start = Way { clock: machine.start.free_at, batches: 0, cut: 0, origin: 0 };
    let (mut fronts, mut held) = (VecDeque::from([vec![start]]), 1);
    let mut extended = Vec::<Way>::new();
    for cut in 0..tasks.len() {
        let Some(ways) = fronts.pop_front().filter(|ways| !ways.is_empty()) else { continue };
        let first = extended.len() as u32;
        extended.extend(&ways);
        let mut batch = BatchTotals::default();
        for end in cut + 1..=sequence.reach[cut] as usize {
            budget.spend(4 * ways.len())?;
            batch = batch.with(&tasks.get(end as u32 - 1), machine.batch_time);
            if end - cut < machine.limits.min_tasks || !may_go_on[end] {
                continue;
            }
            fronts.resize(fronts.len().max(end - cut), Vec::new());
            let (front, work) = (&mut fronts[end - cut - 1], machine.work_time(batch.work));
            held -= front.len();
            for (origin, way) in (first..).zip(&ways) {
                let placed = machine.place(way.clock, sequence.setup[cut], work, batch.release);
                let (batches, cut) = (way.batches + counted, end as u32);
                front.extend(placed.map(|it| Way { clock: it.finish, batches, cut, origin }));
            }
            front.sort_by_key(|way| (way.batches, way.clock));
            front.dedup_by(|more_batches, kept| more_batches.clock >= kept.clock);
            held += front.len();
        }
        // The lists may have room for four times what they hold.
        if (4 * held * size_of::<Way>()) as u64 > label_bytes(tasks.len() as u64) {
            return Err(Halt::Ended(Ending::WorkDone));
        }
    }
    let Some(&last) = fronts.front().and_then(|ways| ways.first()) else {
        return Ok(Err(extended.last().map_or(0, |way| way.cut as usize)));
    };
    let ways = std::iter::successors(Some(last), |way| Some(extended[way.origin as usize]));
    let mut ends = Vec::from_iter(ways.map(|way| way.cut).take_while(|cut| *cut > 0));
    ends.reverse();
    Ok(Ok(ends))
}
