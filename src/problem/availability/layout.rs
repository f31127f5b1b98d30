//! Checks a job's shifts, and puts them on its clock.
//!
//! The shifts are joined where they touch while they are still in seconds. Only then is each
//! shortened to whole values of the job's time, so that rounding opens no gap within a shift.

use std::ops::Range;

use super::cycle::Cycle;
use super::shift_table::{FOREVER, ShiftTable};
use crate::message::Setting;
use crate::problem::calendar::{Calendar, NANOS, day_of, parse_closed_days};
use crate::problem::invalid::Invalid;
use crate::problem::limits::{MAX_CYCLE_SHIFTS, MAX_EXTRA_SHIFTS, MAX_TOTAL};
use crate::problem::shifts::{ShiftEnd, Shifts};
use crate::problem::text::quoted;
use crate::problem::working_hours::{self, DAY, Week, joined};

const WEEK: i64 = 7 * DAY;
const ALL_TIME: Range<i64> = 0..FOREVER;
const HOURS_FIELD: &str = "spec.shifts.working_hours";
const CLOSED_FIELD: &str = "spec.shifts.closed_dates";
const LONGEST_EXTRA_SHIFT: usize = 64;

/// Converts seconds since the calendar's first day to the job's time.
struct Scale {
    /// The second that is time 0.
    origin: i64,
    /// A second is this fraction of a time of 1, with the decimal point removed.
    numerator: i128,
    denominator: i128,
    /// How far time 0 is into its second, over the same denominator.
    offset: i128,
}

impl Scale {
    fn rounded_down(&self, second: i64) -> i128 {
        (i128::from(second - self.origin) * self.numerator - self.offset)
            .div_euclid(self.denominator)
    }

    fn rounded_up(&self, second: i64) -> i128 {
        -(i128::from(self.origin - second) * self.numerator + self.offset)
            .div_euclid(self.denominator)
    }

    /// The whole values within `seconds`, from time 0 on. The result may be empty.
    fn within(&self, seconds: &Range<i64>) -> Range<i64> {
        let clamp = |time: i128| time.clamp(0, FOREVER.into()) as i64;
        clamp(self.rounded_up(seconds.start))..clamp(self.rounded_down(seconds.end))
    }
}

impl ShiftTable {
    /// `places` are the decimals of the job's times.
    pub fn of(shifts: &Shifts, calendar: Option<&Calendar>, places: u32) -> Result<Self, Invalid> {
        let scale = scale(calendar, places)?;
        let week = working_hours::parse(&shifts.working_hours)
            .map_err(|cause| Invalid::new(HOURS_FIELD, cause))?;
        let closed_days = parse_closed_days(&shifts.closed_dates, CLOSED_FIELD)?;
        let closed = closed_days.into_iter().filter_map(|day| {
            let hours = &week[day as usize % 7];
            Some(day * DAY + hours.first()?.start..day * DAY + hours.last()?.end)
        });
        let (closed, extra) = (joined(closed.collect()), joined(extra_shifts(shifts)?));
        for (field, spans) in [(CLOSED_FIELD, &closed), (Setting::ExtraShifts.field(), &extra)] {
            if spans.last().is_some_and(|last| scale.rounded_up(last.end) > i128::from(MAX_TOTAL)) {
                let cause = "the last is more than the limit of 10^18 after the start, with the \
                             decimal point removed; use fewer decimals, or a longer unit";
                return Err(Invalid::new(field, cause));
            }
        }
        let regular = regular_week(&week);
        let (cycle, spans) = if regular[0].end - regular[0].start >= WEEK {
            (None, Vec::from([ALL_TIME]))
        } else {
            let widened = closed.iter().chain(&extra).map(|span| widened(span, &regular));
            (Some(cycle(&regular, &scale)?), joined(widened.collect()))
        };
        let exceptions = spans.iter().filter(|span| span.end > scale.origin).map(|span| {
            let open = open_within(span, &closed, &extra);
            let open = open.iter().map(|seconds| match scale.within(seconds) {
                Range { start, .. } if seconds.end == FOREVER => start..FOREVER,
                shift => shift,
            });
            let start = scale.rounded_down(span.start).max(0) as i64;
            (start..scale.within(span).end, open.filter(|shift| !shift.is_empty()).collect())
        });
        Ok(Self::new(cycle, &Vec::from_iter(exceptions)))
    }

    /// An upper bound on how long so many batches can take once there are no more exceptions,
    /// if their setups and work add up to `busy`.
    pub fn longest_elapsed(&self, shift_end: ShiftEnd, busy: u128, batches: u64) -> u128 {
        let Some(cycle) = &self.cycle else { return busy };
        let period = cycle.period as u128;
        // Each batch may also wait while the shop is open, or run past shifts without using them.
        let lost = match shift_end {
            ShiftEnd::Pause => 0,
            ShiftEnd::FinishBefore => period,
            ShiftEnd::RunOn => 3 * cycle.longest_break() as u128,
        };
        let laps = busy / cycle.worked as u128 + 2;
        laps.saturating_mul(period).saturating_add(lost * u128::from(batches))
    }
}

