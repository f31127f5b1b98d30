//! What to suggest to someone whose job has no plan.

use crate::message::{Phrase, Setting};
use crate::problem::Spec;

/// Suggests reordering for an infeasible job, if another order could keep its rules.
pub(crate) fn reordering_remedy(spec: &Spec) -> Option<Phrase> {
    // Under the other rules, a task that fits no batch fits none in any order.
    let rules = &spec.rules;
    let setups_vary = !spec.changeovers.is_empty() || spec.repeat_setup_time.is_some();
    let may_help = rules.min_batch_tasks.is_some()
        || rules.max_batches.is_some()
        || (rules.max_batch_duration.is_some() && setups_vary);
    (may_help && !spec.reorder).then(|| Phrase::from(Setting::Reorder) + " tries other orders")
}
