//! Notes on shifts and downtimes that may not do what the user expects.

use std::collections::HashSet;

use super::calendar::{CalendarFlags, items};
use super::downtime;
use super::shift_edges::{ShiftFit, in_seconds};
use crate::message::{Message, Setting};
use crate::problem::text::first_few;
use crate::problem::{Invalid, Shifts, Spec};

/// Names the shifts that are shortened, and the extra shifts that add nothing.
pub(crate) fn shift_notes(spec: &Spec) -> Result<Vec<Message>, Invalid> {
    let mut notes = Vec::new();
    let (Some(shifts), Some(calendar)) = (&spec.shifts, &spec.calendar) else { return Ok(notes) };
    if ShiftFit::of(spec)?.shortens_some {
        let cause = "the durations' unit cannot hold the start and the end of every shift exactly, \
                     so some shifts lose under a second, and work that just fills one may not fit";
        notes.push(Message::new(cause).remedy("give the durations in minutes"));
    }
    let usual = in_seconds(&Shifts { extra_shifts: Vec::new(), ..shifts.clone() }, calendar)?;
    let clock = calendar.clock()?;
    let (mut past, mut open) = (Vec::new(), Vec::new());
    for text in &shifts.extra_shifts {
        let Some((date, hours)) = Shifts::extra_shift(text) else { continue };
        let midnight = clock.seconds_to(date.into());
        let (start, end) = ((midnight + hours.start).max(0), midnight + hours.end);
        if end <= 0 {
            past.push(text.clone());
        } else if usual.worked_by(end) - usual.worked_by(start) == end - start {
            open.push(text.clone());
        }
    }
    for (texts, why) in [(past, "over by the start"), (open, "within the working hours")] {
        let cause = match texts.len() {
            0 => continue,
            1 => format!("{} is {why}, so it has no effect", first_few(&texts)),
            _ => format!("{} are {why}, so they have no effect", first_few(&texts)),
        };
        notes.push(Message::about(Setting::ExtraShifts, cause));
    }
    Ok(notes)
}

/// Names what a rerun's lists drop from `base`. A list that is only `none` is meant to drop all.
pub(super) fn on_replacing_lists(flags: &CalendarFlags, base: &Spec, spec: &Spec) -> Vec<Message> {
    type List = fn(&Spec) -> Vec<String>;
    let lists: [(Setting, &[String], List); 3] = [
        (Setting::Closed, &flags.closed, |spec| spec.closed_dates().to_vec()),
        (Setting::ExtraShifts, &flags.extra_shift, extra_shifts),
        (Setting::Downtimes, &flags.down, downtime::written),
    ];
    let note = |(setting, given, list): (Setting, &[String], List)| {
        items(given).next()?;
        let kept: HashSet<_> = items(given).map(str::to_owned).chain(list(spec)).collect();
        let dropped = Vec::from_iter(list(base).into_iter().filter(|it| !kept.contains(it)));
        let them = if dropped.len() == 1 { "it" } else { "them" };
        let cause = format!("replaces the job's own list, which drops {}", first_few(&dropped));
        let note =
            Message::about(setting, cause).remedy(format!("give {them} too, to keep {them}"));
        (!dropped.is_empty()).then_some(note)
    };
    lists.into_iter().filter_map(note).collect()
}

/// In one spelling, since a date may be followed by a space or by a `T`.
fn extra_shifts(spec: &Spec) -> Vec<String> {
    spec.shifts.iter().flat_map(|it| &it.extra_shifts).map(|it| it.replace('T', " ")).collect()
}
