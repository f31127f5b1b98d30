//! Finds totals by arithmetic alone, for a label in any language or none.
//!
//! One task often equals the sum of a few others by chance. So a pattern counts only if it takes
//! in enough rows, and all of the table but a loose task or two.

use super::{
    entry::Entry,
    figures::Run,
    verdict::{Sign, Verdict},
};

const MOST_LOOSE_TASKS: usize = 2;

/// Totals, each with the tasks that it adds up.
type Groups<'a> = Vec<(&'a Entry, Run)>;

/// `is_expected` says that the user has announced totals, and none has been found. Returns the
/// rows that add up others, but may well do so by chance.
pub(super) fn mark(entries: &mut [Entry], is_expected: bool) -> Vec<usize> {
    let downward: Vec<_> = entries.iter().filter(|entry| entry.verdict == Verdict::Task).collect();
    let upward: Vec<_> = downward.iter().rev().copied().collect();
    let directions = [(&upward, true), (&downward, false)];
    let whole = directions.into_iter().flat_map(|(rows, is_below)| {
        let found = [with_root(rows, 0), side_by_side(rows, 0), nested(rows)].into_iter().flatten();
        found.map(move |groups| (is_certain(&groups, is_below, is_expected), groups))
    });
    let loose = directions
        .into_iter()
        .flat_map(|(rows, _)| {
            [with_root(rows, MOST_LOOSE_TASKS), side_by_side(rows, MOST_LOOSE_TASKS)]
        })
        .flatten()
        .filter(|groups| groups.len() > 1 && groups.iter().all(|(_, tasks)| tasks.count > 1))
        .filter(|groups| summed_tasks(groups) >= 6 && !repeats_itself(groups))
        .map(|groups| {
            let is_certain = agreement(&groups).unwrap_or(summed_tasks(&groups) >= 12);
            (is_certain, groups)
        });
    let (certain, doubtful): (Vec<_>, Vec<_>) = whole
        .chain(loose)
        .filter(|(_, groups)| {
            groups.iter().all(|(total, _)| !total.is_kept && total.run.count == 1)
        })
        .partition(|(is_certain, _)| *is_certain);
    let numbers = |pattern: Option<&(bool, Groups<'_>)>| {
        let mut numbers: Vec<_> =
            pattern.iter().flat_map(|(_, groups)| groups).map(|(total, _)| total.number).collect();
        numbers.sort_unstable();
        numbers
    };
    let totals = numbers(certain.first());
    let doubtful =
        numbers(doubtful.iter().find(|(_, groups)| summed_tasks(groups) >= 4 && totals.is_empty()));
    for entry in entries.iter_mut().filter(|entry| totals.binary_search(&entry.number).is_ok()) {
        entry.verdict = Verdict::Total(Sign::Sum);
    }
    doubtful
}

fn summed_tasks(groups: &Groups<'_>) -> usize {
    groups.iter().map(|(_, tasks)| tasks.count).filter(|count| *count > 1).sum()
}

/// Whether the totals' other figures add up too, if they have any.
fn agreement(groups: &Groups<'_>) -> Option<bool> {
    groups.iter().map(|(total, tasks)| tasks.agrees_with(&total.figures)).min().flatten()
}

/// Generated lists do, as in 1, 2, 3, 1, 2, 3.
fn repeats_itself(groups: &Groups<'_>) -> bool {
    groups.len() > 1 && groups.iter().all(|(total, _)| total.run.longest == groups[0].0.run.longest)
}

fn is_certain(groups: &Groups<'_>, is_below: bool, is_expected: bool) -> bool {
    let (agreement, tasks) = (agreement(groups), summed_tasks(groups));
    match **groups {
        _ if repeats_itself(groups) && (groups.len() > 2 || agreement != Some(true)) => false,
        _ if agreement == Some(true) => tasks >= 3,
        [(total, all)] => {
            // A multiple of the one usual duration is likely to be a larger order.
            let are_alike = all.duration() == all.longest * all.count as f64;
            (tasks >= 3 && is_below && agreement.is_none())
                || (tasks >= 4 && total.run.longest >= 2.25 * all.longest && !are_alike)
        }
        _ => tasks >= if is_expected { 4 } else { 6 },
    }
}

/// Each total is followed by its tasks, and then by the next total or one of the `loose` tasks.
fn side_by_side<'a>(mut rows: &[&'a Entry], mut loose: usize) -> Option<Groups<'a>> {
    let mut groups = Vec::new();
    while let Some(total) = rows.split_off_first() {
        match group_of(total, rows) {
            Some((tasks, rest)) => {
                groups.push((*total, tasks));
                rows = rest;
            }
            None => loose = loose.checked_sub(1)?,
        }
    }
    (!groups.is_empty()).then_some(groups)
}

/// The first of `rows` that `total` adds up, and the rest.
fn group_of<'r, 'a>(total: &Entry, mut rows: &'r [&'a Entry]) -> Option<(Run, &'r [&'a Entry])> {
    let mut tasks = Run::EMPTY;
    // Rounding can make a sum pass before its last small task, and a milestone adds nothing.
    let miss = |tasks: Run| (tasks.duration() - total.run.duration()).abs();
    while !tasks.adds_up_to(&total.figures)
        || rows.first().is_some_and(|next| miss(tasks.and(next.run)) <= miss(tasks))
    {
        tasks = tasks.and(rows.split_off_first()?.run);
    }
    Some((tasks, rows))
}

/// The same under one total, with or without the loose tasks.
fn with_root<'a>(rows: &[&'a Entry], loose: usize) -> Option<Groups<'a>> {
    let (root, rest) = rows.split_first()?;
    let mut groups = side_by_side(rest, loose)?;
    let grouped = groups.iter().fold(Run::EMPTY, |all, (_, tasks)| all.and(*tasks));
    let mut totals = groups.iter().map(|(total, _)| total.number).peekable();
    let tasks = rest.iter().filter(|row| totals.next_if_eq(&row.number).is_none());
    let all = tasks.fold(Run::EMPTY, |all, task| all.and(task.run));
    groups.push((*root, [all, grouped].into_iter().find(|it| it.adds_up_to(&root.figures))?));
    Some(groups)
}

/// Totals of totals, to any depth, under one of them all.
fn nested<'a>(rows: &[&'a Entry]) -> Option<Groups<'a>> {
    const MOST_PARTS: usize = 100;
    let (mut groups, mut open) = (Vec::new(), Vec::<Run>::new());
    for row in rows.iter().rev() {
        let sums = open.iter().rev().take(MOST_PARTS).scan(Run::EMPTY, |sum, part| {
            *sum = sum.and(*part);
            Some(*sum)
        });
        let sums = sums.take_while(|sum| sum.duration() <= row.run.duration()).enumerate().skip(1);
        match sums
            .filter(|(_, sum)| sum.duration() == row.run.duration() && sum.duration() > 0.0)
            .last()
        {
            Some((last, tasks)) => {
                open.truncate(open.len() - last - 1);
                open.push(tasks);
                groups.push((*row, tasks));
            }
            None => open.push(row.run),
        }
    }
    // With so many ways to add up, only a long list is no chance.
    (open.len() == 1 && groups.len() > 3 && open[0].count >= 8).then_some(groups)
}
