//! Turns the rules on a single batch into a window of starts for each end.

use std::ops::Range;

use super::cuts::blocks;
use crate::problem::{BatchLimits, Chunk, NumberColumn, Spec, TaskList, Totals};
use crate::solver::SolveError;
use crate::solver::control::ProgressMeter;
use crate::solver::infeasible::DeadEnd;

/// A batch may run from cut `j` to cut `i` if `earliest(i) <= j <= i - min_tasks`.
pub(super) struct Windows<'a> {
    pub tasks: &'a TaskList,
    pub limits: BatchLimits,
    /// Each run of consecutive tasks of one family: its first task and its setup time.
    pub runs: Vec<(u32, i64)>,
}

/// The cuts from `first` on, as far as they have been worked out. Only those that a window can
/// still reach are kept, so with narrow windows they stay in the cache.
pub(super) struct HeldCuts<'a> {
    windows: &'a Windows<'a>,
    blocks: Box<dyn Iterator<Item = (&'a Chunk, Range<usize>)> + 'a>,
    /// The index in `windows.runs` of the latest task's run.
    run: usize,
    pub first: usize,
    /// Prefix sums.
    pub times: Vec<i64>,
    pub weights: Vec<i64>,
    sizes: Vec<i64>,
    /// For each cut, the earliest start of a batch that ends there. It never falls.
    pub earliest: Vec<u32>,
}

impl<'a> Windows<'a> {
    /// Whether any batch is forbidden, so that `unrestricted` will not do.
    pub fn needed(spec: &Spec, totals: &Totals) -> bool {
        let count = totals.count as usize;
        let BatchLimits { min_tasks, max_tasks, max_size, max_duration, max_batches: _ } =
            BatchLimits::new(spec.rules, count);
        totals.has_families()
            || min_tasks > 1
            || max_tasks < count
            || max_size.is_some_and(|most| (most as u64) < totals.extent[NumberColumn::Size])
            || max_duration.is_some()
    }

    /// A number of batches that is enough for any prefix that has a plan.
    pub fn batches_enough(spec: &Spec, totals: &Totals) -> u64 {
        let (count, limits) = (totals.count, BatchLimits::new(spec.rules, totals.count as usize));
        if limits.min_tasks > 1 || totals.has_families() {
            return count / limits.min_tasks as u64;
        }
        // Fill each batch until a limit ends it. Each batch plus the next task then passes that
        // limit, and those sums count no task more than twice.
        let ended_by = |room: Option<i64>, total: u64| {
            room.map_or(0, |room| u64::try_from(room).map_or(count, |room| 2 * total / (room + 1)))
        };
        let by_size = ended_by(limits.max_size, totals.extent[NumberColumn::Size]);
        let by_time =
            ended_by(limits.max_duration.map(|most| most - spec.setup_time), totals.duration());
        count.min(1 + count / limits.max_tasks as u64 + by_size + by_time)
    }

    pub fn new(
        spec: &Spec,
        tasks: &'a TaskList,
        meter: ProgressMeter<'_>,
    ) -> Result<Self, SolveError> {
        let limits = BatchLimits::new(spec.rules, tasks.totals.count as usize);
        Ok(Self { tasks, limits, runs: family_runs(spec, tasks, meter)? })
    }

    /// Why no allowed batch goes on from `furthest`, the last cut that any plan reaches.
    pub fn dead_end(&self, furthest: usize) -> DeadEnd {
        let (mut cuts, mut reach) = (HeldCuts::new(self), 0);
        while let Some(ends) = cuts.extend() {
            for end in ends.clone() {
                match cuts.earliest[end - cuts.first] as usize {
                    earliest if earliest == end => return DeadEnd::Task(end - 1),
                    earliest if earliest <= furthest => reach = end,
                    _ => {}
                }
            }
            cuts.forget_before(cuts.earliest[ends.end - 1 - cuts.first] as usize);
        }
        DeadEnd::TooFewTasks(furthest..reach)
    }

    pub fn task_count(&self) -> usize {
        self.tasks.totals.count as usize
    }
}

