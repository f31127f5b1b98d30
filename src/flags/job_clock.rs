//! Single moments, such as `--now`: as people write them, and in a job's own time.

use jiff::civil::DateTime;

use super::calendar::unit_of;
use super::downtime::{moment_text, wall_clock};
use crate::input::flag_value::Amount;
use crate::input::{TimeScale, TimeUnit};
use crate::message::{Message, Setting};
use crate::problem::limits::{MAX_DECIMALS, MAX_TOTAL};
use crate::problem::text::quoted;
use crate::problem::{Decimal, Edge, ShopClock, Spec, second_of_day};

pub(crate) struct JobClock {
    /// `None` if the job's times are plain numbers.
    calendar: Option<(ShopClock, TimeScale)>,
    unit: Option<TimeUnit>,
}

impl JobClock {
    pub fn of(spec: &Spec) -> Result<Self, Message> {
        let calendar = match &spec.calendar {
            Some(calendar) => Some((calendar.clock()?, TimeScale::of(spec, calendar))),
            None => None,
        };
        Ok(Self { calendar, unit: unit_of(spec) })
    }

    /// Reads a date and time, or a number if the job has no calendar. A time of day alone is on the
    /// date of `now`, if that is given. A moment before the job's start counts as that start.
    pub fn read(
        &self,
        setting: Setting,
        text: &str,
        now: Option<&str>,
    ) -> Result<Decimal, Message> {
        let text = text.trim();
        let refuse = |cause: &str| Message::about(setting, format!("{} {cause}", quoted(text)));
        if self.calendar.is_none() {
            // `8:00:00` would be read as a length, although it looks like a time of day.
            let Some(amount) = text.parse::<Amount>().ok().filter(|_| !text.contains(':')) else {
                return Err(refuse("is not a number such as 90, and the job has no calendar"));
            };
            let time = amount.in_unit(self.unit).map_err(|it| Message::about(setting, it))?;
            if time.is_negative() || time.places() > MAX_DECIMALS {
                return Err(refuse("must be at least 0, with at most 9 decimals"));
            }
            return Ok(time);
        }
        // A date alone is its first moment, but to keep batches until a date includes that day.
        let second = if setting == Setting::KeepUntil { 86_400 } else { 0 };
        let moment = match now.and_then(|now| now.trim().get(..10)) {
            Some(date) if second_of_day(text).is_some() => wall_clock(&format!("{date} {text}"), 0),
            _ => wall_clock(text, second),
        };
        let time = moment.and_then(|moment| self.time_at(moment));
        let time = time.ok_or_else(|| refuse("is not a date and time such as 2027-01-11 10:30"))?;
        Ok(if time.is_negative() { Decimal::default() } else { time })
    }

    /// With the fewest decimals that keep its second. It is below 0 before the job's start.
    pub(super) fn time_at(&self, moment: DateTime) -> Option<Decimal> {
        let (clock, scale) = self.calendar.as_ref()?;
        let seconds = clock.seconds_to(moment);
        let places = scale.places(seconds, Edge::Finish);
        Some(Decimal::new(scale.units(seconds, Edge::Finish, places), places))
    }

    pub(super) fn moment(&self, time: Decimal, edge: Edge) -> Option<DateTime> {
        self.calendar.as_ref()?.0.moment(time, edge)
    }

    /// As [`Self::read`] takes it.
    pub fn text(&self, time: Decimal) -> String {
        self.moment(time, Edge::Finish).map_or_else(|| time.to_string(), moment_text)
    }
}

/// A time of at least 0 as an integer of `spec`, which has enough decimals for it.
pub(crate) fn in_units(setting: Setting, time: Decimal, spec: &Spec) -> Result<i64, Message> {
    match time.units_at(spec.decimals.time) {
        Some(units) if units <= i128::from(MAX_TOTAL) => Ok(units as i64),
        _ => {
            let cause = format!("is {time}; with the decimal point removed, the limit is 10^18");
            Err(Message::about(setting, cause))
        }
    }
}
