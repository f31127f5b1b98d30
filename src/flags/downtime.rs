//! Reads and writes downtimes, such as `Oven 2=2027-01-12 08:00..11:00`.

use std::collections::HashSet;

use jiff::SignedDuration;
use jiff::civil::DateTime;

use super::closed_dates::iso_date;
use crate::input::flag_value::Amount;
use crate::input::{TimeScale, TimeUnit};
use crate::message::{Message, Setting};
use crate::problem::limits::{MAX_DECIMALS, MAX_DOWNTIMES, MAX_TOTAL};
use crate::problem::text::quoted;
use crate::problem::{Decimal, Downtime, Edge, ShopClock, Spec, second_of_day};

const DAY: i64 = 86_400;
const MOST_NAMED: usize = 8;
/// Without shifts a downtime grows when it is rounded, so its start is rounded as a finish is.
const ROUNDING: [Edge; 2] = [Edge::Finish, Edge::Start];

/// One end of a downtime.
#[derive(Clone, Copy)]
enum Point {
    WallClock(DateTime),
    JobTime(Decimal),
}

/// A downtime that has yet to be put into a job's integers.
pub(super) struct Outage {
    /// How messages name it.
    text: String,
    machine: String,
    ends: [Point; 2],
}

fn refuse(text: &str, cause: &str) -> Message {
    Message::about(Setting::Downtimes, format!("{} {cause}", quoted(text)))
}

/// Each of the `given` values may hold several downtimes, as in `1..2; 5..6`. A time of day
/// alone is on the date of `now`, if there is one.
pub(super) fn parse(
    given: &[String],
    spec: &Spec,
    unit: Option<TimeUnit>,
    now: Option<&str>,
) -> Result<Vec<Outage>, Message> {
    let mut outages = Vec::new();
    for mut rest in given.iter().map(|text| text.trim()) {
        while !rest.is_empty() {
            // A machine's name may itself hold a `;` or a `=`.
            let names = spec.machines.iter().map(|machine| machine.name.trim());
            let names =
                names.filter(|name| rest.strip_prefix(name).is_some_and(|it| it.starts_with('=')));
            let name_length = names.map(str::len).max().unwrap_or(0);
            let length = rest[name_length..].find(';').map_or(rest.len(), |it| name_length + it);
            let text = rest[..length].trim_end();
            if !matches!(text, "" | "none") {
                outages.push(parse_one(text, spec, unit, now)?);
            }
            rest = rest.get(length + 1..).unwrap_or_default().trim_start();
        }
    }
    if outages.len() > MAX_DOWNTIMES {
        let cause = format!("there are {}; the limit is {MAX_DOWNTIMES}", outages.len());
        return Err(Message::about(Setting::Downtimes, cause));
    }
    Ok(outages)
}

fn parse_one(
    text: &str,
    spec: &Spec,
    unit: Option<TimeUnit>,
    now: Option<&str>,
) -> Result<Outage, Message> {
    let (machine, span) = match text.rsplit_once('=') {
        Some((name, span)) => (machine_named(name, spec).map_err(|it| refuse(text, &it))?, span),
        None => (String::new(), text),
    };
    let span = span.trim();
    let malformed = || {
        let examples =
            "2027-01-12 08:00..11:00, 2027-01-12..2027-01-13, or 90..120 in the job's time";
        refuse(text, &format!("is not like {examples}"))
    };
    let whole_day = iso_date(span).map(|_| (span, span));
    let (from, to) = span.split_once("..").or(whole_day).ok_or_else(malformed)?;
    let point = |part: &str, second_if_absent| {
        let today = now.and_then(|now| on_the_date_of(now, part));
        if let Some(moment) = today.or(wall_clock(part, second_if_absent)) {
            return Ok(Point::WallClock(moment));
        }
        // `8:00:00` would be read as a length, although it looks like a time of day.
        let amount = part.parse::<Amount>().ok().filter(|_| !part.contains(':'));
        let time = amount.ok_or_else(malformed)?.in_unit(unit);
        time.map(Point::JobTime).map_err(|cause| refuse(text, &format!("cannot be used: {cause}")))
    };
    let start = point(from.trim(), 0)?;
    let end = match (start, second_of_day(to)) {
        (Point::WallClock(start), Some(second)) => {
            Point::WallClock(after(start.start_of_day(), second).ok_or_else(malformed)?)
        }
        _ => point(to.trim(), DAY)?,
    };
    if let (Point::WallClock(start), Point::WallClock(end)) = (start, end)
        && end <= start
    {
        let remedy = "use a 24-hour clock, and give the end its date if that is another day";
        return Err(refuse(text, "does not end after it starts").remedy(remedy));
    }
    Ok(Outage { text: text.to_owned(), machine, ends: [start, end] })
}

