//! The fluid relaxation: tasks may be interrupted, and their weight drains away as they run.
//!
//! In the order of Smith's rule, less weight is waiting at every moment than in any plan. So the
//! best batching of that stream costs no more than any plan. To find it, the stream is cut into
//! small pieces, and each piece's weight counts as done when the piece begins. That only lowers the
//! waiting weight, and on such a staircase the best cuts are at the steps.

use crate::solver::hull::{Hull, Point};
use crate::solver::smiths_rule::{compare_ratios, ratio, sorted_by};

/// A task in the relaxation's units. The times add up to at most 2^60, and the weights to 2^61.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Item {
    pub time: i64,
    pub weight: i64,
}

impl Item {
    pub fn by_ratio(&self, other: &Self) -> std::cmp::Ordering {
        compare_ratios((self.time, self.weight), (other.time, other.weight))
    }

    /// The square root of time x weight. It adds up when items of the same ratio are joined.
    fn root_area(&self) -> f64 {
        (self.time as f64 * self.weight as f64).sqrt()
    }
}

/// Items in the order of time over weight.
pub(super) struct FluidStream(Vec<Item>);

impl FluidStream {
    pub fn of(items: &[Item]) -> Self {
        let rough = sorted_by(items.len(), |index| {
            ratio(items[index].time as f64, items[index].weight as f64)
        });
        let mut sorted: Vec<_> = rough.into_iter().map(|index| items[index as usize]).collect();
        // The rounded keys have nearly sorted them, so this takes about one pass.
        sorted.sort_by(Item::by_ratio);
        Self(sorted)
    }

    /// The least sum of each item's weight times the middle of the time in which it runs.
    pub fn midpoint_cost(&self) -> i128 {
        let mut clock = 0;
        let doubled = self.0.iter().map(|item| {
            clock += item.time;
            i128::from(item.weight) * i128::from(2 * clock - item.time)
        });
        doubled.sum::<i128>() / 2
    }

    /// The least cost in batches that each take `setup` and cost `price`.
    pub fn batched_cost(&self, setup: i64, price: i128) -> i128 {
        let steps = self.steps(Item::root_area);
        let waiting = steps[steps.len() - 1].weight;
        least_cost(&steps, |step| {
            i128::from(setup) * i128::from(waiting - steps[step].weight) + price
        })
    }

    /// The least that setups, prices and waiting for the rest of a batch add to a plan's midpoint
    /// cost, in any order.
    ///
    /// A batch's tasks wait for each other at least half its weight times its time. By
    /// Cauchy-Schwarz that is at least `m^2 / 2`, where `m` is the sum of their root areas. With
    /// `M` the sum over all tasks, `sum m^2 = 2 sum m (M - start) - M^2`. So this is the same
    /// batching problem again, with root area in place of both time and weight, except in the
    /// overhead of a batch.
    pub fn batching_surcharge(&self, setup: i64, price: i128) -> i128 {
        let root_area =
            |item: &Item| (i128::from(item.time) * i128::from(item.weight)).isqrt() as i64;
        let items: Vec<_> =
            self.0.iter().map(|item| Item { time: root_area(item), weight: item.weight }).collect();
        let whole: i64 = items.iter().map(|item| item.time).sum();
        let steps = Self::of(&items).steps(|item| item.time as f64);
        let waiting = steps[steps.len() - 1].weight;
        // Like the weight, a piece's root area counts as done when the piece begins.
        let done = |step: usize| {
            if step == 0 { 0 } else { steps.get(step + 1).map_or(whole, |next| next.time) }
        };
        let root_areas: Vec<_> = (0..steps.len())
            .map(|step| Item { time: steps[step].time, weight: done(step) })
            .collect();
        let cost = least_cost(&root_areas, |step| {
            i128::from(setup) * i128::from(waiting - steps[step].weight) + price
        });
        (cost - (i128::from(whole).pow(2) + 1) / 2).max(0)
    }

    /// The staircase: its start, and then for each piece the time at its beginning and the weight
    /// done by its end. Pieces are of about equal `measure`. Rounding there only moves them, which
    /// is safe.
    fn steps(&self, measure: impl Fn(&Item) -> f64) -> Vec<Item> {
        let pieces = (256 * self.0.len()).clamp(1 << 12, 1 << 17);
        let piece = self.0.iter().map(&measure).sum::<f64>() / pieces as f64;
        let (mut steps, mut done, mut open) =
            (vec![Item::default()], Item::default(), f64::INFINITY);
        for item in &self.0 {
            let parts = if piece > 0.0 { (measure(item) / piece) as i64 } else { 1 };
            let parts = parts.clamp(1, item.time.max(1));
            let before = done;
            for part in 1..=parts {
                let start = done.time;
                done = Item { time: before.time + item.time, weight: before.weight + item.weight };
                if part < parts {
                    let time =
                        (i128::from(item.time) * i128::from(part) / i128::from(parts)) as i64;
                    let weight =
                        (item.weight as u128 * time as u128).div_ceil(item.time as u128) as i64;
                    done = Item { time: before.time + time, weight: before.weight + weight };
                }
                let size = measure(item) / parts as f64;
                match steps.last_mut().filter(|_| size > 0.0 && open + size <= piece) {
                    Some(last) => (last.weight, open) = (done.weight, open + size),
                    None => {
                        steps.push(Item { time: start, weight: done.weight });
                        // An item with no time or no weight gets a step of its own, where it is
                        // exact.
                        open = if size > 0.0 { size } else { f64::INFINITY };
                    }
                }
            }
        }
        steps
    }
}

/// The convex hull trick over a staircase, where a batch from a step also costs its `overhead`.
fn least_cost(steps: &[Item], overhead: impl Fn(usize) -> i128) -> i128 {
    let (mut hull, mut cost) = (Hull::<i128>::new(), 0);
    for (index, pair) in steps.windows(2).enumerate() {
        hull.push(Point { x: pair[0].weight, y: cost + overhead(index), cut: 0 });
        let best = hull.advance_to(pair[1].time);
        cost = best.y + i128::from(pair[1].time) * i128::from(pair[1].weight - best.x);
    }
    cost
}
