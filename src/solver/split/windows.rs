//! Turns the rules on a single batch into a window of starts for each end.

use std::ops::Range;

use super::cuts::blocks;
use crate::{
    problem::{Chunk, NumberColumn, Spec, TaskList, Totals},
    solver::{SolveError, control::Meter, infeasible::Stuck, limits::Limits},
};

/// A batch may run from cut `j` to cut `i` if `earliest(i) <= j <= i - fewest`.
pub(super) struct Windows<'a> {
    pub tasks: &'a TaskList,
    pub limits: Limits,
    /// Each stretch of one family: its first task and its setup time.
    pub runs: Vec<(u32, i64)>,
}

/// The cuts from `first` on, as far as they have been worked out. Only those that a window can
/// still reach are kept, so with narrow windows they stay in the cache.
pub(super) struct HeldCuts<'a> {
    windows: &'a Windows<'a>,
    blocks: Box<dyn Iterator<Item = (&'a Chunk, Range<usize>)> + 'a>,
    /// That of the last task so far.
    run: usize,
    pub first: usize,
    /// Prefix sums.
    pub times: Vec<i64>,
    pub weights: Vec<i64>,
    sizes: Vec<i64>,
    /// Never falls.
    pub earliest: Vec<u32>,
}

impl<'a> Windows<'a> {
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

    /// So many batches are enough for any prefix that has a plan.
    pub fn batches_enough(spec: &Spec, totals: &Totals) -> u64 {
        let (count, limits) = (totals.count, Limits::new(spec.rules, totals.count as usize));
        if limits.fewest > 1 || totals.has_families() {
            return count / limits.fewest as u64;
        }
        // Fill each batch until a limit ends it. With the next task it would pass that limit, and
        // no task is counted so more than twice.
        let ended_by = |room: Option<i64>, total: u64| {
            room.map_or(0, |room| u64::try_from(room).map_or(count, |room| 2 * total / (room + 1)))
        };
        let by_size = ended_by(limits.most_size, totals.extent[NumberColumn::Size]);
        let by_time =
            ended_by(limits.most_time.map(|most| most - spec.setup_time), totals.duration());
        count.min(1 + count / limits.most_tasks as u64 + by_size + by_time)
    }

    pub fn new(spec: &Spec, tasks: &'a TaskList, meter: Meter<'_>) -> Result<Self, SolveError> {
        let limits = Limits::new(spec.rules, tasks.totals.count as usize);
        Ok(Self { tasks, limits, runs: family_runs(spec, tasks, meter)? })
    }

    /// Why no allowed batch goes on from `furthest`, the last cut that any plan reaches.
    pub fn stuck(&self, furthest: usize) -> Stuck {
        let (mut cuts, mut reach) = (HeldCuts::new(self), 0);
        while let Some(ends) = cuts.extend() {
            for end in ends.clone() {
                match cuts.earliest[end - cuts.first] as usize {
                    earliest if earliest == end => return Stuck::Task(end - 1),
                    earliest if earliest <= furthest => reach = end,
                    _ => {}
                }
            }
            cuts.forget_before(cuts.earliest[ends.end - 1 - cuts.first] as usize);
        }
        Stuck::Short(furthest..reach)
    }

    pub fn task_count(&self) -> usize {
        self.tasks.totals.count as usize
    }
}

/// Room for every cut, of which only the part in use is ever touched.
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
            sizes: windows.limits.most_size.map_or_else(Vec::new, |_| room_for_cuts(count, 0)),
            earliest: room_for_cuts(count, 0),
        }
    }

    /// Works out some more cuts, and says which, unless there are none.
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
        // A price per batch keeps the limit on batches.
        let Limits { most_tasks, most_size, most_time, fewest: _, most_batches: _ } =
            self.windows.limits;
        let (runs, mut start) = (&self.windows.runs, self.earliest[known - 1] as usize - first);
        let (mut run, times, sizes) = (self.run, &self.times, &self.sizes);
        let ends = known..known + rows.len();
        let stays_in_its_run =
            runs.get(run + 1).is_none_or(|next| next.0 as usize >= first + ends.end);
        if stays_in_its_run && most_size.is_none() && most_time.is_none() {
            // This loop is vectorised.
            let (start, most) = ((first + start) as u32, most_tasks as u32);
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
            start = start.max(end.saturating_sub(most_tasks));
            if let Some(most) = most_size {
                start = first_within(&sizes[..=end], start, most);
            }
            if let Some(most) = most_time {
                start = first_within(&times[..=end], start, most - runs[run].1);
            }
            (first + start) as u32
        }));
        self.run = run;
        Some(first + known..first + known + rows.len())
    }

    /// Waits until they are the majority, so that each cut is moved once on average. Says how many went.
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
