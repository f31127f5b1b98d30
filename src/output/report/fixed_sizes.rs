//! What the plan saves over the best rule of thumb: the same number of tasks in every batch.

use crate::{
    output::{solved::Solved, text::saving},
    problem::Split,
};

const SIZES_TRIED: u64 = 24;

/// Tries sizes around the plan's average. `None` if none of them keeps the rules.
pub(super) fn saving_over_the_best(solved: &Solved<'_>) -> anyhow::Result<Option<String>> {
    let average = solved.task_count.div_ceil(solved.result.batch_count);
    let (low, high) = ((average / 6).max(1), (average * 6).max(SIZES_TRIED).min(solved.task_count));
    let spread = |step: u64| {
        (low as f64 * (high as f64 / low as f64).powf(step as f64 / (SIZES_TRIED - 1) as f64))
            .round() as u64
    };
    let mut sizes: Vec<_> = if high - low < SIZES_TRIED {
        (low..=high).collect()
    } else {
        (0..SIZES_TRIED).map(spread).chain([average]).collect()
    };
    sizes.dedup();
    let mut best = None;
    for size in sizes {
        let price = solved.source.price(Split::Every(size))?;
        if price.violations.is_empty()
            && best.is_none_or(|(_, cost)| price.total_cost.is_below(cost))
        {
            best = Some((size, price.total_cost));
        }
    }
    let planned = solved.result.total_cost;
    let best = best.filter(|(_, cost)| !cost.is_below(planned));
    Ok(best.and_then(|(size, cost)| {
        Some(format!(
            "{} over {size} per batch, the best fixed number tried",
            saving(cost, planned)?
        ))
    }))
}
