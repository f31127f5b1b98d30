//! Fits a job's times to the start and the end of every shift.
//!
//! A shift is shortened to whole values of the job's time, and in hours no number of decimals holds
//! 06:20. So time 0 is put later by a fraction of a second, which puts such edges on whole values.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use jiff::civil::DateTime;

use super::closed_dates::iso_date;
use crate::input::TimeScale;
use crate::problem::{Calendar, Edge, Invalid, ShiftTable, Shifts, Spec};

const DAY: i64 = 86_400;
const WEEK: i64 = 7 * DAY;

/// The shifts in seconds since the start, where no edge is rounded. It also checks them.
pub(super) fn in_seconds(shifts: &Shifts, calendar: &Calendar) -> Result<ShiftTable, Invalid> {
    ShiftTable::of(shifts, Some(&calendar.in_seconds()), 0)
}

/// What a job's shifts need of its times.
#[derive(Default)]
pub(crate) struct ShiftFit {
    /// The fewest decimals.
    pub(super) places: u32,
    /// The start's fraction of a second. It does not depend on the job's own decimals.
    nanos: i32,
    /// Whether some edge still falls between two values.
    pub(super) shortens_some: bool,
}

impl ShiftFit {
    pub fn of(spec: &Spec) -> Result<Self, Invalid> {
        let (Some(shifts), Some(calendar)) = (&spec.shifts, &spec.calendar) else {
            return Ok(Self::default());
        };
        let [regular, others] = edges(shifts, calendar)?;
        let scale = TimeScale::of(spec, calendar);
        let fine = scale.fine_places();
        if !regular.is_empty() && scale.remainder(WEEK, fine) != 0 {
            return Ok(Self { places: fine, nanos: 0, shortens_some: true });
        }
        // The starts decide, since work is counted from them.
        let mut counts = BTreeMap::<i128, usize>::new();
        let deciding = if regular.is_empty() { &others } else { &regular };
        for (second, _) in deciding.iter().filter(|(_, edge)| *edge == Edge::Start) {
            *counts.entry(scale.remainder(*second, fine)).or_default() += 1;
        }
        let commonest = counts.into_iter().min_by_key(|(_, count)| Reverse(*count));
        let nanos = commonest.map_or(0, |(remainder, _)| remainder / 10_i128.pow(fine));
        let all = || regular.iter().chain(&others);
        let shortens_some =
            all().any(|(it, _)| scale.remainder(*it, fine) != nanos * 10_i128.pow(fine));
        let places = all().map(|(second, edge)| scale.places(*second, *edge)).fold(0, u32::max);
        Ok(Self {
            places: if shortens_some { fine } else { places },
            nanos: nanos as i32,
            shortens_some,
        })
    }

    /// Whether `spec`, which this is the fit of, has these decimals and this start already.
    pub fn is_met_by(&self, spec: &Spec) -> bool {
        let calendar = spec.calendar.as_ref().filter(|_| spec.shifts.is_some());
        let start = calendar.and_then(|it| it.start.parse::<DateTime>().ok());
        self.places <= spec.decimals.time
            && start.is_none_or(|it| it.subsec_nanosecond() == self.nanos)
    }

    /// Gives the start of a job with shifts its fraction of a second.
    pub(super) fn move_start(&self, calendar: &mut Calendar) {
        calendar.start = match calendar.whole_start().parse::<DateTime>() {
            Ok(start) if self.nanos != 0 => {
                let fraction = format!("{:09}", self.nanos);
                format!("{}.{}", start.strftime("%FT%T"), fraction.trim_end_matches('0'))
            }
            _ => calendar.whole_start().to_owned(),
        };
    }
}

/// The edges in a regular week, and those near closed dates and extra shifts, in seconds.
fn edges(shifts: &Shifts, calendar: &Calendar) -> Result<[Vec<(i64, Edge)>; 2], Invalid> {
    let (clock, table) = (calendar.clock()?, in_seconds(shifts, calendar)?);
    // A shift that is under way at `from` is cut there, which is no edge of its own.
    let within = |from: i64, length: i64| {
        let shifts = table.shifts_from(from).take_while(move |shift| shift.start <= from + length);
        let edges =
            shifts.flat_map(|shift| [(shift.start, Edge::Start), (shift.end, Edge::Finish)]);
        edges.filter(move |(second, _)| (from + 1..=from + length).contains(second))
    };
    let mut others = Vec::new();
    // Any other edge is within two days of the start of a closed date or of an extra shift's date.
    for text in shifts.closed_dates.iter().chain(&shifts.extra_shifts) {
        if let Some(date) = text.trim().get(..10).and_then(iso_date) {
            let eve = clock.seconds_to(date.into()) - 1;
            others.extend(within(eve.max(0), 2 * DAY + 1 + eve.min(0)));
        }
    }
    Ok([within(table.regular_from(), WEEK).collect(), others])
}
