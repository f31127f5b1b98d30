//! The convex hull trick: finds the best of many linear functions in amortised O(1).
//!
//! Each function is a point, and the best at a given slope lies on the points' lower convex hull.
//! Here the points arrive from left to right.

use crate::solver::cost_int::CostInt;

/// A place where a batch may start.
#[derive(Clone, Copy, Debug)]
pub(super) struct Point<C> {
    /// The weight of the tasks before the cut.
    pub x: i64,
    /// The least cost of those tasks, plus the setup and price of a batch that starts here.
    pub y: C,
    pub cut: u32,
}

/// Finds the point with the least `y - slope * x`. Ties go to the leftmost and oldest point, or
/// to the rightmost and newest if `NEWEST_WINS`.
pub(super) struct Hull<C, const NEWEST_WINS: bool = false> {
    points: Vec<Point<C>>,
    /// Points before this index can never be best again.
    front: usize,
}

impl<C: CostInt, const NEWEST_WINS: bool> Hull<C, NEWEST_WINS> {
    pub fn new() -> Self {
        Self { points: Vec::new(), front: 0 }
    }

    pub fn is_empty(&self) -> bool {
        self.points.is_empty()
    }

    pub fn clear(&mut self) {
        self.points.clear();
        self.front = 0;
    }

    /// Adds a point at or to the right of all others, in amortised O(1).
    #[inline(always)]
    pub fn push(&mut self, new: Point<C>) {
        // A zero weight repeats an x. One of the two points is then better at every slope.
        if let Some(last) = self.points.last().filter(|last| last.x == new.x) {
            if !Self::beats(new.y, last.y) {
                return;
            }
            self.points.pop();
        }
        while let [.., before, last] = &self.points[self.front..]
            && C::at_least_as_steep(
                last.y - before.y,
                last.x - before.x,
                new.y - last.y,
                new.x - last.x,
            )
        {
            self.points.pop();
        }
        self.points.push(new);
    }

    /// Adds the point only if it can be best at some slope up to `steepest`.
    #[inline(always)]
    pub fn push_for_slopes_up_to(&mut self, steepest: Option<i64>, new: Point<C>) {
        if self
            .points
            .last()
            .zip(steepest)
            .is_none_or(|(last, slope)| Self::overtakes(last, &new, slope))
        {
            self.push(new);
        }
    }

    /// The best point, in amortised O(1), provided that no later call has a smaller slope.
    #[inline(always)]
    pub fn advance_to(&mut self, slope: i64) -> Point<C> {
        while let [first, second, ..] = &self.points[self.front..]
            && Self::overtakes(first, second, slope)
        {
            self.front += 1;
        }
        self.points[self.front]
    }

    /// The best point, in O(log n).
    pub fn search(&self, slope: i64) -> Point<C> {
        let (mut low, mut high) = (self.front, self.points.len() - 1);
        while low < high {
            let middle = low.midpoint(high);
            if Self::overtakes(&self.points[middle], &self.points[middle + 1], slope) {
                low = middle + 1;
            } else {
                high = middle;
            }
        }
        self.points[low]
    }

    /// Frees the points before `front`, once they are the majority.
    pub fn compact(&mut self) {
        if self.front > self.points.len() / 2 {
            self.points.drain(..self.front);
            self.front = 0;
        }
    }

    #[inline(always)]
    fn overtakes(left: &Point<C>, right: &Point<C>, slope: i64) -> bool {
        Self::beats(right.y - left.y, C::product(slope, right.x - left.x))
    }

    #[inline(always)]
    fn beats(newer: C, older: C) -> bool {
        if NEWEST_WINS { newer <= older } else { newer < older }
    }
}
