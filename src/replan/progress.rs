//! Settles which batches have started, and their times: those of the plan, unless the planner
//! says otherwise. All of it happens on the earlier job's clock and under its rules.

use std::collections::{HashMap, HashSet};

use super::News;
use super::earlier::Earlier;
use super::names::Names;
use super::task_list::{packed, shifted};
use super::times::Times;
use super::trial::Trial;
use crate::flags::{JobClock, in_units};
use crate::message::{Message, Setting};
use crate::problem::text::quoted;
use crate::problem::{BatchLabel, PlannedBatch, Spec, Started};

pub(super) struct Progress {
    /// The earlier settings, with `now`, and with the started batches as pins.
    pub spec: Spec,
    /// For each of those pins, which of the earlier batches it is.
    pub started: Vec<usize>,
    /// The earlier batches whose finish the planner has just given, in the integers of `spec`.
    pub finishes: HashMap<usize, i64>,
}

/// `spec` holds the earlier settings, with enough decimals for `times`.
pub(super) fn settle(
    earlier: &Earlier,
    mut spec: Spec,
    news: &News,
    times: &Times,
    notes: &mut Vec<Message>,
) -> Result<Progress, Message> {
    let shift = earlier.settings().decimals.shift_to(spec.decimals)?;
    let scaled = |time: i64| time.saturating_mul(10_i64.pow(shift.time));
    let clock = JobClock::of(&spec)?;
    let shown = |time: i64| clock.text(spec.time(time));
    let (now, earlier_now) = (in_units(Setting::Now, times.now, &spec)?, scaled(earlier.now));
    if now < earlier_now {
        let (now, then) = (shown(now), shown(earlier_now));
        let cause = format!("{now} is too early, since the job was already replanned at {then}");
        let error = Message::about(Setting::Now, cause).remedy("give that time or a later one");
        return Err(error.remedy("replan the job that it came from"));
    }
    let (finishes, not_started) = corrections(earlier, &spec, news, times, notes)?;
    // Only a corrected finish can move a batch, and only then must the tasks be run again.
    let mut tasks = None;
    if !finishes.is_empty() {
        tasks = Some(packed(&shifted(earlier.tasks.clone(), shift))?);
    }
    let mut trial = tasks.as_ref().map(|tasks| Trial::new(&spec, 0, tasks)).transpose()?;

    let (mut pins, mut started) = (Vec::<PlannedBatch>::new(), Vec::new());
    let (mut moved, mut held_up) = (Vec::new(), Vec::new());
    // Whether this machine has come to a batch that has not started, and the first such batch of
    // which the planner has said nothing.
    let (mut has_stopped, mut unmentioned) = (false, None);
    for (index, batch) in earlier.batches.iter().enumerate() {
        if batch.place == 0 {
            (has_stopped, unmentioned) = (false, None);
        }
        let label = earlier.label(index);
        let previous = pins.last().filter(|pin| pin.machine == batch.machine);
        let free_at = previous.and_then(|pin| pin.started).map_or(0, |it| it.finish_time);
        let planned = Started::new(scaled(batch.start_time), scaled(batch.finish_time));
        let was_due = batch.had_started || planned.start_time < now;
        let mut pin = PlannedBatch::new(batch.machine, batch.tasks.clone());
        let overlap = |problem: String| {
            let before = earlier.label(started.last().copied().unwrap_or(index));
            let cause =
                format!("{problem}, but {before} comes first and runs until {}", shown(free_at));
            Message::about(Setting::Finished, cause)
        };
        pin.started = if not_started.contains(&index) {
            has_stopped = true;
            continue;
        } else if let Some(&finish) = finishes.get(&index) {
            if let Some(skipped) = unmentioned.map(|skipped| earlier.label(skipped)) {
                let cause = format!("{label} comes after {skipped}, which has not started");
                return Err(ask_about(Message::about(Setting::Finished, cause), skipped));
            }
            if free_at > finish {
                return Err(overlap(format!("{label} is said to finish at {}", shown(finish))));
            }
            if free_at > now {
                return Err(overlap(format!("{label} would have started by now")));
            }
            if has_stopped {
                let cause = format!("{label} has overtaken another, so it gets a lower number");
                notes.push(Message::new(cause));
            }
            has_stopped = false;
            let is_as_planned = was_due && (free_at..=finish).contains(&planned.start_time);
            Some(Started::new(if is_as_planned { planned.start_time } else { free_at }, finish))
        } else if has_stopped || !was_due {
            None
        } else if planned.start_time >= free_at {
            Some(planned)
        } else if batch.had_started {
            let error = overlap(format!("{label} started at {}", shown(planned.start_time)));
            return Err(ask_about(error, label));
        } else if let Some(trial) = trial.as_mut().filter(|_| free_at < now) {
            let (placed, _) = trial.run_after(previous, pin.clone())?;
            Some(Started::new(placed.start_time, placed.finish_time))
                .filter(|it| it.start_time < now)
        } else {
            None
        };
        let Some(actual) = pin.started else {
            has_stopped = true;
            unmentioned.get_or_insert(index);
            if was_due {
                held_up.push(index);
            }
            continue;
        };
        if actual.start_time != planned.start_time {
            moved.push((index, actual));
        }
        pins.push(pin);
        started.push(index);
    }

    let and_others = |count: usize, words: &str| match count - 1 {
        0 => String::new(),
        more => format!(", and {more} more {words}"),
    };
    if let Some((index, actual)) = moved.first() {
        let (start, finish) = (shown(actual.start_time), shown(actual.finish_time));
        let (label, others) = (earlier.label(*index), and_others(moved.len(), "moved too"));
        notes.push(Message::new(format!(
            "{label} is taken to run from {start} to {finish}{others}"
        )));
    }
    if let Some(index) = held_up.first() {
        let (label, others) = (earlier.label(*index), and_others(held_up.len(), "likewise"));
        let cause = format!("{label} waits for the one before it, so it has not started{others}");
        notes.push(Message::new(cause));
    }
    (spec.now, spec.pinned_batches) = (now, pins);
    Ok(Progress { spec, started, finishes })
}

