//! The cuts worth trying when any batch is allowed, with the prefix sums of time and weight at
//! each.

use std::ops::Range;

use crate::problem::{Chunk, TaskList};
use crate::solver::SolveError;
use crate::solver::control::ProgressMeter;

/// Small enough that a block stays in the first-level cache.
pub(super) const BLOCK: usize = 1024;

/// Hands `visit` the times and weights of the cuts, a block at a time. The times never fall.
///
/// With negative durations, a cut is left out if a later one has no greater time: moving the cut
/// there finishes every task as early or earlier, with no more setups. The cuts are then
/// numbered from 1, and the result gives the task position of each.
pub(super) fn for_each_block(
    tasks: &TaskList,
    meter: ProgressMeter<'_>,
    mut visit: impl FnMut(&[i64], &[i64]),
) -> Result<Option<Vec<u32>>, SolveError> {
    let mut thinning = tasks.totals.first_negative.map(|_| Thinning::new(tasks));
    let (mut times, mut weights) = ([0; BLOCK], [0; BLOCK]);
    let (mut time, mut weight, mut done) = (0, 0, 0);
    for (chunk, rows) in blocks(tasks) {
        meter.report(done)?;
        let (times, weights) = (&mut times[..rows.len()], &mut weights[..rows.len()]);
        chunk.durations().running_sums(rows.start, time, times);
        chunk.weights().running_sums(rows.start, weight, weights);
        (time, weight) = (times[rows.len() - 1], weights[rows.len() - 1]);
        let kept = thinning.as_mut().map_or(0, |thinning| thinning.thin(done, times, weights));
        visit(&times[kept..], &weights[kept..]);
        done += rows.len();
    }
    Ok(thinning.map(|thinning| thinning.positions))
}

pub(super) fn blocks(tasks: &TaskList) -> impl Iterator<Item = (&Chunk, Range<usize>)> {
    tasks.chunks.iter().flat_map(|chunk| {
        let starts = (0..chunk.len()).step_by(BLOCK);
        starts.map(move |start| (chunk, start..chunk.len().min(start + BLOCK)))
    })
}

/// Leaves out the cuts that negative durations make useless.
struct Thinning {
    /// For each block still to come, last first, the least time in the blocks after it.
    least_later: Vec<i64>,
    positions: Vec<u32>,
}

impl Thinning {
    fn new(tasks: &TaskList) -> Self {
        let (mut times, mut time) = ([0; BLOCK], 0);
        let mut least_later: Vec<i64> = blocks(tasks)
            .map(|(chunk, rows)| {
                let times = &mut times[..rows.len()];
                chunk.durations().running_sums(rows.start, time, times);
                time = times[rows.len() - 1];
                times.iter().copied().fold(i64::MAX, i64::min)
            })
            .collect();
        least_later.reverse();
        let mut least = i64::MAX;
        for entry in &mut least_later {
            (*entry, least) = (least, least.min(*entry));
        }
        Self { least_later, positions: Vec::new() }
    }

    /// Moves the block's cuts that are worth keeping to its end, and says where they start.
    fn thin(&mut self, done: usize, times: &mut [i64], weights: &mut [i64]) -> usize {
        let mut least = self.least_later.pop().unwrap_or(i64::MAX);
        let (mut kept, known) = (times.len(), self.positions.len());
        for index in (0..times.len()).rev() {
            if times[index] < least {
                least = times[index];
                kept -= 1;
                (times[kept], weights[kept]) = (times[index], weights[index]);
                self.positions.push((done + index + 1) as u32);
            }
        }
        self.positions[known..].reverse();
        kept
    }
}
