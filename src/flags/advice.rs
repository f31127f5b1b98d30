//! What to suggest to someone whose job has no plan.

use crate::problem::Spec;

/// To follow the news that a job is infeasible.
pub(crate) fn offer_to_reorder(spec: &Spec) -> &'static str {
    // Under the other rules, a task that fits no batch fits none in any order.
    let rules = &spec.rules;
    let setups_vary = !spec.changeovers.is_empty() || spec.repeat_setup_time.is_some();
    let may_help = rules.min_batch_tasks.is_some()
        || rules.max_batches.is_some()
        || (rules.max_batch_duration.is_some() && setups_vary);
    if may_help && !spec.reorder { "; --reorder tries other orders" } else { "" }
}
