//! Finds the summary rows of an outline, as in a project schedule: those with others under them.

use super::depth::Depth;
use super::figures::TaskSums;
use super::profile::RowProfile;
use super::verdict::Verdict;

/// Whether the second row is somewhere under the first, by one way of showing that.
type IsUnder = fn(&Depth, &Depth) -> bool;

const BY_CODE: IsUnder = |parent, row| {
    let (Some(parent), Some(code)) = (&parent.code, &row.code) else { return false };
    code.strip_prefix(&**parent).is_some_and(|rest| rest.starts_with('.'))
};
const BY_LEVEL: IsUnder = |parent, row| parent.level.is_some() && row.level > parent.level;
const BY_OUTLINE: IsUnder = |parent, row| row.outline > parent.outline;
const BY_INDENT: IsUnder = |parent, row| row.indent > parent.indent;

/// `trusts_codes` says that the file calls its codes an outline. Other signs may mean something
/// else, so they count only if the durations bear them out.
pub(super) fn mark(profiles: &mut [RowProfile], trusts_codes: bool) {
    let rows: Vec<_> = (0..profiles.len())
        .filter(|index| profiles[*index].is_task() || profiles[*index].is_total())
        .collect();
    let upward: Vec<_> = rows.iter().rev().copied().collect();
    // A spreadsheet may have its summaries below their groups.
    let signs = [
        (&rows, BY_CODE, trusts_codes),
        (&rows, BY_LEVEL, false),
        (&rows, BY_OUTLINE, false),
        (&upward, BY_OUTLINE, false),
        (&rows, BY_INDENT, false),
    ];
    let found = signs
        .into_iter()
        .find_map(|(rows, is_under, is_trusted)| parents(profiles, rows, is_under, is_trusted));
    let named = rows.iter().copied().filter(|index| profiles[*index].depth.is_called_summary);
    for index in found.into_iter().flatten().chain(named).collect::<Vec<_>>() {
        let profile = &mut profiles[index];
        if profile.is_task() && !profile.is_kept {
            let has_a_duration = profile.figures[0].is_some();
            profile.verdict = if has_a_duration { Verdict::Summary } else { Verdict::Heading };
        }
    }
}

/// The rows that have others under them, if their durations bear out such an outline.
fn parents(
    profiles: &[RowProfile],
    rows: &[usize],
    is_under: IsUnder,
    is_trusted: bool,
) -> Option<Vec<usize>> {
    let at = |place: usize| &profiles[rows[place]];
    let is_parent =
        |place: usize| place + 1 < rows.len() && is_under(&at(place).depth, &at(place + 1).depth);
    let mut parents = Vec::new();
    let mut is_borne_out = is_trusted;
    // How many parents last longer than each of their several tasks.
    let mut spans = 0;
    for place in (0..rows.len()).filter(|place| is_parent(*place)) {
        let parent = at(place);
        let under =
            (place + 1..rows.len()).take_while(|place| is_under(&parent.depth, &at(*place).depth));
        let leaves = under.filter(|place| !is_parent(*place)).map(|place| at(place).sums);
        let leaves = leaves.fold(TaskSums::EMPTY, TaskSums::and);
        // Tasks may overlap or wait, so a summary is only sure to last as long as its longest task.
        let duration = parent.figures[0].map(|figure| figure.value);
        if !is_trusted && duration.is_some_and(|it| it < leaves.longest) {
            return None;
        }
        is_borne_out |=
            leaves.count > 1 && (duration.is_none() || leaves.adds_up_to(&parent.figures));
        spans += usize::from(leaves.count > 1 && duration > Some(leaves.longest));
        parents.push(rows[place]);
    }
    (!parents.is_empty() && (is_borne_out || spans >= 3 || (spans == parents.len() && spans == 2)))
        .then_some(parents)
}
