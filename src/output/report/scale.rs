//! The timeline's axis. Floating point is used only to position things, never for a number that is
//! shown.

use maud::{Markup, html};

use super::formatter::ReportFormatter;
use crate::output::real_clock::RealClock;
use crate::problem::Edge;

/// The times at the two edges of the chart.
#[derive(Clone, Copy)]
pub(super) struct Scale {
    pub low: i64,
    pub high: i64,
}

impl Scale {
    pub fn spanning(times: impl Iterator<Item = i64> + Clone) -> Self {
        Self { low: times.clone().min().unwrap_or(0), high: times.max().unwrap_or(0) }
    }

    pub fn percent(self, time: i64) -> f64 {
        100.0 * (time as f64 - self.low as f64) / (self.high as f64 - self.low as f64).max(1.0)
    }

    /// With a `clock`, the scale is in that clock's real times.
    pub fn ticks(self, clock: Option<&RealClock>, formatter: &mut ReportFormatter<'_>) -> Markup {
        let length = i128::from(self.high) - i128::from(self.low);
        html! {
            @for quarter in 0..=4 {
                @let time = self.low + (length * quarter / 4) as i64;
                @let edge = if quarter == 0 { Edge::Start } else { Edge::Finish };
                @let place = formatter.class_with(&format!("left:{}%", 25 * quarter));
                span class={ (place) @if quarter % 2 == 1 { " minor" } } {
                    (clock.and_then(|clock| clock.text(time)).unwrap_or_else(|| formatter.moment(time, edge)))
                }
            }
        }
    }
}
