//! Skips cuts that can never start a best batch. The plan is the same as without it.
//!
//! Nearly every point of a job with long batches is pushed on the hull and soon popped, and the
//! processor mispredicts when. The sieve finds most such points with no branch on the data.
//! Cut `j` is the point `(W(j), y(j))` of `recurrence`, and its overhead is `y(j) - f(j)`.
//! The sieve works on a span of cuts, with times `T0..=T1` and weights up to `W1`, in two steps.
//!
//! 1. No batch that ends in the span starts in it. Suppose one runs from `j` to `i`, after one
//!    from `a` to `j`. Joining them adds `(T(i) - T(j)) (W(j) - W(a))` and saves the overhead at
//!    `j`. So it is enough that `(T1 - T0) (W1 - W(a))` is at most the overhead at `W1`, for the
//!    earliest `a` in use, which is the best point for `T0`.
//! 2. Let `A` be the weight of the best point for `T1`. Cut `k`, reached from a point with weight
//!    `A - d`, has the height `(T(k) - T0) (W(k) - A) + d (T(k) - T0)` plus a linear term, and
//!    `d >= 0`. If the first term lies strictly above its chord between two other cuts, `T(k)`
//!    lies above its own chord too, since a product of two rising lines is convex. Then `k` is
//!    above the chord for every `d`, the other two cuts are at most as high as that, and `k` is
//!    not on the hull.

use super::cuts::BLOCK;
use super::recurrence::Recurrence;
use crate::solver::cost_int::CostInt;

/// The cuts under one chord. Shorter chords fit closer, but the two ends of each are always kept.
const GROUP: usize = 32;
const SHORTEST_SPAN: usize = 2 * GROUP;
/// How many blocks skip the sieve after one in which it dropped too little to pay.
const REST: u32 = 16;

pub(super) struct Sieve {
    kept: [u16; BLOCK],
    resting: u32,
}

impl Sieve {
    pub fn new() -> Self {
        Self { kept: [0; BLOCK], resting: 0 }
    }

    /// Advances the recurrence through a block of cuts, and returns how many steps that took.
    pub fn feed<C: CostInt>(
        &mut self,
        recurrence: &mut Recurrence<C>,
        times: &[i64],
        weights: &[i64],
    ) -> usize {
        let (mut next, mut steps) = (0, 0);
        while self.resting == 0
            && let Some((len, base)) = safe_span(recurrence, &times[next..], &weights[next..])
        {
            let (times, weights) = (&times[next..next + len], &weights[next..next + len]);
            let kept = self.sift(times, weights, base);
            let mut reached = 0;
            for index in self.kept[..kept].iter().map(|&index| usize::from(index)) {
                recurrence.step((index + 1 - reached) as u32, times[index], weights[index]);
                reached = index + 1;
            }
            if kept > len / 4 * 3 {
                self.resting = REST;
            }
            next += len;
            steps += kept;
        }
        self.resting = self.resting.saturating_sub(1);
        for (&time, &weight) in times[next..].iter().zip(&weights[next..]) {
            recurrence.step(1, time, weight);
        }
        steps + times.len() - next
    }

    /// Lists in `kept` the span's ends and the cuts that are not above a chord, and counts them.
    fn sift(&mut self, times: &[i64], weights: &[i64], base: i64) -> usize {
        let (start_time, last) = (times[0], times.len() - 1);
        let height = |time: i64, weight: i64| (time - start_time) * (weight - base);
        let mut count = 0;
        let mut left = 0;
        for right in chord_ends(times, weights) {
            let (left_x, left_y) = (weights[left], height(times[left], weights[left]));
            let rise = height(times[right], weights[right]) - left_y;
            // Rounding the slope up only keeps more.
            let slope = (rise as u64).div_ceil((weights[right] - left_x).max(1) as u64) as i64;
            // The test is `height - slope * (weight - left_x) <= left_y`, with one product. Its
            // terms may wrap, but the difference of the two sides is below 2^63.
            let level = left_y.wrapping_sub(slope.wrapping_mul(left_x - base));
            let tilted_start = start_time.wrapping_add(slope);
            let cuts = times[left..right].iter().zip(&weights[left..right]);
            for (offset, (&time, &weight)) in cuts.enumerate() {
                let tilted = time.wrapping_sub(tilted_start).wrapping_mul(weight - base);
                self.kept[count % BLOCK] = (left + offset) as u16;
                count += usize::from(level.wrapping_sub(tilted) >= 0);
            }
            left = right;
        }
        self.kept[count] = last as u16;
        count + 1
    }
}

/// The length and the `A` of the longest leading span that passes step 1 and keeps the sieve's
/// products below 2^62.
fn safe_span<C: CostInt>(
    recurrence: &mut Recurrence<C>,
    times: &[i64],
    weights: &[i64],
) -> Option<(usize, i64)> {
    let mut len = times.len();
    while len >= SHORTEST_SPAN {
        let earliest = recurrence.hull.advance_to(times[0]);
        let (time, weight) = (times[len - 1], weights[len - 1]);
        let joining = i128::product(time - times[0], weight - earliest.x);
        if joining < 1 << 62 && C::narrow(joining) <= recurrence.batch_overhead(weight) {
            return Some((len, recurrence.hull.search(time).x));
        }
        len /= 2;
    }
    None
}

/// Picks the ends of the chords: in each group, the cut with the most weight done for its time, and
/// then the last cut.
///
/// Those cuts are likely to be low, so many others lie above their chords. Any choice would be
/// correct, which is why the score may wrap.
fn chord_ends<'a>(times: &'a [i64], weights: &'a [i64]) -> impl Iterator<Item = usize> + 'a {
    let last = times.len() - 1;
    let per_time = (weights[last] - weights[0]).wrapping_mul(GROUP as i64);
    let per_weight = (times[last] - times[0]).wrapping_mul(GROUP as i64);
    let score = move |time: i64, weight: i64| {
        time.wrapping_mul(per_time).wrapping_sub(weight.wrapping_mul(per_weight))
    };
    let groups = times.as_chunks::<GROUP>().0.iter().zip(weights.as_chunks::<GROUP>().0);
    let lowest = groups.enumerate().map(move |(group, (times, weights))| {
        // Scores are multiples of GROUP, so the low bits can carry the index through `min`.
        let origin = score(times[0], weights[0]);
        let keys = (0..GROUP)
            .map(|index| score(times[index], weights[index]).wrapping_sub(origin) | index as i64);
        group * GROUP + keys.fold(0, i64::min) as usize % GROUP
    });
    lowest.chain([last])
}
