//! Smith's rule: with no setups or dates, tasks are best run in rising order of time over weight.

use std::cmp::Ordering;

/// Compares two `(time, weight)` pairs exactly. One with no time comes first, whatever its weight.
pub(super) fn compare_ratios(first: (i64, i64), second: (i64, i64)) -> Ordering {
    let cross_product = |(time, _): (i64, i64), (other_time, other_weight): (i64, i64)| {
        i128::from(time) * i128::from(if other_time == 0 { 1 } else { other_weight })
    };
    cross_product(first, second).cmp(&cross_product(second, first))
}

/// The same order as a key for [`sorted_by`]. A task with no weight comes last.
pub(super) fn ratio(time: f64, weight: f64) -> f64 {
    if time == 0.0 { 0.0 } else { time / weight }
}

/// The numbers below `count` by rising key. Keys are at least 0, and are rounded to 24 bits.
pub(super) fn sorted_by(count: usize, key: impl Fn(usize) -> f64) -> Vec<u32> {
    let keys =
        (0..count).map(|task| u64::from((key(task) as f32).abs().to_bits()) << 32 | task as u64);
    let mut keys: Vec<_> = keys.collect();
    keys.sort_unstable();
    keys.into_iter().map(|key| key as u32).collect()
}

/// What a budget is charged for sorting so many tasks and going through them once.
pub(super) fn sorting_work(count: usize) -> usize {
    count * (4 + count.max(1).ilog2() as usize / 2)
}
