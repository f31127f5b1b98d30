//! A job's hours, closed dates, extra shifts and downtimes as named values. There may be thousands,
//! so people get the first few, and CSV and JSON get them all.

use std::collections::BTreeSet;

use jiff::civil::Date;

use super::real_clock::Downtimes;
use super::rows::Format;
use super::text::{grouped, shortened};
use super::value::{Field, Value};
use super::wall_clock::WallClock;
use crate::flags::shift_end_name;
use crate::problem::{Downtime, Edge, Spec};

const LISTED_ITEMS: usize = 8;
/// A comparison has two lists side by side, and so less room for each.
const COMPARED_ITEMS: usize = 3;
const MACHINE_CHARS: usize = 32;

pub(super) fn fields(spec: &Spec, format: Format) -> [Field; 5] {
    let list = |list: ClosureList| {
        let value = match (format, list) {
            (Format::Table, _) => {
                let items = list.for_people(list.items(spec));
                Value::List(abridged(items, LISTED_ITEMS))
            }
            (_, ClosureList::Hours | ClosureList::ClosedDates) => {
                spec.calendar.as_ref().map(|_| list.as_given(spec).join("; ")).into()
            }
            (Format::Json, ClosureList::Downtimes) => downtime_records(spec),
            (_, ClosureList::Downtimes) => Value::List(downtime_texts(spec, usize::MAX)),
            (_, ClosureList::ExtraShifts) => Value::List(list.as_given(spec).to_vec()),
        };
        // A job that uses none of these keeps the CSV columns that it was released with.
        let is_unused = match list {
            ClosureList::Hours | ClosureList::ClosedDates => spec.calendar.is_none(),
            ClosureList::ExtraShifts => list.as_given(spec).is_empty(),
            ClosureList::Downtimes => spec.downtimes.is_empty(),
        };
        (list.name(), value.json_only_if(is_unused))
    };
    let shift_end = spec.shifts.as_ref().map(|shifts| shift_end_name(Some(shifts.shift_end)));
    let [hours, closed_dates, extra_shifts, downtimes] = ClosureList::ALL.map(list);
    let shift_end = ("shift_end", Value::from(shift_end).json_only_if(shift_end.is_none()));
    [hours, closed_dates, extra_shifts, shift_end, downtimes]
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum ClosureList {
    Hours,
    ClosedDates,
    ExtraShifts,
    Downtimes,
}

impl ClosureList {
    const ALL: [Self; 4] = [Self::Hours, Self::ClosedDates, Self::ExtraShifts, Self::Downtimes];

    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|list| list.name() == name)
    }

    fn name(self) -> &'static str {
        match self {
            Self::Hours => "working_hours",
            Self::ClosedDates => "closed_dates",
            Self::ExtraShifts => "extra_shifts",
            Self::Downtimes => "downtimes",
        }
    }

    /// Downtimes are not given as text.
    fn as_given(self, spec: &Spec) -> &[String] {
        match self {
            Self::Hours => spec.working_hours(),
            Self::ClosedDates => spec.closed_dates(),
            Self::ExtraShifts => spec.shifts.as_ref().map_or(&[], |shifts| &shifts.extra_shifts),
            Self::Downtimes => &[],
        }
    }

    /// Those with dates are in order of time.
    fn items(self, spec: &Spec) -> Vec<String> {
        match self {
            Self::Hours => self.as_given(spec).to_vec(),
            Self::ClosedDates | Self::ExtraShifts => {
                BTreeSet::from_iter(self.as_given(spec)).into_iter().cloned().collect()
            }
            Self::Downtimes => downtime_texts(spec, MACHINE_CHARS),
        }
    }

    fn for_people(self, items: Vec<String>) -> Vec<String> {
        if self == Self::ClosedDates { date_ranges(&items) } else { items }
    }

    /// What each job has that the other lacks, in a few words. `None` if they have the same.
    pub fn differences(self, specs: [&Spec; 2]) -> Option<[Value; 2]> {
        let items = specs.map(|spec| self.items(spec));
        let sets = items.each_ref().map(BTreeSet::from_iter);
        if sets[0] == sets[1] {
            return None;
        }
        let shared = sets[0].intersection(&sets[1]).count();
        Some([0, 1].map(|side| {
            // A week's hours make sense only as a whole.
            if self == Self::Hours {
                return Value::List(abridged(items[side].clone(), LISTED_ITEMS));
            }
            let own = items[side].iter().filter(|item| !sets[1 - side].contains(item));
            let mut own = abridged(self.for_people(own.cloned().collect()), COMPARED_ITEMS);
            if shared > 0 {
                own.push(format!("{} that both have", grouped(shared)));
            }
            Value::List(own)
        }))
    }
}

fn abridged(mut items: Vec<String>, most: usize) -> Vec<String> {
    if items.len() > most {
        let more = format!("and {} more", grouped(items.len() - most));
        items.truncate(most);
        items.push(more);
    }
    items
}

/// Joins each run of dates, which are in order, as in `2027-01-11 to 2027-01-15`.
fn date_ranges(dates: &[String]) -> Vec<String> {
    let follows = |before: &String, after: &String| {
        let next = before.parse().and_then(Date::tomorrow);
        next.is_ok_and(|next| after.parse().is_ok_and(|after: Date| after == next))
    };
    let range = |run: &[String]| match run {
        [first, .., last] => format!("{first} to {last}"),
        _ => run.concat(),
    };
    dates.chunk_by(follows).map(range).collect()
}

/// Such as `Oven: 2027-01-12 08:00 to 2027-01-12 11:00`.
fn downtime_texts(spec: &Spec, machine_chars: usize) -> Vec<String> {
    let clock = WallClock::of(spec);
    let moment = |time, edge| {
        let text = clock.as_ref().and_then(|clock| clock.text(time, edge));
        text.unwrap_or_else(|| spec.time(time).to_string())
    };
    let text = |Downtime { machine, start_time, end_time }: &Downtime| {
        let (start, end) = (moment(*start_time, Edge::Start), moment(*end_time, Edge::Finish));
        if machine.is_empty() {
            format!("{start} to {end}")
        } else {
            format!("{}: {start} to {end}", shortened(machine, machine_chars))
        }
    };
    Downtimes::of(spec).0.into_iter().map(text).collect()
}

fn downtime_records(spec: &Spec) -> Value {
    let clock = WallClock::of(spec);
    let on_the_clock = |time, edge| clock.as_ref().and_then(|clock| clock.text(time, edge));
    let record = |Downtime { machine, start_time, end_time }: &Downtime| {
        vec![
            ("machine", Some(machine.as_str()).filter(|name| !name.is_empty()).into()),
            ("start_time", spec.time(*start_time).into()),
            ("end_time", spec.time(*end_time).into()),
            ("start_clock", on_the_clock(*start_time, Edge::Start).into()),
            ("end_clock", on_the_clock(*end_time, Edge::Finish).into()),
        ]
    };
    Value::Records(spec.downtimes.iter().map(record).collect())
}
