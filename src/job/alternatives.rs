//! What a solved job would cost with a fixed batch size, or with its tasks in another order.
//!
//! Each is a plan for all the tasks on one machine, so a job with several machines or with pinned
//! batches has none of them.

use super::solved::Solved;
use crate::problem::{Chunker, Decimal, Problem, Spec, Split};
use crate::solver::quick_reordering;

/// To stay quick, the estimate for reordering looks at no more than this many of the first tasks.
pub(crate) const REORDERING_SAMPLE_TASKS: u64 = 50_000;
const SIZES_TRIED: u64 = 24;

impl Solved<'_> {
    fn has_alternatives(&self) -> bool {
        self.spec.machine_count() == 1 && self.spec.pinned_batches.is_empty()
    }

    /// The cost of putting `size` tasks in every batch, or `None` if that breaks a rule.
    pub fn cost_at_fixed_size(&self, size: u64) -> anyhow::Result<Option<Decimal>> {
        if !self.has_alternatives() {
            return Ok(None);
        }
        let price = self.source.price(Split::Every(size))?;
        Ok(price.violations.is_empty().then_some(price.total_cost))
    }

    /// The cheapest fixed size and its cost, from a sixth of the plan's average size to six times it.
    pub fn best_fixed_size(&self) -> anyhow::Result<Option<(u64, Decimal)>> {
        let average = self.task_count.div_ceil(self.result.batch_count);
        let low = (average / 6).max(1);
        let high = (average * 6).max(SIZES_TRIED).min(self.task_count);
        let geometric = |step: u64| {
            let exponent = step as f64 / (SIZES_TRIED - 1) as f64;
            (low as f64 * (high as f64 / low as f64).powf(exponent)).round() as u64
        };
        let mut sizes: Vec<_> = if high - low < SIZES_TRIED {
            (low..=high).collect()
        } else {
            (0..SIZES_TRIED).map(geometric).chain([average]).collect()
        };
        sizes.dedup();
        let mut best = None;
        for size in sizes {
            if let Some(cost) = self.cost_at_fixed_size(size)?
                && best.is_none_or(|(_, best_cost)| cost.is_below(best_cost))
            {
                best = Some((size, cost));
            }
        }
        Ok(best)
    }

    /// The percentage of the cost that a quick reordering saves, for a job that kept its order.
    pub fn percent_saved_by_reordering(&self) -> anyhow::Result<Option<f64>> {
        if !self.has_alternatives() {
            return Ok(None);
        }
        let count = self.task_count.min(REORDERING_SAMPLE_TASKS);
        let mut chunker = Chunker::new(count);
        let mut chunks = Vec::new();
        for piece in self.source.tasks(0) {
            let mut piece = piece?;
            piece.truncate((count - chunker.totals().count) as usize);
            piece.names.clear();
            piece.details.clear();
            chunks.extend(chunker.push(&piece)?);
            if chunker.totals().count == count {
                break;
            }
        }
        let spec = Spec { reorder: true, ..self.spec.clone() };
        // Some jobs cannot be reordered, such as those with negative durations.
        let problem = Problem::from_list(spec, chunker.into_list(chunks)).ok();
        Ok(problem.as_ref().and_then(quick_reordering).map(|(sample_cost, reordered)| {
            let kept = if count == self.task_count { self.result.total_cost } else { sample_cost };
            100.0 * (1.0 - reordered.approximate() / kept.approximate())
        }))
    }
}
