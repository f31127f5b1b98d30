//! The lower convex hull of points that join and leave at both ends.
//!
//! It is two stacks, back to back. A push overwrites one entry of its stack's hull and remembers
//! it, so a pop restores the points that were hidden. When a stack is empty, it takes half of the
//! other. Each operation takes O(log n), amortised.

use crate::solver::cost_int::CostInt;

#[derive(Clone, Copy)]
pub(super) struct Point<C> {
    pub x: i64,
    pub y: C,
    pub cut: u32,
}

impl<C: CostInt> Point<C> {
    pub fn at(&self, slope: i64) -> C {
        self.y + C::product(slope, self.x)
    }

    fn mirrored(self) -> Self {
        Self { x: -self.x, ..self }
    }
}

/// `x` rises strictly from the front to the back.
pub(super) struct HullDeque<C> {
    /// Mirrored, so that in both stacks `x` rises towards the top.
    front: Stack<C>,
    back: Stack<C>,
}

impl<C: CostInt> HullDeque<C> {
    pub fn new() -> Self {
        Self { front: Stack::new(), back: Stack::new() }
    }

    pub fn clear(&mut self) {
        self.front.clear();
        self.back.clear();
    }

    pub fn front(&self) -> Option<Point<C>> {
        self.front.top().map(Point::mirrored).or(self.back.bottom())
    }

    pub fn back(&self) -> Option<Point<C>> {
        self.back.top().or(self.front.bottom().map(Point::mirrored))
    }

    pub fn push_front(&mut self, point: Point<C>) {
        self.front.push(point.mirrored());
    }

    pub fn push_back(&mut self, point: Point<C>) {
        self.back.push(point);
    }

    pub fn pop_front(&mut self) -> Option<Point<C>> {
        self.front.pop_sharing(&mut self.back).map(Point::mirrored)
    }

    pub fn pop_back(&mut self) -> Option<Point<C>> {
        self.back.pop_sharing(&mut self.front)
    }

    /// The point with the least `y + slope * x`. Ties go to the one furthest back.
    pub fn lowest(&self, slope: i64) -> Option<Point<C>> {
        let front = self.front.lowest(-slope, false).map(Point::mirrored);
        match (front, self.back.lowest(slope, true)) {
            (Some(front), Some(back)) if front.at(slope) < back.at(slope) => Some(front),
            (front, back) => back.or(front),
        }
    }
}

struct Stack<C> {
    entries: Vec<Entry<C>>,
    /// Indices of entries. The first `len` are the hull, and the rest wait for pops to restore them.
    hull: Vec<u32>,
    len: usize,
}

#[derive(Clone, Copy)]
struct Entry<C> {
    point: Point<C>,
    overwritten: u32,
    earlier_len: u32,
}

impl<C: CostInt> Stack<C> {
    fn new() -> Self {
        Self { entries: Vec::new(), hull: Vec::new(), len: 0 }
    }

    fn clear(&mut self) {
        self.entries.clear();
        self.len = 0;
    }

    fn top(&self) -> Option<Point<C>> {
        self.entries.last().map(|entry| entry.point)
    }

    fn bottom(&self) -> Option<Point<C>> {
        self.entries.first().map(|entry| entry.point)
    }

    fn push(&mut self, point: Point<C>) {
        let stays = |before: &Point<C>, next: &Point<C>| {
            let (rise, run) = (next.y - before.y, next.x - before.x);
            !C::at_least_as_steep(rise, run, point.y - next.y, point.x - next.x)
        };
        let place = if self.len == 0 { 0 } else { self.follow(stays) + 1 };
        if place == self.hull.len() {
            self.hull.push(0);
        }
        let overwritten = std::mem::replace(&mut self.hull[place], self.entries.len() as u32);
        self.entries.push(Entry { point, overwritten, earlier_len: self.len as u32 });
        self.len = place + 1;
    }

    fn pop_sharing(&mut self, other: &mut Self) -> Option<Point<C>> {
        if self.entries.is_empty() {
            let half = other.entries.len().div_ceil(2);
            other.entries[..half].iter().rev().for_each(|entry| self.push(entry.point.mirrored()));
            let kept = other.entries.split_off(half);
            other.clear();
            kept.into_iter().for_each(|entry| other.push(entry.point));
        }
        let entry = self.entries.pop()?;
        self.hull[self.len - 1] = entry.overwritten;
        self.len = entry.earlier_len as usize;
        Some(entry.point)
    }

    fn lowest(&self, slope: i64, later_wins: bool) -> Option<Point<C>> {
        let improves = |before: &Point<C>, next: &Point<C>| {
            let (before, next) = (before.at(slope), next.at(slope));
            next < before || (later_wins && next == before)
        };
        (self.len > 0).then(|| *self.on_hull(self.follow(improves)))
    }

    /// Binary search: the place reached by following the hull's edges for as long as `goes_on`
    /// holds.
    #[inline(always)]
    fn follow(&self, goes_on: impl Fn(&Point<C>, &Point<C>) -> bool) -> usize {
        let (mut low, mut high) = (0, self.len - 1);
        while low < high {
            let middle = low.midpoint(high);
            if goes_on(self.on_hull(middle), self.on_hull(middle + 1)) {
                low = middle + 1;
            } else {
                high = middle;
            }
        }
        low
    }

    fn on_hull(&self, place: usize) -> &Point<C> {
        &self.entries[self.hull[place] as usize].point
    }
}