/// Adds the two things that the planner can say of a batch.
pub(super) fn ask_about(message: Message, label: BatchLabel<'_>) -> Message {
    message
        .remedy(Setting::Finished.to(format!("{label}=TIME")))
        .remedy(Setting::NotStarted.to(label) + " if it has yet to start, or starts again")
}

/// The finishes that the planner gives, by earlier batch, and the batches that have not started.
fn corrections(
    earlier: &Earlier,
    spec: &Spec,
    news: &News,
    times: &Times,
    notes: &mut Vec<Message>,
) -> Result<(HashMap<usize, i64>, HashSet<usize>), Message> {
    let (mut finishes, mut not_started) = (HashMap::new(), HashSet::new());
    if news.finished.is_empty() && news.not_started.is_empty() {
        return Ok((finishes, not_started));
    }
    let names = Names::new(&earlier.tasks.names);
    for text in &news.not_started {
        not_started.insert(find_batch(earlier, &names, text, Setting::NotStarted, notes)?);
    }
    for ((text, _), time) in news.finished.iter().zip(&times.finishes) {
        let index = find_batch(earlier, &names, text, Setting::Finished, notes)?;
        let finish = in_units(Setting::Finished, *time, spec)?;
        let fault = if not_started.contains(&index) {
            "is also said not to have started"
        } else if finishes.insert(index, finish).is_some_and(|other| other != finish) {
            "is given two different finishes"
        } else {
            continue;
        };
        return Err(Message::about(Setting::Finished, format!("{} {fault}", earlier.label(index))));
    }
    Ok((finishes, not_started))
}

/// The batch that `text` stands for, as the name of one of its tasks or else as its label.
fn find_batch(
    earlier: &Earlier,
    names: &Names<'_>,
    text: &str,
    setting: Setting,
    notes: &mut Vec<Message>,
) -> Result<usize, Message> {
    let label = BatchLabel::parse(earlier.settings(), text);
    let labelled = (0..earlier.batches.len()).find(|index| Some(earlier.label(*index)) == label);
    if names.get(text).is_none() {
        return labelled.ok_or_else(|| match label {
            Some(label) => Message::about(setting, format!("the plan has no {label}")),
            None => {
                let (text, example) = (quoted(text), earlier.label(0));
                let cause = format!("{text} is no task's name, and no label such as {example}");
                Message::about(setting, cause)
            }
        });
    }
    let task = names.find(text, setting)? as i64;
    let holder = earlier.batches.iter().position(|batch| batch.tasks.contains(&task));
    let holder = holder.ok_or_else(|| Message::about(setting, quoted(text) + " is in no batch"))?;
    if let Some(other) = labelled.filter(|other| *other != holder) {
        let (holder, other) = (earlier.label(holder), earlier.label(other));
        let cause = format!("{} is taken as the name of a task in {holder}", quoted(text));
        notes.push(Message::about(setting, cause).remedy(format!("write {other} for that batch")));
    }
    Ok(holder)
}
