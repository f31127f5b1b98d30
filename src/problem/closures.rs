//! A spec's shifts and downtimes: their checks, and how far they can push a plan out.

use std::collections::HashSet;

use super::limits::{MAX_DOWNTIMES, MAX_TOTAL};
use super::text::quoted;
use super::{Downtime, Invalid, NumberColumn, ShiftTable, Spec, Totals};
use crate::message::Setting;

/// No batch of any plan finishes after `last_wait + span`.
pub(crate) struct Horizon {
    /// The last release, downtime, closed date, extra shift or started batch, or else `now`.
    pub last_wait: u64,
    /// How long all the tasks can take from then on, in elapsed time.
    pub span: u128,
}

impl Spec {
    /// The start as people see it. With shifts, a fraction of a second only lines their edges up.
    pub(crate) fn shown_start(&self) -> Option<&str> {
        let calendar = self.calendar.as_ref()?;
        Some(if self.shifts.is_some() { calendar.whole_start() } else { &calendar.start })
    }

    /// From the shifts, or else from the calendar. A job may not give them in both.
    pub(crate) fn working_hours(&self) -> &[String] {
        let of_calendar = self.calendar.as_ref().map(|it| &it.working_hours);
        self.shifts.as_ref().map(|it| &it.working_hours).or(of_calendar).map_or(&[], Vec::as_slice)
    }

    /// From the same place as [`Self::working_hours`].
    pub(crate) fn closed_dates(&self) -> &[String] {
        let of_calendar = self.calendar.as_ref().map(|it| &it.closed_dates);
        self.shifts.as_ref().map(|it| &it.closed_dates).or(of_calendar).map_or(&[], Vec::as_slice)
    }

    /// The shifts of a spec that has been checked.
    pub(crate) fn shift_table(&self) -> Option<ShiftTable> {
        self.checked_shift_table().expect("the spec has been checked")
    }

    fn checked_shift_table(&self) -> Result<Option<ShiftTable>, Invalid> {
        let table = |shifts| ShiftTable::of(shifts, self.calendar.as_ref(), self.decimals.time);
        self.shifts.as_ref().map(table).transpose()
    }

    pub(super) fn check_closures(&self) -> Result<(), Invalid> {
        self.checked_shift_table()?;
        let refuse = |cause: String| Err(Invalid::new(Setting::Downtimes.field(), cause));
        if self.downtimes.len() > MAX_DOWNTIMES {
            return refuse(format!(
                "there are {}; the limit is {MAX_DOWNTIMES}",
                self.downtimes.len()
            ));
        }
        let names: HashSet<_> = self.machines.iter().map(|machine| machine.name.as_str()).collect();
        for (index, Downtime { machine, start_time, end_time }) in self.downtimes.iter().enumerate()
        {
            let (start, end) = (self.time(*start_time), self.time(*end_time));
            let fault = if !machine.is_empty() && !names.contains(machine.as_str()) {
                format!("is for {}, and the job has no machine of that name", quoted(machine))
            } else if *start_time < 0 {
                format!("starts at {start}; it must be at least 0")
            } else if end_time <= start_time {
                format!("ends at {end}; it must be after its start, {start}")
            } else if *end_time as u64 > MAX_TOTAL {
                format!("ends at {end}; with the decimal point removed, the limit is 10^18")
            } else {
                continue;
            };
            return refuse(format!("downtime {index} {fault}"));
        }
        Ok(())
    }

    pub(crate) fn horizon(&self, totals: &Totals) -> Result<Horizon, Invalid> {
        let last_downtime = self.downtimes.iter().map(|it| it.end_time as u64).max().unwrap_or(0);
        let started = self.pinned_batches.iter().filter_map(|batch| batch.started);
        let free_at = started.map(|started| started.finish_time).fold(self.now, i64::max) as u64;
        let mut horizon = Horizon {
            last_wait: last_downtime.max(free_at).max(totals.extent[NumberColumn::Release]),
            span: self.longest_work(totals)
                + self.largest_setup() as u128 * u128::from(totals.count),
        };
        if let (Some(table), Some(shifts)) = (self.checked_shift_table()?, &self.shifts) {
            horizon.last_wait = horizon.last_wait.max(table.regular_from() as u64);
            horizon.span = table.longest_elapsed(shifts.shift_end, horizon.span, totals.count);
        }
        Ok(horizon)
    }

    /// Refuses a job whose shifts could take its elapsed times past the limit.
    pub(super) fn check_horizon(&self, totals: &Totals) -> Result<(), Invalid> {
        if self.shifts.is_none() {
            return Ok(());
        }
        let Horizon { last_wait, span } = self.horizon(totals)?;
        if span <= u128::from(MAX_TOTAL) && last_wait <= MAX_TOTAL {
            return Ok(());
        }
        let cause = format!(
            "in these hours, {} task(s) could take longer than the limit of 10^18, with the decimal \
             point removed; use fewer decimals, or a longer unit",
            totals.count
        );
        Err(Invalid::new("spec.shifts.working_hours", cause))
    }
}
