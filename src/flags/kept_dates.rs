//! Keeps a job's release and due dates where they are on the wall clock, under another calendar.
//!
//! A rerun shares its source's tasks, whose dates are times since the start. Where those times
//! would mean other dates, the tasks are converted and submitted as a new job instead.

use crate::input::TimeScale;
use crate::problem::{Decimal, Decimals, Edge, Invalid, NumberColumn, ShopClock, Spec, Tasks};

const DATES: [(NumberColumn, Edge); 2] =
    [(NumberColumn::Release, Edge::Start), (NumberColumn::Due, Edge::Finish)];

/// Whether a time stands for another date in `after` than in `before`.
pub(super) fn clocks_differ(before: &Spec, after: &Spec) -> bool {
    let (Some(one), Some(other)) = (&before.calendar, &after.calendar) else { return false };
    let start = |text: &str| text.parse::<jiff::civil::DateTime>().ok();
    start(one.whole_start()) != start(other.whole_start())
        || one.unit != other.unit
        || one.working_hours != other.working_hours
        || one.closed_dates != other.closed_dates
}

/// Converts a job's tasks for another spec. It must [`see`](Self::see) them all first.
pub(crate) struct KeptDates {
    before: ShopClock,
    decimals_before: Decimals,
    after: ShopClock,
    scale: TimeScale,
    /// The decimals that the dates so far need.
    places: u32,
}

impl KeptDates {
    /// `None` if the tasks can stay as they are. Between two calendars of working time they do,
    /// and their dates move.
    pub fn between(before: &Spec, after: &Spec) -> Result<Option<Self>, Invalid> {
        let has_shifts = before.shifts.is_some() || after.shifts.is_some();
        match (&before.calendar, &after.calendar) {
            (Some(old), Some(new)) if has_shifts && clocks_differ(before, after) => {
                Ok(Some(Self {
                    before: old.clock()?,
                    decimals_before: before.decimals,
                    after: new.clock()?,
                    scale: TimeScale::of(after, new),
                    places: 0,
                }))
            }
            _ => Ok(None),
        }
    }

    pub fn see(&mut self, tasks: &Tasks) -> Result<(), Invalid> {
        for (column, edge) in DATES {
            for row in 0..tasks[column].len() {
                let seconds = self.seconds(tasks, column, edge, row)?;
                self.places = self.places.max(self.scale.places(seconds, edge));
            }
        }
        Ok(())
    }

    /// `spec`, with more decimals if the dates need them.
    pub fn fitted(&self, spec: Spec) -> Spec {
        with_time_places(spec, self.places)
    }

    /// The tasks for a job with these `decimals`, which are at least those of [`Self::fitted`].
    pub fn convert(&self, mut tasks: Tasks, decimals: Decimals) -> Result<Tasks, Invalid> {
        // A value that is too large becomes the largest there is, which the tasks' checks refuse.
        let saturated = |value: i128| value.clamp(i64::MIN.into(), i64::MAX.into()) as i64;
        for (column, edge) in DATES {
            for row in 0..tasks[column].len() {
                let seconds = self.seconds(&tasks, column, edge, row)?;
                tasks[column][row] = saturated(self.scale.units(seconds, edge, decimals.time));
            }
        }
        let shift = self.decimals_before.shift_to(decimals)?;
        for column in NumberColumn::all().filter(|column| !column.facts().is_date) {
            let factor = 10_i64.pow(shift.of(column.facts().unit));
            tasks[column].iter_mut().for_each(|value| *value = value.saturating_mul(factor));
        }
        Ok(tasks)
    }

    /// The seconds that count from the new start to a task's date.
    fn seconds(
        &self,
        tasks: &Tasks,
        column: NumberColumn,
        edge: Edge,
        row: usize,
    ) -> Result<i64, Invalid> {
        let (time, is_release) = (tasks[column][row], column == NumberColumn::Release);
        // This is how a task with no such date is stored.
        if time == 0 && (is_release || tasks.late_weights[row] == 0) {
            return Ok(0);
        }
        let time = Decimal::new(time, self.decimals_before.time);
        let Some(moment) = self.before.moment(time, edge) else {
            let noun = column.facts().column.noun;
            let cause = format!(
                "a {noun} of {time} is outside the years 1 to 9999, so it has no date to keep"
            );
            return Err(Invalid::new("tasks", cause + "; submit the file again"));
        };
        let seconds = self.after.seconds_to(moment);
        Ok(if is_release { seconds.max(0) } else { seconds })
    }
}

/// `spec`, with at least `places` decimals in its times.
pub(crate) fn with_time_places(spec: Spec, places: u32) -> Spec {
    let time = places.saturating_sub(spec.decimals.time);
    spec.shifted(Decimals { time, ..Decimals::default() })
}
