//! What choosing the order saved, or would save.

use super::{solved::Solved, text::saving};
use crate::{
    job::JobResult,
    problem::{Chunker, Problem, Spec},
    solver::quick_reordering,
};

/// A larger job is judged by so many of its first tasks, to keep the hint quick.
pub(crate) const SAMPLE_TASKS: u64 = 50_000;
const WORTHWHILE_PERCENT: f64 = 5.0;

pub(super) fn saved(result: &JobResult) -> String {
    match result.submitted_order_cost {
        None => "the job: in the submitted order, no plan keeps the rules".to_owned(),
        Some(cost) if cost == result.total_cost => "nothing over the submitted order".to_owned(),
        Some(cost) => format!(
            "{} over the submitted order",
            saving(cost, result.total_cost).unwrap_or_default()
        ),
    }
}

/// For a job that kept its order.
pub(super) fn hint(solved: &Solved<'_>) -> anyhow::Result<Option<String>> {
    let count = solved.task_count.min(SAMPLE_TASKS);
    let (mut chunker, mut chunks) = (Chunker::new(count), Vec::new());
    for piece in solved.source.tasks(0) {
        let mut piece = piece?;
        piece.truncate((count - chunker.totals().count) as usize);
        piece.names.clear();
        chunks.extend(chunker.push(&piece)?);
        if chunker.totals().count == count {
            break;
        }
    }
    let spec = Spec { reorder: true, ..solved.spec.clone() };
    // Negative durations, for one, cannot be reordered.
    let problem = Problem::from_list(spec, chunker.into_list(chunks)).ok();
    let Some((before, after)) = problem.as_ref().and_then(quick_reordering) else {
        return Ok(None);
    };
    let (before, sample) = if count == solved.task_count {
        (solved.result.total_cost, String::new())
    } else {
        (before, format!(" on the first {count} tasks"))
    };
    let percent = 100.0 * (1.0 - after.approximate() / before.approximate());
    Ok((percent > WORTHWHILE_PERCENT).then(|| {
        format!(
            "would save at least {}%{sample}; if the order may change, give --reorder",
            percent.floor()
        )
    }))
}
