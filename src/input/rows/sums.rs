//! Finds totals by arithmetic alone, so that their label may be in any language, or missing.
//!
//! One task often equals the sum of a few others by chance. So a pattern of totals counts only if
//! it covers enough rows, and the whole table except one or two *loose* tasks, which no total has.

use super::figures::TaskSums;
use super::profile::RowProfile;
use super::verdict::Verdict;

const MOST_LOOSE_TASKS: usize = 2;

/// Totals, each with the tasks that it adds up.
type Groups<'a> = Vec<(&'a RowProfile, TaskSums)>;

/// Marks the totals, and returns the rows that add up others but may do so by chance. `is_expected`
/// says that the user has announced totals and no other step has found any.
pub(super) fn mark(profiles: &mut [RowProfile], is_expected: bool) -> Vec<usize> {
    let downward: Vec<_> = profiles.iter().filter(|profile| profile.is_task()).collect();
    let upward: Vec<_> = downward.iter().rev().copied().collect();
    // The patterns expect each total before its tasks, so reading upward finds totals below them.
    let directions = [(&upward, true), (&downward, false)];
    let whole = directions.into_iter().flat_map(|(rows, is_below)| {
        let found = [with_root(rows, 0), side_by_side(rows, 0), nested(rows)].into_iter().flatten();
        found.map(move |groups| (is_certain(&groups, is_below, is_expected), groups))
    });
    let loosely = |rows| [with_root(rows, MOST_LOOSE_TASKS), side_by_side(rows, MOST_LOOSE_TASKS)];
    let loose = [loosely(&upward), loosely(&downward)]
        .into_iter()
        .flatten()
        .flatten()
        .filter(|groups| groups.len() > 1 && groups.iter().all(|(_, tasks)| tasks.count > 1))
        .filter(|groups| summed_tasks(groups) >= 6 && !repeats_itself(groups))
        .map(|groups| (agreement(&groups).unwrap_or(summed_tasks(&groups) >= 12), groups));
    let may_be_total =
        |(total, _): &(&RowProfile, TaskSums)| !total.is_kept && total.sums.count == 1;
    let patterns = whole.chain(loose).filter(|(_, groups)| groups.iter().all(may_be_total));
    let (certain, doubtful): (Vec<_>, Vec<_>) = patterns.partition(|(is_certain, _)| *is_certain);
    let numbers = |pattern: Option<&(bool, Groups<'_>)>| {
        let mut numbers: Vec<_> =
            pattern.iter().flat_map(|(_, groups)| groups).map(|(total, _)| total.number).collect();
        numbers.sort_unstable();
        numbers
    };
    let totals = numbers(certain.first());
    let doubtful =
        numbers(doubtful.iter().find(|(_, groups)| summed_tasks(groups) >= 4 && totals.is_empty()));
    for row in profiles.iter_mut().filter(|row| totals.binary_search(&row.number).is_ok()) {
        row.verdict = Verdict::Total;
    }
    doubtful
}

fn summed_tasks(groups: &Groups<'_>) -> usize {
    groups.iter().map(|(_, tasks)| tasks.count).filter(|count| *count > 1).sum()
}

/// Whether the totals' weights and sizes add up too. `None` if any total has neither.
fn agreement(groups: &Groups<'_>) -> Option<bool> {
    groups.iter().map(|(total, tasks)| tasks.agrees_with(&total.figures)).min().flatten()
}

/// Whether all the totals are equal, as happens by chance in a list like 1, 2, 3, 1, 2, 3.
fn repeats_itself(groups: &Groups<'_>) -> bool {
    groups.len() > 1
        && groups.iter().all(|(total, _)| total.sums.longest == groups[0].0.sums.longest)
}

fn is_certain(groups: &Groups<'_>, is_below: bool, is_expected: bool) -> bool {
    let (agreement, tasks) = (agreement(groups), summed_tasks(groups));
    match **groups {
        _ if repeats_itself(groups) && (groups.len() > 2 || agreement != Some(true)) => false,
        _ if agreement == Some(true) => tasks >= 3,
        [(total, all)] => {
            // After 5, 5, 5, 5, a duration of 20 is more likely a larger order than a total.
            let are_alike = all.duration() == all.longest * all.count as f64;
            (tasks >= 3 && is_below && agreement.is_none())
                || (tasks >= 4 && total.sums.longest >= 2.25 * all.longest && !are_alike)
        }
        _ => tasks >= if is_expected { 4 } else { 6 },
    }
}

/// Matches a total and its tasks, then the next, and so on, with up to `loose` tasks in between.
fn side_by_side<'a>(mut rows: &[&'a RowProfile], mut loose: usize) -> Option<Groups<'a>> {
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

/// Splits `rows` into the first few, which `total` adds up, and the rest.
fn group_of<'r, 'a>(
    total: &RowProfile,
    mut rows: &'r [&'a RowProfile],
) -> Option<(TaskSums, &'r [&'a RowProfile])> {
    let mut tasks = TaskSums::EMPTY;
    // Rounding can make a sum match before its last tiny task, so go on while the match improves.
    let miss = |tasks: TaskSums| (tasks.duration() - total.sums.duration()).abs();
    while !tasks.adds_up_to(&total.figures)
        || rows.first().is_some_and(|next| miss(tasks.and(next.sums)) <= miss(tasks))
    {
        tasks = tasks.and(rows.split_off_first()?.sums);
    }
    Some((tasks, rows))
}

/// Matches a grand total and then [`side_by_side`]. The grand total may leave out the loose tasks.
fn with_root<'a>(rows: &[&'a RowProfile], loose: usize) -> Option<Groups<'a>> {
    let (root, rest) = rows.split_first()?;
    let mut groups = side_by_side(rest, loose)?;
    let grouped = groups.iter().fold(TaskSums::EMPTY, |all, (_, tasks)| all.and(*tasks));
    let mut totals = groups.iter().map(|(total, _)| total.number).peekable();
    let tasks = rest.iter().filter(|row| totals.next_if_eq(&row.number).is_none());
    let all = tasks.fold(TaskSums::EMPTY, |all, task| all.and(task.sums));
    groups.push((*root, [all, grouped].into_iter().find(|it| it.adds_up_to(&root.figures))?));
    Some(groups)
}

/// Matches totals of totals, to any depth, under one grand total.
fn nested<'a>(rows: &[&'a RowProfile]) -> Option<Groups<'a>> {
    const MOST_PARTS: usize = 100;
    let (mut groups, mut open) = (Vec::new(), Vec::<TaskSums>::new());
    for row in rows.iter().rev() {
        let sums = open.iter().rev().take(MOST_PARTS).scan(TaskSums::EMPTY, |sum, part| {
            *sum = sum.and(*part);
            Some(*sum)
        });
        let sums = sums.take_while(|sum| sum.duration() <= row.sums.duration()).enumerate().skip(1);
        let is_match =
            |sum: &TaskSums| sum.duration() == row.sums.duration() && sum.duration() > 0.0;
        match sums.filter(|(_, sum)| is_match(sum)).last() {
            Some((last, tasks)) => {
                open.truncate(open.len() - last - 1);
                open.push(tasks);
                groups.push((*row, tasks));
            }
            None => open.push(row.sums),
        }
    }
    // Nested sums often match by chance, so only a large pattern counts.
    (open.len() == 1 && groups.len() > 3 && open[0].count >= 8).then_some(groups)
}
