//! When a batch really works. With shifts, the time from its start to its finish may also hold
//! closed hours, and a wait for someone to take it out.

use std::ops::Range;

use super::machines::machine_of;
use super::real_clock::RealClock;
use crate::problem::{Batch, Edge, ShiftEnd, Spec};

/// Closed hours that begin before this hour of the morning are still in the night.
const NIGHT_ENDS: i8 = 5;

/// In the job's times.
#[derive(Clone, Copy, Default)]
pub(super) struct BatchTiming {
    /// How long it works, without its setup and its pauses.
    pub work: i64,
    pub work_start: i64,
    /// Before its finish, if it runs on and ends while nobody is there.
    pub work_end: i64,
}

impl BatchTiming {
    /// Whether the batch may have run on past a shift. Its times then do not tell how long it worked.
    pub fn needs_durations(batch: &Batch, clock: Option<&RealClock>) -> bool {
        clock.is_some_and(|clock| {
            clock.shift_end == ShiftEnd::RunOn
                && clock.closed_within(batch.start_time..batch.finish_time).next().is_some()
        })
    }

    /// For a batch that keeps to no shifts: the job has none, or the batch has started.
    pub fn uninterrupted(batch: &Batch) -> Self {
        let work_start = batch.start_time + batch.setup_time;
        Self { work: batch.finish_time - work_start, work_start, work_end: batch.finish_time }
    }

    /// `duration` is that of the batch's tasks together, if [`Self::needs_durations`] asks for it.
    pub fn of(
        spec: &Spec,
        batch: &Batch,
        clock: Option<&RealClock>,
        duration: Option<i64>,
    ) -> Self {
        let Batch { start_time: start, setup_time: setup, finish_time: finish, .. } = *batch;
        let Some(RealClock { shifts, .. }) = clock.filter(|clock| clock.is_the_jobs_own()) else {
            return Self::uninterrupted(batch);
        };
        // A batch with no work finishes with its setup, and does not wait for the next shift.
        let work_start = shifts.work_start(start, setup).min(finish);
        let Some(duration) = duration else {
            let work = shifts.worked_by(finish) - shifts.worked_by(start) - setup;
            return Self { work, work_start, work_end: finish };
        };
        let speed = machine_of(spec, batch).map_or(100, |machine| machine.speed());
        let work = (duration as u128 * 100).div_ceil(speed.into()) as i64;
        Self { work, work_start, work_end: work_start + work }
    }

    /// What the people at the machine must know about a batch that a shift's end interrupts.
    pub fn note(&self, batch: &Batch, clock: &RealClock) -> Option<String> {
        let start = clock.real(batch.start_time, batch.start_edge())?;
        let finish = clock.real(batch.finish_time, Edge::Finish)?;
        let mut closed = clock.closed_within(start..finish);
        let first = closed.next()?;
        let take_out = format!("Take it out {}", clock.text(finish)?);
        if clock.shift_end != ShiftEnd::RunOn {
            let is_in_setup = first.start < clock.real(self.work_start, Edge::Start)?;
            let pauses_again = closed.next().is_some();
            let subject = if is_in_setup && !pauses_again { "Its setup pauses" } else { "Pauses" };
            let pause = pause(&first, pauses_again, clock)?;
            return Some(format!("{subject} {pause}. {take_out}."));
        }
        let mut note = String::new();
        if first.start < self.work_start {
            let pauses_again = closed.next().is_some_and(|next| next.start < self.work_start);
            note += &format!("Its setup pauses {}. ", pause(&first, pauses_again, clock)?);
        }
        let mut unattended = clock.closed_within(self.work_start..finish);
        if let Some(first) = unattended.next() {
            let when = if is_overnight(&first, clock)? { "overnight" } else { "between shifts" };
            note += &format!("Runs on {when}, unattended from {}. ", clock.text(first.start)?);
        }
        if self.work_end < finish {
            let end = clock.text(self.work_end)?;
            return Some(format!("{note}The cycle ends {end}. {take_out}, when someone is back."));
        }
        Some(format!("{note}{take_out}."))
    }
}

/// Such as `overnight, from Tue 2027-01-05 14:00 to Wed 2027-01-06 06:00`.
fn pause(closed: &Range<i64>, pauses_again: bool, clock: &RealClock) -> Option<String> {
    let overnight = if is_overnight(closed, clock)? { "overnight, " } else { "" };
    let again = if pauses_again { ", and at each later end of a shift" } else { "" };
    let (from, to) = (clock.text(closed.start)?, clock.text(closed.end)?);
    Some(format!("{overnight}from {from} to {to}{again}"))
}

fn is_overnight(closed: &Range<i64>, clock: &RealClock) -> Option<bool> {
    let (from, to) = (clock.moment(closed.start)?, clock.moment(closed.end)?);
    Some(from.date() != to.date() || (from.hour() < NIGHT_ENDS && to.hour() >= NIGHT_ENDS))
}
