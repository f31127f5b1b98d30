//! The [`recurrence`](super::recurrence) when the rules allow each end only a window of starts.
//!
//! A hull cannot drop its oldest point, because the points that it hid are gone. So, like a queue
//! made of two stacks, the window is two hulls that only grow. New starts join the *recent* hull.
//! When its oldest start leaves the window, the remaining starts are *settled*: each later end that
//! can still use one is offered its best at once. That goes through those ends backwards, so starts
//! only ever join the second, *mirrored* hull.
//!
//! Each start enters each hull once, so the time is O(n), or O(n log n) with negative durations,
//! whatever the window's width. If the times rise, most starts enter neither hull, since the
//! steepest slope that will be asked for is known.

use std::ops::Range;

use super::pass::Pass;
use super::windows::{HeldCuts, Windows, room_for_cuts};
use crate::solver::SolveError;
use crate::solver::control::{POLL_EVERY, ProgressMeter};
use crate::solver::cost_int::CostInt;
use crate::solver::hull::{Hull, Point};

const UNREACHED: u32 = u32::MAX;

/// How far a plan of allowed batches can get.
pub(super) enum Reach {
    End(Pass),
    /// No plan goes on from here.
    Cut(usize),
}

pub(super) fn solve<C: CostInt>(
    windows: &Windows<'_>,
    price: i128,
    meter: ProgressMeter<'_>,
) -> Result<Reach, SolveError> {
    let (count, min_tasks) = (windows.task_count(), windows.limits.min_tasks);
    let mut table = DpTable {
        windows,
        cuts: HeldCuts::new(windows),
        price: C::narrow(price),
        run: 0,
        heights: room_for_cuts(count, C::ZERO),
        starts: room_for_cuts(count, 0),
        meter,
    };
    let (mut recent, mut mirrored) = (Hull::<C>::new(), Hull::new());
    // Starts before the oldest recent one are settled or expired.
    let (mut end, mut oldest_recent) = (1, 0);
    let mut reported = 0;
    let mut poll = |end: usize| {
        if end < reported + POLL_EVERY {
            return Ok(());
        }
        reported = end;
        meter.report(end)
    };
    while end <= count {
        let expiry = table.first_end_past(oldest_recent + 1, end)?;
        let steepest = table.time_if_rising(expiry - 1);
        while end < expiry {
            let ends = end..expiry.min(end + POLL_EVERY);
            end = ends.end;
            table.offer_recent(&mut recent, oldest_recent, steepest, ends);
            recent.compact();
            poll(end)?;
        }
        if end <= count {
            let past_latest = (end + 1).saturating_sub(min_tasks);
            table.settle(&mut mirrored, end, past_latest)?;
            recent.clear();
            oldest_recent = table.earliest(end).max(past_latest);
            let forgotten = table.cuts.forget_before(table.earliest(end));
            table.heights.drain(..forgotten);
            end += 1;
            poll(end)?;
        }
    }
    Ok(table.into_reach())
}

struct DpTable<'a, C> {
    windows: &'a Windows<'a>,
    cuts: HeldCuts<'a>,
    price: C,
    /// The index in `windows.runs` of the latest start's run.
    run: usize,
    /// For each cut that is held: its `y` once the recurrence has passed it, and until then the
    /// least `f` offered.
    heights: Vec<C>,
    /// For every cut so far: where the last batch before it starts.
    starts: Vec<u32>,
    meter: ProgressMeter<'a>,
}

/// A view of the held cuts as slices of one length, so that the compiler checks an index only once.
struct HeldColumns<'a, C> {
    first: usize,
    times: &'a [i64],
    weights: &'a [i64],
    earliest: &'a [u32],
    heights: &'a mut [C],
    starts: &'a mut [u32],
}

impl<C: CostInt> HeldColumns<'_, C> {
    #[inline(always)]
    fn point(&self, cut: usize) -> Option<Point<C>> {
        let at = cut - self.first;
        (self.starts[at] != UNREACHED).then(|| Point {
            x: self.weights[at],
            y: self.heights[at],
            cut: cut as u32,
        })
    }

    /// Considers a batch from `start` to `end`. Earlier starts are offered first and win ties.
    #[inline(always)]
    fn offer(&mut self, end: usize, start: Point<C>) {
        let at = end - self.first;
        let cost = start.y + C::product(self.times[at], self.weights[at] - start.x);
        if self.starts[at] == UNREACHED || cost < self.heights[at] {
            (self.heights[at], self.starts[at]) = (cost, start.cut);
        }
    }

    /// Turns a cut's `f` into its `y`.
    #[inline(always)]
    fn open(&mut self, cut: usize, overhead: impl Fn(i64) -> C) {
        let at = cut - self.first;
        self.heights[at] = self.heights[at] + overhead(self.weights[at]);
    }
}

#[inline(always)]
fn best<C: CostInt, const NEWEST_WINS: bool>(
    hull: &mut Hull<C, NEWEST_WINS>,
    slope: i64,
    slopes_rise: bool,
) -> Point<C> {
    if slopes_rise { hull.advance_to(slope) } else { hull.search(slope) }
}

