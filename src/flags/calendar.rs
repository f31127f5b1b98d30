//! The flags that describe the shop's calendar, its shifts and its downtime.

use std::mem;
use std::time::Duration;

use clap::Args;
use clap::builder::{PossibleValuesParser, TypedValueParser};

use super::downtime::{self, Outages};
use super::kept_dates::{clocks_differ, with_time_places};
use super::shift_edges::{self, ShiftFit};
use super::values::{self, OrNone, SHIFT_ENDS};
use super::{closed_dates, twelve_hours};
use crate::input::{TimeUnit, Timing, WorkingDays};
use crate::message::{Message, Phrase, Setting};
use crate::problem::{Calendar, ShiftEnd, Shifts, Spec};

#[derive(Args, Clone, Default)]
#[command(next_help_heading = "The shop's clock, shifts and downtime (none clears a setting)")]
pub(crate) struct CalendarFlags {
    /// The local date and time at which the plan starts, such as '2027-01-08 06:00'
    #[arg(long, value_name = "WHEN")]
    pub start: Option<OrNone<String>>,
    /// How long a duration of 1 is, such as min, h or 8h [default: what the file says]
    #[arg(long, value_name = "UNIT", value_parser = values::unit)]
    pub unit: Option<Duration>,
    /// Working hours, such as 'Mon-Fri 06:00-14:00'; may be repeated [default: always]
    #[arg(long, value_name = "SHIFTS")]
    pub hours: Vec<String>,
    /// Dates with no work, such as 2027-01-06,2027-01-11..2027-01-15
    #[arg(long, value_name = "DATE,...")]
    pub closed: Vec<String>,
    /// What a batch does when a shift ends. With this, nights and weekends count as waiting and lateness; without it, only working time counts
    #[arg(long, value_name = "HOW", value_parser = PossibleValuesParser::new(SHIFT_ENDS.map(|(name, _)| name)).try_map(|name| values::shift_end(&name)))]
    pub shift_end: Option<OrNone<ShiftEnd>>,
    /// One more shift, such as '2027-01-09 06:00-12:00'; needs --shift-end; may be repeated
    #[arg(long, value_name = "SHIFT")]
    pub extra_shift: Vec<String>,
    /// When a machine, or every one, is out of use: '2027-01-12 08:00..11:00', whole dates, or times such as 90..120; may be repeated
    #[arg(long, value_name = "[MACHINE=]FROM..TO", allow_hyphen_values = true)]
    pub down: Vec<String>,
    /// In a replan, the time now as it was typed. A downtime with no date is on that day.
    #[arg(skip)]
    pub now: Option<String>,
}

/// The unit of a stored job's durations, if it is known.
pub(crate) fn unit_of(spec: &Spec) -> Option<TimeUnit> {
    TimeUnit::named(&spec.provenance.time_unit)
}

/// Whether the job's times leave out some hours or dates.
pub(crate) fn counts_working_time(spec: &Spec) -> bool {
    let has_gaps = |it: &Calendar| !it.working_hours.is_empty() || !it.closed_dates.is_empty();
    spec.calendar.as_ref().is_some_and(has_gaps)
}

/// A day of work may be 8 hours or 24.
fn has_no_fixed_length(unit: TimeUnit) -> bool {
    unit >= TimeUnit::Days
}

impl CalendarFlags {
    pub fn changes_working_time(&self) -> bool {
        self.start.is_some() || !self.hours.is_empty() || !self.closed.is_empty()
    }

    fn changes_shifts(&self) -> bool {
        self.changes_working_time()
            || self.unit.is_some()
            || self.shift_end.is_some()
            || !self.extra_shift.is_empty()
    }

    /// What the file readers need to turn dates into the job's time.
    pub fn timing(&self) -> Result<Timing, Message> {
        let mut spec = Spec::default();
        self.set_calendar(&mut spec, Some(Duration::from_secs(1)))?;
        let mut timing = Timing { unit: self.unit, ..Timing::default() };
        if let Some(calendar) = &spec.calendar {
            timing.clock = Some(calendar.clock()?);
            if let Some(shifts) = &spec.shifts {
                shift_edges::in_seconds(shifts, calendar)?;
                timing.working_days = Some(WorkingDays::of(shifts, &calendar.start)?);
            }
        }
        Ok(timing)
    }

    /// The durations' unit: the one that is `known` from their file or job, or else `--unit`.
    pub fn time_unit(&self, known: Option<TimeUnit>) -> Result<Option<TimeUnit>, Message> {
        if let Some((known, given)) = known.zip(self.unit)
            && known.length() != given
            && !has_no_fixed_length(known)
        {
            let given = humantime::format_duration(given);
            let cause = format!("is {given}, but the durations are in {known}");
            return Err(Message::about(Setting::Unit, cause));
        }
        Ok(known.or(self.unit.and_then(TimeUnit::lasting)))
    }

