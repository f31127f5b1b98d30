//! Shifts and downtime the slow way, a moment at a time, and random ones to ask it about. It shares
//! no code with the real tables, and reads only the spellings that it writes itself.

use std::cell::RefCell;
use std::ops::Range;
use std::rc::Rc;
use std::time::Duration;

use fastrand::Rng;

use crate::problem::{Calendar, Downtime, Placement, ShiftEnd, Shifts, Spec};

pub const DAYS: [&str; 7] = ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"];
/// Every date is in March 2027, which begins on a Monday.
const MONTH: &str = "2027-03-";
const DAY: usize = 1440;
/// The minutes that are listed one by one. The last week of them is regular.
const LISTED: usize = 42 * DAY;
const WEEK: usize = 7 * DAY;

pub struct SlowClock {
    calendar: Option<Calendar>,
    shifts: Option<Shifts>,
    open_minutes: Vec<bool>,
    first_minute: usize,
    unit: usize,
    known: RefCell<Vec<bool>>,
}

fn minute(time: &str) -> usize {
    time[..2].parse::<usize>().unwrap() * 60 + time[3..5].parse::<usize>().unwrap()
}

fn day(date: &str) -> usize {
    date[8..10].parse::<usize>().unwrap() - 1
}

impl SlowClock {
    pub fn of(spec: &Spec) -> Rc<Self> {
        thread_local!(static LAST: RefCell<Option<Rc<SlowClock>>> = const { RefCell::new(None) });
        LAST.with_borrow_mut(|last| {
            last.take_if(|last| last.shifts != spec.shifts || last.calendar != spec.calendar);
            last.get_or_insert_with(|| Rc::new(Self::new(spec))).clone()
        })
    }

    fn new(spec: &Spec) -> Self {
        let shifts = spec.shifts.clone().unwrap_or_default();
        let mut open_minutes = vec![false; LISTED + 2 * DAY];
        let mut open = |day: i64, hours: &str| {
            let (start, end) = (minute(hours), minute(&hours[6..]));
            let end = if end > start { end } else { end + DAY };
            let since_midnight = |minute: usize| (day * DAY as i64 + minute as i64).max(0) as usize;
            open_minutes[since_midnight(start)..since_midnight(end)].fill(true);
        };
        let is_closed = |date| shifts.closed_dates.iter().any(|closed| day(closed) as i64 == date);
        for date in (-1..42).filter(|date| !is_closed(*date)) {
            let name = DAYS[date.rem_euclid(7) as usize];
            if shifts.working_hours.is_empty() {
                open(date, "00:00-24:00");
            }
            for entry in &shifts.working_hours {
                if entry.starts_with(name) {
                    open(date, &entry[4..]);
                }
            }
        }
        shifts.extra_shifts.iter().for_each(|extra| open(day(extra) as i64, &extra[11..]));
        let calendar = spec.calendar.as_ref();
        Self {
            open_minutes,
            first_minute: calendar.map_or(0, |it| day(&it.start) * DAY + minute(&it.start[11..])),
            unit: calendar.map_or(60, |it| it.unit.as_secs() as usize / 60),
            calendar: spec.calendar.clone(),
            shifts: spec.shifts.clone(),
            known: RefCell::default(),
        }
    }

    /// Whether the shop is open from `time` to the next value.
    pub fn is_open(&self, time: i64) -> bool {
        let mut known = self.known.borrow_mut();
        while known.len() <= time as usize {
            let first = self.first_minute + known.len() * self.unit;
            let listed =
                |minute| if minute < LISTED { minute } else { LISTED - WEEK + minute % WEEK };
            known.push((first..first + self.unit).all(|minute| self.open_minutes[listed(minute)]));
        }
        known[time as usize]
    }

    fn next_open(&self, time: i64) -> i64 {
        (time..).find(|time| self.is_open(*time)).unwrap()
    }

    fn after_attending(&self, time: i64, amount: i64) -> i64 {
        (0..amount).fold(time, |time, _| self.next_open(time) + 1)
    }