impl<C: CostInt> DpTable<'_, C> {
    #[inline(always)]
    fn held(&mut self) -> HeldColumns<'_, C> {
        let (HeldCuts { first, times, weights, earliest, .. }, len) =
            (&self.cuts, self.heights.len());
        HeldColumns {
            first: *first,
            times: &times[..len],
            weights: &weights[..len],
            earliest: &earliest[..len],
            heights: &mut self.heights,
            starts: &mut self.starts[*first..][..len],
        }
    }

    fn earliest(&self, end: usize) -> usize {
        self.cuts.earliest[end - self.cuts.first] as usize
    }

    /// With negative durations no slope bounds the later ones, so a hull is kept whole and searched.
    fn time_if_rising(&self, cut: usize) -> Option<i64> {
        self.windows
            .tasks
            .totals
            .first_negative
            .is_none()
            .then(|| self.cuts.times[cut - self.cuts.first])
    }

    /// A function from the weight that is done to what it costs to start a batch in the run of task
    /// `start`. This must be called at each run's first task, since that moves `self.run` on.
    #[inline(always)]
    fn overhead(&mut self, start: usize) -> impl Fn(i64) -> C + Copy + use<C> {
        let runs = &self.windows.runs;
        self.run +=
            usize::from(runs.get(self.run + 1).is_some_and(|next| next.0 as usize == start));
        let (setup, price, total) =
            (runs[self.run].1, self.price, self.windows.tasks.totals.weight() as i64);
        move |done| C::product(setup, total - done) + price
    }

    /// Finds the first end from `first_end` on whose window has moved past the starts before
    /// `start`. The table grows to hold that end.
    #[inline(always)]
    fn first_end_past(&mut self, start: usize, first_end: usize) -> Result<usize, SolveError> {
        while (self.starts.len() <= first_end || self.earliest(self.starts.len() - 1) < start)
            && let Some(new) = self.cuts.extend()
        {
            self.heights.resize(new.end - self.cuts.first, C::ZERO);
            self.starts.resize(new.end, UNREACHED);
            self.meter.check()?;
        }
        // Exponential search, which is quick for narrow windows too.
        let (later, mut bound) = (&self.cuts.earliest[first_end - self.cuts.first..], 1);
        while later.get(bound).is_some_and(|earliest| (*earliest as usize) < start) {
            bound *= 2;
        }
        Ok(first_end
            + later[..bound.min(later.len())]
                .partition_point(|earliest| (*earliest as usize) < start))
    }

    /// Offers each of `ends` the best of its starts from `oldest` on. All their windows hold
    /// `oldest`, so they are in one run of a family.
    #[inline(always)]
    fn offer_recent(
        &mut self,
        recent: &mut Hull<C>,
        oldest: usize,
        steepest: Option<i64>,
        ends: Range<usize>,
    ) {
        let (overhead, min_tasks) = (self.overhead(ends.start - 1), self.windows.limits.min_tasks);
        let mut held = self.held();
        for end in ends {
            held.open(end - 1, overhead);
            if end >= oldest + min_tasks
                && let Some(point) = held.point(end - min_tasks)
            {
                recent.push_for_slopes_up_to(steepest, point);
            }
            if !recent.is_empty() {
                held.offer(end, best(recent, held.times[end - held.first], steepest.is_some()));
            }
        }
    }

    /// Offers each end from `first_end` on the best of its starts before `past_latest`.
    #[inline(always)]
    fn settle(
        &mut self,
        mirrored: &mut Hull<C, true>,
        first_end: usize,
        past_latest: usize,
    ) -> Result<(), SolveError> {
        let (overhead, meter) = (self.overhead(first_end - 1), self.meter);
        let ends = first_end..self.first_end_past(past_latest, first_end)?;
        let steepest = self.time_if_rising(first_end).map(|time| -time);
        let (mut held, mut start) = (self.held(), past_latest);
        held.open(first_end - 1, overhead);
        mirrored.clear();
        for end in ends.rev() {
            while start > held.earliest[end - held.first] as usize {
                start -= 1;
                if start.is_multiple_of(POLL_EVERY) {
                    meter.check()?;
                }
                if let Some(point) = held.point(start) {
                    mirrored.push_for_slopes_up_to(steepest, mirror(point));
                }
            }
            if !mirrored.is_empty() {
                held.offer(
                    end,
                    mirror(best(mirrored, -held.times[end - held.first], steepest.is_some())),
                );
            }
        }
        Ok(())
    }

    fn into_reach(self) -> Reach {
        let count = self.starts.len() - 1;
        let mut end = self.starts.iter().rposition(|start| *start != UNREACHED).unwrap_or(0);
        if end < count {
            return Reach::Cut(end);
        }
        let mut ends = Vec::new();
        while end > 0 {
            ends.push(end as u32);
            end = self.starts[end] as usize;
        }
        ends.reverse();
        Reach::End(Pass { cost: self.heights[count - self.cuts.first].widen(), ends })
    }
}

fn mirror<C>(point: Point<C>) -> Point<C> {
    Point { x: -point.x, ..point }
}
