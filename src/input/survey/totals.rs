//! Finds the totals that stand out from the tasks: by a label, a formula or an empty cell.

use anyhow::bail;

use super::{
    entry::{Entry, Labelled},
    figures::Run,
    label::Label,
    verdict::{Sign, Verdict},
};
use crate::problem::limits::quoted;

/// Returns the rows that are labelled as totals and were found to be tasks.
pub(super) fn mark(entries: &mut [Entry]) -> anyhow::Result<Vec<usize>> {
    let last_plain =
        entries.iter().rposition(|entry| entry.verdict == Verdict::Task && !stands_out(entry));
    let (mut so_far, mut namesakes) = (Run::EMPTY, Vec::new());
    for index in 0..entries.len() {
        let entry = &entries[index];
        if entry.verdict != Verdict::Task {
            continue;
        }
        let is_last = last_plain.is_none_or(|last| last < index);
        let sign = if stands_out(entry) { sign(entries, index, so_far, is_last)? } else { None };
        match sign {
            Some(sign) => entries[index].verdict = Verdict::Total(sign),
            None => {
                so_far = so_far.and(entry.run);
                namesakes.extend(
                    entry
                        .label
                        .as_ref()
                        .filter(|it| it.label == Label::Total)
                        .map(|_| entry.number),
                );
            }
        }
    }
    Ok(namesakes)
}

fn stands_out(entry: &Entry) -> bool {
    !entry.is_kept && (entry.label.is_some() || entry.adds_by_formula || entry.lacks_a_role)
}

fn sign(
    entries: &[Entry],
    index: usize,
    so_far: Run,
    is_last: bool,
) -> anyhow::Result<Option<Sign>> {
    let entry = &entries[index];
    let is_task = |other: &Entry| other.verdict == Verdict::Task;
    let above = summed(entry, entries[..index].iter().rev(), is_task);
    let below =
        || summed(entry, entries[index + 1..].iter(), |other| is_task(other) && !stands_out(other));
    let group = above.or_else(below);
    let agrees = group.and_then(|group| group.agrees_with(&entry.figures));
    let sums_several = group.is_some_and(|group| group.count > 1);
    let Some(Labelled { label, leads, has_other_words, text, .. }) = entry.label.as_deref() else {
        let is_sum = entry.adds_by_formula || (sums_several && agrees != Some(false));
        return Ok(is_sum.then_some(Sign::Sum));
    };
    let duration = entry.figures[0].map(|figure| figure.value);
    let is_set_apart = entry.has_a_gap || (is_last && *leads);
    let follows_a_total = index > 0 && matches!(entries[index - 1].verdict, Verdict::Total(_));
    let is_total = match label {
        _ if entry.adds_by_formula => true,
        Label::Statistic => {
            let is_mean = so_far.count > 2
                && so_far.has_the_mean(&entry.figures)
                && !text.to_lowercase().starts_with("ma");
            is_last && *leads && (entry.follows_a_gap || follows_a_total || is_mean)
        }
        _ if group.is_some()
            && (agrees == Some(true)
                || entry.has_a_gap
                || (sums_several && (*leads || agrees.is_none()))) =>
        {
            true
        }
        Label::Hint
            if group.is_some()
                && *leads
                && agrees.is_none()
                && entries.iter().filter(|it| it.label.is_some()).nth(1).is_some() =>
        {
            true
        }
        Label::Hint => {
            is_set_apart
                && *leads
                && so_far.count > 1
                && duration.is_none_or(|it| it > so_far.longest)
        }
        Label::Total
            if is_set_apart && (*leads || duration.is_none_or(|it| it > so_far.longest)) =>
        {
            true
        }
        Label::Total if *has_other_words => false,
        Label::Total if group.is_some() => true,
        Label::Total => {
            let (row, text) = (entry.number, quoted(text));
            bail!(
                "row {row}: {text} labels a total, but the row is no sum of others; give --skip-rows {row} or --keep-rows {row}"
            )
        }
    };
    Ok(is_total.then_some(Sign::Label))
}

/// The whole groups of tasks next to `total` that it adds up, if there are any.
fn summed<'a>(
    total: &Entry,
    others: impl Iterator<Item = &'a Entry>,
    is_task: impl Fn(&Entry) -> bool,
) -> Option<Run> {
    let (most, mut run) = (2.0 * total.figures[0]?.value.abs(), Run::EMPTY);
    for other in others {
        if is_task(other) {
            run = run.and(other.run);
        } else if run.adds_up_to(&total.figures) {
            return Some(run);
        }
        (run.duration() <= most).then_some(())?;
    }
    run.adds_up_to(&total.figures).then_some(run)
}
