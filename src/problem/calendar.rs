//! The shop's calendar, which places a job's working time on the wall clock.
//!
//! Wall-clock times have no zone, so a change to or from summer time goes unnoticed.

use std::collections::BTreeSet;
use std::ops::Range;
use std::time::Duration;

use jiff::SignedDuration;
use jiff::civil::{Date, DateTime, date};
use serde::{Deserialize, Serialize};

use super::limits::MAX_CLOSED_DATES;
use super::text::quoted;
use super::working_hours::{self, DAY, Week};
use super::{Decimal, Invalid};
use crate::message::Setting;

pub(super) const NANOS: i128 = 1_000_000_000;
/// Day 0. It is a Monday, so a day's number modulo 7 is its weekday.
const FIRST_DAY: Date = date(1, 1, 1);
/// A day late in the year 9999.
const LAST_DAY: i64 = 3_652_000;
const MAX_UNIT: Duration = Duration::from_secs(366 * DAY as u64);

/// Places a job's times, which count its working hours only, on the shop's own clock. It never
/// changes a plan: for hours that do, leave them out here and set [`Shifts`](super::Shifts).
/// Start from the default and set what you need.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Calendar {
    /// The local date and time of time 0, such as `2027-01-04T06:00`. A fraction of a second
    /// counts only for where [`Shifts`](super::Shifts) start and end.
    pub start: String,
    /// How long a time of 1 is, with the decimal point in place.
    pub unit: Duration,
    /// Such as `Mon-Fri 06:00-14:00`. Empty means always.
    pub working_hours: Vec<String>,
    /// Dates with no work, such as `2027-01-06`. A shift belongs to the date that it starts on.
    pub closed_dates: Vec<String>,
}

/// With hours of 06:00-14:00, a working time of 8 hours is both 14:00 today and 06:00 tomorrow.
/// A finish is shown as the first, and a start as the second.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Edge {
    Start,
    Finish,
}

/// A checked calendar, which converts between working time and the wall clock.
#[derive(Clone, Debug)]
pub(crate) struct ShopClock {
    unit: Duration,
    shifts: Week,
    /// The seconds worked in a week before each of its days, and in all of it.
    before_weekday: [i64; 8],
    /// The closed days in order, each with the working seconds lost on it and on the earlier ones.
    closed: Vec<(i64, i64)>,
    /// The seconds worked from the first day up to time 0.
    origin: i64,
    /// The start's fraction of a second, which this clock itself leaves out.
    start_nanos: i32,
}

pub(super) fn day_of(date: Date) -> i64 {
    date.duration_since(FIRST_DAY).as_secs().div_euclid(DAY)
}

/// Whether `text` starts with a year of four digits and has no zone. The date parser takes other
/// spellings too, and would silently drop a zone.
fn is_iso(text: &str) -> bool {
    text.len() <= 32
        && text.as_bytes().get(4) == Some(&b'-')
        && !text.starts_with("0000")
        && !text.contains(['Z', 'z', '+', '['])
}

/// Such as `2027-01-11`.
pub(super) fn parse_date(text: &str) -> Option<Date> {
    text.parse().ok().filter(|_| is_iso(text) && text.len() == 10)
}

pub(super) fn parse_closed_days(dates: &[String], field: &str) -> Result<BTreeSet<i64>, Invalid> {
    if dates.len() > MAX_CLOSED_DATES {
        let cause = format!("there are {}; the limit is {MAX_CLOSED_DATES}", dates.len());
        return Err(Invalid::new(field, cause));
    }
    let refuse = |text| Invalid::new(field, quoted(text) + " is no date such as 2027-01-11");
    dates.iter().map(|text| parse_date(text).map(day_of).ok_or_else(|| refuse(text))).collect()
}

impl Calendar {
    /// The start without any fraction of a second.
    pub(crate) fn whole_start(&self) -> &str {
        match self.start.split_once(['.', ',']) {
            Some((whole, _)) => whole.strip_suffix(":00").unwrap_or(whole),
            None => &self.start,
        }
    }

    /// A calendar that counts every second from the whole start.
    pub(crate) fn in_seconds(&self) -> Self {
        let start = self.whole_start().to_owned();
        Self { start, unit: Duration::from_secs(1), ..Self::default() }
    }

