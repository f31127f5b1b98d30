//! Puts the new job together.

use super::News;
use super::earlier::{Earlier, without_progress};
use super::families::match_spellings;
use super::pinning::Pinning;
use super::progress::{self, Progress, ask_about};
use super::task_list::{Merged, Sources, packed, shifted};
use super::times::Times;
use crate::flags::{
    JobClock, KeptDates, carry_pins, in_units, interruptions, machine_map, with_task_names,
    with_time_places,
};
use crate::input::TaskRows;
use crate::message::{Message, Setting};
use crate::output::facts;
use crate::output::text::shortened;
use crate::problem::limits::{MAX_PLANNED_TASKS, MAX_SETUP_TABLE_BYTES};
use crate::problem::{PlannedBatch, Problem, Spec};

/// The job that carries `earlier` forward, and its tasks' rows in the news' files. `notes` gain
/// what was assumed on the way.
pub(crate) fn replan(
    earlier: &Earlier,
    news: &News,
    notes: &mut Vec<Message>,
) -> Result<(Problem, TaskRows), Message> {
    if earlier.tasks.durations.iter().any(|duration| *duration < 0) {
        return Err(Message::new("a job with durations below 0 cannot be replanned"));
    }
    let before = earlier.settings();
    let settings = without_progress(news.spec.as_ref().unwrap_or(before));
    settings.check()?;

    // A job that gains a calendar keeps its plain times, so that calendar places the news too.
    let mut clocked = before.clone();
    if clocked.calendar.is_none() {
        clocked.calendar.clone_from(&settings.calendar);
    }
    let times = Times::read(news, &clocked, &settings)?;
    let clocked = with_time_places(clocked, times.places());
    let progress = progress::settle(earlier, clocked, news, &times, notes)?;

    let mut dates = KeptDates::between(before, &settings)?;
    let mut spec = with_time_places(settings.clone(), progress.spec.decimals.time);
    if let Some(dates) = &mut dates {
        dates.see(&earlier.tasks)?;
        spec = dates.fitted(spec);
    }
    let mut spec = with_facts(spec, &progress, news, notes)?;
    check_downtimes(earlier, &progress, &spec)?;

    let earlier_tasks = match &dates {
        Some(dates) => dates.convert(earlier.tasks.clone(), spec.decimals)?,
        None => shifted(earlier.tasks.clone(), before.decimals.shift_to(spec.decimals)?),
    };
    let mut has_started = vec![false; earlier_tasks.len()];
    for task in spec.pinned_tasks() {
        has_started[task] = true;
    }
    let shift = settings.decimals.shift_to(spec.decimals)?;
    let mut export = news.export.clone().map(|tasks| shifted(tasks, shift));
    let mut added = Vec::from_iter(news.added.iter().map(|tasks| shifted(tasks.clone(), shift)));
    let lists = export.iter_mut().chain(&mut added);
    match_spellings(&earlier_tasks, lists, news.files.merges_families, notes);
    let sources = Sources {
        earlier: &earlier_tasks,
        has_started: &has_started,
        export: export.as_ref(),
        added: &added,
        removed: &news.removed,
        files: &news.files,
    };
    let Merged { tasks, positions, file_rows } = sources.merge(notes)?;
    let placed = |mut error: Message| {
        error.cause.tasks_mut().for_each(|task| file_rows.place(task));
        error
    };
    let list = packed(&tasks).map_err(placed)?;
    let renumbered = |tasks: &[i64]| -> Vec<i64> {
        tasks.iter().filter_map(|task| positions[*task as usize]).collect()
    };

    let mut started = std::mem::take(&mut spec.pinned_batches);
    started.iter_mut().for_each(|pin| pin.tasks = renumbered(&pin.tasks));
    let machines = machine_map(before, &spec);
    let (mut staged, mut waiting) = (Vec::new(), Vec::new());
    for (index, batch) in earlier.batches.iter().enumerate() {
        let members = renumbered(&batch.tasks);
        if progress.started.binary_search(&index).is_ok() || members.is_empty() {
            continue;
        }
        let start = before.time(batch.start_time);
        let is_staged = (times.keeps_pins && batch.was_pinned && !batch.had_started)
            || times.keep_until.is_some_and(|until| start.is_below(until));
        let Some(machine) = machines[batch.machine as usize] else {
            if is_staged {
                let label = earlier.label(index);
                let cause = format!("{label} is planned again, since its machine has gone");
                notes.push(Message::warning(cause));
            }
            continue;
        };
        if is_staged {
            staged.push((index, PlannedBatch::new(machine, members.clone())));
        }
        waiting.push(PlannedBatch::new(machine, members));
    }
    let pinning = Pinning { earlier, spec: &spec, tasks: &tasks, list: &list, started, staged };
    let pins = pinning.pins(&news.next, before, notes);
    spec.pinned_batches = pins.map_err(|error| placed(with_task_names(error, &list)))?;
    start_from(&mut spec, waiting, tasks.len(), notes)?;
    spec.provenance.replanned_job_id.clone_from(&earlier.id);
    spec.provenance.variation = variation(before, &settings, news);
    let problem = Problem::from_list(spec, list).map_err(|invalid| placed(invalid.into()))?;
    Ok((problem, file_rows))
}

