//! Finds the totals that stand out from the tasks: by a label, a formula or an empty cell.

use anyhow::{bail, ensure};

use super::figures::TaskSums;
use super::profile::{RowLabel, RowProfile};
use super::verdict::Verdict;
use crate::input::columns::skip_or_keep;
use crate::input::table::{LabelKind, RowList};
use crate::problem::text::quoted;

/// Marks the totals, and returns the rows that have a total's label but turn out to be tasks.
pub(super) fn mark(profiles: &mut [RowProfile]) -> anyhow::Result<RowList> {
    let last_plain = profiles.iter().rposition(|profile| profile.is_task() && !stands_out(profile));
    let (mut so_far, mut open) = (TaskSums::EMPTY, TaskSums::EMPTY);
    let mut labelled_tasks = RowList::default();
    for index in 0..profiles.len() {
        let profile = &profiles[index];
        if !profile.is_task() {
            continue;
        }
        let is_last = last_plain.is_none_or(|last| last < index);
        if stands_out(profile) && is_total(profiles, index, [so_far, open], is_last)? {
            profiles[index].verdict = Verdict::Total;
            open = TaskSums::EMPTY;
            continue;
        }
        (so_far, open) = (so_far.and(profile.sums), open.and(profile.sums));
        let is_telling = |it: &RowLabel| it.label == LabelKind::Total || (is_last && it.leads);
        if profile.label.as_deref().is_some_and(is_telling) {
            labelled_tasks.push(profile.number);
        }
    }
    Ok(labelled_tasks)
}

fn stands_out(profile: &RowProfile) -> bool {
    !profile.is_kept && (profile.label.is_some() || profile.adds_by_formula || profile.lacks_a_role)
}

/// `so_far` is all the tasks above the row, and `open` those since the last total. `is_last` says
/// that no ordinary task follows it.
fn is_total(
    profiles: &[RowProfile],
    index: usize,
    [so_far, open]: [TaskSums; 2],
    is_last: bool,
) -> anyhow::Result<bool> {
    let profile = &profiles[index];

    let above = summed(profile, profiles[..index].iter().rev(), RowProfile::is_task);
    let is_ordinary = |other: &RowProfile| other.is_task() && !stands_out(other);
    let group = above.or_else(|| summed(profile, profiles[index + 1..].iter(), is_ordinary));
    let agrees = group.and_then(|group| group.agrees_with(&profile.figures));
    let sums_several = group.is_some_and(|group| group.count > 1);
    let has_the_mean = so_far.count > 2 && so_far.has_the_mean(&profile.figures);
    let Some(RowLabel { label, leads, has_other_words, text, .. }) = profile.label.as_deref()
    else {
        let is_sum = profile.adds_by_formula || (sums_several && agrees != Some(false));
        let is_mean = is_last && has_the_mean && so_far.agrees_with(&profile.figures) == Some(true);
        return Ok(is_sum || is_mean);
    };
    let duration = profile.figures[0].map(|figure| figure.value);
    // After a task's name, `Total` may be a customer, so only a needed cell counts as a gap.
    let has_a_gap = profile.lacks_a_role || (profile.has_a_gap && *leads);
    let is_set_apart = has_a_gap || (is_last && *leads);
    let follows_a_total = index > 0 && profiles[index - 1].is_total();
    let doubt = |cause: &str| skip_or_keep(profile.number, format!("{} {cause}", quoted(text)));
    let is_confirmed =
        agrees == Some(true) || has_a_gap || (sums_several && (*leads || agrees.is_none()));
    let exceeds_every_task = duration.is_none_or(|it| it > so_far.longest);
    let has_other_labels = || profiles.iter().filter(|it| it.label.is_some()).nth(1).is_some();
    Ok(match label {
        _ if profile.adds_by_formula => true,
        LabelKind::Statistic if !(is_last && *leads && so_far.count > 1) => false,
        LabelKind::Statistic => {
            let is_namesake =
                |other: &RowProfile| other.label.as_ref().is_some_and(|it| it.text == *text);
            let follows_a_sum = 2.0 * profiles[index - 1].sums.duration() == so_far.duration();
            let facts = [so_far.longest, so_far.shortest, so_far.count as f64];
            let is_borne_out = has_the_mean || duration.is_none_or(|it| facts.contains(&it));
            if profile.follows_a_gap || follows_a_total || follows_a_sum {
                true
            } else if text.eq_ignore_ascii_case("max") {
                duration == Some(so_far.longest)
            } else if profiles[..index].iter().any(is_namesake) {
                false
            } else {
                ensure!(is_borne_out, doubt("may label a figure about the other rows"));
                true
            }
        }
        _ if group.is_some() && is_confirmed => true,
        LabelKind::Hint if !*leads => false,
        LabelKind::Hint if group.is_some() && agrees.is_none() && has_other_labels() => true,
        LabelKind::Hint => {
            let is_large =
                exceeds_every_task && duration.is_none_or(|it| 1.5 * it > open.duration());
            (is_last || profile.lacks_a_role) && so_far.count > 1 && is_large
        }
        LabelKind::Total if is_set_apart && (*leads || exceeds_every_task) => true,
        LabelKind::Total if *has_other_words => false,
        LabelKind::Total if group.is_some() => true,
        LabelKind::Total => bail!(doubt("labels a total, but the row is no sum of others")),
    })
}

/// The tasks that `total` adds up: those in `others` from the start up to some row that is no task.
fn summed<'a>(
    total: &RowProfile,
    others: impl Iterator<Item = &'a RowProfile>,
    is_task: impl Fn(&RowProfile) -> bool,
) -> Option<TaskSums> {
    let (most, mut run) = (2.0 * total.figures[0]?.value.abs(), TaskSums::EMPTY);
    for other in others {
        if is_task(other) {
            run = run.and(other.sums);
        } else if run.adds_up_to(&total.figures) {
            return Some(run);
        }
        if run.duration() > most {
            return None;
        }
    }
    run.adds_up_to(&total.figures).then_some(run)
}
