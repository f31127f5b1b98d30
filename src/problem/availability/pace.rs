//! How fast the clock must run against the time worked, for the lower bounds.
//!
//! With one 8-hour shift a day, 80 hours of work take at least 240 hours less one night. In general,
//! let `W(t)` be the time that the shifts hold before `t`, and `a` the cycle's length over its
//! working time. The *lead* at `t` is the most that `a W` gets ahead of the clock from then on. So
//! work of length `u` that begins at `t` ends no sooner than `min(t, a W(t) - lead) + a u`.
//! That is linear in `u`, so any bound that ignores the shifts can be stretched by it.

use std::sync::Arc;

use ethnum::I256;

use super::placement::Availability;
use super::shift_table::ShiftTable;
use crate::problem::shifts::ShiftEnd;

/// `a` is rounded down to this many binary places, and to at most 2^20. A smaller `a` is as safe.
const PLACES: u32 = 32;
const MAX_STRETCH: i128 = 1 << (20 + PLACES);

pub(crate) struct Pace {
    shifts: Arc<ShiftTable>,
    stretch: i128,
    /// The lead at the start of each of the table's segments.
    leads: Vec<i64>,
}

impl Pace {
    /// `None` if work goes on outside the shifts, or if the lead is above `max_lead`.
    pub fn of(availability: &Availability, max_lead: i64) -> Option<Self> {
        let shifts = availability.shifts.clone()?;
        let cycle = shifts.cycle.as_ref().filter(|_| availability.shift_end != ShiftEnd::RunOn)?;
        let (period, worked) = (i128::from(cycle.period), i128::from(cycle.worked));
        let stretched = |time: i64| -(-i128::from(time) * period).div_euclid(worked);
        // `a W` gains on the clock only within a shift, so it is furthest ahead at the end of one.
        let ahead = |end: i64, worked: i64| stretched(worked) - i128::from(end);
        let in_cycle = cycle.shifts.iter().map(|it| ahead(it.end, it.worked_by(it.end))).max()?;
        let (mut leads, mut lead) = (Vec::new(), i128::from(-max_lead));
        for segment in shifts.segments.iter().rev() {
            lead = lead.max(match segment.worked_offset {
                Some(offset) => in_cycle + stretched(offset),
                None => ahead(segment.span.end, segment.span.worked_by(segment.span.end)),
            });
            leads.push(i64::try_from(lead).ok().filter(|lead| *lead <= max_lead)?);
        }
        leads.reverse();
        let stretch = ((period << PLACES) / worked).min(MAX_STRETCH);
        Some(Self { shifts, stretch, leads })
    }

    /// Work of length `u` that begins at `time` ends no sooner than this plus `a u`.
    #[inline]
    pub fn origin(&self, time: i64) -> i64 {
        let stretched = (i128::from(self.shifts.worked_by(time)) * self.stretch) >> PLACES;
        let lead = self.leads[self.shifts.segment_at(time)];
        (stretched - i128::from(lead)).min(time.into()) as i64
    }

    /// `a` times `value`, rounded down.
    pub fn stretch(&self, value: I256) -> I256 {
        (value * self.stretch) >> PLACES
    }

    /// `value`, which is at least 0, over `a`, rounded down.
    pub fn shrink(&self, value: I256) -> I256 {
        (value << PLACES) / self.stretch
    }

    /// Whether it says more about `work` that begins at `time` than that it takes that long.
    pub fn gains_over(&self, time: i64, work: i64) -> bool {
        self.stretch(work.into()) + i128::from(self.origin(time)) > i128::from(time + work)
    }

    /// About `a`, for estimates.
    pub fn factor(&self) -> f64 {
        self.stretch as f64 / (1_u64 << PLACES) as f64
    }
}
