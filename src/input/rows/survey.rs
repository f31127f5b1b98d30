//! Runs the survey: profiles each row, then marks the footers, summaries and totals.

use std::collections::BTreeMap;

use anyhow::bail;

use super::checks::{check_no_totals, check_one_table, check_the_end};
use super::depth::MOST_SINGLE_ROWS;
use super::profile::{Appearance, RowProfile, RowProfiler};
use super::verdict::Verdict;
use super::{outline, sums, totals};
use crate::input::columns::Layout;
use crate::input::options::{InputOptions, RowKind, TotalsRow};
use crate::input::table::{Grid, Row, RowList};
use crate::message::{Message, Phrase, Place, Setting};

pub(crate) struct Survey {
    /// The numbers of the rows that are not tasks, in order.
    pub left_out: Vec<usize>,
    pub notes: Vec<Message>,
}

pub(crate) fn survey(
    grid: Grid<'_>,
    layout: &Layout,
    head: &[Row<'_>],
    options: &InputOptions,
) -> anyhow::Result<Survey> {
    let mut profiler = RowProfiler::new(layout, head, options);
    let mut profiles = Vec::<RowProfile>::new();
    let mut kinds = BTreeMap::<_, Vec<usize>>::new();
    let (mut last_line, mut count) = (0, 0);
    let mut first_unit = None;
    grid.each_row(|row| {
        let follows_a_gap = last_line + 1 < row.number;
        last_line = row.number + row.marks.lines.len().saturating_sub(1);
        if row.number <= layout.last_header_row {
            return Ok(());
        }
        let mut profile = profiler.profile(row, follows_a_gap);
        let follows_a_task = profiles.last().is_none_or(|last| {
            last.appearance == Appearance::Task || last.verdict == Verdict::DrawnLine
        });
        if profile.is_task()
            && profile.appearance != Appearance::Task
            && !follows_a_gap
            && follows_a_task
            && profiler.repeats_the_header(row)
        {
            profile.verdict = Verdict::RepeatedHeader;
        }
        if profile.is_task() && !profile.is_kept {
            RowProfiler::kinds(row, &profile.figures)
                .for_each(|kind| kinds.entry(kind).or_default().push(row.number));
        }
        if let Some((column, unit)) = profiler.separate_unit(row)
            && profile.is_task()
            && profile.label.is_none()
        {
            let first = *first_unit.get_or_insert(unit);
            if unit != first {
                let fault = Message::new(format!("is not the {first} of the rows above"))
                    .remedy("write each unit in its duration's cell, as in 1.5 h");
                bail!(layout.refusal(row, column, fault));
            }
        }
        // This only bounds the survey's work. Up to half of the rows may yet prove to be totals.
        count += u64::from(profile.is_plain_task());
        if count / 2 > options.task_limit() {
            let cause = format!("it has more than the limit of {} tasks", options.task_limit());
            bail!(Message::new(cause).at(Place::Named(format!("by row {}", row.number))));
        }
        add(&mut profiles, profile);
        Ok(())
    })?;

    mark_headings_and_footers(&mut profiles, options.skip_rows.has_kind(RowKind::Headings));
    let mut notes = Vec::new();
    if options.totals_row != Some(TotalsRow::Keep) {
        if profiles.len() < MOST_SINGLE_ROWS {
            outline::mark(&mut profiles, profiler.depths.codes_are_an_outline);
        }
        notes = mark_totals(&mut profiles, options.totals_row.is_some())?;
    }
    check_one_table(&profiles)?;
    if options.totals_row.is_none() {
        check_no_totals(&profiles, layout)?;
    }
    notes.extend(check_the_end(&profiles)?);
    let left_out: Vec<_> = profiles.iter().filter(|it| !it.is_task()).map(|it| it.number).collect();
    for (kind, mut rows) in kinds {
        rows.retain(|row| left_out.binary_search(row).is_err());
        notes.extend(note_kind(kind, rows, count));
    }
    Ok(Survey { notes: note_left_out(&profiles).chain(notes).collect(), left_out })
}

/// Appends `profile`, and in a long table merges the plain rows before it.
fn add(profiles: &mut Vec<RowProfile>, profile: RowProfile) {
    let is_plain = |profile: &RowProfile| profile.is_plain_task() && !profile.adds_by_formula;
    // The last rows stay apart, since one may be the sum of the rest.
    if let [.., run, next, _] = profiles.get_mut(MOST_SINGLE_ROWS..).unwrap_or_default()
        && is_plain(run)
        && is_plain(next)
    {
        run.sums = run.sums.and(next.sums);
        run.lacks_a_role = false;
        profiles.remove(profiles.len() - 2);
    }
    profiles.push(profile);
}

/// Decides on spare rows, headings and footers, which depend on whether tasks follow them.
fn mark_headings_and_footers(profiles: &mut [RowProfile], skips_headings: bool) {
    // The tail is what follows the last plain task. A gap or a line in it sets off the rows below.
    let tail = profiles.iter().rposition(RowProfile::is_plain_task).map_or(0, |last| last + 1);
    let mut is_set_off = false;
    for (index, profile) in profiles.iter_mut().enumerate() {
        let is_in_tail = index >= tail;
        let may_set_off = is_in_tail && tail > 0;
        is_set_off |=
            may_set_off && (profile.follows_a_gap || profile.verdict == Verdict::DrawnLine);
        if !profile.is_task() {
            continue;
        }
        let is_sparse =
            profile.label.is_none() && (profile.has_a_gap || profile.figures[1].is_none());
        profile.verdict = match profile.appearance {
            Appearance::Spare { is_certain } if is_certain || is_in_tail => Verdict::Spare,
            Appearance::FooterWithNumber if is_set_off && is_sparse => Verdict::Footer,
            Appearance::Heading | Appearance::Footer if is_in_tail => Verdict::Footer,
            Appearance::Header | Appearance::Words if is_set_off => Verdict::Footer,
            Appearance::Heading => Verdict::Heading,
            Appearance::Footer | Appearance::Words if skips_headings => Verdict::Skipped,
            _ => Verdict::Task,
        };
        is_set_off |= may_set_off && (!profile.is_task() || profile.label.is_some());
    }
}

/// Returns notes on the rows that resemble totals but stay tasks.
fn mark_totals(profiles: &mut [RowProfile], is_announced: bool) -> anyhow::Result<Vec<Message>> {
    let labelled = totals::mark(profiles)?;
    let is_expected = is_announced && !profiles.iter().any(RowProfile::is_total);
    let summing = RowList::from_iter(sums::mark(profiles, is_expected));
    let doubts = [(labelled, "a total's label but no sum"), (summing, "the sum of other rows")];
    let notes = doubts.iter().filter_map(|(rows, doubt)| {
        let note = rows.note(format!("read as tasks, though with {doubt}"))?;
        Some(note.remedy(Phrase::from(Setting::SkipRows) + " leaves rows out"))
    });
    Ok(notes.collect())
}

fn note_left_out(profiles: &[RowProfile]) -> impl Iterator<Item = Message> + use<> {
    let mut by_reason = BTreeMap::<_, RowList>::new();
    let mut skipped = RowList::default();
    for profile in profiles.iter().filter(|profile| !profile.is_task()) {
        match profile.verdict.reason() {
            Some(reason) => by_reason.entry(reason).or_default().push(profile.number),
            None => skipped.push(profile.number),
        }
    }
    let notes =
        by_reason.into_iter().filter_map(|(why, rows)| rows.note(format!("left out as {why}")));
    notes.chain(skipped.note(Phrase::from("left out by ") + Setting::SkipRows))
}

/// The note on `rows`, which are of a doubtful kind and were read as tasks.
fn note_kind(kind: RowKind, rows: Vec<usize>, task_count: u64) -> Option<Message> {
    let doubt = match kind {
        RowKind::Hidden => "hidden or filtered out",
        RowKind::Struck => "struck through",
        // If every row starts with #, that is how the tasks are numbered.
        RowKind::Comments if rows.len() as u64 >= task_count => return None,
        RowKind::Comments => "starting with # or //",
        RowKind::Zeros => "with a duration of 0",
        // Negative durations are noted as the tasks are read, since a long table may get no survey.
        RowKind::Negative | RowKind::Headings => return None,
    };
    RowList::from_iter(rows).note_doubt(doubt, kind.name())
}