/// `spec` with `now` and the started batches, on its own clock and machines.
fn with_facts(
    mut spec: Spec,
    progress: &Progress,
    news: &News,
    notes: &mut Vec<Message>,
) -> Result<Spec, Message> {
    carry_pins(&progress.spec, &mut spec, notes)?;
    if spec.calendar.is_some() {
        // The earlier clock may have counted no time at this moment, as on a Saturday.
        let clock = JobClock::of(&spec)?.reaching_back_to(&progress.spec)?;
        let now = clock.read(Setting::Now, &news.now, None)?;
        spec = with_time_places(spec, now.places());
        let starts = spec.pinned_batches.iter().filter_map(|pin| Some(pin.started?.start_time));
        spec.now = starts.fold(in_units(Setting::Now, now, &spec)?, i64::max);
    }
    Ok(spec)
}

/// Only the planner knows what became of a batch that a new downtime interrupts.
fn check_downtimes(earlier: &Earlier, progress: &Progress, spec: &Spec) -> Result<(), Message> {
    for (pin, error) in interruptions(&progress.spec, spec)? {
        let batch = progress.started[pin];
        if !progress.finishes.contains_key(&batch) {
            return Err(ask_about(error, earlier.label(batch)));
        }
    }
    Ok(())
}

/// Has the search start from the `waiting` batches, less their pinned tasks, if a job can hold them.
fn start_from(
    spec: &mut Spec,
    mut waiting: Vec<PlannedBatch>,
    task_count: usize,
    notes: &mut Vec<Message>,
) -> Result<(), Message> {
    let pinned = spec.pinned_task_count();
    if pinned > MAX_PLANNED_TASKS {
        let cause = format!(
            "{pinned} tasks have started or are frozen, and a job can pin at most {MAX_PLANNED_TASKS}"
        );
        return Err(Message::new(cause).remedy("submit the waiting tasks as a new job"));
    }
    if !spec.reorder {
        return Ok(());
    }
    let mut is_pinned = vec![false; task_count];
    for task in spec.pinned_tasks() {
        is_pinned[task] = true;
    }
    waiting.iter_mut().for_each(|batch| batch.tasks.retain(|task| !is_pinned[*task as usize]));
    waiting.retain(|batch| !batch.tasks.is_empty());
    let named = pinned + waiting.iter().map(|batch| batch.tasks.len()).sum::<usize>();
    spec.start_from = waiting;
    if named > MAX_PLANNED_TASKS || spec.setup_table_bytes() > MAX_SETUP_TABLE_BYTES {
        spec.start_from = Vec::new();
        notes.push(Message::warning(format!(
            "the earlier plan is too large to start from, since a job names at most \
             {MAX_PLANNED_TASKS} tasks in {MAX_SETUP_TABLE_BYTES} bytes; the rest is planned \
             afresh, and may cost more than it did"
        )));
    }
    Ok(())
}

/// Such as `replanned at 2027-01-11 10:30, 1 added, next R1`.
fn variation(before: &Spec, settings: &Spec, news: &News) -> String {
    let added: usize = news.added.iter().map(|tasks| tasks.len()).sum();
    let counted = |count: usize, words: &str| (count > 0).then(|| format!("{count} {words}"));
    let parts = [
        Some(format!("replanned at {}", news.now.trim().replacen('T', " ", 1))),
        news.export.as_ref().map(|_| "new export".to_owned()),
        counted(added, "added"),
        counted(news.removed.len(), "removed"),
        (!news.next.is_empty()).then(|| format!("next {}", news.next.join(" and "))),
        counted(news.finished.len() + news.not_started.len(), "corrected"),
        Some(facts::variation(before, settings, None)).filter(|changes| !changes.is_empty()),
    ];
    shortened(&Vec::from_iter(parts.into_iter().flatten()).join(", "), 200).into_owned()
}
