//! Carries a job's `now`, its pins and its plan to start from over to other settings.
//!
//! What has happened stays where it is on the wall clock, and on the machine of the same name.

use std::collections::HashSet;
use std::mem;

use super::job_clock::{JobClock, in_units};
use super::kept_dates::{clocks_differ, with_time_places};
use crate::message::{Message, Phrase, Setting};
use crate::problem::text::quoted;
use crate::problem::{BatchLabel, Decimal, Downtime, Edge, PlannedBatch, Spec, Started};

/// Each machine's index in `after`. One whose name has gone counts as renamed if a new name stands
/// in its place, and is otherwise `None`.
pub(crate) fn machine_map(before: &Spec, after: &Spec) -> Vec<Option<u32>> {
    let index_in = |spec: &Spec, name: &str| {
        (0..spec.machine_count() as u32)
            .find(|machine| spec.machine_name(*machine as usize) == name)
    };
    let is_renamed = |machine: &u32| {
        (*machine as usize) < after.machine_count()
            && index_in(before, after.machine_name(*machine as usize)).is_none()
    };
    let new_index = |machine: u32| {
        index_in(after, before.machine_name(machine as usize)).or(Some(machine).filter(is_renamed))
    };
    (0..before.machine_count() as u32).map(new_index).collect()
}

/// For a rerun, which cannot ask what became of a started batch.
pub(super) fn carry_into_rerun(
    before: &Spec,
    after: &mut Spec,
    notes: &mut Vec<Message>,
) -> Result<(), Message> {
    if before.now == 0 && before.pinned_batches.is_empty() && before.start_from.is_empty() {
        return Ok(());
    }
    carry_pins(before, after, notes)?;
    match interruptions(before, after)?.next() {
        Some((_, error)) => Err(error.remedy("replan the job, and say what became of that batch")),
        None => Ok(()),
    }
}

/// `after` has at least the decimals of `before`, and may gain more.
pub(crate) fn carry_pins(
    before: &Spec,
    after: &mut Spec,
    notes: &mut Vec<Message>,
) -> Result<(), Message> {
    let machines = machine_map(before, after);
    let moved = |batch: &PlannedBatch| {
        let machine = (*machines.get(batch.machine as usize)?)?;
        Some(PlannedBatch { machine, ..batch.clone() })
    };
    let (mut pins, mut seen, mut renamings) = (Vec::new(), HashSet::new(), Vec::new());
    for pin in &before.pinned_batches {
        let name = before.machine_name(pin.machine as usize);
        let Some(new) = moved(pin) else {
            let state = if pin.started.is_some() { "started" } else { "pinned" };
            let cause = format!("leaves out {}, which has {state} batches", quoted(name));
            let remedy = Setting::Downtimes.to(format!("{name}=FROM..TO"));
            return Err(Message::about(Setting::Machines, cause)
                .remedy(Phrase::from("keep it, and ") + remedy));
        };
        let new_name = after.machine_name(new.machine as usize);
        if name != new_name && !new_name.is_empty() && seen.insert(pin.machine) {
            let whose = if name.is_empty() { "the one machine".to_owned() } else { quoted(name) };
            let new_name = quoted(new_name);
            let cause = format!("{whose} is taken to be {new_name} now, which keeps its batches");
            renamings.push(Message::warning(cause));
        }
        pins.push(new);
    }
    notes.append(&mut renamings);

    let clocks = [JobClock::of(before)?, JobClock::of(after)?];
    let is_moved = clocks_differ(before, after);
    let convert = |time: i64, edge: Edge| {
        let time = before.time(time);
        if !is_moved {
            return Ok(time);
        }
        let kept = clocks[0].moment(time, edge).and_then(|moment| clocks[1].time_at(moment));
        kept.ok_or_else(|| Message::new(format!("a time of {time} has no date to keep")))
    };
    let now = convert(before.now, Edge::Start)?;
    let now = if before.now == 0 || now.is_negative() { Decimal::default() } else { now };
    let mut spans = Vec::new();
    for Started { start_time, finish_time } in pins.iter().filter_map(|pin| pin.started) {
        let start = convert(start_time, Edge::Start)?;
        if start.is_negative() {
            let began = clocks[0].text(before.time(start_time));
            let cause = format!("must not be after {began}, when a batch started");
            return Err(Message::about(Setting::Start, cause));
        }
        spans.push([start, convert(finish_time, Edge::Finish)?]);
    }
    let places = spans.iter().flatten().map(|time| time.places()).fold(now.places(), u32::max);
    *after = with_time_places(mem::take(after), places);
    after.now = in_units(Setting::Now, now, after)?;
    for (started, span) in pins.iter_mut().filter_map(|pin| pin.started.as_mut()).zip(spans) {
        let start = in_units(Setting::Now, span[0], after)?;
        *started = Started::new(start, in_units(Setting::Finished, span[1], after)?.max(start));
        after.now = after.now.max(start);
    }
    after.pinned_batches = pins;
    after.start_from =
        before.start_from.iter().filter(|_| after.reorder).filter_map(moved).collect();
    Ok(())
}

/// Each started pin that overlaps a downtime in `after`, unless it did so in `before` already. The
/// two have the same pins.
pub(crate) fn interruptions<'a>(
    before: &'a Spec,
    after: &'a Spec,
) -> Result<impl Iterator<Item = (usize, Message)> + 'a, Message> {
    let (clock, is_moved) = (JobClock::of(after)?, clocks_differ(before, after));
    let mut counts = vec![0; before.machine_count()];
    let pairs = before.pinned_batches.iter().zip(&after.pinned_batches).enumerate();
    Ok(pairs.filter_map(move |(index, (old, new))| {
        let label = BatchLabel::after(before, old.machine, counts[old.machine as usize]);
        counts[old.machine as usize] += 1;
        let is_known = |[from, to]: &[Decimal; 2]| {
            let mut known = overlaps(before, old);
            known.any(|[start, end]| is_moved || !(from.is_below(start) || end.is_below(*to)))
        };
        let [from, _] = overlaps(after, new).find(|overlap| !is_known(overlap))?;
        let Started { start_time, finish_time } = new.started?;
        let [start, finish] = [start_time, finish_time].map(|time| clock.text(after.time(time)));
        let cause = format!(
            "{label} runs from {start} to {finish}, but its machine is down at {}",
            clock.text(from)
        );
        Some((index, Message::about(Setting::Downtimes, cause)))
    }))
}

/// The times during which a started batch runs although its machine is down.
fn overlaps<'a>(spec: &'a Spec, pin: &'a PlannedBatch) -> impl Iterator<Item = [Decimal; 2]> + 'a {
    let name = spec.machine_name(pin.machine as usize);
    spec.downtimes.iter().filter_map(move |downtime: &Downtime| {
        let started = pin.started?;
        let from = started.start_time.max(downtime.start_time);
        let to = started.finish_time.min(downtime.end_time);
        (from < to && downtime.applies_to(name)).then(|| [spec.time(from), spec.time(to)])
    })
}
