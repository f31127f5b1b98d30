//! A priced plan's broken rules, for people.
//!
//! The evaluator words them for the API, where batches and tasks count from 0 through the whole
//! plan. A server sends only those sentences, so the numbers are read back from how each begins.

use crate::message::TaskMention;
use crate::problem::{BatchLabel, Spec};

/// `batch_machines` has each batch's machine, or is empty if there is only one. `identify` fills in
/// what is known of a task's name and row.
pub(crate) fn labelled_violation(
    violation: &str,
    spec: &Spec,
    batch_machines: &[u32],
    identify: &dyn Fn(&mut TaskMention),
) -> String {
    let pin_machines = || Vec::from_iter(spec.pinned_batches.iter().map(|pin| pin.machine));
    if let Some((entry, "of pinned_batches is not run")) = number_after("entry ", violation) {
        let label = label_among(spec, &pin_machines(), entry);
        return format!("{label} has started or is pinned, and this plan lacks it");
    }
    let Some((index, fault)) = number_after("batch ", violation) else {
        return violation.to_owned();
    };
    let label = label_among(spec, batch_machines, index);
    if number_after("stands where entry ", fault).is_some() {
        return format!("{label} has started or is pinned, and this plan gives it other tasks");
    }
    let Some((position, rest)) = number_after("holds task ", fault) else {
        return format!("{label} {fault}");
    };
    let mut task = TaskMention { position: position as u64, quoted_name: None, row: None };
    identify(&mut task);
    format!("{label} holds {task}, {rest}")
}

/// The number that follows `start`, and the words after that.
fn number_after<'a>(start: &str, text: &'a str) -> Option<(usize, &'a str)> {
    let (number, rest) = text.strip_prefix(start)?.split_once(' ')?;
    Some((number.trim_end_matches(',').parse().ok()?, rest))
}

/// A caller's own plan may list the machines' batches in any order.
fn label_among<'a>(spec: &'a Spec, machines: &[u32], index: usize) -> BatchLabel<'a> {
    let Some(machine) = machines.get(index) else {
        return BatchLabel::after(spec, 0, index as u64);
    };
    let earlier = machines[..index].iter().filter(|other| *other == machine).count();
    BatchLabel::after(spec, *machine, earlier as u64)
}
