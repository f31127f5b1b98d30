//! The timeline's axis. Floating point is used only to position things, never for a number that is
//! shown.

use jiff::SignedDuration;
use jiff::civil::DateTime;
use maud::{Markup, html};

use super::formatter::ReportFormatter;
use crate::flags::counts_working_time;
use crate::output::real_clock::RealClock;
use crate::problem::Edge;

const DAY: i64 = 86_400;
/// The steps between ticks that are shorter than a day: in seconds or minutes, and in hours.
const SIXTIETHS: [i64; 7] = [1, 2, 3, 5, 10, 15, 30];
const HOURS: [i64; 6] = [1, 2, 3, 4, 6, 12];
/// A label that is centred further right than this percentage would stick out of the page.
const LAST_TICK: f64 = 85.0;

pub(super) struct Axis {
    pub ticks: Markup,
    /// The class that puts the grid's lines under the ticks, unless those are at the quarters.
    pub grid: Option<String>,
}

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
    pub fn axis(self, clock: Option<&RealClock>, formatter: &mut ReportFormatter<'_>) -> Axis {
        let moment = |time| match clock {
            Some(clock) => clock.moment(time),
            None if counts_working_time(formatter.spec) => None,
            None => formatter.clock.as_ref()?.moment(time, Edge::Start),
        };
        let ends = moment(self.low).zip(moment(self.high));
        let Some(ticks) = ends.and_then(|(from, to)| round_times(from, to)) else {
            let ticks = html! { div.track.quarters { (self.quarters(clock, formatter)) } };
            return Axis { ticks, grid: None };
        };
        let line = |(percent, _): &(f64, String)| {
            format!("linear-gradient(var(--line) 0 0) {percent:.2}% 0/1px 100% no-repeat")
        };
        let lines = Vec::from_iter(ticks.iter().map(line)).join(",");
        let grid = Some(formatter.class_with(&format!("--grid:{lines}")));
        let ticks = html! {
            div.track {
                @for (index, (percent, text)) in ticks.iter().enumerate() {
                    @let place = formatter.class_with(&format!("left:{percent:.2}%"));
                    span class={ (place) @if index % 2 == 1 { " minor" } } { (text) }
                }
            }
        };
        Axis { ticks, grid }
    }

    fn quarters(self, clock: Option<&RealClock>, formatter: &mut ReportFormatter<'_>) -> Markup {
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

/// A few midnights or round times of day, each with its percentage of the way from `from` to `to`.
/// `None` if those are only seconds apart.
fn round_times(from: DateTime, to: DateTime) -> Option<Vec<(f64, String)>> {
    let length = Some(to.duration_since(from).as_secs()).filter(|length| *length >= 60)?;
    let steps = SIXTIETHS.into_iter().chain(SIXTIETHS.map(|it| 60 * it));
    let step = steps.chain(HOURS.map(|it| 3600 * it)).find(|step| 5 * step > length);
    let step = step.unwrap_or((length / (5 * DAY) + 1) * DAY);
    let since_midnight = from.duration_since(from.start_of_day()).as_secs();
    let first = (-since_midnight).rem_euclid(step.min(DAY));
    let tick = |count: i64| {
        let second = first + count * step;
        let percent = Some(100.0 * second as f64 / length as f64).filter(|it| *it <= LAST_TICK)?;
        let moment = from.checked_add(SignedDuration::from_secs(second)).ok()?;
        Some((
            percent,
            moment.strftime(if step < 60 { "%a %F %T" } else { "%a %F %R" }).to_string(),
        ))
    };
    Some((0..).map_while(tick).collect())
}

#[test]
fn ticks_fall_on_round_times() {
    let ticks = |to: &str| {
        let ticks = round_times("2027-01-08T06:20".parse().unwrap(), to.parse().unwrap()).unwrap();
        Vec::from_iter(ticks.iter().map(|(percent, text)| format!("{percent:.0} {text}")))
    };
    assert_eq!(
        ticks("2027-01-08T14:20"),
        ["21 Fri 2027-01-08 08:00", "46 Fri 2027-01-08 10:00", "71 Fri 2027-01-08 12:00"]
    );
    assert_eq!(ticks("2027-01-11T09:20"), ["24 Sat 2027-01-09 00:00", "56 Sun 2027-01-10 00:00"]);
}
