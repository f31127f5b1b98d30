//! Single moments, such as `--now`: as people write them, and in a job's own time.

use jiff::civil::DateTime;

use super::calendar::unit_of;
use super::downtime::{moment_text, on_the_date_of, wall_clock};
use crate::input::flag_value::Amount;
use crate::input::{TimeScale, TimeUnit};
use crate::message::{Message, Setting};
use crate::problem::limits::{MAX_DECIMALS, MAX_TOTAL};
use crate::problem::text::quoted;
use crate::problem::{Decimal, Edge, ShopClock, Spec};

pub(crate) struct JobClock {
    /// `None` if the job's times are plain numbers.
    calendar: Option<(ShopClock, TimeScale)>,
    unit: Option<TimeUnit>,
    /// The earliest moment that it reads.
    start: Option<DateTime>,
}

impl JobClock {
    pub fn of(spec: &Spec) -> Result<Self, Message> {
        let calendar = match &spec.calendar {
            Some(calendar) => Some((calendar.clock()?, TimeScale::of(spec, calendar))),
            None => None,
        };
        let start = spec.calendar.as_ref().and_then(|it| it.whole_start().parse().ok());
        Ok(Self { calendar, unit: unit_of(spec), start })
    }

    /// For a job whose start is changing. A moment between the two starts is read as time 0.
    pub fn reaching_back_to(self, other: &Spec) -> Result<Self, Message> {
        let start = self.start.into_iter().chain(Self::of(other)?.start).min();
        Ok(Self { start, ..self })
    }

    /// Reads a date and time, or a number if the job has no calendar. A time of day alone is on the
    /// date of `now`, if that is given. A moment before the job's start is refused.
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
        let moment = now.and_then(|now| on_the_date_of(now, text)).or(wall_clock(text, second));
        if let Some((moment, start)) = moment.zip(self.start).filter(|(it, start)| it < start) {
            let (moment, start) = (moment_text(moment), moment_text(start));
            let error =
                Message::about(setting, format!("{moment} is before the job's start, {start}"));
            return Err(match setting {
                Setting::Now => error.remedy(setting.to(start) + " if nothing has started yet"),
                _ => error,
            });
        }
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

    /// For something that begins, so that the end of a shift is shown as the next morning.
    pub fn start_text(&self, time: Decimal) -> String {
        self.moment(time, Edge::Start).map_or_else(|| time.to_string(), moment_text)
    }
}

/// A time of at least 0 as an integer of `spec`, which has enough decimals for it.
pub(crate) fn in_units(setting: Setting, time: Decimal, spec: &Spec) -> Result<i64, Message> {
    match time.units_at(spec.decimals.time) {
        Some(units) if units <= i128::from(MAX_TOTAL) => Ok(units as i64),
        _ => {
            let cause =
                format!("{time} is too large; with the decimal point removed, the limit is 10^18");
            Err(Message::about(setting, cause))
        }
    }
}
