//! The regular shifts, which repeat for ever.

use std::ops::Range;

use super::first_fit::FirstFitTree;

/// One shift, in the job's time.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Shift {
    pub start: i64,
    pub end: i64,
    /// The length of all the earlier shifts together.
    pub worked_before: i64,
    pub next_start: i64,
}

impl Shift {
    /// The time worked before `time`, which is at most this shift's end and after the previous one's.
    #[inline(always)]
    pub fn worked_by(&self, time: i64) -> i64 {
        self.worked_before + (time - self.start).max(0)
    }
}

/// A cycle is a week, or as many weeks as it takes to make a whole number of the job's time.
#[derive(Debug)]
pub(super) struct Cycle {
    pub period: i64,
    /// The length of one cycle's shifts together.
    pub worked: i64,
    /// One cycle's shifts. The first starts no later than time 0.
    pub shifts: Vec<Shift>,
    lengths: FirstFitTree<i64>,
}

impl Cycle {
    /// `shifts` are in order and do not touch, even from one cycle to the next. There is at least one.
    pub fn new(period: i64, shifts: &[Range<i64>]) -> Self {
        let back = if shifts[0].start > 0 { period } else { 0 };
        let mut worked = 0;
        let mut numbered = Vec::with_capacity(shifts.len());
        for (index, shift) in shifts.iter().enumerate() {
            let next_start = shifts.get(index + 1).map_or(shifts[0].start + period, |it| it.start);
            numbered.push(Shift {
                start: shift.start - back,
                end: shift.end - back,
                worked_before: worked,
                next_start: next_start - back,
            });
            worked += shift.end - shift.start;
        }
        let lengths = shifts.iter().map(|shift| shift.end - shift.start).collect();
        Self { period, worked, shifts: numbered, lengths: FirstFitTree::new(lengths, -1, i64::max) }
    }

    pub fn longest(&self) -> i64 {
        self.lengths.whole()
    }

    /// The longest time between two shifts.
    pub fn longest_break(&self) -> i64 {
        self.shifts.iter().map(|shift| shift.next_start - shift.end).max().unwrap_or(0)
    }

    #[inline(always)]
    fn shift(&self, lap: i64, index: usize) -> Shift {
        let (shift, later) = (&self.shifts[index], lap * self.period);
        Shift {
            start: shift.start + later,
            end: shift.end + later,
            worked_before: shift.worked_before + lap * self.worked,
            next_start: shift.next_start + later,
        }
    }

    /// The lap and the index of the first shift that ends after `time`, which is at least 0.
    #[inline(always)]
    fn locate(&self, time: i64) -> (i64, usize) {
        let lap = ((time - self.shifts[0].start) as u64 / self.period as u64) as i64;
        let in_first_lap = time - lap * self.period;
        let index = self.shifts.partition_point(|shift| shift.end <= in_first_lap);
        if index == self.shifts.len() { (lap + 1, 0) } else { (lap, index) }
    }

    /// The first shift that ends after `time`.
    #[inline(always)]
    pub fn at(&self, time: i64) -> Shift {
        let (lap, index) = self.locate(time);
        self.shift(lap, index)
    }

    /// The shift in which work goes on once so much is done.
    #[inline(always)]
    pub fn after_working(&self, worked: i64) -> Shift {
        let lap = (worked as u64 / self.worked as u64) as i64;
        let in_lap = worked - lap * self.worked;
        self.shift(lap, self.shifts.partition_point(|shift| shift.worked_before <= in_lap) - 1)
    }

    /// The first shift of at least this length that ends after `time`.
    pub fn first_lasting(&self, time: i64, length: i64) -> Option<Shift> {
        let (lap, index) = self.locate(time);
        let first_from = |index| self.lengths.first(index, |longest| *longest >= length);
        match first_from(index) {
            Some(index) => Some(self.shift(lap, index)),
            None => first_from(0).map(|index| self.shift(lap + 1, index)),
        }
    }
}