    /// Changes `spec`, which was `base`, and adds the decimals that its shifts and downtimes need.
    pub fn apply(
        &self,
        base: &Spec,
        spec: &mut Spec,
        time_unit: Option<TimeUnit>,
        notes: &mut Vec<Message>,
    ) -> Result<(), Message> {
        let stored_unit = spec.calendar.as_ref().map(|calendar| calendar.unit);
        self.set_calendar(spec, self.unit.or(stored_unit).or(time_unit.map(TimeUnit::length)))?;
        if let Some(calendar) = &spec.calendar
            && self.changes_shifts()
            && !spec
                .shifts
                .as_ref()
                .map_or(&calendar.working_hours, |it| &it.working_hours)
                .is_empty()
            && TimeUnit::lasting(calendar.unit).is_some_and(has_no_fixed_length)
        {
            let cause = "must say how many working hours a duration of 1 is";
            let remedy = Setting::Unit.to("8h") + ", for example";
            return Err(Message::about(Setting::Unit, cause).remedy(remedy));
        }
        if let Some(unit) = time_unit {
            spec.provenance.time_unit = unit.to_string();
        } else if let Some(length) = self.unit {
            spec.provenance.time_unit = format!("units of {}", humantime::format_duration(length));
        }
        if self.changes_shifts() {
            let fit = ShiftFit::of(spec)?;
            *spec = with_time_places(mem::take(spec), fit.places);
            if let Some(calendar) = &mut spec.calendar
                && (spec.shifts.is_some() || base.shifts.is_some())
            {
                fit.move_start(calendar);
            }
        }
        notes.extend(self.twelve_hour_warnings());

        let outages = match &base.calendar {
            _ if !self.down.is_empty() => {
                downtime::parse(&self.down, spec, time_unit, self.now.as_deref())?
            }
            Some(old) if clocks_differ(base, spec) => {
                downtime::on_the_wall_clock(base, &old.clock()?)?
            }
            _ => return Ok(()),
        };
        let outages = Outages::new(outages, spec, notes)?;
        *spec = with_time_places(mem::take(spec), outages.places());
        spec.downtimes = outages.downtimes(spec.decimals.time)?;
        Ok(())
    }

    /// Sets the calendar and the shifts. There is neither without a start.
    fn set_calendar(&self, spec: &mut Spec, unit: Option<Duration>) -> Result<(), Message> {
        let needed = |setting, with: Phrase, example| {
            Message::about(setting, Phrase::from("is needed with ") + with)
                .remedy(setting.to(example) + ", for example")
        };
        let stored_shifts = spec.shifts.take();
        let given_end = self.shift_end.and_then(|end| end.0);
        let mut calendar = match (&self.start, spec.calendar.take()) {
            (Some(OrNone(Some(start))), base) => {
                Calendar { start: start.trim().replacen(' ', "T", 1), ..base.unwrap_or_default() }
            }
            (None, Some(base)) => base,
            _ => {
                let with = if !self.hours.is_empty() || !self.closed.is_empty() {
                    Phrase::from(Setting::Hours) + " and " + Setting::Closed
                } else if given_end.is_some() {
                    Setting::ShiftEnd.into()
                } else if items(&self.extra_shift).next().is_some() {
                    Phrase::from(Setting::ExtraShifts) + ", as is " + Setting::ShiftEnd
                } else {
                    return Ok(());
                };
                return Err(needed(Setting::Start, with, "2027-01-08 06:00"));
            }
        };
        let with = Phrase::from(Setting::Start) + ", since the durations name no unit";
        calendar.unit = unit.ok_or_else(|| needed(Setting::Unit, with, "min"))?;

        let stored_end = stored_shifts.as_ref().map(|shifts| shifts.shift_end);
        let mut shifts = stored_shifts.unwrap_or_else(|| Shifts {
            working_hours: mem::take(&mut calendar.working_hours),
            closed_dates: mem::take(&mut calendar.closed_dates),
            ..Shifts::default()
        });
        // A list that is given replaces the job's own.
        if !self.hours.is_empty() {
            shifts.working_hours = items(&self.hours).map(str::to_owned).collect();
        }
        if !self.closed.is_empty() {
            let dates = Vec::from_iter(self.closed.iter().map(|dates| dates.replace(',', ";")));
            shifts.closed_dates =
                closed_dates::expanded(items(&dates).map(str::to_owned).collect())?;
        }
        if !self.extra_shift.is_empty() {
            shifts.extra_shifts = items(&self.extra_shift).map(str::to_owned).collect();
        }
        match if self.shift_end.is_some() { given_end } else { stored_end } {
            Some(shift_end) => spec.shifts = Some(Shifts { shift_end, ..shifts }),
            None if shifts.extra_shifts.is_empty() => {
                calendar.working_hours = shifts.working_hours;
                calendar.closed_dates = shifts.closed_dates;
            }
            None => {
                let cause = "needs a plan on the real clock, where nights and weekends count";
                let error = Message::about(Setting::ExtraShifts, cause)
                    .remedy(Setting::ShiftEnd.to("pause") + ", for example");
                let is_stored = self.extra_shift.is_empty();
                return Err(if is_stored {
                    error.remedy(Setting::ExtraShifts.to("none"))
                } else {
                    error
                });
            }
        }
        spec.calendar = Some(calendar);
        Ok(())
    }

    fn twelve_hour_warnings(&self) -> impl Iterator<Item = Message> {
        let regular = items(&self.hours).filter_map(|entry| {
            let hours = entry.trim_start_matches(|c: char| !c.is_ascii_digit());
            twelve_hours::warning(Setting::Hours, hours)
        });
        let extra = items(&self.extra_shift).filter_map(|entry| {
            twelve_hours::warning(Setting::ExtraShifts, entry.split_once([' ', 'T'])?.1)
        });
        regular.take(1).chain(extra.take(1))
    }
}

/// Each of the `given` values may hold several items, as in `a; b`. The word `none` adds no item.
pub(super) fn items(given: &[String]) -> impl Iterator<Item = &str> {
    given.iter().flat_map(|items| items.split(';')).map(str::trim).filter(|item| *item != "none")
}