fn scale(calendar: Option<&Calendar>, places: u32) -> Result<Scale, Invalid> {
    let Some(calendar) = calendar else {
        let cause = "is needed with shifts, to say when time 0 is";
        return Err(Invalid::new(Setting::Start.field(), cause));
    };
    for (setting, own) in
        [(Setting::Hours, &calendar.working_hours), (Setting::Closed, &calendar.closed_dates)]
    {
        if !own.is_empty() {
            let cause = "must be empty in a job with shifts, which have their own";
            return Err(Invalid::new(setting.field(), cause));
        }
    }
    let clock = calendar.clock()?;
    Ok(Scale {
        origin: clock.origin(),
        offset: i128::from(clock.start_nanos()) * 10_i128.pow(places),
        numerator: NANOS * 10_i128.pow(places),
        denominator: calendar.unit.as_nanos() as i128,
    })
}

fn extra_shifts(shifts: &Shifts) -> Result<Vec<Range<i64>>, Invalid> {
    let refuse = |cause: String| Invalid::new(Setting::ExtraShifts.field(), cause);
    if shifts.extra_shifts.len() > MAX_EXTRA_SHIFTS {
        let count = shifts.extra_shifts.len();
        return Err(refuse(format!("there are {count}; the limit is {MAX_EXTRA_SHIFTS}")));
    }
    let seconds = |text: &str| {
        let (date, hours) = Shifts::extra_shift(text)?;
        let day = day_of(date);
        Some(day * DAY + hours.start..day * DAY + hours.end)
    };
    let checked = |text: &String| {
        let seconds = if text.len() <= LONGEST_EXTRA_SHIFT { seconds(text) } else { None };
        seconds.ok_or_else(|| refuse(quoted(text) + " is not like 2027-01-09 06:00-12:00"))
    };
    shifts.extra_shifts.iter().map(checked).collect()
}

/// The shifts that start in the calendar's first week, joined across midnight and across the end
/// of the week. If work never stops, the only one lasts at least a week.
fn regular_week(week: &Week) -> Vec<Range<i64>> {
    let shifts = (0..).zip(week).flat_map(|(day, shifts)| {
        shifts.iter().map(move |shift| day * DAY + shift.start..day * DAY + shift.end)
    });
    let mut shifts = joined(shifts.collect());
    if let [first, .., last] = &mut shifts[..]
        && last.end >= first.start + WEEK
    {
        last.end = first.end + WEEK;
        shifts.remove(0);
    }
    shifts
}

/// The last regular shift that starts no later than `second`.
fn shift_before(second: i64, regular: &[Range<i64>]) -> Range<i64> {
    let later = (second - regular[0].start).div_euclid(WEEK) * WEEK;
    let shift = &regular[regular.partition_point(|shift| shift.start + later <= second) - 1];
    shift.start + later..shift.end + later
}

/// `span`, with the regular shifts that touch its ends.
fn widened(span: &Range<i64>, regular: &[Range<i64>]) -> Range<i64> {
    let first = shift_before(span.start, regular);
    let start = if first.end >= span.start { first.start } else { span.start };
    start..span.end.max(shift_before(span.end, regular).end)
}

/// The shifts in a span that is open wherever no closed date says otherwise, and in extra shifts.
fn open_within(span: &Range<i64>, closed: &[Range<i64>], extra: &[Range<i64>]) -> Vec<Range<i64>> {
    let inside = |all: &[Range<i64>]| {
        let first_from = |second| all.partition_point(|it| it.start < second);
        all[first_from(span.start)..first_from(span.end)].to_vec()
    };
    let (mut open, mut from) = (inside(extra), span.start);
    for closed in inside(closed) {
        open.push(from..closed.start);
        from = closed.end;
    }
    open.push(from..span.end);
    open.retain(|shift| !shift.is_empty());
    joined(open)
}

fn cycle(regular: &[Range<i64>], scale: &Scale) -> Result<Cycle, Invalid> {
    let week = i128::from(WEEK) * scale.numerator;
    let (mut common, mut rest) = (week, scale.denominator);
    while rest != 0 {
        (common, rest) = (rest, common % rest);
    }
    let (weeks, period) = (scale.denominator / common, week / common);
    let count = weeks * regular.len() as i128;
    if count > MAX_CYCLE_SHIFTS as i128 {
        let cause = format!(
            "lines up with the week only every {weeks} weeks, or {count} shifts, and the limit is \
             {MAX_CYCLE_SHIFTS} shifts; use a unit that divides a week"
        );
        return Err(Invalid::new(Setting::Unit.field(), cause));
    }
    if period > i128::from(MAX_TOTAL / 10) {
        let cause = "with the decimal point removed, a cycle of shifts is past the limit of 10^17; \
                     use fewer decimals, or a longer unit";
        return Err(Invalid::new(Setting::Unit.field(), cause));
    }
    let first_week = (scale.origin - regular[0].start).div_euclid(WEEK);
    let mut shifts = Vec::new();
    for later in (first_week..first_week + weeks as i64).map(|week| week * WEEK) {
        for shift in regular {
            let start = scale.rounded_up(shift.start + later) as i64;
            let end = scale.rounded_down(shift.end + later) as i64;
            shifts.extend((start < end).then_some(start..end));
        }
    }
    if shifts.is_empty() {
        let cause =
            "no shift holds a whole value of the job's time; use more decimals, or a shorter unit";
        return Err(Invalid::new(HOURS_FIELD, cause));
    }
    Ok(Cycle::new(period as i64, &shifts))
}
