//! One job's times and machines, as a sentence or a JSON object about a single task gives them.

use super::lengths::Lengths;
use super::text::grouped;
use super::value::{Field, Value};
use super::wall_clock::WallClock;
use crate::problem::{Decimal, Edge, Spec};

pub(super) struct Times<'a> {
    pub spec: &'a Spec,
    clock: Option<WallClock>,
    lengths: Option<Lengths>,
}

impl<'a> Times<'a> {
    pub fn of(spec: &'a Spec) -> Self {
        Self { spec, clock: WallClock::of(spec), lengths: Lengths::of(spec) }
    }

    /// Such as `Fri 2027-01-08 12:40`, or `time 400` if the job has no calendar.
    pub fn moment(&self, time: i64, edge: Edge) -> String {
        let on_the_clock = self.clock.as_ref().and_then(|it| it.text_with_weekday(time, edge));
        on_the_clock.unwrap_or_else(|| format!("time {}", grouped(self.spec.time(time))))
    }

    pub fn finish(&self, time: i64) -> String {
        self.moment(time, Edge::Finish)
    }

    /// Such as `2 d 16 h`, or a bare number if the job's unit is not known.
    pub fn length(&self, time: i64) -> String {
        let time = self.spec.time(time);
        self.lengths.map_or_else(|| grouped(time), |lengths| lengths.say(time))
    }

    /// A lower bound on some work and a smaller upper bound on the time for it. They are rounded so
    /// that they stay true, and never to days, which a reader would take for working days.
    pub fn hours_apart(&self, least: i128, most: i128) -> [String; 2] {
        let places = self.spec.decimals.time;
        let in_minutes = || {
            let (Lengths::Elapsed(unit) | Lengths::Working(unit)) = self.lengths? else {
                return None;
            };
            let nanos = |time: i128| (time as u128).checked_mul(unit.as_nanos());
            let minute = 60_000_000_000 * 10_u128.pow(places);
            let (least, most) = (nanos(least)? / minute, nanos(most)?.div_ceil(minute));
            (least > most).then_some([least, most])
        };
        let in_hours = |minutes: u128| match (minutes / 60, minutes % 60) {
            (0, minutes) => format!("{minutes} min"),
            (hours, 0) => format!("{} h", grouped(hours)),
            (hours, minutes) => format!("{} h {minutes} min", grouped(hours)),
        };
        let exactly = |time| {
            let unit = &self.spec.provenance.time_unit;
            format!("{} {unit}", grouped(Decimal::new(time, places))).trim_end().to_owned()
        };
        in_minutes().map_or_else(|| [least, most].map(exactly), |minutes| minutes.map(in_hours))
    }

    /// `None` if the job lists no machines.
    pub fn machine(&self, index: u32) -> Option<&'a str> {
        self.spec.machines.get(index as usize).map(|machine| machine.name.as_str())
    }

    /// A finish as JSON gives it on the clock.
    pub fn clock_value(&self, time: i64) -> Value {
        self.clock.as_ref().and_then(|clock| clock.text(time, Edge::Finish)).into()
    }

    /// How a task fares in a plan.
    pub fn outcome_fields(&self, machine: u32, finish: i64, due: Option<i64>) -> Vec<Field> {
        vec![
            ("machine", self.machine(machine).into()),
            ("finish_time", self.spec.time(finish).into()),
            ("finish_clock", self.clock_value(finish)),
            ("due_time", due.map(|due| self.spec.time(due)).into()),
            ("due_clock", due.map(|due| self.clock_value(due)).into()),
            ("lateness", self.spec.time(due.map_or(0, |due| (finish - due).max(0))).into()),
        ]
    }
}

pub(super) fn object(fields: impl IntoIterator<Item = Field>) -> Value {
    Value::Map(fields.into_iter().map(|(name, value)| (name.to_owned(), value)).collect())
}
