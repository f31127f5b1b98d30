//! The flags that describe the shop's clock.

use std::time::Duration;

use clap::Args;

use super::values::OrNone;
use crate::{
    input::{TimeUnit, Timing},
    problem::{Calendar, Invalid, Spec},
};

#[derive(Args, Default)]
#[command(next_help_heading = "The shop's clock (only working time counts)")]
pub(crate) struct CalendarFlags {
    /// The local date and time at which the plan starts, such as '2027-01-08 06:00'
    #[arg(long, value_name = "WHEN")]
    start: Option<OrNone<String>>,
    /// How long a duration of 1 is, such as min, h or 8h [default: what the file says]
    #[arg(long, value_name = "UNIT", value_parser = unit)]
    unit: Option<Duration>,
    /// Working hours, such as 'Mon-Fri 06:00-14:00'; may be repeated [default: always]
    #[arg(long, value_name = "SHIFTS")]
    hours: Vec<String>,
    /// Dates with no work, such as 2027-01-11,2027-01-12
    #[arg(long, value_name = "DATE,...", value_delimiter = ',')]
    closed: Vec<String>,
}

fn unit(text: &str) -> Result<Duration, &'static str> {
    let length =
        TimeUnit::named(text).map(TimeUnit::length).or(humantime::parse_duration(text).ok());
    length
        .filter(|length| !length.is_zero())
        .ok_or("expected a unit such as s, min or h, or a length such as 15min")
}

/// That of a stored job's durations.
pub(crate) fn unit_of(spec: &Spec) -> Option<TimeUnit> {
    TimeUnit::named(&spec.provenance.time_unit)
}

fn has_no_fixed_length(unit: TimeUnit) -> bool {
    unit >= TimeUnit::Days
}

impl CalendarFlags {
    pub fn moves_the_clock(&self) -> bool {
        self.start.is_some() || !self.hours.is_empty() || !self.closed.is_empty()
    }

    /// What a file's dates are read by.
    pub fn timing(&self) -> Result<Timing, Invalid> {
        let any_unit = Some(Duration::from_secs(1));
        let clock = self.over(None, any_unit)?.map(|calendar| calendar.clock()).transpose()?;
        Ok(Timing { unit: self.unit, clock })
    }

    /// The durations' unit, from what their file or job says of it and from `--unit`.
    pub fn time_unit(&self, known: Option<TimeUnit>) -> Result<Option<TimeUnit>, Invalid> {
        match (known, self.unit) {
            (Some(known), Some(given))
                if known.length() != given && !has_no_fixed_length(known) =>
            {
                let given = humantime::format_duration(given);
                Err(Invalid::new("--unit", format!("is {given}, but the durations are in {known}")))
            }
            _ => Ok(known.or(self.unit.and_then(TimeUnit::lasting))),
        }
    }

    pub fn apply(&self, spec: &mut Spec, time_unit: Option<TimeUnit>) -> Result<(), Invalid> {
        let stored = spec.calendar.as_ref().map(|calendar| calendar.unit);
        spec.calendar = self.over(
            spec.calendar.as_ref(),
            self.unit.or(stored).or(time_unit.map(TimeUnit::length)),
        )?;
        if let Some(calendar) =
            spec.calendar.as_ref().filter(|_| self.moves_the_clock() || self.unit.is_some())
            && !calendar.working_hours.is_empty()
            && TimeUnit::lasting(calendar.unit).is_some_and(has_no_fixed_length)
        {
            return Err(Invalid::new(
                "--unit",
                "must say how many working hours a duration of 1 is, as in --unit 8h",
            ));
        }
        let other =
            || self.unit.map(|unit| format!("units of {}", humantime::format_duration(unit)));
        if let Some(name) = time_unit.map(|unit| unit.to_string()).or_else(other) {
            spec.provenance.time_unit = name;
        }
        Ok(())
    }

    fn over(
        &self,
        base: Option<&Calendar>,
        unit: Option<Duration>,
    ) -> Result<Option<Calendar>, Invalid> {
        let mut calendar = match (&self.start, base.cloned()) {
            (Some(OrNone(Some(start))), base) => {
                Calendar { start: start.trim().replacen(' ', "T", 1), ..base.unwrap_or_default() }
            }
            (None, Some(base)) => base,
            _ if self.hours.is_empty() && self.closed.is_empty() => return Ok(None),
            _ => {
                return Err(Invalid::new(
                    "--start",
                    "is needed with --hours and --closed, as in --start '2027-01-08 06:00'",
                ));
            }
        };
        calendar.unit = unit.ok_or_else(|| {
            Invalid::new(
                "--unit",
                "is needed with --start, since the durations name none; give it as in --unit min",
            )
        })?;
        for (given, list) in
            [(&self.hours, &mut calendar.working_hours), (&self.closed, &mut calendar.closed_dates)]
        {
            if !given.is_empty() {
                let items = given.iter().flat_map(|items| items.split(';')).map(str::trim);
                *list = items.filter(|item| *item != "none").map(str::to_owned).collect();
            }
        }
        Ok(Some(calendar))
    }
}
