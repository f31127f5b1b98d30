//! What it takes to turn a date into a time since the plan's start.

use std::collections::BTreeMap;
use std::ops::Range;
use std::time::Duration;

use jiff::civil::{Date, DateTime};

use super::syntax::Moment;
use crate::problem::limits::MAX_DECIMALS;
use crate::problem::{Calendar, Decimal, Edge, Invalid, Shifts, ShopClock, Spec};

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

/// Converts seconds to a job's time.
///
/// Without shifts, an inexact time is rounded up at [`Edge::Start`] and down at [`Edge::Finish`],
/// so that work never starts too early or finishes too late. With shifts it is always rounded down,
/// at the same decimal, so that a date at the edge of a shift gets the same number as that edge.
#[derive(Clone, Copy)]
pub(crate) struct TimeScale {
    /// How long a time of 1 is.
    pub unit: Duration,
    pub has_shifts: bool,
}

impl TimeScale {
    /// `calendar` is that of `spec`.
    pub fn of(spec: &Spec, calendar: &Calendar) -> Self {
        Self { unit: calendar.unit, has_shifts: spec.shifts.is_some() }
    }

    /// The time as an integer with `places` decimals.
    pub fn units(self, seconds: i64, edge: Edge, places: u32) -> i128 {
        let unit = self.unit.as_nanos() as i128;
        if self.has_shifts {
            let kept = places.min(self.fine_places());
            return scaled(seconds, kept).div_euclid(unit) * 10_i128.pow(places - kept);
        }
        match edge {
            Edge::Start => -(-scaled(seconds, places)).div_euclid(unit),
            Edge::Finish => scaled(seconds, places).div_euclid(unit),
        }
    }

    /// The decimals at which a time moves by under half a second, and so shows as it was.
    pub fn places(self, seconds: i64, edge: Edge) -> u32 {
        let fine = self.fine_places();
        let is_enough = |places: &u32| {
            if self.has_shifts {
                return self.units(seconds, edge, fine) % 10_i128.pow(fine - places) == 0;
            }
            let seconds = if edge == Edge::Start { -seconds } else { seconds };
            2 * self.remainder(seconds, *places) < scaled(1, *places)
        };
        (0..fine).find(is_enough).unwrap_or(fine)
    }

    /// The fewest decimals at which the last is worth under half a second.
    pub fn fine_places(self) -> u32 {
        let is_enough = |places: &u32| 2 * (self.unit.as_nanos() as i128) < scaled(1, *places);
        (0..MAX_DECIMALS).find(is_enough).unwrap_or(MAX_DECIMALS)
    }

    /// What rounding down to `places` decimals takes off, in nanoseconds times 10 for each place.
    pub fn remainder(self, seconds: i64, places: u32) -> i128 {
        scaled(seconds, places).rem_euclid(self.unit.as_nanos() as i128)
    }
}

fn scaled(seconds: i64, places: u32) -> i128 {
    i128::from(seconds) * NANOS * 10_i128.pow(places)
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
        for (date, Range { start, end }) in
            shifts.extra_shifts.iter().filter_map(|text| Shifts::extra_shift(text))
        {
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
    let [minutes, hours] =
        [60, 3600].map(|unit| TimeScale { unit: Duration::from_secs(unit), has_shifts: false });
    assert_eq!([0, 60, 30, 20].map(|seconds| minutes.places(seconds, Edge::Start)), [0, 0, 1, 2]);
    assert_eq!([-1800, 900, 1200].map(|seconds| hours.places(seconds, Edge::Finish)), [1, 2, 4]);
    assert_eq!([Edge::Finish, Edge::Start].map(|edge| hours.units(1200, edge, 4)), [3333, 3334]);
    let with_shifts = TimeScale { has_shifts: true, ..hours };
    assert_eq!([Edge::Finish, Edge::Start].map(|it| with_shifts.units(1200, it, 5)), [33330; 2]);
    assert_eq!([0, 900, 1200].map(|seconds| with_shifts.places(seconds, Edge::Start)), [0, 2, 4]);
}
