//! All of a job's shifts from time 0 on, in a form that answers each question in O(log n).
//!
//! The time line is cut into *segments*. A segment is either a stretch of the regular cycle, of any
//! length, or a single shift that a closed date or an extra shift has made. So a plan that spans
//! centuries needs no more segments than the job has such exceptions, times three.

use std::ops::Range;

use super::cycle::{Cycle, Shift};
use super::first_fit::FirstFitTree;

/// The end of what never ends. No job's times come near it.
pub(super) const FOREVER: i64 = i64::MAX / 2;

const BUCKETS: i64 = 2048;

#[derive(Debug)]
pub(crate) struct ShiftTable {
    /// `None` if the shop is always open, apart from its closed dates.
    pub(super) cycle: Option<Cycle>,
    /// The last lasts for ever.
    pub(super) segments: Vec<Segment>,
    /// The longest shift in each segment.
    lengths: FirstFitTree<i64>,
    /// No shift is shorter, unless time 0 cuts it.
    shortest: i64,
    /// A search asks about the first years millions of times. Entry `i` is the first shift that ends
    /// after `i << bucket_bits`, and no two shifts end between two such times.
    buckets: Vec<Shift>,
    bucket_bits: u32,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Segment {
    /// From the start of its first shift to the end of its last.
    pub span: Shift,
    /// For a stretch of the cycle: what to add to the time worked that the cycle counts.
    pub worked_offset: Option<i64>,
}

impl ShiftTable {
    /// `exceptions` are in order and do not touch. Each is a span in which the cycle does not apply,
    /// which cuts none of its shifts, with the shifts that it has instead. None starts before time 0.
    pub(super) fn new(cycle: Option<Cycle>, exceptions: &[(Range<i64>, Vec<Range<i64>>)]) -> Self {
        let (mut segments, mut lengths) = (Vec::<Segment>::new(), Vec::new());
        let mut shortest = cycle.iter().flat_map(|it| &it.shifts).map(|it| it.end - it.start).min();
        let (mut worked, mut regular_from) = (0, 0);
        let last = (FOREVER..FOREVER, Vec::new());
        for (span, shifts) in exceptions.iter().chain([&last]) {
            if let Some(cycle) = &cycle {
                let (first, after) = (cycle.at(regular_from), cycle.at(span.start));
                if first.start < after.start {
                    let start = first.start.max(0);
                    let offset = worked - first.worked_by(start);
                    let end = cycle.after_working(after.worked_before - 1).end;
                    segments.push(Segment {
                        span: Shift { start, end, worked_before: worked, next_start: FOREVER },
                        worked_offset: Some(offset),
                    });
                    lengths.push(longest_within(start..end, |time, length| {
                        cycle.first_lasting(time, length).map(|shift| shift.start..shift.end)
                    }));
                    worked = after.worked_before + offset;
                }
            }
            for &Range { start, end } in shifts {
                let span = Shift { start, end, worked_before: worked, next_start: FOREVER };
                segments.push(Segment { span, worked_offset: None });
                lengths.push(end - start);
                shortest = Some(shortest.unwrap_or(FOREVER).min(end - start));
                worked += end - start;
            }
            regular_from = span.end;
        }
        for index in 1..segments.len() {
            segments[index - 1].span.next_start = segments[index].span.start;
        }
        let lengths = FirstFitTree::new(lengths, -1, i64::max);
        let shortest = shortest.unwrap_or(0);
        let mut table =
            Self { cycle, segments, lengths, shortest, buckets: Vec::new(), bucket_bits: 0 };
        let ends = Vec::from_iter(table.shifts_from(0).take(BUCKETS as usize).map(|it| it.end));
        let closest = ends.windows(2).map(|pair| pair[1] - pair[0]).min().unwrap_or(FOREVER);
        table.bucket_bits = closest.min(FOREVER / 2 / BUCKETS).ilog2();
        table.buckets =
            (0..BUCKETS - 1).map(|bucket| table.look_up(bucket << table.bucket_bits)).collect();
        table
    }

    /// The longest shift of all, unless one never ends.
    pub fn longest(&self) -> Option<i64> {
        self.cycle.as_ref().map(|_| self.lengths.whole())
    }

    /// The longest shift that comes round again and again.
    pub fn longest_regular(&self) -> Option<i64> {
        self.cycle.as_ref().map(Cycle::longest)
    }

    /// From this time on there are no exceptions.
    pub fn regular_from(&self) -> i64 {
        self.segments[self.segments.len() - 1].span.start
    }

