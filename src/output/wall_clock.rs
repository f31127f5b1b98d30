//! Turns a job's times into dates and times of day, by its calendar.

use jiff::civil::DateTime;

use crate::problem::{Calendar, Decimal, Edge, ShopClock, Spec};

pub(super) struct WallClock {
    clock: ShopClock,
    places: u32,
    pub shows_seconds: bool,
}

impl WallClock {
    pub fn of(spec: &Spec) -> Option<Self> {
        Self::new(spec.calendar.as_ref()?, spec.decimals.time)
    }

    pub fn new(calendar: &Calendar, places: u32) -> Option<Self> {
        let clock = calendar.clock().ok()?;
        Some(Self { shows_seconds: clock.needs_seconds(places), clock, places })
    }

    pub fn moment(&self, time: i64, edge: Edge) -> Option<DateTime> {
        self.clock.moment(Decimal::new(time, self.places), edge)
    }

    /// Such as `2027-01-08 12:40`.
    pub fn text(&self, time: i64, edge: Edge) -> Option<String> {
        let format = if self.shows_seconds { "%Y-%m-%d %H:%M:%S" } else { "%Y-%m-%d %H:%M" };
        Some(self.moment(time, edge)?.strftime(format).to_string())
    }

    /// Such as `Fri 2027-01-08 12:40`.
    pub fn text_with_weekday(&self, time: i64, edge: Edge) -> Option<String> {
        let weekday = self.moment(time, edge)?.strftime("%a");
        Some(format!("{weekday} {}", self.text(time, edge)?))
    }
}
