//! What it takes to turn a date into a time since the plan's start.

use std::collections::BTreeMap;
use std::time::Duration;

use jiff::civil::{Date, DateTime};

use super::syntax::Moment;
use crate::problem::limits::MAX_DECIMALS;
use crate::problem::{Calendar, Decimal, Edge, Invalid, Shifts, ShopClock};

const NANOS: i128 = 1_000_000_000;
const DAY: i64 = 86_400;

#[derive(Clone, Debug, Default)]
pub(crate) struct Timing {
    /// How long a duration of 1 is.
    pub unit: Option<Duration>,
    /// The start and any working hours. Only its count of seconds is used, not its unit.
    pub clock: Option<ShopClock>,
    /// Set if the job has shifts, which the clock knows nothing of.
    pub working_days: Option<WorkingDays>,
}

/// Converts seconds to a job's time, in which 1 is this long.
///
/// An inexact time is rounded up at [`Edge::Start`] and down at [`Edge::Finish`], so that work
/// never starts too early or finishes too late.
#[derive(Clone, Copy)]
pub(crate) struct TimeScale(pub Duration);

impl TimeScale {
    /// The time as an integer with `places` decimals.
    pub fn units(self, seconds: i64, edge: Edge, places: u32) -> i128 {
        let (scaled, unit) = (scaled(seconds, places), self.0.as_nanos() as i128);
        match edge {
            Edge::Start => -(-scaled).div_euclid(unit),
            Edge::Finish => scaled.div_euclid(unit),
        }
    }

    /// The fewest decimals at which a time moves by under half a second, and so shows as it was.
    pub fn places(self, seconds: i64, edge: Edge) -> u32 {
        self.places_if_repeated(seconds, 0, edge)
    }

    /// The same for a time that comes round again after each `period` of seconds.
    pub fn places_if_repeated(self, seconds: i64, period: i64, edge: Edge) -> u32 {
        let unit = self.0.as_nanos() as i128;
        let seconds = if edge == Edge::Start { -seconds } else { seconds };
        let is_enough = |places: &u32| {
            // The repeats' errors differ by every multiple of `step` that is below the unit.
            let step = greatest_common_divisor(unit, scaled(period, *places));
            let largest_error = scaled(seconds, *places).rem_euclid(step) + unit - step;
            2 * largest_error < scaled(1, *places)
        };
        (0..MAX_DECIMALS).find(is_enough).unwrap_or(MAX_DECIMALS)
    }
}

fn scaled(seconds: i64, places: u32) -> i128 {
    i128::from(seconds) * NANOS * 10_i128.pow(places)
}

fn greatest_common_divisor(one: i128, other: i128) -> i128 {
    if other == 0 { one } else { greatest_common_divisor(other, one % other) }
}

/// When each day's work starts and finishes, in a job with shifts.
#[derive(Clone, Debug)]
pub(crate) struct WorkingDays {
    /// Counts the regular hours, in seconds.
    regular: ShopClock,
    /// From the start of a date's first extra shift to the end of its last, in seconds of that date.
    extra: BTreeMap<Date, (i64, i64)>,
}

impl WorkingDays {
    /// The shifts have been checked.
    pub fn of(shifts: &Shifts, start: &str) -> Result<Self, Invalid> {
        let regular = Calendar {
            start: start.to_owned(),
            unit: Duration::from_secs(1),
            working_hours: shifts.working_hours.clone(),
            closed_dates: shifts.closed_dates.clone(),
        };
        let mut extra = BTreeMap::new();
        for (date, start, end) in shifts.extra_shifts.iter().filter_map(|text| extra_shift(text)) {
            let span = extra.entry(date).or_insert((start, end));
            *span = (span.0.min(start), span.1.max(end));
        }
        Ok(Self { regular: regular.clock()?, extra })
    }

    /// The start or the finish of the work on `date`, or of the date itself if it has none. It is
    /// in seconds from that date's first moment, and a night shift finishes on the next day.
    fn second_of(&self, date: Date, edge: Edge) -> i64 {
        let spans = self.regular_span(date).into_iter().chain(self.extra.get(&date).copied());
        match edge {
            Edge::Start => spans.map(|(start, _)| start).min().unwrap_or(0),
            Edge::Finish => spans.map(|(_, end)| end).max().unwrap_or(DAY),
        }
    }

    fn regular_span(&self, date: Date) -> Option<(i64, i64)> {
        let first = self.regular.seconds_to_day(date, Edge::Start);
        let last = self.regular.seconds_to_day(date, Edge::Finish) - 1;
        if last < first {
            return None;
        }
        let place = |worked: i64| {
            let moment = self.regular.moment(Decimal::new(worked, 0), Edge::Start)?;
            Some(moment.duration_since(date.into()).as_secs())
        };
        Some((place(first)?, place(last)? + 1))
    }
}

fn extra_shift(text: &str) -> Option<(Date, i64, i64)> {
    let (date, hours) = text.trim().split_once([' ', 'T'])?;
    let (start, end) = hours.split_once(['-', '–'])?;
    let (start, end) = (second_of_day(start)?, second_of_day(end)?);
    Some((date.parse().ok()?, start, if end > start { end } else { end + DAY }))
}

/// Reads a time from `0:00` to `24:00`, perhaps with seconds.
pub(crate) fn second_of_day(text: &str) -> Option<i64> {
    let (hours, rest) = text.trim().split_once(':')?;
    let (minutes, seconds) = rest.split_once(':').unwrap_or((rest, "00"));
    let sixtieths = |part: &str| part.parse::<u8>().ok().filter(|it| *it < 60 && part.len() == 2);
    let parts = [hours.parse::<u8>().ok()?, sixtieths(minutes)?, sixtieths(seconds)?];
    Some(parts.into_iter().fold(0, |sum, part| 60 * sum + i64::from(part))).filter(|it| *it <= DAY)
}

impl Timing {
    /// The seconds that count from the plan's start to `moment`, by this timing's `clock`.
    pub(super) fn seconds_to(&self, clock: &ShopClock, moment: Moment, edge: Edge) -> i64 {
        match (moment.time, &self.working_days) {
            (Some(time), _) => clock.seconds_to(moment.date.to_datetime(time)),
            (None, None) => clock.seconds_to_day(moment.date, edge),
            (None, Some(days)) => {
                clock.seconds_to(DateTime::from(moment.date)) + days.second_of(moment.date, edge)
            }
        }
    }
}

#[test]
fn a_time_gets_the_fewest_decimals_that_keep_its_second() {
    let [minutes, hours, odd] = [60, 3600, 660].map(|unit| TimeScale(Duration::from_secs(unit)));
    assert_eq!([0, 60, 30, 20].map(|seconds| minutes.places(seconds, Edge::Start)), [0, 0, 1, 2]);
    assert_eq!([-1800, 900, 1200].map(|seconds| hours.places(seconds, Edge::Finish)), [1, 2, 4]);
    assert_eq!([Edge::Finish, Edge::Start].map(|edge| hours.units(1200, edge, 4)), [3333, 3334]);
    // A week is a whole number of hours, but not of units of 11 minutes.
    assert_eq!([hours, odd].map(|it| it.places_if_repeated(0, 7 * DAY, Edge::Start)), [0, 4]);
}