    /// Tries every start in turn.
    pub fn place(
        &self,
        downtimes: &[Downtime],
        free_at: i64,
        [setup, work, release]: [i64; 3],
    ) -> Option<Placement> {
        let shift_end = self.shifts.as_ref().map_or(ShiftEnd::Pause, |shifts| shifts.shift_end);
        let last_event =
            downtimes.iter().map(|it| it.end_time).fold(free_at.max(release), i64::max);
        // Every unit that is used here lines up with the week within 11 weeks.
        let weeks = if WEEK.is_multiple_of(self.unit) { 2 } else { 12 };
        let last_start =
            last_event.max((LISTED / self.unit) as i64) + (weeks * WEEK / self.unit) as i64;
        (free_at..=last_start).filter(|start| self.is_open(*start)).find_map(|start| {
            let ready = self.after_attending(start, setup);
            let work_start = if work > 0 { self.next_open(ready) } else { ready };
            if work_start < release {
                return None;
            }
            let finish = match shift_end {
                ShiftEnd::RunOn if work > 0 => {
                    self.next_open(work_start + work - 1).max(work_start + work)
                }
                _ => self.after_attending(work_start, work),
            };
            let is_split = shift_end == ShiftEnd::FinishBefore && finish > start + setup + work;
            let is_down = downtimes.iter().any(|it| start < it.end_time && it.start_time < finish);
            (!is_split && !is_down).then_some(Placement { start, finish })
        })
    }
}

/// Gives the spec shifts whose edges fall on multiples of `grain` minutes, and a time of `unit`
/// minutes. Closed dates and extra shifts lie in the first `days` days.
pub fn add_random_shifts(rng: &mut Rng, spec: &mut Spec, [unit, grain, days]: [usize; 3]) {
    let clock = |minute: usize| format!("{:02}:{:02}", minute % DAY / 60, minute % 60);
    let hours = |span: Range<usize>| format!("{}-{}", clock(span.start), clock(span.end));
    let date = |rng: &mut Rng| format!("{MONTH}{:02}", rng.usize(1..=days));
    let edge = |rng: &mut Rng| rng.usize(..DAY / grain) * grain;
    loop {
        // A day's hours lie within 24 from `dawn`, so that none runs into the next day's.
        let dawn = if rng.bool() { 0 } else { edge(rng) };
        let (mut working_hours, mut spans) = (Vec::new(), Vec::new());
        let (is_uneven, skips_days) = (rng.u8(..4) == 0, rng.bool());
        for name in DAYS {
            if spans.is_empty() || is_uneven {
                let mut edges =
                    [0, edge(rng), edge(rng), if rng.u8(..4) == 0 { DAY } else { edge(rng) }];
                edges.sort_unstable();
                let pairs = edges.chunks(2).map(|pair| dawn + pair[0]..dawn + pair[1]);
                spans = pairs.filter(|span| !span.is_empty() && span.start < DAY).collect();
                if rng.u8(..8) == 0 {
                    spans = Vec::from_iter(Some(dawn..dawn + DAY));
                }
            }
            if !skips_days || rng.u8(..3) > 0 {
                working_hours
                    .extend(spans.iter().map(|span| format!("{name} {}", hours(span.clone()))));
            }
        }
        if rng.u8(..12) == 0 {
            working_hours.clear();
        }
        let [closed, extra] = [(); 2].map(|()| rng.choice([0, 0, 1, 2, days / 2]).unwrap());
        spec.shifts = Some(Shifts {
            working_hours,
            closed_dates: (0..closed).map(|_| date(rng)).collect(),
            extra_shifts: (0..extra)
                .map(|_| format!("{} {}", date(rng), hours(edge(rng)..edge(rng))))
                .collect(),
            shift_end: rng
                .choice([ShiftEnd::Pause, ShiftEnd::FinishBefore, ShiftEnd::RunOn])
                .unwrap(),
        });
        let start = format!("{MONTH}{:02}T{}", rng.usize(1..=2), clock(edge(rng)));
        let unit = Duration::from_secs(60 * unit as u64);
        spec.calendar = Some(Calendar { start, unit, ..Calendar::default() });
        match spec.shifts.as_ref().map(|it| super::ShiftTable::of(it, spec.calendar.as_ref(), 0)) {
            Some(Err(refusal)) => assert!(refusal.cause.contains("no shift holds"), "{refusal}"),
            _ => return,
        }
    }
}
