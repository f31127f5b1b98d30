//! Turns the rules on a single batch into a window of starts for each end.

use crate::solver::{infeasible::Stuck, limits::Limits};
use crate::{
    problem::{NumberColumn, Spec, TaskList, Totals},
    solver::{
        SolveError,
        control::{Meter, POLL_EVERY},
    },
};

/// A batch may run from cut `j` to cut `i` if `earliest[i] <= j <= i - fewest`.
pub(super) struct Windows {
    /// Prefix sums, from the empty prefix on.
    pub times: Vec<i64>,
    pub weights: Vec<i64>,
    /// Never falls.
    pub earliest: Vec<u32>,
    pub fewest: usize,
    /// Each stretch of one family: its first task and its setup time.
    pub runs: Vec<(u32, i64)>,
    /// Whether `times` never falls.
    pub rising: bool,
}

impl Windows {
    /// Whether any batch is forbidden, so that the plain queue will not do.
    pub fn needed(spec: &Spec, totals: &Totals) -> bool {
        let count = totals.count as usize;
        let Limits { fewest, most_tasks, most_size, most_time, most_batches: _ } =
            Limits::new(spec.rules, count);
        totals.has_families()
            || fewest > 1
            || most_tasks < count
            || most_size.is_some_and(|most| (most as u64) < totals.extent[NumberColumn::Size])
            || most_time.is_some()
    }

    pub fn new(spec: &Spec, tasks: &TaskList, meter: Meter<'_>) -> Result<Self, SolveError> {
        let count = tasks.totals.count as usize;
        // A price per batch keeps the limit on batches.
        let Limits { fewest, most_tasks, most_size, most_time, most_batches: _ } =
            Limits::new(spec.rules, count);
        let times = prefix_sums(tasks, NumberColumn::Duration, meter)?;
        let runs = family_runs(spec, tasks, meter)?;
        let sizes = match most_size {
            Some(_) => prefix_sums(tasks, NumberColumn::Size, meter)?,
            None => Vec::new(),
        };

        let mut earliest = Vec::with_capacity(count + 1);
        earliest.push(0);
        let run_ends = runs[1..].iter().map(|run| run.0 as usize).chain([count]);
        for (&(first, setup), run_end) in runs.iter().zip(run_ends) {
            let mut start = first as usize;
            for end in first as usize + 1..=run_end {
                if end % POLL_EVERY == 0 {
                    meter.check()?;
                }
                start = start.max(end.saturating_sub(most_tasks));
                if let Some(most) = most_size {
                    start = first_within(&sizes[..=end], start, most);
                }
                if let Some(most) = most_time {
                    start = first_within(&times[..=end], start, most - setup);
                }
                earliest.push(start as u32);
            }
        }
        drop(sizes);

        Ok(Self {
            times,
            weights: prefix_sums(tasks, NumberColumn::Weight, meter)?,
            earliest,
            fewest,
            runs,
            rising: tasks.totals.first_negative.is_none(),
        })
    }

    /// Why no allowed batch goes on from `furthest`, the last cut that any plan reaches.
    pub fn stuck(&self, furthest: usize) -> Stuck {
        let unfit = (0..self.task_count()).find(|&task| self.earliest[task + 1] as usize > task);
        let end = self.earliest.partition_point(|start| *start as usize <= furthest) - 1;
        unfit.map_or(Stuck::Short(furthest..end), Stuck::Task)
    }

    pub fn task_count(&self) -> usize {
        self.times.len() - 1
    }
}

/// The first start from `start` on whose sum up to the last cut is at most `most`, or the last cut.
#[inline]
fn first_within(sums: &[i64], mut start: usize, most: i64) -> usize {
    let end = sums.len() - 1;
    let too_much = |sum: &i64| sums[end] - sum > most;
    // The start seldom moves far, and counting is cheaper than a mispredicted loop.
    if let Some(next) = sums[start..end].first_chunk::<4>() {
        start += next.iter().filter(|sum| too_much(sum)).count();
    }
    while start < end && too_much(&sums[start]) {
        start += 1;
    }
    start
}

fn prefix_sums(
    tasks: &TaskList,
    column: NumberColumn,
    meter: Meter<'_>,
) -> Result<Vec<i64>, SolveError> {
    let mut sums = vec![0; tasks.totals.count as usize + 1];
    let mut done = 0;
    for column in tasks.chunks.iter().filter_map(|chunk| chunk.numbers[column].as_ref()) {
        meter.check()?;
        column.running_sums(0, sums[done], &mut sums[done + 1..=done + column.len()]);
        done += column.len();
    }
    Ok(sums)
}

fn family_runs(
    spec: &Spec,
    tasks: &TaskList,
    meter: Meter<'_>,
) -> Result<Vec<(u32, i64)>, SolveError> {
    if !tasks.totals.has_families() {
        return Ok(vec![(0, spec.setup_time)]);
    }
    let (mut runs, mut current, mut task) = (Vec::new(), None, 0);
    for chunk in &tasks.chunks {
        meter.check()?;
        for family in (0..chunk.len()).map(|row| chunk.family(row)) {
            if family != current {
                runs.push((task, spec.setup_for(None, family)));
                current = family;
            }
            task += 1;
        }
    }
    Ok(runs)
}
