//! The flags that describe the shop's calendar.

use std::time::Duration;

use clap::Args;

use super::values::{self, OrNone};
use crate::input::{TimeUnit, Timing};
use crate::message::{Message, Phrase, Setting};
use crate::problem::{Calendar, Spec};

#[derive(Args, Default)]
#[command(next_help_heading = "The shop's clock (only working time counts)")]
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
    /// Dates with no work, such as 2027-01-11,2027-01-12
    #[arg(long, value_name = "DATE,...", value_delimiter = ',')]
    pub closed: Vec<String>,
}

/// The unit of a stored job's durations, if it is known.
pub(crate) fn unit_of(spec: &Spec) -> Option<TimeUnit> {
    TimeUnit::named(&spec.provenance.time_unit)
}

/// A day of work may be 8 hours or 24.
fn has_no_fixed_length(unit: TimeUnit) -> bool {
    unit >= TimeUnit::Days
}

impl CalendarFlags {
    pub fn changes_working_time(&self) -> bool {
        self.start.is_some() || !self.hours.is_empty() || !self.closed.is_empty()
    }

    /// What the file readers need to turn dates into working time.
    pub fn timing(&self) -> Result<Timing, Message> {
        let any_unit = Some(Duration::from_secs(1));
        let clock = self.calendar(None, any_unit)?.map(|calendar| calendar.clock()).transpose()?;
        Ok(Timing { unit: self.unit, clock })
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

    pub fn apply(&self, spec: &mut Spec, time_unit: Option<TimeUnit>) -> Result<(), Message> {
        let stored_unit = spec.calendar.as_ref().map(|calendar| calendar.unit);
        let unit = self.unit.or(stored_unit).or(time_unit.map(TimeUnit::length));
        spec.calendar = self.calendar(spec.calendar.take(), unit)?;
        if let Some(calendar) = &spec.calendar
            && (self.changes_working_time() || self.unit.is_some())
            && !calendar.working_hours.is_empty()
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
        Ok(())
    }

    /// `base` with these flags applied. There is no calendar without a start.
    fn calendar(
        &self,
        base: Option<Calendar>,
        unit: Option<Duration>,
    ) -> Result<Option<Calendar>, Message> {
        let needed = |setting, with: Phrase, example| {
            Message::about(setting, Phrase::from("is needed with ") + with)
                .remedy(setting.to(example) + ", for example")
        };
        let mut calendar = match (&self.start, base) {
            (Some(OrNone(Some(start))), base) => {
                Calendar { start: start.trim().replacen(' ', "T", 1), ..base.unwrap_or_default() }
            }
            (None, Some(base)) => base,
            _ if self.hours.is_empty() && self.closed.is_empty() => return Ok(None),
            _ => {
                let with = Phrase::from(Setting::Hours) + " and " + Setting::Closed;
                return Err(needed(Setting::Start, with, "2027-01-08 06:00"));
            }
        };
        let with = Phrase::from(Setting::Start) + ", since the durations name no unit";
        calendar.unit = unit.ok_or_else(|| needed(Setting::Unit, with, "min"))?;
        replace_list(&mut calendar.working_hours, &self.hours);
        replace_list(&mut calendar.closed_dates, &self.closed);
        Ok(Some(calendar))
    }
}

/// Each of the `given` values may hold several items, as in `a; b`. The word `none` adds no item.
fn replace_list(list: &mut Vec<String>, given: &[String]) {
    if !given.is_empty() {
        let items = given.iter().flat_map(|items| items.split(';')).map(str::trim);
        *list = items.filter(|item| *item != "none").map(str::to_owned).collect();
    }
}
