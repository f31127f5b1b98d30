//! How many decimals a job's times need to hold the start and the end of every shift.

use std::time::Duration;

use super::closed_dates::iso_date;
use crate::input::TimeScale;
use crate::problem::{Calendar, Edge, Invalid, ShiftTable, Shifts, Spec};

const DAY: i64 = 86_400;
const WEEK: i64 = 7 * DAY;

/// The shifts in seconds since the start, where no edge is rounded. It also checks them.
pub(super) fn in_seconds(shifts: &Shifts, calendar: &Calendar) -> Result<ShiftTable, Invalid> {
    ShiftTable::of(shifts, Some(&Calendar { unit: Duration::from_secs(1), ..calendar.clone() }), 0)
}

/// The fewest decimals at which no shift is shortened by half a second at either end.
pub(crate) fn places_for_shifts(spec: &Spec) -> Result<u32, Invalid> {
    let (Some(shifts), Some(calendar)) = (&spec.shifts, &spec.calendar) else { return Ok(0) };
    let (clock, scale) = (calendar.clock()?, TimeScale(calendar.unit));
    let table = in_seconds(shifts, calendar)?;
    // A shift that is under way at `from` is cut there, which is no edge of its own.
    let places_within = |from: i64, length: i64, period: i64| {
        let shifts = table.shifts_from(from).take_while(|shift| shift.start <= from + length);
        let edges =
            shifts.flat_map(|shift| [(shift.start, Edge::Start), (shift.end, Edge::Finish)]);
        let edges = edges.filter(|(second, _)| (from + 1..=from + length).contains(second));
        edges.map(|(second, edge)| scale.places_if_repeated(second, period, edge)).fold(0, u32::max)
    };
    let mut places = places_within(table.regular_from(), WEEK, WEEK);
    // Any other edge is within two days of the start of a closed date or of an extra shift's date.
    for text in shifts.closed_dates.iter().chain(&shifts.extra_shifts) {
        if let Some(date) = text.trim().get(..10).and_then(iso_date) {
            let eve = clock.seconds_to(date.into()) - 1;
            places = places.max(places_within(eve.max(0), 2 * DAY + 1 + eve.min(0), 0));
        }
    }
    Ok(places)
}
