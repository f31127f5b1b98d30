//! Lengths of time as people say them, such as `2 d 16 h`.

use std::time::Duration;

use jiff::civil::DateTime;

use super::text::grouped;
use crate::flags::counts_working_time;
use crate::input::TimeUnit;
use crate::message::{Phrase, Setting};
use crate::problem::{Decimal, Edge, Spec};

const MINUTE: i128 = 60;
const HOUR: i128 = 60 * MINUTE;
const DAY: i128 = 24 * HOUR;

/// Such as `working minutes`, if the job counts working time.
pub(super) fn working_unit(spec: &Spec) -> Option<String> {
    let calendar = spec.calendar.as_ref().filter(|_| counts_working_time(spec))?;
    Some(match TimeUnit::lasting(calendar.unit).filter(|unit| *unit < TimeUnit::Days) {
        Some(unit) => format!("working {unit}"),
        None => format!("units of {} of working time", humantime::format_duration(calendar.unit)),
    })
}

/// Tells the reader of a job that counts working time what that leaves out.
pub(super) fn working_time_note(spec: &Spec) -> Option<Phrase> {
    let unit = working_unit(spec)?;
    let effect = format!("{unit}, so closed hours cost nothing; to plan on the real clock, ");
    Some(Phrase::from(effect) + Setting::ShiftEnd.choose())
}

/// How to say one job's lengths of time.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Lengths {
    /// Each holds how long a time of 1 is.
    Elapsed(Duration),
    Working(Duration),
    /// Days or weeks with no calendar. A day may be 8 hours or 24, so they are not converted.
    Unconverted(TimeUnit),
}

impl Lengths {
    /// `None` if the job's unit is not known.
    pub fn of(spec: &Spec) -> Option<Self> {
        Some(match &spec.calendar {
            Some(calendar) if counts_working_time(spec) => Self::Working(calendar.unit),
            Some(calendar) => Self::Elapsed(calendar.unit),
            None => match TimeUnit::named(&spec.provenance.time_unit)? {
                unit if unit >= TimeUnit::Days => Self::Unconverted(unit),
                unit => Self::Elapsed(unit.length()),
            },
        })
    }

    /// Says how long `time` is, without its sign.
    pub fn say(self, time: Decimal) -> String {
        let seconds = |unit: Duration| time.approximate().abs() * unit.as_secs_f64();
        match self {
            Self::Elapsed(unit) => elapsed(seconds(unit)),
            Self::Working(unit) => working(seconds(unit), unit),
            Self::Unconverted(unit) => {
                counted(time.to_string().trim_start_matches('-'), &unit.to_string())
            }
        }
    }
}

/// Rounds to the two largest units.
fn elapsed(seconds: f64) -> String {
    if seconds > 0.0 && seconds < 0.5 {
        return "under 1 s".to_owned();
    }
    let rounded_to = |step: i128| (seconds / step as f64).round() as i128 * step;
    let (large, large_name, small, small_name) = if rounded_to(1) < HOUR {
        (MINUTE, "min", 1, "s")
    } else if rounded_to(MINUTE) < DAY {
        (HOUR, "h", MINUTE, "min")
    } else {
        (DAY, "d", HOUR, "h")
    };
    let total = rounded_to(small);
    match (total / large, total % large / small) {
        (0, rest) => format!("{rest} {small_name}"),
        (whole, 0) => format!("{} {large_name}", grouped(whole)),
        (whole, rest) => format!("{} {large_name} {rest} {small_name}", grouped(whole)),
    }
}

/// The job's `unit` chooses the word, so that its lengths can be compared at a glance. That is never
/// days, which a reader would take for working days.
fn working(seconds: f64, unit: Duration) -> String {
    let (size, places, name) = match i128::from(unit.as_secs()) {
        ..MINUTE => (1, 1, "working seconds"),
        MINUTE..HOUR => (MINUTE, 1, "working minutes"),
        _ => (HOUR, 2, "working hours"),
    };
    match (f64::from(10_u32.pow(places)) * seconds / size as f64).round() as i128 {
        0 if seconds > 0.0 => format!("under {} {name}", Decimal::new(1, places)),
        steps => counted(Decimal::new(steps, places), name),
    }
}

fn counted(number: impl ToString, plural: &str) -> String {
    let number = grouped(number);
    format!("{number} {}", if number == "1" { plural.trim_end_matches('s') } else { plural })
}

fn with_direction(length: String, is_earlier: bool) -> String {
    format!("{length} {}", if is_earlier { "earlier" } else { "later" })
}

/// Such as `55 min later`. `None` if they are the same.
pub(super) fn clock_change(from: DateTime, to: DateTime) -> Option<String> {
    let seconds = to.duration_since(from).as_secs_f64();
    (from != to).then(|| with_direction(elapsed(seconds.abs()), to < from))
}

/// How much later the second job finishes than the first: by the clock if both have one, since
/// their starts and hours may differ. `None` if they finish together, or have no unit in common.
pub(crate) fn finish_change(specs: [&Spec; 2], finishes: [Decimal; 2]) -> Option<String> {
    let moment = |side: usize| {
        specs[side].calendar.as_ref()?.clock().ok()?.moment(finishes[side], Edge::Finish)
    };
    if let Some((from, to)) = moment(0).zip(moment(1)) {
        return clock_change(from, to);
    }
    let lengths = Lengths::of(specs[0]).filter(|it| Lengths::of(specs[1]) == Some(*it))?;
    let change = finishes[1].checked_sub(finishes[0]).filter(|it| *it != Decimal::default())?;
    Some(with_direction(lengths.say(change), change.is_negative()))
}

#[test]
fn lengths_are_said_as_people_say_them() {
    let minute = Duration::from_secs(60);
    for (minutes, on_the_clock, at_work) in [
        ("0.0001", "under 1 s", "under 0.1 working minutes"),
        ("0.5", "30 s", "0.5 working minutes"),
        ("1", "1 min", "1 working minute"),
        ("9.6", "9 min 36 s", "9.6 working minutes"),
        ("59.999", "1 h", "60 working minutes"),
        ("-125", "2 h 5 min", "125 working minutes"),
        ("1439.9", "1 d", "1,439.9 working minutes"),
        ("3849.6", "2 d 16 h", "3,849.6 working minutes"),
        ("14400000", "10,000 d", "14,400,000 working minutes"),
    ] {
        let time = minutes.parse().unwrap();
        assert_eq!(Lengths::Elapsed(minute).say(time), on_the_clock);
        assert_eq!(Lengths::Working(minute).say(time), at_work);
    }
    let in_hours = |time: &str| Lengths::Working(60 * minute).say(time.parse().unwrap());
    assert_eq!(
        ["0.25", "8", "30"].map(in_hours),
        ["0.25 working hours", "8 working hours", "30 working hours"]
    );
    assert_eq!(Lengths::Unconverted(TimeUnit::Days).say(Decimal::new(25, 1)), "2.5 days");
}