fn machine_named(name: &str, spec: &Spec) -> Result<String, String> {
    let names = || spec.machines.iter().map(|machine| &machine.name);
    let found = names().find(|it| *it == name).or(names().find(|it| it.trim() == name.trim()));
    found.cloned().ok_or_else(|| {
        let known: Vec<_> = names().take(MOST_NAMED).map(|name| quoted(name)).collect();
        let more = if spec.machines.len() > MOST_NAMED { " and more" } else { "" };
        match &*known {
            [] => "names a machine, but the job lists none; leave the name out".to_owned(),
            _ => format!("names none of the job's machines, which are {}{more}", known.join(", ")),
        }
    })
}

/// Refuses a stored downtime whose machine a rerun has taken away.
pub(super) fn check_machines(spec: &Spec) -> Result<(), Message> {
    let names: HashSet<_> = spec.machines.iter().map(|machine| machine.name.as_str()).collect();
    let mut named = spec.downtimes.iter().map(|it| it.machine.as_str()).filter(|it| !it.is_empty());
    let Some(gone) = named.find(|name| !names.contains(name)) else { return Ok(()) };
    let cause =
        format!("the job has a downtime for {}, but no machine of that name now", quoted(gone));
    Err(Message::about(Setting::Downtimes, cause)
        .remedy(Setting::Downtimes.to("none"))
        .remedy("give the downtimes that still apply"))
}

pub(super) fn wall_clock(text: &str, second_if_absent: i64) -> Option<DateTime> {
    let (date, second) = match text.split_once([' ', 'T']) {
        Some((date, time)) => (date, second_of_day(time)?),
        None => (text, second_if_absent),
    };
    after(iso_date(date)?.into(), second)
}

/// `None` unless `now` has a date, and `text` is a time of day.
pub(super) fn on_the_date_of(now: &str, text: &str) -> Option<DateTime> {
    after(iso_date(now.trim().get(..10)?)?.into(), second_of_day(text)?)
}

fn after(moment: DateTime, seconds: i64) -> Option<DateTime> {
    moment.checked_add(SignedDuration::from_secs(seconds)).ok()
}

/// When a stored downtime starts and ends on the wall clock, if it is before the year 10000.
fn moments(downtime: &Downtime, spec: &Spec, clock: &ShopClock) -> Option<[DateTime; 2]> {
    let start = clock.moment(spec.time(downtime.start_time), Edge::Start)?;
    Some([start, clock.moment(spec.time(downtime.end_time), Edge::Finish)?])
}

fn text_of(machine: &str, ends: [String; 2]) -> String {
    let separator = if machine.is_empty() { "" } else { "=" };
    format!("{machine}{separator}{}", ends.join(".."))
}

pub(super) fn moment_text(moment: DateTime) -> String {
    moment.strftime(if moment.second() == 0 { "%F %R" } else { "%F %T" }).to_string()
}

fn in_numbers(downtime: &Downtime, spec: &Spec) -> String {
    let ends = [downtime.start_time, downtime.end_time];
    text_of(&downtime.machine, ends.map(|time| spec.time(time).to_string()))
}

/// A job's downtimes on the wall clock, so that they can stay there under another calendar.
pub(super) fn on_the_wall_clock(spec: &Spec, clock: &ShopClock) -> Result<Vec<Outage>, Message> {
    let outage = |downtime: &Downtime| {
        let ends = moments(downtime, spec, clock).ok_or_else(|| {
            refuse(&in_numbers(downtime, spec), "is past the year 9999, so it has no date to keep")
                .remedy(Setting::Downtimes.choose())
        })?;
        let text = text_of(&downtime.machine, ends.map(moment_text));
        Ok(Outage { text, machine: downtime.machine.clone(), ends: ends.map(Point::WallClock) })
    };
    spec.downtimes.iter().map(outage).collect()
}

/// Each downtime as a user would type it: in dates, if those give exactly the same times back.
pub(super) fn written(spec: &Spec) -> Vec<String> {
    let clock =
        spec.calendar.as_ref().and_then(|it| Some((it.clock().ok()?, TimeScale::of(spec, it))));
    let in_dates = |downtime: &Downtime| {
        let (clock, scale) = clock.as_ref()?;
        let ends = moments(downtime, spec, clock)?;
        let again = [0, 1]
            .map(|end| scale.units(clock.seconds_to(ends[end]), ROUNDING[end], spec.decimals.time));
        let fits = |end: usize| {
            scale.places(clock.seconds_to(ends[end]), ROUNDING[end]) <= spec.decimals.time
        };
        let is_exact =
            fits(0) && fits(1) && again == [downtime.start_time, downtime.end_time].map(i128::from);
        is_exact.then(|| text_of(&downtime.machine, ends.map(moment_text)))
    };
    spec.downtimes.iter().map(|it| in_dates(it).unwrap_or_else(|| in_numbers(it, spec))).collect()
}