    pub(crate) fn clock(&self) -> Result<ShopClock, Invalid> {
        let refuse = |setting: Setting, cause: &str| Invalid::new(setting.field(), cause);
        let has_offset = self.start.matches('-').count() > 2;
        let Some(start) =
            self.start.parse::<DateTime>().ok().filter(|_| is_iso(&self.start) && !has_offset)
        else {
            let cause = " is no local date and time such as 2027-01-08 06:00";
            return Err(refuse(Setting::Start, &(quoted(&self.start) + cause)));
        };
        if self.unit.is_zero() || self.unit > MAX_UNIT {
            return Err(refuse(Setting::Unit, "must be above 0, and at most a year"));
        }
        let closed_days = parse_closed_days(&self.closed_dates, Setting::Closed.field())?;
        let shifts = working_hours::parse(&self.working_hours)
            .map_err(|cause| refuse(Setting::Hours, &cause))?;
        let mut before_weekday = [0; 8];
        for (weekday, shifts) in shifts.iter().enumerate() {
            before_weekday[weekday + 1] = before_weekday[weekday]
                + shifts.iter().map(|shift| shift.end - shift.start).sum::<i64>();
        }
        let mut closed = Vec::new();
        let mut lost = 0;
        for day in closed_days {
            lost += before_weekday[day as usize % 7 + 1] - before_weekday[day as usize % 7];
            closed.push((day, lost));
        }
        let mut clock = ShopClock {
            unit: self.unit,
            closed,
            shifts,
            before_weekday,
            origin: 0,
            start_nanos: start.subsec_nanosecond(),
        };
        clock.origin = clock.worked_by(start);
        Ok(clock)
    }
}

impl ShopClock {
    /// The seconds worked from day 0 to time 0.
    pub(super) fn origin(&self) -> i64 {
        self.origin
    }

    pub(super) fn start_nanos(&self) -> i32 {
        self.start_nanos
    }

    fn shifts_on(&self, day: i64) -> &[Range<i64>] {
        let is_closed = self.closed.binary_search_by_key(&day, |(day, _)| *day).is_ok();
        if is_closed { &[] } else { &self.shifts[day.rem_euclid(7) as usize] }
    }

    /// The seconds in all shifts that start before `day`.
    fn worked_before(&self, day: i64) -> i64 {
        let closed = &self.closed[..self.closed.partition_point(|(closed, _)| *closed < day)];
        day.div_euclid(7) * self.before_weekday[7] + self.before_weekday[day.rem_euclid(7) as usize]
            - closed.last().map_or(0, |(_, lost)| *lost)
    }

    /// The seconds worked from day 0 to `moment`, at which yesterday's shift may still be running.
    fn worked_by(&self, moment: DateTime) -> i64 {
        let day = day_of(moment.date());
        let second = moment.duration_since(moment.start_of_day()).as_secs();
        let part = |day, second: i64| -> i64 {
            let shifts = self.shifts_on(day).iter();
            shifts.map(|shift| second.clamp(shift.start, shift.end) - shift.start).sum()
        };
        self.worked_before(day - 1) + part(day - 1, second + DAY) + part(day, second)
    }

    /// The working seconds from time 0 to `moment`.
    pub fn seconds_to(&self, moment: DateTime) -> i64 {
        self.worked_by(moment) - self.origin
    }

    /// The working seconds from time 0 to the start or the finish of a day's work.
    pub fn seconds_to_day(&self, date: Date, edge: Edge) -> i64 {
        self.worked_before(day_of(date) + i64::from(edge == Edge::Finish)) - self.origin
    }

