//! Finds the summary rows of an outline, as in a project schedule: those with others under them.

use super::{
    entry::Entry,
    figures::Run,
    verdict::{Sign, Verdict},
};

/// Whether the second row is somewhere under the first.
type IsUnder = fn(&Entry, &Entry) -> bool;

const BY_CODE: IsUnder = |parent, row| {
    let codes = parent.depth.code.as_deref().zip(row.depth.code.as_deref());
    codes.is_some_and(|(parent, code)| {
        code.strip_prefix(parent).is_some_and(|rest| rest.starts_with('.'))
    })
};
const BY_LEVEL: IsUnder =
    |parent, row| parent.depth.level.is_some() && row.depth.level > parent.depth.level;
const BY_OUTLINE: IsUnder = |parent, row| row.depth.outline > parent.depth.outline;
const BY_INDENT: IsUnder = |parent, row| row.depth.indent > parent.depth.indent;

/// `trusts_codes` says that the file calls its codes an outline. Other signs may mean something
/// else, so they count only if the durations bear them out.
pub(super) fn mark(entries: &mut [Entry], trusts_codes: bool) {
    let rows: Vec<_> = (0..entries.len())
        .filter(|index| matches!(entries[*index].verdict, Verdict::Task | Verdict::Total(_)))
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
        .find_map(|(rows, is_under, is_trusted)| parents(entries, rows, is_under, is_trusted));
    let named = rows.iter().copied().filter(|index| entries[*index].depth.is_called_summary);
    for index in found.into_iter().flatten().chain(named).collect::<Vec<_>>() {
        let entry = &mut entries[index];
        if entry.verdict == Verdict::Task && !entry.is_kept {
            entry.verdict = if entry.figures[0].is_some() {
                Verdict::Total(Sign::Outline)
            } else {
                Verdict::Heading
            };
        }
    }
}

fn parents(
    entries: &[Entry],
    rows: &[usize],
    is_under: IsUnder,
    is_trusted: bool,
) -> Option<Vec<usize>> {
    let is_parent = |place: usize| {
        rows.get(place + 1).is_some_and(|next| is_under(&entries[rows[place]], &entries[*next]))
    };
    let (mut parents, mut is_borne_out, mut spans) = (Vec::new(), is_trusted, 0);
    for place in (0..rows.len()).filter(|place| is_parent(*place)) {
        let parent = &entries[rows[place]];
        let under =
            (place + 1..rows.len()).take_while(|place| is_under(parent, &entries[rows[*place]]));
        let leaves = under.filter(|place| !is_parent(*place)).map(|place| entries[rows[place]].run);
        let leaves = leaves.fold(Run::EMPTY, Run::and);
        // Tasks may overlap or wait, so a summary lasts at least as long as its longest, and no more is sure.
        let duration = parent.figures[0].map(|figure| figure.value);
        (is_trusted || duration.is_none_or(|it| it >= leaves.longest)).then_some(())?;
        is_borne_out |=
            leaves.count > 1 && (duration.is_none() || leaves.adds_up_to(&parent.figures));
        spans += usize::from(leaves.count > 1 && duration > Some(leaves.longest));
        parents.push(rows[place]);
    }
    (!parents.is_empty() && (is_borne_out || spans >= 3 || (spans == parents.len() && spans == 2)))
        .then_some(parents)
}