/// The downtimes that a plan can meet, and what it takes to put them into its times.
pub(super) struct Outages {
    list: Vec<Outage>,
    clock: Option<(ShopClock, TimeScale)>,
}

impl Outages {
    /// Drops, with a note, those that are over by time 0 or that hold no working time.
    pub fn new(all: Vec<Outage>, spec: &Spec, notes: &mut Vec<Message>) -> Result<Self, Message> {
        let clock = match &spec.calendar {
            Some(calendar) => Some((calendar.clock()?, TimeScale::of(spec, calendar))),
            None => None,
        };
        let mut outages = Self { list: Vec::new(), clock };
        let (mut past, mut closed) = (Vec::new(), Vec::new());
        let plan_start = spec.calendar.as_ref().and_then(|it| it.start.parse::<DateTime>().ok());
        for outage in all {
            let [start, end] = outages.times(&outage, MAX_DECIMALS)?;
            let (is_past, is_closed) = match (outage.ends, &outages.clock) {
                ([Point::WallClock(from), Point::WallClock(to)], Some((clock, _))) => {
                    let is_closed = clock.seconds_to(from).max(0) >= clock.seconds_to(to);
                    (Some(to) <= plan_start, is_closed)
                }
                _ if end <= start => {
                    return Err(refuse(&outage.text, "does not end after it starts"));
                }
                _ => (end <= 0, false),
            };
            if is_past {
                past.push(outage.text);
            } else if is_closed {
                closed.push(outage.text);
            } else {
                outages.list.push(outage);
            }
        }
        for (texts, why) in [(past, "over by the start"), (closed, "outside the working hours")] {
            let cause = match &*texts {
                [] => continue,
                [only] => format!("{} is {why}, so it is left out", quoted(only)),
                [first, others @ ..] => {
                    format!(
                        "{} and {} more are {why}, so they are left out",
                        quoted(first),
                        others.len()
                    )
                }
            };
            notes.push(Message::about(Setting::Downtimes, cause));
        }
        Ok(outages)
    }

    /// The decimals that the job's times need to hold them.
    pub fn places(&self) -> u32 {
        let ends = self.list.iter().flat_map(|outage| outage.ends.into_iter().zip(ROUNDING));
        let places = ends.map(|(point, edge)| match (point, &self.clock) {
            (Point::WallClock(moment), Some((clock, scale))) => {
                scale.places(clock.seconds_to(moment).max(0), edge)
            }
            (Point::JobTime(time), _) if !time.is_negative() => time.places(),
            _ => 0,
        });
        places.fold(0, u32::max)
    }

    /// In times with `places` decimals, which are at least [`Self::places`].
    pub fn downtimes(&self, places: u32) -> Result<Vec<Downtime>, Message> {
        let downtime = |outage: &Outage| {
            let [start, end] = self.times(outage, places)?;
            if end > i128::from(MAX_TOTAL) {
                return Err(past_the_limits(outage));
            }
            let machine = outage.machine.clone();
            Ok(Downtime { machine, start_time: start.max(0) as i64, end_time: end as i64 })
        };
        self.list.iter().map(downtime).collect()
    }

    fn times(&self, outage: &Outage, places: u32) -> Result<[i128; 2], Message> {
        let time = |end: usize| match (outage.ends[end], &self.clock) {
            // It will be cut at 0, so it may have more decimals than the job.
            (Point::JobTime(time), _) if time.is_negative() => {
                Ok(time.units_at(places).unwrap_or(-1))
            }
            (Point::JobTime(time), _) => {
                time.units_at(places).ok_or_else(|| past_the_limits(outage))
            }
            (Point::WallClock(moment), Some((clock, scale))) => {
                Ok(scale.units(clock.seconds_to(moment), ROUNDING[end], places))
            }
            (Point::WallClock(_), None) => {
                Err(refuse(&outage.text, "has a date, which needs the shop's clock")
                    .remedy(Setting::Start.to("2027-01-08 06:00") + ", for example"))
            }
        };
        Ok([time(0)?, time(1)?])
    }
}

fn past_the_limits(outage: &Outage) -> Message {
    refuse(
        &outage.text,
        "is past the limits, which are 9 decimals, and 10^18 with the point removed",
    )
}
