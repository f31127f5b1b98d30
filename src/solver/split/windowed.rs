//! The [`recurrence`](super::recurrence) when each end has a window of allowed starts.
//!
//! A hull cannot forget its oldest point, because the points that it hid are gone. So the window
//! is two hulls that only grow. New starts join the first. When its oldest start expires, the
//! starts that remain are settled at once against every later end that can still use one: going
//! through those ends backwards, starts only ever join, on the left. Each start enters each hull
//! once, so the time is O(n), or O(n log n) with negative durations, whatever the window's width.

use super::{pass::Pass, windows::Windows};
use crate::solver::height::Height;
use crate::solver::hull::{Hull, Point};
use crate::solver::{
    SolveError,
    control::{Meter, POLL_EVERY},
};

const UNREACHED: u32 = u32::MAX;

/// How far allowed batches get.
pub(super) enum Reach {
    End(Pass),
    /// No plan goes on from here.
    Cut(usize),
}

pub(super) fn solve<H: Height>(
    windows: &Windows,
    price: i128,
    meter: Meter<'_>,
) -> Result<Reach, SolveError> {
    let count = windows.task_count();
    let (price, total_weight) = (H::narrow(price), windows.weights[count]);
    let mut table =
        Table { windows, heights: vec![H::ZERO; count + 1], starts: vec![UNREACHED; count + 1] };
    table.starts[0] = 0;
    let (mut recent, mut mirrored) = (Hull::<H>::new(), Hull::new());
    // Starts before this one are settled or expired.
    let mut oldest_recent = 0;
    let mut run = 0;

    for end in 1..=count {
        if end % POLL_EVERY == 0 {
            meter.report(end)?;
            recent.compact();
        }
        let previous = end - 1;
        run +=
            usize::from(windows.runs.get(run + 1).is_some_and(|next| next.0 as usize == previous));
        let delayed = total_weight - windows.weights[previous];
        table.heights[previous] =
            table.heights[previous] + H::product(windows.runs[run].1, delayed) + price;

        let (earliest, past_latest) =
            (windows.earliest[end] as usize, (end + 1).saturating_sub(windows.fewest));
        if earliest > oldest_recent {
            table.settle(&mut mirrored, end, past_latest, meter)?;
            recent.clear();
            oldest_recent = earliest.max(past_latest);
        } else if past_latest > oldest_recent
            && let Some(point) = table.point(past_latest - 1)
        {
            recent.push(point);
        }
        if !recent.is_empty() {
            table.offer(end, table.best(&mut recent, windows.times[end]));
        }
    }
    Ok(table.into_reach())
}

struct Table<'a, H> {
    windows: &'a Windows,
    /// A cut's `y` once the recurrence has passed it; until then, the least `f` offered.
    heights: Vec<H>,
    /// Where the last batch before each cut starts.
    starts: Vec<u32>,
}

impl<H: Height> Table<'_, H> {
    #[inline(always)]
    fn point(&self, cut: usize) -> Option<Point<H>> {
        (self.starts[cut] != UNREACHED).then(|| Point {
            x: self.windows.weights[cut],
            y: self.heights[cut],
            cut: cut as u32,
        })
    }

    #[inline(always)]
    fn best<const NEWEST_WINS: bool>(
        &self,
        hull: &mut Hull<H, NEWEST_WINS>,
        slope: i64,
    ) -> Point<H> {
        if self.windows.rising { hull.advance_to(slope) } else { hull.search(slope) }
    }

    /// Considers a batch from `start` to `end`. Earlier starts are offered first and win ties.
    #[inline(always)]
    fn offer(&mut self, end: usize, start: Point<H>) {
        let Windows { times, weights, .. } = self.windows;
        let cost = start.y + H::product(times[end], weights[end] - start.x);
        if self.starts[end] == UNREACHED || cost < self.heights[end] {
            self.heights[end] = cost;
            self.starts[end] = start.cut;
        }
    }

    /// Offers each end from `first_end` on the best of its starts before `past_latest`.
    fn settle(
        &mut self,
        mirrored: &mut Hull<H, true>,
        first_end: usize,
        past_latest: usize,
        meter: Meter<'_>,
    ) -> Result<(), SolveError> {
        let Windows { times, earliest, .. } = self.windows;
        let users =
            earliest[first_end..].iter().take_while(|start| (**start as usize) < past_latest);
        let mut start = past_latest;
        mirrored.clear();
        for end in (first_end..first_end + users.count()).rev() {
            while start > earliest[end] as usize {
                start -= 1;
                if start.is_multiple_of(POLL_EVERY) {
                    meter.check()?;
                }
                if let Some(point) = self.point(start) {
                    mirrored.push(mirror(point));
                }
            }
            if !mirrored.is_empty() {
                self.offer(end, mirror(self.best(mirrored, -times[end])));
            }
        }
        Ok(())
    }

    fn into_reach(self) -> Reach {
        let count = self.windows.task_count();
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
        let cost = self.heights[count].widen();
        Reach::End(Pass { cost, ends })
    }
}

fn mirror<H>(point: Point<H>) -> Point<H> {
    Point { x: -point.x, ..point }
}
