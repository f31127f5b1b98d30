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
    let (mut so_far, mut open, mut namesakes) = (Run::EMPTY, Run::EMPTY, Vec::new());
    for index in 0..entries.len() {
        let entry = &entries[index];
        if entry.verdict != Verdict::Task {
            continue;
        }
        let is_last = last_plain.is_none_or(|last| last < index);
        let sign =
            if stands_out(entry) { sign(entries, index, [so_far, open], is_last)? } else { None };
        match sign {
            Some(sign) => (entries[index].verdict, open) = (Verdict::Total(sign), Run::EMPTY),
            None => {
                (so_far, open) = (so_far.and(entry.run), open.and(entry.run));
                namesakes.extend(
                    entry
                        .label
                        .as_ref()
                        .filter(|it| it.label == Label::Total || (is_last && it.leads))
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

/// `so_far` is all the tasks above the row, and `open` those below the last total.
fn sign(
    entries: &[Entry],
    index: usize,
    [so_far, open]: [Run; 2],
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
    let has_the_mean = so_far.count > 2 && so_far.has_the_mean(&entry.figures);
    let Some(Labelled { label, leads, has_other_words, text, .. }) = entry.label.as_deref() else {
        let is_sum = entry.adds_by_formula || (sums_several && agrees != Some(false));
        let is_mean = is_last && has_the_mean && so_far.agrees_with(&entry.figures) == Some(true);
        return Ok((is_sum || is_mean).then_some(Sign::Sum));
    };
    let duration = entry.figures[0].map(|figure| figure.value);
    // Beside a task's name, the word is a customer's or the like, and an empty note is no sign.
    let has_a_gap = entry.lacks_a_role || (entry.has_a_gap && *leads);
    let is_set_apart = has_a_gap || (is_last && *leads);
    let follows_a_total = index > 0 && matches!(entries[index - 1].verdict, Verdict::Total(_));
    let in_doubt = |cause: &str| -> anyhow::Result<bool> {
        let (row, text) = (entry.number, quoted(text));
        bail!("row {row}: {text} {cause}; give --skip-rows {row} or --keep-rows {row}")
    };
    let is_total = match label {
        _ if entry.adds_by_formula => true,
        Label::Statistic if !(is_last && *leads && so_far.count > 1) => false,
        Label::Statistic => {
            let is_namesake =
                |other: &Entry| other.label.as_ref().is_some_and(|it| it.text == *text);
            let follows_a_sum = 2.0 * entries[index - 1].run.duration() == so_far.duration();
            let facts = [so_far.longest, so_far.shortest, so_far.count as f64];
            let is_borne_out = has_the_mean || duration.is_none_or(|it| facts.contains(&it));
            if entry.follows_a_gap || follows_a_total || follows_a_sum {
                true
            } else if text.eq_ignore_ascii_case("max") {
                duration == Some(so_far.longest)
            } else if entries[..index].iter().any(is_namesake) {
                false
            } else {
                is_borne_out || in_doubt("may label a figure about the other rows")?
            }
        }
        _ if group.is_some()
            && (agrees == Some(true)
                || has_a_gap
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
            (is_last || entry.lacks_a_role)
                && *leads
                && so_far.count > 1
                && duration.is_none_or(|it| it > so_far.longest && 1.5 * it > open.duration())
        }
        Label::Total
            if is_set_apart && (*leads || duration.is_none_or(|it| it > so_far.longest)) =>
        {
            true
        }
        Label::Total if *has_other_words => false,
        Label::Total if group.is_some() => true,
        Label::Total => in_doubt("labels a total, but the row is no sum of others")?,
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