    /// A job's time on the wall clock, to the nearest second. `None` outside the years 1 to 9999.
    pub fn moment(&self, time: Decimal, edge: Edge) -> Option<DateTime> {
        let scale = 10_i128.checked_pow(time.places())?.checked_mul(NANOS)?;
        let nanos = time.units_at(time.places())?.checked_mul(self.unit.as_nanos() as i128)?;
        let seconds = i64::try_from((nanos + scale / 2).div_euclid(scale)).ok()?;
        // A finish belongs to the shift of the second before it, except at time 0, where that
        // would be a shift before the plan starts.
        let back = i64::from(edge == Edge::Finish && seconds != 0);
        let worked = self.origin.checked_add(seconds - back)?;
        if !(0..self.worked_before(LAST_DAY)).contains(&worked) {
            return None;
        }
        // A binary search for the day whose shifts hold that second.
        let mut days = 0..LAST_DAY;
        while days.end - days.start > 1 {
            let middle = days.start.midpoint(days.end);
            if self.worked_before(middle) <= worked {
                days.start = middle;
            } else {
                days.end = middle;
            }
        }
        let mut left = worked - self.worked_before(days.start);
        let shift = self.shifts_on(days.start).iter().find(|shift| {
            left -= shift.end - shift.start;
            left < 0
        })?;
        let since = SignedDuration::from_secs(days.start * DAY + shift.end + left + back);
        DateTime::from(FIRST_DAY).checked_add(since).ok()
    }

    /// Whether a time with `places` decimals can fall between two whole minutes.
    pub fn needs_seconds(&self, places: u32) -> bool {
        self.origin % 60 != 0
            || !self.unit.as_nanos().is_multiple_of(60 * NANOS as u128 * 10_u128.pow(places))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn calendar(start: &str, hours: &[&str], closed: &[&str]) -> Calendar {
        let [working_hours, closed_dates] =
            [hours, closed].map(|texts| texts.iter().map(|text| text.to_string()).collect());
        Calendar {
            start: start.to_owned(),
            unit: Duration::from_secs(60),
            working_hours,
            closed_dates,
        }
    }

    #[test]
    fn work_pauses_outside_its_hours() {
        let clock = calendar("2027-01-08 06:00", &["Mon-Fri 06:00-14:00"], &["2027-01-11"])
            .clock()
            .unwrap();
        let at = |minutes, edge| clock.moment(Decimal::new(minutes, 0), edge).unwrap().to_string();
        assert_eq!(at(0, Edge::Finish), "2027-01-08T06:00:00");
        assert_eq!(at(480, Edge::Finish), "2027-01-08T14:00:00");
        assert_eq!(at(480, Edge::Start), "2027-01-12T06:00:00");
        assert_eq!(at(-30, Edge::Start), "2027-01-07T13:30:00");
        assert_eq!(clock.moment(Decimal::new(10_i64.pow(18), 0), Edge::Start), None);
    }

    /// Against a walk through every minute.
    #[test]
    fn every_working_minute_has_its_place() {
        let night = ["Sun-Thu 22:00-06:00", "Sat 08:00-10:00, 9:30-12:00"];
        let clock =
            calendar("2027-01-05T03:00", &night, &["2027-01-06", "2027-01-08"]).clock().unwrap();
        let (mut now, mut worked) = (date(2027, 1, 5).at(3, 0, 0, 0), 0);
        for _ in 0..20 * 1440 {
            let began = if now.hour() < 6 { now.date().yesterday().unwrap() } else { now.date() };
            let is_working = match (began.weekday().to_monday_one_offset(), now.hour()) {
                (1..=4 | 7, 22.. | ..6) => began.day() != 6,
                (weekday, hour) => weekday == 6 && (8..12).contains(&hour),
            };
            assert_eq!(clock.seconds_to(now), 60 * worked);
            let next = now + SignedDuration::from_mins(1);
            if is_working {
                assert_eq!(clock.moment(Decimal::new(worked, 0), Edge::Start), Some(now));
                worked += 1;
                assert_eq!(clock.moment(Decimal::new(worked, 0), Edge::Finish), Some(next));
            }
            now = next;
        }
    }

    #[test]
    fn a_bad_calendar_names_its_field() {
        for (calendar, error) in [
            (calendar("8/1/2027", &[], &[]), "start: \"8/1/2027\""),
            (calendar("2027-01-08T06:00-05:00", &[], &[]), "start:"),
            (calendar("2027-01-08", &[], &["2027-02-30"]), "closed_dates: \"2027-02-30\""),
            (
                calendar("2027-01-08", &["Mon-Fri 06:00-25:00"], &[]),
                "working_hours: \"Mon-Fri 06:00-25:00\"",
            ),
            (
                calendar("2027-01-08", &["Sun 22:00-07:00", "Mon 06:00-14:00"], &[]),
                "runs into Monday's",
            ),
        ] {
            assert!(calendar.clock().unwrap_err().to_string().contains(error), "{calendar:?}");
        }
    }
}
