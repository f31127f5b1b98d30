//! Turns dates and spreadsheets' clock times into numbers. Errors here leave out their subject.

use crate::input::syntax::{ClockForm, Moment, TimeUnit};
use crate::input::timing::{TimeScale, Timing};
use crate::message::{Message, Phrase, Setting};
use crate::problem::{Decimal, Edge};

/// The job's time from the plan's start to `moment`, in the durations' unit. If that is inexact,
/// it moves by under half a second, as [`TimeScale`] says.
pub(super) fn job_time(
    moment: Moment,
    (timing, edge): (&Timing, Edge),
    durations: Option<TimeUnit>,
) -> Result<Decimal, Message> {
    let Some(clock) = &timing.clock else {
        let start = Setting::Start.to("2027-01-08 06:00") + ", with " + Setting::Unit;
        let remedy = start + ", " + Setting::Hours + " and " + Setting::Closed + " as needed";
        return Err(Message::new("is a date, which needs the shop's clock").remedy(remedy));
    };
    let Some(unit) = timing.unit.or(durations.map(TimeUnit::length)) else {
        let remedy = Setting::Unit.to("min") + ", or whatever they are in";
        return Err(Message::new("is a date, so the durations' unit is needed").remedy(remedy));
    };
    let scale = TimeScale { unit, has_shifts: timing.working_days.is_some() };
    let seconds = timing.seconds_to(clock, moment, edge);
    let seconds = if edge == Edge::Start { seconds.max(0) } else { seconds };
    let places = match timing.working_days {
        Some(_) => scale.places(seconds, edge),
        // This may be more than is needed, but fewer would change the costs that 0.2 gave.
        None => (2 * unit.as_secs()).checked_ilog10().map_or(0, |digits| digits + 1),
    };
    Ok(Decimal::new(scale.units(seconds, edge, places), places))
}

/// Corrects a time cell. A spreadsheet stores a typed `1:30` as 90 minutes, although the user may
/// have meant 90 seconds.
pub(super) fn as_meant(
    seconds: Decimal,
    shown: Option<ClockForm>,
    meant: Option<ClockForm>,
) -> Result<Decimal, Message> {
    use ClockForm::{HoursMinutes, MinutesSeconds};
    let minutes = TimeUnit::Seconds.convert(seconds, TimeUnit::Minutes).ok();
    match (shown, meant, minutes.filter(|minutes| minutes.places() == 0)) {
        (Some(HoursMinutes), Some(MinutesSeconds), Some(minutes)) => Ok(minutes),
        (Some(MinutesSeconds), Some(HoursMinutes), _) => {
            let cause = Phrase::from("seconds are shown as minutes and seconds, against ");
            Err(Message::new(cause + Setting::Clock + " h:mm").remedy("leave that setting out"))
        }
        (None, Some(MinutesSeconds), Some(minutes)) if minutes != Decimal::default() => {
            let cause = Phrase::from("seconds are in a time cell, and ") + Setting::Clock;
            Err(Message::new(cause + " m:ss cannot tell how it was typed")
                .remedy("leave that setting out to take it so")
                .remedy("format the column as h:mm in an xlsx file"))
        }
        _ => Ok(seconds),
    }
}
