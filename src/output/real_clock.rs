//! A job's hours and downtime in elapsed time, whichever kind of time the job itself counts.
//!
//! *Real* times count from the job's start and include the closed hours. They are the job's own
//! times, unless it counts working time. Then they are seconds, and serve only for display.

use std::ops::Range;

use jiff::civil::DateTime;

use super::wall_clock::WallClock;
use crate::flags::counts_working_time;
use crate::problem::{Calendar, Downtime, Edge, ShiftEnd, ShiftTable, Shifts, Spec};

/// The clock of a job that has hours or closed dates.
pub(super) struct RealClock {
    /// In real times.
    pub shifts: ShiftTable,
    pub shift_end: ShiftEnd,
    clock: WallClock,
    /// The job's own clock, if that counts working time.
    working_clock: Option<WallClock>,
}

impl RealClock {
    pub fn of(spec: &Spec) -> Option<Self> {
        let (calendar, own_clock) = (spec.calendar.as_ref()?, WallClock::of(spec)?);
        if let Some(shifts) = &spec.shifts {
            let table = ShiftTable::of(shifts, Some(calendar), spec.decimals.time).ok()?;
            let shift_end = shifts.shift_end;
            return Some(Self { shifts: table, shift_end, clock: own_clock, working_clock: None });
        }
        if !counts_working_time(spec) {
            return None;
        }
        let Calendar { working_hours, closed_dates, .. } = calendar.clone();
        let in_seconds = calendar.in_seconds();
        let shifts = Shifts { working_hours, closed_dates, ..Shifts::default() };
        let mut clock = WallClock::new(&in_seconds, 0)?;
        clock.shows_seconds = own_clock.shows_seconds;
        Some(Self {
            shifts: ShiftTable::of(&shifts, Some(&in_seconds), 0).ok()?,
            shift_end: ShiftEnd::Pause,
            clock,
            working_clock: Some(own_clock),
        })
    }

    /// Whether the job's own times are real times.
    pub fn is_the_jobs_own(&self) -> bool {
        self.working_clock.is_none()
    }

    /// One of the job's times as a real time. `None` if it has no date.
    pub fn real(&self, time: i64, edge: Edge) -> Option<i64> {
        let Some(working_clock) = &self.working_clock else { return Some(time) };
        Some(working_clock.moment(time, edge)?.duration_since(self.moment(0)?).as_secs())
    }

    pub fn moment(&self, real: i64) -> Option<DateTime> {
        self.clock.moment(real, Edge::Start)
    }

    /// Such as `Fri 2027-01-08 12:40`.
    pub fn text(&self, real: i64) -> Option<String> {
        self.clock.text_with_weekday(real, Edge::Start)
    }

    /// The closed hours that begin before the end of `span`, from its start on.
    pub fn closed_within(&self, span: Range<i64>) -> impl Iterator<Item = Range<i64>> {
        let mut closed_from = span.start.max(0);
        let gaps = self.shifts.shifts_from(closed_from);
        let gaps =
            gaps.map(move |shift| std::mem::replace(&mut closed_from, shift.end)..shift.start);
        gaps.take_while(move |gap| gap.start < span.end).filter(|gap| !gap.is_empty())
    }
}

/// A job's downtimes in order of their starts.
pub(super) struct Downtimes<'a>(pub Vec<&'a Downtime>);

impl<'a> Downtimes<'a> {
    pub fn of(spec: &'a Spec) -> Self {
        let mut downtimes: Vec<_> = spec.downtimes.iter().collect();
        downtimes.sort_by_key(|downtime| downtime.start_time);
        Self(downtimes)
    }

    /// When a machine is down within `span`, in the job's times. Downtimes that touch are joined.
    pub fn within(&self, machine: &str, span: Range<i64>) -> Vec<Range<i64>> {
        let mut joined = Vec::<Range<i64>>::new();
        for downtime in self.0.iter().filter(|downtime| downtime.applies_to(machine)) {
            let down = downtime.start_time.max(span.start)..downtime.end_time.min(span.end);
            match joined.last_mut() {
                _ if down.is_empty() => {}
                Some(last) if down.start <= last.end => last.end = last.end.max(down.end),
                _ => joined.push(down),
            }
        }
        joined
    }
}