/// Reserves room for every cut. Only the pages in use are ever touched, and so take real memory.
pub(super) fn room_for_cuts<T>(task_count: usize, first: T) -> Vec<T> {
    let mut values = Vec::with_capacity(task_count + 1);
    values.push(first);
    values
}

impl<'a> HeldCuts<'a> {
    pub fn new(windows: &'a Windows<'a>) -> Self {
        let count = windows.task_count();
        Self {
            windows,
            blocks: Box::new(blocks(windows.tasks)),
            run: 0,
            first: 0,
            times: room_for_cuts(count, 0),
            weights: room_for_cuts(count, 0),
            sizes: windows.limits.max_size.map_or_else(Vec::new, |_| room_for_cuts(count, 0)),
            earliest: room_for_cuts(count, 0),
        }
    }

    /// Works out the next block of cuts, if any are left, and returns their range.
    pub fn extend(&mut self) -> Option<Range<usize>> {
        let (chunk, rows) = self.blocks.next()?;
        let (known, first) = (self.times.len(), self.first);
        for (column, sums) in [
            (NumberColumn::Duration, &mut self.times),
            (NumberColumn::Weight, &mut self.weights),
            (NumberColumn::Size, &mut self.sizes),
        ] {
            if let (Some(values), Some(&total)) = (&chunk.numbers[column], sums.last()) {
                sums.resize(known + rows.len(), 0);
                values.running_sums(rows.start, total, &mut sums[known..]);
            }
        }
        // `max_batches` is kept by a price per batch, not by the windows.
        let BatchLimits { max_tasks, max_size, max_duration, min_tasks: _, max_batches: _ } =
            self.windows.limits;
        let (runs, mut start) = (&self.windows.runs, self.earliest[known - 1] as usize - first);
        let (mut run, times, sizes) = (self.run, &self.times, &self.sizes);
        let ends = known..known + rows.len();
        let stays_in_its_run =
            runs.get(run + 1).is_none_or(|next| next.0 as usize >= first + ends.end);
        if stays_in_its_run && max_size.is_none() && max_duration.is_none() {
            // This loop is vectorised.
            let (start, most) = ((first + start) as u32, max_tasks as u32);
            let ends = first + ends.start..first + ends.end;
            self.earliest.extend(
                (ends.start as u32..ends.end as u32).map(|end| start.max(end.saturating_sub(most))),
            );
            return Some(ends);
        }
        self.earliest.extend(ends.map(|end| {
            if runs.get(run + 1).is_some_and(|next| next.0 as usize == first + end - 1) {
                (run, start) = (run + 1, end - 1);
            }
            start = start.max(end.saturating_sub(max_tasks));
            if let Some(most) = max_size {
                start = first_within(&sizes[..=end], start, most);
            }
            if let Some(most) = max_duration {
                start = first_within(&times[..=end], start, most - runs[run].1);
            }
            (first + start) as u32
        }));
        self.run = run;
        Some(first + known..first + known + rows.len())
    }

    /// Drops the cuts before `cut`, and returns how many went. It waits until they are the
    /// majority, so that each cut is moved only once on average.
    pub fn forget_before(&mut self, cut: usize) -> usize {
        let count = cut - self.first;
        if count < self.times.len() / 2 {
            return 0;
        }
        for sums in [&mut self.times, &mut self.weights, &mut self.sizes] {
            sums.drain(..count.min(sums.len()));
        }
        self.earliest.drain(..count);
        self.first = cut;
        count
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

fn family_runs(
    spec: &Spec,
    tasks: &TaskList,
    meter: ProgressMeter<'_>,
) -> Result<Vec<(u32, i64)>, SolveError> {
    if !tasks.totals.has_families() {
        return Ok(vec![(0, spec.setup_time)]);
    }
    let (mut runs, mut current, mut task) = (Vec::new(), None, 0);
    for chunk in &tasks.chunks {
        meter.check()?;
        for family in (0..chunk.len()).map(|row| chunk.family(row)) {
            if family != current {
                let own = family.and_then(|family| spec.family_setup_times.get(family));
                runs.push((task, own.copied().unwrap_or(spec.setup_time)));
                current = family;
            }
            task += 1;
        }
    }
    Ok(runs)
}