    #[inline(always)]
    pub(super) fn segment_at(&self, time: i64) -> usize {
        self.segments[..self.segments.len() - 1].partition_point(|it| it.span.end <= time)
    }

    /// One of a segment's shifts. `pick` finds it in the cycle, given the segment's offset.
    #[inline(always)]
    fn shift_in(&self, segment: usize, pick: impl FnOnce(&Cycle, i64) -> Shift) -> Shift {
        let Segment { span, worked_offset } = &self.segments[segment];
        let (Some(cycle), Some(offset)) = (&self.cycle, worked_offset) else { return *span };
        let shift = pick(cycle, *offset);
        let next_start = if shift.end == span.end { span.next_start } else { shift.next_start };
        Shift { worked_before: shift.worked_before + offset, next_start, ..shift }
    }

    /// The first shift that ends after `time`, which is at least 0. It may start before 0.
    #[inline(always)]
    pub(super) fn at(&self, time: i64) -> Shift {
        let bucket = (time >> self.bucket_bits) as usize;
        match self.buckets.get(bucket..bucket + 2) {
            Some(pair) => pair[usize::from(time >= pair[0].end)],
            None => self.look_up(time),
        }
    }

    fn look_up(&self, time: i64) -> Shift {
        let segment = self.segment_at(time);
        self.shift_in(segment, |cycle, _| cycle.at(time.max(self.segments[segment].span.start)))
    }

    /// The time that the shifts hold from 0 until `time`, which is at least 0.
    #[inline]
    pub fn worked_by(&self, time: i64) -> i64 {
        self.at(time).worked_by(time)
    }

    /// The first moment from `time` on that is within a shift.
    #[inline]
    pub fn next_open(&self, time: i64) -> i64 {
        self.at(time).start.max(time)
    }

    /// When work goes on once so much is done. Between two shifts, that is the start of the second.
    #[inline]
    pub(super) fn resumes_after(&self, worked: i64) -> i64 {
        let segment = self.segments[1..].partition_point(|it| it.span.worked_before <= worked);
        let shift = self.shift_in(segment, |cycle, offset| cycle.after_working(worked - offset));
        shift.start + (worked - shift.worked_before)
    }

    /// When the work of a batch begins, if its setup begins at `start` and pauses between shifts.
    pub fn work_start(&self, start: i64, setup: i64) -> i64 {
        self.resumes_after(self.worked_by(start) + setup)
    }

    /// What is left of each shift from `time` on, which is at least 0.
    pub fn shifts_from(&self, time: i64) -> impl Iterator<Item = Range<i64>> {
        let next = |shift: &Shift| (shift.next_start < FOREVER).then(|| self.at(shift.end));
        std::iter::successors(Some(self.at(time)), next).map(move |it| it.start.max(time)..it.end)
    }

    /// The earliest start from `time` on for something of this length that must be within one shift.
    #[inline(always)]
    pub(super) fn first_fit(&self, time: i64, length: i64) -> Option<i64> {
        let shift = self.at(time);
        let start = shift.start.max(time);
        if start + length <= shift.end {
            Some(start)
        } else if length <= self.shortest {
            Some(shift.next_start)
        } else {
            self.first_lasting(shift.next_start, length).map(|shift| shift.start)
        }
    }

    /// The first shift of at least this length that ends after `time`.
    fn first_lasting(&self, time: i64, length: i64) -> Option<Range<i64>> {
        let within = |segment: usize| {
            let Segment { span, worked_offset } = self.segments[segment];
            let shift = match &self.cycle {
                Some(cycle) if worked_offset.is_some() => {
                    cycle.first_lasting(time.max(span.start), length)?
                }
                _ => span,
            };
            let is_usable = shift.end <= span.end && shift.end - shift.start >= length;
            is_usable.then_some(shift.start..shift.end)
        };
        let segment = self.segment_at(time);
        within(segment).or_else(|| within(self.lengths.first(segment + 1, |it| *it >= length)?))
    }

    /// The longest part of one shift that lies within `span`, or 0.
    pub(super) fn longest_within(&self, span: Range<i64>) -> i64 {
        longest_within(span, |time, length| self.first_lasting(time, length))
    }
}

/// Jumps from one record length to the next, of which there are few however long `span` is.
fn longest_within(span: Range<i64>, first_lasting: impl Fn(i64, i64) -> Option<Range<i64>>) -> i64 {
    let (mut time, mut longest) = (span.start, 0);
    while time < span.end
        && let Some(shift) = first_lasting(time, longest + 1)
    {
        longest = longest.max(shift.end.min(span.end) - shift.start.max(time));
        time = shift.end;
    }
    longest
}
