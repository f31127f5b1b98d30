//! Finds totals by arithmetic alone, for a label in any language or none.
//!
//! One task often equals the sum of a few others by chance. So a pattern counts only if it takes
//! in every row of the table, and enough of them.

use super::{
    entry::Entry,
    figures::Run,
    verdict::{Sign, Verdict},
};

/// Totals, each with the tasks that it adds up.
type Groups<'a> = Vec<(&'a Entry, Run)>;

/// `is_expected` says that the user has announced totals, and none has been found. Returns the
/// rows that add up others, but may well do so by chance.
pub(super) fn mark(entries: &mut [Entry], is_expected: bool) -> Vec<usize> {
    let downward: Vec<_> = entries.iter().filter(|entry| entry.verdict == Verdict::Task).collect();
    let upward: Vec<_> = downward.iter().rev().copied().collect();
    let patterns =
        [(&upward, true), (&downward, false)].into_iter().flat_map(|(rows, is_below)| {
            [with_root(rows), side_by_side(rows), nested(rows)]
                .into_iter()
                .flatten()
                .map(move |groups| (groups, is_below))
        });
    let patterns = patterns.filter(|(groups, _)| {
        groups.iter().all(|(total, _)| !total.is_kept && total.run.count == 1)
    });
    let (certain, doubtful): (Vec<_>, Vec<_>) =
        patterns.partition(|(groups, is_below)| is_certain(groups, *is_below, is_expected));
    let numbers = |pattern: Option<&(Groups<'_>, bool)>| {
        let mut numbers: Vec<_> =
            pattern.iter().flat_map(|(groups, _)| groups).map(|(total, _)| total.number).collect();
        numbers.sort_unstable();
        numbers
    };
    let totals = numbers(certain.first());
    let doubtful =
        numbers(doubtful.iter().find(|(groups, _)| summed_tasks(groups) >= 4 && totals.is_empty()));
    for entry in entries.iter_mut().filter(|entry| totals.binary_search(&entry.number).is_ok()) {
        entry.verdict = Verdict::Total(Sign::Sum);
    }
    doubtful
}

fn summed_tasks(groups: &Groups<'_>) -> usize {
    groups.iter().map(|(_, tasks)| tasks.count).filter(|count| *count > 1).sum()
}

fn is_certain(groups: &Groups<'_>, is_below: bool, is_expected: bool) -> bool {
    let agreeing = groups.iter().map(|(total, tasks)| tasks.agrees_with(&total.figures));
    let (agreement, tasks) = (agreeing.min().flatten(), summed_tasks(groups));
    match **groups {
        _ if agreement == Some(true) => tasks >= 3,
        [(total, all)] => {
            (tasks >= 3 && is_below && agreement.is_none())
                || (tasks >= 4 && total.run.longest >= 2.25 * all.longest)
        }
        // Generated lists repeat themselves, as in 1, 2, 3, 1, 2, 3.
        [(first, _), ..]
            if groups.iter().all(|(total, _)| total.run.longest == first.run.longest) =>
        {
            false
        }
        _ => tasks >= if is_expected { 4 } else { 6 },
    }
}

/// Each total is followed by its tasks, and then by the next total.
fn side_by_side<'a>(mut rows: &[&'a Entry]) -> Option<Groups<'a>> {
    let mut groups = Vec::new();
    while let Some(total) = rows.split_off_first() {
        let mut tasks = Run::EMPTY;
        // Rounding can make a sum pass before its last small task, and a milestone adds nothing.
        let miss = |tasks: Run| (tasks.duration() - total.run.duration()).abs();
        while !tasks.adds_up_to(&total.figures)
            || rows.first().is_some_and(|next| miss(tasks.and(next.run)) <= miss(tasks))
        {
            tasks = tasks.and(rows.split_off_first()?.run);
        }
        groups.push((*total, tasks));
    }
    (!groups.is_empty()).then_some(groups)
}

/// The same under one total of them all.
fn with_root<'a>(rows: &[&'a Entry]) -> Option<Groups<'a>> {
    let (root, rest) = rows.split_first()?;
    let mut groups = side_by_side(rest)?;
    let all = groups.iter().fold(Run::EMPTY, |all, (_, tasks)| all.and(*tasks));
    all.adds_up_to(&root.figures).then_some(())?;
    groups.push((*root, all));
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
